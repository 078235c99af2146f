import { firstNotBelow } from '../../numeric/sorted.js';
import { readingAt } from '../../numeric/time-series.js';
import type { ImuReadings } from './sample-list.js';

/** One sensor's samples: rising times, and three numbers for each. */
export interface Stream {
  times: Float64Array;
  values: Float64Array;
}

/** Two sensors with their own rates as one: the accelerometer is interpolated at the gyroscope's times, within its own. */
export function joinStreams(gyroscope: Stream, accelerometer: Stream): ImuReadings {
  const from = firstNotBelow(gyroscope.times, accelerometer.times[0]);
  const times = gyroscope.times.subarray(from).filter((time) => time <= accelerometer.times.at(-1)!);
  const forces = new Float64Array(3 * times.length);
  times.forEach((time, at) => forces.set(readingAt(accelerometer.times, accelerometer.values, time), 3 * at));
  return { times, gyroscope: gyroscope.values.subarray(3 * from, 3 * (from + times.length)), accelerometer: forces };
}
