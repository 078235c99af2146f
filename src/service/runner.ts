import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { RequestError } from './confine.js';
import { mapOfJob } from './job-map.js';
import type { Job } from './job.js';
import { SERVICE_OPTIONS } from './options.js';
import { mapJobsOf } from './request-schema.js';
import type { Result } from './run-process.js';
import { ProcessPool } from './runner-pool.js';
import type { JobStore } from './store.js';
import { Attempt, countCrashes } from './store-attempt.js';
import { isFinal, type AttemptReport, type Outcome } from './store-format.js';
import { clearEndedJob, finishJob } from './store-outcome.js';

export interface RunnerOptions {
  store: JobStore;
  data: string;
  log: Pick<Logger, 'info' | 'warn' | 'error'>;
  /** The most `workers` that a job gets. */
  threads?: number;
  /** The limit of a job's JavaScript heap. */
  memoryMb?: number;
  /** How often a job's process may crash before the job fails. */
  mostTries?: number;
  /** The script of a job's process, in place of the pipeline. */
  program?: string;
}

/** Runs stored jobs to their outcome, in child processes. */
export class JobRunner {
  private readonly pool: ProcessPool;
  private readonly running = new Map<string, Promise<void>>();
  private isClosed = false;

  constructor(private readonly options: RunnerOptions) {
    this.pool = new ProcessPool(options.memoryMb, options.program);
  }

  /** Resolves once the job has an outcome or is gone. Rejects if `close` interrupts it, or if storage fails. */
  run(id: string): Promise<void> {
    if (!this.running.has(id))
      this.running.set(
        id,
        this.runToOutcome(id).finally(() => this.running.delete(id)),
      );
    return this.running.get(id)!;
  }

  /** Stops running jobs at a checkpoint. No process outlives this. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.pool.stop();
    await Promise.allSettled(this.running.values());
    await this.pool.close();
  }

  private async runToOutcome(id: string): Promise<void> {
    const { store } = this.options;
    for (let job = store.get(id); job; job = store.get(id)) {
      if (isFinal(job.state)) return clearEndedJob(store.folderOf(id));
      if (this.isClosed) throw new Error(`The runner was closed before job ${id} ended`);
      if (job.attempts < SERVICE_OPTIONS.maxStarts) await this.tryOnce(job);
      else {
        const error = `The job was interrupted ${job.attempts} times. Submit it again.`;
        await this.finish(id, job.attempts, { progress: job.progress, warnings: job.warnings }, { error });
      }
    }
  }

  private async tryOnce(job: Job): Promise<void> {
    const { store, log, mostTries = 3 } = this.options;
    const folder = store.folderOf(job.id);
    const attempt = await Attempt.claim(folder, job.attempts + 1);
    if (!attempt) return;
    if (this.isClosed || store.get(job.id)?.state !== 'running') return attempt.end('stopped');
    log.info({ job: job.id, attempt: attempt.number }, 'job started');
    const report: AttemptReport = { progress: job.progress, warnings: [] };
    const result = await this.watch(job, attempt, report);

    if ('summary' in result) return this.finish(job.id, attempt.number, report, result);
    // A later attempt may have cleared this one's files, so only the latest can fail the job.
    if ('refused' in result && attempt.isLatest)
      return this.finish(job.id, attempt.number, report, { error: result.refused });
    if (!('crashed' in result)) return attempt.end('stopped');
    await sleep(SERVICE_OPTIONS.crashGraceMs);
    if (this.isClosed || attempt.isMoot || !attempt.isLatest) return attempt.end('stopped');
    log.warn({ job: job.id, attempt: attempt.number, detail: result.detail }, `a job's process ${result.crashed}`);
    const tries = countCrashes(folder) + 1;
    if (tries < mostTries) return attempt.end('crashed');
    const error = `The job's process ${result.crashed}, on try ${tries} of ${mostTries}. The service's log has the details.`;
    await this.finish(job.id, attempt.number, report, { error });
  }

  /** Runs one attempt, keeping `report` and its stored copy up to date. */
  private async watch({ id, request }: Job, attempt: Attempt, report: AttemptReport): Promise<Result> {
    const { store, data, threads, log } = this.options;
    const maps: Record<string, string> = {};
    try {
      for (const named of mapJobsOf(request)) maps[named.id] = mapOfJob(store, named.id, named.field);
    } catch (error) {
      if (error instanceof RequestError) return { refused: `${error.field}: ${error.message}` };
      throw error;
    }
    const child = this.pool.take();
    let hasNews = true;
    const look = (): void => {
      try {
        if (attempt.isMoot) child.kill();
        else if (hasNews) attempt.report(report);
        hasNews = false;
      } catch (err) {
        log.warn({ job: id, err }, "a job's progress could not be stored");
      }
    };
    if (report.progress) look();
    const timer = setInterval(look, SERVICE_OPTIONS.jobPollMs);
    const order = {
      request,
      data: resolve(data),
      folder: attempt.folder,
      maps,
      resume: attempt.hasCheckpoint,
      threads,
    };
    const result = await child.run(order, (news) => {
      hasNews = true;
      if ('progress' in news) report.progress = news.progress;
      else if (report.warnings.length < SERVICE_OPTIONS.maxWarnings) report.warnings.push(news.warning);
      else report.warnings[SERVICE_OPTIONS.maxWarnings] = 'further warnings are left out';
    });
    clearInterval(timer);
    if ('summary' in result || 'refused' in result) this.pool.giveBack(child);
    else {
      look();
      child.kill();
      await child.ended;
    }
    return result;
  }

  private async finish(
    id: string,
    attempt: number,
    report: AttemptReport,
    { summary = null, error = null }: Partial<Pick<Outcome, 'summary' | 'error'>>,
  ): Promise<void> {
    const state = summary ? 'done' : 'failed';
    if (await finishJob(this.options.store.folderOf(id), { state, attempt, ...report, summary, error }))
      this.options.log.info({ job: id, attempt, state }, 'job ended');
  }
}
