/**
 * Small errors of calibration, such as a drawing's angles or another vehicle's rig, corrected from the sample.
 *
 * 1. Fit the rig to a few frames' matches by appearance. A rig that this hardly changes is left exactly as it is.
 * 2. Otherwise fit it to the whole sample: with a map as `rig refine` does, and with none by its cameras' rotations, to
 *    the epipolar residuals between cameras and between frames.
 * 3. Only relative poses can be seen, so one camera keeps its pose and with it the rig keeps its frame (`anchorOf`).
 */

import { RIG_PARTS } from '../../../adjust/rig/calibrate.js';
import { epipolarEquations, epipolarSupport, type MotionFrame } from '../../../adjust/rig/epipolar-equations.js';
import { fitRig, fitRigBy, matchCount, type RigFit, type RigState } from '../../../adjust/rig/fit-rig.js';
import type { CalibrationFrame } from '../../../adjust/rig/normal-equations.js';
import { RigModel, type Parameter } from '../../../adjust/rig/rig-model.js';
import { lensOf } from '../../../geometry/camera/camera.js';
import { compareLenses } from '../../../geometry/camera/compare-lenses.js';
import { compose, invert, scalePose } from '../../../geometry/pose.js';
import { longestBaseline, type Rig, type RigCamera } from '../../../geometry/rig.js';
import { angleBetween, multiplyQuaternions, quaternionFromRotationVector } from '../../../geometry/rotation.js';
import { distance } from '../../../geometry/vector.js';
import { evenSample } from '../../../numeric/sampling.js';
import { sum } from '../../../numeric/statistics.js';
import { NO_MATCHES, type Frame, type TrackingContext } from '../../frame.js';
import { CALIBRATION_CHECKS } from './options.js';
import { framePairs, rigMotion, withBestLength } from './frame-pairs.js';
import { mapSupport, ownPose, unguidedMatches } from './lens-evidence.js';
import { refineAgainstMap } from '../locate-cameras.js';
import { Evidence } from '../rig/evidence.js';
import type { Sample, Verdict } from '../sample.js';
import { verdictOn, type Correction } from './correction-verdict.js';

const { frames: frameCounts, steps, fewestMatches, loneShare } = CALIBRATION_CHECKS.evidence;
const { lossScales } = CALIBRATION_CHECKS.pairs;
const { leastError, mostError, leastGain, furtherGain, unsafeGain, leastDeviations, roughness } =
  CALIBRATION_CHECKS.smallErrors;

/** The same cameras in the frame in which `anchor` keeps its given pose. */
function anchored(given: Rig, fitted: Rig, anchor: number): Rig {
  const kept = given.cameras[anchor].rigFromCamera;
  const shift = compose(kept, invert(fitted.cameras[anchor].rigFromCamera));
  return {
    cameras: fitted.cameras.map((camera, index) => ({
      ...camera,
      rigFromCamera: index === anchor ? kept : compose(shift, camera.rigFromCamera),
    })),
  };
}

/** The angle by which a camera's view has turned. Moving the principal point turns it too. */
function viewTurn(given: RigCamera, fitted: RigCamera): number {
  const byLens = quaternionFromRotationVector(compareLenses(given, fitted).rotation);
  return angleBetween(
    given.rigFromCamera.quaternionWxyz,
    multiplyQuaternions(fitted.rigFromCamera.quaternionWxyz, byLens),
  );
}

/** The camera that is likeliest to be right as given: with it held, the others turn and move least. */
function steadiestCamera(given: Rig, fitted: Rig): number {
  const baseline = longestBaseline(given) || 1;
  const changes = given.cameras.map((_, anchor) =>
    sum(
      anchored(given, fitted, anchor).cameras.map(({ rigFromCamera: after }, index) => {
        const before = given.cameras[index].rigFromCamera;
        return (
          angleBetween(before.quaternionWxyz, after.quaternionWxyz) +
          distance(before.translation, after.translation) / baseline
        );
      }),
    ),
  );
  return changes.indexOf(Math.min(...changes));
}

/** A camera at the rig's origin and along its axes defines its frame, even if it is the one that was knocked. */
function anchorOf(given: Rig, fitted: Rig): number {
  const { reference } = new RigModel(given);
  return reference >= 0 ? reference : steadiestCamera(given, fitted);
}

/** For each camera, the angle by which the correction moves its rays. */
function errorsOf(given: Rig, fitted: Rig): number[] {
  return anchored(given, fitted, anchorOf(given, fitted)).cameras.map((camera, index) =>
    Math.hypot(viewTurn(given.cameras[index], camera), compareLenses(given.cameras[index], camera).bend),
  );
}

