// The same as coverage.ts, against a map with a wrong calibration: `npx tsx experiments/map-coverage.ts [SEED…]`.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stepBetween } from '../dist/geometry/pose.js';
import { readTum } from '../dist/ingest/trajectories/tum.js';
import { CHI_SQUARE_6_AT_95, squaredMahalanobis } from '../dist/numeric/cholesky.js';
import { trackRig } from '../dist/pipeline/run.js';
import { isPosed } from '../dist/results/trajectory.js';
import { simulatedRig } from '../dist/simulate/default-rig.js';
import { simulateSequence } from '../dist/simulate/simulate-sequence.js';

const SEEDS = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [41, 42, 43, 44, 45, 46];
const [FRAMES, WIDTH] = [16, 640];
/** By seed in turn: those of a drawing, of another unit, and of a calibration that has aged. */
const ERRORS = [
  { focal: 0.02, centre: 3, distortion: 0.01, rotation: 1, position: 0.01 },
  { focal: 0.01, centre: 2, rotation: 0.5 },
  { focal: 0.002, rotation: 0.1 },
];

const scratch = mkdtempSync(join(tmpdir(), 'rigpath-'));
try {
  let total = 0;
  for (const seed of SEEDS) {
    const inside = (...names: string[]): string => join(scratch, `${seed}`, ...names);
    const errors = ERRORS[seed % ERRORS.length];
    await simulateSequence({ out: inside(), seed, frames: FRAMES, rig: simulatedRig(WIDTH), errors });
    const [points, lines, mapImages] = ['points.nvm', 'lines.txt', 'images'].map((name) => inside('map-survey', name));
    const truths = readTum(inside('reference.tum'));
    let covered = 0;
    for await (const frame of trackRig({
      rig: inside('rig.json'),
      images: inside('images'),
      points,
      lines,
      mapImages,
      associate: 'pixels',
    })) {
      const { worldFromRig: truth } = truths.shift()!;
      // A lost frame counts as outside.
      if (
        isPosed(frame) &&
        squaredMahalanobis(frame.covariance, stepBetween(frame.worldFromRig, truth)) < CHI_SQUARE_6_AT_95
      )
        covered++;
    }
    total += covered;
    console.log(`seed ${seed}, ${JSON.stringify(errors)}: ${covered} of ${FRAMES}`);
  }
  console.log(`${total} of ${FRAMES * SEEDS.length} frames`);
} finally {
  rmSync(scratch, { recursive: true });
}
