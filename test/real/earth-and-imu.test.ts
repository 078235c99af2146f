import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { distance } from '../../src/geometry/vector.js';
import { readFixes } from '../../src/ingest/gps/fixes.js';
import { sum } from '../../src/numeric/statistics.js';
import { localFrame } from '../../src/results/earth.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { dataset, frameFlags } from './datasets.js';

const lengthOf = (places) => sum(places.slice(1).map((place, at) => distance(place, places[at])));

it.each(['left,right', 'left'])("kitti-drive has its fixes' length, with %s", async (cameras) => {
  const [out, gps] = [scratchFolder(), dataset('kitti-drive', 'gps.csv')];
  const { stderr } = await rigpath(
    'run',
    ...frameFlags('kitti-drive'),
    '--cameras',
    cameras,
    '--gps',
    gps,
    '--out',
    out,
  );
  const { origin, frames } = JSON.parse(readFileSync(join(out, 'trajectory.json'), 'utf8'));
  const ofFixes = lengthOf((await readFixes(gps)).map(localFrame(origin).toLocal));
  expect(Math.abs(lengthOf(frames.map(({ worldFromRig }) => worldFromRig.translation)) / ofFixes - 1)).toBeLessThan(
    0.002,
  );
  expect(stderr).toMatch(/too straight.* upright/);
});

it("euroc-room gives the IMU's rotations", async () => {
  const [out, inside] = [scratchFolder(), (name) => dataset('euroc-room', name)];
  await rigpath(
    'run',
    '--rig',
    inside('camchain-imucam.yaml'),
    '--images',
    inside('images'),
    '--pose-of',
    'imu',
    '--out',
    out,
  );
  const { stdout } = await rigpath(
    'eval',
    join(out, 'trajectory.json'),
    inside('body.tum'),
    '--align',
    'rigid',
    '--json',
  );
  expect(JSON.parse(stdout).apeDegrees.median).toBeLessThan(0.6);
});