const isOff = (given: Rig, fitted: Rig, least: number = leastError): boolean =>
  Math.max(...errorsOf(given, fitted)) >= least;

/** The parameters that turn rays, but for distortion. */
const anglesOf = ({ parameters }: RigModel): Parameter[] =>
  parameters.filter(({ quantity }) => ['rotation', 'focal', 'centre'].includes(quantity));

/** Whether some angle, focal length or principal point has changed by much, and by many of its deviations. */
function isSignificant(model: RigModel, { values, deviations }: RigFit<unknown>): boolean {
  return anglesOf(model).some(({ index, camera, quantity }) => {
    const unit = quantity === 'rotation' ? 1 : lensOf(model.original.cameras[camera]).focal;
    return Math.abs(values[index]) > Math.max((leastError / 2) * unit, leastDeviations * deviations[index]);
  });
}

/** Each camera located on its own. One that disagrees grossly with the best is in the wrong place. */
function locate({ estimator }: TrackingContext, sample: Sample, frame: Frame): CalibrationFrame | null {
  const located = unguidedMatches(sample, frame).map((matches, index) => {
    const camera = sample.rig.cameras[index];
    const own = ownPose(camera, matches, estimator);
    return (
      own && { matches: own.images[0], pose: compose(own.worldFromRig, invert(scalePose(camera.rigFromCamera, 0))) }
    );
  });
  const [best] = located.filter((own) => own !== null).sort((a, b) => matchCount(b.matches) - matchCount(a.matches));
  if (!best) return null;
  const images = located.map((own) =>
    own && angleBetween(own.pose.quaternionWxyz, best.pose.quaternionWxyz) < mostError ? own.matches : NO_MATCHES,
  );
  return { worldFromRig: best.pose, images };
}

/** Null for a sound rig, and undefined where no frame is on the map. The map's scale is always fitted. */
async function againstMap(context: TrackingContext, sample: Sample): Promise<Correction | null | undefined> {
  const { rig } = sample;
  const model = new RigModel(rig);
  const startFrom = (count: number): { frames: Frame[]; start: RigState } => {
    const tried = evenSample(sample.stretches.flat(), count).map((frame) => ({
      frame,
      own: locate(context, sample, frame),
    }));
    const frames = tried.flatMap(({ frame, own }) => (own ? frame : []));
    return { frames, start: { values: model.unchanged(0), frames: tried.flatMap(({ own }) => own ?? []) } };
  };
  const supportOf = ({ values, frames }: RigState): number => {
    const { cameras } = model.rigInMap(values);
    return sum(
      frames.flatMap(({ images, worldFromRig }) => images.map((own, at) => mapSupport(cameras[at], own, worldFromRig))),
    );
  };
  const isScale = ({ quantity }: Parameter): boolean => quantity === 'scale' && longestBaseline(rig) > 0;
  const [scale, options] = [model.parameters.filter(isScale), { mostSteps: steps.correct }];

  const few = startFrom(frameCounts.test).start;
  if (few.frames.length === 0) return undefined;
  const angles = anglesOf(model);
  const quick = fitRig(model, few, [...angles, ...scale], { mostSteps: 2 * steps.test });
  if (!isOff(rig, model.rig(quick.values))) return null;
  if (!isSignificant(model, quick) && supportOf(quick) < leastGain * supportOf(fitRig(model, few, scale, options)))
    return null;

  const { frames, start } = startFrom(frameCounts.correct);
  const fit = await refineAgainstMap(
    context,
    sample.locator,
    frames,
    model,
    { ...start, frames: [...start.frames] },
    RIG_PARTS,
    false,
  );
  // Both rigs are judged on the matches that neither has guided.
  const [given, corrected] = [start, { ...start, values: fit.values }].map((state) =>
    supportOf(fitRig(model, state, scale, options)),
  );
  const kind = 'matches to the map';
  if (corrected > given && isOff(rig, model.rig(fit.values)) && isSignificant(model, fit))
    return { rig: model.rig(fit.values), supports: [given, corrected], kind, isSure: true };
  const unheld = fitRig(model, start, [...angles, ...scale], options);
  const supports: Correction['supports'] = [given, supportOf(unheld)];
  const tried = sum(frames.flatMap((frame) => unguidedMatches(sample, frame).map(matchCount)));
  if (frames.length < 2 && supports[1] < loneShare * tried) return null;
  return supports[1] >= unsafeGain * given ? { rig: model.rig(unheld.values), supports, kind, isSure: false } : null;
}

type MotionFit = RigFit<MotionFrame> & {
  support: number;
  /** Of the pairs of images that each camera has a part in. */
  byCamera: number[];
};

