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
 * 4. Adjust once more with all that they cannot rule out: a receiver's wander, and an error of their clock. If that error is
 *    beyond doubt, correct the clock and go back to step 2.
 * 5. The path is step 3's. Its covariance is step 4's about that path, plus the offset that all fixes share.
 *
 * This is an embedded deformation, as in Sumner, Schmid and Pauly, SIGGRAPH 2007. The thresholds are in options.ts.
 */
import { IDENTITY_POSE, stepBetween, type Pose } from '../../geometry/pose.js';
import { movePose, type Similarity } from '../../geometry/similarity.js';
import { norm, vec3At, type Vec3 } from '../../geometry/vector.js';
import { median } from '../../numeric/statistics.js';
import { timesEach } from '../factors/fixes.js';
import { attitudeOf, type AssumptionName, type Attitude } from './assumptions.js';
import { correctedClock, searchClock } from './clock.js';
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
}

/** Fixes that contradict the path, and so do not place it. */
export interface Mismatch {
  /** `shape`: they are of another path. `offset`: they have its shape, but lie elsewhere than a placed map does. */
  contradicts: 'shape' | 'offset';
  medianError: number;
  /** From that map to the fixes. */
  offset: Vec3;
}

export interface Georeference {
  /** The indices of the fixes that were kept, and the number of those that were rejected. */
  used: number[];
  rejected: number;
  /** The longest run of rejected ones. */
  strays?: { count: number; from: number; to: number };
  /** Of the kept fixes from the path. */
  medianError: number;
  /** Whether that is far more than their accuracy, though little beside the path. */
  isRough: boolean;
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

/** How an estimate's fixes agree with it. */
function agreementOf(
  fit: PathFit,
  placedMap: Vec3 | undefined,
): Pick<Georeference, 'medianError' | 'isRough'> & { mismatch?: Mismatch; hasHeading: boolean } {
  const { misfit, receiver, leastSpread, rejection } = GEOREFERENCE;
  const { fixes, kept, noise, levels } = fit;
  const [misses, { radius }, [accuracy]] = [fit.misses(), fit.layout(), noise.usual];
  const level = kept.map((at) => Math.hypot(misses[at][0], misses[at][1]));
  const medianError = median(kept.map((at, k) => (fixes[at].hasHeight ? norm(misses[at]) : level[k])));
  const [spread] = noise.spreadOf(misses);
  const excess =
    (accuracy * Math.max(spread, levels.wander[0] / receiver.wanderShare)) / Math.hypot(accuracy, placedMap?.[0] ?? 0);
  const isRough = excess > misfit.timesAccuracy && median(level) > misfit.least;
  const offset = vec3At(fit.offset.value, 0);
  const allowed = fit
    .offsetDeviations()
    .map((deviation, axis) =>
      Math.hypot(deviation, receiver.wanderShare * noise.usual[axis], misfit.least / rejection),
    );
  const contradicts =
    isRough && median(level) > misfit.shareOfPath * radius
      ? 'shape'
      : offset.some(
          (x, axis) =>
            Math.abs(x) > rejection * allowed[axis] && (axis < 2 || fixes.some(({ hasHeight }) => hasHeight)),
        ) && 'offset';
  return {
    medianError,
    isRough,
    mismatch: contradicts ? { contradicts, medianError, offset } : undefined,
    hasHeading:
      placedMap !== undefined || radius > leastSpread * noise.deviationsOf(kept[0], noise.spreadOf(misses))[0],
  };
}

function straysOf({ fixes, kept }: PathFit): Georeference['strays'] {
  const bounds = [-1, ...kept, fixes.length];
  const counts = bounds.slice(1).map((next, at) => next - bounds[at] - 1);
  const at = counts.reduce((best, count, each) => (count > counts[best] ? each : best), 0);
  return counts[at] > 0
    ? { count: counts[at], from: fixes[bounds[at] + 1].index, to: fixes[bounds[at + 1] - 1].index }
    : undefined;
}

/** Null where too few fixes fall on the path, or it is too short for them to give its heading. */
export function georeference(inputs: GeoreferenceInputs): Georeference | Mismatch | null {
  const { stations, placedMap, areOfFrames } = inputs;
  const { clock: CLOCK } = GEOREFERENCE;
  const attitude = attitudeOf(stations, inputs.up, inputs.forward);
  const placer = new FixPlacer(stations, inputs.antenna);
  let offset = areOfFrames ? 0 : searchClock(placer, inputs.fixes, attitude.up);
  for (let pass = 1; ; pass++) {
    const fit = estimate(inputs, attitude, placer.placeAll(inputs.fixes, offset));
    if (!fit) return null;
    const { mismatch, hasHeading, ...agreement } = agreementOf(fit, placedMap);
    const heightSteps = fit.steps.map((at) => ({ fix: fit.fixes[at].index, metres: stepAt(fit, at) }));
    const shown = areOfFrames || pass === CLOCK.passes ? undefined : fit.timing();
    const better = shown ? correctedClock(offset, shown, fit.kept.length) : offset;
    if (better !== offset) {
      offset = better;
      continue;
    }
    if (mismatch || !hasHeading) return mismatch ?? null;
    const reported = fit.deformation.copy();
    const assessment = fit.doubt(areOfFrames ? 0 : CLOCK.deviation);
    if (!assessment) return null;

    const { deformation, fixes, kept } = fit;
    const { ofStations } = deformation.layout;
    const placeOf = (station: number): Vec3 => stations[station].worldFromRig.translation;
    // Fixes that wander by more than their accuracy share more too. With a placed map, that offset is a block.
    const shared = placedMap ? [] : timesEach(fit.noise.usual, fit.lastingLevels());
    const [scaleNow, scaleReported] = [deformation, reported].map(
      ({ nodes }) => nodes[deformation.nodes.indexOf(fit.middle)].logScale.value[0],
    );
    return {
      ...agreement,
      used: kept.map((at) => fixes[at].index),
      rejected: fixes.length - kept.length,
      strays: straysOf(fit),
      assumed: fit.assumed,
      isRollUnknown: attitude.isGuess && fit.assumed.includes('upright'),
      clock: { offset, deviation: Math.hypot(assessment.deviationsOf(fit.clock)[0], fit.clock.value[0]) },
      heightSteps,
      scaleDeviation: Math.hypot(assessment.deviationsOf(fit.middle.logScale)[0], scaleNow - scaleReported),
      similarityAt: (station) => reported.similarityAt(ofStations[station], placeOf(station)),
      covarianceAt(station, place = placeOf(station)) {
        const [from, to] = [reported, deformation].map((each): Pose =>
          movePose(each.similarityAt(ofStations[station], place), { ...IDENTITY_POSE, translation: place }),
        );
        const apart = stepBetween(from, to);
        return deformation
          .covarianceAt(assessment, nearerOf(ofStations[station]), place)
          .map(
            (value, at) =>
              value + apart[at % 6] * apart[Math.floor(at / 6)] + (at % 7 ? 0 : (shared[at / 7] ?? 0) ** 2),
          );
      },
    };
  }
}
