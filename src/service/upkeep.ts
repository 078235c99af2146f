// What a server does for its store between requests.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { JobQueue } from './job.js';
import { SERVICE_OPTIONS } from './options.js';
import type { JobStore } from './store.js';

export interface UpkeepOptions {
  store: JobStore;
  queue: JobQueue;
  log: Pick<Logger, 'info' | 'warn'>;
  /** Seconds. */
  expireAfter?: number;
}

/** Returns what stops it. */
export function startUpkeep({ store, queue, log, expireAfter }: UpkeepOptions): () => Promise<void> {
  const { index } = store;
  const stop = new AbortController();
  const { signal } = stop;
  const started = new Date().toISOString();
  const failed = (err: unknown): void => log.warn({ err }, 'the upkeep of the store failed, and will be tried again');

  async function repeat(restMs: number, work: () => void | Promise<void>): Promise<void> {
    while (!signal.aborted) {
      try {
        await work();
      } catch (error) {
        if (!signal.aborted) failed(error);
      }
      await sleep(restMs, undefined, { signal }).catch(() => {});
    }
  }

  const known = new Set(store.unfinished());
  let isFirstAudit = true;
  async function audit(): Promise<void> {
    await store.tidy().catch(failed);
    await index.audit(signal);
    if (!isFirstAudit) return;
    isFirstAudit = false;
    // In a restored backup, the list of ended jobs may be newer than a job's folder.
    for (const id of store.unfinished())
      if (!known.has(id) && (store.get(id)?.createdAt ?? started) < started) await queue.add(id);
  }

  async function expire(ageMs: number): Promise<void> {
    const jobs = await store.expire(Date.now() - ageMs, signal);
    if (jobs > 0) log.info({ jobs }, 'removed the jobs that had expired');
  }

  const loops = [
    repeat(SERVICE_OPTIONS.changePollMs, () => index.update()),
    repeat(SERVICE_OPTIONS.indexSaveMs, () => index.save()),
    repeat(SERVICE_OPTIONS.auditMs, audit),
  ];
  if (expireAfter !== undefined) {
    const ageMs = 1000 * expireAfter;
    loops.push(repeat(Math.min(ageMs, SERVICE_OPTIONS.expiryMs), () => expire(ageMs)));
  }
  return async () => {
    stop.abort();
    await Promise.all(loops);
    await index.save().catch(failed);
  };
}
