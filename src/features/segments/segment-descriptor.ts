import type { Lens } from '../../geometry/camera/camera.js';
import { DESCRIPTOR_WORDS, type Segments } from '../types.js';
import { SEGMENT_OPTIONS } from './options.js';
import type { LineKernel } from './segment-kernel.js';

/** What is measured in each band. "Across" and "along" are the gradient's parts. */
const Channel = {
  grey: 0,
  greyDeviation: 1,
  /** Grey towards the end, less grey towards the start. */
  trend: 2,
  /** Grey at the ends, less grey in the middle. */
  bulge: 3,
  across: 4,
  rising: 5,
  falling: 6,
  alongSize: 7,
  alongOverAcross: 8,
  alongExcess: 9,
  /** Across times along: which way the texture leans. */
  slant: 10,
  zero: 11,
} as const;

/** Pixels from the segment, two rows a band. Outer bands are wider, since a change of scale moves them further. */
const SIDE_ROWS = [1, 2, 3.5, 5, 6.5, 8.5, 10.5, 13, 16, 19, 23, 27, 32, 38, 45, 53];
const ROWS = [...SIDE_ROWS.map((offset) => -offset).reverse(), ...SIDE_ROWS];
/** Each band's first row, then each band's second. */
export const ROW_OFFSETS = Float32Array.from([0, 1].flatMap((row) => ROWS.filter((_, i) => i % 2 === row)));

const within = (channel: number, shifts: number[]): number[] => shifts.flatMap((shift) => [channel, channel, shift]);
const sign = (channel: number): number[] => [channel, Channel.zero, 0];

/** Triples (a, b, shift). Each gives 16 bits: whether band i of a exceeds band (i + shift) mod 16 of b. */
export const COMPARISONS = Uint8Array.from([
  ...within(Channel.grey, [1, 3, 6]),
  ...within(Channel.greyDeviation, [3]),
  ...within(Channel.rising, [2, 5]),
  ...within(Channel.falling, [2, 5]),
  ...within(Channel.alongSize, [4]),
  ...within(Channel.alongOverAcross, [2, 6]),
  ...[Channel.trend, Channel.bulge, Channel.across, Channel.alongExcess, Channel.slant].flatMap(sign),
]);

/** The kernel has room for no more. */
const MAX_STATIONS = 24;

const startRay = new Float64Array(3);
const endRay = new Float64Array(3);
const pixel = new Float64Array(2);

/**
 * Cuts the segment's curve into pieces, and writes each one's middle (with pixel centres at whole numbers) and its
 * unit normal to the left. Returns their number. Where the lens has no rays, the chord stands in for the curve.
 */
export function placeStations(lens: Lens, ends: Float32Array, index: number, stations: Float32Array): number {
  const u0 = ends[4 * index];
  const v0 = ends[4 * index + 1];
  const u1 = ends[4 * index + 2];
  const v1 = ends[4 * index + 3];
  const length = Math.sqrt((u1 - u0) ** 2 + (v1 - v0) ** 2) || 0;
  const count = Math.min(
    MAX_STATIONS,
    Math.max(SEGMENT_OPTIONS.minStations, Math.round(length / SEGMENT_OPTIONS.stationSpacing)),
  );
  const hasRays = lens.unproject(u0, v0, startRay) && lens.unproject(u1, v1, endRay);
  let u = u0;
  let v = v0;
  for (let i = 0; i < count; i++) {
    const share = (i + 1) / count;
    const x = startRay[0] + share * (endRay[0] - startRay[0]);
    const y = startRay[1] + share * (endRay[1] - startRay[1]);
    const z = startRay[2] + share * (endRay[2] - startRay[2]);
    if (!hasRays || !lens.project(x, y, z, pixel)) {
      pixel[0] = u0 + share * (u1 - u0);
      pixel[1] = v0 + share * (v1 - v0);
    }
    const du = pixel[0] - u;
    const dv = pixel[1] - v;
    const inverseStep = 1 / (Math.sqrt(du * du + dv * dv) || 1);
    stations[4 * i] = u + du / 2 - 0.5;
    stations[4 * i + 1] = v + dv / 2 - 0.5;
    stations[4 * i + 2] = dv * inverseStep;
    stations[4 * i + 3] = -du * inverseStep;
    u = pixel[0];
    v = pixel[1];
  }
  return count;
}

/**
 * Describes segments of the kernel's image. With `orient`, it first reverses, in `ends`, those brighter on the right.
 * The bands are `bandScale` times their usual width.
 */
export function describeLoaded(
  kernel: LineKernel,
  lens: Lens,
  ends: Float32Array,
  orient: boolean,
  bandScale = 1,
): Segments {
  const count = Math.floor(ends.length / 4);
  const offsets = kernel.upload(ROW_OFFSETS.map((offset) => bandScale * offset));
  const comparisons = kernel.upload(COMPARISONS);
  const out = kernel.allocate(4 * DESCRIPTOR_WORDS * count);
  const stationsAt = kernel.allocate(16 * MAX_STATIONS);
  const stations = new Float32Array(kernel.buffer, stationsAt, 4 * MAX_STATIONS);
  for (let i = 0; i < count; i++) {
    const stationCount = placeStations(lens, ends, i, stations);
    if (orient && kernel.call.polarity(stationsAt, stationCount) < 0) {
      ends.set([ends[4 * i + 2], ends[4 * i + 3], ends[4 * i], ends[4 * i + 1]], 4 * i);
      placeStations(lens, ends, i, stations);
    }
    kernel.call.describe(stationsAt, stationCount, offsets, comparisons, out + 4 * DESCRIPTOR_WORDS * i);
  }
  return { count, ends, descriptors: new Int32Array(kernel.buffer, out, DESCRIPTOR_WORDS * count).slice() };
}
