// What an image's header tells with no codec, and so synchronously.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { bmpHeader } from './bmp.js';
import { readImageFile, type ImageHeader } from './image-file.js';
import { jpegHeader } from './jpeg-markers.js';
import { pnmHeader } from './pnm.js';

/** Enough for the header of nearly any JPEG, whose EXIF takes at most 64 KiB. */
export const HEAD_BYTES = 2 ** 17;
const PNG_START = '\x89PNG\r\n\x1a\n\0\0\0\rIHDR';

/** Of the formats whose orientation is known too. */
export const simpleHeader = (bytes: Buffer): ImageHeader | undefined =>
  jpegHeader(bytes) ?? pnmHeader(bytes) ?? bmpHeader(bytes);

function pngSize(bytes: Buffer): ImageSize | undefined {
  if (bytes.length < 24 || bytes.toString('latin1', 0, 16) !== PNG_START) return undefined;
  return { width: bytes.readUInt32BE(16), height: bytes.readUInt32BE(20) };
}

/** The stored size of a JPEG, PNG, PNM or BMP file. Undefined for any other. */
export function sizeInHeader(path: string): ImageSize | undefined {
  const head = readImageFile(path, HEAD_BYTES);
  const { width, height } =
    simpleHeader(head) ??
    pngSize(head) ??
    (head.length < HEAD_BYTES ? undefined : jpegHeader(readImageFile(path))) ??
    {};
  return width && height ? { width, height } : undefined;
}
