// What odometry needs of a rig: `npx tsx experiments/rig-needs.ts`. docs/results.md has the figures.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { evaluateFiles } from '../dist/evaluate/evaluate-files.js';
import { formatTum } from '../dist/export/trajectory/text-formats.js';
import { compose, type Pose } from '../dist/geometry/pose.js';
import type { Rig } from '../dist/geometry/rig.js';
import { quaternionFromRotationVector, radians } from '../dist/geometry/rotation.js';
import { writeRig } from '../dist/ingest/calibration/read-rig.js';
import { writeFileAtomically } from '../dist/io/atomic-write.js';
import { runToFolder } from '../dist/pipeline/run.js';
import { simulatedRig } from '../dist/simulate/default-rig.js';
import { renderShots } from '../dist/simulate/render-shots.js';
import { buildStreet } from '../dist/simulate/scene/street.js';
import { walkShots } from '../dist/simulate/shots.js';
import { walkPose } from '../dist/simulate/walk.js';

const [SEED, FRAMES, WIDTH] = [1, 16, 640];

/** Two cameras with 68° fields: the angle and metres between them, and how far the rig moves before the second exposes. */
interface Condition {
  degrees: number;
  baseline: number;
  lag: number;
}

const USUAL: Condition = { degrees: 45, baseline: 0.25, lag: 0 };
const CHANGES: Partial<Condition>[] = [
  {},
  { degrees: 0 },
  { degrees: 62 },
  { degrees: 90 },
  { baseline: 0.05 },
  { baseline: 0.01 },
  { lag: 0.005 },
  { lag: 0.05 },
];

function pairOf({ degrees, baseline }: Condition): Rig {
  const lens = simulatedRig(WIDTH).cameras[1];
  return {
    cameras: [-0.5, 0.5].map((side, index) => ({
      ...lens,
      name: `camera${index}`,
      rigFromCamera: {
        quaternionWxyz: quaternionFromRotationVector([0, radians(side * degrees), 0]),
        translation: [side * baseline, 0, 0],
      },
    })),
  };
}

async function measure(condition: Condition, folder: string): Promise<object> {
  const rig = pairOf(condition);
  const scene = buildStreet(SEED, FRAMES + 1);
  const recipe = { seed: SEED, frames: FRAMES, firstFrame: 0, rig, metresPerMapUnit: 1 };
  const motion = (metres: number): Pose => walkPose(scene.route, SEED, metres);
  const shots = walkShots(motion, recipe).map((shot, at) => {
    const late = compose(motion((at >> 1) + condition.lag), rig.cameras[1].rigFromCamera);
    return at % 2 ? { ...shot, worldFromCamera: late } : shot;
  });
  const [rigFile, images, reference] = ['rig.json', 'images', 'reference.tum'].map((name) => join(folder, name));
  await renderShots({ scene, shots, findsObservations: false }, { workers: 2 }, ({ index, jpeg }) =>
    writeFileAtomically(join(images, shots[index].name), jpeg),
  );
  writeRig(rigFile, rig);
  writeFileAtomically(
    reference,
    formatTum(Array.from({ length: FRAMES }, (_, time) => ({ time, worldFromRig: motion(time) }))),
  );
  const { frames, mapScale } = await runToFolder({ rig: rigFile, images }, folder);
  const { ape, scale } = evaluateFiles(join(folder, 'trajectory.json'), reference, { align: 'similarity' });
  const percent = (share: number | null): string => (share === null ? 'unobservable' : `${(100 * share).toFixed(1)}%`);
  const outcome = { posed: frames.odometry, apeMillimetres: Number((1000 * ape.rmse).toFixed(1)) };
  return {
    ...condition,
    ...outcome,
    scaleError: percent(1 / scale - 1),
    stated: percent(mapScale.relativeUncertainty),
  };
}

const scratch = mkdtempSync(join(tmpdir(), 'rigpath-'));
try {
  const rows = [];
  for (const change of CHANGES) rows.push(await measure({ ...USUAL, ...change }, scratch));
  console.table(rows);
} finally {
  rmSync(scratch, { recursive: true });
}
