import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Deployment } from '../../scripts/service/deployment.js';
import { waitFor } from '../../scripts/service/processes.js';
import { buildMapFile } from '../../src/index.js';
import { mapOfJob } from '../../src/service/job-map.js';
import { checkRequest } from '../../src/service/request.js';
import { JobRunner } from '../../src/service/runner.js';
import { finishJob } from '../../src/service/store-outcome.js';
import { JobStore } from '../../src/service/store.js';
import { describeWithChromium, launchChromium, watchedPage } from '../support/browser.js';
import { describeNeeding, findCommand } from '../support/needs.js';
import { link } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';
import { SHORT_WALK, simulated } from '../support/simulated.js';
import { startServer } from './http-support.js';

const RUN = { rig: 'rig.json', images: 'images' };
const POSED = { ...RUN, poses: 'reference.tum', frames: '0:2' };

async function finished(site, request) {
  const id = await site.submit(request);
  await waitFor('the job to end', async () => (await site.job(id)).finishedAt !== null);
  return site.job(id);
}

describe('a request about maps', () => {
  const transforms = (file_path) => JSON.stringify({ frames: [{ file_path }] });
  const data = scratchFolder({
    'rig.json': '',
    'poses.tum': '',
    'images/1.png': '',
    'scan/transforms.json': transforms('../images/1.png'),
    'far/transforms.json': transforms('../../images/1.png'),
    'linked/transforms.json': transforms('images/1.png'),
  });
  link(scratchFolder(), join(data, 'linked/images'));
  const check = (body) => checkRequest(body, data, () => 'map.rigmap');

  it.each([
    { kind: 'map', ...RUN, poses: 'poses.tum', refinePoses: true },
    { kind: 'map', points: 'scan/transforms.json' },
    { ...RUN, mapJob: 'id', saveMap: true },
    { ...RUN, control: 'poses.tum' },
    { kind: 'merge', maps: [{ job: 'id' }, 'rig.json'] },
  ])('is stored as given: %j', async (body) => expect(await check(body)).toEqual(body));

  it.each([
    [{ kind: 'maps' }, 'kind', /"run", "map"/],
    [{ kind: 'map', ...RUN }, 'points', /nothing to build a map from/],
    [{ kind: 'map', images: 'images', poses: 'poses.tum' }, 'rig', /Give both rig and images/],
    [{ kind: 'map', ...RUN, poses: '../poses.tum' }, 'poses', /within the data folder/],
    [{ kind: 'map', points: 'scan', mapJob: 'id' }, 'mapJob', /kind "map" does not take it/],
    [{ ...RUN, poses: 'poses.tum' }, 'poses', /kind "run" does not take it/],
    [{ ...RUN, mapJob: 'id', points: 'scan' }, 'mapJob', /cannot go with points/],
    [{ ...RUN, control: '../gcp.txt' }, 'control', /within the data folder/],
    [{ kind: 'merge', maps: ['rig.json', '../b.rigmap'] }, 'maps[1]', /within the data folder/],
    [{ kind: 'merge', maps: ['rig.json', 'rig.json'], ...RUN }, 'rig', /kind "merge" does not take it/],
    [{ kind: 'map', points: 'far' }, 'points', /images outside the data folder/],
    [{ ...RUN, points: 'linked/transforms.json' }, 'points', /"linked\/images".*leads out/],
  ])('is refused: %j', async (body, field, message) => {
    await expect(check(body)).rejects.toMatchObject({ field, message: expect.stringMatching(message) });
  });
});

it('says why a job has no map, also to a run that was already waiting', async () => {
  const store = new JobStore(scratchFolder());
  const create = async (request = {}) => (await store.create(request)).job.id;
  const [queued, cancelled, failed, deleted] = [await create(), await create(), await create(), await create()];
  store.cancel(cancelled);
  const ending = { attempt: 0, progress: null, warnings: [], summary: null, error: 'no' };
  await finishJob(store.folderOf(failed), { ...ending, state: 'failed' });
  const waiting = await create({ ...RUN, mapJob: deleted });
  await store.remove(deleted);
  expect(() => mapOfJob(store, queued)).toThrow(/still queued/);
  expect(() => mapOfJob(store, cancelled)).toThrow(/was cancelled/);
  expect(() => mapOfJob(store, failed)).toThrow(/failed, so it has no map/);
  expect(() => mapOfJob(store, '../jobs')).toThrow(/no job with this id/);

  const runner = new JobRunner({ store, data: scratchFolder(), log: { info() {}, warn() {}, error() {} } });
  onTestFinished(() => runner.close());
  await runner.run(waiting);
  expect(store.get(waiting)).toMatchObject({ state: 'failed', error: expect.stringMatching(/^mapJob: .* deleted/) });
});

