import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { copyFile, mkdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { isRecord } from '../io/json.js';
import { CHECKPOINT_FILE } from '../pipeline/checkpoint/checkpoint.js';
import { noteChange } from './store-changes.js';
import { namesIn, readStored, succeeds, unlessGone } from './store-disk.js';
import * as format from './store-format.js';
import { clearAttempt } from './store-outcome.js';

/** An attempt with no ending is running, or its runner was killed. */
export type Ending = 'crashed' | 'stopped';

const checkpointOf = (attempt: string): string => join(attempt, format.FILES_FOLDER, CHECKPOINT_FILE);

/** How often the job's own process has failed. */
export const countCrashes = (job: string): number =>
  format
    .attemptsAmong(namesIn(job))
    .map((number) => readStored(join(format.attemptFolder(job, number), format.ENDED_FILE)))
    .filter((ended) => isRecord(ended) && ended.how === 'crashed').length;

/** One start of a job, with a folder that no other start writes to. No folder above it is ever made again. */
export class Attempt {
  readonly folder: string;

  private constructor(
    private readonly job: string,
    readonly number: number,
  ) {
    this.folder = format.attemptFolder(job, number);
  }

  /** Undefined if another took this number, or the job is gone. */
  static async claim(job: string, number: number): Promise<Attempt | undefined> {
    const attempt = new Attempt(job, number);
    if (!(await succeeds(mkdir(attempt.folder), 'EEXIST', 'ENOENT'))) return undefined;
    noteChange(job);
    return (await succeeds(attempt.prepare(), 'ENOENT')) ? attempt : undefined;
  }

  get hasCheckpoint(): boolean {
    return existsSync(checkpointOf(this.folder));
  }

  get isLatest(): boolean {
    return !existsSync(format.attemptFolder(this.job, this.number + 1));
  }

  /** Whether the job has ended or was removed, by any process. */
  get isMoot(): boolean {
    const names = namesIn(this.job);
    return names.length === 0 || names.includes(format.OUTCOME_FILE);
  }

  report(report: format.AttemptReport): void {
    this.replace(format.PROGRESS_FILE, report);
  }

  async end(how: Ending): Promise<void> {
    this.replace(format.ENDED_FILE, { how });
    noteChange(this.job);
    await clearAttempt(this.folder, [format.TEMPORARY_FOLDER]);
  }

  private async prepare(): Promise<void> {
    for (const part of [format.FILES_FOLDER, format.TEMPORARY_FOLDER]) await mkdir(join(this.folder, part));
    const earlier = format
      .attemptsAmong(namesIn(this.job))
      .filter((number) => number < this.number)
      .map((number) => format.attemptFolder(this.job, number));
    // A copy, as the attempt before may be alive on a machine that the queue cannot reach.
    const copy = join(this.folder, format.TEMPORARY_FOLDER, CHECKPOINT_FILE);
    for (const attempt of earlier) {
      if (!(await succeeds(copyFile(checkpointOf(attempt), copy), 'ENOENT'))) continue;
      await rename(copy, checkpointOf(this.folder));
      break;
    }
    // Never their results, with which one of them may be ending the job at this moment.
    const bulk = [format.TEMPORARY_FOLDER, join(format.FILES_FOLDER, CHECKPOINT_FILE)];
    for (const attempt of earlier.slice(1)) await clearAttempt(attempt, bulk);
  }

  /** Not synced: losing these files loses no result. */
  private replace(name: string, value: unknown): void {
    const draft = join(this.folder, `.${name}`);
    unlessGone(() => {
      writeFileSync(draft, JSON.stringify(value));
      renameSync(draft, join(this.folder, name));
    });
  }
}
