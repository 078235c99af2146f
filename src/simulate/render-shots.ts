import { Worker } from 'node:worker_threads';
import { threadsThatFit } from '../io/address-space.js';
import type { ImageObservations } from './maps/observations.js';
import type { Scene } from './scene/mesh.js';
import type { Shot } from './shots.js';

export interface RenderJob {
  scene: Scene;
  shots: readonly Shot[];
  findsObservations: boolean;
}

export interface RenderedShot {
  index: number;
  jpeg: Uint8Array;
  observations?: ImageObservations;
}

// This path holds from src and from dist alike.
const WORKER = new URL('../../dist/simulate/render-worker.js', import.meta.url);
/** A worker renders one shot while it encodes another. */
const IN_FLIGHT = 2;

/** Hands each shot to `receive` as it is done, in any order. No worker outlives the call. */
export async function renderShots(
  job: RenderJob,
  { workers, signal }: { workers: number; signal?: AbortSignal },
  receive: (shot: RenderedShot) => void,
): Promise<void> {
  signal?.throwIfAborted();
  const total = job.shots.length;
  const pool = Array.from(
    { length: threadsThatFit(Math.min(workers, total)) },
    () => new Worker(WORKER, { workerData: job, execArgv: [] }),
  );
  let onAbort = (): void => {};
  try {
    await new Promise<void>((resolve, reject) => {
      let [sent, done] = [0, 0];
      onAbort = () => reject(signal?.reason);
      signal?.addEventListener('abort', onAbort);
      for (const worker of pool) {
        const sendNext = (): void => void (sent < total && worker.postMessage(sent++));
        worker.on('error', reject);
        worker.on('exit', () => reject(new Error('A rendering worker stopped early')));
        worker.on('message', (shot: RenderedShot) => {
          try {
            sendNext();
            receive(shot);
            if (++done === total) resolve();
          } catch (error) {
            reject(error);
          }
        });
        for (let i = 0; i < IN_FLIGHT; i++) sendNext();
      }
    });
  } finally {
    signal?.removeEventListener('abort', onAbort);
    await Promise.all(pool.map((worker) => worker.removeAllListeners('message').terminate()));
  }
}
