import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readFramePoses } from '../../src/ingest/trajectories/frame-poses.js';
import { scratchFolder } from '../support/scratch.js';

const ticks = (count, step, start = 0) => Array.from({ length: count }, (_, at) => start + at * step);
/** The rig goes along x at 2 m/s. */
const tum = (times, start = 0) => times.map((time) => `${time} ${2 * (time - start)} 0 0 0 0 0 1\n`).join('');

function read(text, frameTimes, selected = [...frameTimes.keys()], ahead = 0) {
  const warnings = [];
  const file = join(scratchFolder({ poses: text }), 'poses');
  const { poses } = readFramePoses(file, frameTimes, selected, (message) => warnings.push(message), ahead);
  return { x: poses.map((pose) => pose && Number(pose.translation[0].toFixed(4))), warnings };
}

it('gives no pose to a frame that a list of frames leaves out', () => {
  expect(read(tum([0, 2, 3, 5]), ticks(6, 1)).x).toEqual([0, undefined, 4, 6, undefined, 10]);
});

it("interpolates another sensor's poses, but not across a gap or beyond the ends", () => {
  const start = 1.7e9;
  const times = [...ticks(11, 0.1, start + 0.033), ...ticks(11, 0.1, start + 2.033)];
  const frames = [0, 0.5, 1, 1.5, 2.5, 3.5].map((time) => start + time);
  expect(read(tum(times.toReversed(), start), frames).x).toEqual([undefined, 1, 2, undefined, 5, undefined]);
});

it("reads an IMU's poses on its own clock, unless they bear the frames' times", () => {
  const frames = [0.5, 1, 1.5];
  expect(read(tum(ticks(400, 0.005)), frames, undefined, 0.02).x).toEqual([1.04, 2.04, 3.04]);
  expect(read(tum([0.52, 1.02, 1.52]), frames, undefined, 0.02).x).toEqual([1.04, 2.04, 3.04]);
  expect(read(tum(frames), frames, undefined, 0.02).x).toEqual([1, 2, 3]);
});

it("takes a time that was rounded to hundredths as its frame's", () => {
  expect(read(tum([0, 0.1, 0.21]), [0, 0.1036, 0.2072, 0.3108]).x).toEqual([0, 0.2, 0.42, undefined]);
});

it("reads KITTI's rows as all the frames, or as the selected ones", () => {
  const rows = (xs) => xs.map((x) => `1 0 0 ${x} 0 1 0 0 0 0 1 0\n`).join('');
  expect(read(rows([5, 6, 7, 8]), ticks(4, 0.1), [1, 3]).x).toEqual([6, 8]);
  expect(read(rows([5, 6]), ticks(4, 0.1), [1, 3]).x).toEqual([5, 6]);
  expect(() => read(rows([5, 6, 7]), ticks(4, 0.1), [1, 3])).toThrow(/3 rows and no times, and there are 4 frames/);
});

it('takes rows in their order, and says so, where the clocks differ and the counts agree', () => {
  const { x, warnings } = read(tum([100, 101, 102], 100), ticks(3, 1));
  expect(x).toEqual([0, 2, 4]);
  expect(warnings).toEqual([expect.stringContaining('taken in their order')]);
  expect(() => read(tum([100, 101]), ticks(3, 1))).toThrow(
    /from 100 to 101, which is not the clock of the frames, whose times run from 0 to 2/,
  );
});

it('does not take seconds for positions, or positions for seconds, though both start from 0', () => {
  const [seconds, positions] = [ticks(12, 0.25), ticks(12, 1)];
  expect(read(tum(seconds), positions).x).toEqual(ticks(12, 0.5));
  expect(read(tum(positions), seconds).x).toEqual(ticks(12, 2));
  expect(() => read(tum(ticks(30, 0.1)), positions)).toThrow(/not the clock of the frames/);
  expect(() => read(tum([0, 3, 6, 9]), seconds)).toThrow(/not the clock of the frames/);
});

it('gives poses at other times only where they are close enough to show the motion', () => {
  const file = join(scratchFolder({ poses: tum([0, 0.2, 0.4, 0.8, 1]) }), 'poses');
  const { poseAt } = readFramePoses(file, [0, 0.2, 0.4, 0.8, 1], [0], () => {});
  expect([0.1, 0.41, 0.8].map((time) => poseAt(time)?.translation[0])).toEqual([expect.closeTo(0.2), undefined, 1.6]);
});