describeNeeding('redis-server', findCommand('redis-server'), 'a map job through Redis', () => {
  it("makes the command's map, in which a later job localizes", async () => {
    const [walk, site] = [await simulated(SHORT_WALK), new Deployment()];
    onTestFinished(() => site.close());
    Object.assign(site, { data: walk.folder });
    await site.startRedis();
    await site.startServer();
    await site.startWorker();

    const built = await finished(site, { kind: 'map', ...POSED });
    expect(built).toMatchObject({ state: 'done', summary: { files: ['map.rigmap'] } });
    const bytes = Buffer.from(await (await site.request(`/jobs/${built.id}/files/map.rigmap`)).arrayBuffer());
    const file = join(scratchFolder(), 'own.rigmap');
    await buildMapFile({ ...POSED, ...walk.frames, poses: walk.inside(POSED.poses), workers: 1 }, file);
    expect(bytes.equals(readFileSync(file))).toBe(true);
    const run = await finished(site, { ...RUN, frames: '2:3', mapJob: built.id });
    expect(run.summary.frames).toMatchObject({ total: 1, localized: 1 });
    await expect(site.submit({ ...RUN, mapJob: run.id })).rejects.toThrow(/400.*kept no map/);
  }, 120_000);
});

it('builds a map from poses, a run grows it into one of its own, and a job merges the two', async () => {
  const [walk, site] = [await simulated(SHORT_WALK), new Deployment()];
  onTestFinished(() => site.close());
  Object.assign(site, { data: walk.folder });
  await site.startServer();
  const built = await finished(site, { kind: 'map', ...POSED });
  expect(built).toMatchObject({ state: 'done', summary: { map: { counts: { images: 6 } } } });
  const grown = await finished(site, { ...RUN, frames: '2:5', mapJob: built.id, saveMap: true });
  const merged = await finished(site, { kind: 'merge', maps: [{ job: grown.id }, { job: built.id }] });
  expect(merged.summary.map.counts.images).toBeGreaterThan(12);
  await site.request(`/jobs/${built.id}`, { method: 'DELETE' });
  // With no rig, it takes the map's.
  const run = await finished(site, { images: 'images', frames: '5:6', mapJob: grown.id, export: ['nerfstudio'] });
  expect(run.summary.frames).toMatchObject({ total: 1, localized: 1 });
  const { frames } = await (await site.request(`/jobs/${run.id}/files/transforms.json`)).json();
  expect(frames.map(({ file_path }) => file_path)).toEqual(
    Array(3).fill(expect.stringMatching(/^images\/[^.]+\.\w+$/)),
  );
  expect(JSON.stringify([built, grown, merged, run])).not.toMatch(new RegExp(`${site.state}|${site.data}`));
}, 120_000);

describeWithChromium("the service's page", () => {
  it('builds a map, and finds a path in it', async () => {
    const server = await startServer((await simulated(SHORT_WALK)).folder);
    onTestFinished(() => server.stop());
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const { page, errors } = await watchedPage(browser, { viewport: { width: 1100, height: 900 } });
    page.setDefaultTimeout(60_000);
    const press = (name) => page.getByRole('button', { name, exact: true }).click();
    const fill = async (fields) => {
      for (const [name, value] of Object.entries(fields)) await page.locator(`#field-${name}`).fill(value);
    };

    await page.goto(server.url);
    await fill({ matches: 'not for a map job' });
    await page.locator('#kind').selectOption('map');
    await page.getByText('Settings').click();
    await fill(POSED);
    await press('Submit');
    await page.getByText(/\d+ points and \d+ lines from/).waitFor();
    await press('Use this map');
    await fill({ frames: '2:3' });
    await press('Submit');
    await page.getByText('1 of 1 frames have a pose').waitFor();
    const [run, built] = new JobStore(server.state).list({ limit: 2 }).jobs;
    expect(run).toMatchObject({ request: { mapJob: built.id }, summary: { frames: { localized: 1 } } });
    expect(errors).toEqual([]);
  }, 120_000);
});
