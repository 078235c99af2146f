import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { runToFolder } from '../../src/pipeline/run.js';
import { LocalQueue } from '../../src/service/local-queue.js';
import { JobRunner } from '../../src/service/runner.js';
import { JobStore } from '../../src/service/store.js';
import { matchesRow } from '../cli/inputs.js';
import { rig } from '../ingest/fixtures.js';
import { projectRoot } from '../support/needs.js';
import { link } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';
import { SERVICE_OPTIONS } from '../../src/service/options.js';

const log = pino({ level: 'silent' });
const program = join(projectRoot, 'test/service/runner-program.mjs');
const soon = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

function service(options = { program }) {
  const state = scratchFolder();
  const store = new JobStore(state);
  const newRunner = () => {
    const runner = new JobRunner({ store, data: state, log, ...options });
    onTestFinished(() => runner.close());
    return runner;
  };
  const submit = async (request) => (await store.create(request)).job.id;
  const pidOf = (id) => soon(() => Number(store.get(id).warnings[0].trim()));
  return { state, store, newRunner, runner: newRunner(), submit, pidOf };
}

describe('with the pipeline', () => {
  it('writes the bytes of a plain run, and names no path of the server', async () => {
    const data = scratchFolder({
      'rig.json': JSON.stringify(rig),
      'matches.jsonl': [0, 1, 2].map((frame) => JSON.stringify(matchesRow(frame))).join('\n'),
      'config.json': '{"seed":5,"export":["colmap"]}',
      'bad/rig.json': '{"cameras":',
    });
    const { state, store, runner, submit } = service({ data, threads: 1 });
    const request = { rig: 'rig.json', matches: 'matches.jsonl', config: 'config.json' };
    const ids = [await submit(request), await submit({ ...request, rig: 'bad/rig.json' }), await submit(request)];
    const out = scratchFolder();
    await runToFolder({ rig: join(data, 'rig.json'), matches: join(data, 'matches.jsonl'), seed: 5 }, out);
    for (const id of ids.slice(0, 2)) await runner.run(id);
    rmSync(join(data, 'rig.json'));
    link(join(scratchFolder({ 'rig.json': JSON.stringify(rig) }), 'rig.json'), join(data, 'rig.json'));
    await runner.run(ids[2]);

    const [good, bad, swapped] = ids.map((id) => store.get(id));
    expect(good).toMatchObject({ state: 'done', attempts: 1, summary: { frames: { localized: 3 } } });
    expect(readFileSync(store.filePath(good.id, 'trajectory.json'))).toEqual(
      readFileSync(join(out, 'trajectory.json')),
    );
    expect(good.summary.files.join()).toContain('colmap/');
    for (const name of good.summary.files) expect(existsSync(store.filePath(good.id, name))).toBe(true);
    expect(bad).toMatchObject({ state: 'failed', attempts: 1, error: expect.stringMatching(/^bad[\\/]rig\.json/) });
    expect(swapped.error).toMatch(/^rig: .* leads out of the data folder/);
    for (const folder of [data, state]) expect(JSON.stringify([good, bad, swapped])).not.toContain(folder);
  });

  it("ends a job's process when its parent is killed", async () => {
    const script = `
      import { RunProcess } from '${pathToFileURL(join(projectRoot, 'dist/service/run-process.js'))}';
      const child = new RunProcess();
      await child.run({ request: {}, data: '.', folder: '.' }, () => {});
      console.log(child.child.pid);`;
    const parent = spawn(process.execPath, ['--input-type=module', '-e', script], { cwd: scratchFolder() });
    onTestFinished(() => parent.kill('SIGKILL'));
    const pid = Number(await new Promise((resolve) => parent.stdout.once('data', resolve)));
    expect(isRunning(pid)).toBe(true);
    parent.kill('SIGKILL');
    await soon(() => expect(isRunning(pid)).toBe(false));
  });
});

/** An orphan that nobody reaps stays as a zombie. */
function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

it('fails a job that crashes or runs out of memory, and only that job', async () => {
  const { store, runner, submit } = service({ program, mostTries: 2, memoryMb: 16 });
  const ids = [await submit({ act: 'crash' }), await submit({ act: 'grow' }), await submit({})];
  await Promise.all(ids.map((id) => runner.run(id)));
  expect(ids.map((id) => store.get(id))).toMatchObject([
    { state: 'failed', attempts: 2, error: expect.stringContaining('exit code 7') },
    { state: 'failed', attempts: 2, error: expect.stringContaining('out of memory') },
    { state: 'done', attempts: 1 },
  ]);
});

it('resumes after a close and after kills, which use up no tries', async () => {
  const { store, runner, newRunner, submit, pidOf } = service({ program, mostTries: 1 });
  const id = await submit({ act: 'wait' });
  const run = expect(runner.run(id)).rejects.toThrow('closed');
  const pid = await pidOf(id);
  await runner.close();
  await run;
  expect([store.get(id).state, isRunning(pid)]).toEqual(['queued', false]);
  for (let killed = 2; killed <= 60; killed++) mkdirSync(join(store.folderOf(id), `attempt-${killed}`));
  await newRunner().run(id);
  expect(store.get(id)).toMatchObject({ state: 'done', attempts: 61, summary: { resume: true } });
});

it('gives up on a job that is interrupted without end', async () => {
  const { store, runner, submit } = service();
  const id = await submit({});
  mkdirSync(join(store.folderOf(id), `attempt-${SERVICE_OPTIONS.maxStarts}`));
  await runner.run(id);
  expect(store.get(id).error).toContain('interrupted');
});

it.each(['cancel', 'remove'])('stops the process when another store says %s', async (action) => {
  const { state, store, runner, submit, pidOf } = service();
  const id = await submit({ act: 'wait' });
  const run = runner.run(id);
  const pid = await pidOf(id);
  await new JobStore(state)[action](id);
  await run;
  expect(isRunning(pid)).toBe(false);
  expect(store.get(id)?.state).toBe(action === 'cancel' ? 'cancelled' : undefined);
  expect(readdirSync(join(state, 'jobs'))).toHaveLength(action === 'cancel' ? 1 : 0);
});

it('lets a second runner finish a job, and the first then stops', async () => {
  const { store, runner, newRunner, submit, pidOf } = service();
  const id = await submit({ act: 'wait' });
  const first = runner.run(id);
  await pidOf(id);
  await Promise.all([first, newRunner().run(id)]);
  expect(store.get(id)).toMatchObject({ state: 'done', attempts: 2, summary: { resume: true } });
  expect(existsSync(join(store.folderOf(id), 'attempt-1/files'))).toBe(false);
});

it('queues what was unfinished, once each and in one process', async () => {
  const { store, runner, submit } = service();
  const ids = [await submit({}), await submit({})];
  const queue = new LocalQueue(runner, store, 1, log);
  ids.push(await submit({}));
  for (const id of ids) await queue.add(id);
  await soon(() => expect(store.counts().done).toBe(3));
  await queue.close();
  const jobs = ids.map((id) => store.get(id));
  expect(jobs.map(({ attempts }) => attempts)).toEqual([1, 1, 1]);
  expect(new Set(jobs.map(({ warnings }) => warnings[0])).size).toBe(1);
  expect(queue.isHealthy()).toBe(false);
});
