// A rig that a run found with no known length must never pass for one in metres.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { longestBaseline, scaleRig } from '../../src/geometry/rig.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { formatRigJson } from '../../src/ingest/calibration/rig-json.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile, runInScratch, SHORT_WALK, simulated } from '../support/simulated.js';

let sequence, file;
beforeAll(async () => {
  sequence = await simulated(SHORT_WALK);
  file = join(scratchFolder(), 'rig-used.json');
  writeFileSync(file, formatRigJson(scaleRig(sequence.rig, 3), true));
});

it('gives a run no length, and stays marked', async () => {
  const { out, trajectory } = await runInScratch('--rig', file, '--images', sequence.frames.images);
  expect(trajectory.mapScale.source).toBe('unobservable');
  expect(trajectory.frames.filter(({ worldFromRig }) => worldFromRig)).toHaveLength(SHORT_WALK.frames);
  expect(readJsonFile(out, 'rig-used.json').cameras.map(({ unit }) => unit)).toEqual(Array(3).fill('unknown'));
});

it('is refused as a calibration, unless its unit is given', () => {
  expect(() => readRig(file)).toThrow(/no known unit.*Measure one baseline/s);
  expect(longestBaseline(readRig(file, { unit: 'm' }))).toBeCloseTo(3 * longestBaseline(sequence.rig));
});
