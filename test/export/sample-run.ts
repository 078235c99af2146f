import { join } from 'node:path';
import { ExtraExports } from '../../src/export/extra-exports.js';
import { writeOutputs } from '../../src/export/write-outputs.js';
import { quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { add } from '../../src/geometry/vector.js';
import { Spill } from '../../src/io/spill.js';
import { scratchFolder } from '../support/scratch.js';

export const poseAt = (translation, turn = [0, 0, 0]) => ({
  translation,
  quaternionWxyz: quaternionFromRotationVector(turn),
});
export const PINHOLE = { model: 'PINHOLE', width: 640, height: 480, params: [500, 510, 322, 236] };
export const rigOf = (...lenses) => ({
  cameras: lenses.map((lens, k) => ({
    ...PINHOLE,
    ...lens,
    name: ['left eye', 'rig'][k],
    rigFromCamera: poseAt([k, 0, 0], [0, 0.1 * k, 0]),
  })),
});
/** Earth-centred, where a float has steps of half a metre. */
export const FAR = [4_100_000.123, 600_000.257, 4_800_000.379];

const covariance = Array.from({ length: 36 }, (_, k) => (k % 7 ? 0 : 1 + k / 7));
const counts = { points: 9, lines: 0 };

/** A null position is a lost frame. */
export const framesAt = (positions, { timeOf = (k) => k / 10, nameOf = (k) => `00${k}` } = {}) =>
  positions.map((position, k) => ({
    ...{ name: nameOf(k), time: timeOf(k), inliers: counts, matches: counts },
    ...(position
      ? {
          status: k % 2 ? 'odometry' : 'localized',
          worldFromRig: poseAt(position, [0.1, -0.02 * k, 0.2]),
          covariance,
          reprojectionError: 1,
        }
      : { status: 'lost', worldFromRig: null, covariance: null, reason: 'no-image: none' }),
  }));

export const outlineAt = (base) => ({
  points: Float64Array.from([add(base, [0.5, 0.25, 9]), add(base, [-1.001, 1, 7])].flat()),
  colours: Uint8Array.of(255, 0, 10, 1, 2, 3),
  segments: Float64Array.from([add(base, [0, 0, 5]), add(base, [0.002, 3, 5])].flat()),
});

/** Writes a run's files into `out` in a folder that also holds the first images, and returns `out`. */
export function exported(formats, trajectory, { rig = rigOf({}, {}), outline, hasImageFiles = true } = {}) {
  const imagesOf = (k) => rig.cameras.map(({ name }) => `in/${name}/shot ${k}.jpg`);
  const root = scratchFolder(Object.fromEntries([0, 1, 2, 3].flatMap(imagesOf).map((name) => [name, ''])));
  const [folder, spill] = [join(root, 'out'), new Spill()];
  const extras = new ExtraExports(formats, rig, spill, { folder, hasImageFiles });
  if (outline) extras.setMap(outline);
  trajectory.frames.forEach(({ worldFromRig }, k) => {
    const points = [
      [1, 2, 3],
      [9, 9, 9],
    ].map((point) => ({ camera: 0, pixel: [1, 1], point }));
    const inliers = worldFromRig && { points: Uint8Array.of(1, 0), lines: new Uint8Array() };
    extras.addFrame(k, {
      images: imagesOf(k).map((name) => join(root, name)),
      matches: { points, lines: [] },
      inliers,
    });
  });
  const whole = { formatVersion: 1, units: 'map', metresPerMapUnit: 1, mapScale: { source: 'given' }, ...trajectory };
  writeOutputs(folder, whole, rig, extras.files(whole));
  spill.close();
  return folder;
}
