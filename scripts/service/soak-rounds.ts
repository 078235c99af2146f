import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Random } from '../../dist/numeric/random.js';
import { withDeployment, type Deployment } from './deployment.js';
import { trajectoryOfRun, writeMatches } from './inputs.js';
import { Ledger } from './ledger.js';
import { stopCleanly, waitFor } from './processes.js';

export interface SoakOptions {
  mode: 'local' | 'redis';
  rounds: number;
  seed: number;
  /** The jobs' lengths. They differ, so that a result given to the wrong job shows. */
  frames?: number[];
  onRound?: (round: number, events: string[]) => void;
}

export interface SoakResult {
  jobs: number;
  interrupted: number;
  kills: { server: number; worker: number; redis: number };
}

const BACKLOG = { local: 2, redis: 5 };
const LONGEST_PAUSE_MILLISECONDS = 2000;
const LONGEST_SUBMISSION_MILLISECONDS = 60;
const ROUNDS_PER_WAIT_FOR_PROGRESS = 3;
const ROUNDS_PER_REDIS_KILL = 8;

async function soakIn(deployment: Deployment, options: SoakOptions): Promise<SoakResult> {
  const { mode, rounds, seed, frames = [150, 300], onRound } = options;
  const random = new Random(seed);
  const kinds = await Promise.all(
    frames.map(async (count) => {
      const request = writeMatches(deployment.data, count);
      const out = join(deployment.folder, `run-${count}`);
      return { request, trajectory: await trajectoryOfRun(deployment.data, request, out) };
    }),
  );
  const redis = mode === 'redis' ? await deployment.startRedis() : undefined;
  const [server, ...workers] = await Promise.all(
    redis
      ? [deployment.startServer(), deployment.startWorker('--jobs', '1'), deployment.startWorker('--jobs', '1')]
      : [deployment.startServer('--jobs', '2')],
  );
  const ledger = new Ledger(deployment);
  const kills = { server: 0, worker: 0, redis: 0 };
  let submitted = 0;

  /** If the server dies before it answers, the client sends the same key to the next one. */
  async function submit(meanwhile?: () => Promise<void>): Promise<void> {
    const { request, trajectory } = kinds[submitted % kinds.length];
    const key = `soak-${submitted++}`;
    const [first] = await Promise.all([meanwhile && deployment.submit(request, key).catch(() => {}), meanwhile?.()]);
    const id = first ?? (await deployment.submit(request, key));
    ledger.accept(id, trajectory);
  }

  async function killServer(): Promise<void> {
    await setTimeout(random.uniform(0, LONGEST_SUBMISSION_MILLISECONDS));
    await server.stop('SIGKILL');
    await deployment.restartServer(server);
  }

  for (let round = 1; round <= rounds; round++) {
    for (let waiting = await ledger.countUnfinished(); waiting < BACKLOG[mode]; waiting++) await submit();
    // On a slow machine the pause alone would only ever catch jobs that are starting up.
    if (round % ROUNDS_PER_WAIT_FOR_PROGRESS === 0) await ledger.seeProgress();
    await setTimeout(random.uniform(0, LONGEST_PAUSE_MILLISECONDS));
    for (const program of [server, ...workers]) assert(program.isRunning, `ended by itself:\n${program.output}`);

    const victim = redis && random.chance(2 / 3) ? 'worker' : 'server';
    const events = [`killed ${victim === 'worker' ? 'a worker' : 'the server'}`];
    kills[victim]++;
    if (victim === 'server') await (random.chance(1 / 3) ? submit(killServer) : killServer());
    else {
      const worker = random.pick(workers);
      await worker.stop('SIGKILL');
      await worker.start();
    }

    const losesData = round === Math.floor(rounds / 2);
    if (redis && (losesData || (rounds - round) % ROUNDS_PER_REDIS_KILL === 0)) {
      await redis.stop('SIGKILL');
      kills.redis++;
      if (losesData) deployment.loseRedisData();
      await submit();
      await redis.start();
      events.push(losesData ? 'killed Redis and deleted its data' : 'killed Redis');
    }
    onRound?.(round, events);
  }

  await waitFor('every job to finish', async () => (await ledger.countUnfinished()) === 0, 120 + 2 * rounds);
  // A second run of a job may still be going, and must change nothing.
  for (const worker of workers) await stopCleanly(worker);
  const counts = await ledger.verify();
  await stopCleanly(server);
  return { ...counts, kills };
}

/** Kills a process of the service in each round. Throws unless every accepted job ends once, as `rigpath run` does. */
export const soak = (options: SoakOptions): Promise<SoakResult> =>
  withDeployment((deployment) => soakIn(deployment, options));
