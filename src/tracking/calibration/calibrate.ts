/**
 * Self-calibration: lenses, mounts, time shifts and readouts from the images of a run, with the given values as priors.
 *
 * 1. Free every part of the calibration (parts.ts) under wide priors, and adjust it with the poses and any free landmarks.
 * 2. Measure the changes' covariance, with the errors that observations share. A straight drive shows no focal length,
 *    and then its deviation stays that of the prior.
 * 3. Choose the parts that the images show to be wrong (selection.ts). If no lens or mount is, the others go back to
 *    exactly what was given. Otherwise they stay free, under narrower priors.
 * 4. Adjust again. A distortion or a time that then explains little of the errors is put back too.
 *
 *     const problem = new Problem(new RigBlocks(withFullLenses(rig)));
 *     // Add frames with their motions, and landmarks or a map's matches. Hold the gauge.
 *     const calibration = await calibrate(context, problem, { given: rig, period, lossScales: [8, 2, 1] });
 *     const findings = calibrationFindings(rig, calibration);
 *
 * The priors and thresholds are in options.ts.
 */
import { adjust, adjustInSteps } from '../../adjust/adjust.js';
import { assess, type Assessment } from '../../adjust/assess.js';
import type { Problem } from '../../adjust/problem.js';
import type { Rig } from '../../geometry/rig.js';
import { median } from '../../numeric/statistics.js';
import type { CalibrationEstimate, Quantity } from '../../results/calibration.js';
import type { TrackingContext } from '../frame.js';
import { CALIBRATION } from './options.js';
import {
  anchorAtSteadiest,
  changesOf,
  deviationOf,
  freeParts,
  partsOf,
  restore,
  withFullLenses,
  withGivenModels,
  type Part,
  type Prior,
} from './parts.js';
import { wrongParts } from './selection.js';

export interface Calibration {
  /** In the given rig's unit. The given one, if no part is refined. */
  rig: Rig;
  estimates: CalibrationEstimate[];
  /** The usual time between frames; 0 where their motion is not known. */
  period: number;
}

export interface CalibrateOptions {
  /** The priors' means. The problem may start from other values: a part that does is taken as wrong already. */
  given: Rig;
  period: number;
  /** Cauchy's scales for step 1, in turn. With none, the problem is adjusted already and one linear step serves. */
  lossScales: readonly number[];
  /** Only these may change. Default: all. */
  quantities?: readonly Quantity[];
  /** Chooses the parts and their priors. The caller then holds the gauge, and parts that are not refined stay as given. */
  chosen?: (parts: Part[]) => Part[];
  /** These are freed whether or not the images contradict them. */
  forced?: readonly Quantity[];
  /** Called after each scale of the loss, to bring the frames' motions up to date. */
  afterRound?: () => void;
}

/** Cauchy's scales after some parts are put back. */
const SETTLING = [2, 1];
const FINE_QUANTITIES: readonly Quantity[] = ['position', 'centre', 'finer'];
const TELLING_QUANTITIES: readonly Quantity[] = ['rotation', 'position', 'focal', 'centre'];
const SHARED_ERRORS = { clusterings: ['region', 'stretch'] } as const;

/** Whether a part of the rig that an adjustment starts from is further from the given one than this prior's deviation. */
const isMoved = (part: Part, prior: Prior = 'inexact'): boolean =>
  changesOf(part).some((change, k) => Math.abs(change) > deviationOf(part.terms[k], prior));

/** Whether a part starts from other values than it has in the stretch before. */
function hasChanged(part: Part, parts: readonly Part[]): boolean {
  const { camera, quantity, from, terms } = part;
  const before = parts.findLast((other) => other.camera === camera && other.quantity === quantity && other.from < from);
  const earlier = before ? changesOf(before) : [];
  return from > -Infinity && changesOf(part).some((change, k) => Math.abs(change - (earlier[k] ?? 0)) > terms[k].sound);
}

const isTiming = ({ quantity }: { quantity: Quantity }): boolean => quantity === 'shift' || quantity === 'readout';

/**
 * Errors come together: a calibration that has a mount or a focal length wrong was not made with care. Clocks, later
 * changes and a model with too few terms say nothing of that.
 */
export const isInexact = (refined: Iterable<{ quantity: Quantity; from?: number }>): boolean =>
  [...refined].some(({ quantity, from = -Infinity }) => TELLING_QUANTITIES.includes(quantity) && from === -Infinity);

/** Runs `work` with the parts free that `priorOf` gives a prior. They are held again afterwards. */
async function withParts<Result>(
  problem: Problem,
  parts: readonly Part[],
  priorOf: Parameters<typeof freeParts>[1],
  work: () => Promise<Result>,
): Promise<Result> {
  const count = problem.factors.length;
  problem.factors.push(...freeParts(parts, priorOf));
  const result = await work();
  problem.factors.length = count;
  freeParts(parts, () => undefined);
  return result;
}

/** By the parts' terms. */
export function termCovariance(assessment: Assessment, parts: readonly Part[]): number[] {
  const blocks = [...new Set(parts.map(({ block }) => block))];
  const unknowns = blocks.flatMap((block) => block.free.map(() => block));
  const places = parts.flatMap(({ block, terms }) => terms.map(({ unknown }) => unknowns.indexOf(block) + unknown));
  const covariance = assessment.covarianceOf(...blocks);
  return places.flatMap((i) => places.map((j) => covariance[i * unknowns.length + j]));
}

