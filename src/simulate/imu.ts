/** An IMU on the rig, with Kalibr's model of its errors: white noise, and a bias that walks at random. */
import { compose, type Pose } from '../geometry/pose.js';
import { conjugate, rotate, rotationStepBetween } from '../geometry/rotation.js';
import { add, addScaled, scale, subtract, type Vec3 } from '../geometry/vector.js';
import { mixSeeds, Random } from '../numeric/random.js';
import { nanosecondsAt } from './clocks.js';
import type { Motion } from './motion.js';

export interface ImuOptions {
  /** Samples a second. */
  rate: number;
  /** A factor on the noise and the biases; 0 for exact samples. */
  noiseScale: number;
  /** Seconds by which its clock is ahead of the cameras'. */
  offset: number;
}

export interface ImuSample {
  /** That of the `Motion`. */
  time: number;
  gyroscope: Vec3;
  accelerometer: Vec3;
  gyroscopeBias: Vec3;
  accelerometerBias: Vec3;
}

export const GRAVITY: Vec3 = [0, 0, -9.81];
/** rigFromImu where the rig has none: x ahead and z up, a little askew, and a few centimetres from the origin. */
export const IMU_MOUNT: Pose = {
  quaternionWxyz: [0.46, 0.5, -0.5, 0.5370288632839021],
  translation: [0.04, 0.03, -0.06],
};

/** A good MEMS unit, in SI units: densities for √Hz, and the deviation of the bias when it is switched on. */
const GYROSCOPE = { noise: 2e-4, walk: 2e-5, bias: 0.01 };
const ACCELEROMETER = { noise: 2e-3, walk: 2e-3, bias: 0.05 };
/** Seconds for central differences. Truncation and rounding both stay near 1e-5 m/s², far below any IMU's noise. */
const STEP = 2e-4;

export const velocityAt = (motion: Motion, time: number): Vec3 =>
  scale(subtract(motion(time + STEP).translation, motion(time - STEP).translation), 0.5 / STEP);

export const carriedBy =
  (motion: Motion, rigFromFrame: Pose): Motion =>
  (time) =>
    compose(motion(time), rigFromFrame);

/** The angular rate and the specific force, along the moving frame's own axes. */
function exactReading(motion: Motion, time: number): [rate: Vec3, force: Vec3] {
  const [before, now, after] = [time - STEP, time, time + STEP].map(motion);
  const rate = scale(rotationStepBetween(before.quaternionWxyz, after.quaternionWxyz), 0.5 / STEP);
  const bend = add(subtract(after.translation, now.translation), subtract(before.translation, now.translation));
  const force = subtract(scale(bend, 1 / STEP ** 2), GRAVITY);
  const imuFromWorld = conjugate(now.quaternionWxyz);
  return [rotate(imuFromWorld, rate), rotate(imuFromWorld, force)];
}

/** Samples that cover `from` to `to`, for the IMU's own motion. They fall between the frames, as a free-running IMU's do. */
export function sampleImu(
  motion: Motion,
  from: number,
  to: number,
  { rate, noiseScale }: ImuOptions,
  seed: number,
): ImuSample[] {
  const random = new Random(mixSeeds(seed, 11));
  const disturbed = (value: Vec3, deviation: number): Vec3 =>
    addScaled(value, [random.normal(), random.normal(), random.normal()], noiseScale * deviation);
  const start = from - random.next() / rate;
  const root = Math.sqrt(rate);
  let gyroscopeBias = disturbed([0, 0, 0], GYROSCOPE.bias);
  let accelerometerBias = disturbed([0, 0, 0], ACCELEROMETER.bias);
  return Array.from({ length: Math.ceil((to - start) * rate) + 1 }, (_, index) => {
    const time = start + index / rate;
    const [turning, force] = exactReading(motion, time);
    gyroscopeBias = disturbed(gyroscopeBias, GYROSCOPE.walk / root);
    accelerometerBias = disturbed(accelerometerBias, ACCELEROMETER.walk / root);
    const gyroscope = disturbed(add(turning, gyroscopeBias), GYROSCOPE.noise * root);
    const accelerometer = disturbed(add(force, accelerometerBias), ACCELEROMETER.noise * root);
    return { time, gyroscope, accelerometer, gyroscopeBias, accelerometerBias };
  });
}

/** EuRoC's layout. */
export function* formatImuCsv(samples: readonly ImuSample[], { offset }: ImuOptions): Generator<string> {
  const columns = (symbol: string, unit: string): string[] =>
    [...'xyz'].map((axis) => `${symbol}_RS_S_${axis} [${unit}]`);
  yield `${['#timestamp [ns]', ...columns('w', 'rad s^-1'), ...columns('a', 'm s^-2')].join(',')}\n`;
  for (const { time, gyroscope, accelerometer } of samples)
    yield `${[nanosecondsAt(time + offset), ...[...gyroscope, ...accelerometer].map((value) => value.toFixed(9))].join(',')}\n`;
}

/** Kalibr's imu.yaml. Exact samples get the usual figures, since a noise of 0 can weigh nothing. */
export function formatImuYaml({ rate, noiseScale }: ImuOptions): string {
  // YAML 1.1 takes 2e-7 for text, and 2.0e-7 for a number.
  const figure = (density: number): string => (density * (noiseScale || 1)).toExponential(6);
  return [
    `accelerometer_noise_density: ${figure(ACCELEROMETER.noise)}`,
    `accelerometer_random_walk: ${figure(ACCELEROMETER.walk)}`,
    `gyroscope_noise_density: ${figure(GYROSCOPE.noise)}`,
    `gyroscope_random_walk: ${figure(GYROSCOPE.walk)}`,
    'rostopic: /imu0',
    `update_rate: ${rate}`,
    '',
  ].join('\n');
}
