import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, it, vi } from 'vitest';
import { Spill } from '../../src/io/spill.js';
import { Checkpoint, CHECKPOINT_FILE } from '../../src/pipeline/checkpoint/checkpoint.js';
import { runToFolder } from '../../src/pipeline/run.js';
import { emptyRow, matchesRow } from '../cli/inputs.js';
import { fileWith, rig } from '../ingest/fixtures.js';
import { commandPath, rigpath, runNode } from '../support/command.js';
import { isWindows } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';
import { SHORT_WALK, simulated, surveyMap } from '../support/simulated.js';

const trajectoryIn = (out) => readFileSync(join(out, 'trajectory.json'), 'utf8');
const features = { maxKeypoints: 500, maxSegments: 100 };
const runs = {};

beforeAll(async () => {
  const walk = await simulated(SHORT_WALK);
  runs.tracking = { ...walk.frames, features, workers: 1 };
  runs.localizing = { ...runs.tracking, map: await surveyMap(walk) };
  runs.knownScale = { ...runs.localizing, mapScale: walk.metresPerMapUnit };
});

async function interrupted(options, stage) {
  const [out, controller] = [scratchFolder(), new AbortController()];
  const onProgress = (progress) => progress.stage === stage && progress.done === 4 && controller.abort();
  await expect(runToFolder({ ...options, onProgress, signal: controller.signal }, out)).rejects.toThrow(/abort/);
  expect(readdirSync(out)).toEqual([CHECKPOINT_FILE]);
  return out;
}

/** `kept` counts the checkpoints of other runs, which stay. */
async function resumed(options, out, stage, kept = 0) {
  const [steps, warnings] = [[], []];
  const onProgress = (progress) => progress.stage === stage && steps.push(progress.done);
  await runToFolder({ ...options, resume: true, onProgress, onWarning: (text) => warnings.push(text) }, out);
  expect(readdirSync(out).filter((name) => name.startsWith(CHECKPOINT_FILE))).toHaveLength(kept);
  return { steps, warnings };
}

it.each(['localizing', 'tracking'])('goes on from where %s stopped, to the same bytes', async (stage) => {
  const whole = scratchFolder();
  expect((await runToFolder(runs[stage], whole)).frames.lost).toBe(0);
  const out = await interrupted(runs[stage], stage);
  expect((await resumed(runs[stage], out, stage)).steps).toEqual([5, 6, 7]);
  expect(trajectoryIn(out)).toBe(trajectoryIn(whole));
});

it('drops a cut record, and does not use the checkpoint of other settings', async () => {
  const cut = await interrupted(runs.knownScale, 'localizing');
  truncateSync(join(cut, CHECKPOINT_FILE), statSync(join(cut, CHECKPOINT_FILE)).size - 5);
  expect((await resumed(runs.knownScale, cut, 'localizing')).steps).toEqual([4, 5, 6, 7]);

  const other = await interrupted(runs.knownScale, 'localizing');
  const { steps, warnings } = await resumed({ ...runs.knownScale, seed: 2 }, other, 'localizing', 1);
  expect(steps).toHaveLength(7);
  expect(warnings.join()).toMatch(/other inputs or settings/);
});

it('keeps a checkpoint that another run finds, until its own run has finished', async () => {
  const out = await interrupted(runs.knownScale, 'localizing');
  const [controller, warnings] = [new AbortController(), []];
  const onProgress = ({ stage, done }) => stage === 'localizing' && done === 2 && controller.abort();
  const onWarning = (text) => warnings.push(text);
  const forgetful = { ...runs.knownScale, onProgress, onWarning, signal: controller.signal };
  await expect(runToFolder(forgetful, out)).rejects.toThrow(/abort/);
  expect(warnings[0]).toMatch(/holds a checkpoint of this run.*--resume/);
  await runToFolder({ ...runs.knownScale, frames: ':2', onWarning }, out);
  expect(warnings.join()).toMatch(/other inputs or settings.*It is kept/);
  expect((await resumed(runs.knownScale, out, 'localizing')).steps).toEqual([5, 6, 7]);
});

