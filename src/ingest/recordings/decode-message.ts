// From an image message to 8-bit grey pixels.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { InputError } from '../../io/input-error.js';
import { release } from '../../io/release.js';
import { BrokenImageError, checkPixelCount, type DecodedImage } from '../images/image-file.js';
import { loadSharp } from '../images/image.js';
import { decodeBaselineLuma } from '../images/jpeg-decode.js';
import { withLumaFirst } from '../images/jpeg-luma.js';
import { jpegHeader } from '../images/jpeg-markers.js';
import { narrowTo8Bits } from '../images/pixels.js';
import type { ImageMessage } from './messages.js';
import { greyOfMosaic, greyOfRaw } from './raw-image.js';

const bufferOf = (data: Uint8Array): Buffer => Buffer.from(data.buffer, data.byteOffset, data.length);

async function blaming<T>(path: string, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (cause) {
    throw cause instanceof InputError ? cause : new BrokenImageError(path, cause);
  }
}

/** `path` names the image in an error. */
export function sizeOfMessage(path: string, message: ImageMessage): Promise<ImageSize> {
  return blaming(path, async () => {
    const bytes = bufferOf(message.data);
    const { width, height } =
      'format' in message ? (jpegHeader(bytes) ?? (await loadSharp()(bytes).metadata())) : message;
    if (width * height === 0 || ('step' in message && width * height > bytes.length))
      throw new Error('It has no such size');
    checkPixelCount(path, { width, height });
    return { width, height };
  });
}

/** The same grey as a file of these bytes gives. */
async function samplesOfCompressed(bytes: Buffer): Promise<Uint8Array | Uint16Array> {
  const baseline = decodeBaselineLuma(bytes);
  if (baseline) return baseline.data;
  const luma = withLumaFirst(bytes);
  if (luma) return new Uint8Array(await loadSharp()(luma).extractChannel(0).raw().toBuffer());
  const image = loadSharp()(bytes).removeAlpha();
  if ((await image.metadata()).depth !== 'ushort')
    return new Uint8Array(await image.toColourspace('b-w').raw().toBuffer());
  const wide = await image.toColourspace('grey16').extractChannel(0).raw({ depth: 'ushort' }).toBuffer();
  return new Uint16Array(wide.buffer, wide.byteOffset, wide.length / 2);
}

/** Uses up the message's data. One that cannot be decoded throws `BrokenImageError`. */
export async function decodeMessage(path: string, message: ImageMessage): Promise<DecodedImage> {
  const size = await sizeOfMessage(path, message);
  return blaming(path, async () => {
    const stored = 'format' in message ? await samplesOfCompressed(bufferOf(message.data)) : greyOfRaw(message);
    // image_transport compresses a mosaic as if it were grey.
    const isMosaic = /^bayer_(?!.*compressed (bgr|rgb))/i.test('format' in message ? message.format : message.encoding);
    const grey = isMosaic ? greyOfMosaic(stored, size) : stored;
    release(message.data);
    return { ...size, data: grey instanceof Uint16Array ? narrowTo8Bits(grey) : grey };
  });
}
