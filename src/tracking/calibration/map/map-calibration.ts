/**
 * A rig's calibration and the map's scale, from a sample of a run's frames. The map is the calibration target, and is held.
 *
 * 1. Locate each camera on its own (sightings.ts), and adjust the poses with one factor on the baselines: the generalized
 *    pose-and-scale problem.
 * 2. Let `calibrate` choose the parts that are wrong. For a rig that fits, one linear step serves, and the work ends here.
 * 3. Otherwise take further frames, and match again under the corrected rig.
 * 4. If a lens or mount changes within the sample, start again from the frames before that. monitor.ts finds its frame.
 * 5. Measure what stays uncertain, for each frame's covariance (frame-probe.ts).
 *
 *     const { rig, mapScale } = await calibrateOnMap(context, sample, { known: null, stored: null });
 *
 * The thresholds are in options.ts.
 *
 * Sources: Ventura, Arth, Reitmayr and Schmalstieg, "A Minimal Solution to the Generalized Pose-and-Scale Problem", CVPR
 * 2014, and those of calibrate.ts.
 */
import { assess } from '../../../adjust/assess.js';
import type { Problem } from '../../../adjust/problem.js';
import { longestBaseline, rigFrom, scaleRig, type Rig } from '../../../geometry/rig.js';
import { evenSample } from '../../../numeric/sampling.js';
import { median } from '../../../numeric/statistics.js';
import type { MapScale } from '../../../results/trajectory.js';
import { SAMPLE } from '../../checks/options.js';
import { sampledStretches, type Sample } from '../../checks/sample.js';
import { chooseScale, contradicts, SCALE, type ScaleEstimate } from '../../scale/scale.js';
import { estimateOf, type Calibration } from '../calibrate.js';
import { findChange, type Change } from '../changes.js';
import { CALIBRATION } from '../options.js';
import { freeParts, partsOf, withFullLenses } from '../parts.js';
import { errorOf, FrameProbe, keptErrorOf, type CalibrationError } from './frame-probe.js';
import { sightAll, type MapContext } from './map-fit.js';
import { MAP_CALIBRATION } from './options.js';
import { isRefined, RigFit } from './rig-fit.js';
import { mountedAsLocated, placed, roughScale, type Sighting } from './sightings.js';

const { lossScales: LOSS, tolerance: TOLERANCE, further: FURTHER } = MAP_CALIBRATION;

/** What is known beforehand. */
export interface MapPriors {
  /** The map's scale, where the user or the map states it. */
  known: MapScale | null;
  /** That is only assumed, so baselines that contradict it are not taken to be wrong. */
  isAssumed?: boolean;
  /** What the map's stored poses say of it. */
  stored: ScaleEstimate | null;
  /** A check has fitted a lens roughly. */
  isRough?: boolean;
}

/** Its rig is in metres. */
export interface MapCalibration extends Calibration {
  mapScale: MapScale;
  /** What the baselines alone make of the scale. */
  measuredScale: ScaleEstimate | null;
  error: CalibrationError;
  /** The first change within the sample. The rig is the one before it. */
  change?: Change & { name: string };
}

const inOrder = (...parts: (readonly Sighting[])[]): Sighting[] => parts.flat().sort((a, b) => a.position - b.position);

const fits = (errors: readonly number[][]): boolean =>
  errors.every((own) => own.length === 0 || median(own) < MAP_CALIBRATION.fittingError);

/** Steps 1 and 2. With `heldScale`, the rig's size is free instead. */
async function firstFit(
  context: MapContext,
  given: Rig,
  sightings: readonly Sighting[],
  { known }: MapPriors,
  heldScale?: number,
): Promise<RigFit> {
  const isScaleFree = heldScale === undefined && longestBaseline(given) > 0;
  const scale =
    heldScale ?? roughScale(given, sightings) ?? 1 / (known?.metresPerMapUnit ?? (isScaleFree ? Infinity : 1));
  const fit = new RigFit(
    context,
    given,
    scale,
    sightings.map((each) => placed(given, scale, each)),
  );
  fit.isScaleFree = isScaleFree;
  const lossScales = fits(await fit.adjust(LOSS.near)) && !given.isGuessed ? [] : LOSS.far;
  await fit.choose(lossScales, TOLERANCE.first);
  // The poses and the scale have followed the parts that were then put back.
  if (!fit.isRefined && lossScales.length > 0) await fit.adjust(LOSS.near);
  return fit;
}

