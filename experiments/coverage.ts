// How often the true pose is in the covariance's 95% region: `npx tsx experiments/coverage.ts`. docs/results.md has the figures.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compose, invert, scalePose, stepBetween, type Pose } from '../dist/geometry/pose.js';
import { readTum } from '../dist/ingest/trajectories/tum.js';
import { CHI_SQUARE_6_AT_95, squaredMahalanobis } from '../dist/numeric/cholesky.js';
import { sum } from '../dist/numeric/statistics.js';
import { runToFolder } from '../dist/pipeline/run.js';
import { isPosed, type FrameResult, type PosedFrame, type Trajectory } from '../dist/results/trajectory.js';
import { simulateSequence } from '../dist/simulate/simulate-sequence.js';

const [SEEDS, FRAMES] = [[21, 22, 23, 24, 25, 26, 27, 28], 40];

const readTrajectory = (file: string): Trajectory => JSON.parse(readFileSync(file, 'utf8')) as Trajectory;

function covers({ worldFromRig, covariance }: PosedFrame, truth: Pose): boolean {
  return squaredMahalanobis(covariance, stepBetween(worldFromRig, truth)) < CHI_SQUARE_6_AT_95;
}

/** A lost frame counts as outside. */
const countCovered = (frames: readonly FrameResult[], truths: readonly Pose[]): number =>
  frames.filter((frame, at) => isPosed(frame) && covers(frame, truths[at])).length;

async function measure(seed: number, folder: string): Promise<{ pixels: number; odometry: number }> {
  const inside = (...names: string[]): string => join(folder, ...names);
  await simulateSequence({ out: folder, seed, frames: FRAMES });
  const recording = { rig: inside('rig.json'), images: inside('images') };
  const [points, lines, mapImages] = ['points.nvm', 'lines.txt', 'images'].map((name) => inside('map-survey', name));
  await runToFolder({ ...recording, points, lines, mapImages, associate: 'pixels' }, inside('pixels'));
  await runToFolder(recording, inside('odometry'));
  const [pixels, odometry] = ['pixels', 'odometry'].map((name) => readTrajectory(inside(name, 'trajectory.json')));

  const inMap = readTum(inside('reference.tum')).map(({ worldFromRig }) => worldFromRig);
  const { metresPerMapUnit } = readTrajectory(inside('truth.json'));
  // Odometry is in metres from its first frame, which is exact and so is not counted.
  const fromFirst = inMap.map((pose) => scalePose(compose(invert(inMap[0]), pose), metresPerMapUnit));
  return {
    pixels: countCovered(pixels.frames, inMap),
    odometry: countCovered(odometry.frames.slice(1), fromFirst.slice(1)),
  };
}

const scratch = mkdtempSync(join(tmpdir(), 'rigpath-'));
try {
  const rows = [];
  for (const seed of SEEDS) rows.push({ seed, ...(await measure(seed, join(scratch, `${seed}`))) });
  console.table(rows);
  for (const [name, frames] of [['pixels', FRAMES] as const, ['odometry', FRAMES - 1] as const])
    console.log(`${name}: ${sum(rows.map((row) => row[name]))} of ${frames * SEEDS.length} frames`);
} finally {
  rmSync(scratch, { recursive: true });
}
