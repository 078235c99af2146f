import { expect, it } from 'vitest';
import { IDENTITY_POSE } from '../../src/geometry/pose.js';
import { NOON, withShadows } from '../../src/simulate/render/lighting.js';
import { renderView } from '../../src/simulate/render/render-view.js';
import { Mesh } from '../../src/simulate/scene/mesh.js';
import { simulateSequence } from '../../src/simulate/simulate-sequence.js';
import { standingPose } from '../../src/simulate/walk.js';
import { trackedFrames } from '../support/replay.js';
import { scratchFolder } from '../support/scratch.js';
import { simulated, surveyMap } from '../support/simulated.js';

const camera = {
  name: 'front',
  model: 'PINHOLE',
  width: 640,
  height: 480,
  params: [480, 480, 320, 240],
  rigFromCamera: IDENTITY_POSE,
};

it("casts a roof's shadow where the sun's rays put it", () => {
  const mesh = new Mesh(0);
  const square = (x, half, z) => [
    [x - half, -half, z],
    [x + half, -half, z],
    [x + half, half, z],
    [x - half, half, z],
  ];
  mesh.addFace(square(0, 20, 0), { colour: [0.5, 0.5, 0.5] });
  mesh.addFace(square(7, 0.5, 8), { colour: [0.5, 0.5, 0.5] });
  const light = { ...withShadows(NOON), sunDirection: [0.6, 0, 0.8], noise: 0 };
  // Straight down from 4 m, with x up the image: the shadow, from x = 0.5 to 1.5, covers the rows from 60 to 180.
  const { rgb } = renderView(mesh.toScene(), camera, standingPose([0, 0, 4], 0, -Math.PI / 2), light);
  const isDark = (row) => rgb[3 * (640 * row + 320)] < 0.6 * rgb[3 * (640 * 240 + 320)];
  expect([40, 80, 160, 200].map(isDark)).toEqual([false, true, true, false]);
});

it('names the changes that it can simulate', async () => {
  await expect(simulateSequence({ out: scratchFolder(), day: ['fog'] })).rejects.toThrow(
    /night, shadows, changed, aside/,
  );
});

it('finds a changed street at night, from aside, by a closer look, whatever the number of workers', async () => {
  const day = ['night', 'changed', 'aside'];
  const walk = await simulated({ seed: 2, firstFrame: 23, frames: 4, rig: { cameras: [camera] }, day });
  const run = { ...walk.frames, map: await surveyMap(walk), odometry: { bridgeGaps: false } };
  const frames = await trackedFrames(run);
  // The usual keypoints give at most about a hundred inliers here.
  expect(frames[0].inliers.points).toBeGreaterThan(300);
  for (const frame of frames) {
    expect(frame.status).toBe('localized');
    expect(walk.errorOf(frame).metres).toBeLessThan(0.1);
  }
  expect(await trackedFrames({ ...run, workers: 2 })).toEqual(frames);
});
