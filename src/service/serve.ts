/**
 * The job service: `rigpath run` and `rigpath map build` over HTTP.
 *
 * 1. http/ checks who asks, and request.ts checks that the job's paths stay inside the data folder.
 * 2. The store writes the job to a folder before it is accepted. The store alone holds a job's state (store.ts).
 * 3. A queue carries its id to a runner: in this process (local-queue.ts), or through Redis to `rigpath worker`
 *    (redis-queue.ts, redis-worker.ts). A lost queue is rebuilt from the store.
 * 4. The runner runs it in a child process, and resumes from its checkpoint after a crash or a restart (runner.ts).
 * 5. Listings and counts come from an index in memory (store-index.ts). upkeep.ts keeps it, and expires old jobs.
 *
 *     const service = await serve({ data: 'data', state: 'state', host: '127.0.0.1', port: 8080, ...limits });
 *     await service.close();
 *
 * Fixed bounds and intervals are in options.ts. Errors are RFC 9457 problem details.
 */
import { mkdir, realpath, stat } from 'node:fs/promises';
import { isIPv6, type AddressInfo } from 'node:net';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { destination, pino, type Logger } from 'pino';
import { InputError } from '../io/input-error.js';
import { isLoopback } from './http/access.js';
import type { Access, ServiceLimits } from './http/context.js';
import { createServer } from './http/server.js';
import type { JobQueue } from './job.js';
import { LocalQueue } from './local-queue.js';
import { SERVICE_OPTIONS } from './options.js';
import { JobRunner } from './runner.js';
import { JobStore } from './store.js';
import { startUpkeep } from './upkeep.js';

export interface ServeOptions extends ServiceLimits {
  data: string;
  state: string;
  host: string;
  port: number;
  redis?: string;
  /** How many run at once. */
  jobs?: number;
  /** MB. */
  jobMemory?: number;
  /** Seconds after its end at which a job is removed. Without it, jobs stay. */
  expireAfter?: number;
  token?: string;
  allowHost?: string[];
}

export interface RunningService {
  url: string;
  close(): Promise<void>;
}

export function accessOf({ host, token, allowHost = [] }: Pick<ServeOptions, 'host' | 'token' | 'allowHost'>): Access {
  if (token === undefined && (!isLoopback(host) || allowHost.length > 0)) {
    throw new InputError({
      file: allowHost.length > 0 ? '--allow-host' : '--host',
      problem: 'other machines could reach the service, so it needs a token',
      cure: 'Give one with --token-file or RIGPATH_TOKEN.',
    });
  }
  return { isLoopback: isLoopback(host), allowedHosts: allowHost.map((name) => name.toLowerCase()), token };
}

async function openFolders({ data, state }: ServeOptions): Promise<{ data: string; state: string }> {
  if (!(await stat(data).catch(() => null))?.isDirectory())
    throw new InputError({ file: data, problem: 'it is not a folder', cure: 'Give --data the folder of the inputs.' });
  await mkdir(state, { recursive: true }).catch(({ code }: NodeJS.ErrnoException) => {
    throw new InputError({
      file: state,
      problem: `it cannot be made (${code})`,
      cure: 'Give --state a folder that you can write to.',
    });
  });
  return { data: await realpath(data), state: resolve(state) };
}

async function openQueue(options: ServeOptions, store: JobStore, data: string, log: Logger): Promise<JobQueue> {
  if (options.redis !== undefined) {
    const { RedisQueue } = await import('./redis-queue.js');
    return new RedisQueue(options.redis, store, log);
  }
  const cores = availableParallelism();
  const { jobs = Math.min(cores, 4), jobMemory: memoryMb } = options;
  const threads = Math.max(1, Math.floor(cores / jobs));
  return new LocalQueue(new JobRunner({ store, data, log, threads, memoryMb }), store, jobs, log);
}

async function listen(app: FastifyInstance, { host, port }: ServeOptions): Promise<string> {
  await app.ready();
  await app.listen({ host, port }).catch(({ code }: NodeJS.ErrnoException) => {
    const flag = code === 'EADDRINUSE' || code === 'EACCES' ? '--port' : '--host';
    const problem = code === 'EADDRINUSE' ? `port ${port} is in use` : `cannot listen on ${host}:${port} (${code})`;
    throw new InputError({ file: flag, problem, cure: 'Choose another.' });
  });
  return `http://${isIPv6(host) ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`;
}

export async function serve(options: ServeOptions): Promise<RunningService> {
  const access = accessOf(options);
  const { data, state } = await openFolders(options);
  const log = pino(destination({ dest: 2, sync: true }));
  const store = new JobStore(state);
  store.index.update();
  const queue = await openQueue(options, store, data, log);
  try {
    const app = await createServer({ store, queue, data, log, limits: options, access });
    const url = await listen(app, options);
    const stopUpkeep = startUpkeep({ store, queue, log, expireAfter: options.expireAfter });
    log.info({ url }, 'listening');
    const close = async (): Promise<void> => {
      const impatience = setTimeout(() => app.server.closeAllConnections(), SERVICE_OPTIONS.drainMs);
      await app.close();
      clearTimeout(impatience);
      await queue.close();
      await stopUpkeep();
      log.info('stopped');
    };
    return { url, close };
  } catch (error) {
    await queue.close();
    throw error;
  }
}
