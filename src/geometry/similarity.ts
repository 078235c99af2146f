import { compose, mapCovariance, scalePose, transformPoint, type Pose } from './pose.js';
import { conjugate, rotate } from './rotation.js';
import { multiplySymmetric, type Symmetric3 } from './symmetric3.js';
import { AXES, scale, vec3At, type Vec3 } from './vector.js';

/** Scales first, then moves. */
export interface Similarity {
  scale: number;
  motion: Pose;
}

export const movePoint = ({ scale: factor, motion }: Similarity, point: Vec3): Vec3 =>
  transformPoint(motion, scale(point, factor));

/** The pose of the same body in the new world. Its own lengths are scaled too. */
export const movePose = ({ scale: factor, motion }: Similarity, worldFromBody: Pose): Pose =>
  compose(motion, scalePose(worldFromBody, factor));

/** s² R C Rᵀ, for a point. */
export function movePointCovariance(
  { scale: factor, motion: { quaternionWxyz } }: Similarity,
  covariance: Symmetric3,
): Symmetric3 {
  const [x, y, z] = AXES.map((axis) =>
    scale(rotate(quaternionWxyz, multiplySymmetric(covariance, rotate(conjugate(quaternionWxyz), axis))), factor ** 2),
  );
  return [x[0], x[1], x[2], y[1], y[2], z[2]];
}

/** The same for a pose step. */
export const movePoseCovariance = (
  { scale: factor, motion: { quaternionWxyz } }: Similarity,
  covariance: readonly number[],
): number[] =>
  mapCovariance(covariance, (step) => [
    ...scale(rotate(quaternionWxyz, vec3At(step, 0)), factor),
    ...rotate(quaternionWxyz, vec3At(step, 1)),
  ]);
