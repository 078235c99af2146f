import { firstNotBelow } from './sorted.js';

/** Of three numbers a sample: linear between the two samples around `time`, and constant beyond the ends. */
export function readingAt(times: ArrayLike<number>, values: ArrayLike<number>, time: number): [number, number, number] {
  const next = firstNotBelow(times, time);
  const [before, after] = [Math.max(next - 1, 0), Math.min(next, times.length - 1)];
  const share = before === after ? 0 : (time - times[before]) / (times[after] - times[before]);
  const along = (axis: number): number => (1 - share) * values[3 * before + axis] + share * values[3 * after + axis];
  return [along(0), along(1), along(2)];
}
