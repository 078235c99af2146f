// Odometry's cost: beside OpenCV, with more workers, and as recordings grow.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { evaluateFiles } from '../dist/evaluate/evaluate-files.js';
import { IDENTITY_POSE } from '../dist/geometry/pose.js';
import { median } from '../dist/numeric/statistics.js';
import { medianUsage, timeCommand, USAGE_HEADINGS, usageCells } from './command.js';
import { Dataset, imagesOf, posedCell, type Run } from './dataset.js';
import { walkFolder } from './frames.js';
import { formatRatio, middleItems, printTable } from './measure.js';
import { openCvPeer } from './peers.js';

export interface OdometryFlags {
  rounds: number;
  queries: number;
  lengths: number[];
  metres: number;
  scratch?: string;
}

export function benchOdometry(dataset: Dataset, { rounds, queries }: OdometryFlags): void {
  const images = imagesOf(dataset.frames);
  const openCv = openCvPeer(middleItems(images, queries).map(({ path }) => ({ path, neighbours: [] })));
  const withWorkers = (count: number): Run => dataset.run({ map: '', flags: ['--workers', `${count}`] });
  // Every side runs in every round, so that a drift in the machine's speed falls on all.
  const runs = Array.from({ length: rounds }, () => ({ two: withWorkers(2), peer: openCv?.(), one: withWorkers(1) }));
  const [one, two] = (['one', 'two'] as const).map((key) => medianUsage(runs.map((round) => round[key])));
  const peerSeconds = images.length * median(runs.map(({ peer }) => peer ?? NaN));
  const { frames } = dataset;
  const isIdentical = runs.every((round) => round.one.text === runs[0].two.text && round.two.text === round.one.text);
  printTable(`Odometry on ${dataset.name}; ${posedCell(runs[0].two)} frames posed`, [
    ['', ...USAGE_HEADINGS, "CPU over OpenCV's", 'frames a second'],
    ...Object.entries({ '1 worker': one, '2 workers': two }).map(([name, usage]) => [
      name,
      ...usageCells(usage),
      openCv ? formatRatio(usage.cpu, peerSeconds) : 'not installed',
      (frames.length / usage.wall).toFixed(1),
    ]),
  ]);
  printTable('Ratios', [
    ['two workers against one', `${formatRatio(one.wall, two.wall)} faster`],
    ["against the recording's own pace", formatRatio(frames.at(-1)!.time - frames[0].time, two.wall)],
    ['trajectory.json with 1 and 2 workers', isIdentical ? 'identical' : 'DIFFERENT'],
  ]);
  if (!isIdentical) process.exitCode = 1;
}

function printGrowth(title: string, runs: readonly Run[], errors?: readonly string[]): void {
  printTable(title, [
    ['posed', ...USAGE_HEADINGS, 'time over the row above', 'memory over it', errors ? 'APE' : ''],
    ...runs.map((run, at) => [
      posedCell(run),
      ...usageCells(run),
      ...(['wall', 'peakBytes'] as const).map((key) => (at ? formatRatio(run[key], runs[at - 1][key]) : '')),
      errors?.[at] ?? '',
    ]),
  ]);
}

export function benchBackAndForth(dataset: Dataset, { lengths }: OdometryFlags): void {
  const runs = lengths.map((length) => dataset.run({ map: '', images: walkFolder(dataset, length) }));
  printGrowth(`Odometry on ${dataset.name}, back and forth`, runs);
}

/** A frame a metre, of a 640 × 480 pair with a 30 cm baseline. */
export function simulatedPair(folder: string, name: string, flags: string[]): Dataset {
  const lens = { model: 'PINHOLE', width: 640, height: 480, params: [480, 480, 320, 240] };
  const cameras = Object.entries({ left: 0, right: 0.3 }).map(([name, x]) => ({
    name,
    ...lens,
    rigFromCamera: { ...IDENTITY_POSE, translation: [x, 0, 0] },
  }));
  const [rig, out] = [join(folder, 'pair.json'), join(folder, name)];
  mkdirSync(folder, { recursive: true });
  writeFileSync(rig, JSON.stringify({ cameras }));
  timeCommand(folder, ['simulate', '--rig', rig, '--out', out, ...flags]);
  return new Dataset(out);
}

/** In metres, after a similarity alignment. */
function apeOf(dataset: Dataset, { text }: Run): number {
  const file = join(dataset.newFolder(), 'trajectory.json');
  writeFileSync(file, text);
  const { ape } = evaluateFiles(file, dataset.inside('reference.tum'), { align: 'similarity' });
  return ape.rmse * dataset.metresPerMapUnit();
}

export function benchLongWalk(folder: string, { metres }: OdometryFlags): void {
  const walk = simulatedPair(folder, 'open', ['--frames', `${metres}`]);
  const runs = [metres / 10, metres].map((count) =>
    walk.run({ map: '', flags: ['--frames', `:${Math.round(count)}`] }),
  );
  const errors = runs.map((run) => `${apeOf(walk, run).toFixed(3)} m`);
  printGrowth('Odometry along a simulated street', runs, errors);
}

export function benchLoop(folder: string, { metres }: OdometryFlags): void {
  const walk = simulatedPair(folder, 'loop', ['--loop', `${metres}`, '--laps', '1.03']);
  const leftOpen = join(walk.newFolder(), 'open.json');
  writeFileSync(leftOpen, JSON.stringify({ odometry: { closeLoops: false } }));
  const rows = Object.entries({ 'a pair': [], 'one camera': ['--cameras', 'left'] }).map(([name, cameras]) => {
    const runs = [['--config', leftOpen], []].map((flags) => walk.run({ map: '', flags: [...cameras, ...flags] }));
    const [open, closed] = runs.map((run) => apeOf(walk, run));
    return [name, ...runs.map(posedCell), `${open.toFixed(3)} m`, `${closed.toFixed(3)} m`, formatRatio(closed, open)];
  });
  printTable(`A simulated loop of ${metres} m`, [
    ['', 'posed, open', 'closed', 'APE, open', 'closed', 'ratio'],
    ...rows,
  ]);
}
