/** What is known of blocks beforehand, and the gauge. */
import { stepBetween, type Pose } from '../../geometry/pose.js';
import {
  addScaled,
  AXES,
  cross,
  distance,
  dot,
  normalize,
  scale,
  subtract,
  vec3At,
  type Vec3,
} from '../../geometry/vector.js';
import { factorCholesky, solveLower } from '../../numeric/cholesky.js';
import type { Block, Factor } from '../blocks.js';

/** Each unknown lies within its deviation of `mean`. An infinite deviation says nothing. */
export function vectorPrior(
  block: Block<readonly number[]>,
  mean: readonly number[],
  deviations: readonly number[],
): Factor {
  const jacobians = mean.map((_, own) => [mean.map((_, k) => (k === own ? 1 / deviations[k] : 0))]);
  return {
    blocks: [block],
    rows: () => mean.map((x, k) => ({ residual: (block.value[k] - x) / deviations[k], jacobians: jacobians[k] })),
  };
}

/** How a rotation vector changes with a further rotation about `axis`, to third order in its angle. */
export function logarithmJacobian(rotation: Vec3, axis: Vec3): Vec3 {
  const once = cross(rotation, axis);
  return addScaled(addScaled(axis, once, -1 / 2), cross(rotation, once), 1 / 12);
}

/** The covariance of a pose step with independent errors. */
export const poseCovariance = (position: number, rotation: number): number[] =>
  Array.from({ length: 36 }, (_, at) => (at % 7 ? 0 : (at < 21 ? position : rotation) ** 2));

/** The covariance is that of the pose step, as in a frame's result. */
export function posePrior(block: Block<Pose>, mean: Pose, covariance: readonly number[]): Factor {
  const factor = Float64Array.from(covariance);
  if (!factorCholesky(factor, 6)) throw new RangeError("A pose prior's covariance must be positive definite.");
  const whitened = (step: readonly number[]): Float64Array => {
    const vector = Float64Array.from(step);
    solveLower(factor, 6, vector);
    return vector;
  };
  return {
    blocks: [block],
    rows() {
      const error = stepBetween(mean, block.value);
      const columns = [
        ...AXES.map((axis) => whitened([...axis, 0, 0, 0])),
        ...AXES.map((axis) => whitened([0, 0, 0, ...logarithmJacobian(vec3At(error, 1), axis)])),
      ];
      return Array.from(whitened(error), (residual, i) => ({
        residual,
        jacobians: [columns.map((column) => column[i])],
      }));
    },
  };
}

/** As a share of the length: far below what images resolve, and far above rounding. */
const GAUGE_DEVIATION = 1e-6;

/** The gauge of scale: the farthest of `poses` keeps its distance from `origin`. None where they all lie there. */
export function sizeGauge(origin: Block<Pose>, poses: readonly Block<Pose>[]): Factor[] {
  const rangeOf = ({ value }: Block<Pose>): number => distance(value.translation, origin.value.translation);
  const farthest = poses.reduce((best, pose) => (rangeOf(pose) > rangeOf(best) ? pose : best), origin);
  if (farthest === origin) return [];
  const offset = (): Vec3 => subtract(farthest.value.translation, origin.value.translation);
  const gradient = scale(normalize(offset()), 1 / (GAUGE_DEVIATION * rangeOf(farthest)));
  const [start, jacobians] = [dot(gradient, offset()), [gradient, scale(gradient, -1)]];
  return [{ blocks: [farthest, origin], rows: () => [{ residual: dot(gradient, offset()) - start, jacobians }] }];
}
