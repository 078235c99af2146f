import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { McapIndexedReader, TempBuffer } from '@mcap/core';
import { expect, it } from 'vitest';
import { transformPoint } from '../../src/geometry/pose.js';
import { norm } from '../../src/geometry/vector.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { runInScratch, SHORT_WALK, simulated } from '../support/simulated.js';

it("exports a run's images and map for Nerfstudio and Foxglove", { timeout: 120_000 }, async () => {
  const { frameFlags, trackFlags, rig } = await simulated(SHORT_WALK);
  const flags = ['--frames', '0:3', '--workers', '1', '--units', 'metres', '--export', 'nerfstudio,mcap'];
  const { status, stderr, out, trajectory } = await runInScratch(...frameFlags, ...trackFlags, ...flags);
  expect(status, stderr).toBe(0);
  const { views } = readSparseMap({ points: out });
  expect(views.filter(({ name }) => existsSync(join(out, name)))).toHaveLength(3 * rig.cameras.length);
  const centre = transformPoint(trajectory.frames[2].worldFromRig, rig.cameras.at(-1).rigFromCamera.translation);
  expect(norm(transformPoint(views.at(-1).cameraFromWorld, centre))).toBeLessThan(1e-9);
  const readable = new TempBuffer(new Uint8Array(readFileSync(join(out, 'trajectory.mcap'))));
  const { channelsById } = await McapIndexedReader.Initialize({ readable });
  expect([...channelsById.values()].map(({ topic }) => topic)).toEqual(
    expect.arrayContaining(['/map/points', '/map/lines', '/pose']),
  );
});
