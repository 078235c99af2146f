// The pixel encodings of sensor_msgs/Image.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { luma } from '../images/pixels.js';
import type { ImageMessage } from './messages.js';

type Samples = Uint8Array | Uint16Array;

interface PixelLayout {
  sampleBytes: number;
  samplesPerPixel: number;
  /** Which samples are red, green and blue; or the one that is brightness. */
  channels: number[];
}

const CHANNELS: [pattern: RegExp, samplesPerPixel: number, channels: number[]][] = [
  // A planar format's brightness comes first, whole.
  [/^(mono(8|16)|(8|16)uc1|bayer_(rggb|bggr|gbrg|grbg)(8|16)|nv(12|21|24))$/, 1, [0]],
  [/^rgb(8|16)$/, 3, [0, 1, 2]],
  [/^rgba(8|16)$/, 4, [0, 1, 2]],
  // OpenCV's own order.
  [/^(bgr(8|16)|(8|16)uc3)$/, 3, [2, 1, 0]],
  [/^(bgra(8|16)|(8|16)uc4)$/, 4, [2, 1, 0]],
  [/^(yuv422|uyvy)$/, 2, [1]],
  [/^(yuv422_yuy2|yuyv|yuy2)$/, 2, [0]],
];

/** Undefined for an encoding that is not read. */
export function pixelLayoutOf(encoding: string): PixelLayout | undefined {
  const found = CHANNELS.find(([pattern]) => pattern.test(encoding.toLowerCase()));
  return found && { sampleBytes: encoding.includes('16') ? 2 : 1, samplesPerPixel: found[1], channels: found[2] };
}

/** One sample for each pixel, without the rows' padding. A mosaic stays one. */
export function greyOfRaw(message: Extract<ImageMessage, { encoding: string }>): Samples {
  const { width, height, data, encoding, isBigEndian } = message;
  const layout = pixelLayoutOf(encoding);
  if (!layout) throw new Error(`The encoding ${encoding} is not read`);
  const { sampleBytes, samplesPerPixel, channels } = layout;
  const pixelBytes = sampleBytes * samplesPerPixel;
  const rowBytes = width * pixelBytes;
  // Some publishers leave the step 0, or count it in pixels.
  const step = message.step < rowBytes && data.length === height * rowBytes ? rowBytes : message.step;
  if (step < rowBytes || (height - 1) * step + rowBytes > data.length) throw new Error('The data is too short');

  const grey = new (sampleBytes === 1 ? Uint8Array : Uint16Array)(width * height);
  const [high, low] = isBigEndian ? [0, 1] : [1, 0];
  const sample = (at: number): number => (sampleBytes === 1 ? data[at] : (data[at + high] << 8) | data[at + low]);
  const [red, green, blue] = channels.map((channel) => channel * sampleBytes);
  for (let y = 0; y < height; y++) {
    if (pixelBytes === 1) grey.set(data.subarray(y * step, y * step + width), y * width);
    else
      for (let to = y * width, at = y * step; to < (y + 1) * width; to++, at += pixelBytes)
        grey[to] =
          channels.length === 1 ? sample(at + red) : luma(sample(at + red), sample(at + green), sample(at + blue));
  }
  return grey;
}

/**
 * A Bayer mosaic is the brightness (R + 2G + B) / 4, plus colour at the highest frequency of each axis (Alleysson,
 * Süsstrunk and Hérault, 2005). The filter [−1 4 10 4 −1] / 16 along both axes is zero there and flat at low frequencies,
 * so it takes out the colour of any of the four patterns, blurs little and moves nothing.
 */
export function greyOfMosaic(mosaic: Samples, { width, height }: ImageSize): Samples {
  if (width < 3 || height < 3) return mosaic;
  const brightest = mosaic instanceof Uint8Array ? 0xff : 0xffff;
  const grey = mosaic.slice();
  // Mirroring about the edge's own pixel keeps the pattern.
  const mirrored = (at: number, size: number): number => (at < 0 ? -at : at < size ? at : 2 * size - 2 - at);
  const row = new Int32Array(width + 4);
  for (let y = 0; y < height; y++) {
    const [a, b, c, d, e] = [-2, -1, 0, 1, 2].map((offset) => mirrored(y + offset, height) * width);
    for (let at = 0; at < row.length; at++) {
      const x = mirrored(at - 2, width);
      row[at] = 10 * mosaic[c + x] + 4 * (mosaic[b + x] + mosaic[d + x]) - mosaic[a + x] - mosaic[e + x];
    }
    for (let x = 0; x < width; x++) {
      const value = (10 * row[x + 2] + 4 * (row[x + 1] + row[x + 3]) - row[x] - row[x + 4] + 128) >> 8;
      grey[c + x] = Math.min(brightest, Math.max(0, value));
    }
  }
  return grey;
}