/** Null where no baseline can be told from zero. */
function measureScale(fit: RigFit): ScaleEstimate | null {
  if (!fit.isScaleFree) return null;
  const { problem, assessment } = fit.assess(isRefined, ['region', 'stretch']);
  const [deviation = Infinity] = assessment?.deviationsOf(problem.rig.scale) ?? [];
  const isSeen = fit.scale > SCALE.leastSignificance * deviation;
  return isSeen ? { metresPerMapUnit: 1 / fit.scale, relativeUncertainty: deviation / fit.scale } : null;
}

/**
 * For a rig that fits. A baseline is short beside the map's errors, which cancel only where cameras see the same landmarks.
 * So this takes many matches, of as few frames as give the scale sharply.
 */
async function sharpScale(context: MapContext, fit: RigFit): Promise<ScaleEstimate | null> {
  let measured: ScaleEstimate | null = null;
  for (const count of fit.isScaleFree
    ? new Set([Math.min(SAMPLE.stretches, fit.sightings.length), fit.sightings.length])
    : []) {
    const dense = new RigFit(context, fit.given, fit.scale, evenSample(fit.sightings, count));
    dense.isScaleFree = true;
    dense.rematch(MAP_CALIBRATION.searches.dense);
    await dense.adjust(LOSS.near);
    measured = measureScale(dense);
    if (isSharp(measured)) break;
  }
  return measured;
}

const isSharp = (scale: ScaleEstimate | null): boolean =>
  scale !== null && scale.relativeUncertainty < MAP_CALIBRATION.sharpScale;

/** Step 4. It is sought only if some frame asks for other values than the sample as a whole. */
async function changeWithin(context: MapContext, fit: RigFit): Promise<Change | undefined> {
  const { rig, scale, sightings } = fit;
  const period = fit.isTimed ? fit.period : 0;
  const isUneven = evenSample(sightings, SAMPLE.stretches).some((sighting) => {
    const probe = new FrameProbe(rigFrom(rig, sighting.time), Math.max(0, scale), period);
    const { drift = 0, noise = 0 } = probe.probe(sighting, sighting.matches) ?? {};
    return drift > MAP_CALIBRATION.monitor.suspicion.share || noise > MAP_CALIBRATION.fittingError;
  });
  if (!isUneven || sightings[0].time > sightings.at(-1)!.time) return undefined;
  // Positions and times may have taken in part of a knock, so the first start as given and the others are free.
  const cameras = rig.cameras.map((camera, at) => {
    const { translation } = fit.given.cameras[at].rigFromCamera;
    return { ...camera, rigFromCamera: { ...camera.rigFromCamera, translation } };
  });
  const problemOf = async (split: Rig): Promise<Problem> => {
    const problem = fit.problem(split);
    const times = partsOf(problem.rig, split, period).filter(
      ({ quantity }) => quantity === 'shift' || quantity === 'readout',
    );
    problem.factors.push(...freeParts(times, () => 'wrong'));
    return problem;
  };
  return findChange(context, withFullLenses({ ...rig, cameras }), {
    items: sightings,
    problemOf,
    lossScales: LOSS.far,
  });
}