/** A camera with few matches hardly shows in the total. */
const gainOf = (fit: MotionFit, given: MotionFit): number =>
  Math.max(
    ...fit.byCamera.map((own, camera) => own / Math.max(given.byCamera[camera], fewestMatches * fit.frames.length)),
  );

/** Fits at each of the loss's `scales` in turn. */
function fitMotions(
  model: RigModel,
  start: RigState<MotionFrame>,
  directions: readonly Float64Array[],
  scales: readonly number[],
  mostSteps: number,
): MotionFit {
  let fit: RigFit<MotionFrame> = { ...start, deviations: [], noise: [] };
  for (const scale of scales)
    fit = fitRigBy(epipolarEquations, model, fit, directions, { mostSteps, loss: { scale, lag: 1 } });
  const rig = model.rig(fit.values);
  const pairs = fit.frames.flatMap((frame) =>
    frame.pairs.map((pair) => ({ ...pair, support: epipolarSupport(rig, { ...frame, pairs: [pair] }, scales.at(-1)) })),
  );
  const total = (some: typeof pairs): number => sum(some.map(({ support }) => support));
  const byCamera = rig.cameras.map((_, camera) =>
    total(pairs.filter(({ a, b }) => a.camera === camera || b.camera === camera)),
  );
  return { ...fit, support: total(pairs), byCamera };
}

/** Under a wrong rig the matches between cameras misjudge each step's length, which a fit changes only slowly. */
function fitFully(model: RigModel, frames: MotionFrame[], directions: readonly Float64Array[]): MotionFit {
  const rough = fitMotions(model, { values: model.unchanged(1), frames }, directions, lossScales.rig, steps.test);
  const rig = model.rig(rough.values);
  const start = { ...rough, frames: rough.frames.map((frame) => withBestLength(rig, frame, lossScales.lens[0])) };
  return fitMotions(model, start, directions, lossScales.lens, steps.correct);
}

async function byMotion(context: TrackingContext, sample: Sample): Promise<Correction | null> {
  const { rig } = sample;
  const evidence = Evidence.of(context, sample);
  const model = new RigModel(rig);
  const startFrom = async (count: number): Promise<RigState<MotionFrame>> => ({
    values: model.unchanged(1),
    frames: (await framePairs(evidence, count)).flatMap(
      (pair) => rigMotion(evidence, pair, context.estimator.seed ?? 0) ?? [],
    ),
  });
  const rotations = model.parameters.filter(({ quantity }) => quantity === 'rotation');
  // With every camera free to turn, the direction of a baseline tells which of two has turned.
  const everyTurn = rotations.map(({ index }) => model.unchanged(0).fill(1, index, index + 1));

  const few = await startFrom(frameCounts.test);
  if (few.frames.length === 0) return null;
  const quick = fitMotions(model, few, everyTurn, lossScales.rig, 1);
  if (!isOff(rig, model.rig(quick.values), leastError / 2)) return null;
  if (gainOf(quick, fitMotions(model, few, [], lossScales.rig, 1)) < furtherGain) return null;

  const { frames } = await startFrom(frameCounts.correctByMotion);
  const given = fitFully(model, frames, []);
  const loose = model.rig(fitFully(model, frames, everyTurn).values);
  await context.step('refining the rig', 1, 2);
  const [usual, steadiest = usual] = [...new Set([anchorOf(rig, loose), steadiestCamera(rig, loose)])].map((camera) => {
    const held = new RigModel(rig, camera);
    return fitFully(held, frames, held.directions(rotations));
  });
  const fit = steadiest.support > furtherGain * usual.support ? steadiest : usual;

  if (!isOff(rig, model.rig(fit.values)) || gainOf(fit, given) < leastGain) return null;
  const isSure = isSignificant(model, fit);
  if (!isSure && fit.support < unsafeGain * given.support) return null;
  return {
    rig: model.rig(fit.values),
    supports: [given.support, fit.support],
    kind: 'matches between images',
    isSure,
    roughness,
  };
}

export async function correctSmallErrors(context: TrackingContext, sample: Sample): Promise<Verdict> {
  const { rig: given } = sample;
  const hasMap = sample.locator !== undefined || sample.stretches.flat().some((frame) => frame.given);
  let correction = hasMap ? await againstMap(context, sample) : undefined;
  if (correction === undefined && given.cameras.length > 1) correction = await byMotion(context, sample);
  if (!correction) return { findings: [] };

  const anchor = anchorOf(given, correction.rig);
  const rig = anchored(given, correction.rig, anchor);
  return verdictOn(context, sample, { ...correction, rig }, anchor, errorsOf(given, rig));
}
