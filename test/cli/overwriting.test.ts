import { execFileSync } from 'node:child_process';
import { linkSync, readdirSync, readFileSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { writeRig } from '../../src/index.js';
import { checkOutputFile } from '../../src/pipeline/options/check-outputs.js';
import { JobStore } from '../../src/service/store.js';
import { rig } from '../ingest/fixtures.js';
import { commandPath, runNode } from '../support/command.js';
import { link, needPipes } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';
import { SHORT_WALK, simulated } from '../support/simulated.js';
import { matchesRow } from './inputs.js';

const FILES = {
  'rig.json': JSON.stringify(rig),
  'm.jsonl': JSON.stringify(matchesRow(0)),
  'config.json': '{}',
  'a/rig-used.json': JSON.stringify(rig),
  'a/timings.json': '{}',
  'a/trajectory.tum': '0 0 0 0 0 0 0 1\n',
  'a/trajectory.csv': '0 0 0 0 0 0 0 1\n',
  'calibration/left.yaml': 'image_width: 640',
  'model/points3D.txt': '# points',
  'images/front/0.jpg': 'pixels',
};

const contentsOf = (folder) =>
  readdirSync(folder, { recursive: true })
    .sort()
    .map((name) => [name, statSync(join(folder, name)).isFile() && readFileSync(join(folder, name), 'utf8')]);

it.each([
  'run --rig rig.json --matches m.jsonl --out a --overlay a/trajectory.tum',
  'run --rig rig.json --matches m.jsonl --out linked --overlay a/trajectory.csv --export csv',
  'run --rig a/rig-used.json --matches m.jsonl --out ./images/../a',
  'run --rig rig.json --matches m.jsonl --out a --config a/timings.json',
  'run --rig rig.json --images images --save-map images/front/0.jpg',
  'run --rig rig.json --images images --save-map config.json --config config.json',
  'check --rig rig.json --images images --fix hard.json',
  'check --rig a/rig-used.json --images images --fix linked/rig-used.json',
  'check --rig rig.json --matches m.jsonl --fix m.jsonl',
  'rig refine --rig rig.json --matches m.jsonl --out missing/../rig.json',
  'rig convert calibration --out calibration/left.yaml',
  'map build --points model --map-images images --out model/points3D.txt',
])('refuses to destroy an input: %s', async (command) => {
  const cwd = scratchFolder(FILES);
  link('a', join(cwd, 'linked'));
  linkSync(join(cwd, 'rig.json'), join(cwd, 'hard.json'));
  const before = contentsOf(cwd);
  const { status, stderr } = await runNode([commandPath, ...command.split(' ')], { cwd });
  expect([status, stderr]).toEqual([2, expect.stringMatching(/one of the inputs/)]);
  expect(contentsOf(cwd)).toEqual(before);
});

it.each(['new/report.html', 'new'])("refuses --save-map %s, which is the run's own", async (saveMap) => {
  const [cwd, { frameFlags }] = [scratchFolder(), await simulated(SHORT_WALK)];
  const { status, stderr } = await runNode([commandPath, 'run', ...frameFlags, '--out', 'new', '--save-map', saveMap], {
    cwd,
  });
  expect([status, stderr]).toEqual([2, expect.stringMatching(/the run needs this place/)]);
  expect(readdirSync(cwd)).toEqual([]);
});

it("replaces an earlier output in an input's folder", () => {
  const folder = scratchFolder(FILES);
  expect(() => checkOutputFile(join(folder, 'rig.json'), 'rig', '--out', [folder])).not.toThrow();
  expect(() => checkOutputFile(join(folder, 'rig.json'), 'map', '--out', [folder])).toThrow(/one of the inputs/);
});

it('puts no file in the place of a pipe', () => {
  needPipes();
  const pipe = join(scratchFolder(), 'rig.json');
  execFileSync('mkfifo', [pipe]);
  expect(() => writeRig(pipe, rig)).toThrow(/device or a pipe/);
  expect(statSync(pipe).isFIFO()).toBe(true);
});

it("leaves the user's files in a service's state folder", async () => {
  const names = ['incoming/drive.bag', 'removed/notes.txt', 'changes/log.txt'];
  const state = scratchFolder(Object.fromEntries(names.map((name) => [name, 'mine'])));
  for (const name of names) utimesSync(join(state, name), 1, 1);
  await new JobStore(state).tidy();
  expect(names.map((name) => readFileSync(join(state, name), 'utf8'))).toEqual(['mine', 'mine', 'mine']);
});
