// A server's start and answers on a store of many ended jobs, while a worker ends more.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { quantile } from '../dist/numeric/statistics.js';
import { JOB_FILE, JOBS_FOLDER, OUTCOME_FILE } from '../dist/service/store-format.js';
import type { Deployment } from '../scripts/service/deployment.js';
import { writeMatches } from '../scripts/service/inputs.js';
import { waitFor } from '../scripts/service/processes.js';
import { formatSeconds, printTable } from './measure.js';

const ROUNDS = 1000;
/** One job is submitted in this many rounds. */
const ROUNDS_A_JOB = 10;
/** So that a filter by this state has far to look. */
const JOBS_A_FAILURE = 1000;

async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/** Older copies of a job's two records, with no index, as an earlier release leaves them. */
function copyJob(state: string, id: string, count: number): string[] {
  const [record, outcome] = [JOB_FILE, OUTCOME_FILE].map(
    (name) => JSON.parse(readFileSync(join(state, JOBS_FOLDER, id, name), 'utf8')) as object,
  );
  return Array.from({ length: count }, (_, index) => {
    const copy = `${(parseInt(id.slice(0, 11), 16) - count + index).toString(16).padStart(11, '0')}${id.slice(11)}`;
    const folder = join(state, JOBS_FOLDER, copy);
    const failure = index % JOBS_A_FAILURE === 0 && { state: 'failed', summary: null, error: 'A made-up failure' };
    mkdirSync(folder);
    writeFileSync(join(folder, JOB_FILE), JSON.stringify({ ...record, id: copy }));
    writeFileSync(join(folder, OUTCOME_FILE), JSON.stringify({ ...outcome, ...failure }));
    return copy;
  });
}

export async function largeStore(deployment: Deployment, count: number, usesRedis: boolean): Promise<void> {
  const request = writeMatches(deployment.data, 2);
  if (usesRedis) {
    await deployment.startRedis();
    await deployment.startWorker();
  }
  const server = await deployment.startServer();
  const first = await deployment.submit(request);
  await waitFor('the first job', async () => (await deployment.job(first)).state === 'done');
  const start = async (): Promise<number> => secondsOf(() => deployment.restartServer(server));
  await server.stop('SIGTERM');
  const starts = [await start()];
  await server.stop('SIGTERM');
  const ids = copyJob(deployment.state, first, count);
  starts.push(await start());
  await server.stop('SIGTERM');
  starts.push(await start());
  printTable('Start of the server', [
    ['one stored job', formatSeconds(starts[0])],
    [`${count} jobs, the first time`, formatSeconds(starts[1])],
    [`${count} jobs, from then on`, formatSeconds(starts[2])],
  ]);

  const paths: Record<string, (id: string) => string> = {
    'a job': (id) => `/jobs/${id}`,
    'the newest 50': () => '/jobs',
    '50 from anywhere': (id) => `/jobs?after=${id}`,
    '50 that failed': () => '/jobs?state=failed',
    health: () => '/health',
    metrics: () => '/metrics',
  };
  const read = async (path: string): Promise<string> => (await deployment.request(path)).text();
  const cases = Object.entries(paths).map(([name, pathOf]) => ({ name, pathOf, seconds: [] as number[] }));
  for (let round = 0; round < ROUNDS; round++) {
    if (round % ROUNDS_A_JOB === 0) await deployment.submit(request);
    const id = ids[Math.floor((round * count) / ROUNDS)];
    for (const { pathOf, seconds } of cases) seconds.push(await secondsOf(() => read(pathOf(id))));
  }
  const done = 1 + count - Math.ceil(count / JOBS_A_FAILURE) + ROUNDS / ROUNDS_A_JOB;
  await waitFor('every job to be counted', async () => (await read('/metrics')).includes(`{state="done"} ${done}\n`));
  printTable(`${ROUNDS} requests each from one client, with ${count} stored jobs and more being run`, [
    ['', 'p50', 'p99', 'longest'],
    ...cases.map(({ name, seconds }) => [name, ...[0.5, 0.99, 1].map((at) => formatSeconds(quantile(seconds, at)))]),
  ]);
}
