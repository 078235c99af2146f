/**
 * Whether an image is the one that a view's observations were made in. Map files hold no pixels, but they say where
 * the features were.
 *
 * - `imageFit`: a stored point lies on a blob or a corner, and a stored segment on an edge. Each is ranked by that
 *   response among eight places around it. In another image every rank is as likely, and their mean is one half.
 * - `viewsAlike`: whatever found the points, one landmark looks the same in two views, at exactly its stored pixels.
 *   Two wrong images pass too if the scene moved between them as between the views, as it does at a steady speed.
 */
import type { GreyImage } from '../features/types.js';
import type { Vec2 } from '../geometry/vector.js';
import { evenSample } from '../numeric/sampling.js';
import { mean, sum } from '../numeric/statistics.js';
import type { LineObservation, ViewObservations } from './observations.js';

export const IMAGE_FIT = {
  /** The observations of an image that are looked at. */
  sample: { points: 200, lines: 100 },
  /** The sizes of blob that are tried, in pixels: the files do not say at what scale their points were found. */
  blobSizes: [5, 3, 9, 15, 27],
  /** The distances from a segment of the places that it is ranked among, in pixels. */
  lineOffsets: [-9, -7, -5, -3, 3, 5, 7, 9],
  /** A mean rank counts from this many deviations above one half. */
  deviations: 4,
  /** And from these values, since a view from nearby keeps its far points, and the lines along its motion, in place. */
  leastRank: { points: 0.62, lines: 0.78 },
  /**
   * Other images of one street rank a little above one half, and their ranks are not independent: what is far off stays
   * in place. Among many such images, some pass. Proof needs more, and needs it in each third of the points, left to right.
   */
  proof: { deviations: 6, leastRank: 0.68, leastInThird: 0.6 },
  /** With fewer observations of both kinds, a right image could fail by chance. */
  enoughToRefute: { points: 100, lines: 30 },
  twoViews: {
    /** A landmark agrees if its patches are more alike at the stored pixels than this many pixels away, all round. */
    offset: 3,
    /** By chance one in nine does at most, and occlusion and the change of viewpoint cost a right pair up to half. */
    leastShare: 0.35,
    fewestLandmarks: 20,
  },
} as const;

/**
 * - `proven`: it fits as no other image would. `fits`: as few others would.
 * - `unproven`: it does not fit, but the observations are too few for that to refute it.
 */
export type ImageFit = 'proven' | 'fits' | 'unproven' | 'refuted';

export const sampleObservations = ({ points, lines }: ViewObservations): ViewObservations => ({
  points: [...evenSample(points, IMAGE_FIT.sample.points)],
  lines: [...evenSample(lines, IMAGE_FIT.sample.lines)],
});

const AROUND = Array.from({ length: 8 }, (_, k): Vec2 => [Math.cos((k * Math.PI) / 4), Math.sin((k * Math.PI) / 4)]);

const pixelsBetween = (a: Vec2, b: Vec2): number => Math.hypot(a[0] - b[0], a[1] - b[1]);

const isInside = ({ width, height }: GreyImage, [u, v]: Vec2, margin: number): boolean =>
  u >= margin && v >= margin && u < width - margin && v < height - margin;

const indexOf = ({ width }: GreyImage, u: number, v: number): number => (v | 0) * width + (u | 0);

/** The sum of 3 × 3 pixels that are `step` apart. */
function smoothed({ data, width }: GreyImage, at: number, step: number): number {
  let total = 0;
  for (let row = at - step * width; row <= at + step * width; row += step * width)
    total += data[row - step] + data[row] + data[row + step];
  return total;
}

/** The size of the Hessian's determinant. */
function blobResponse(image: GreyImage, at: number, size: number): number {
  const step = Math.round(size / 3);
  const grey = (x: number, y: number): number => smoothed(image, at + size * (y * image.width + x), step);
  const twice = 2 * grey(0, 0);
  const mixed = (grey(1, 1) + grey(-1, -1) - grey(1, -1) - grey(-1, 1)) / 4;
  return Math.abs((grey(1, 0) + grey(-1, 0) - twice) * (grey(0, 1) + grey(0, -1) - twice) - mixed * mixed);
}

/** Twice the structure tensor's smaller eigenvalue, over 5 × 5 pixels. */
function cornerResponse({ data, width }: GreyImage, centre: number): number {
  let [xx, xy, yy] = [0, 0, 0];
  for (let row = centre - 2 * width; row <= centre + 2 * width; row += width) {
    for (let at = row - 2; at <= row + 2; at++) {
      const x = data[at + 1] - data[at - 1];
      const y = data[at + width] - data[at - width];
      xx += x * x;
      xy += x * y;
      yy += y * y;
    }
  }
  return xx + yy - Math.hypot(xx - yy, 2 * xy);
}

