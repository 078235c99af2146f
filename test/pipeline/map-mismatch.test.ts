import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { runToFolder } from '../../src/pipeline/run.js';
import { imagePath } from '../support/replay.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile, SHORT_WALK, simulated } from '../support/simulated.js';

let walk, reversed;
beforeAll(async () => {
  walk = await simulated(SHORT_WALK);
  reversed = scratchFolder();
  for (const { name } of walk.rig.cameras) {
    for (let frame = 0; frame < 6; frame++)
      cpSync(imagePath(walk, name, 5 - frame), join(reversed, name, `00000${frame}.jpg`));
  }
});

async function run(options) {
  const out = scratchFolder();
  const map = { points: walk.inside('map-all/points.nvm'), lines: walk.inside('map-all/lines.txt') };
  const features = { maxKeypoints: 600, maxMapKeypoints: 1000, maxSegments: 150 };
  const settings = { features, mapScale: walk.metresPerMapUnit, workers: 1 };
  const summary = await runToFolder({ ...walk.frames, ...map, ...settings, ...options }, out);
  return { ...summary, frames: readJsonFile(out, 'trajectory.json').frames };
}

it("gives the map's own images their stored tracks, and says so", async () => {
  expect(await run({})).toMatchObject({ framesWithTracks: 7, findings: [] });
});

it('withholds the poses of other images under the same names', async () => {
  const { frames, findings, framesWithTracks } = await run({ images: reversed });
  expect(findings.map(({ code }) => code)).toEqual(['map-mismatch']);
  expect(framesWithTracks).toBe(0);
  expect(frames.map(({ status }) => status)).toEqual(Array(6).fill('lost'));
});

it("localizes them from their pixels, given the map's own images", async () => {
  const { frames, framesWithTracks } = await run({ images: reversed, mapImages: walk.frames.images, frames: ':2' });
  expect(framesWithTracks).toBe(0);
  for (const frame of frames) expect(walk.errorOf({ ...frame, time: 5 - frame.time }).metres).toBeLessThan(0.02);
});

it('keeps the tracks of a right minority, and no other', async () => {
  const images = scratchFolder();
  cpSync(reversed, images, { recursive: true });
  for (const { name } of walk.rig.cameras) cpSync(imagePath(walk, name, 0), join(images, name, '000000.jpg'));
  const { frames, findings, framesWithTracks } = await run({ images, frames: ':3', odometry: { bridgeGaps: false } });
  expect(findings.map(({ code }) => code)).toEqual(['map-mismatch']);
  expect(framesWithTracks).toBe(1);
  expect(walk.errorOf(frames[0]).metres).toBeLessThan(0.02);
});
