import { fork, type ChildProcess } from 'node:child_process';
import { constants, getPriority, setPriority } from 'node:os';
import { nodeFlags } from '../io/address-space.js';
import type { Progress } from '../pipeline/options/run-options.js';
import type { JobRequest, JobSummary } from './job.js';
import { SERVICE_OPTIONS } from './options.js';

export interface Order {
  request: JobRequest;
  data: string;
  /** The attempt's. */
  folder: string;
  /** The files of the maps of the jobs that the request names, by their ids. */
  maps: Record<string, string>;
  resume: boolean;
  threads?: number;
}

/** `crashed` is for clients and completes "The job's process …"; `detail` is for the log. */
export type Result =
  { summary: JobSummary } | { refused: string } | { stopped: true } | { crashed: string; detail: string };
export type News = { progress: Progress } | { warning: string };
export type ToProcess = Order | 'stop';
export type FromProcess = News | { result: Result };

// This path holds from src and from dist alike.
const PROGRAM = new URL('../../dist/service/run-process-main.js', import.meta.url);
const HAS_GROUPS = process.platform !== 'win32';
const KEPT_ERROR_CHARACTERS = 8000;

/** A child process that runs jobs one after another. */
export class RunProcess {
  /** Resolves when the process is gone. */
  readonly ended: Promise<Result>;
  isAlive = true;
  private readonly child: ChildProcess;
  private listener?: (message: FromProcess) => void;
  private errorText = '';
  private death?: Result;

  constructor(memoryMb?: number, program: URL | string = PROGRAM) {
    this.child = fork(program, [String(process.pid)], {
      execArgv: [...nodeFlags(), ...(memoryMb === undefined ? [] : [`--max-old-space-size=${Math.ceil(memoryMb)}`])],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      detached: HAS_GROUPS,
    });
    this.child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.errorText = (this.errorText + text).slice(-KEPT_ERROR_CHARACTERS);
    });
    this.child.on('message', (message: FromProcess) => this.listener?.(message));
    this.child.on('exit', () => this.kill());
    this.ended = new Promise((resolve) => {
      this.child.on('close', (code, signal) => resolve(this.deathBy(signal ?? `exit code ${code}`)));
      this.child.on('error', (error) => {
        this.kill();
        resolve({ crashed: 'could not be started', detail: error.message });
      });
    });
    void this.ended.then((result) => {
      this.death = result;
      this.listener?.({ result });
    });
    this.lowerPriority();
  }

  run(order: Order, onNews: (news: News) => void): Promise<Result> {
    this.errorText = '';
    return new Promise((resolve) => {
      this.listener = (message) => ('result' in message ? resolve(message.result) : onNews(message));
      if (this.death) resolve(this.death);
      this.send(order);
    });
  }

  /** Asks the job to stop at a checkpoint, and kills it if it does not. */
  stop(): void {
    this.send('stop');
    const timer = setTimeout(() => this.kill(), SERVICE_OPTIONS.stopGraceMs);
    void this.ended.then(() => clearTimeout(timer));
  }

  /** Ends the process and whatever it started. */
  kill(): void {
    const { pid } = this.child;
    const wasAlive = this.isAlive;
    this.isAlive = false;
    try {
      if (wasAlive && pid !== undefined) process.kill(HAS_GROUPS ? -pid : pid, 'SIGKILL');
    } catch {
      // It had ended.
    }
  }

  /** If it cannot be sent, the process has died, which `ended` tells. */
  private send(message: ToProcess): void {
    if (this.child.connected) this.child.send(message, () => {});
  }

  private deathBy(cause: string): Result {
    // These reach it only while it starts, and mean that the whole service is stopping.
    if (cause === 'SIGTERM' || cause === 'SIGINT') return { stopped: true };
    const detail = this.errorText;
    if (/out of memory|bad_alloc|process OOM/.test(detail)) return { crashed: 'ran out of memory', detail };
    return { crashed: cause === 'SIGKILL' ? 'was killed, perhaps for lack of memory' : `crashed (${cause})`, detail };
  }

  /** So that the server answers while every core works. */
  private lowerPriority(): void {
    try {
      if (this.child.pid) setPriority(this.child.pid, Math.min(getPriority() + 10, constants.priority.PRIORITY_LOW));
    } catch {
      // The job runs all the same.
    }
  }
}
