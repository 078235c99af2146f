/**
 * Georeferencing: moves a finished path onto its GPS fixes. Images give the shape of every short stretch, and fixes the
 * place of long ones. So each node along the path has a similarity of its own, which may differ from its neighbours' by
 * odometry's drift. A map has no drift, and is one node.
 *
 * 1. Search for the fixes' clock, if they miss the path as they are (clock.ts).
 * 2. Guess one similarity for the whole path (first-guess.ts), and lay the nodes (path.ts).
 * 3. Adjust the nodes and the fixes' wander (path-fit.ts). Each round measures their errors again (fix-noise.ts), and at last
 *    rejects the wild ones. Where they leave the roll about the path free, the rig is taken as upright; where its slope, the path
 *    as level (assumptions.ts). A step in their heights gets a datum of its own (height-steps.ts).
 * 4. Free the clock. If its error is beyond doubt, correct it and go back to step 2. Fixes that still contradict the path do not
 *    place it (agreement.ts).
 * 5. Adjust once more with all that the fixes cannot rule out: a receiver's wander, and an error of their clock. The path stays
 *    step 3's. Its covariance is this adjustment's about that path, plus the offset that all fixes share.
 *
 * This is an embedded deformation, as in Sumner, Schmid and Pauly, SIGGRAPH 2007. The thresholds are in options.ts.
 */
import { IDENTITY_POSE, stepBetween, type Pose } from '../../geometry/pose.js';
import { movePose, type Similarity } from '../../geometry/similarity.js';
import type { Vec3 } from '../../geometry/vector.js';
import { timesEach } from '../factors/fixes.js';
import { agreementOf, hasHeading, mismatchOf, type Agreement, type Mismatch } from './agreement.js';
import { attitudeOf, type AssumptionName, type Attitude } from './assumptions.js';
import { correctedClock, keepsOverlap, searchClock } from './clock.js';
import { firstGuess } from './first-guess.js';
import { stepAt, withHeightSteps } from './height-steps.js';
import { GEOREFERENCE } from './options.js';
import { PathFit, type PathInputs } from './path-fit.js';
import { FixPlacer, nearerOf, type LocalFix, type PlacedFix } from './path.js';

const STILL: Similarity = { scale: 1, motion: IDENTITY_POSE };

export interface GeoreferenceInputs extends PathInputs {
  /** In the order of time. */
  fixes: readonly LocalFix[];
  /** Each fix is its frame's own, as in EXIF, so no clock lies between them. */
  areOfFrames?: boolean;
  /** In the rig's frame: the antenna in metres, and the ways that point up and that the cameras look. */
  antenna: Vec3;
  up: Vec3;
  forward: Vec3;
  /** In the path's world, where an IMU has shown it. */
  measuredUp?: Vec3;
}

export interface Georeference extends Agreement {
  /** What the fixes left free, or what they gave no reason to doubt; and whether the rig's being upright is only a guess. */
  assumed: AssumptionName[];
  isRollUnknown: boolean;
  /** The seconds that were added to the fixes' times, and how well those are known. */
  clock: { offset: number; deviation: number };
  /** The fixes' indices from which their heights are so many metres higher. */
  heightSteps: { fix: number; metres: number }[];
  /** Relative, at the middle of the path. */
  scaleDeviation: number;
  /** How a station and its surroundings move. */
  similarityAt(station: number): Similarity;
  /** What the fixes leave uncertain of a station's pose, or of one at a `place` that moves with it. */
  covarianceAt(station: number, place?: Vec3): number[];
}

/** Steps 2 and 3. */
function estimate(inputs: GeoreferenceInputs, attitude: Attitude, fixes: readonly PlacedFix[]): PathFit | null {
  if (fixes.length < GEOREFERENCE.fewestFixes) return null;
  const mayTilt = fixes.some(({ hasHeight }) => hasHeight);
  const guess = inputs.placedMap ? STILL : firstGuess(fixes, attitude.up, mayTilt);
  const withSteps = (steps: readonly number[]): PathFit | null => {
    const fit = guess && new PathFit(inputs, attitude, fixes, guess, steps);
    return fit?.estimate() ? fit : null;
  };
  const fit = withSteps([]);
  return fit && withHeightSteps(fit, withSteps);
}

