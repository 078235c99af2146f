import { createHash, randomBytes, randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { checkWritable } from '../io/atomic-write.js';
import { RequestError } from './confine.js';
import { JOB_STATES, type Job, type JobRequest, type JobState } from './job.js';
import { SERVICE_OPTIONS } from './options.js';
import { mapJobsOf } from './request-schema.js';
import { CHANGES_FOLDER, LOG_NAME, noteChange } from './store-changes.js';
import { claimName, namesIn, readStored, succeeds, syncFolder, unlessGone, writeDurably } from './store-disk.js';
import * as format from './store-format.js';
import { StateIndex } from './store-index.js';
import { cancelJob } from './store-outcome.js';
import { addUser, markExpired } from './store-users.js';

export class IdempotencyConflict extends Error {
  override readonly name = 'IdempotencyConflict';

  constructor() {
    super('This Idempotency-Key belongs to a job with another request. Use a new key.');
  }
}

export interface JobQuery {
  limit: number;
  /** The `next` of the page before. */
  after?: string;
  state?: JobState;
}

const WHOLE = { recursive: true, force: true, maxRetries: 3 };

let lastStamp = 0n;

/** Milliseconds, a count within the millisecond, and random digits. */
function newId(): string {
  const now = BigInt(Date.now()) << 12n;
  lastStamp = now > lastStamp ? now : lastStamp + 1n;
  return lastStamp.toString(16).padStart(14, '0') + randomBytes(7).toString('hex');
}

const readRecord = (path: string): format.JobRecord | undefined => format.recordSchema.safeParse(readStored(path)).data;

/** Jobs as folders, which any number of processes may share. Every change is one rename, link or mkdir. */
export class JobStore {
  private readonly jobs: string;
  /** For each idempotency key, a second name of its job's `job.json`. */
  private readonly keys: string;
  /** Jobs not yet accepted. */
  private readonly incoming: string;
  private readonly removed: string;
  private readonly changes: string;
  readonly index: StateIndex;

  constructor(stateFolder: string) {
    checkWritable(stateFolder);
    const folders = [format.JOBS_FOLDER, 'keys', format.INCOMING_FOLDER, 'removed', CHANGES_FOLDER].map((name) =>
      resolve(stateFolder, name),
    );
    for (const folder of folders) fs.mkdirSync(folder, { recursive: true });
    [this.jobs, this.keys, this.incoming, this.removed, this.changes] = folders;
    this.index = new StateIndex(resolve(stateFolder));
  }

  /** The job is on disk when this resolves. */
  async create(request: JobRequest, idempotencyKey?: string): Promise<{ job: Job; isNew: boolean }> {
    const key = idempotencyKey === undefined ? null : createHash('sha256').update(idempotencyKey).digest('hex');
    const asStored = JSON.parse(JSON.stringify(request)) as JobRequest;
    for (;;) {
      const record = (key && readRecord(join(this.keys, key))) || (await this.propose(asStored, key));
      if (!record) continue;
      // Whoever holds the record may do this, so a kill after the key was claimed loses nothing.
      const isSame = isDeepStrictEqual(record.request, asStored);
      const isNew =
        isSame && (await succeeds(rename(join(this.incoming, record.id), this.folderOf(record.id)), 'ENOENT'));
      if (!isSame && (fs.existsSync(join(this.incoming, record.id)) || this.get(record.id)))
        throw new IdempotencyConflict();
      noteChange(this.folderOf(record.id));
      await syncFolder(this.jobs);
      const job = this.get(record.id);
      if (job) return { job, isNew };
      this.releaseKey(record);
    }
  }

  get(id: string): Job | undefined {
    return format.JOB_ID.test(id) ? this.index.read(id)?.job : undefined;
  }

  /** Newest first. */
  list({ limit, after, state }: JobQuery): { jobs: Job[]; next: string | null } {
    const [index, states] = [this.index.recent(), state ? [state] : JOB_STATES];
    const jobs: Job[] = [];
    for (let id = index.before(after, states); id; id = index.before(id, states)) {
      const job = this.get(id);
      if (!job || (state && job.state !== state)) continue;
      if (jobs.length >= limit) return { jobs, next: jobs.at(-1)?.id ?? null };
      jobs.push(job);
    }
    return { jobs, next: null };
  }

  /** Oldest first. */
  unfinished(): string[] {
    const index = this.index.recent();
    return [...index.idsIn('queued'), ...index.idsIn('running')].sort();
  }

  counts(): Record<JobState, number> {
    const index = this.index.recent();
    return Object.fromEntries(JOB_STATES.map((state) => [state, index.idsIn(state).length])) as Record<
      JobState,
      number
    >;
  }

  /** A job that has ended stays as it is. */
  cancel(id: string): Job | undefined {
    const job = this.get(id);
    if (!job || format.isFinal(job.state)) return job;
    cancelJob(this.folderOf(id), job);
    return this.get(id);
  }

  async remove(id: string): Promise<boolean> {
    if (!format.JOB_ID.test(id)) return false;
    const removed = join(this.removed, randomUUID());
    const record = readRecord(join(this.folderOf(id), format.JOB_FILE));
    if (!(await succeeds(rename(this.folderOf(id), removed), 'ENOENT'))) return false;
    noteChange(this.folderOf(id));
    this.index.read(id);
    if (record) this.releaseKey(record);
    await syncFolder(this.jobs);
    // The job's process may write a last file meanwhile. What is left goes in `tidy`.
    await succeeds(rm(removed, WHOLE), 'ENOTEMPTY', 'EBUSY');
    return true;
  }

  /**
   * Removes the jobs that ended before `time`, and returns how many. A job stays while one that names its map is
   * unfinished or ended since.
   */
  async expire(time: number, signal?: AbortSignal): Promise<number> {
    const due = this.index.recent().endedBefore(time);
    const isDue = (id: string): boolean => (this.index.read(id)?.endedAt ?? Infinity) < time;
    // In this order, as a job moves from the one folder to the other.
    const needsMap = (user: string): boolean =>
      fs.existsSync(join(this.incoming, user)) || (this.get(user) !== undefined && !isDue(user));
    let count = 0;
    let fault: unknown;
    for (const id of due) {
      if (signal?.aborted) break;
      try {
        if (isDue(id) && (await markExpired(this.folderOf(id), needsMap)) && (await this.remove(id))) count++;
      } catch (error) {
        // One job that cannot be removed must not keep all later ones.
        fault ??= error;
      }
    }
    if (fault) throw fault;
    return count;
  }

  /** Deletes what killed processes left, and nothing of another name. */
  async tidy(): Promise<void> {
    const isOld = (path: string): boolean =>
      Date.now() - (unlessGone(() => fs.statSync(path).mtimeMs) ?? Infinity) > SERVICE_OPTIONS.abandonedMs;
    const within = (folder: string, ours: RegExp): string[] =>
      namesIn(folder)
        .filter((name) => ours.test(name))
        .map((name) => join(folder, name));
    const unfinished = [...within(this.incoming, format.JOB_ID), ...within(this.changes, LOG_NAME)];
    for (const path of [...within(this.removed, /^[\da-f-]{36}$/), ...unfinished.filter(isOld)]) {
      const record = readRecord(join(path, format.JOB_FILE));
      await succeeds(rm(path, WHOLE), 'ENOTEMPTY', 'EBUSY');
      if (record && !this.get(record.id)) this.releaseKey(record);
    }
  }

  /** Only for a file that a done job lists. */
  filePath(id: string, name: string): string | undefined {
    if (!this.get(id)?.summary?.files.includes(name)) return undefined;
    const outcome = format.readOutcome(this.folderOf(id));
    return outcome && join(format.attemptFolder(this.folderOf(id), outcome.attempt), format.FILES_FOLDER, name);
  }

  /** For the runner, with an id that `get` knows. */
  folderOf(id: string): string {
    return join(this.jobs, id);
  }

  /** Writes a job under `incoming`. Undefined if another took the key first. */
  private async propose(request: JobRequest, key: string | null): Promise<format.JobRecord | undefined> {
    const [id, createdAt] = [newId(), new Date().toISOString()];
    const record: format.JobRecord = { formatVersion: format.FORMAT_VERSION, id, createdAt, request, key };
    const folder = join(this.incoming, id);
    await mkdir(folder);
    for (const named of mapJobsOf(request)) {
      if (await this.holdMap(named.id, id)) continue;
      await rm(folder, WHOLE);
      throw new RequestError(
        named.field,
        'that job has just expired or been deleted, with its map. Build the map again.',
      );
    }
    await writeDurably(join(folder, format.JOB_FILE), record);
    await syncFolder(folder);
    if (key === null) return record;
    const keyFile = join(this.keys, key);
    if (await claimName(join(folder, format.JOB_FILE), keyFile)) return syncFolder(this.keys).then(() => record);
    await rm(folder, WHOLE);
    if (!readRecord(keyFile) && fs.existsSync(keyFile)) throw new IdempotencyConflict();
    return undefined;
  }

  /** Keeps a job from expiring under `user`. False if it is too late. */
  private async holdMap(id: string, user: string): Promise<boolean> {
    if (format.JOB_ID.test(id) && (await addUser(this.folderOf(id), user))) return true;
    // Its expiry may have been cut short by a kill.
    await this.remove(id);
    return false;
  }

  private releaseKey({ id, key }: format.JobRecord): void {
    if (key && readRecord(join(this.keys, key))?.id === id) fs.rmSync(join(this.keys, key), { force: true });
  }
}