it('keeps the checkpoint when the temporary folder or the saved map fails', async () => {
  const out = await interrupted(runs.tracking, 'tracking');
  const before = readFileSync(join(out, CHECKPOINT_FILE));
  const spill = new Spill(0);
  const { put } = Spill.prototype;
  vi.stubEnv('TMPDIR', join(out, 'missing')).stubEnv('TEMP', join(out, 'missing'));
  const full = vi.spyOn(Spill.prototype, 'put').mockImplementation((item) => put.call(spill, item));
  await expect(runToFolder({ ...runs.tracking, resume: true }, out)).rejects.toThrow(/TMPDIR/);
  full.mockRestore();
  vi.unstubAllEnvs();
  expect(readFileSync(join(out, CHECKPOINT_FILE)).subarray(0, before.length).equals(before)).toBe(true);

  const [fresh, saveMap] = [scratchFolder(), join(scratchFolder(), 'site.rigmap')];
  const onProgress = () => mkdirSync(saveMap, { recursive: true });
  await expect(runToFolder({ ...runs.tracking, saveMap, onProgress }, fresh)).rejects.toThrow(/a folder stands/);
  rmSync(saveMap, { recursive: true });
  expect((await resumed({ ...runs.tracking, saveMap }, fresh, 'tracking')).steps).toEqual([]);
  expect(existsSync(saveMap)).toBe(true);
});

it('does not mix the records of two runs in one folder', () => {
  const [out, warnings] = [scratchFolder(), []];
  const open = (name, resumes) => new Checkpoint(out, name, resumes, (text) => warnings.push(text));
  const [first, second] = [open('first'), open('second')];
  [first, second, first].forEach((checkpoint, record) => (checkpoint.append(record), checkpoint.flush()));
  expect(warnings).toEqual([expect.stringMatching(/another run is using/)]);
  expect(['first', 'second'].map((name) => [...open(name, true).earlier()])).toEqual([[0], [1]]);
});

/** Loaded before the command: each look at the clock takes 0.1 s, and the first after a checkpoint is written kills. */
const killAtCheckpoint = (out) => `import { existsSync } from 'node:fs';
let now = 0;
performance.now = () => {
  if (existsSync(${JSON.stringify(join(out, CHECKPOINT_FILE))})) process.kill(process.pid, 'SIGKILL');
  return (now += 100);
};`;

it('leaves an earlier result alone when killed, and resumes from the command', async () => {
  const [rigFile, out] = [fileWith(JSON.stringify(rig), 'rig.json'), scratchFolder()];
  const rows = Array.from({ length: 20 }, (_, frame) => JSON.stringify(matchesRow(frame)));
  const matches = join(scratchFolder(), 'matches.jsonl');
  const writeMatches = () => {
    writeFileSync(matches, rows.join('\n'));
    utimesSync(matches, 1e9, 1e9);
  };
  writeMatches();
  const args = ['run', '--rig', rigFile, '--matches', matches, '--out', out];
  await runToFolder({ rig: rigFile, matches }, out);
  const expected = trajectoryIn(out);

  const killer = pathToFileURL(fileWith(killAtCheckpoint(out), 'killer.mjs')).href;
  expect((await runNode(['--import', killer, commandPath, ...args])).status).toBe(isWindows ? 1 : 'SIGKILL');
  expect(trajectoryIn(out)).toBe(expected);

  // The first frame loses its matches, and the file keeps its size and date: only the checkpoint has that pose.
  rows[0] = JSON.stringify(emptyRow('f0')).padEnd(rows[0].length);
  writeMatches();
  rmSync(join(out, 'trajectory.json'));
  expect((await rigpath(...args, '--resume')).status).toBe(0);
  expect(trajectoryIn(out)).toBe(expected);
  await runToFolder({ rig: rigFile, matches }, out);
  expect(JSON.parse(trajectoryIn(out)).frames[0].status).toBe('lost');
});
