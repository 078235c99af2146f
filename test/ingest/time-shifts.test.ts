import { basename } from 'node:path';
import { expect, it } from 'vitest';
import { framesOfLayout, listFrames } from '../../src/ingest/frames/frames.js';
import { scratchFolder } from '../support/scratch.js';

const stamp = (milliseconds) => `1700000000${String(milliseconds).padStart(3, '0')}`;

function list(first, second, timeShifts, options) {
  const paths = [first, second].flatMap((names, at) => names.map((name) => [`cam${at}/${name}.png`, '']));
  const cameras = timeShifts.map((timeShift, at) => ({ name: `cam${at}`, timeShift }));
  const { frames, warnings } = listFrames(scratchFolder(Object.fromEntries(paths)), { cameras }, options);
  const pairs = frames.map(({ images }) => images.map((path) => path && basename(path, '.png')));
  return { pairs, times: frames.map(({ time }) => time), warnings };
}

it.each(['000000', '000', ''])("pairs stamps ending in '%s' by their shifts, on the first camera's clock", (zeros) => {
  const [first, second] = [0, 50].map((late) => [0, 50, 100].map((time) => stamp(time + late) + zeros));
  expect(list(first, second, [0.01, -0.04])).toEqual({
    pairs: first.map((name, at) => [name, second[at]]),
    times: [1700000000, 1700000000.05, 1700000000.1],
    warnings: [],
  });
});

it('keeps equal stamps together where the shifts differ by noise', () => {
  const names = [0, 50].map((time) => `${stamp(time)}000000`);
  expect(list(names, names, [5e-5, -9e-5], { toleranceSeconds: 0 }).pairs).toEqual(names.map((name) => [name, name]));
});

it('says that numbered images cannot be shifted', () => {
  const { pairs, warnings } = list(['1', '2'], ['1', '2'], [0, 0.05]);
  expect([pairs.length, warnings]).toEqual([2, [expect.stringMatching(/time shifts are not applied/)]]);
});

it.each([
  ['the stamps of a recording', [7, 7.05], 0],
  ["no video's times", [0, 0], 1],
])('shifts %s', (_, starts, warningCount) => {
  const cameras = starts.map((start, at) => ({
    label: `cam${at}`,
    files: ['0', '1', '2'].map((name) => ({ name, path: name })),
    times: [0, 0.05, 0.1].map((time) => start + time),
  }));
  const layout = { cameras, isByOrder: false, warnings: [] };
  const { frames, warnings } = framesOfLayout(scratchFolder(), ['a', 'b'], layout, { timeShifts: [0, -0.05] });
  expect([frames.map(({ images }) => images.join('')), warnings.length]).toEqual([['00', '11', '22'], warningCount]);
});
