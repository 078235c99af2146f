// Our keypoint detector and our JPEG decoder against the libraries that could replace them, in whole runs on real data.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { evaluateFiles } from '../dist/evaluate/evaluate-files.js';
import { isPosed, type Trajectory } from '../dist/results/trajectory.js';
import { medianUsage, timeCommand, USAGE_HEADINGS, usageCells, type Usage } from './command.js';
import { temporaryFolder } from './dataset.js';
import { formatRatio, printTable } from './measure.js';
import { realSet, type RealSetFlags } from './real-sets.js';

export interface ChoiceFlags extends RealSetFlags {
  rounds: number;
}

const DECODER_SET = 'kitti-drive';
const PROJECT = fileURLToPath(new URL('..', import.meta.url));

interface ScoredRun extends Usage {
  /** Under `SCORE_HEADINGS`. */
  score: string[];
}

const SCORE_HEADINGS = ['posed', 'median error', 'worst error', 'median rotation error'];

/** Errors against the reference with no alignment, in thousandths of the map's unit. */
function scoreCells(estimate: string, reference: string): string[] {
  const { frames } = JSON.parse(readFileSync(estimate, 'utf8')) as Trajectory;
  const posed = `${frames.filter(isPosed).length} of ${frames.length}`;
  if (!frames.some(isPosed)) return [posed, '', '', ''];
  const { ape, apeDegrees } = evaluateFiles(estimate, reference);
  return [posed, (1000 * ape.median).toFixed(2), (1000 * ape.max).toFixed(2), `${apeDegrees.median.toFixed(4)}°`];
}

/** `rigpath run` from pixels against the set's survey map, the map's preparation included. */
function runOn(name: string, choices: ChoiceFlags, flags: string[], command?: string): ScoredRun {
  const { inside, queries, points, lines } = realSet(name, choices);
  const out = temporaryFolder();
  const inputs = [...queries, '--images', inside('images'), ...points, ...lines];
  const usage = timeCommand(out, ['run', ...inputs, '--out', out, ...flags], { command });
  return { ...usage, score: scoreCells(join(out, 'trajectory.json'), inside('reference.tum')) };
}

/** One side's rounds beside the other's, and the ratios of their medians. */
function printComparison(title: string, sides: Record<string, ScoredRun[]>): void {
  const [ourName, theirName] = Object.keys(sides);
  const [ours, theirs] = Object.values(sides).map(medianUsage);
  const ratios = (['wall', 'cpu', 'peakBytes'] as const).map((key) => formatRatio(theirs[key], ours[key]));
  printTable(`${title}; errors in thousandths of a map unit`, [
    ['', ...USAGE_HEADINGS, ...SCORE_HEADINGS],
    [ourName, ...usageCells(ours), ...sides[ourName][0].score],
    [theirName, ...usageCells(theirs), ...sides[theirName][0].score],
    [`${theirName} / ${ourName}`, ...ratios, ...SCORE_HEADINGS.map(() => '')],
  ]);
}

export function benchDetector(flags: ChoiceFlags): void {
  for (const set of flags.sets) {
    const [rigpath, opencv] = ['rigpath', 'opencv'].map((name) => [runOn(set, flags, ['--detector', name])]);
    printComparison(`Keypoint detectors on ${set}, one run each`, { rigpath, opencv });
  }
}

/**
 * The command of a copy of the build whose own decoder declines every file, so that every thread falls back on sharp.
 * A loader hook could do the same, but its thread would add to the time and memory being measured.
 */
function commandWithSharp(): string {
  const copy = temporaryFolder();
  for (const name of ['dist', 'package.json']) cpSync(join(PROJECT, name), join(copy, name), { recursive: true });
  symlinkSync(join(PROJECT, 'node_modules'), join(copy, 'node_modules'), 'junction');
  const decoder = join(copy, 'dist/ingest/images/jpeg-decode.js');
  if (!readFileSync(decoder, 'utf8').includes('export function decodeBaselineLuma'))
    throw new Error(`${decoder} does not hold the decoder`);
  writeFileSync(decoder, 'export const decodeBaselineLuma = () => null;\n');
  return join(copy, 'dist/cli/main.js');
}

export function benchDecoder(flags: ChoiceFlags): void {
  const withSharp = commandWithSharp();
  const sides: Record<string, ScoredRun[]> = { rigpath: [], sharp: [] };
  // The sides alternate, so that a drift in the machine's speed falls on both.
  for (let round = 0; round < flags.rounds; round++) {
    sides.rigpath.push(runOn(DECODER_SET, flags, []));
    sides.sharp.push(runOn(DECODER_SET, flags, [], withSharp));
  }
  printComparison(`JPEG decoders on ${DECODER_SET}, medians of ${flags.rounds} rounds`, sides);
}
