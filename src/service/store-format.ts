// A job's folder:
//   job.json                  the request; never changed
//   attempt-N/progress.json   the N-th start; whoever made the folder runs it
//   attempt-N/ended.json      if its runner saw it crash, or stopped it
//   attempt-N/files/          its checkpoint, then its results
//   outcome.json              made once, by a hard link; it ends the job
//   users/                    the jobs that name its map (store-users.ts)
import { join } from 'node:path';
import { z } from 'zod';
import { isRecord } from '../io/json.js';
import type { Job, JobSummary } from './job.js';
import { namesIn, readStored } from './store-disk.js';

export const FORMAT_VERSION = 1;
export const JOBS_FOLDER = 'jobs';
/** Jobs not yet accepted, and other drafts. */
export const INCOMING_FOLDER = 'incoming';
export const JOB_FILE = 'job.json';
export const OUTCOME_FILE = 'outcome.json';
export const PROGRESS_FILE = 'progress.json';
export const ENDED_FILE = 'ended.json';
export const FILES_FOLDER = 'files';
/** Among the files of a job that made a map. */
export const MAP_FILE = 'map.rigmap';
export const TEMPORARY_FOLDER = 'temporary';

/** The time in its first half, so that ids sort by age. */
export const JOB_ID = /^[\da-f]{28}$/;

export const recordSchema = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  id: z.string().regex(JOB_ID),
  createdAt: z.string(),
  request: z.record(z.string(), z.unknown()),
  /** The hash of its idempotency key. */
  key: z
    .string()
    .regex(/^[\da-f]{64}$/)
    .nullable(),
});

const reportSchema = z.object({
  progress: z.object({ stage: z.string(), done: z.number(), total: z.number() }).nullable(),
  warnings: z.array(z.string()),
});

const outcomeSchema = reportSchema.extend({
  state: z.enum(['done', 'failed', 'cancelled']),
  finishedAt: z.string(),
  /** The one whose files are the results; 0 if the job never started. */
  attempt: z.number().int().nonnegative(),
  summary: z.custom<JobSummary>((value) => isRecord(value) && Array.isArray(value.files)).nullable(),
  error: z.string().nullable(),
});

export type JobRecord = z.output<typeof recordSchema>;
export type AttemptReport = z.output<typeof reportSchema>;
export type Outcome = z.output<typeof outcomeSchema>;

export const attemptFolder = (job: string, attempt: number): string => join(job, `attempt-${attempt}`);

/** The numbers of the attempts among a job folder's names, latest first. */
export const attemptsAmong = (names: readonly string[]): number[] =>
  names.flatMap((name) => (/^attempt-\d+$/.test(name) ? Number(name.split('-')[1]) : [])).sort((a, b) => b - a);

export const readOutcome = (folder: string): Outcome | undefined =>
  outcomeSchema.safeParse(readStored(join(folder, OUTCOME_FILE))).data;

export interface StoredJob {
  job: Job;
  /** In milliseconds since 1970. Only for a job whose outcome this release can read, which never changes again. */
  endedAt?: number;
}

/** A job that this version cannot read shows as failed. Its files are left as they are. */
export function readJob(folder: string, id: string): StoredJob | undefined {
  const names = namesIn(folder);
  const [storedOutcome, stored] = [
    names.includes(OUTCOME_FILE) ? readStored(join(folder, OUTCOME_FILE)) : undefined,
    readStored(join(folder, JOB_FILE)),
  ];
  if (stored === undefined) return undefined;
  const record = recordSchema.safeParse(stored).data;
  const [attempts = 0] = attemptsAmong(names);
  const job: Job = {
    id,
    state: 'queued',
    request: record?.request ?? {},
    createdAt: record?.createdAt ?? new Date(parseInt(id.slice(0, 11), 16)).toISOString(),
    finishedAt: null,
    attempts,
    progress: null,
    warnings: [],
    summary: null,
    error: null,
  };
  const unreadable = (error: string): StoredJob => ({
    job: { ...job, state: 'failed', finishedAt: job.createdAt, error },
  });
  if (isRecord(stored) && Number(stored.formatVersion) > FORMAT_VERSION)
    return unreadable('A newer rigpath stored this job. Update rigpath to open it.');
  if (!record) return unreadable('The stored job is damaged. Submit it again.');

  if (storedOutcome !== undefined) {
    const outcome = outcomeSchema.safeParse(storedOutcome).data;
    if (!outcome) return unreadable("The job's stored outcome is damaged. Submit it again.");
    const { state, finishedAt, progress, warnings, summary, error } = outcome;
    const endedAt = Date.parse(finishedAt) || undefined;
    return { job: { ...job, state, finishedAt, progress, warnings, summary, error }, endedAt };
  }
  if (attempts === 0) return { job };
  const latest = attemptFolder(folder, attempts);
  const state = readStored(join(latest, ENDED_FILE)) === undefined ? 'running' : 'queued';
  return { job: { ...job, ...reportSchema.safeParse(readStored(join(latest, PROGRESS_FILE))).data, state } };
}

export const isFinal = (state: Job['state']): boolean => state !== 'queued' && state !== 'running';
