/**
 * Adjusts rough poses to their images, in the frame and scale that they came in. Each round:
 *
 * 1. Match and triangulate as the builder does, with every tolerance widened to the poses' error.
 * 2. Adjust the poses and a sample of the points. Each given pose is a prior, so together they hold the frame.
 * 3. Give the path its given size again. Images know it only by the rig's baselines, and so to a few percent.
 *
 * The tolerances then narrow, and the priors take the deviations that the round has shown.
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
import type { PoseFit } from './pose-fit.js';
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

export async function refinePoses<View extends PosedView>(
  given: RigViews<View>,
  fit: PoseFit,
  onStep: OnStep,
): Promise<RigViews<View> & { change: PoseChange }> {
  const { rig, views } = given;
  const frames = given.poses.map((worldFromRig) => ({
    worldFromRig,
    views: [] as Bearings[],
    prior: undefined as BundleFrame['prior'],
  }));
  for (const view of views) frames[view.frame].views[view.mount] = bearingsOf(view);
  const slacks = [Math.max(OPTIONS.firstSlack, OPTIONS.firstSlack * fit.error)];
  while (slacks.at(-1)! > 1) slacks.push(Math.max(1, OPTIONS.slackRatio * slacks.at(-1)!));
  const pairs = viewPairs(
    await inSteps(
      scoutNeighbours(views, slacks[0] / OPTIONS.firstSlack),
      onStep,
      "pairing the map's images",
      views.length,
    ),
  );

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
    const depth = median(
      points.map(({ position, observations: [{ frame }] }) => distance(position, frame.worldFromRig.translation)),
    );
    // No prior is tighter than a pixel. The first is as loose as the search, since the poses' errors are not yet known.
    const least = (round === 0 ? slack : 1) * frames[views[0].frame].views[views[0].mount].planeNoise;
    const deviations = [
      Math.max(change.position / MEDIAN_LENGTH, least * depth),
      Math.max(change.rotation / MEDIAN_LENGTH, least),
    ];
    const covariance = Array.from({ length: 36 }, (_, at) => (at % 7 ? 0 : deviations[at < 21 ? 0 : 1] ** 2));
    frames.forEach((frame, at) => (frame.prior = { worldFromRig: given.poses[at], covariance }));
    const bundle = { rig, free: frames, points, lines: [] };
    await inSteps(
      adjustInSteps(bundle, { iterations: OPTIONS.iterations, lossScale: Math.sqrt(slack) }),
      onStep,
      stage,
      OPTIONS.iterations,
    );

    current = placed(
      given,
      withSizeOf(
        given.poses,
        frames.map(({ worldFromRig }) => worldFromRig),
      ),
    );
    frames.forEach((frame, at) => (frame.worldFromRig = current.poses[at]));
    change = changeBetween(given.poses, current.poses);
  }
  return { ...current, change };
}
