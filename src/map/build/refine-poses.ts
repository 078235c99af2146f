/**
 * Adjusts rough poses to their images, in the frame and scale that they came in. Each round:
 *
 * 1. Match and triangulate as the builder does, with every tolerance widened to the poses' error.
 * 2. Adjust the poses, the cameras' rotations and a sample of the points. Each given pose is a prior, so together they hold the frame.
 * 3. Give the path its given size again. Images know it only by the rig's baselines, and so to a few percent.
 *
 * The tolerances then narrow, and the priors take the deviations that the round has shown. Poses that come with
 * covariances keep those, and skip step 3.
 */
import { adjustInSteps } from '../../adjust/bundle/adjust-bundle.js';
import type { Bearings, BundleFrame, PointTrack } from '../../adjust/bundle/bundle.js';
import { keypointNoise } from '../../features/matching/posed-keypoints.js';
import { IDENTITY_POSE, type Pose } from '../../geometry/pose.js';
import { angleBetween } from '../../geometry/rotation.js';
import { add, addScaled, distance, dot, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { median, sum } from '../../numeric/statistics.js';
import { inSteps, type OnStep } from './build-landmark-map.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import { KeypointGraph } from './point-tracks.js';
import { placed, type PosedView, type RigViews } from './view-appearance.js';
import { viewPairs } from './view-neighbours.js';
import { posedKeypointsOf, scoutNeighbours } from './view-scouting.js';

const { refinement: OPTIONS } = MAP_BUILD_OPTIONS;
/** The median length of a vector of three independent standard normal numbers. */
const MEDIAN_LENGTH = 1.538;

/** Medians over the frames: in the poses' unit, and in radians. */
export interface PoseChange {
  position: number;
  rotation: number;
}

function changeBetween(from: readonly Pose[], to: readonly Pose[]): PoseChange {
  return {
    position: median(from.map((pose, at) => distance(pose.translation, to[at].translation))),
    rotation: median(from.map((pose, at) => angleBetween(pose.quaternionWxyz, to[at].quaternionWxyz))),
  };
}

function bearingsOf(view: PosedView): Bearings {
  const { directions, keypoints, focal } = posedKeypointsOf(
    { ...view, worldFromCamera: IDENTITY_POSE },
    1,
    OPTIONS.keypoints,
  );
  const rayNoises = keypoints.scales.map((level) => keypointNoise(level) / focal);
  return { rays: directions, rayNoises, planes: [], planeNoise: 1 / focal };
}

/** Step 1. The longest tracks tie the most frames together, and are the least often wrong. */
function* triangulate(
  { views }: RigViews,
  frames: readonly BundleFrame[],
  pairs: readonly [number, number][],
  slack: number,
): Generator<void, PointTrack[]> {
  const graph = new KeypointGraph(views.map((view) => posedKeypointsOf(view, slack, OPTIONS.keypoints)));
  for (const [a, b] of pairs) yield graph.matchPair(a, b);
  const points: PointTrack[] = [];
  for (const view of views.keys()) {
    const tracks = [...graph.tracksFrom(view)];
    const [long, short] = [true, false].map((isLong) => tracks.filter(({ members }) => members.length > 2 === isLong));
    const room = Math.max(0, OPTIONS.pointsFromView - long.length);
    for (const { position, covariance, members } of [
      ...evenSample(long, OPTIONS.pointsFromView),
      ...evenSample(short, room),
    ]) {
      const observations = members.map(({ view: at, keypoint: feature }) => {
        return { frame: frames[views[at].frame], camera: views[at].mount, feature, error: 0 };
      });
      points.push({ position, covariance, observations });
    }
    yield;
  }
  return points;
}

/** Step 3: about their centroids, the factor that takes `poses` nearest to `given`. */
function withSizeOf(given: readonly Pose[], poses: readonly Pose[]): Pose[] {
  const centroidOf = (path: readonly Pose[]): Vec3 =>
    scale(path.map(({ translation }) => translation).reduce(add), 1 / path.length);
  const [target, centre] = [centroidOf(given), centroidOf(poses)];
  const offsets = poses.map(({ translation }) => subtract(translation, centre));
  const shared = sum(offsets.map((offset, at) => dot(offset, subtract(given[at].translation, target))));
  const factor = shared / sum(offsets.map((offset) => dot(offset, offset))) || 1;
  return poses.map((pose, at) => ({ ...pose, translation: addScaled(target, offsets[at], factor) }));
}

/** The covariance of poses that moved by `change`. It is no tighter than an angle, at the scene's depth. */
function priorCovariance(change: PoseChange, leastAngle: number, points: readonly PointTrack[]): number[] {
  const depth = median(
    points.map(({ position, observations: [{ frame }] }) => distance(position, frame.worldFromRig.translation)),
  );
  const position = Math.max(change.position / MEDIAN_LENGTH, leastAngle * depth);
  const rotation = Math.max(change.rotation / MEDIAN_LENGTH, leastAngle);
  return Array.from({ length: 36 }, (_, at) => (at % 7 ? 0 : (at < 21 ? position : rotation) ** 2));
}

/** How good the given poses are: their median epipolar error (see `PoseFit`), and each one's covariance if that is known. */
export interface PoseQuality {
  error: number;
  covariances?: readonly (readonly number[])[];
}

export async function refinePoses<View extends PosedView>(
  given: RigViews<View>,
  { error, covariances }: PoseQuality,
  onStep: OnStep,
): Promise<RigViews<View> & { change: PoseChange }> {
  const { views } = given;
  const frames = given.poses.map((worldFromRig): BundleFrame & { views: Bearings[] } => ({ worldFromRig, views: [] }));
  for (const view of views) frames[view.frame].views[view.mount] = bearingsOf(view);
  const pixel = median(views.map(({ frame, mount }) => frames[frame].views[mount].planeNoise));
  // Only the part of an error that crosses the epipolar lines was measured, so the search allows for more.
  const slacks = [OPTIONS.firstSlack * Math.max(1, error / MAP_BUILD_OPTIONS.poseFit.roughError)];
  while (slacks.at(-1)! > 1) slacks.push(Math.max(1, Math.floor(OPTIONS.slackRatio * slacks.at(-1)!)));
  const scouting = scoutNeighbours(views, Math.max(1, error));
  const pairs = viewPairs(await inSteps(scouting, onStep, "pairing the map's images", views.length));
  const cameraRotationPrior =
    given.rig.cameras.length > 1 ? { rig: given.rig, radians: OPTIONS.cameraRotation } : undefined;

  let [current, change]: [RigViews<View>, PoseChange] = [given, { position: 0, rotation: 0 }];
  for (const [round, slack] of slacks.entries()) {
    const stage = `refining the poses (${round + 1} of ${slacks.length})`;
    const points = await inSteps(
      triangulate(current, frames, pairs, slack),
      onStep,
      stage,
      pairs.length + views.length,
    );
    if (points.length === 0) break;
    // The first priors are as loose as the search, since the poses' errors are not yet known.
    const measured = priorCovariance(change, (round === 0 ? slack : 1) * pixel, points);
    frames.forEach(
      (frame, at) => (frame.prior = { worldFromRig: given.poses[at], covariance: covariances?.[at] ?? measured }),
    );
    const { iterations } = OPTIONS;
    const steps = adjustInSteps(
      { rig: current.rig, free: frames, points, lines: [] },
      { iterations, lossScale: Math.sqrt(slack), cameraRotationPrior },
    );
    const { rig } = await inSteps(steps, onStep, stage, iterations);

    const adjusted = frames.map(({ worldFromRig }) => worldFromRig);
    current = placed(given, covariances ? adjusted : withSizeOf(given.poses, adjusted), rig);
    frames.forEach((frame, at) => (frame.worldFromRig = current.poses[at]));
    change = changeBetween(given.poses, current.poses);
  }
  return { ...current, change };
}
