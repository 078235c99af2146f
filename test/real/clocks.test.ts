import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { listFrames } from '../../src/ingest/frames/frames.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { sharedPath } from './shared.js';

const inside = (dataset, ...path) => sharedPath('datasets', dataset, ...path);

/** The findings of `check` on numbered copies of some cameras' images, each `count` long from its own start. */
async function findingsOf(dataset, starts, count, edit = (at) => at) {
  const images = scratchFolder();
  Object.entries<number>(starts).forEach(([camera, start], number) => {
    const files = readdirSync(inside(dataset, 'images', camera)).sort();
    mkdirSync(join(images, camera));
    for (let at = 0; at < count; at++) {
      const file = files[start + (number === 1 ? edit(at) : at)];
      symlinkSync(inside(dataset, 'images', camera, file), join(images, camera, `${at}.jpg`));
    }
  });
  const flags = ['--rig', inside(dataset, 'rig.json'), '--cameras', Object.keys(starts).join(), '--images', images];
  const { findings } = JSON.parse((await rigpath('check', ...flags, '--json', '--workers', '1')).stdout);
  return findings.filter(({ code }) => code === 'out-of-step').map(({ message }) => message);
}

it('makes 40 frames of six images of nuscenes-street', () => {
  const { frames, warnings } = listFrames(
    inside('nuscenes-street', 'images'),
    readRig(inside('nuscenes-street', 'rig.json')),
  );
  expect([frames.map(({ images }) => images.filter(Boolean).length), warnings]).toEqual([Array(40).fill(6), []]);
  expect(
    frames.every(({ offsets }) => offsets[0] === 0 && offsets.slice(1).every((x) => x && Math.abs(x) < 0.05)),
  ).toBe(true);
});

it('finds the shift of cameras that look opposite ways, by their turning', async () => {
  expect(await findingsOf('nuscenes-street', { front: 0, back: 6 }, 34)).toEqual([
    expect.stringMatching(/6 frames later.*turn alike/),
  ]);
});

it.each([3, 10])('takes a frame dropped at %i for neither a delay nor a shift', async (since) => {
  expect(await findingsOf('kitti-drive', { left: 0, right: 0 }, 24, (at) => at + Number(at >= since))).toEqual([
    expect.stringContaining(`1 frame later from frame "${since}" on`),
  ]);
});
