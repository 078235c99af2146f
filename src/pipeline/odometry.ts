import type { ImuSamples } from '../geometry/imu.js';
import { IDENTITY_POSE } from '../geometry/pose.js';
import type { MapScale } from '../results/trajectory.js';
import { calibrationFindings } from '../tracking/calibration/findings.js';
import { CALIBRATION } from '../tracking/calibration/options.js';
import { RigWatch } from '../tracking/checks/watch/rig-watch.js';
import { FusedPath } from '../tracking/inertial/fused-path.js';
import { MovingThings } from '../tracking/moving/moving-things.js';
import type { FinishedPath } from '../tracking/odometry/finished-path.js';
import { Journal, type JournalRecord } from '../tracking/odometry/journal.js';
import { outlineOf } from '../tracking/odometry/keyframe-map.js';
import { landmarksOf, type Chain, type Keyframe } from '../tracking/odometry/keyframe.js';
import { Odometer } from '../tracking/odometry/odometer.js';
import { finishOdometry, type OdometryResult } from '../tracking/odometry/odometry.js';
import type { Repetition } from '../tracking/odometry/recalibration.js';
import type { Checkpoint } from './checkpoint/checkpoint.js';
import type { RunContext } from './context.js';
import { odometryMap } from './maps/odometry-map.js';
import type { FrameSource, SolvedPath } from './sources/frame-source.js';

/** The most work that a kill can lose. Each record repeats the landmarks of the window, so they should not be too many. */
const MILLISECONDS_BETWEEN_RECORDS = 3000;

/** In a checkpoint, the records after this one are of another pass. */
interface PassStart extends Partial<Repetition> {
  number: number;
}

interface TrackingPass extends PassStart {
  odometer: Odometer;
  watch: RigWatch;
  journal?: Journal;
}

function startPass(context: RunContext, source: FrameSource, start: PassStart, checkpoint?: Checkpoint): TrackingPass {
  const rig = start.calibration?.rig ?? context.rig;
  const odometer = new Odometer(rig, context.estimator, context.spill);
  return {
    ...start,
    odometer,
    watch: new RigWatch(context, rig, source, new MovingThings(rig, context.estimator.seed ?? 1)),
    journal: checkpoint && new Journal(odometer),
  };
}

/** The pass that the checkpoint was in, as far as it had got; or else the first. */
async function resumedPass(context: RunContext, source: FrameSource, checkpoint?: Checkpoint): Promise<TrackingPass> {
  let pass = startPass(context, source, { number: 1 }, checkpoint);
  for (const record of checkpoint?.earlier<JournalRecord | PassStart>() ?? []) {
    if ('number' in record) pass = startPass(context, source, record, checkpoint);
    else pass.journal!.replay(record, source.files ?? []);
    await context.step('reading the checkpoint', pass.odometer.entries.length, source.count);
  }
  pass.odometer.entries.forEach(({ frame }, position) => pass.watch.recall(position, frame));
  return pass;
}

/** Tracks the rest of the frames. */
async function trackForwards(
  context: RunContext,
  count: number,
  { number, odometer, watch, journal, motions }: TrackingPass,
  checkpoint?: Checkpoint,
): Promise<void> {
  const { entries } = odometer;
  let [savedAt, saved] = [performance.now(), entries.length];
  const save = (): void => {
    if (entries.length > saved) checkpoint?.append(journal!.record());
    checkpoint?.flush();
    [savedAt, saved] = [performance.now(), entries.length];
  };
  try {
    for await (const frame of watch.frames(entries.length)) {
      odometer.push({ ...frame, motion: motions?.[entries.length] });
      if (performance.now() - savedAt > MILLISECONDS_BETWEEN_RECORDS) save();
      await context.step(number > 1 ? 'tracking again with the calibrated rig' : 'tracking', entries.length, count);
    }
  } catch (error) {
    if (context.isAborted) save();
    throw error;
  }
  // The global adjustment changes everything, so a run that stops in it goes on from its start.
  save();
}

