/**
 * An IMU's samples between two times, summed into one rotation, one change of velocity and one of position, in the IMU's
 * axes at the first time and without gravity. Errors are nine numbers in those axes, in that order; a rotation's is on
 * the left. Samples are joined by straight lines, and each step is taken at its middle.
 *
 * Source: Forster, Carlone, Dellaert and Scaramuzza, "On-Manifold Preintegration for Real-Time Visual-Inertial Odometry", 2017.
 */
import type { ImuSamples } from '../../geometry/imu.js';
import {
  matrixFromQuaternion,
  multiplyQuaternions,
  normalizeQuaternion,
  quaternionFromRotationVector,
  rotate,
  type Quaternion,
} from '../../geometry/rotation.js';
import { add, addScaled, cross, scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import { firstNotBelow } from '../../numeric/sorted.js';

/** The second derivatives of a hand's rate of turning and acceleration. A line over h seconds misses their sum by h³ / 12 of that. */
const CURVATURE = { gyroscope: 30, accelerometer: 100 };
/** Over a longer gap between samples, the readings stray no further from the line. */
const LONGEST_SWING = 0.5;
/** The readings at the two ends are means over so many seconds on each side: vibration says nothing of a shift in time. */
const END_REACH = 0.02;

export interface Preintegration {
  seconds: number;
  rotation: Quaternion;
  velocity: Vec3;
  position: Vec3;
  /** What it was summed with: the gyroscope's bias, the accelerometer's, and the time offset. */
  parameters: readonly number[];
  /** Its nine derivatives by each of those seven. */
  byParameters: Float64Array[];
  covariance: Float64Array;
}

/** The sample that ends the step around a time. */
const stepAt = (times: Float64Array, time: number): number =>
  Math.max(1, Math.min(firstNotBelow(times, time), times.length - 1));

function readingAt(times: Float64Array, values: Float64Array, step: number, time: number): Vec3 {
  const share = Math.max(0, Math.min(1, (time - times[step - 1]) / (times[step] - times[step - 1])));
  return addScaled(scale(vec3At(values, step - 1), 1 - share), vec3At(values, step), share);
}

function readingAround(times: Float64Array, values: Float64Array, time: number): Vec3 {
  const [first, last] = [stepAt(times, time - END_REACH) - 1, stepAt(times, time + END_REACH)];
  let total: Vec3 = [0, 0, 0];
  for (let at = first; at <= last; at++) total = add(total, vec3At(values, at));
  return scale(total, 1 / (last - first + 1));
}

/** Carries the error at `at`, `at + stride`, … through a step of `h` seconds with this acceleration. */
function carry(errors: Float64Array, at: number, stride: number, force: Vec3, h: number): void {
  for (let k = 0; k < 3; k++) {
    const [i, j] = [(k + 1) % 3, (k + 2) % 3];
    const tilted = errors[at + stride * i] * force[j] - errors[at + stride * j] * force[i];
    errors[at + stride * (6 + k)] += h * (errors[at + stride * (3 + k)] + (h / 2) * tilted);
    errors[at + stride * (3 + k)] += h * tilted;
  }
}

/** `from` and `to` are frame times, which are the IMU's plus `timeOffset`. `bias` is the gyroscope's, then the accelerometer's. */
export function preintegrate(
  { times, gyroscope, accelerometer, noise }: ImuSamples,
  from: number,
  to: number,
  bias: readonly number[],
  timeOffset: number,
): Preintegration {
  const [start, seconds] = [from - timeOffset, to - from];
  const [ofGyroscope, ofAccelerometer] = [vec3At(bias, 0), vec3At(bias, 1)];
  let rotation: Quaternion = [1, 0, 0, 0];
  let velocity: Vec3 = [0, 0, 0];
  let position: Vec3 = [0, 0, 0];
  const covariance = new Float64Array(81);
  const byParameters = Array.from({ length: 7 }, () => new Float64Array(9));
  // The biases are taken as constant meanwhile, so their walk counts as noise.
  const rateNoise = noise.gyroscope ** 2 + (noise.gyroscopeWalk * seconds) ** 2 / 3;
  const forceNoise = noise.accelerometer ** 2 + (noise.accelerometerWalk * seconds) ** 2 / 3;

  for (let step = stepAt(times, start), done = 0; done < seconds; step++) {
    const end = step < times.length - 1 ? Math.min(times[step] - start, seconds) : seconds;
    const [h, middle] = [end - done, start + (done + end) / 2];
    if (h <= 0) continue;
    done = end;
    const rate = subtract(readingAt(times, gyroscope, step, middle), ofGyroscope);
    const half = quaternionFromRotationVector(scale(rate, h / 2));
    const halfway = multiplyQuaternions(rotation, half);
    const force = rotate(halfway, subtract(readingAt(times, accelerometer, step, middle), ofAccelerometer));
    position = addScaled(addScaled(position, velocity, h), force, (h * h) / 2);
    velocity = addScaled(velocity, force, h);
    rotation = multiplyQuaternions(halfway, half);

    const axes = matrixFromQuaternion(halfway);
    for (let axis = 0; axis < 3; axis++) {
      const [byRate, byForce] = [byParameters[axis], byParameters[3 + axis]];
      for (let k = 0; k < 3; k++) byRate[k] -= (h / 2) * axes[3 * k + axis];
      carry(byRate, 0, 1, force, h);
      for (let k = 0; k < 3; k++) {
        byRate[k] -= (h / 2) * axes[3 * k + axis];
        byForce[6 + k] += h * (byForce[3 + k] - (h / 2) * axes[3 * k + axis]);
        byForce[3 + k] -= h * axes[3 * k + axis];
      }
    }
    for (let row = 0; row < 9; row++) carry(covariance, 9 * row, 1, force, h);
    for (let column = 0; column < 9; column++) carry(covariance, column, 9, force, h);
    const gap = times[step] - times[step - 1];
    const missed = gap * (Math.min(gap, LONGEST_SWING) ** 2 / 12) ** 2;
    const ofRate = rateNoise + missed * CURVATURE.gyroscope ** 2;
    const ofForce = forceNoise + missed * CURVATURE.accelerometer ** 2;
    for (let k = 0; k < 3; k++) {
      covariance[10 * k] += ofRate * h;
      covariance[10 * (3 + k)] += ofForce * h;
      covariance[10 * (6 + k)] += (ofForce * h ** 3) / 3;
      covariance[10 * (3 + k) + 3] += (ofForce * h * h) / 2;
      covariance[10 * (6 + k) - 3] += (ofForce * h * h) / 2;
    }
  }

  // A larger offset takes earlier samples: the sum gains a piece at its start, and loses one at its end.
  const [[rate, lastRate], [force, lastForce]] = [gyroscope, accelerometer].map((values, kind) =>
    [start, start + seconds].map((time) => subtract(readingAround(times, values, time), vec3At(bias, kind))),
  );
  byParameters[6].set([
    ...subtract(rate, rotate(rotation, lastRate)),
    ...add(cross(rate, velocity), subtract(force, rotate(rotation, lastForce))),
    ...add(cross(rate, position), subtract(scale(force, seconds), velocity)),
  ]);
  const parameters = [...bias, timeOffset];
  return { seconds, rotation: normalizeQuaternion(rotation), velocity, position, parameters, byParameters, covariance };
}