/** Step 5. Null where the fixes leave a direction free. */
function placementOf(
  fit: PathFit,
  { stations, placedMap, areOfFrames }: GeoreferenceInputs,
  offset: number,
): Pick<Georeference, 'clock' | 'scaleDeviation' | 'similarityAt' | 'covarianceAt'> | null {
  const { deformation, clock, middle } = fit;
  const [reported, [logScale]] = [deformation.copy(), middle.logScale.value];
  const assessment = fit.doubt(areOfFrames ? 0 : GEOREFERENCE.clock.deviation);
  if (!assessment) return null;
  const { ofStations } = deformation.layout;
  const placeOf = (station: number): Vec3 => stations[station].worldFromRig.translation;
  // Fixes that wander by more than their accuracy share more too. With a placed map, that offset is a block.
  const shared = placedMap ? [] : timesEach(fit.noise.usual, fit.lastingLevels());
  return {
    clock: { offset, deviation: Math.hypot(assessment.deviationsOf(clock)[0], clock.value[0]) },
    scaleDeviation: Math.hypot(assessment.deviationsOf(middle.logScale)[0], middle.logScale.value[0] - logScale),
    similarityAt: (station) => reported.similarityAt(ofStations[station], placeOf(station)),
    covarianceAt(station, place = placeOf(station)) {
      const [from, to] = [reported, deformation].map((each): Pose =>
        movePose(each.similarityAt(ofStations[station], place), { ...IDENTITY_POSE, translation: place }),
      );
      const apart = stepBetween(from, to);
      const added = (row: number, column: number): number =>
        apart[row] * apart[column] + (row === column ? (shared[row] ?? 0) ** 2 : 0);
      return deformation
        .covarianceAt(assessment, nearerOf(ofStations[station]), place)
        .map((value, at) => value + added(Math.floor(at / 6), at % 6));
    },
  };
}

/** Null where too few fixes fall on the path, or it is too short for them to give its heading. */
export function georeference(inputs: GeoreferenceInputs): Georeference | Mismatch | null {
  const { stations, fixes, placedMap, areOfFrames } = inputs;
  const attitude = inputs.measuredUp
    ? { up: inputs.measuredUp, isGuess: false, isMeasured: true }
    : attitudeOf(stations, inputs.up, inputs.forward);
  const placer = new FixPlacer(stations, inputs.antenna);
  let offset = areOfFrames ? 0 : searchClock(placer, fixes, attitude.up);
  let fit = estimate(inputs, attitude, placer.placeAll(fixes, offset));
  for (let pass = 0; fit && !areOfFrames && pass < GEOREFERENCE.clock.corrections; pass++) {
    const shown = fit.timing();
    const better = shown ? correctedClock(offset, shown, fit.kept.length) : offset;
    if (better === offset || !keepsOverlap(placer, fixes, better)) break;
    [offset, fit] = [better, estimate(inputs, attitude, placer.placeAll(fixes, better))];
  }
  if (!fit) return null;
  const mismatch = mismatchOf(fit, placedMap, offset);
  if (mismatch || !(placedMap || hasHeading(fit))) return mismatch;
  const [{ steps }, assumed] = [fit, fit.assumed.filter((name) => name === 'scale' || !inputs.measuredUp)];
  const estimated = {
    ...agreementOf(fit, placedMap),
    assumed,
    isRollUnknown: attitude.isGuess && assumed.includes('upright'),
    heightSteps: steps.map((at) => ({ fix: fit.fixes[at].index, metres: stepAt(fit, at) })),
  };
  const placement = placementOf(fit, inputs, offset);
  return placement && { ...estimated, ...placement };
}
