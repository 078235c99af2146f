import { closeSync, constants, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import type { ImageSize } from '../../geometry/camera/camera.js';
import { isOutOfMemory, namingMemory } from '../../io/address-space.js';
import { onDisk } from '../../io/file-names.js';
import { InputError } from '../../io/input-error.js';

export interface DecodedImage extends ImageSize {
  /** 8-bit grey, row by row. */
  data: Uint8Array;
}

export interface ImageHeader extends ImageSize {
  /** EXIF's, from 1 to 8; 1 means that the pixels are stored upright. */
  orientation?: number;
}

const MOST_PIXELS = 250e6;

/** An image that cannot be read. Its frame can still be solved from the other cameras. */
export class BrokenImageError extends InputError {
  constructor(file: string, cause: unknown) {
    const { code } = cause as NodeJS.ErrnoException;
    const problem = code ? `the image cannot be read (${code})` : 'the image is damaged, cut short or of unknown kind';
    super({ file, problem, cure: 'Copy it again, or remove it.' }, { cause });
  }
}

/** What to throw for a failure to read an image. A lack of memory is not the image's fault. */
export const blameImage = (file: string, cause: unknown): unknown =>
  cause instanceof InputError || isOutOfMemory(cause) ? namingMemory(cause) : new BrokenImageError(file, cause);

export function checkPixelCount(file: string, { width, height }: ImageSize): void {
  if (width * height <= MOST_PIXELS) return;
  const problem = `the image is ${width} × ${height}, past the limit of ${MOST_PIXELS / 1e6} megapixels`;
  throw new InputError({ file, problem, cure: 'Use smaller images, or remove this one if it is damaged.' });
}

/**
 * The whole file, or its first `mostBytes`. Opening does not wait, as it otherwise would for a pipe's writer.
 * @internal
 */
export function readImageFile(path: string, mostBytes?: number): Buffer {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(onDisk(path), constants.O_RDONLY | constants.O_NONBLOCK);
    if (!fstatSync(descriptor).isFile()) throw Object.assign(new Error(path), { code: 'not an ordinary file' });
    if (mostBytes === undefined) return readFileSync(descriptor);
    const head = Buffer.allocUnsafe(mostBytes);
    return head.subarray(0, readSync(descriptor, head));
  } catch (cause) {
    throw blameImage(path, cause);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
