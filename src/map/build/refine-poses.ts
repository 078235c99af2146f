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
import { adjustInSteps } from '../../adjust/adjust.js';
import { poseCovariance, posePrior } from '../../adjust/factors/priors.js';
import { Problem } from '../../adjust/problem.js';
import { RigBlocks } from '../../adjust/rig-blocks.js';
import { keypointNoise } from '../../features/matching/posed-keypoints.js';
import { lensOf, type Camera } from '../../geometry/camera/camera.js';
import type { Pose } from '../../geometry/pose.js';
import { angleBetween } from '../../geometry/rotation.js';
import { add, addScaled, distance, dot, scale, subtract, vec2At, type Vec2, type Vec3 } from '../../geometry/vector.js';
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

/**
 * Step 1: the problem's frames and points, and the points' usual distance. The longest tracks tie the most frames together,
 * and are the least often wrong.
 */
function* triangulate(
  { rig, poses, views }: RigViews,
  pairs: readonly [number, number][],
  slack: number,
): Generator<void, { problem: Problem; depth: number }> {
  const posed = views.map((view) => posedKeypointsOf(view, slack, OPTIONS.keypoints));
  const graph = new KeypointGraph(posed);
  for (const [a, b] of pairs) yield graph.matchPair(a, b);
  const problem = new Problem(new RigBlocks(rig));
  const instants = new Map(views.map(({ frame, instant }) => [frame, instant]));
  poses.forEach((worldFromRig, time) => problem.addFrame({ time, ...instants.get(time), worldFromRig }));
  const ranges: number[] = [];
  for (const view of views.keys()) {
    const tracks = [...graph.tracksFrom(view)];
    const [long, short] = [true, false].map((isLong) => tracks.filter(({ members }) => members.length > 2 === isLong));
    const room = Math.max(0, OPTIONS.pointsFromView - long.length);
    for (const { position, members } of [...evenSample(long, OPTIONS.pointsFromView), ...evenSample(short, room)]) {
      problem.addPoint(position);
      ranges.push(distance(position, poses[views[members[0].view].frame].translation));
      for (const { view: at, keypoint } of members) {
        const { pixels, scales } = posed[at].keypoints;
        const seen = vec2At(pixels, keypoint);
        const pixel = views[at].instant ? seen : throughLens(seen, views[at].camera, rig.cameras[views[at].mount]);
        if (pixel) problem.observe(views[at].frame, views[at].mount, keypointNoise(scales[keypoint]), ...pixel);
      }
    }
    yield;
  }
  return { problem, depth: median(ranges) };
}

/** Single views may each have a lens of their own, which is not the rig's. */
function throughLens(pixel: Vec2, own: Camera, ofRig: Camera): Vec2 | null {
  if (own.params === ofRig.params) return pixel;
  const ray = lensOf(own).rayOf(pixel);
  return ray && lensOf(ofRig).pixelOf(ray);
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
function priorCovariance(change: PoseChange, leastAngle: number, depth: number): number[] {
  return poseCovariance(
    Math.max(change.position / MEDIAN_LENGTH, leastAngle * depth),
    Math.max(change.rotation / MEDIAN_LENGTH, leastAngle),
  );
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
  const pixel = median(views.map(({ camera }) => 1 / lensOf(camera).focal));
  // Only the part of an error that crosses the epipolar lines was measured, so the search allows for more.
  const slacks = [OPTIONS.firstSlack * Math.max(1, error / MAP_BUILD_OPTIONS.poseFit.roughError)];
  while (slacks.at(-1)! > 1) slacks.push(Math.max(1, Math.floor(OPTIONS.slackRatio * slacks.at(-1)!)));
  const scouting = scoutNeighbours(views, Math.max(1, error));
  const pairs = viewPairs(await inSteps(scouting, onStep, "pairing the map's images", views.length));

  let [current, change]: [RigViews<View>, PoseChange] = [given, { position: 0, rotation: 0 }];
  for (const [round, slack] of slacks.entries()) {
    const stage = `refining the poses (${round + 1} of ${slacks.length})`;
    const steps = pairs.length + views.length;
    const { problem, depth } = await inSteps(triangulate(current, pairs, slack), onStep, stage, steps);
    if (problem.landmarkCount === 0) break;
    // The first priors are as loose as the search, since the poses' errors are not yet known.
    const measured = priorCovariance(change, (round === 0 ? slack : 1) * pixel, depth);
    problem.frames.forEach(({ pose }, at) =>
      problem.factors.push(posePrior(pose, given.poses[at], covariances?.[at] ?? measured)),
    );
    for (const [camera, [{ mount }]] of problem.rig.cameras.entries()) {
      mount.free = mount.free.map((_, k) => camera > 0 && k >= 3);
      const { rigFromCamera } = given.rig.cameras[camera];
      problem.factors.push(posePrior(mount, rigFromCamera, poseCovariance(1, OPTIONS.cameraRotation)));
    }
    const { iterations } = OPTIONS;
    await inSteps(adjustInSteps(problem, { iterations, lossScale: Math.sqrt(slack) }), onStep, stage, iterations);

    const adjusted = problem.frames.map(({ pose }) => pose.value);
    current = placed(given, covariances ? adjusted : withSizeOf(given.poses, adjusted), problem.rig.rig());
    change = changeBetween(given.poses, current.poses);
  }
  return { ...current, change };
}
