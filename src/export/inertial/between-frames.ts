/**
 * The IMU's path between two frames. Its samples are integrated from the first frame's state, and what is then missed
 * of the second's is spread over the interval: evenly for the rotation, and as the cubic of least acceleration for the
 * position. Gravity adds a parabola, which that cubic holds exactly, so its direction need not be known.
 */
import type { ImuSamples, InertialState } from '../../geometry/imu.js';
import type { Pose } from '../../geometry/pose.js';
import {
  multiplyQuaternions,
  quaternionFromRotationVector,
  rotate,
  rotationStepBetween,
  stepRotation,
} from '../../geometry/rotation.js';
import { add, addScaled, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { firstNotBelow } from '../../numeric/sorted.js';
import { readingAt } from '../../numeric/time-series.js';

/** In metres, and on the IMU's clock. */
export interface ImuState extends InertialState {
  time: number;
  worldFromImu: Pose;
}

export interface Stretch {
  /** At each sample from the first state's time to before the second's. */
  poses: { time: number; worldFromImu: Pose }[];
  /** The change of velocity that the accelerometer did not feel: gravity times the duration. */
  unfelt: Vec3;
}

export function integrateBetween(samples: ImuSamples, from: ImuState, to: ImuState): Stretch {
  const own = samples.times.subarray(firstNotBelow(samples.times, from.time), firstNotBelow(samples.times, to.time));
  const [times, duration] = [[from.time, ...own, to.time], to.time - from.time];
  const shares = times.map((time) => (time - from.time) / duration);
  const unbiased = (sensor: 'gyroscope' | 'accelerometer'): Vec3[] => {
    const [first, last] = [from[`${sensor}Bias`], to[`${sensor}Bias`]];
    return times.map((time, at) =>
      subtract(readingAt(samples.times, samples[sensor], time), addScaled(first, subtract(last, first), shares[at])),
    );
  };
  const [rates, forces] = [unbiased('gyroscope'), unbiased('accelerometer')];

  const integrated = [from.worldFromImu.quaternionWxyz];
  for (let at = 1; at < times.length; at++) {
    const turn = scale(add(rates[at - 1], rates[at]), (times[at] - times[at - 1]) / 2);
    integrated.push(multiplyQuaternions(integrated[at - 1], quaternionFromRotationVector(turn)));
  }
  const unturned = rotationStepBetween(integrated.at(-1)!, to.worldFromImu.quaternionWxyz);
  const rotations = integrated.map((rotation, at) => stepRotation(rotation, scale(unturned, shares[at])));

  const felt = forces.map((force, at) => rotate(rotations[at], force));
  const positions = [from.worldFromImu.translation];
  let { velocity } = from;
  for (let at = 1; at < times.length; at++) {
    const step = times[at] - times[at - 1];
    const gained = scale(add(felt[at - 1], felt[at]), step / 2);
    positions.push(addScaled(positions[at - 1], addScaled(velocity, gained, 1 / 2), step));
    velocity = add(velocity, gained);
  }
  const [unmoved, unfelt] = [subtract(to.worldFromImu.translation, positions.at(-1)!), subtract(to.velocity, velocity)];
  const poses = Array.from(own, (time, sample) => {
    const s = shares[sample + 1];
    const moved = addScaled(positions[sample + 1], unmoved, s * s * (3 - 2 * s));
    const translation = addScaled(moved, unfelt, duration * s * s * (s - 1));
    return { time, worldFromImu: { quaternionWxyz: rotations[sample + 1], translation } };
  });
  return { poses, unfelt };
}
