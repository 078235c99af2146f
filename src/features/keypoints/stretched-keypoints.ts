/**
 * Keypoints of an image as other viewpoints would show it. A descriptor bears a turn and a change of scale, but little
 * foreshortening, and nothing finer than a pixel. So the image is stretched along its axes, and searched again.
 *
 * Source: Morel and Yu, "ASIFT: A New Framework for Fully Affine Invariant Image Comparison", SIAM J. Imaging Sciences
 * 2009. Only on demand, as in Mishkin, Matas and Perdoch, "MODS", CVIU 2015.
 */
import { sum } from '../../numeric/statistics.js';
import { isMasked, type Mask } from '../mask.js';
import { DESCRIPTOR_WORDS, type GreyImage, type Keypoints } from '../types.js';

export type KeypointDetector = (image: GreyImage, maxCount: number, mask?: Mask) => Keypoints;

/** Factors on an image's width and height. */
export type Stretch = readonly [across: number, down: number];

/** Resamples each row to `length` with a tent filter, and writes it as a column. Twice over, that resamples both axes. */
function resampleTransposed({ width, height, data }: GreyImage, length: number): GreyImage {
  const step = width / length;
  const reach = Math.max(1, step);
  const taps = Math.ceil(2 * reach);
  const result = new Uint8Array(length * height);
  const [columns, weights] = [new Int32Array(taps), new Float64Array(taps)];
  for (let x = 0; x < length; x++) {
    const centre = (x + 0.5) * step - 0.5;
    let total = 0;
    for (let tap = 0; tap < taps; tap++) {
      const column = Math.floor(centre - reach) + 1 + tap;
      columns[tap] = Math.min(width - 1, Math.max(0, column));
      total += weights[tap] = Math.max(0, reach - Math.abs(column - centre));
    }
    for (let y = 0; y < height; y++) {
      let value = 0;
      for (let tap = 0; tap < taps; tap++) value += weights[tap] * data[y * width + columns[tap]];
      result[x * height + y] = value / total + 0.5;
    }
  }
  return { width: height, height: length, data: result };
}

function resizedMask(mask: Mask, width: number, height: number): Mask {
  const [across, down] = [mask.width / width, mask.height / height];
  const data = new Uint8Array(width * height);
  for (let y = 0; y < height; y++)
    for (let x = 0; x < width; x++)
      data[y * width + x] = isMasked(mask, (x + 0.5) * across, (y + 0.5) * down) ? 0 : 255;
  return { ...mask, width, height, data };
}

/** Positions and scales are those of the image as taken. */
export function stretchedKeypoints(
  detect: KeypointDetector,
  image: GreyImage,
  stretch: Stretch,
  maxCount: number,
  mask?: Mask,
): Keypoints {
  const [width, height] = [Math.ceil(image.width * stretch[0]), Math.ceil(image.height * stretch[1])];
  const stretched = resampleTransposed(resampleTransposed(image, width), height);
  const found = detect(stretched, maxCount, mask && resizedMask(mask, width, height));
  const back = [image.width / width, image.height / height];
  return {
    ...found,
    pixels: found.pixels.map((value, at) => value * back[at % 2]),
    scales: found.scales.map((scale) => scale * Math.sqrt(back[0] * back[1])),
  };
}

export function joinKeypoints(parts: readonly Keypoints[]): Keypoints {
  const count = sum(parts.map((part) => part.count));
  const [pixels, scales] = [new Float32Array(2 * count), new Float32Array(count)];
  const descriptors = new Int32Array(DESCRIPTOR_WORDS * count);
  let at = 0;
  for (const part of parts) {
    pixels.set(part.pixels, 2 * at);
    scales.set(part.scales, at);
    descriptors.set(part.descriptors, DESCRIPTOR_WORDS * at);
    at += part.count;
  }
  return { count, pixels, scales, descriptors };
}
