import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readTrajectoryJson } from '../../src/ingest/trajectories/json.js';
import { describePreparedMap, readPreparedMap } from '../../src/map/file/prepared-map.js';
import { mapOfJob } from '../../src/service/job-map.js';
import { countCrashes } from '../../src/service/store-attempt.js';
import { JobStore } from '../../src/service/store.js';
import { projectRoot } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

it('opens a state folder of version 1 whole', async () => {
  const state = scratchFolder();
  cpSync(join(projectRoot, 'test/fixtures/job-v1'), state, { recursive: true });
  const store = new JobStore(state);
  const request = { rig: 'rig.json', matches: 'matches.jsonl' };
  const [crashed, done] = store.list({ limit: 9 }).jobs;

  expect(done).toMatchObject({ state: 'done', request, attempts: 1, summary: { frames: { total: 3 } } });
  expect(readTrajectoryJson(store.filePath(done.id, 'trajectory.json')).frames).toHaveLength(3);
  expect(await store.create(request, 'first')).toEqual({ job: done, isNew: false });
  expect(crashed).toMatchObject({ state: 'queued', request: { seed: 2 }, progress: { done: 1, total: 3 } });
  expect(countCrashes(store.folderOf(crashed.id))).toBe(1);
  expect(store.unfinished()).toEqual([crashed.id]);
});

// Simulated: a map of two frames of seed 5, 176 pixels wide, and a run on it that the service's stop left queued.
it('opens a map job of version 1 whole, and keeps its map for the job that waits', async () => {
  const state = scratchFolder();
  cpSync(join(projectRoot, 'test/fixtures/job-v1-map'), state, { recursive: true });
  const store = new JobStore(state);
  const request = { kind: 'map', rig: 'rig.json', images: 'images', poses: 'reference.tum', frames: ':2' };
  const [waiting, done] = store.list({ limit: 9 }).jobs;
  const { summary } = JSON.parse(readFileSync(join(store.folderOf(done.id), 'outcome.json'), 'utf8'));

  expect(done).toMatchObject({ state: 'done', request, attempts: 1, summary });
  expect(await store.create(request, 'survey')).toEqual({ job: done, isNew: false });
  expect(waiting).toMatchObject({ state: 'queued', request: { mapJob: done.id } });
  expect(await store.expire(Infinity)).toBe(0);
  const map = readPreparedMap(mapOfJob(store, done.id));
  expect(summary.map.counts).toMatchObject({ images: 6, pointLandmarks: 1920 });
  expect(describePreparedMap(map).counts).toMatchObject(summary.map.counts);
  expect(map.rig.cameras).toHaveLength(3);
});
