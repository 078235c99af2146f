/**
 * What has changed of a rig with one frame of a run against a map.
 *
 * 1. The frame's cameras are located on their own, and `calibrate` chooses the parts that differ from the frames before.
 * 2. Where the next frames show a change of the same cameras, they all give the new values together.
 */
import { assess } from '../../../adjust/assess.js';
import type { Problem } from '../../../adjust/problem.js';
import { isTimed, type TimedPose } from '../../../geometry/motion.js';
import { compose, invert, type Pose } from '../../../geometry/pose.js';
import { longestBaseline, rigFrom, type Rig, type RigCamera } from '../../../geometry/rig.js';
import { angleBetween } from '../../../geometry/rotation.js';
import { distance } from '../../../geometry/vector.js';
import type { CalibrationEstimate } from '../../../results/calibration.js';
import { joinMatches } from '../../association/association.js';
import { NO_MATCHES, type Frame, type FrameReader, type TrackedFrame } from '../../frame.js';
import { predictPose } from '../../tracker.js';
import { CALIBRATION } from '../options.js';
import { freeParts, partsOf, withFullLenses, type Part } from '../parts.js';
import { errorOf, type CalibrationError } from './frame-probe.js';
import { errorsByCamera, isMount, MapFit, narrowed, sightAll, withMountsOf, type MapContext } from './map-fit.js';
import { MAP_CALIBRATION } from './options.js';
import { matchCount, matchesOf, placed, sight, type Sighting } from './sightings.js';

const { monitor: MONITOR, lossScales: LOSS, searches: SEARCHES, tolerance: TOLERANCE } = MAP_CALIBRATION;
const { least: LEAST, deviations: DEVIATIONS } = CALIBRATION.changes;
const QUANTITIES = ['rotation', 'position', 'focal', 'centre'] as const;

/** New values, from a frame on. Plain data, which a checkpoint can hold. */
export interface FoundChange {
  from: number;
  name: string;
  /** No frame before it has a pose, so these are the cameras' first values. */
  isFirst: boolean;
  cameras: (Pick<RigCamera, 'params' | 'rigFromCamera'> & { camera: number })[];
  estimates: CalibrationEstimate[];
  error: CalibrationError;
  /** The angle by which the rig's frame may have turned, where either of two cameras may be the knocked one. */
  doubt: number;
}

/** A frame as it was tracked with `rig`, which is in metres, and the last poses before it. */
interface Suspect {
  rig: Rig;
  scale: number;
  position: number;
  tracked: TrackedFrame;
  history: readonly TimedPose[];
}

/** The size of an estimate's change as a multiple of the least one, or 0 where it is in doubt. */
function sizeOf({ quantity, terms, isRefined }: CalibrationEstimate): number {
  if (!isRefined || (quantity !== 'rotation' && quantity !== 'focal')) return 0;
  const evidence = Math.hypot(...terms.map(({ change, deviation }) => change / deviation));
  return evidence > DEVIATIONS ? Math.hypot(...terms.map(({ change }) => change)) / LEAST[quantity] : 0;
}

/** After a strong zoom no pose fits an image, but its matches by appearance lead the adjustment from the expected one. */
function sightedSomehow(
  context: MapContext,
  rig: Rig,
  frame: Frame,
  position: number,
  hint?: Pose,
): Sighting | undefined {
  const [{ locator }, { time, offsets, images }, sighting] = [
    context,
    frame,
    sight(context, rig, frame, position, hint),
  ];
  const missed = images.filter(({ camera }) => !sighting?.own.some((each) => each.camera === camera));
  const start =
    sighting ?? (hint && { frame, position, time, offsets, worldFromRig: hint, matches: NO_MATCHES, own: [] });
  if (!start || !locator) return sighting;
  const more = missed.map((image) => matchesOf(locator.matchByAppearance(image), image.camera, SEARCHES.far.enough));
  const matches = joinMatches([start.matches, ...more]);
  return matchCount(matches) >= MONITOR.fitting.fewest ? { ...start, matches } : undefined;
}

