/**
 * Matches between two cameras that do not expose together. Each is followed into the second camera's last and next
 * image, and can then be held against the rig at any delay and readout (`RayMotion` in image-pair.ts).
 */

import type { Pose } from '../../../geometry/pose.js';
import type { RigCamera } from '../../../geometry/rig.js';
import { angleBetween } from '../../../geometry/rotation.js';
import { addScaled, scale, subtract, type Vec3 } from '../../../geometry/vector.js';
import { sum } from '../../../numeric/statistics.js';
import type { ObservedImage } from '../../association/observed-image.js';
import type { Frame } from '../../frame.js';
import { imageOf, pairKeypoints } from '../watch/keypoint-pairs.js';
import {
  rayPairs,
  refit,
  typicalError,
  type Freedom,
  type PairGeometry,
  type PixelPair,
  type TimedRayPair,
} from './image-pair.js';
import { RIG_CHECK } from './options.js';

const { matching: MATCHING, fit: FIT, epipolar: EPIPOLAR, delay: DELAY, smallRotation } = RIG_CHECK;

export interface StampedImage {
  image: ObservedImage;
  /** Seconds, on its camera's clock. */
  stamp: number;
}

/** A camera's image between its last and its next, where there are such. */
export type ImageInTime = readonly [
  before: StampedImage | undefined,
  own: StampedImage,
  after: StampedImage | undefined,
];

export function stampedImage(frame: Frame | undefined, camera: number): StampedImage | undefined {
  const image = imageOf(frame, camera);
  return image && { image, stamp: frame!.time + (frame!.offsets?.[camera] ?? 0) };
}

/** By how many seconds after its frame's time an image was taken, but for the first camera's shift. */
export const statedDelay = ({ offsets }: Frame, camera: number, { timeShift = 0 }: RigCamera): number =>
  (offsets?.[camera] ?? 0) + timeShift;

/**
 * The matches that are found again in b's last or next image, with their motion; none if they are too few to tell
 * anything. `delay` is the seconds by which b's image is said to be later than a's.
 */
export function timedRays(
  pairs: readonly PixelPair[],
  [a, b]: readonly [RigCamera, RigCamera],
  [before, own, after]: ImageInTime,
  delay: number,
): TimedRayPair[] {
  const targets = pairs.map(({ target }) => target);
  const sides = [before, after].flatMap((other, side) => {
    const seconds = other ? other.stamp - own.stamp : 0;
    if (!other || pairs.length === 0 || Math.sign(seconds) !== 2 * side - 1) return [];
    const found = pairKeypoints(own.image, targets, other.image);
    return { seconds, rays: new Map(found.map(({ keypoint, b: pixel }) => [keypoint, other.image.lens.rayOf(pixel)])) };
  });
  const step = Math.min(...sides.map(({ seconds }) => Math.abs(seconds)));
  const timed = pairs.flatMap((pair) =>
    rayPairs([pair], a, b).flatMap((rays) => {
      const [first, second] = sides.flatMap(({ seconds, rays: found }) => {
        const ray = found.get(pair.target);
        return ray ? { t: seconds / step, slope: scale(subtract(ray, rays.rayB), step / seconds) } : [];
      });
      if (!first) return [];
      // Newton's divided differences give the parabola through the three rays.
      const curvature: Vec3 = second ? scale(subtract(second.slope, first.slope), 1 / (second.t - first.t)) : [0, 0, 0];
      const [rowA, rowB] = [pair.a[1] / a.height - 0.5, pair.b[1] / b.height - 0.5];
      const seconds = delay + (b.readout ?? 0) * rowB - (a.readout ?? 0) * rowA;
      const unsteadiness = second ? DELAY.unsteadiness.parabola : DELAY.unsteadiness.line;
      const velocity = addScaled(first.slope, curvature, -first.t);
      return { ...rays, motion: { velocity, curvature, delay: seconds / step, rows: rowB - rowA, unsteadiness } };
    }),
  );
  return timed.length < MATCHING.fewestMatches ? [] : timed;
}

export const withoutMotion = (rays: readonly TimedRayPair[]): TimedRayPair[] =>
  rays.map((ray) => ({ ...ray, motion: undefined }));

/** Whether the rig moves enough that these matches would not fit if b were a frame later. */
export const showsTiming = (rays: readonly TimedRayPair[], geometry: PairGeometry): boolean =>
  typicalError(rays, { ...geometry, delay: (geometry.delay ?? 0) + 1 }) >
  EPIPOLAR.refutingRatio * Math.max(typicalError(rays, geometry), EPIPOLAR.soundError / 2);

/** A fault in half of the frames does not move it. NaN for no values. */
export const lowerMedian = (values: readonly number[]): number =>
  values.toSorted((p, q) => p - q)[(values.length - 1) >> 1] ?? NaN;

/** The geometry with the delay and readout that fit these matches, if that delay is within `slack` of its own. */
export function retimed(rays: readonly TimedRayPair[], geometry: PairGeometry, slack: number): PairGeometry {
  const fitted = refit(rays, geometry, { mount: false, timing: true });
  return Math.abs(fitted.delay - (geometry.delay ?? 0)) <= slack ? fitted : geometry;
}

export const scoreOf = (errors: readonly number[]): number =>
  sum(errors.map((error) => 1 / (1 + (error / EPIPOLAR.soundError) ** 2)));

export interface UsualGeometry {
  geometry: PairGeometry;
  /** Each frame's typical error under it. */
  errors: number[];
  /** The frames that fit, counted softly. */
  score: number;
}

/**
 * What most of these frames' matches fit, with as little changed as will do: the stated geometry, or that with a
 * constant delay of up to `mostDelay` steps, a constant small error of mount and lens, or both.
 */
export function usualGeometry(
  frames: readonly (readonly TimedRayPair[])[],
  stated: Pose,
  mostDelay: number = DELAY.most,
): UsualGeometry {
  const under = (geometry: PairGeometry): UsualGeometry => {
    const errors = frames.map((rays) => typicalError(rays, geometry));
    return { geometry, errors, score: scoreOf(errors) };
  };
  const freedoms: Freedom[] = [{ mount: false, timing: true }, { mount: true }, { mount: true, timing: true }];
  const asStated = under(stated);
  let best = asStated;
  for (const freedom of freedoms) {
    if (best.errors.every((error) => error < EPIPOLAR.soundError / 2)) break;
    const fitted = under(refit(frames.flat(), stated, freedom));
    const { quaternionWxyz, delay = 0 } = fitted.geometry;
    const isSmall = angleBetween(quaternionWxyz, stated.quaternionWxyz) < smallRotation && Math.abs(delay) <= mostDelay;
    // What fits only some frames has followed a slip, or a camera that shakes.
    const least = freedom.timing ? 0 : Math.min(...fitted.errors);
    const isConstant = lowerMedian(fitted.errors) < Math.max(EPIPOLAR.roughError, EPIPOLAR.refutingRatio * least);
    // Nor has a pair a delay if one frame fits only without it.
    const isRefuted = (error: number, at: number): boolean =>
      error > Math.max(EPIPOLAR.soundError, EPIPOLAR.refutingRatio * asStated.errors[at]) &&
      asStated.errors[at] < EPIPOLAR.soundError;
    if (freedom.timing && fitted.errors.some(isRefuted)) continue;
    if (isSmall && isConstant && FIT.goodShare * fitted.score > best.score) best = fitted;
  }
  return best;
}
