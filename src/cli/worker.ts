import { Option, type Command } from 'commander';
import type { WorkerOptions } from '../service/redis-worker.js';
import { pathValue, wholeNumber } from './flag-values.js';

async function work(options: WorkerOptions): Promise<void> {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stop.abort());
  const { runWorker } = await import('../service/redis-worker.js');
  // BullMQ may still be waiting for a Redis that is away, and ioredis for the answer of one that refused.
  await runWorker(options, stop.signal).finally(() => setTimeout(() => process.exit(), 500).unref());
}

export function addWorkerCommand(program: Command): void {
  program
    .command('worker')
    .description('run the jobs of a server that was started with --redis')
    .addOption(
      new Option('--redis <url>', "the server's Redis: redis://[USER:PASSWORD@]HOST:PORT[/DATABASE]")
        .env('RIGPATH_REDIS')
        .makeOptionMandatory(),
    )
    .requiredOption('--data <dir>', "the server's inputs, on shared storage", pathValue)
    .requiredOption('--state <dir>', "the server's jobs and results, on shared storage", pathValue)
    .option('--jobs <n>', 'how many to run at once', wholeNumber(1), 1)
    .option('--job-memory <mb>', "the limit of a job's JavaScript heap", wholeNumber(1))
    .action(work);
}