/** Undefined where nothing has changed. */
export async function changeAt(
  context: MapContext,
  source: { count: number; read: FrameReader },
  { rig, scale, position, tracked: { frame, estimate }, history }: Suspect,
): Promise<FoundChange | undefined> {
  const { time, name } = frame;
  const given = { ...rigFrom(rig, time), isGuessed: false };
  const prediction = history.length > 0 ? predictPose(history, time) : undefined;
  let whole = frame;
  if (frame.faults?.some(({ kind }) => kind === 'turned' || kind === 'displaced'))
    for await (const again of source.read([position], true)) whole = again;
  const first = sightedSomehow(context, given, whole, position, estimate.found ? estimate.worldFromRig : prediction);
  if (!first) return undefined;

  const positions = Array.from({ length: MONITOR.frames - 1 }, (_, at) => position + 1 + at).filter(
    (at) => at < source.count,
  );
  const withNext = async (fit: MapFit): Promise<void> => {
    const next = await sightAll(context, fit.rig, source.read(positions, true), positions);
    fit.sightings = [fit.sightings[0], ...next.map((each) => placed(fit.rig, scale, each))];
  };
  // This frame alone, though its motion must come from the next ones.
  const fit = new MapFit(context, given, scale, [placed(given, scale, first)]);
  if (isTimed(given, frame)) {
    await withNext(fit);
    await fit.adjust(LOSS.near);
    fit.sightings = fit.sightings.slice(0, 1);
  }
  const atFirst = await changedIn(fit, given, [...given.cameras.keys()]);
  if (atFirst.cameras.length === 0) return undefined;

  const [ownRig, ownSightings] = [fit.rig, fit.sightings];
  await withNext(fit);
  fit.rig = given;
  await changedIn(fit, given, atFirst.cameras);
  fit.rematch(SEARCHES.narrow);
  let { cameras, estimates } = await changedIn(fit, given, atFirst.cameras);
  if (cameras.length === 0) {
    // A lens may hunt for one frame, and a first frame may lie before a change. Any other turn that brief is of the motion.
    if (history.length > 0 && atFirst.estimates.some(isMount)) return undefined;
    [fit.rig, fit.sightings] = [ownRig, ownSightings];
    fit.rematch(SEARCHES.narrow);
    ({ cameras, estimates } = await changedIn(fit, given, atFirst.cameras));
    if (cameras.length === 0) return undefined;
  }

  const problem = fit.problem();
  const parts = partsIn(partsOf(problem.rig, withFullLenses(given), 0), problem, given).filter((part) =>
    estimates.some(({ camera, quantity }) => camera === given.cameras[part.camera].name && quantity === part.quantity),
  );
  problem.factors.push(...freeParts(parts, () => 'wrong'));
  const assessment = assess(problem, { clusterings: ['region'] });
  if (!assessment) return undefined;
  const [states, error] = [fit.rig.cameras, errorOf(assessment, parts, problem.rig)];
  const change: FoundChange = {
    from: time,
    name,
    isFirst: history.length === 0,
    cameras: cameras.map((camera) => ({
      camera,
      params: states[camera].params,
      rigFromCamera: states[camera].rigFromCamera,
    })),
    estimates,
    error,
    doubt: 0,
  };
  const isTurned = estimates.some((each) => each.quantity === 'rotation' && sizeOf(each) > 1);
  return given.cameras.length === 2 && isTurned && !change.isFirst
    ? ofSmootherCamera(change, given, fit, history)
    : change;
}

/** Any of three cameras may be the knocked one, even one that defines the rig's frame. Of two, the first is held. */
function partsIn(parts: readonly Part[], problem: Problem, given: Rig): Part[] {
  return withMountsOf(given.cameras.length === 2 ? [1] : [...given.cameras.keys()], parts, problem.rig, given);
}

/** Those of `suspects` that have changed beyond doubt, with the parts that have. */
async function changedIn(
  fit: MapFit,
  given: Rig,
  suspects: readonly number[],
): Promise<{ cameras: number[]; estimates: CalibrationEstimate[] }> {
  const problem = fit.problem();
  const chosen = (parts: Part[]): Part[] =>
    narrowed(
      partsIn(parts, problem, given).filter(({ camera }) => suspects.includes(camera)),
      TOLERANCE.first,
    );
  const { rig, estimates } = await fit.calibrate(
    { given, lossScales: LOSS.far, quantities: QUANTITIES, chosen },
    problem,
  );
  const estimatesOf = (camera: number): CalibrationEstimate[] =>
    estimates.filter((each) => each.isRefined && each.camera === given.cameras[camera].name);
  const fitsMatches = (errors: readonly number[]): boolean =>
    errors.filter((error) => error < 2).length >=
    Math.max(MONITOR.fitting.fewest, MONITOR.fitting.share * errors.length);
  const cameras = suspects.filter((camera) => {
    if (!fitsMatches(errorsByCamera(problem)[camera])) return false;
    const [before, after] = [given, rig].map((each) => each.cameras[camera].rigFromCamera.translation);
    const shift = distance(before, after);
    return (
      estimatesOf(camera).some((each) => sizeOf(each) > 1) && shift <= MONITOR.longestShift * longestBaseline(given)
    );
  });
  return { cameras, estimates: cameras.flatMap(estimatesOf) };
}

/** Two cameras show only that one has turned against the other. The rig's path goes on smoothly with the right one. */
function ofSmootherCamera(change: FoundChange, given: Rig, fit: MapFit, history: readonly TimedPose[]): FoundChange {
  const [[first, second], [turned], [{ worldFromRig }]] = [given.cameras, fit.rig.cameras.slice(1), fit.sightings];
  const back = compose(second.rigFromCamera, invert(turned.rigFromCamera));
  const { quaternionWxyz: expected } = predictPose(history, change.from);
  const [ofSecond, ofFirst] = [worldFromRig, compose(worldFromRig, invert(back))].map(({ quaternionWxyz }) =>
    angleBetween(expected, quaternionWxyz),
  );
  if (MONITOR.smoother * ofSecond < ofFirst) return change;
  if (MONITOR.smoother * ofFirst > ofSecond)
    return { ...change, doubt: angleBetween(second.rigFromCamera.quaternionWxyz, turned.rigFromCamera.quaternionWxyz) };
  const lensOf = (camera: number): readonly number[] => fit.rig.cameras[camera].params;
  const cameras = [{ camera: 0, params: lensOf(0), rigFromCamera: compose(back, first.rigFromCamera) }];
  if (lensOf(1).some((x, k) => x !== second.params[k]))
    cameras.push({ camera: 1, params: lensOf(1), rigFromCamera: second.rigFromCamera });
  const estimates = change.estimates.map((each) =>
    isMount(each)
      ? { ...each, camera: first.name, terms: each.terms.map((term) => ({ ...term, change: -term.change })) }
      : each,
  );
  return { ...change, cameras, estimates };
}
