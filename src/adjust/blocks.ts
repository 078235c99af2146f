import { stepPose, type Pose } from '../geometry/pose.js';

/** Up to six unknowns that move together, each of them free or held. An adjustment replaces `value`, and never changes it. */
export interface Block<Value = unknown> {
  value: Value;
  /** By unknown. Its length is the block's size. */
  free: readonly boolean[];
  /** The value after a step of the unknowns. */
  moved(value: Value, step: ArrayLike<number>): Value;
}

/** A residual in units of its deviation, with its derivatives by the unknowns of each of its factor's blocks. */
export interface Row {
  residual: number;
  /** A list may stop early: the rest are 0. */
  jacobians: readonly (readonly number[])[];
}

/** Evidence on some blocks, besides the images. */
export interface Factor {
  blocks: readonly Block[];
  /** At the blocks' present values. */
  rows(): Row[];
  /** Of Cauchy's loss on the rows' joint length. Without it they count in full. */
  lossScale?: number;
}

const movedVector = (value: readonly number[], step: ArrayLike<number>): number[] => value.map((x, k) => x + step[k]);

export const vectorBlock = (value: readonly number[], isFree = true): Block<readonly number[]> => ({
  value,
  free: value.map(() => isFree),
  moved: movedVector,
});

/** Its unknowns are the step of geometry/pose.ts. */
export const poseBlock = (value: Pose, isFree = true): Block<Pose> => ({
  value,
  free: new Array<boolean>(6).fill(isFree),
  moved: stepPose,
});

export const isFree = ({ free }: Block): boolean => free.includes(true);
