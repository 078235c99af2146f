import type { BuiltMap } from '../pipeline/commands/build-map-file.js';
import type { Progress } from '../pipeline/options/run-options.js';
import type { RunSummary } from '../pipeline/summary.js';

export const JOB_STATES = ['queued', 'running', 'done', 'failed', 'cancelled'] as const;
export type JobState = (typeof JOB_STATES)[number];

/** The options of `run`, or with `kind: 'map'` of `map build` and with `'merge'` of `map merge`, in camel case. Paths are relative to the data folder. */
export type JobRequest = Record<string, unknown>;

export interface MapSummary {
  map: Pick<BuiltMap, 'counts' | 'notes' | 'bytes'>;
  files: string[];
  seconds: number;
}

export type JobSummary = RunSummary | MapSummary;

/** A job as clients see it. It names no path of the server. */
export interface Job {
  id: string;
  state: JobState;
  request: JobRequest;
  /** ISO 8601. */
  createdAt: string;
  finishedAt: string | null;
  /** How many times it has been started. */
  attempts: number;
  progress: Progress | null;
  warnings: string[];
  /** Once done. Its `files` are names for `/jobs/:id/files/:name`. */
  summary: JobSummary | null;
  /** Once failed. */
  error: string | null;
}

/** Carries stored jobs to whoever runs them. The store, not the queue, says what has become of a job. */
export interface JobQueue {
  /** Adding an id that is already there does nothing. */
  add(id: string): Promise<void>;
  /** Whether jobs can be handed on now. */
  isHealthy(): boolean;
  /** Stops running jobs at a checkpoint, for the next start to resume. */
  close(): Promise<void>;
}
