// Runs with no calibration, on a simulated walk of three cameras.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { rigMessages, writeMcap } from '../../bench/write-recording.js';
import { evaluateFiles } from '../../src/evaluate/evaluate-files.js';
import { longestBaseline } from '../../src/geometry/rig.js';
import { readPreparedMap } from '../../src/map/file/prepared-map.js';
import { rigpath } from '../support/command.js';
import { imagePath } from '../support/replay.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile, runInScratch, SHORT_WALK, simulated, surveyMap } from '../support/simulated.js';

let sequence;
beforeAll(async () => void (sequence = await simulated(SHORT_WALK)));

it('gives a path and a rig in a unit of their own, and says so', async () => {
  const map = join(scratchFolder(), 'own.rigmap');
  const { out, trajectory, stderr } = await runInScratch('--images', sequence.frames.images, '--save-map', map);
  expect([trajectory.findings, trajectory.mapScale.source]).toEqual([[], 'unobservable']);
  expect(stderr).toMatch(/no calibration gives a length/);
  const reference = sequence.inside('reference.tum');
  const { pairs, ape } = evaluateFiles(join(out, 'trajectory.json'), reference, { align: 'similarity' });
  expect(pairs).toBe(SHORT_WALK.frames);
  expect(ape.rmse * sequence.metresPerMapUnit).toBeLessThan(0.02);

  const rig = readJsonFile(out, 'rig-used.json');
  expect(Object.keys(rig)).toEqual(['cameras']);
  expect(rig.cameras.map(({ name }) => name)).toEqual(['front', 'left', 'right']);
  for (const { params } of rig.cameras)
    expect(Math.abs(params[0] / sequence.rig.cameras[0].params[0] - 1)).toBeLessThan(0.02);
  expect(readPreparedMap(map).rig).toBeUndefined();
});

it("puts the path in a map's frame, and the baselines in its metres", async () => {
  const flags = ['--map', await surveyMap(sequence), '--map-scale', String(sequence.metresPerMapUnit)];
  const { out, trajectory } = await runInScratch('--images', sequence.frames.images, ...flags);
  expect(trajectory.findings).toEqual([]);
  for (const frame of trajectory.frames) expect(sequence.errorOf(frame).metres).toBeLessThan(0.25);
  expect(longestBaseline(readJsonFile(out, 'rig-used.json')) / longestBaseline(sequence.rig)).toBeCloseTo(1, 0.5);
});

it('checks that the topics of a recording are one rig, and has nothing to fix', async () => {
  const cameras = sequence.rig.cameras.slice(0, 2);
  const imageOf = (frame, at) => ({ format: 'jpeg', data: readFileSync(imagePath(sequence, cameras[at].name, frame)) });
  const path = join(scratchFolder(), 'walk.mcap');
  await writeMcap(path, rigMessages(cameras, 4, imageOf), {});
  const { status, stdout, stderr } = await rigpath('check', '--images', path, '--json');
  expect([status, JSON.parse(stdout).checked.at(-1)]).toEqual([0, expect.stringMatching(/"front", "left" are fixed/)]);
  expect(stderr).toMatch(/camera_info is not used/);
  expect((await rigpath('check', '--images', path, '--fix', `${path}.json`)).stderr).toMatch(/no rig to repair/);
});
