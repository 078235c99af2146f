import type { Command } from 'commander';
import type { DayChange } from '../simulate/shots.js';
import { numberOrText, pathValue } from './flag-values.js';
import { labelledRows, printRows } from './terminal.js';

interface SimulateFlags {
  out: string;
  seed?: number;
  frames?: number;
  rate?: number;
  loop?: number;
  laps?: number;
  day?: DayChange[];
  rig?: string;
  workers?: number;
  quiet?: boolean;
}

async function simulate({ rig, quiet = false, ...options }: SimulateFlags): Promise<void> {
  const { readRig } = await import('../ingest/calibration/read-rig.js');
  const { simulateSequence } = await import('../simulate/simulate-sequence.js');
  const { supervise } = await import('./supervise.js');
  const result = await supervise(quiet, ({ signal, onProgress, onWarning: warn }) =>
    simulateSequence({ ...options, rig: rig === undefined ? undefined : readRig(rig, { warn }), signal, onProgress }),
  );
  if (result) printRows(labelledRows([[result.reused ? 'Already there' : 'Simulated', options.out]]));
}

export function addSimulateCommand(program: Command): void {
  program
    .command('simulate')
    .description('render a simulated street sequence with its true path and two maps')
    .requiredOption('--out <dir>', 'where the sequence goes', pathValue)
    .option('--seed <n>', 'decides the street, the walk and the noise (default: 1)', numberOrText)
    .option('--frames <n>', 'how many frames (default: those of 202 m, or of the laps)', numberOrText)
    .option('--rate <hz>', 'frames a second, at about a metre a second (default: 1)', numberOrText)
    .option('--loop <metres>', 'make the street a closed route of this length', numberOrText)
    .option('--laps <n>', 'times round the loop, in place of --frames (default: 1)', numberOrText)
    .option(
      '--day <changes>',
      'walk on another day than the survey: any of night,shadows,changed,aside',
      (text, earlier: string[] = []) => [...earlier, ...text.split(',').map((change) => change.trim())],
    )
    .option('--rig <file>', 'your own rig (default: three cameras 45° apart)', pathValue)
    .option('--workers <n>', 'rendering threads (default: one for each core)', numberOrText)
    .option('--quiet', 'no progress')
    .action(simulate);
}
