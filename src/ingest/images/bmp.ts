// Windows bitmaps, which sharp does not read.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { loadPackage } from '../../io/load-package.js';
import type { DecodedImage } from './image-file.js';
import { luma } from './pixels.js';

const At = { fileBytes: 2, infoBytes: 14, width: 18, height: 22, depth: 28, compression: 30, masks: 54 };
const SHORTEST_INFO = 40;
const RUN_LENGTHS = [1, 2];

/** The library cannot give a size without decoding. */
export function bmpHeader(bytes: Buffer): ImageSize | undefined {
  if (bytes.length < At.infoBytes + SHORTEST_INFO || bytes.toString('latin1', 0, 2) !== 'BM') return undefined;
  const [infoBytes, width, height] = [At.infoBytes, At.width, At.height].map((at) => bytes.readInt32LE(at));
  return infoBytes >= SHORTEST_INFO && width > 0 && height !== 0 ? { width, height: Math.abs(height) } : undefined;
}

/** The library shifts a channel of n < 8 bits up and leaves it dark: white in 5 bits becomes 248. */
function gainsOf(bytes: Buffer, compression: number): number[] {
  if (bytes.readUInt16LE(At.depth) !== 16) return [1, 1, 1];
  return [0, 4, 8].map((at) => {
    const mask = compression === 0 ? 0b11111 : bytes.readUInt32LE(At.masks + at);
    const white = mask / (mask & -mask);
    return (255 * (white + 1)) / (256 * white);
  });
}

export function decodeBmp(bytes: Buffer): DecodedImage {
  const { decode } = loadPackage<typeof import('bmp-ts')>('bmp-ts');
  const compression = bytes.readUInt32LE(At.compression);
  // The library would fill in the rest of a cut file, and would apply a long header's colour masks where they are unused.
  if (RUN_LENGTHS.includes(compression) && bytes.readUInt32LE(At.fileBytes) > bytes.length)
    throw new Error('Cut short');
  if (compression === 0 && bytes.readUInt16LE(At.depth) > 8) bytes.writeUInt32LE(SHORTEST_INFO, At.infoBytes);
  // `checkPixelCount` has come before.
  const { width, height, data: rgba } = decode(bytes, { toRGBA: true, maxResolutionInMP: Infinity });
  const [r, g, b] = gainsOf(bytes, compression);
  const data = new Uint8Array(width * height);
  for (let i = 0; i < data.length; i++) data[i] = luma(r * rgba[4 * i], g * rgba[4 * i + 1], b * rgba[4 * i + 2]);
  return { width, height, data };
}
