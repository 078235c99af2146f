// Odometry of simulated hand-held pairs whose calibration is off: `npx tsx experiments/self-calibration.ts [SEED…]`.
// It counts the frames whose true pose is in the covariance's 95% region. docs/results.md has the figures.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { evaluateFiles } from '../dist/evaluate/evaluate-files.js';
import { compose, invert, stepBetween } from '../dist/geometry/pose.js';
import { readTum } from '../dist/ingest/trajectories/tum.js';
import { CHI_SQUARE_6_AT_95, squaredMahalanobis } from '../dist/numeric/cholesky.js';
import { median, sum } from '../dist/numeric/statistics.js';
import { runToFolder } from '../dist/pipeline/run.js';
import { isPosed, type Trajectory } from '../dist/results/trajectory.js';
import { simulateSequence } from '../dist/simulate/simulate-sequence.js';

const FRAMES = 30;
const SEEDS = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [41, 42, 43, 44, 45, 46, 47, 48];
/** Seeds take these in turn: a sound calibration's errors, three times those, a drawing's, and small ones with loose timing. */
const SMALL = { focal: 0.003, centre: 1, distortion: 0.002, rotation: 0.1, position: 0.0005 };
const CASES = [
  { errors: SMALL },
  { errors: { focal: 0.01, centre: 3, distortion: 0.005, rotation: 0.3, position: 0.001 } },
  { errors: { focal: 0.03, centre: 5, distortion: 0.02, rotation: 1, position: 0.002 } },
  { errors: SMALL, readout: [0.02], timeShifts: [0, 0.015], rate: 15 },
];

async function measure(seed: number, folder: string): Promise<Record<string, number | string>> {
  const inside = (...names: string[]): string => join(folder, ...names);
  const rig = { handHeld: true, stereo: true, width: 480, maps: false, rate: 5 };
  await simulateSequence({ out: folder, seed, frames: FRAMES, ...rig, ...CASES[seed % CASES.length] });
  await runToFolder({ rig: inside('rig.json'), images: inside('images') }, inside('out'));
  const { frames, findings = [] } = JSON.parse(readFileSync(inside('out', 'trajectory.json'), 'utf8')) as Trajectory;
  const truth = readTum(inside('reference.tum')).map(({ worldFromRig }) => worldFromRig);
  // The first frame is exact, and is not counted. A lost frame counts as outside.
  const squares = frames.slice(1).map((frame, at) => {
    if (!isPosed(frame)) return Infinity;
    return squaredMahalanobis(
      frame.covariance,
      stepBetween(frame.worldFromRig, compose(invert(truth[0]), truth[at + 1])),
    );
  });
  const { ape, scale } = evaluateFiles(inside('out', 'trajectory.json'), inside('reference.tum'), {
    align: 'similarity',
  });
  return {
    seed,
    inside: squares.filter((square) => square < CHI_SQUARE_6_AT_95).length,
    'median χ²': Number(median(squares).toFixed(1)),
    'APE, mm': Number((1000 * ape.rmse).toFixed(1)),
    'length, %': Number((100 / scale - 100).toFixed(1)),
    findings: findings.map(({ code }) => code).join(' '),
  };
}

const scratch = mkdtempSync(join(tmpdir(), 'rigpath-'));
try {
  const rows = [];
  for (const seed of SEEDS) rows.push(await measure(seed, join(scratch, `${seed}`)));
  console.table(rows);
  console.log(`${sum(rows.map((row) => Number(row.inside)))} of ${(FRAMES - 1) * SEEDS.length} frames`);
} finally {
  rmSync(scratch, { recursive: true });
}
