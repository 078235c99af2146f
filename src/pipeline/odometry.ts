import { IDENTITY_POSE } from '../geometry/pose.js';
import type { MapScale } from '../results/trajectory.js';
import { RigWatch } from '../tracking/checks/watch/rig-watch.js';
import type { FinishedPath } from '../tracking/odometry/finished-path.js';
import { Journal, type JournalRecord } from '../tracking/odometry/journal.js';
import { outlineOf } from '../tracking/odometry/keyframe-map.js';
import { landmarksOf, type Chain, type Keyframe } from '../tracking/odometry/keyframe.js';
import { Odometer } from '../tracking/odometry/odometer.js';
import { finishOdometry } from '../tracking/odometry/odometry.js';
import type { Checkpoint } from './checkpoint/checkpoint.js';
import type { RunContext } from './context.js';
import { odometryMap } from './maps/odometry-map.js';
import type { FrameSource, SolvedPath } from './sources/frame-source.js';

/** The most work that a kill can lose. Each record repeats the landmarks of the window, so they should not be too many. */
const MILLISECONDS_BETWEEN_RECORDS = 3000;

/** Odometry's pass forwards, going on from the checkpoint. */
async function trackForwards(
  context: RunContext,
  { count, files = [] }: FrameSource,
  watch: RigWatch,
  checkpoint?: Checkpoint,
): Promise<Odometer> {
  const odometer = new Odometer(context.rig, context.estimator, context.spill);
  const { entries } = odometer;
  const journal = checkpoint && new Journal(odometer);
  for (const record of checkpoint?.earlier<JournalRecord>() ?? []) {
    journal!.replay(record, files);
    await context.step('reading the checkpoint', entries.length, count);
  }
  entries.forEach(({ frame }, position) => watch.recall(position, frame));

  let [savedAt, saved] = [performance.now(), entries.length];
  const save = (): void => {
    if (entries.length > saved) checkpoint?.append(journal!.record());
    checkpoint?.flush();
    [savedAt, saved] = [performance.now(), entries.length];
  };
  try {
    for await (const frame of watch.frames(entries.length)) {
      odometer.push(frame);
      if (performance.now() - savedAt > MILLISECONDS_BETWEEN_RECORDS) save();
      await context.step('tracking', entries.length, count);
    }
  } catch (error) {
    if (context.isAborted) save();
    throw error;
  }
  // The last pass changes everything, so a run that stops in it goes on from its start.
  save();
  return odometer;
}

function scaleOf(
  context: RunContext,
  path: FinishedPath | undefined,
  watch: RigWatch,
  { submaps }: Odometer,
): MapScale {
  // Where the cameras never agreed on a scale, the few images that a faulty one has left only echo the guess.
  const isGuessed = submaps.some(({ needsScale, keyframes }) => needsScale && keyframes[0] === path?.keyframes[0]);
  const hasNoLength = context.rig.isGuessed || (isGuessed && watch.absence());
  const relativeUncertainty = hasNoLength ? null : (path?.scaleUncertainty ?? null);
  const given = context.settings.mapScale;
  if (relativeUncertainty !== null) {
    if (given !== 'auto') context.warn("--map-scale is ignored, since the rig's baselines put this path in metres");
    return { metresPerMapUnit: 1, source: 'estimated', relativeUncertainty: context.roughness * relativeUncertainty };
  }
  if (given !== 'auto') return { metresPerMapUnit: given, source: 'given', relativeUncertainty };
  const cause = context.rig.isGuessed
    ? 'no calibration gives a length'
    : context.rig.cameras.length === 1
      ? 'one camera has no baseline'
      : (watch.absence() ?? "the cameras' views overlap too little for a path this straight");
  if (path && !context.inputs.gps)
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

/** The path with no map. Nothing is final before the global adjustment, so the frames come at the end. */
export async function odometryPath(
  context: RunContext,
  source: FrameSource,
  checkpoint?: Checkpoint,
): Promise<SolvedPath> {
  const watch = new RigWatch(context, context.rig, source);
  const odometer = await trackForwards(context, source, watch, checkpoint);
  const { path, frames } = await finishOdometry(context, odometer, watch.again());
  const mapScale = scaleOf(context, path, watch, odometer);
  if (!path) return { mapScale, frames };
  const { rig, keyframes } = path;
  const covarianceOf = (keyframe: Keyframe): number[] | undefined => {
    const estimate = path.solve({ keyframe, keyframeFromRig: IDENTITY_POSE });
    return estimate.found ? estimate.covariance : undefined;
  };
  return {
    rig,
    mapScale,
    outline: outlineOf(rig, keyframes),
    map: async () => odometryMap(context, rig, keyframes, mapScale, covarianceOf),
    ties: () => tiesOf(keyframes, odometer),
    frames,
  };
}