export function estimateOf(
  rig: Rig,
  part: Part,
  isRefined: boolean,
  assessment: Assessment | null,
): CalibrationEstimate {
  const [{ camera, quantity, from }, changes] = [part, changesOf(part)];
  const deviations = assessment?.deviationsOf(part.block);
  const terms = part.terms.map(({ name, unknown, wrong }, k) => ({
    name,
    change: changes[k],
    deviation: deviations?.[unknown] ?? wrong,
  }));
  return { camera: rig.cameras[camera].name, quantity, ...(from > -Infinity && { from }), isRefined, terms };
}

/** Adjusts at each scale of the loss in turn. */
export async function adjustAt(
  context: Pick<TrackingContext, 'step'>,
  problem: Problem,
  lossScales: readonly number[],
  afterRound?: () => void,
): Promise<void> {
  const { iterations, tempering } = CALIBRATION;
  for (const [round, lossScale] of lossScales.entries()) {
    for (const done of adjustInSteps(problem, { iterations, lossScale, noise: tempering * lossScale }))
      await context.step('calibrating', round * iterations + done, lossScales.length * iterations);
    afterRound?.();
  }
}

/** The median error of the observations, as the problem stands. */
function typicalError(problem: Problem): number {
  adjust(problem, { iterations: 0 });
  return median(problem.errors);
}

/** Steps 1 to 3 but the last sentence. `known` parts are wrong already. */
async function chooseParts(
  context: Pick<TrackingContext, 'step'>,
  problem: Problem,
  parts: readonly Part[],
  known: ReadonlySet<Part>,
  { lossScales, afterRound }: Pick<CalibrateOptions, 'lossScales' | 'afterRound'>,
): Promise<{ wrong: ReadonlySet<Part>; assessment: Assessment | null }> {
  // Under a wide loss, wrong matches would draw what the images show only weakly.
  const isGross = (part: Part): boolean => known.has(part) || !FINE_QUANTITIES.includes(part.quantity);
  const grossly = (part: Part): Prior | undefined => (isGross(part) ? 'wrong' : undefined);
  await withParts(problem, parts, grossly, () => adjustAt(context, problem, lossScales.slice(0, -1), afterRound));
  const assessment = await withParts(
    problem,
    parts,
    () => 'wrong',
    async () => {
      await adjustAt(context, problem, lossScales.slice(-1), afterRound);
      return assess(problem, SHARED_ERRORS);
    },
  );
  if (!assessment) return { wrong: known, assessment };
  const changes = parts.flatMap((part) =>
    changesOf(part).map((x, k) => x + assessment.stepOf(part.block)[part.terms[k].unknown]),
  );
  const [terms, covariance] = [parts.flatMap((part) => part.terms), termCovariance(assessment, parts)];
  const isSuspect = (change: number, at: number): boolean =>
    Math.abs(change) >
    CALIBRATION.suspectDeviations * Math.sqrt(covariance[at * (terms.length + 1)] + terms[at].sound ** 2);
  // Away from the solution, the errors that a wrong calibration leaves pass for shared ones, and hide it.
  if (lossScales.length === 0 && changes.some(isSuspect))
    return chooseParts(context, problem, parts, known, { lossScales: [1], afterRound });
  return { wrong: wrongParts(parts, changes, covariance, known), assessment };
}

/** The problem's rig must have `withFullLenses`' models. It is left adjusted to the result, if anything is refined. */
export async function calibrate(
  context: Pick<TrackingContext, 'step'>,
  problem: Problem,
  options: CalibrateOptions,
): Promise<Calibration> {
  const { given, period, quantities, forced = [], afterRound } = options;
  const all = partsOf(problem.rig, withFullLenses(given), period).filter(
    ({ quantity }) => quantities?.includes(quantity) ?? true,
  );
  const parts = options.chosen?.(all) ?? all;
  const known = new Set(
    parts.filter(
      (part) =>
        isMoved(part) ||
        hasChanged(part, parts) ||
        forced.includes(part.quantity) ||
        (given.isGuessed && !isTiming(part)),
    ),
  );
  const isAsGiven = known.size === 0 && parts.every((part) => part.quantity === 'rotation' || !isMoved(part, 'sound'));
  const before = typicalError(problem);
  let { wrong, assessment } = await chooseParts(context, problem, parts, known, options);
  if (!options.chosen && anchorAtSteadiest(problem, given)) {
    for (const part of parts) if (!known.has(part) && part.quantity !== 'rotation') restore(part);
    return calibrate(context, problem, { ...options, lossScales: SETTLING });
  }

  const others = !options.chosen && isInexact(wrong) ? 'inexact' : undefined;
  const priorOf = (part: Part): Prior | undefined => (wrong.has(part) ? 'wrong' : others);
  for (const part of parts) if (!priorOf(part)) restore(part);
  if (wrong.size > 0) await withParts(problem, parts, priorOf, () => adjustAt(context, problem, SETTLING, afterRound));
  if (wrong.size > 0 && isAsGiven && !isInexact(wrong) && typicalError(problem) > CALIBRATION.mostErrorLeft * before) {
    wrong.forEach(restore);
    wrong = known;
    await adjustAt(context, problem, SETTLING, afterRound);
  } else if (wrong.size > 0) {
    const assessing = async (): Promise<Assessment | null> => assess(problem, SHARED_ERRORS);
    assessment = await withParts(problem, parts, (part) => priorOf(part) ?? 'sound', assessing);
  }
  const estimates = parts.map((part) => estimateOf(given, part, wrong.has(part), assessment));
  return { rig: withGivenModels(problem.rig.rig(), given), estimates, period };
}
