// Simulated motions with an IMU's samples and noisy poses, and no images.
import { poseCovariance } from '../../src/adjust/factors/priors.js';
import { scalePose, stepPose } from '../../src/geometry/pose.js';
import { quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { Random } from '../../src/numeric/random.js';
import { carriedBy, IMU_MOUNT, sampleImu } from '../../src/simulate/imu.js';

const { sin, cos } = Math;

export const waved = (t) => ({
  translation: [0.5 * t + 0.3 * sin(1.7 * t), 0.4 * sin(2.3 * t + 1), 0.2 * sin(3.1 * t)],
  quaternionWxyz: quaternionFromRotationVector([
    1 + 0.2 * sin(2.9 * t),
    0.25 * sin(1.9 * t + 2),
    0.3 * sin(1.3 * t + 0.1 * t * t),
  ]),
});
export const steady = (t) => ({ translation: [8 * t, 0, 0], quaternionWxyz: [1, 0, 0, 0] });
/** On level ground, so that it turns about z alone. */
export const driven = (t) => ({
  translation: [5 * t + sin(0.9 * t), 2 * sin(0.8 * t), 0],
  quaternionWxyz: quaternionFromRotationVector([0, 0, 0.3 * cos(0.8 * t) + 0.05 * sin(2.1 * t)]),
});

export function samplesOf(motion, seconds, { noiseScale = 1, seed = 1 } = {}) {
  const samples = sampleImu(
    carriedBy(motion, IMU_MOUNT),
    -0.5,
    seconds + 0.5,
    { rate: 200, noiseScale, offset: 0 },
    seed,
  );
  return {
    times: Float64Array.from(samples, ({ time }) => time),
    gyroscope: Float64Array.from(samples.flatMap(({ gyroscope }) => gyroscope)),
    accelerometer: Float64Array.from(samples.flatMap(({ accelerometer }) => accelerometer)),
    noise: { gyroscope: 2e-4, accelerometer: 2e-3, gyroscopeWalk: 2e-5, accelerometerWalk: 2e-3 },
  };
}

/** At 20 Hz, each good to 3 mm and 0.03°, in a world with `units` to the metre. */
export function framesOf(motion, seconds, { units = 1, isBlack = () => false } = {}) {
  const [random, position, rotation] = [new Random(3), 0.003 * units, 5e-4];
  return Array.from({ length: 20 * seconds }, (_, at) => {
    const time = at / 20;
    const error = [0, 1, 2, 3, 4, 5].map((k) => random.normal() * (k < 3 ? position : rotation));
    const worldFromRig = stepPose(scalePose(motion(time), units), error);
    return { time, seen: isBlack(time) ? undefined : { worldFromRig, covariance: poseCovariance(position, rotation) } };
  });
}
