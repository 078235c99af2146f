import { setTimeout } from 'node:timers/promises';
import { quantile } from '../dist/numeric/statistics.js';
import { withDeployment, type Deployment } from '../scripts/service/deployment.js';
import { writeMatches } from '../scripts/service/inputs.js';
import { formatRatio, formatSeconds, printTable } from './measure.js';
import { largeStore } from './service-store.js';

export interface ServiceFlags {
  jobs: number;
  clients: number;
  fleetJobs: number;
  storedJobs?: number;
}

const FRAMES = { small: 2, fleet: 100 };
const POLL_MILLISECONDS = 250;
const PATIENCE_SECONDS = 600;

const secondsSince = (start: number): number => (performance.now() - start) / 1000;

/** Polls a job until it is done, and throws if it ends otherwise. Returns the seconds of each request. */
async function watch(deployment: Deployment, id: string): Promise<number[]> {
  const latencies: number[] = [];
  for (const began = performance.now(); secondsSince(began) < PATIENCE_SECONDS; await setTimeout(POLL_MILLISECONDS)) {
    const asked = performance.now();
    const { state, error } = await deployment.job(id);
    latencies.push(secondsSince(asked));
    if (state === 'done') return latencies;
    if (state !== 'queued' && state !== 'running') throw new Error(`Job ${id} is ${state}: ${error}`);
  }
  throw new Error(`Job ${id} did not finish`);
}

/** Each client submits a job, watches it to its end, and takes the next. */
async function manyClients(deployment: Deployment, { jobs, clients }: ServiceFlags): Promise<void> {
  const request = writeMatches(deployment.data, FRAMES.small);
  await deployment.startServer();
  const latencies: number[] = [];
  let left = jobs;
  const client = async (): Promise<void> => {
    while (left-- > 0) latencies.push(...(await watch(deployment, await deployment.submit(request))));
  };
  const started = performance.now();
  await Promise.all(Array.from({ length: clients }, client));
  const seconds = secondsSince(started);
  printTable(`${jobs} jobs of ${FRAMES.small} simulated frames, from ${clients} clients`, [
    ['all done in', formatSeconds(seconds)],
    ['jobs a second', (jobs / seconds).toPrecision(3)],
    ['status requests', String(latencies.length)],
    ['p50', formatSeconds(quantile(latencies, 0.5))],
    ['p99', formatSeconds(quantile(latencies, 0.99))],
  ]);
}

async function fleet(deployment: Deployment, { fleetJobs }: ServiceFlags): Promise<void> {
  const request = writeMatches(deployment.data, FRAMES.fleet);
  await deployment.startRedis();
  await deployment.startServer();
  const jobsPerSecond = async (count: number): Promise<number> => {
    const started = performance.now();
    const ids = await Promise.all(Array.from({ length: count }, () => deployment.submit(request)));
    for (const id of ids) await watch(deployment, id);
    return count / secondsSince(started);
  };
  const rates: number[] = [];
  for (const workers of [1, 2]) {
    await deployment.startWorker('--jobs', '1');
    // Starting up is not timed.
    await jobsPerSecond(2 * workers);
    rates.push(await jobsPerSecond(fleetJobs * workers));
  }
  printTable(`Jobs of ${FRAMES.fleet} simulated frames, through Redis`, [
    ['workers', 'jobs a second', ''],
    ...rates.map((rate, index) => [String(index + 1), rate.toPrecision(3), formatRatio(rate, rates[0])]),
  ]);
}

export async function benchService(flags: ServiceFlags): Promise<void> {
  const { storedJobs, fleetJobs } = flags;
  if (storedJobs) return withDeployment((deployment) => largeStore(deployment, storedJobs, fleetJobs > 0));
  await withDeployment((deployment) => manyClients(deployment, flags));
  if (fleetJobs > 0) await withDeployment((deployment) => fleet(deployment, flags));
}
