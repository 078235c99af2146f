import { vec3At, norm } from '../../geometry/vector.js';
import { IMU_READING } from '../../ingest/imu/options.js';
import type { ImuReadings } from '../../ingest/imu/sample-list.js';
import { evenSample } from '../../numeric/sampling.js';
import { median, sum } from '../../numeric/statistics.js';
import { counted, figure } from '../../results/figures.js';
import type { FileDescription } from './inspect.js';

/** A median needs no more. */
const SAMPLED = 10_000;

/** The rate, the gaps, and the sizes that show a wrong unit. */
export function describeImu(
  { times, gyroscope, accelerometer }: ImuReadings,
  name = 'The IMU',
): Omit<FileDescription, 'format'> {
  const steps = times.subarray(1).map((time, at) => time - times[at]);
  const duration = times.at(-1)! - times[0];
  // Some drivers stamp in bursts, so the median step may be far below the period.
  const usual = steps.toSorted()[Math.floor(0.9 * (steps.length - 1))];
  const gaps = Array.from(steps.filter((step) => step > IMU_READING.gapSteps * usual));
  const longest = gaps.reduce((a, b) => Math.max(a, b), 0);
  const rate = (steps.length - gaps.length) / (duration - sum(gaps));
  const sampled = evenSample([...times.keys()], SAMPLED);
  const [force, turning] = [accelerometer, gyroscope].map((values) =>
    figure(median(sampled.map((at) => norm(vec3At(values, at))))),
  );
  const gapText =
    gaps.length === 0
      ? 'no gaps'
      : `${counted(gaps.length, 'gap')}; the longest is ${figure(longest)} s, after time ${times[steps.indexOf(longest)]}`;
  return {
    counts: { samples: times.length, gaps: gaps.length },
    notes: [
      `${name} gives ${figure(rate)} Hz for ${figure(duration)} s from time ${times[0]}, with ${gapText}.`,
      `Its median acceleration is ${force} m/s², and its median rate of turning ${turning} rad/s.`,
    ],
  };
}
