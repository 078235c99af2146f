import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { CHECKPOINT_FILE } from '../../src/pipeline/checkpoint/checkpoint.js';
import { Attempt } from '../../src/service/store-attempt.js';
import { finishJob } from '../../src/service/store-outcome.js';
import { IdempotencyConflict, JobStore } from '../../src/service/store.js';
import { scratchFolder } from '../support/scratch.js';

const request = { rig: 'rig.json', matches: 'matches.jsonl' };
const done = (attempt) => ({
  state: 'done',
  attempt,
  progress: null,
  warnings: [],
  summary: { files: ['trajectory.json'] },
  error: null,
});

/** Two stores on one folder stand for two processes. */
async function shared(jobs = 1) {
  const state = scratchFolder();
  const [store, other] = [new JobStore(state), new JobStore(state)];
  const created = await Promise.all(Array.from({ length: jobs }, (_, seed) => store.create({ ...request, seed })));
  const ids = created.map(({ job }) => job.id);
  return { state, store, other, ids, id: ids[0], folder: ids[0] && store.folderOf(ids[0]) };
}

it('gives one job for one key, across processes and at once', async () => {
  const { state, store, other } = await shared(0);
  const answers = await Promise.all([store, other, store, other].map((each) => each.create(request, '../key')));
  expect(new Set(answers.map(({ job }) => job.id)).size).toBe(1);
  expect(answers.filter(({ isNew }) => isNew)).toHaveLength(1);
  expect(readdirSync(join(state, 'incoming'))).toEqual([]);
  const reordered = { matches: request.matches, rig: request.rig };
  expect(await new JobStore(state).create(reordered, '../key')).toEqual({ job: answers[0].job, isNew: false });
  await expect(other.create({ ...request, seed: 2 }, '../key')).rejects.toThrow(IdempotencyConflict);
});

it('completes a submission that a kill cut short, and frees a key with its job', async () => {
  const { state, store, other } = await shared(0);
  const { id } = (await store.create(request, 'key')).job;
  renameSync(store.folderOf(id), join(state, 'incoming', id));
  expect(await other.create(request, 'key')).toMatchObject({ job: { id }, isNew: true });
  expect(await store.remove(id)).toBe(true);
  const second = await other.create({ ...request, seed: 2 }, 'key');
  expect(second.isNew).toBe(true);
  // A removal that was killed before it freed the key.
  renameSync(store.folderOf(second.job.id), join(state, 'removed', crypto.randomUUID()));
  expect((await store.create(request, 'key')).isNew).toBe(true);
});

it('pages from the newest, and counts what another process did', async () => {
  const { store, other, ids } = await shared(5);
  store.counts();
  other.cancel(ids[1]);
  await other.remove(ids[3]);
  await Attempt.claim(other.folderOf(ids[0]), 1);
  const first = store.list({ limit: 2 });
  const second = store.list({ limit: 2, after: first.next });
  expect([...first.jobs, ...second.jobs].map(({ id }) => id)).toEqual([ids[4], ids[2], ids[1], ids[0]]);
  expect(second.next).toBeNull();
  expect(store.list({ limit: 9, state: 'cancelled' }).jobs.map(({ id }) => id)).toEqual([ids[1]]);
  expect(store.counts()).toEqual({ queued: 2, running: 1, done: 0, failed: 0, cancelled: 1 });
  expect(store.unfinished()).toEqual([ids[0], ids[2], ids[4]]);
});

it("counts a large store's own changes at once, and others' soon", async () => {
  const { store, other, ids } = await shared(40);
  expect(store.counts().queued).toBe(40);
  await store.create(request);
  store.cancel(ids[0]);
  expect(store.counts()).toMatchObject({ queued: 40, cancelled: 1 });
  other.cancel(ids[1]);
  await vi.waitFor(() => expect(store.counts().cancelled).toBe(2), 10_000);
});

it("ends a job once, and serves only that attempt's listed files", async () => {
  const { store, id, folder } = await shared();
  const claims = await Promise.all([1, 1, 2].map((number) => Attempt.claim(folder, number)));
  expect(claims.filter(Boolean)).toHaveLength(2);
  expect(store.filePath(id, 'trajectory.json')).toBeUndefined();
  const wins = await Promise.all([1, 2].map((attempt) => finishJob(folder, done(attempt))));
  expect(wins.filter(Boolean)).toHaveLength(1);
  expect(store.cancel(id).state).toBe('done');
  const winner = `attempt-${wins.indexOf(true) + 1}`;
  expect(store.filePath(id, 'trajectory.json')).toBe(join(folder, winner, 'files/trajectory.json'));
  for (const name of ['../../job.json', '', CHECKPOINT_FILE]) expect(store.filePath(id, name)).toBeUndefined();
});

it('keeps a cancelled job cancelled, and a removed one gone', async () => {
  const { state, store, id, folder } = await shared();
  const attempt = await Attempt.claim(folder, 1);
  store.cancel(id);
  expect(await finishJob(folder, done(1))).toBe(false);
  expect(store.get(id).state).toBe('cancelled');
  expect([await store.remove(id), await store.remove(id)]).toEqual([true, false]);
  attempt.report({ progress: null, warnings: [] });
  await attempt.end('stopped');
  expect([await finishJob(folder, done(1)), await Attempt.claim(folder, 2)]).toEqual([false, undefined]);
  expect([...readdirSync(join(state, 'jobs')), ...readdirSync(join(state, 'removed'))]).toEqual([]);
});

it("hands on the latest checkpoint, and spares a slow attempt's results", async () => {
  const { store, id, folder } = await shared();
  const files = join((await Attempt.claim(folder, 1)).folder, 'files');
  for (const name of [CHECKPOINT_FILE, 'trajectory.json']) writeFileSync(join(files, name), name);
  mkdirSync(join(folder, 'attempt-2'));
  const third = await Attempt.claim(folder, 3);
  expect(readFileSync(join(third.folder, 'files', CHECKPOINT_FILE), 'utf8')).toBe(CHECKPOINT_FILE);
  await finishJob(folder, done(1));
  expect(readFileSync(store.filePath(id, 'trajectory.json'), 'utf8')).toBe('trajectory.json');
});

it('shows a damaged or newer job as failed, and goes on with the rest', async () => {
  const { state, store, ids } = await shared(4);
  writeFileSync(join(store.folderOf(ids[0]), 'job.json'), '{"formatV');
  writeFileSync(join(store.folderOf(ids[1]), 'job.json'), '{"formatVersion":2}');
  writeFileSync(join(store.folderOf(ids[2]), 'outcome.json'), '');
  writeFileSync(join(state, 'jobs', '.DS_Store'), '');
  const reopened = new JobStore(state);
  expect(reopened.unfinished()).toEqual([ids[3]]);
  expect(ids.slice(0, 3).map((id) => /damaged|newer/.exec(reopened.get(id).error)[0])).toEqual([
    'damaged',
    'newer',
    'damaged',
  ]);
  expect(await reopened.remove(ids[0])).toBe(true);
});

it('takes any text as an id', async () => {
  const { store, id } = await shared();
  for (const odd of ['', '.', '..', `../jobs/${id}`, `${id}/`, `${id}\n`, '\0', '__proto__', 'a'.repeat(5000)])
    expect([store.get(odd), store.cancel(odd), await store.remove(odd)]).toEqual([undefined, undefined, false]);
  expect(store.get(id).state).toBe('queued');
});
