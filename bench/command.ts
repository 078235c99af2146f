import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median } from '../dist/numeric/statistics.js';
import { formatSeconds } from './measure.js';

/** What a process cost from start to exit. Times are seconds. */
export interface Usage {
  wall: number;
  cpu: number;
  peakBytes: number;
}

const COMMAND = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const PRELOAD = new URL('usage-at-exit.js', import.meta.url).href;

/** Runs a program to its end, and throws if it fails. */
export function execute(
  program: string,
  args: readonly string[],
  env: NodeJS.ProcessEnv = {},
  allowed: readonly (number | null)[] = [0],
): { stdout: string; wall: number } {
  const started = performance.now();
  const { status, signal, error, stdout, stderr } = spawnSync(program, args, {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    env: { ...process.env, ...env },
  });
  if (!allowed.includes(status))
    throw new Error(`${program} ${args.join(' ')} ended with ${error ?? signal ?? status}\n${stderr ?? ''}`);
  return { stdout, wall: (performance.now() - started) / 1000 };
}

/** Runs the built `rigpath`, or the `command` of another build. It must end with an `allowed` status. */
export function timeCommand(
  scratch: string,
  args: readonly string[],
  { command = COMMAND, allowed = [0] } = {},
): Usage {
  const file = join(scratch, 'usage.json');
  const { wall } = execute(
    process.execPath,
    ['--import', PRELOAD, command, ...args, '--quiet'],
    {
      RIGPATH_USAGE_FILE: file,
    },
    allowed,
  );
  return { wall, ...(JSON.parse(readFileSync(file, 'utf8')) as Omit<Usage, 'wall'>) };
}

export function medianUsage(runs: readonly Usage[]): Usage {
  const of = (key: keyof Usage): number => median(runs.map((run) => run[key]));
  return { wall: of('wall'), cpu: of('cpu'), peakBytes: of('peakBytes') };
}

export const USAGE_HEADINGS = ['wall', 'CPU', 'peak memory'];

/** Table cells, with the times shared among `count` items. */
export const usageCells = ({ wall, cpu, peakBytes }: Usage, count = 1): string[] => [
  formatSeconds(wall / count),
  formatSeconds(cpu / count),
  `${Math.round(peakBytes / 1e6)} MB`,
];
