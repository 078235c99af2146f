import { preintegrate } from '../../adjust/factors/preintegration.js';
import { STANDARD_GRAVITY } from '../../geometry/imu.js';
import { motionThrough, type Motion, type TimedPose } from '../../geometry/motion.js';
import { compose, invert, scalePose } from '../../geometry/pose.js';
import { conjugate, multiplyQuaternions, rotate } from '../../geometry/rotation.js';
import { add, addScaled, scale } from '../../geometry/vector.js';
import { covers, type InertialModel } from './chain.js';
import { INERTIAL } from './options.js';
import type { FusedPose } from './smoother.js';

/** Chebyshev's nodes for a quartic, as shares of its reach. The frame itself is the middle one. */
const NODES = [-0.95, -0.59, 0.59, 0.95];
/** In seconds: a few samples. */
const LEAST_REACH = 0.01;

/** A frame's motion as the IMU measured it, from the first to the last of `delays`. None beyond the samples. */
export function measuredMotion(
  model: InertialModel,
  { worldFromRig, inertial }: FusedPose,
  time: number,
  delays: readonly number[],
): Motion | undefined {
  const { samples, timeOffset, unitsPerMetre: units } = model;
  const reach = Math.max(LEAST_REACH, ...delays.map(Math.abs));
  if (!covers(model, time - reach) || !covers(model, time + reach)) return undefined;
  const rigFromImu = scalePose(model.rigFromImu, units);
  const { quaternionWxyz: attitude, translation: place } = compose(worldFromRig, rigFromImu);
  const gravity = rotate(model.worldFromLevel, [0, 0, -STANDARD_GRAVITY * units]);
  const bias = [...inertial.gyroscopeBias, ...inertial.accelerometerBias];
  const nodes = NODES.map((share): TimedPose => {
    const delay = time + share * reach - time;
    const sum = preintegrate(samples, time + Math.min(delay, 0), time + Math.max(delay, 0), bias, timeOffset);
    const quaternionWxyz = multiplyQuaternions(attitude, delay > 0 ? sum.rotation : conjugate(sum.rotation));
    // A sum that ends at the frame is in the earlier axes, and starts from the earlier velocity.
    const forced =
      delay > 0
        ? rotate(attitude, sum.position)
        : rotate(quaternionWxyz, addScaled(scale(sum.position, -1), sum.velocity, -delay));
    const coasted = addScaled(scale(inertial.velocity, delay), gravity, delay ** 2 / 2);
    const translation = add(place, addScaled(coasted, forced, units));
    return { time: time + delay, worldFromRig: compose({ quaternionWxyz, translation }, invert(rigFromImu)) };
  });
  const frame = { time, worldFromRig };
  const [speed, rate] = INERTIAL.motionDeviations;
  return { ...motionThrough([frame, ...nodes], frame)!, deviations: [speed * units, rate] };
}
