import { join } from 'node:path';
import { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import type { JobQueue } from './job.js';
import { SERVICE_OPTIONS } from './options.js';
import { connectToRedis, faultLogger, parseRedisUrl, queueNameOf, type RedisLog } from './redis-connection.js';
import type { JobStore } from './store.js';

/**
 * The server's end of the queue. Redis holds only the ids of unfinished jobs, and whatever it lacks is added again
 * from the store. So nothing here waits for Redis, and no fault of Redis loses a job.
 */
export class RedisQueue implements JobQueue {
  private readonly redis: Redis;
  private readonly queue: Queue;
  private readonly timer: NodeJS.Timeout;
  private readonly logFault: (error: unknown) => void;
  private isReconciling = false;
  private lastWriteFailed = false;
  private isClosed = false;

  constructor(
    url: string,
    private readonly store: JobStore,
    private readonly log: RedisLog,
  ) {
    const address = parseRedisUrl(url);
    // A job's folder is STATE/jobs/ID.
    const name = queueNameOf(join(store.folderOf('id'), '..', '..'));
    this.logFault = faultLogger(log);
    this.redis = connectToRedis(address, log).on('error', this.logFault);
    this.queue = new Queue(name, {
      connection: this.redis,
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
    }).on('error', this.logFault);
    this.redis.on('ready', () => void this.reconcile());
    this.timer = setInterval(() => void this.reconcile(), SERVICE_OPTIONS.redisReconcileMs).unref();
  }

  async add(id: string): Promise<void> {
    if (this.isConnected) this.enqueue([id]).catch((error) => this.failed(error));
  }

  isHealthy(): boolean {
    return this.isConnected && !this.lastWriteFailed;
  }

  /** Workers go on with their jobs. */
  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    this.redis.disconnect();
    // BullMQ's close waits for a first connection, which may never have come.
    this.queue.close().catch(this.logFault);
  }

  private get isConnected(): boolean {
    return !this.isClosed && this.redis.status === 'ready';
  }

  private failed(error: unknown): void {
    this.lastWriteFailed = true;
    if (!this.isClosed) this.logFault(error);
  }

  private async enqueue(ids: readonly string[]): Promise<void> {
    await this.queue.addBulk(ids.map((jobId) => ({ name: 'run', data: {}, opts: { jobId } })));
    this.lastWriteFailed = false;
  }

  private async reconcile(): Promise<void> {
    if (this.isReconciling || !this.isConnected) return;
    this.isReconciling = true;
    try {
      const present = new Set(await this.queue.getRanges(['waiting', 'active'], 0, -1));
      const missing = this.store
        .unfinished()
        // A worker may have been killed between ending a job and noting that.
        .filter((id) => !present.has(id) && !this.store.get(id)?.finishedAt);
      if (missing.length > 0) {
        await this.enqueue(missing);
        this.log.info({ jobs: missing.length }, 'queued the stored jobs that Redis lacked');
      }
      this.lastWriteFailed = false;
    } catch (error) {
      this.failed(error);
    } finally {
      this.isReconciling = false;
    }
  }
}