function scaleOf(
  context: RunContext,
  path: FinishedPath | undefined,
  watch: RigWatch,
  { submaps }: Odometer,
): MapScale {
  // Where the cameras never agreed on a scale, the few images that a faulty one has left only echo the guess.
  const isGuessed = submaps.some(({ needsScale, keyframes }) => needsScale && keyframes[0] === path?.keyframes[0]);
  const hasImu = path instanceof FusedPath;
  const hasNoLength = !hasImu && (context.rig.isGuessed || (isGuessed && watch.absence()));
  const relativeUncertainty = hasNoLength ? null : (path?.scaleUncertainty ?? null);
  const given = context.settings.mapScale;
  if (relativeUncertainty !== null) {
    if (given !== 'auto')
      context.warn(
        `--map-scale is ignored, since ${hasImu ? 'the IMU puts' : "the rig's baselines put"} this path in metres`,
      );
    return { metresPerMapUnit: 1, source: 'estimated', relativeUncertainty };
  }
  if (given !== 'auto') return { metresPerMapUnit: given, source: 'given', relativeUncertainty };
  const cause = hasImu
    ? 'the rig accelerates too little for the IMU to show it'
    : context.rig.isGuessed
      ? 'no calibration gives a length'
      : context.rig.cameras.length === 1
        ? 'one camera has no baseline'
        : (watch.absence() ?? "the cameras' views overlap too little for a path this straight");
  if (path && !context.inputs.gps && !context.inputs.control)
    context.warn(`the scale cannot be observed, since ${cause}: the path has the right shape, but is not in metres`);
  return { metresPerMapUnit: 1, source: 'unobservable', relativeUncertainty };
}

/** The times of frames that share landmarks: each frame and its keyframe, and each keyframe and those that first saw its points. */
function tiesOf(keyframes: Chain, { entries }: Odometer): [number, number][] {
  const own = new Set(keyframes);
  const placed = entries.flatMap(({ frame, relativePose }): [number, number][] =>
    relativePose && own.has(relativePose.keyframe) ? [[frame.time, relativePose.keyframe.time]] : [],
  );
  const shared = keyframes.flatMap((keyframe) => {
    const firsts = landmarksOf([keyframe]).points.map(({ observations }) => observations[0].frame.time);
    return [
      firsts.reduce((a, b) => Math.min(a, b), keyframe.time),
      firsts.reduce((a, b) => Math.max(a, b), keyframe.time),
    ].map((time): [number, number] => [keyframe.time, time]);
  });
  return [...placed, ...shared];
}

/** Tracks the frames, and again for as long as the calibration asks for it. Reports what that finds. */
export async function calibratedOdometry(
  context: RunContext,
  source: FrameSource,
  checkpoint?: Checkpoint,
  imu?: ImuSamples,
): Promise<OdometryResult & Pick<TrackingPass, 'odometer' | 'watch'>> {
  for (let pass = await resumedPass(context, source, checkpoint); ;) {
    await trackForwards(context, source.count, pass, checkpoint);
    const { number, watch, odometer } = pass;
    const mayRepeat = number < CALIBRATION.retracking.mostPasses;
    const result = await finishOdometry(
      context,
      context.rig,
      {
        ...pass,
        read: watch.again(),
        readAll: watch.ofWorld(),
        mayRepeat,
      },
      imu,
    );
    if ('frames' in result) {
      const [{ path }, { entries }] = [result, odometer];
      const nameAt = (from: number): string => entries.find(({ frame }) => frame.time >= from)!.frame.name;
      for (const finding of path?.priors
        ? calibrationFindings(context.rig, { ...path.priors, rig: path.rig }, nameAt)
        : [])
        context.report(finding);
      return { ...result, odometer, watch };
    }
    const start: PassStart = { number: number + 1, ...result };
    checkpoint?.append(start);
    pass = startPass(context, source, start, checkpoint);
  }
}

/** The path with no map. Nothing is final before the global adjustment, so the frames come at the end. */
export async function odometryPath(
  context: RunContext,
  source: FrameSource,
  checkpoint?: Checkpoint,
  imu?: ImuSamples,
): Promise<SolvedPath> {
  const { path, frames, odometer, watch } = await calibratedOdometry(context, source, checkpoint, imu);
  const mapScale = scaleOf(context, path, watch, odometer);
  if (!path) return { mapScale, frames };
  const { rig, keyframes, estimates } = path;
  const covarianceOf = (keyframe: Keyframe): number[] | undefined => {
    const estimate = path.solve({ keyframe, keyframeFromRig: IDENTITY_POSE });
    return estimate.found ? estimate.covariance : undefined;
  };
  return {
    rig,
    calibration: estimates,
    mapScale,
    outline: outlineOf(rig, keyframes),
    map: async () => odometryMap(context, rig, keyframes, mapScale, covarianceOf),
    ...(path instanceof FusedPath && { imu: { samples: path.model.samples, timeOffset: path.model.timeOffset } }),
    ties: () => tiesOf(keyframes, odometer),
    frames,
  };
}
