import { deserialize, serialize } from 'node:v8';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { distance } from '../../src/geometry/vector.js';
import { Spill } from '../../src/io/spill.js';
import { RunContext } from '../../src/pipeline/context.js';
import { sourceOpener } from '../../src/pipeline/sources/open-source.js';
import { Journal } from '../../src/tracking/odometry/journal.js';
import { landmarksOf } from '../../src/tracking/odometry/keyframe.js';
import { Odometer } from '../../src/tracking/odometry/odometer.js';
import { finishOdometry } from '../../src/tracking/odometry/odometry.js';
import { ODOMETRY } from '../../src/tracking/odometry/options.js';
import { poseOf } from '../../src/tracking/odometry/relative-pose.js';
import { range } from '../support/replay.js';
import { LONG_WALK, simulated } from '../support/simulated.js';

/** Out, back, out again and on to new ground. */
const ORDER = [...range(0, 7), ...range(6, 0), ...range(1, 11)];
const FIRST_NEW = ORDER.indexOf(8);
const usual = { ...ODOMETRY.retirement };
const spill = new Spill(0);

let context, frames, whole;
const [records, keyframeCounts] = [[], []];
const start = () => new Odometer(context.rig, context.estimator, spill);
const stateOf = ({ entries, submaps }) => ({
  poses: entries.map(({ relativePose }) => poseOf(relativePose)),
  points: landmarksOf(submaps[0].keyframes).points.map(({ position, observations }) => [position, observations.length]),
});

beforeAll(async () => {
  // So that this short walk is thinned as a long one is.
  Object.assign(ODOMETRY.retirement, { wholeImages: 0, keptInImage: { points: 120, lines: 30 } });
  const features = { maxKeypoints: 500, maxSegments: 100 };
  context = await RunContext.open({ ...(await simulated(LONG_WALK)).frames, features, workers: 1 });
  const seen = [];
  for await (const frame of (await sourceOpener(false)(context)).read(range(0, 11))) seen.push(frame);
  frames = ORDER.map((shown, index) => ({ ...seen[shown], index, time: index }));
  whole = start();
  const journal = new Journal(whole);
  for (const frame of frames) {
    whole.push(frame);
    keyframeCounts.push(whole.submaps[0].keyframes.length);
    if (frame.index % 3 === 2) records.push(serialize(journal.record()));
  }
});

afterAll(async () => {
  Object.assign(ODOMETRY.retirement, usual);
  spill.close();
  await context.close();
});

it('makes no keyframes on ground that it knows, and records little there', () => {
  // Where thinning has left a frame too little support, the way back adds one.
  expect(keyframeCounts[14]).toBeLessThanOrEqual(keyframeCounts[7] + 1);
  expect(keyframeCounts[FIRST_NEW - 1]).toBe(keyframeCounts[14]);
  expect(keyframeCounts.at(-1)).toBeGreaterThan(keyframeCounts[7] + 1);
  expect(records[6].length).toBeLessThan(records[1].length);
});

it('keeps of a finished keyframe only the features that show a landmark', () => {
  const [{ views, features }] = whole.submaps[0].keyframes;
  views.forEach(({ keypoints, points }, camera) => {
    expect(keypoints.count).toBeLessThan(features()[camera].keypoints.count);
    // A landmark that is culled later leaves its row behind.
    expect(points.filter(Boolean).length).toBeGreaterThan(keypoints.count / 2);
  });
});

it.each([4, 8])('goes on from %i records to the very same state', (count) => {
  const resumed = start();
  const journal = new Journal(resumed);
  for (const record of records.slice(0, count)) journal.replay(deserialize(record), []);
  expect(resumed.entries).toHaveLength(3 * count);
  for (const frame of frames.slice(3 * count)) resumed.push(frame);
  expect(stateOf(resumed)).toEqual(stateOf(whole));
});

it('gives each pass over a place the same pose', async () => {
  const read = (positions) => positions.map((at) => frames[at]);
  const finished = await finishOdometry(context, whole.rig, { odometer: whole, read, readAll: read, mayRepeat: true });
  const positions = [];
  for await (const { estimate } of finished.frames) positions.push(estimate.worldFromRig.translation);
  ORDER.forEach((shown, at) => expect(distance(positions[at], positions[ORDER.indexOf(shown)])).toBeLessThan(0.02));
});
