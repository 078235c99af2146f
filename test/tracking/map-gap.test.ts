import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { buildMapFile } from '../../src/index.js';
import { trackedFrames } from '../support/replay.js';
import { scratchFolder } from '../support/scratch.js';
import { LONG_WALK, simulated } from '../support/simulated.js';

const features = { maxKeypoints: 600, maxMapKeypoints: 1000, maxSegments: 150 };
const varianceOf = ({ covariance }) => covariance[0] + covariance[7] + covariance[14];

const deviationOf = (frame) => Math.sqrt(varianceOf(frame)) * walk.metresPerMapUnit;

let walk, run, unbridged, gap;
beforeAll(async () => {
  walk = await simulated(LONG_WALK);
  // Of the survey's images, three a station, the map gets only those from the two ends of the street.
  const [mapImages, map] = [scratchFolder(), join(scratchFolder(), 'ends.rigmap')];
  const names = readdirSync(walk.survey.mapImages).sort();
  for (const name of [...names.slice(0, 6), ...names.slice(-9)])
    cpSync(join(walk.survey.mapImages, name), join(mapImages, name));
  await buildMapFile({ ...walk.survey, mapImages, features, workers: 1 }, map);
  run = { ...walk.frames, map, features, mapScale: walk.metresPerMapUnit };
  unbridged = await trackedFrames({ ...run, odometry: { bridgeGaps: false } });
  gap = unbridged.flatMap((frame, at) => (frame.status === 'lost' || deviationOf(frame) > 0.15 ? at : []));
});

it('gives the middle of the street vague poses without odometry, with covariances that say so', () => {
  for (const frame of unbridged.filter(({ status }) => status !== 'lost'))
    expect(walk.errorOf(frame).metres).toBeLessThan(4 * deviationOf(frame));
  expect(gap.length).toBeGreaterThanOrEqual(5);
  for (const { status } of [...unbridged.slice(0, 4), ...unbridged.slice(-2)]) expect(status).toBe('localized');
});

it('crosses the gap by odometry, which is less sure than the map on either side', async () => {
  const frames = await trackedFrames(run);
  expect(frames.filter(({ status }) => status === 'lost')).toEqual([]);
  const ends = [...frames.slice(0, 3), ...frames.slice(-3)];
  for (const frame of ends) {
    expect(frame.status).toBe('localized');
    expect(walk.errorOf(frame).metres).toBeLessThan(0.015);
  }
  for (const frame of gap.map((at) => frames[at])) {
    expect(frame.status).toBe('odometry');
    expect(walk.errorOf(frame).metres).toBeLessThan(0.05);
    // The map's own errors grow towards its edges, so the two outermost frames stand for it.
    expect(varianceOf(frame)).toBeGreaterThan(Math.max(varianceOf(frames[0]), varianceOf(frames.at(-1))));
  }
  // Where the map first comes back into view, it is far off and in a small part of the images.
  for (const frame of frames) {
    const { metres } = walk.errorOf(frame);
    expect(metres).toBeLessThan(0.1);
    expect(metres).toBeLessThan(4 * deviationOf(frame));
  }
});

it('keeps vague poses where odometry has no sharp one to start from', async () => {
  const frames = await trackedFrames({ ...run, frames: '17:21' });
  const posed = frames.filter(({ status }) => status !== 'lost');
  expect(posed).toHaveLength(4);
  for (const frame of posed) {
    expect(deviationOf(frame)).toBeGreaterThan(0.1);
    expect(walk.errorOf(frame).metres).toBeLessThan(4 * deviationOf(frame));
  }
});
