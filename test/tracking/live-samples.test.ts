import { expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { liveSamples } from '../../src/tracking/inertial/live-samples.js';

/** One second at 200 Hz, with `value` in every column of the samples from `first` to before `end`. */
function spoiled(first, end, value) {
  const random = new Random(1);
  const column = () => Float64Array.from({ length: 600 }, () => random.uniform(1, 2)).fill(value, 3 * first, 3 * end);
  const times = Float64Array.from({ length: 200 }, (_, at) => at / 200);
  return { times, gyroscope: column(), accelerometer: column() };
}

it.each([
  ['zeros', 50, 90, 0, 160],
  ['a reading that sticks, of which the first is real', 50, 90, 3, 161],
  ['a short repeat', 50, 53, 3, 200],
  ['samples with no noise', 0, 150, 3, 200],
])('%s', (_, first, end, value, count) => {
  const samples = spoiled(first, end, value);
  const live = liveSamples(samples);
  expect(live.times).toHaveLength(count);
  live.times.forEach((time, at) =>
    expect(live.accelerometer[3 * at]).toBe(samples.accelerometer[3 * Math.round(200 * time)]),
  );
});
