/**
 * Visual odometry with points and lines: the rig's path with no map.
 *
 * 1. Forwards (`Odometer`): each frame is tracked against the latest keyframes of its submap. A frame that has moved far
 *    enough becomes a keyframe, triangulates new landmarks, and is adjusted with its neighbours (`keyframe-inserter`).
 *    On ground that it has seen before it is placed against the old keyframes, and adds none. Finished keyframes are
 *    thinned and made compact (`retirement`). Where tracking fails for long, a new submap starts (`TwoViews`).
 * 2. Backwards (`verification`): each link between keyframes is checked against the landmarks of later ones.
 * 3. Loops are closed and submaps joined (`loop-closer`), and the landmarks of revisited places merged (`fusion`).
 * 4. Keyframes that the whole map contradicts are dropped, and the rest split wherever too little ties them together.
 * 5. All keyframes and landmarks are adjusted together (`FinishedPath`), and the rig is calibrated with them.
 * 6. Every other frame is solved against the adjusted landmarks: from its matches, or afresh if in doubt (`relocalizer`).
 * 7. With an IMU, the pieces are joined by it, and adjusted once more with its factors (`inertial/`).
 *
 * The rig is calibrated after steps 1 and 5, and either may ask for another pass over the frames (`recalibration`).
 *
 * Keyframes with local adjustment follow Klein and Murray (PTAM, ISMAR 2007), and submaps Campos and others (ORB-SLAM3,
 * 2021). The thresholds are in `ODOMETRY`.
 */

import type { ImuSamples } from '../../geometry/imu.js';
import { IDENTITY_POSE } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import type { Spill } from '../../io/spill.js';
import { lost, type FrameEstimate, type TrackedFrame, type TrackingContext } from '../frame.js';
import { fuseOdometry } from '../inertial/inertial.js';
import type { ImuReporter } from '../inertial/initialization.js';
import { FinishedPath, type CalibrationPriors } from './finished-path.js';
import { fuseRevisits } from './fusion.js';
import { landmarksOf, separate, type Chain } from './keyframe.js';
import { LoopCloser } from './loop-closer.js';
import type { Odometer, OdometryFrame } from './odometer.js';
import { ODOMETRY } from './options.js';
import { Recalibration, type Pass, type Repetition } from './recalibration.js';
import { CONTRADICTED, relocalizeFrames } from './relocalizer.js';
import { NO_PARALLAX } from './submap.js';
import { findStrays, rigidGroups, steadyKeyframes, verifyLinks, type VerifiedLinks } from './verification.js';

export interface OdometryContext extends TrackingContext {
  spill: Spill;
  settings: { odometry: { closeLoops: boolean; refineCameras: boolean } };
}

export interface OdometryResult {
  /** Absent where no frame got a pose. */
  path?: FinishedPath;
  frames: AsyncIterable<TrackedFrame>;
}

/** Keyframes that share one frame of reference, with their frames. */
export interface World {
  path: FinishedPath;
  members: OdometryFrame[];
}

/** Steps 2 and 3, up to the loops. Gives the keyframes of each group of joined submaps. */
async function joinSubmaps(context: OdometryContext, { rig, submaps, entries }: Odometer): Promise<Chain[]> {
  const steady = steadyKeyframes(rig, entries);
  const verified: VerifiedLinks[] = [];
  for (const { keyframes } of submaps) verified.push(await verifyLinks(context, rig, keyframes, steady));
  const keyframes = verified.flatMap((links) => links.keyframes);
  const closer = new LoopCloser(rig, keyframes, context.estimator, new Set(verified.flatMap(({ doubted }) => doubted)));
  for (const [done, keyframe] of context.settings.odometry.closeLoops ? keyframes.entries() : []) {
    closer.visit(keyframe);
    await context.step('closing loops', done + 1, keyframes.length);
  }
  return closer.finish();
}

/** The rest of step 3, and steps 4 and 5. */
async function adjustGroup(
  context: OdometryContext,
  rig: Rig,
  keyframes: Chain,
  priors?: CalibrationPriors,
): Promise<FinishedPath[]> {
  const { estimator, settings } = context;
  const { closeLoops } = settings.odometry;
  const [wide, narrow] = ODOMETRY.adjustment.rounds;
  const rough = new FinishedPath(rig, keyframes, estimator, priors);
  await rough.adjust(context, [wide]);
  const hasFused = closeLoops && (await fuseRevisits(context, rough.rig, keyframes));
  const strays = new Set(findStrays(rough.rig, keyframes, estimator));
  for (const stray of strays) separate(new Set([stray]));
  const paths = rigidGroups(keyframes.filter((keyframe) => !strays.has(keyframe))).map(
    (group) => new FinishedPath(rough.rig, group, estimator, priors),
  );
  for (const path of paths)
    await path.adjust(context, hasFused ? [wide, narrow, ODOMETRY.adjustment.settling] : [narrow]);
  return paths;
}

