// The colours of sensor_msgs/Image's encodings.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { colourOfGrey, type ColourImage } from '../images/colour-image.js';
import { narrowTo8Bits } from '../images/pixels.js';
import type { ImageMessage } from './messages.js';
import { greyOfRaw, pixelLayoutOf } from './raw-image.js';

type RawMessage = Extract<ImageMessage, { encoding: string }>;

const narrowed = (samples: Uint8Array | Uint16Array): Uint8Array =>
  samples instanceof Uint16Array ? narrowTo8Bits(samples) : samples;

/** Bilinear: a colour that a pixel lacks is the mean of its neighbours that have it. `pattern` is as in `rggb`. */
export function colourOfMosaic(mosaic: Uint8Array, { width, height }: ImageSize, pattern: string): ColourImage {
  const channels = Array.from(pattern.toLowerCase(), (letter) => 'rgb'.indexOf(letter));
  const data = new Uint8Array(3 * mosaic.length);
  const [sums, counts] = [new Uint16Array(3), new Uint8Array(3)];
  for (let y = 0; y < height; y++)
    for (let x = 0; x < width; x++) {
      sums.fill(0);
      counts.fill(0);
      for (let row = Math.max(0, y - 1); row < Math.min(height, y + 2); row++)
        for (let column = Math.max(0, x - 1); column < Math.min(width, x + 2); column++) {
          const channel = channels[2 * (row & 1) + (column & 1)];
          sums[channel] += mosaic[row * width + column];
          counts[channel]++;
        }
      const at = y * width + x;
      for (let k = 0; k < 3; k++) data[3 * at + k] = Math.round(sums[k] / counts[k]);
      data[3 * at + channels[2 * (y & 1) + (x & 1)]] = mosaic[at];
    }
  return { width, height, data };
}

/** Two pixels share their U and V. The weights are JPEG's, whose Y is the grey that a run sees. */
function colourOfYuv(samples: Uint8Array, { width, height }: ImageSize, lumaAt: number): ColourImage {
  const rgb = new Uint8ClampedArray(3 * width * height);
  for (let at = 0; at < width * height; at++) {
    const [y, chroma] = [samples[2 * at + lumaAt], 2 * (at - ((at % width) & 1)) + 1 - lumaAt];
    const [u, v] = [samples[chroma] - 128, (samples[chroma + 2] ?? 128) - 128];
    rgb[3 * at] = y + 1.402 * v;
    rgb[3 * at + 1] = y - 0.344 * u - 0.714 * v;
    rgb[3 * at + 2] = y + 1.772 * u;
  }
  return { width, height, data: new Uint8Array(rgb.buffer) };
}

/** The planar encodings, NV12 and its kin, come grey. */
export function colourOfRaw(message: RawMessage): ColourImage {
  const { width, height, encoding } = message;
  const layout = pixelLayoutOf(encoding);
  if (!layout) throw new Error(`The encoding ${encoding} is not read`);
  const { sampleBytes, samplesPerPixel, channels } = layout;
  // Every sample, as if it were a grey pixel.
  const samples = narrowed(
    greyOfRaw({ ...message, width: width * samplesPerPixel, encoding: `mono${8 * sampleBytes}` }),
  );
  const pattern = /^bayer_([rgb]{4})/i.exec(encoding)?.[1];
  if (pattern) return colourOfMosaic(samples, message, pattern);
  if (samplesPerPixel === 1) return colourOfGrey({ width, height, data: samples });
  if (samplesPerPixel === 2) return colourOfYuv(samples, message, channels[0]);
  const data = new Uint8Array(3 * width * height);
  for (let at = 0; at < data.length; at++) data[at] = samples[((at / 3) | 0) * samplesPerPixel + channels[at % 3]];
  return { width, height, data };
}
