/**
 * An IMU, fused with the images once they have been tracked.
 *
 * 1. The gyroscope is matched to the path's rates of turning (`turning`). That gives the time offset, the mount's rotation and the
 *    bias, and shows other units, other axes or another recording. What can be repaired is (`initialization`).
 * 2. Gravity, the scale and the velocities follow in closed form, and so does the place of each piece of the path (`linear-start`).
 * 3. With no map, keyframes, landmarks and some frames between them are adjusted together with preintegrated factors, velocities,
 *    biases, gravity, the scale, the offset and the mount (`fused-path`, `chain`). In a map the landmarks are held (`in-map`).
 * 4. Every frame is smoothed with the IMU, against the final landmarks. That gives it a velocity, and bridges gaps (`smoother`).
 *
 * Sources: Forster, Carlone, Dellaert and Scaramuzza, "On-Manifold Preintegration for Real-Time Visual-Inertial Odometry", 2017.
 * Campos and others, ORB-SLAM3, 2021. The thresholds are in `INERTIAL`.
 */
import type { ImuSamples } from '../../geometry/imu.js';
import { compose, IDENTITY_POSE } from '../../geometry/pose.js';
import { scaleRig } from '../../geometry/rig.js';
import type { Similarity } from '../../geometry/similarity.js';
import { scale } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { median } from '../../numeric/statistics.js';
import type { TrackingContext } from '../frame.js';
import { moveTogether } from '../odometry/correction.js';
import { depthAt } from '../odometry/keyframe-map.js';
import { timedPose, type OdometryFrame } from '../odometry/odometer.js';
import type { World } from '../odometry/odometry.js';
import { relativeTo, solvedOf } from '../odometry/relative-pose.js';
import { FusedPath } from './fused-path.js';
import { initialize, reportClock, type ImuReporter } from './initialization.js';
import { pivotOf, type Piece } from './linear-start.js';
import { INERTIAL } from './options.js';

function pieceOf({ path, members }: World): Piece {
  const { rig, keyframes } = path;
  if (rig.cameras.length > 1 && !rig.isGuessed) path.assess();
  const depth = median(evenSample(keyframes, 10).map((keyframe) => depthAt(rig, keyframe))) || 1;
  return {
    poses: members.map(timedPose).sort((a, b) => a.time - b.time),
    pivot: pivotOf(rig),
    scale: path.scaleUncertainty
      ? { metres: 1, deviation: path.scaleUncertainty }
      : { metres: INERTIAL.start.usualDepth / depth },
  };
}

/** The first camera's path is scaled, and its lever on the rig is not. */
function move({ path, members }: World, { scale: factor, motion }: Similarity): void {
  const { rig, keyframes } = path;
  const lever = { ...IDENTITY_POSE, translation: scale(pivotOf(rig), factor - 1) };
  moveTogether(keyframes, IDENTITY_POSE, motion, factor);
  const solved = members.map(({ relativePose }) => solvedOf(relativePose!));
  for (const keyframe of keyframes) keyframe.worldFromRig = compose(keyframe.worldFromRig, lever);
  members.forEach((member, at) => {
    const { keyframe, matches } = member.relativePose!;
    const worldFromRig = compose(solved[at].worldFromRig, lever);
    if (matches) member.relativePose = { ...relativeTo(keyframe, { ...solved[at], worldFromRig }), matches };
  });
  if (rig.isGuessed) path.rig = scaleRig(rig, factor);
}

/** The first of the worlds, with those that the IMU joins to it. None where it cannot be used: they are then as they were. */
export async function fuseOdometry(
  context: TrackingContext & ImuReporter,
  samples: ImuSamples,
  [main, ...others]: readonly World[],
  entries: readonly OdometryFrame[],
): Promise<FusedPath | undefined> {
  await context.step('fusing the IMU', 0, 1);
  const worlds = [main, ...others.filter(({ members }) => members.length > 0)];
  const start = initialize(context, samples, main.path.rig, worlds.map(pieceOf));
  if (!start) return undefined;
  const joined = worlds.filter((_, at) => start.placements[at]);
  worlds.forEach((world, at) => start.placements[at] && move(world, start.placements[at]));
  const keyframes = joined.flatMap(({ path }) => path.keyframes).sort((a, b) => a.time - b.time);
  const path = new FusedPath(main.path, keyframes, entries, context.estimator, start.model);
  await path.fuse(context);
  path.anchor();
  reportClock(context, path.rig, path.model.timeOffset, path.offsetDeviation);
  return path;
}