/** Puts the world at the first of its frames that has a pose, which it returns. */
function anchor({ path, members }: World): OdometryFrame | undefined {
  path.assess();
  for (const origin of members) {
    const relativePose = origin.relativePose!;
    const estimate = path.solve(relativePose);
    if (!estimate.found) continue;
    const { quaternionWxyz, translation } = estimate.worldFromRig;
    if (Math.hypot(...quaternionWxyz.slice(1), ...translation) > 0) {
      path.startAt(estimate.worldFromRig);
      path.assess();
    }
    path.restOn(relativePose);
    return origin;
  }
  return undefined;
}

/** Where images have times of their own, the frames' motions and their poses are found in turn. */
async function settleMotions(context: OdometryContext, { path, members }: World): Promise<void> {
  const { motionRounds, rounds } = ODOMETRY.adjustment;
  if (!path.isTimed) path.retime(members, false);
  for (let round = 0; path.isTimed && round < motionRounds; round++) {
    path.retime(members, true);
    await path.adjust(context, rounds.slice(-1));
  }
}

/** Steps 2 to 6, unless the frames must be tracked again. `given` is the rig that the run began with. */
export async function finishOdometry(
  context: OdometryContext & ImuReporter,
  given: Rig,
  pass: Pass,
  imu?: ImuSamples,
): Promise<OdometryResult | Repetition> {
  const { odometer, read } = pass;
  const { rig, entries } = odometer;
  const isCalibrating = context.settings.odometry.refineCameras || given.isGuessed;
  const calibrating = isCalibrating ? new Recalibration(context, given, pass) : undefined;
  const early = await calibrating?.afterTracking();
  if (early) return early;

  const paths: FinishedPath[] = [];
  for (const keyframes of await joinSubmaps(context, odometer))
    paths.push(...(await adjustGroup(context, rig, keyframes, calibrating?.priors)));
  const pathOf = new Map(paths.flatMap((path) => path.keyframes.map((keyframe) => [keyframe, path])));
  const pathAt = ({ relativePose }: OdometryFrame): FinishedPath | undefined =>
    relativePose && pathOf.get(relativePose.keyframe);
  const worldsOf = (among: readonly FinishedPath[]): World[] => {
    const members = new Map<FinishedPath | undefined, OdometryFrame[]>(among.map((path) => [path, []]));
    for (const entry of entries) members.get(pathAt(entry))?.push(entry);
    return among.map((path) => ({ path, members: members.get(path)! }));
  };

  const mapped = paths.filter(
    ({ keyframes }) => landmarksOf(keyframes).points.length >= ODOMETRY.verification.fewestTies,
  );
  const sizes = worldsOf(mapped).map(({ members }) => members.length);
  const main = mapped.find((_, at) => sizes[at] >= ODOMETRY.adjustment.leastShare * Math.max(...sizes));
  for (const world of worldsOf(mapped)) {
    await settleMotions(context, world);
    const late = world.path === main && (await calibrating?.afterAdjusting(main, world.members, pathOf));
    if (late) return late;
    if (world.path.isTimed) await settleMotions(context, world);
  }
  for (const path of main ? new Set([main, ...mapped]) : [])
    await relocalizeFrames(context, path, odometer, read, path === main);

  const fused = imu && main && (await fuseOdometry(context, imu, worldsOf([...new Set([main, ...mapped])]), entries));
  const apart = mapped.filter(({ keyframes }) => !fused?.holds(keyframes[0]));

  const origins = new Map<FinishedPath, OdometryFrame>();
  const others: FinishedPath[] = [];
  for (const world of worldsOf(apart).filter(({ members }) => members.length > 0)) {
    const origin = anchor(world);
    if (origin) origins.set(world.path, origin);
    if (!origin || world.path === main) continue;
    others.push(world.path);
    const [first, last] = [origin, world.members.at(-1)!].map(({ frame }) => JSON.stringify(frame.name));
    context.warn(`frames ${first} to ${last} were tracked, but could not be joined to the rest of the path`);
  }

  const estimateOf = (entry: OdometryFrame): FrameEstimate => {
    if (!entry.relativePose) return entry.loss;
    const path = pathAt(entry);
    if (!path) return CONTRADICTED;
    if (!mapped.includes(path)) return NO_PARALLAX;
    const solved = path.solve(entry.relativePose);
    if (!solved.found) return solved;
    const estimate = entry === origins.get(path) ? { ...solved, worldFromRig: IDENTITY_POSE } : solved;
    if (path === main) return estimate;
    const piece = { index: others.indexOf(path) + 1, pieceFromRig: estimate.worldFromRig };
    return {
      ...lost('unjoined', `tracked in piece ${piece.index}, whose place beside the rest of the path is unknown`),
      piece,
    };
  };
  if (fused) return { path: fused, frames: fused.frames(context, estimateOf) };
  async function* frames(): AsyncGenerator<TrackedFrame> {
    for (const [done, entry] of entries.entries()) {
      yield { frame: entry.frame, estimate: estimateOf(entry) };
      await context.step('finishing', done + 1, entries.length);
    }
  }
  return { path: main && origins.has(main) ? main : undefined, frames: frames() };
}
