// Comparing a frame's estimates: whether two are one place, and which is the best.
import type { Pose } from '../../geometry/pose.js';
import { angleBetween } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import { median } from '../../numeric/statistics.js';
import { lost, support, type FoundEstimate, type FrameEstimate } from '../frame.js';
import { LOCALIZATION } from './options.js';

/** The median distance to the estimate's landmarks. */
export function depthOf({ worldFromRig, matches: { points, lines } }: FoundEstimate): number {
  const ranges = new Float64Array(points.length + lines.length);
  points.forEach(({ point }, at) => (ranges[at] = distance(point, worldFromRig.translation)));
  lines.forEach(({ start }, at) => (ranges[points.length + at] = distance(start, worldFromRig.translation)));
  return median(ranges);
}

/** The root of the position's total variance. */
export const deviationOf = ({ covariance }: FoundEstimate): number =>
  Math.sqrt(covariance[0] + covariance[7] + covariance[14]);

/** The same as a share of the scene's depth: the angle by which the landmarks may be misplaced. */
export const relativeDeviation = (estimate: FoundEstimate): number => deviationOf(estimate) / depthOf(estimate);

/** Whether a pose shows the estimate's landmarks within about a degree of where the estimate does. */
export function isSamePlace(estimate: FoundEstimate, other: Pose, tolerance?: number): boolean {
  return isNear(estimate.worldFromRig, other, depthOf(estimate), tolerance);
}

/** Whether two poses show a scene at this depth within an angle of each other. */
export function isNear(a: Pose, b: Pose, depth: number, tolerance: number = LOCALIZATION.samePlace): boolean {
  return (
    distance(a.translation, b.translation) < tolerance * depth &&
    angleBetween(a.quaternionWxyz, b.quaternionWxyz) < tolerance
  );
}

/** Whether a pose is at its prediction's place, for a scene at this depth, and has at most swayed from it. */
export function isAsPredicted(pose: Pose, prediction: Pose, depth: number): boolean {
  return (
    distance(pose.translation, prediction.translation) < LOCALIZATION.samePlace * depth &&
    angleBetween(pose.quaternionWxyz, prediction.quaternionWxyz) < LOCALIZATION.sway
  );
}

/** The best supported of several estimates, unless another place fits about as well. */
export function bestEstimate(estimates: readonly FrameEstimate[]): FrameEstimate {
  const [best, ...others] = estimates.filter((estimate) => estimate.found).sort((a, b) => support(b) - support(a));
  if (!best) return estimates[estimates.length - 1];
  const rival = others.find(
    (other) => support(other) > LOCALIZATION.rivalShare * support(best) && !isSamePlace(best, other.worldFromRig),
  );
  if (!rival) return best;
  return lost('ambiguous', `two places fit, with ${support(best)} and ${support(rival)} inliers`, best.matches);
}
