/** Graphs whose nodes each carry their surroundings by a similarity: loops, and a path that is bent onto its fixes. */
import type { Pose } from '../../geometry/pose.js';
import { multiplyQuaternions, rotate, rotationStepBetween } from '../../geometry/rotation.js';
import { AXES, cross, dot, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { poseBlock, vectorBlock, type Block, type Factor } from '../blocks.js';
import { logarithmJacobian } from './priors.js';

/** Takes x, in its own frame and units, to t + s R x. */
export interface SimilarityNode {
  pose: Block<Pose>;
  logScale: Block<readonly number[]>;
}

export const similarityNode = (pose: Pose, factor: number, isFree = true): SimilarityNode => ({
  pose: poseBlock(pose, isFree),
  logScale: vectorBlock([Math.log(factor)], isFree),
});

export const scaleOf = ({ logScale }: SimilarityNode): number => Math.exp(logScale.value[0]);

/** s R x. */
export const armOf = (node: SimilarityNode, local: Vec3): Vec3 =>
  scale(rotate(node.pose.value.quaternionWxyz, local), scaleOf(node));

/**
 * b lies at `aFromB` = (Z, z), in a's own units, as is the deviation of its position. So no shrinking lowers the residuals
 *
 *     (t_b − t_a) / s_a − R_a z        and        log(R_b (R_a Z)ᵀ)
 */
export function relativePose(
  a: SimilarityNode,
  b: SimilarityNode,
  aFromB: Pose,
  deviations: { position: number; rotation: number },
): Factor {
  return {
    blocks: [a.pose, b.pose, a.logScale],
    rows() {
      const [from, to, perLength] = [a.pose.value, b.pose.value, 1 / (scaleOf(a) * deviations.position)];
      const apart = scale(subtract(to.translation, from.translation), perLength);
      const lever = scale(rotate(from.quaternionWxyz, aFromB.translation), 1 / deviations.position);
      const turned = rotationStepBetween(
        multiplyQuaternions(from.quaternionWxyz, aFromB.quaternionWxyz),
        to.quaternionWxyz,
      );
      // The Jacobian of the logarithm at −φ is the transpose of that at φ.
      const byTurn = (rotation: Vec3, axis: Vec3, sign: number): number[] => [
        ...[0, 0, 0],
        ...scale(logarithmJacobian(rotation, axis), sign / deviations.rotation),
      ];
      return [
        ...AXES.map((axis, k) => ({
          residual: apart[k] - lever[k],
          jacobians: [[...scale(axis, -perLength), ...cross(axis, lever)], scale(axis, perLength), [-apart[k]]],
        })),
        ...AXES.map((axis, k) => ({
          residual: turned[k] / deviations.rotation,
          jacobians: [byTurn(turned, axis, -1), byTurn(scale(turned, -1), axis, 1), []],
        })),
      ];
    },
  };
}

/** b's scale is `ratio` times a's. The deviation is relative. */
export function scaleRatio(a: SimilarityNode, b: SimilarityNode, ratio: number, deviation: number): Factor {
  const jacobians = [[-1 / deviation], [1 / deviation]];
  return {
    blocks: [a.logScale, b.logScale],
    rows: () => [{ residual: (b.logScale.value[0] - a.logScale.value[0] - Math.log(ratio)) / deviation, jacobians }],
  };
}

/** The pose, as it is now, is turned by `angle` too far about `axis`. */
export function turnPrior(block: Block<Pose>, axis: Vec3, angle: number, deviation: number): Factor {
  const start = block.value.quaternionWxyz;
  return {
    blocks: [block],
    rows() {
      const turned = rotationStepBetween(start, block.value.quaternionWxyz);
      const byTurn = scale(logarithmJacobian(scale(turned, -1), axis), 1 / deviation);
      return [{ residual: (angle + dot(turned, axis)) / deviation, jacobians: [[0, 0, 0, ...byTurn]] }];
    },
  };
}