/** Steps 1 to 4. */
async function fitSample(
  context: MapContext,
  sample: Sample,
  priors: MapPriors,
): Promise<{ fit: RigFit; measured: ScaleEstimate | null; change?: MapCalibration['change'] } | undefined> {
  const tried = new Set(sample.positions.flat());
  let sightings = await sightAll(context, sample.rig, sample.stretches.flat(), [...tried]);
  let [end, change]: [number, MapCalibration['change']] = [sample.count, undefined];
  const sightFurther = (rig: Rig, length: number): Promise<Sighting[]> => {
    const positions = sampledStretches(end, FURTHER.stretches, length)
      .flat()
      .filter((position) => !tried.has(position));
    for (const position of positions) tried.add(position);
    return sightAll(context, rig, sample.read(positions, true), positions);
  };
  if (sightings.length < MAP_CALIBRATION.fewestFrames)
    sightings = inOrder(sightings, await sightFurther(sample.rig, FURTHER.length));
  if (sightings.length === 0) return undefined;

  const given = sample.rig.isGuessed ? mountedAsLocated(sample.rig, sightings) : sample.rig;
  for (let changes = 0; ; changes++) {
    const fit = await firstFit(context, given, sightings, priors, given.isGuessed ? 1 : undefined);
    const changeIn = async (): Promise<Change | undefined> =>
      changes < CALIBRATION.changes.most ? changeWithin(context, fit) : undefined;
    let found = await changeIn();
    const isOff = fit.isRefined || priors.isRough;
    let measured = found || isOff ? null : await (priors.known ? measureScale(fit) : sharpScale(context, fit));
    const isVague = fit.isScaleFree && !priors.known && !isSharp(measured);
    if (!found && (isOff || isVague)) {
      const more = await sightFurther(fit.rig, fit.isTimed ? FURTHER.timedLength : FURTHER.length);
      sightings = inOrder(sightings, more);
      fit.sightings = inOrder(
        fit.sightings,
        more.map((each) => placed(fit.rig, fit.scale, each)),
      );
      if (more.length > 0) {
        await fit.adjust(LOSS.near);
        found = await changeIn();
      }
      if (!found && isOff) await fit.polish();
      if (!found && (isOff || more.length > 0)) measured = isOff ? measureScale(fit) : await sharpScale(context, fit);
    }
    if (!found) return { fit, measured, change };
    const { position, frame } = sightings.find(({ time }) => time === found.from)!;
    sightings = sightings.filter((each) => each.position < position);
    [change, end] = [{ ...found, name: frame.name }, sightings.at(-1)!.position + 1];
    // These frames may be few, and crowd at one place.
    sightings = inOrder(sightings, await sightFurther(given, FURTHER.length));
  }
}

/** `sample.rig` is in metres, or guessed. With no frame in the map, it stays as it is. */
export async function calibrateOnMap(context: MapContext, sample: Sample, priors: MapPriors): Promise<MapCalibration> {
  const { known, stored, isAssumed } = priors;
  const { isGuessed } = sample.rig;
  const fitted = await fitSample(context, sample, priors);
  const measuredScale = fitted?.measured ?? null;
  const mapScale = known ?? chooseScale(measuredScale, isGuessed ? null : stored);
  const none: CalibrationError = { keys: [], moments: [] };
  if (!fitted)
    return {
      rig: isGuessed ? scaleRig(sample.rig, 0) : sample.rig,
      estimates: [],
      period: 0,
      mapScale,
      measuredScale,
      error: none,
    };

  let { fit } = fitted;
  const scale = 1 / mapScale.metresPerMapUnit;
  if (isGuessed) [fit.given, fit.rig] = [scaleRig(fit.given, 1 / scale), scaleRig(fit.rig, 1 / scale)];
  else if (known && measuredScale && !(isAssumed && contradicts(measuredScale, 1))) {
    const off = Math.abs(Math.log(scale * measuredScale.metresPerMapUnit));
    if (off > Math.max(SCALE.calibrationUncertainty, SCALE.leastSignificance * measuredScale.relativeUncertainty)) {
      fit = await firstFit(context, fit.given, fit.sightings, priors, scale);
      await fit.polish();
    }
  }
  // The chosen scale is off by the step that it would take, as any part is that was kept.
  fit.scale = scale;
  const { problem, parts, assessment } = fit.assess(() => true, ['region']);
  const lasting = parts.filter(({ from }) => from === -Infinity);
  const { keys, moments } = assessment ? errorOf(assessment, lasting, problem.rig) : none;
  const ofScale = keys.indexOf('scale');
  if (!known && mapScale.relativeUncertainty !== null && ofScale >= 0 && !stored)
    mapScale.relativeUncertainty = Math.max(mapScale.relativeUncertainty, Math.sqrt(moments[ofScale][ofScale]) / scale);
  // The errors that matches share are in each frame's own covariance already.
  const plain = assess(problem, { clusterings: [] });
  const error = plain ? (fit.isRefined ? errorOf : keptErrorOf)(plain, lasting, problem.rig) : none;
  return {
    rig: fit.rig,
    estimates: parts.map((part) => estimateOf(fit.given, part, isRefined(part), assessment)),
    period: fit.period,
    mapScale,
    measuredScale,
    error,
    change: fitted.change,
  };
}
