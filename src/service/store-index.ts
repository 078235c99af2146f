import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { opendir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { JOB_STATES, type JobState } from './job.js';
import { SERVICE_OPTIONS } from './options.js';
import { ChangeReader, CHANGES_FOLDER } from './store-changes.js';
import { namesIn, unlessGone } from './store-disk.js';
import { INCOMING_FOLDER, JOB_ID, JOBS_FOLDER, OUTCOME_FILE, readJob, type StoredJob } from './store-format.js';

interface Entry extends Pick<StoredJob, 'endedAt'> {
  state: JobState;
}

/** A row for each job that has ended. It only saves reading them at the next start, so any row may be missing. */
const ENDED_FILE = 'ended-jobs';
const ENDED_ROW = /^([\da-f]{28}) (done|failed|cancelled) (\d+)\n/gm;
const ROWS_A_WRITE = 2000;

/** How many of the sorted ids are less than `id`. */
function rankOf(ids: readonly string[], id: string): number {
  let [low, high] = [0, ids.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (ids[middle] < id) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Every job's state, in memory. It is loaded at the first question, which a worker never asks, and from then on reads
 * only the jobs that some process has noted as changed.
 */
export class StateIndex {
  private readonly entries = new Map<string, Entry>();
  /** Each sorted, which is oldest first. */
  private readonly ids = Object.fromEntries(JOB_STATES.map((state) => [state, [] as string[]]));
  private readonly jobs: string;
  private readonly changes: ChangeReader;
  private isLoaded = false;
  private isSaved = true;

  constructor(private readonly stateFolder: string) {
    this.jobs = join(stateFolder, JOBS_FOLDER);
    this.changes = new ChangeReader(join(stateFolder, CHANGES_FOLDER));
  }

  /** Reads a job from its folder, and notes its state. */
  read(id: string): StoredJob | undefined {
    const found = readJob(join(this.jobs, id), id);
    if (this.isLoaded) this.set(id, found && { state: found.job.state, endedAt: found.endedAt });
    return found;
  }

  /** Takes in what any process has changed. */
  update(): void {
    const changed = this.changes.take();
    if (!this.isLoaded) this.load();
    else for (const id of changed) this.read(id);
  }

  /** For a request. In a large fleet, looking at every process's log is left to the server's timer. */
  recent(): this {
    if (!this.isLoaded || this.changes.logCount <= SERVICE_OPTIONS.fewChangeLogs) this.update();
    return this;
  }

  /** Oldest first. */
  idsIn(state: JobState): readonly string[] {
    return this.ids[state];
  }

  /** The newest job that is older than `id`, or the newest of all. */
  before(id: string | undefined, states: readonly JobState[]): string | undefined {
    const newest = states.map((state) => this.ids[state]).map((ids) => ids[(id ? rankOf(ids, id) : ids.length) - 1]);
    return newest.filter(Boolean).sort().at(-1);
  }

  endedBefore(time: number): string[] {
    const ids: string[] = [];
    this.entries.forEach(({ endedAt = Infinity }, id) => endedAt < time && ids.push(id));
    return ids;
  }

  /** Finds what no note told of: a change cut short by a kill, folders moved by hand, or a restored backup. */
  async audit(signal?: AbortSignal): Promise<void> {
    this.update();
    let restAt = 0;
    const check = async (id: string): Promise<void> => {
      if (performance.now() > restAt) {
        await sleep(SERVICE_OPTIONS.auditRestMs, undefined, { signal });
        restAt = performance.now() + SERVICE_OPTIONS.auditWorkMs;
      }
      if (this.entries.get(id)?.endedAt === undefined || !existsSync(join(this.jobs, id, OUTCOME_FILE))) this.read(id);
    };
    for (const id of [...this.entries.keys()]) await check(id);
    for await (const { name } of await opendir(this.jobs, { bufferSize: 256 }))
      if (!this.entries.has(name) && JOB_ID.test(name)) await check(name);
  }

  /** Whichever server saves last wins, and each has a true list. */
  async save(): Promise<void> {
    if (this.isSaved) return;
    this.isSaved = true;
    const draft = join(this.stateFolder, INCOMING_FOLDER, randomUUID());
    try {
      await writeFile(draft, this.endedRows());
      await rename(draft, join(this.stateFolder, ENDED_FILE));
    } catch (error) {
      this.isSaved = false;
      await rm(draft, { force: true });
      throw error;
    }
  }

  private *endedRows(): Generator<string> {
    const rows: string[] = [];
    for (const [id, { state, endedAt }] of this.entries) {
      if (endedAt !== undefined) rows.push(`${id} ${state} ${endedAt}\n`);
      if (rows.length === ROWS_A_WRITE) yield rows.splice(0).join('');
    }
    yield rows.join('');
  }

  private load(): void {
    const saved = new Map<string, Entry>();
    const rows = unlessGone(() => readFileSync(join(this.stateFolder, ENDED_FILE), 'latin1')) ?? '';
    for (const [, id, state, time] of rows.matchAll(ENDED_ROW))
      saved.set(id, { state: state as JobState, endedAt: Number(time) });
    this.isLoaded = true;
    for (const id of namesIn(this.jobs).sort()) {
      const entry = saved.get(id);
      if (entry) {
        this.entries.set(id, entry);
        this.ids[entry.state].push(id);
      } else if (JOB_ID.test(id)) this.read(id);
    }
  }

  private set(id: string, entry: Entry | undefined): void {
    const old = this.entries.get(id);
    if (old?.endedAt !== entry?.endedAt) this.isSaved = false;
    if (entry) this.entries.set(id, entry);
    else this.entries.delete(id);
    if (old?.state === entry?.state) return;
    if (old) this.ids[old.state].splice(rankOf(this.ids[old.state], id), 1);
    if (entry) this.ids[entry.state].splice(rankOf(this.ids[entry.state], id), 0, id);
  }
}
