import { Worker } from 'node:worker_threads';
import PQueue from 'p-queue';
import type { Recording } from '../../ingest/frames/recording.js';
import { BrokenImageError } from '../../ingest/images/image-file.js';
import { InputError, type InputProblem } from '../../io/input-error.js';
import { imageFeatures, type ImageResult, type ImageTask } from './image-features.js';

export interface TaskMessage {
  id: number;
  task: ImageTask;
}

/** An error's class does not cross threads, so those that the pipeline tells apart travel as data. */
export type ReplyMessage = { id: number } & (
  { result: ImageResult } | { broken: { file: string; code?: string } } | { refused: InputProblem } | { fault: unknown }
);

interface Thread {
  worker: Worker;
  waiting: Map<number, { resolve(result: ImageResult): void; reject(error: unknown): void }>;
}

// This path holds from src and from dist alike.
const WORKER = new URL('../../../dist/pipeline/workers/image-worker.js', import.meta.url);
/** The feeding thread is often busy for a whole frame, so each worker holds some tasks in hand. */
const TASKS_IN_HAND = 3;
const WORKER_LIMITS = { maxYoungGenerationSizeMb: 8 };

function errorOf(reply: Exclude<ReplyMessage, { result: ImageResult }>): unknown {
  if ('broken' in reply) return new BrokenImageError(reply.broken.file, reply.broken);
  return 'refused' in reply ? new InputError(reply.refused) : reply.fault;
}

/** Decodes images and finds their features on worker threads, started on demand. A pool of one uses the caller's. */
export class ImagePool {
  private readonly queue: PQueue;
  private readonly threads: Thread[] = [];
  private readonly kept = new Map<string, Promise<ImageResult>>();
  private nextId = 0;
  private failure: Error | undefined;

  constructor(
    private readonly size: number,
    private readonly script: URL = WORKER,
    private readonly recording?: Recording,
  ) {
    this.queue = new PQueue({ concurrency: size === 1 ? 1 : size * TASKS_IN_HAND });
  }

  /** With `isKept`, the result also serves later tasks for the same image and lens. Keep only a sample of frames. */
  features(task: ImageTask, isKept = false): Promise<ImageResult> {
    const { model, params, width, height } = task.camera;
    const key = task.knownSegments
      ? ''
      : JSON.stringify({ ...task, camera: [model, params, width, height], mask: task.mask?.name });
    const result = this.kept.get(key) ?? this.queue.add(() => this.run(task));
    if (isKept && key) this.kept.set(key, result);
    return result;
  }

  /** No thread outlives this. */
  async close(): Promise<void> {
    this.fail(new Error('The image workers were closed'));
    await Promise.all(this.threads.splice(0).map(({ worker }) => worker.terminate()));
  }

  /** A recording's images are fetched only at a task's turn, which bounds how many are held. */
  private async run(task: ImageTask): Promise<ImageResult> {
    if (this.failure) throw this.failure;
    const address = this.recording?.addressOf(task.path);
    const whole = address ? { ...task, file: address.file, ...(await this.fetch(task.path)) } : task;
    return this.size === 1 ? imageFeatures(whole) : this.send(whole);
  }

  private async fetch(path: string): Promise<Pick<ImageTask, 'pixels' | 'message'>> {
    const message = this.recording!.message(path);
    return message ? { message: await message } : { pixels: await this.recording!.pixels(path) };
  }

  private send(task: ImageTask): Promise<ImageResult> {
    if (this.failure) throw this.failure;
    const [idlest] = this.threads.toSorted((a, b) => a.waiting.size - b.waiting.size);
    const { worker, waiting } = idlest?.waiting.size === 0 || this.threads.length === this.size ? idlest : this.start();
    const id = this.nextId++;
    const moved = task.pixels ?? task.message;
    return new Promise((resolve, reject) => {
      waiting.set(id, { resolve, reject });
      worker.ref();
      worker.postMessage({ id, task } satisfies TaskMessage, moved ? [moved.data.buffer as ArrayBuffer] : []);
    });
  }

  private start(): Thread {
    const worker = new Worker(this.script, { execArgv: [], resourceLimits: WORKER_LIMITS });
    const thread: Thread = { worker, waiting: new Map() };
    worker.on('message', (reply: ReplyMessage) => {
      const asker = thread.waiting.get(reply.id);
      thread.waiting.delete(reply.id);
      // An iterator that its user has abandoned must not keep the process alive.
      if (thread.waiting.size === 0) worker.unref();
      if ('result' in reply) asker?.resolve(reply.result);
      else asker?.reject(errorOf(reply));
    });
    worker.on('error', (cause) => this.fail(new Error(`An image worker died: ${cause.message}`, { cause })));
    worker.on('exit', (code) => this.fail(new Error(`An image worker died, with exit code ${code}`)));
    this.threads.push(thread);
    return thread;
  }

  private fail(error: Error): void {
    this.failure ??= error;
    for (const { waiting } of this.threads) {
      for (const { reject } of waiting.values()) reject(this.failure);
      waiting.clear();
    }
  }
}
