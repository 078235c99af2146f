// Where the adjustment to control points starts from, or why they cannot place the path.
import { similarityBetween } from '../../adjust/carried-world.js';
import type { ControlFrame, ControlInputs } from '../../adjust/control/control.js';
import { guessSimilarity } from '../../adjust/control/first-guess.js';
import { CONTROL } from '../../adjust/control/options.js';
import { movePoint, movePose, type Similarity } from '../../geometry/similarity.js';
import { fitSimilarity } from '../../geometry/umeyama.js';
import { rotate, type Quaternion } from '../../geometry/rotation.js';
import { add, AXES, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { mean, median } from '../../numeric/statistics.js';
import type { CoordinateSystem } from '../../results/coordinate-system.js';
import { localFrame } from '../../results/earth.js';
import { whole } from '../../results/figures.js';
import type { Geodetic } from '../../results/trajectory.js';

export interface StartInputs {
  seen: readonly Vec3[];
  surveyed: readonly Vec3[];
  system: CoordinateSystem;
  frames: readonly ControlFrame[];
  /** The first camera's rotation on the rig. */
  mount: Quaternion;
  /** Where fixes have placed the path: its origin, and the deviations of its rotation and scale. */
  fixes?: { origin: Geodetic; trust: NonNullable<ControlInputs['trust']> };
}

export type Start = Pick<ControlInputs, 'start' | 'trust'> & { agrees: boolean[] };

/** In metres: long beside rounding, and short beside the Earth. */
const AXIS_LENGTH = 100;
const EXCHANGED = 'X and Y seem to be exchanged, which mirrors the site. Give the easting first';

function fromFixes(
  { seen, surveyed, system, frames }: StartInputs,
  { origin, trust }: NonNullable<StartInputs['fixes']>,
): Start | string {
  const { earth, metresPerUnit } = system;
  const around = [seen[0], ...AXES.map((axis) => add(seen[0], scale(axis, AXIS_LENGTH)))];
  const projected = fitSimilarity(
    around,
    around.map((point) => earth!.fromGeodetic(localFrame(origin).toGeodetic(point))),
    true,
  );
  if (!projected) return `the fixes lie outside ${system.name}`;
  const misses = seen.map((point, at) => subtract(surveyed[at], movePoint(projected, point)));
  const [x, y, z] = [0, 1, 2].map((axis) => median(misses.map((miss) => miss[axis])));
  const apart = metresPerUnit * Math.hypot(x, y);
  if (apart > CONTROL.mostShift * (earth!.isDatumKnown ? 1 : 10))
    return `they lie ${whole(apart)} m from where the fixes put them. Check their coordinate system`;
  const { worldFromRig } = frames[0];
  const placed = movePose(projected, worldFromRig);
  const start = similarityBetween(
    worldFromRig,
    { ...placed, translation: add(placed.translation, [x, y, z]) },
    projected.scale,
  );
  return { start, trust, agrees: seen.map(() => true) };
}

/** Whether the cameras are on the whole upside down or look up: an upright one's −y is up, and a drone's −z. */
function isInverted({ frames, mount }: StartInputs, similarity: Similarity): boolean {
  const up = rotate(mount, [0, -1, -1]);
  return (
    mean(frames.map(({ worldFromRig }) => rotate(movePose(similarity, worldFromRig).quaternionWxyz, up)[2])) < -0.5
  );
}

/** The text says why there is none. */
export function startOf(inputs: StartInputs): Start | string {
  const { seen, surveyed, system, fixes } = inputs;
  const guess = guessSimilarity(seen, surveyed);
  if (!guess)
    return fixes && system.earth && seen.length > 0
      ? fromFixes(inputs, fixes)
      : 'fewer than three that do not lie on a line are marked in two images with a pose. Mark more';
  const mirrored = guessSimilarity(
    seen,
    surveyed.map(([x, y, z]): Vec3 => [y, x, z]),
  );
  const fitsMirrored = mirrored && mirrored.miss < CONTROL.mostMiss;
  // On flat ground a mirror image fits as well as any, by turning the path over. Only a projection says that z is up.
  if (
    fitsMirrored &&
    system.kind === 'projected' &&
    isInverted(inputs, guess.similarity) &&
    mirrored.miss < CONTROL.startingMiss * guess.miss
  )
    return EXCHANGED;
  if (fitsMirrored && seen.length > 4 && guess.miss > CONTROL.mostError * CONTROL.startingMiss * mirrored.miss)
    return EXCHANGED;
  if (guess.miss > CONTROL.mostMiss)
    return fitsMirrored
      ? EXCHANGED
      : 'their coordinates do not have the shape that the images show. Check them, and which point each mark is of';
  return { start: guess.similarity, agrees: guess.agrees };
}
