/**
 * Line segments, found in the image as taken and given a 256-bit descriptor. The loops are in kernels/lines.
 *
 * 1. Take Sobel gradients, and look for strong ones on a sparse lattice of rows and columns.
 * 2. Trace the edge from each such seed, locating it to a fraction of a pixel.
 * 3. Split each traced chain into runs whose rays lie in one interpretation plane: the plane through the camera centre
 *    and a world line. This allows for lens distortion without resampling the image.
 * 4. Cut each to its longest part outside any mask.
 * 5. Keep the longest. Describe each by comparing the statistics of 16 bands parallel to it.
 *
 *     const { count, ends, descriptors } = detectSegments(image, camera, 500);
 *
 * The bands follow Zhang and Koch, "An Efficient and Robust Line Segment Matching Approach Based on LBD Descriptor and
 * Pairwise Geometric Consistency", JVCIR 2013.
 */
import { lensOf, type Camera, type ImageSize, type Lens } from '../../geometry/camera/camera.js';
import { addScaled, normalize, subtract, type Vec3 } from '../../geometry/vector.js';
import { isMasked, type Mask } from '../mask.js';
import type { GreyImage, Segments } from '../types.js';
import { SEGMENT_OPTIONS } from './options.js';
import { describeLoaded } from './segment-descriptor.js';
import { loadImage, rayGridOf, type LineKernel } from './segment-kernel.js';

/** The kernel's record: start ray, length in pixels, end ray, a spare. */
const RECORD_FLOATS = 8;
const LENGTH_AT = 3;
const END_AT = 4;
/** A segment claims a strip three pixels wide, so this leaves room for all that an image can hold. */
const PIXELS_PER_RECORD = 2 * SEGMENT_OPTIONS.minLength;

function findRecords(kernel: LineKernel, lens: Lens, size: ImageSize): Float32Array {
  const { width, height } = size;
  const { nodes, columns, spacing } = rayGridOf(lens, size);
  kernel.call.setRayGrid(kernel.upload(nodes), columns, spacing);
  const room = Math.ceil((width * height) / PIXELS_PER_RECORD);
  const states = kernel.allocate(width * height);
  const scratch = kernel.allocate(80 * (width + height + 1));
  const out = kernel.allocate(4 * RECORD_FLOATS * room);
  const noise = kernel.call.gradientNoise();
  const count = kernel.call.detect(states, scratch, noise, Math.abs(lens.focal), SEGMENT_OPTIONS.minLength, out, room);
  return new Float32Array(kernel.buffer, out, RECORD_FLOATS * count);
}

/** Cuts each record to its longest unmasked run, in place. One that is left too short gets a length of 0. */
function cutMasked(records: Float32Array, lens: Lens, mask: Mask): void {
  const { maskSpacing, minLength } = SEGMENT_OPTIONS;
  const pixel = new Float64Array(2);
  const rayAt = (at: number): Vec3 => [records[at], records[at + 1], records[at + 2]];
  for (let at = 0; at < records.length; at += RECORD_FLOATS) {
    const start = rayAt(at);
    const chord = subtract(rayAt(at + END_AT), start);
    const steps = Math.ceil(records[at + LENGTH_AT] / maskSpacing);
    let [first, last] = [0, 0];
    for (let step = 0, from = 0; step <= steps; step++) {
      const t = step / steps;
      const isSeen = lens.project(start[0] + t * chord[0], start[1] + t * chord[1], start[2] + t * chord[2], pixel);
      if (!isSeen || isMasked(mask, pixel[0], pixel[1])) from = step + 1;
      else if (step - from > last - first) [first, last] = [from, step];
    }
    if (last - first === steps) continue;
    const length = (records[at + LENGTH_AT] * (last - first)) / steps;
    records.set(normalize(addScaled(start, chord, first / steps)), at);
    records.set(normalize(addScaled(start, chord, last / steps)), at + END_AT);
    records[at + LENGTH_AT] = length < minLength ? 0 : length;
  }
}

function longestEnds(records: Float32Array, lens: Lens, maxCount: number): Float32Array {
  const order: number[] = [];
  for (let at = 0; at < records.length; at += RECORD_FLOATS) if (records[at + LENGTH_AT] > 0) order.push(at);
  order.sort((a, b) => records[b + LENGTH_AT] - records[a + LENGTH_AT]);

  const ends = new Float32Array(4 * Math.max(0, Math.min(order.length, Math.floor(maxCount))));
  const pixel = new Float64Array(2);
  const projectEnd = (from: number, to: number): boolean => {
    const visible = lens.project(records[from], records[from + 1], records[from + 2], pixel);
    ends[to] = pixel[0];
    ends[to + 1] = pixel[1];
    return visible && lens.contains(pixel[0], pixel[1]);
  };
  let filled = 0;
  for (let i = 0; i < order.length && filled < ends.length; i++)
    if (projectEnd(order[i], filled) && projectEnd(order[i] + END_AT, filled + 2)) filled += 4;
  return ends.slice(0, filled);
}

/**
 * Finds up to `maxCount` images of straight world edges, longest first. Under distortion such an image is a curve:
 * that of the plane through the camera centre and the rays of the two ends.
 */
export function detectSegments(
  image: GreyImage,
  camera: Camera,
  maxCount: number,
  mask?: Mask,
  bandScale = 1,
): Segments {
  const { kernel } = loadImage(image);
  const lens = lensOf(camera);
  const records = findRecords(kernel, lens, image);
  if (mask) cutMasked(records, lens, mask);
  return describeLoaded(kernel, lens, longestEnds(records, lens, maxCount), false, bandScale);
}

/** Describes the given segments, in order. Each is reversed if its brighter side is on its right. */
export function describeSegments(image: GreyImage, camera: Camera, ends: Float32Array): Segments {
  return describeLoaded(loadImage(image).kernel, lensOf(camera), ends.slice(), true);
}