/** The step in grey across a segment that is moved `offset` pixels sideways. */
function edgeResponse(image: GreyImage, { startPixel: a, endPixel: b }: LineObservation, offset: number): number {
  const [du, dv, length] = [b[0] - a[0], b[1] - a[1], pixelsBetween(a, b)];
  const grey = (along: number, across: number): number =>
    image.data[indexOf(image, a[0] + du * along - (dv * across) / length, a[1] + dv * along + (du * across) / length)];
  let step = 0;
  for (let along = 1 / 24; along < 1; along += 1 / 12) step += grey(along, offset + 1) - grey(along, offset - 1);
  return Math.abs(step);
}

/** The share of the others that a response beats; a tie counts half. */
const rankAmong = (own: number, others: readonly number[]): number =>
  mean(others.map((other) => (1 + Math.sign(own - other)) / 2));

/** A rank among eight has a variance of 5/48. */
const isAboveChance = (ranks: readonly number[], least: number, deviations: number = IMAGE_FIT.deviations): boolean =>
  mean(ranks) >= Math.max(least, 0.5 + deviations * Math.sqrt(5 / 48 / ranks.length));

/** `ranks` are in order across the image. */
function isProof(ranks: readonly number[]): boolean {
  const { deviations, leastRank, leastInThird } = IMAGE_FIT.proof;
  const third = ranks.length / 3;
  return (
    isAboveChance(ranks, leastRank, deviations) &&
    [0, 1, 2].every((at) => mean(ranks.slice(at * third, (at + 1) * third)) >= leastInThird)
  );
}

export function imageFit(image: GreyImage, { points, lines }: ViewObservations): ImageFit {
  const { blobSizes, lineOffsets, leastRank, enoughToRefute } = IMAGE_FIT;
  const segments = lines.filter(
    ({ startPixel: a, endPixel: b }) => isInside(image, a, 11) && isInside(image, b, 11) && pixelsBetween(a, b) > 0,
  );
  const lineRanks = segments.map((segment) =>
    rankAmong(
      edgeResponse(image, segment, 0),
      lineOffsets.map((offset) => edgeResponse(image, segment, offset)),
    ),
  );
  const hasLines = segments.length >= enoughToRefute.lines;
  let fits = hasLines && isAboveChance(lineRanks, leastRank.lines);

  const across = points.toSorted((a, b) => a.pixel[0] - b.pixel[0]);
  const detectors = [
    ...blobSizes.map((size) => ({
      response: (at: number) => blobResponse(image, at, size),
      radius: Math.ceil(1.4 * size),
    })),
    { response: (at: number) => cornerResponse(image, at), radius: 6 },
  ];
  for (const { response, radius } of detectors) {
    const ranks = across
      .filter(({ pixel }) => isInside(image, pixel, 2 * radius + 2))
      .map(({ pixel: [u, v] }) =>
        rankAmong(
          response(indexOf(image, u, v)),
          AROUND.map(([x, y]) => response(indexOf(image, u + radius * x, v + radius * y))),
        ),
      );
    if (isProof(ranks)) return 'proven';
    fits ||= isAboveChance(ranks, leastRank.points);
  }
  if (fits) return 'fits';
  return hasLines || points.length >= enoughToRefute.points ? 'refuted' : 'unproven';
}

/** 7 × 7 smoothed samples, 3 pixels apart, with no mean and unit length. */
function patchAt(image: GreyImage, u: number, v: number): number[] {
  const greys: number[] = [];
  for (let y = -9; y <= 9; y += 3)
    for (let x = -9; x <= 9; x += 3) greys.push(smoothed(image, indexOf(image, u + x, v + y), 1));
  const level = mean(greys);
  const length = Math.sqrt(sum(greys.map((grey) => (grey - level) ** 2))) || 1;
  return greys.map((grey) => (grey - level) / length);
}

export interface ImagedView {
  image: GreyImage;
  observations: ViewObservations;
}

export function viewsAlike(a: ImagedView, b: ImagedView): boolean {
  const { offset, leastShare, fewestLandmarks } = IMAGE_FIT.twoViews;
  const margin = 11 + offset;
  const inB = new Map(b.observations.points.map(({ landmark, pixel }) => [landmark, pixel]));
  const shared = a.observations.points.filter(({ landmark, pixel }) => {
    const other = inB.get(landmark);
    // A landmark that keeps its pixel would agree in any two images from a rig at rest.
    const hasMoved = other && pixelsBetween(pixel, other) > 2 * offset;
    return hasMoved && isInside(a.image, pixel, margin) && isInside(b.image, other, margin);
  });
  if (shared.length < fewestLandmarks) return false;
  const sample = evenSample(shared, 3 * fewestLandmarks);
  const agreeing = sample.filter(({ landmark, pixel }) => {
    const [patch, [u, v]] = [patchAt(a.image, ...pixel), inB.get(landmark)!];
    const likeness = (x: number, y: number): number =>
      sum(patchAt(b.image, u + offset * x, v + offset * y).map((grey, at) => grey * patch[at]));
    const own = likeness(0, 0);
    return AROUND.every(([x, y]) => own > likeness(x, y));
  });
  return agreeing.length >= leastShare * sample.length;
}
