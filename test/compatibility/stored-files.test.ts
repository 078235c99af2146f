import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readTrajectoryJson } from '../../src/index.js';
import { projectRoot } from '../support/needs.js';

const fixture = (name) => join(projectRoot, 'test/fixtures', name);

it('opens a trajectory of version 1 whole', () => {
  const { frames, metresPerMapUnit } = readTrajectoryJson(fixture('trajectory-v1.json'));
  expect(metresPerMapUnit).toBe(1);
  expect(frames.map(({ status }) => status)).toEqual(['localized', 'localized', 'lost']);
  expect(frames[0].worldFromRig.translation).toEqual([
    -0.0016464122436836703, -0.003763796718508572, 1.653101758861824,
  ]);
  expect(frames[0].covariance).toHaveLength(36);
  expect(frames[0].inliers).toEqual({ points: 44, lines: 64 });
  expect(frames[2].reason).toMatch(/^too-few-matches/);
});

// Simulated: every other frame of data/matches.jsonl, with fixes made from its reference.
it('opens a trajectory of version 1 with an origin whole', () => {
  const file = fixture('trajectory-v1-origin.json');
  const trajectory = readTrajectoryJson(file);
  expect(trajectory.origin).toEqual({ latitude: 47, longitude: 8, altitude: 401.65 });
  expect(trajectory.frames).toHaveLength(4);
  expect(trajectory).toMatchObject(JSON.parse(readFileSync(file, 'utf8')));
});
