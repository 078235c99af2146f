// Images in colour, which only exports and the colours of points need.
import { extname } from 'node:path';
import type { ImageSize } from '../../geometry/camera/camera.js';
import type { Vec2, Vec3 } from '../../geometry/vector.js';
import { bmpHeader } from './bmp.js';
import { blameImage, readImageFile, type DecodedImage } from './image-file.js';
import { decodeMending, loadSharp } from './image.js';
import { isSameSize } from './pixels.js';
import { pnmHeader } from './pnm.js';

export interface ColourImage extends ImageSize {
  /** 8-bit red, green and blue, row by row. */
  data: Uint8Array;
}

/** High enough that features are found again where they were. */
const JPEG_QUALITY = 95;

export function colourOfGrey({ width, height, data }: DecodedImage): ColourImage {
  const rgb = new Uint8Array(3 * data.length);
  for (let at = 0; at < rgb.length; at++) rgb[at] = data[(at / 3) | 0];
  return { width, height, data: rgb };
}

/**
 * A file's bytes, which it may use up. Turned upright where only that gives `size`. PNM and BMP come grey.
 * @internal
 */
export async function decodeColour(bytes: Buffer, size?: ImageSize): Promise<ColourImage> {
  if (pnmHeader(bytes) ?? bmpHeader(bytes)) return colourOfGrey(await decodeMending(bytes));
  const image = loadSharp()(bytes, { failOn: 'none' });
  const stored = await image.metadata();
  const turned = size && !isSameSize(stored, size) ? image.rotate() : image;
  // A sensor's 10 to 14 bits may lie at the low end of 16.
  const stretched = stored.depth === 'ushort' ? turned.normalise() : turned;
  const { data, info } = await stretched
    .removeAlpha()
    .toColourspace('srgb')
    .raw()
    .toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, data };
}

export const readColourImage = (path: string, size: ImageSize): Promise<ColourImage> =>
  decodeColour(readImageFile(path), size).catch((cause) => {
    throw blameImage(path, cause);
  });

/** As JPEG if `name` says so, and else as PNG. */
export function encodeColour({ width, height, data }: ColourImage, name: string): Promise<Uint8Array> {
  const image = loadSharp()(data, { raw: { width, height, channels: 3 } });
  const isJpeg = /^\.jpe?g$/i.test(extname(name));
  return (
    isJpeg ? image.jpeg({ quality: JPEG_QUALITY }) : image.png({ compressionLevel: 3, adaptiveFiltering: true })
  ).toBuffer();
}

export function colourAt({ width, height, data }: ColourImage, [u, v]: Vec2): Vec3 {
  const within = (value: number, size: number): number => Math.max(0, Math.min(size - 1, Math.floor(value)));
  const at = 3 * (within(v, height) * width + within(u, width));
  return [data[at], data[at + 1], data[at + 2]];
}
