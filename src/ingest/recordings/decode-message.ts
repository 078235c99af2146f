// From an image message to 8-bit pixels.
import { unzipSync } from 'node:zlib';
import type { ImageSize } from '../../geometry/camera/camera.js';
import { LIMITS } from '../../io/limits.js';
import { release } from '../../io/release.js';
import { decodeColour, type ColourImage } from '../images/colour-image.js';
import { blameImage, checkPixelCount, type DecodedImage } from '../images/image-file.js';
import { decodeMending, loadSharp } from '../images/image.js';
import { jpegHeader } from '../images/jpeg-markers.js';
import { narrowTo8Bits } from '../images/pixels.js';
import { isZstdFrame, loadCodec, unpackZstdFrame } from './compression.js';
import type { ImageMessage } from './messages.js';
import { colourOfMosaic, colourOfRaw } from './raw-colour.js';
import { greyOfMosaic, greyOfRaw } from './raw-image.js';

/** With its pattern. image_transport compresses a mosaic as if it were grey. */
const MOSAIC = /^bayer_(?!.*compressed (?:bgr|rgb))([rgb]{4})?/i;

const bufferOf = (data: Uint8Array): Buffer => Buffer.from(data.buffer, data.byteOffset, data.length);

async function blaming<T>(path: string, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (cause) {
    throw blameImage(path, cause);
  }
}

/** `path` names the image in an error. */
export function sizeOfMessage(path: string, message: ImageMessage): Promise<ImageSize> {
  return blaming(path, async () => {
    const bytes = bufferOf(message.data);
    const { width, height } =
      'format' in message ? (jpegHeader(bytes) ?? (await loadSharp()(bytes).metadata())) : message;
    if (width * height === 0 || ('step' in message && !message.isPacked && width * height > bytes.length))
      throw new Error('It has no such size');
    checkPixelCount(path, { width, height });
    return { width, height };
  });
}

/** Despite its name, the zstd transport long sent gzip. */
async function unpacked<Message extends ImageMessage>(message: Message): Promise<Message> {
  if (!('isPacked' in message)) return message;
  const packed = bufferOf(message.data);
  const data = isZstdFrame(packed)
    ? unpackZstdFrame(await loadCodec('zstd'), packed)
    : unzipSync(packed, { maxOutputLength: LIMITS.chunkBytes });
  return { ...message, data };
}

/** Uses up the message's data. One that cannot be decoded throws `BrokenImageError`. */
export async function decodeMessage(path: string, message: ImageMessage): Promise<DecodedImage> {
  const size = await sizeOfMessage(path, message);
  return blaming(path, async () => {
    const stored =
      'format' in message ? (await decodeMending(bufferOf(message.data))).data : greyOfRaw(await unpacked(message));
    const isMosaic = MOSAIC.test('format' in message ? message.format : message.encoding);
    const grey = isMosaic ? greyOfMosaic(stored, size) : stored;
    // A decoder may have released them already.
    if (message.data.length > 0) release(message.data);
    return { ...size, data: grey instanceof Uint16Array ? narrowTo8Bits(grey) : grey };
  });
}

/** As `decodeMessage`, in colour. */
export async function decodeMessageColour(path: string, message: ImageMessage): Promise<ColourImage> {
  const size = await sizeOfMessage(path, message);
  return blaming(path, async () => {
    if (!('format' in message)) return colourOfRaw(await unpacked(message));
    const [bytes, pattern] = [bufferOf(message.data), MOSAIC.exec(message.format)?.[1]];
    return pattern ? colourOfMosaic((await decodeMending(bytes)).data, size, pattern) : decodeColour(bytes);
  });
}
