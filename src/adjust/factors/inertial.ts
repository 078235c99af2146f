/** What an IMU says of two frames: their poses and velocities must differ as its preintegrated samples do. */
import { STANDARD_GRAVITY } from '../../geometry/imu.js';
import type { Pose } from '../../geometry/pose.js';
import {
  conjugate,
  multiplyQuaternions,
  normalizeQuaternion,
  quaternionFromRotationVector,
  rotate,
  rotationStepBetween,
  stepRotation,
  type Quaternion,
} from '../../geometry/rotation.js';
import { add, addScaled, AXES, cross, scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import { factorCholesky, solveLower } from '../../numeric/cholesky.js';
import { isFree, type Block, type Factor, type Row } from '../blocks.js';
import type { Preintegration } from './preintegration.js';
import { logarithmJacobian } from './priors.js';

type Vector = Block<readonly number[]>;

/** The unknowns that all of an IMU's factors share. */
export interface ImuBlocks {
  /** rigFromImu, in metres. */
  mount: Block<Pose>;
  /** An IMU time plus this is a frame time. */
  timeOffset: Vector;
  /** See `levelBlock`. */
  level: Block<Quaternion>;
  /** The world's units for a metre. */
  scale: Vector;
}

/** A frame's unknowns. */
export interface StateBlocks {
  pose: Block<Pose>;
  /** The IMU's own, in m/s along the world's axes. */
  velocity: Vector;
  /** The gyroscope's, then the accelerometer's. */
  bias: Vector;
}

/** worldFromLevel, where the level frame has z up. It tilts about that frame's x and y. */
export const levelBlock = (value: Quaternion, isTiltFree = true): Block<Quaternion> => ({
  value,
  free: [isTiltFree, isTiltFree],
  moved: (from, step) =>
    normalizeQuaternion(multiplyQuaternions(from, quaternionFromRotationVector([step[0], step[1], 0]))),
});

const ZERO: Vec3 = [0, 0, 0];

class LazyRow implements Row {
  private derivatives: number[][] | undefined;

  constructor(
    readonly residual: number,
    private readonly row: number,
    private readonly columns: () => Float64Array[][],
  ) {}

  get jacobians(): number[][] {
    return (this.derivatives ??= this.columns().map((own) => own.map((values) => values[this.row])));
  }
}

/** Nine rows. The sum follows the first frame's bias and the time offset to first order. */
export function inertialFactor(imu: ImuBlocks, from: StateBlocks, to: StateBlocks, sum: Preintegration): Factor {
  const { seconds, byParameters } = sum;
  const root = sum.covariance.slice();
  if (!factorCholesky(root, 9)) throw new RangeError("An IMU's noise must be above zero.");
  const whitened = (rotation: Vec3, velocity: Vec3, position: Vec3): Float64Array => {
    const vector = new Float64Array(9);
    for (let k = 0; k < 3; k++) [vector[k], vector[3 + k], vector[6 + k]] = [rotation[k], velocity[k], position[k]];
    solveLower(root, 9, vector);
    return vector;
  };
  const { mount, timeOffset, level } = imu;
  const blocks = [from.pose, to.pose, from.velocity, to.velocity, from.bias, timeOffset, mount, level, imu.scale];
  return {
    blocks,
    rows() {
      const change = new Float64Array(9);
      [...from.bias.value, ...timeOffset.value].forEach((value, at) => {
        for (let k = 0; k < 9; k++) change[k] += byParameters[at][k] * (value - sum.parameters[at]);
      });
      const [a, b, metres] = [from.pose.value, to.pose.value, 1 / imu.scale.value[0]];
      const [first, second] = [a, b].map((pose) =>
        multiplyQuaternions(pose.quaternionWxyz, mount.value.quaternionWxyz),
      );
      const [leverA, leverB] = [a, b].map((pose) => rotate(pose.quaternionWxyz, mount.value.translation));
      const back = conjugate(first);
      const local = (vector: Vec3): Vec3 => rotate(back, vector);
      const gravity = rotate(level.value, [0, 0, -STANDARD_GRAVITY]);
      const [start, way] = [vec3At(from.velocity.value, 0), subtract(b.translation, a.translation)];
      const gained = addScaled(subtract(vec3At(to.velocity.value, 0), start), gravity, -seconds);
      const coasted = addScaled(scale(start, seconds), gravity, seconds ** 2 / 2);
      const moved = subtract(addScaled(subtract(leverB, leverA), way, metres), coasted);
      const turn = vec3At(change, 0);
      const error = rotationStepBetween(stepRotation(sum.rotation, turn), multiplyQuaternions(back, second));
      const residuals = whitened(
        error,
        subtract(local(gained), add(sum.velocity, vec3At(change, 1))),
        subtract(local(moved), add(sum.position, vec3At(change, 2))),
      );

      /** For a rotation of each IMU pose, and changes of `gained` and `moved`, all in the world's axes. */
      const column = (turnA: Vec3, turnB: Vec3, byGained: Vec3, byMoved: Vec3): Float64Array =>
        whitened(
          logarithmJacobian(error, local(subtract(turnB, turnA))),
          local(add(byGained, cross(gained, turnA))),
          local(add(byMoved, cross(moved, turnA))),
        );
      const shift = (byMoved: Vec3): Float64Array => whitened(ZERO, ZERO, local(byMoved));
      const ofParameter = (derivatives: Float64Array): Float64Array => {
        const own = scale(vec3At(derivatives, 0), -1);
        const rotation = logarithmJacobian(scale(error, -1), addScaled(own, cross(turn, own), 1 / 2));
        return whitened(rotation, scale(vec3At(derivatives, 1), -1), scale(vec3At(derivatives, 2), -1));
      };
      const inWorld = (axis: Vec3): Vec3[] => [a, b].map((pose) => rotate(pose.quaternionWxyz, axis));
      const derive = (): Float64Array[][] =>
        [
          () => [
            ...AXES.map((axis) => shift(scale(axis, -metres))),
            ...AXES.map((axis) => column(axis, ZERO, ZERO, cross(leverA, axis))),
          ],
          () => [
            ...AXES.map((axis) => shift(scale(axis, metres))),
            ...AXES.map((axis) => column(ZERO, axis, ZERO, cross(axis, leverB))),
          ],
          () => AXES.map((axis) => column(ZERO, ZERO, scale(axis, -1), scale(axis, -seconds))),
          () => AXES.map((axis) => column(ZERO, ZERO, axis, ZERO)),
          () => byParameters.slice(0, 6).map(ofParameter),
          () => [ofParameter(byParameters[6])],
          () => [
            ...AXES.map(inWorld).map(([atA, atB]) => shift(subtract(atB, atA))),
            ...AXES.map(inWorld).map(([atA, atB]) => column(atA, atB, ZERO, ZERO)),
          ],
          () =>
            AXES.slice(0, 2).map((axis) => {
              const lift = cross(gravity, rotate(level.value, axis));
              return column(ZERO, ZERO, scale(lift, seconds), scale(lift, seconds ** 2 / 2));
            }),
          () => [shift(scale(way, -metres * metres))],
        ].map((columnsOf, at) => (isFree(blocks[at]) ? columnsOf() : []));
      // Most calls only want the cost.
      let columns: Float64Array[][] | undefined;
      return Array.from(residuals, (residual, row) => new LazyRow(residual, row, () => (columns ??= derive())));
    },
  };
}

/** A random walk: each unknown of `to` lies within its deviation of the same one of `from`. */
export function walkFactor(from: Vector, to: Vector, deviations: readonly number[]): Factor {
  const jacobians = deviations.map((deviation, own) =>
    [-1, 1].map((sign) => deviations.map((_, k) => (k === own ? sign / deviation : 0))),
  );
  return {
    blocks: [from, to],
    rows: () =>
      deviations.map((each, k) => ({ residual: (to.value[k] - from.value[k]) / each, jacobians: jacobians[k] })),
  };
}
