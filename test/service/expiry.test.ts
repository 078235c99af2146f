import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { waitFor } from '../../scripts/service/processes.js';
import { RequestError } from '../../src/service/confine.js';
import { Attempt } from '../../src/service/store-attempt.js';
import { markExpired } from '../../src/service/store-users.js';
import { JobStore } from '../../src/service/store.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { dataFolder, send, SMALL_JOB, startServer } from './http-support.js';
import { addJob, endJob } from './store-support.js';

function servers() {
  const state = scratchFolder();
  return { state, store: new JobStore(state), other: new JobStore(state) };
}

async function endAt(store, id, time, state) {
  await endJob(store, id, state);
  const file = join(store.folderOf(id), 'outcome.json');
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), finishedAt: new Date(time) }));
  return id;
}
const ended = async (store, time, request, key) => endAt(store, await addJob(store, request, key), time);
const stored = (state) => readdirSync(join(state, 'jobs')).sort();

it('removes what ended before the time, once, with its key, and nothing else', async () => {
  const { state, store, other } = servers();
  await ended(store, 100, { seed: 1 }, 'key');
  for (const end of ['failed', 'cancelled']) await endAt(store, await addJob(store), 100, end);
  const kept = [await ended(store, 300), await addJob(store), await addJob(store), await ended(store, 100)];
  await Attempt.claim(store.folderOf(kept[2]), 1);
  store.counts();
  writeFileSync(join(store.folderOf(kept[3]), 'job.json'), '{"formatVersion":2}');
  const [some, rest] = await Promise.all([store.expire(200), other.expire(200)]);
  expect([some + rest, stored(state)]).toEqual([3, kept]);
  expect(['keys', 'removed'].flatMap((name) => readdirSync(join(state, name)))).toEqual([]);
  expect((await other.create({ seed: 2 }, 'key')).isNew).toBe(true);
});

it('keeps a map for a job that names it, until that is due', async () => {
  const { state, store, other } = servers();
  const map = await ended(store, 100);
  const user = await addJob(other, { mapJob: map });
  expect(await store.expire(200)).toBe(0);
  await Attempt.claim(other.folderOf(user), 1);
  expect(await store.expire(200)).toBe(0);
  await endAt(other, user, 300);
  expect([await store.expire(200), stored(state)]).toEqual([0, [map, user]]);
  expect([await store.expire(400), stored(state)]).toEqual([2, []]);
});

it('either refuses a job or keeps its map, when two servers race', async () => {
  const { store, other } = servers();
  const winners = new Set();
  for (let lead = -20; lead <= 20; lead++) {
    const map = await ended(store, 100);
    const after = async (turns, act) => {
      for (let turn = 0; turn < turns; turn++) await setImmediate();
      // The ends of the range leave nothing to chance.
      if (turns === 20) await Promise.race([expiry, submission]);
      return act();
    };
    const expiry = after(lead, () => store.expire(200));
    const submission = after(-lead, () => addJob(other, { mapJob: map }).catch((error) => error));
    const [, user] = await Promise.all([expiry, submission]);
    expect(user).toEqual(store.get(map) ? expect.any(String) : expect.any(RequestError));
    winners.add(typeof user);
  }
  expect(winners.size).toBe(2);
});

it('goes on past a job that cannot be removed, and reports it', async () => {
  const { state, store } = servers();
  const [stuck] = [await ended(store, 100), await ended(store, 100)];
  vi.spyOn(store, 'remove').mockRejectedValueOnce(new Error('EPERM'));
  await expect(store.expire(200)).rejects.toThrow('EPERM');
  expect(stored(state)).toEqual([stuck]);
});

it('completes an expiry that a kill cut short', async () => {
  const { state, store, other } = servers();
  const ids = [await ended(store, 100), await ended(store, 100), await ended(store, 100, {}, 'key')];
  for (const id of ids) expect(await markExpired(store.folderOf(id), () => true)).toBe(true);
  renameSync(store.folderOf(ids[2]), join(state, 'removed', crypto.randomUUID()));
  await expect(other.create({ mapJob: ids[0] })).rejects.toMatchObject({ field: 'mapJob' });
  expect(await other.expire(200)).toBe(1);
  await other.tidy();
  expect(['jobs', 'keys', 'removed', 'incoming'].flatMap((name) => readdirSync(join(state, name)))).toEqual([]);
});

it('expires a finished job of `serve --expire-after`, and wants a unit', async () => {
  const data = dataFolder();
  const server = await startServer(data, ['--expire-after', '1s']);
  onTestFinished(() => server.stop());
  const { location } = (await send(server.url, 'POST', '/jobs', { body: SMALL_JOB })).headers;
  expect((await send(server.url, 'GET', `${location}/events`)).text).toContain('"state":"done"');
  await waitFor('the job to expire', async () => (await send(server.url, 'GET', location)).status === 404);
  expect((await send(server.url, 'GET', '/metrics')).text).toContain('rigpath_jobs{state="done"} 0');
  for (const age of ['30', '0d']) {
    const { status, stderr } = await rigpath('serve', '--data', data, '--state', server.state, '--expire-after', age);
    expect([status, stderr]).toEqual([2, expect.stringContaining('such as 30d')]);
  }
});
