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
  return { pairs, times: frames.map(({ time }) => time), offsets: frames.map(({ offsets }) => offsets), warnings };
}

it.each(['000000', '000', ''])("pairs stamps ending in '%s' by their shifts, on the first camera's clock", (zeros) => {
  const [first, second] = [0, 50].map((late) => [0, 50, 100].map((time) => stamp(time + late) + zeros));
  expect(list(first, second, [0.01, -0.04])).toEqual({
    pairs: first.map((name, at) => [name, second[at]]),
    times: [1700000000, 1700000000.05, 1700000000.1],
    offsets: first.map(() => [0, expect.closeTo(0.05, 6)]),
    warnings: [],
  });
});

it('keeps equal stamps together where the shifts differ by noise', () => {
  const names = [0, 50].map((time) => `${stamp(time)}000000`);
  expect(list(names, names, [5e-5, -9e-5], { toleranceSeconds: 0 }).pairs).toEqual(names.map((name) => [name, name]));
});

it('shifts numbered images by whole frames, and keeps the frames of the first camera', () => {
  const names = ['1', '2', '3', '4'];
  expect(list(names, names, [0, 0.05]).pairs).toEqual(names.map((name) => [name, name]));
  const { pairs, times, offsets } = list(names, names, [0, 2]);
  expect(pairs.map((pair) => pair.join(''))).toEqual(['1', '2', '31', '42']);
  expect(times).toEqual([0, 1, 2, 3]);
  expect(offsets).toEqual([undefined, undefined, [0, -2], [0, -2]]);
});

it('joins each image to the nearest frame, with its offset', () => {
  const [first, second] = [0, -43].map((late) => [100, 200, 300].map((time) => stamp(time + late)));
  const { pairs, offsets, warnings } = list(first, second, [0, 0]);
  expect([pairs, warnings]).toEqual([first.map((name, at) => [name, second[at]]), []]);
  for (const offset of offsets) expect(offset).toEqual([0, expect.closeTo(-0.043, 6)]);
});

it('loses no image of a camera that fires midway between frames, with jitter', () => {
  const first = [0, 100, 200, 300, 400].map(stamp);
  const second = [48, 153, 249, 352, 447].map(stamp);
  expect(list(first, second, [0, 0]).pairs).toEqual(first.map((name, at) => [name, second[at]]));
});

it('makes a frame only where the first camera has none within a period', () => {
  const first = [0, 100, 200, 400, 500].map(stamp);
  const second = [1, 51, 101, 201, 301, 401, 501].map(stamp);
  const { pairs, warnings } = list(first, second, [0, 0]);
  expect(pairs.map((pair) => pair[1])).toEqual(second.toSpliced(1, 1));
  expect(pairs.map((pair) => pair[0])).toEqual(first.toSpliced(3, 0, undefined));
  expect(warnings.join()).toMatch(/1 images have no frame of the first camera/);
});

it.each([
  ['the stamps of a recording', [7, 7.05], ['00', '11', '22']],
  ["videos' times", [0, 0], ['01', '12', '2']],
])('shifts %s', (_, starts, expected) => {
  const cameras = starts.map((start, at) => ({
    label: `cam${at}`,
    files: ['0', '1', '2'].map((name) => ({ name, path: name })),
    times: [0, 0.05, 0.1].map((time) => start + time),
  }));
  const layout = { cameras, isByOrder: false, warnings: [] };
  const { frames } = framesOfLayout(scratchFolder(), ['a', 'b'], layout, { timeShifts: [0, -0.05] });
  expect(frames.map(({ images }) => images.join(''))).toEqual(expected);
});
