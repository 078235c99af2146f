/**
 * Self-calibration: lenses, mounts, time shifts and readouts from the images of a run, with the given values as priors.
 *
 * 1. Free every part of the calibration (parts.ts) under wide priors, and adjust it with the poses and any free landmarks.
 * 2. Measure the changes' covariance, with the errors that observations share. A straight drive shows no focal length,
 *    and then its deviation stays that of the prior.
 * 3. Choose the parts that the images show to be wrong (selection.ts), and put the others back exactly as they were given.
 * 4. Adjust again with the wrong parts free.
 *
 *     const problem = new Problem(new RigBlocks(withFullLenses(rig)));
 *     // Add frames with their motions, and landmarks or a map's matches. Hold the gauge.
 *     const calibration = await calibrate(context, problem, { given: rig, period, lossScales: [8, 2, 1] });
 *     const findings = calibrationFindings(rig, calibration);
 *
 * The priors and thresholds are in options.ts.
 *
 * Sources: Heng, Bürki, Lee, Furgale, Siegwart and Pollefeys, "Infrastructure-Based Calibration of a Multi-Camera Rig",
 * ICRA 2014. Hedborg, Forssén, Felsberg and Ringaby, "Rolling Shutter Bundle Adjustment", CVPR 2012.
 */
import { adjustInSteps } from '../../adjust/adjust.js';
import { assess, type Assessment } from '../../adjust/assess.js';
import type { Problem } from '../../adjust/problem.js';
import type { Rig } from '../../geometry/rig.js';
import type { CalibrationEstimate, Quantity } from '../../results/calibration.js';
import type { TrackingContext } from '../frame.js';
import { CALIBRATION } from './options.js';
import { changesOf, freeParts, partsOf, restore, withFullLenses, withGivenModels, type Part } from './parts.js';
import { wrongParts } from './selection.js';

export interface Calibration {
  /** In the given rig's unit. Parts that are not refined are the given ones. */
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
  /** These are freed whether or not the images contradict them. */
  forced?: readonly Quantity[];
  /** Called after each scale of the loss, to bring the frames' motions up to date. */
  afterRound?: () => void;
}

const SHARED_ERRORS = { clusterings: ['region', 'stretch'] } as const;

/** Whether a part of the rig that an adjustment starts from is no longer the given one. */
export const isMoved = (part: Part): boolean =>
  changesOf(part).some((change, k) => Math.abs(change) > 1e-6 * part.terms[k].sound);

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

function termCovariance(assessment: Assessment, parts: readonly Part[]): number[] {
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

/** The problem's rig must have `withFullLenses`' models. It is left adjusted to the result, if anything is refined. */
export async function calibrate(
  context: Pick<TrackingContext, 'step'>,
  problem: Problem,
  { given, period, lossScales, quantities, forced = [], afterRound }: CalibrateOptions,
): Promise<Calibration> {
  const parts = partsOf(problem.rig, withFullLenses(given), period).filter(
    ({ quantity }) => quantities?.includes(quantity) ?? true,
  );
  const isTiming = ({ quantity }: Part): boolean => quantity === 'shift' || quantity === 'readout';
  const known = new Set(
    parts.filter((part) => isMoved(part) || forced.includes(part.quantity) || (given.isGuessed && !isTiming(part))),
  );
  const adjustAt = async (scales: readonly number[]): Promise<void> => {
    const { iterations } = CALIBRATION;
    for (const [round, lossScale] of scales.entries()) {
      for (const done of adjustInSteps(problem, { iterations, lossScale }))
        await context.step('calibrating', round * iterations + done, scales.length * iterations);
      afterRound?.();
    }
  };

  let assessment = await withParts(
    problem,
    parts,
    () => 'wrong',
    async () => {
      await adjustAt(lossScales);
      return assess(problem, SHARED_ERRORS);
    },
  );
  let wrong = known;
  if (assessment) {
    const changes = parts.flatMap((part) =>
      changesOf(part).map((x, k) => x + assessment!.stepOf(part.block)[part.terms[k].unknown]),
    );
    wrong = wrongParts(parts, changes, termCovariance(assessment, parts), known);
    if (process.env.DBG) {
      const C = termCovariance(assessment, parts);
      const n = changes.length;
      let i = 0;
      console.error(
        'noise',
        assessment.noise.toFixed(2),
        'obs',
        problem.observationCount,
        'frames',
        problem.frames.length,
      );
      console.error(
        parts
          .map(
            (p) =>
              (wrong.has(p) ? '*' : ' ') +
              p.camera +
              p.quantity +
              ' ' +
              p.terms
                .map(
                  (t) => `${(changes[i] / t.sound).toFixed(1)}±${(Math.sqrt(C[i++ * (n + 1)]) / t.sound).toFixed(1)}`,
                )
                .join(' ') +
              (p.quantity == 'readout' ? '\n' : ''),
          )
          .join(' |'),
      );
    }
  }
  for (const part of parts) if (!wrong.has(part)) restore(part);
  if (wrong.size > 0) {
    await withParts(
      problem,
      parts,
      (part) => (wrong.has(part) ? 'wrong' : undefined),
      () => adjustAt([2, 1]),
    );
    assessment = await withParts(
      problem,
      parts,
      (part) => (wrong.has(part) ? 'wrong' : 'sound'),
      async () => assess(problem, SHARED_ERRORS),
    );
  }
  const estimates = parts.map((part) => estimateOf(given, part, wrong.has(part), assessment));
  return { rig: withGivenModels(problem.rig.rig(), given), estimates, period };
}
