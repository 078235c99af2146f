import { appendFileSync, cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { JOB_STATES } from '../../src/service/job.js';
import { SERVICE_OPTIONS } from '../../src/service/options.js';
import { Attempt } from '../../src/service/store-attempt.js';
import { JobStore } from '../../src/service/store.js';
import { startUpkeep } from '../../src/service/upkeep.js';
import { runNode } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { addJob, endJob } from './store-support.js';

const NONE = { queued: 0, running: 0, done: 0, failed: 0, cancelled: 0 };

function everyPage(store, query) {
  const ids = [];
  for (let page = store.list(query); ; page = store.list({ ...query, after: page.next })) {
    ids.push(...page.jobs.map(({ id }) => id));
    if (!page.next) return ids;
  }
}

it("agrees with the folders after any mix of its own and others' changes", async () => {
  const state = scratchFolder();
  const [stores, random, ids] = [[new JobStore(state), new JobStore(state)], new Random(1), []];
  const pick = (items) => items[random.below(items.length)];
  const add = async (store) => ids.push(await addJob(store));
  const start = (store, id) => Attempt.claim(store.folderOf(id), (store.get(id)?.attempts ?? 0) + 1);
  const changes = [
    add,
    add,
    start,
    async (store, id) => (await start(store, id))?.end('stopped'),
    (store, id) => endJob(store, id, pick(['done', 'failed'])),
    (store, id) => store.cancel(id),
    (store, id) => store.remove(id),
    async (store) => store.index.save().then(() => (stores[1] = new JobStore(state))),
  ];
  await add(stores[0]);
  for (let step = 0; step < 150; step++) {
    await pick(changes)(pick(stores), pick(ids));
    const [truth, store] = [new JobStore(state), pick(stores)];
    const jobs = ids.flatMap((id) => truth.get(id) ?? []).reverse();
    const idsIn = (wanted) => jobs.filter((job) => !wanted || job.state === wanted).map(({ id }) => id);
    expect(store.counts()).toEqual(Object.fromEntries(JOB_STATES.map((each) => [each, idsIn(each).length])));
    const wanted = pick([undefined, ...JOB_STATES]);
    expect(everyPage(store, { limit: 3, state: wanted })).toEqual(idsIn(wanted));
  }
});

it('hears of what another process did, and reads no other job', async () => {
  const state = scratchFolder();
  const store = new JobStore(state);
  const ids = [await addJob(store), await addJob(store), await addJob(store)];
  store.counts();
  const read = vi.spyOn(store.index, 'read');
  const script = `import { JobStore } from '${new URL('../../dist/service/store.js', import.meta.url)}';
    new JobStore(process.argv[1]).cancel('${ids[1]}');`;
  expect((await runNode(['--input-type=module', '-e', script, state])).status).toBe(0);
  expect([store.counts(), store.unfinished()]).toEqual([{ ...NONE, queued: 2, cancelled: 1 }, [ids[0], ids[2]]]);
  expect(read.mock.calls).toEqual([[ids[1]]]);
});

it('starts from the saved list, and from the folders where that is cut, damaged or missing', async () => {
  const state = scratchFolder();
  const store = new JobStore(state);
  const ids = [await addJob(store), await addJob(store), await addJob(store)];
  for (const id of ids.slice(0, 2)) await endJob(store, id);
  await store.index.recent().save();
  const readAtStart = () => {
    const again = new JobStore(state);
    const read = vi.spyOn(again.index, 'read');
    expect(again.counts()).toEqual({ ...NONE, done: 2, queued: 1 });
    return read.mock.calls.flat();
  };
  expect(readAtStart()).toEqual(ids.slice(2));
  const file = join(state, 'ended-jobs');
  writeFileSync(file, readFileSync(file).subarray(0, -3));
  expect(readAtStart()).toEqual(ids.slice(1));
  writeFileSync(file, Buffer.alloc(99, 255));
  expect(readAtStart()).toEqual(ids);
  rmSync(file);
  expect(readAtStart()).toEqual(ids);
});

it('waits for the rest of a note, and deletes a log that has long been still', async () => {
  const state = scratchFolder();
  const store = new JobStore(state);
  const id = await addJob(store);
  store.counts();
  rmSync(store.folderOf(id), { recursive: true });
  const log = join(state, 'changes', `${crypto.randomUUID()}-0`);
  writeFileSync(log, `../jobs\n${id.slice(0, 9)}`);
  expect(store.counts().queued).toBe(1);
  appendFileSync(log, `${id.slice(9)}\n`);
  expect(store.counts().queued).toBe(0);
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 2 * SERVICE_OPTIONS.changeLogMs + 1);
  store.counts();
  clock.mockRestore();
  expect(readdirSync(join(state, 'changes'))).toEqual([]);
});

it('finds by its audit what no note told of, and queues a restored job', async () => {
  const [state, elsewhere] = [scratchFolder(), new JobStore(scratchFolder())];
  const before = new JobStore(state);
  const [restored, gone, copied] = [await addJob(before), await addJob(before), await addJob(elsewhere)];
  for (const id of [restored, gone]) await endJob(before, id);
  await endJob(elsewhere, copied, 'failed');
  await before.index.recent().save();
  rmSync(join(before.folderOf(restored), 'outcome.json'));
  const store = new JobStore(state);
  expect(store.counts()).toEqual({ ...NONE, done: 2 });
  renameSync(store.folderOf(gone), join(state, 'removed', crypto.randomUUID()));
  cpSync(elsewhere.folderOf(copied), store.folderOf(copied), { recursive: true });

  const queue = { add: vi.fn() };
  onTestFinished(startUpkeep({ store, queue, log: console }));
  await vi.waitFor(() => expect(queue.add.mock.calls).toEqual([[restored]]), 30_000);
  expect(store.counts()).toEqual({ ...NONE, queued: 1, failed: 1 });
  expect(readdirSync(join(state, 'removed'))).toEqual([]);
});
