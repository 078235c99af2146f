/** GPS fixes, and their errors that last. */
import { rotate } from '../../geometry/rotation.js';
import { add, addScaled, AXES, cross, scale, type Vec3 } from '../../geometry/vector.js';
import type { Block, Factor } from '../blocks.js';
import { armOf, type SimilarityNode } from './similarities.js';

export type VectorBlock = Block<readonly number[]>;

/** A fix, and where the path has its antenna: a blend of what one or two nodes make of the same place. */
export interface FixTerms {
  position: Vec3;
  /** `local` is the rig's place from the node's anchor, in the path's own units. */
  carriers: readonly { node: SimilarityNode; share: number; local: Vec3 }[];
  /** Along the path's own axes: the antenna's offset in metres, and the rig's velocity in the path's units. */
  lever: Vec3;
  velocity: Vec3;
  /** The seconds that the fix's time still lacks. */
  clock: VectorBlock;
  /** Errors that it shares with other fixes: along each axis, a block of three times a gain. */
  errors: readonly { block: VectorBlock; gains: Vec3 }[];
}

/** The antenna's place less the fix's, once that is rid of its shared errors. */
export function missOf({ position, carriers, lever, velocity, clock, errors }: FixTerms): Vec3 {
  let miss = scale(position, -1);
  for (const { node, share, local } of carriers) {
    const { translation, quaternionWxyz } = node.pose.value;
    const arm = add(armOf(node, addScaled(local, velocity, clock.value[0])), rotate(quaternionWxyz, lever));
    miss = addScaled(miss, add(translation, arm), share);
  }
  for (const { block, gains } of errors) miss = add(miss, timesEach(gains, block.value));
  return miss;
}

export const timesEach = (a: Vec3, b: readonly number[]): Vec3 => [a[0] * b[0], a[1] * b[1], a[2] * b[2]];

/** `deviations` are those of the fix's own noise. */
export function fixFactor(terms: FixTerms, deviations: Vec3): Factor {
  const { carriers, lever, velocity, clock, errors } = terms;
  return {
    blocks: [...carriers.flatMap(({ node }) => [node.pose, node.logScale]), clock, ...errors.map(({ block }) => block)],
    rows() {
      const miss = missOf(terms);
      let speed: Vec3 = [0, 0, 0];
      const arms = carriers.map(({ node, share, local }) => {
        const arm = armOf(node, addScaled(local, velocity, clock.value[0]));
        speed = addScaled(speed, armOf(node, velocity), share);
        return { share, arm, whole: add(arm, rotate(node.pose.value.quaternionWxyz, lever)) };
      });
      return AXES.map((axis, k) => {
        const weight = 1 / deviations[k];
        const jacobians: (readonly number[])[] = [];
        for (const { share, arm, whole } of arms) {
          const along = scale(axis, share * weight);
          jacobians.push([...along, ...cross(whole, along)], [share * weight * arm[k]]);
        }
        jacobians.push([weight * speed[k]]);
        for (const { gains } of errors) jacobians.push(scale(axis, weight * gains[k]));
        return { residual: weight * miss[k], jacobians };
      });
    },
  };
}

/** A step of a first-order Gauss-Markov process with these deviations, over which it keeps the share `kept` of its value. */
export function markovStep(before: VectorBlock, after: VectorBlock, kept: number, deviations: Vec3): Factor {
  const weights = deviations.map((deviation) => 1 / (deviation * Math.sqrt(1 - kept ** 2)));
  const jacobians = AXES.map((axis, k) => [scale(axis, -kept * weights[k]), scale(axis, weights[k])]);
  return {
    blocks: [before, after],
    rows: () =>
      weights.map((weight, k) => ({
        residual: weight * (after.value[k] - kept * before.value[k]),
        jacobians: jacobians[k],
      })),
  };
}
