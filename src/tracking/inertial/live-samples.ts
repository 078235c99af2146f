import type { ImuSamples } from '../../geometry/imu.js';
import { vec3At } from '../../geometry/vector.js';

/** A quiet sensor of few bits may repeat all six values, but not for this many seconds. */
const LONGEST_REPEAT = 0.1;

/**
 * Without what a driver writes while its sensor is silent: zeros, or the last reading again. Samples that mostly repeat
 * have no noise, as a simulator's may, and all count.
 */
export function liveSamples(samples: ImuSamples): ImuSamples {
  const { times, gyroscope, accelerometer } = samples;
  const readingAt = (at: number): number[] => [...vec3At(gyroscope, at), ...vec3At(accelerometer, at)];
  const isLive = new Uint8Array(times.length).fill(1);
  for (let first = 0, end = 1; first < times.length; first = end++) {
    const reading = readingAt(first);
    while (end < times.length && readingAt(end).every((x, k) => x === reading[k])) end++;
    if (!reading.some(Boolean)) isLive.fill(0, first, end);
    else if (times[end - 1] - times[first] > LONGEST_REPEAT) isLive.fill(0, first + 1, end);
  }
  const count = isLive.reduce((total, x) => total + x, 0);
  if (count === times.length || count < times.length / 2) return samples;
  const kept = (values: Float64Array, size: number): Float64Array =>
    values.filter((_, at) => isLive[Math.floor(at / size)]);
  return { ...samples, times: kept(times, 1), gyroscope: kept(gyroscope, 3), accelerometer: kept(accelerometer, 3) };
}
