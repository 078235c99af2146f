import { solvePoseGraph, type PoseEdge } from '../../adjust/pose-graph.js';
import { scaleMotion } from '../../geometry/motion.js';
import { compose, invert, scalePose, transformPoint, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { movePointCovariance } from '../../geometry/similarity.js';
import { distance, norm, scale, type Vec3 } from '../../geometry/vector.js';
import { median } from '../../numeric/statistics.js';
import { depthAt } from './keyframe-map.js';
import { keepObservations, landmarksOf, type Keyframe, type Landmark } from './keyframe.js';
import { ODOMETRY } from './options.js';

/** The length of the path up to each keyframe. */
export function distancesAlong(keyframes: readonly { worldFromRig: Pose }[]): number[] {
  let total = 0;
  return keyframes.map(
    ({ worldFromRig }, at) =>
      (total += distance(worldFromRig.translation, keyframes[Math.max(0, at - 1)].worldFromRig.translation)),
  );
}

/** Gives keyframes new poses. Each landmark keeps its place relative to its first, with lengths times that one's factor. */
function moveKeyframes(keyframes: readonly Keyframe[], poses: readonly Pose[], factors: readonly number[]): void {
  const changes = new Map(
    keyframes.map((frame, at) => {
      const factor = factors[at];
      return [frame, { factor, pose: compose(poses[at], invert(scalePose(frame.worldFromRig, factor))) }];
    }),
  );
  const moved = (landmark: Landmark, place: Vec3): Vec3 => {
    const change = changes.get(landmark.observations[0].frame);
    return change ? transformPoint(change.pose, scale(place, change.factor)) : place;
  };
  const { points, lines } = landmarksOf(keyframes);
  for (const point of points) point.position = moved(point, point.position);
  for (const line of lines) line.segment = [moved(line, line.segment[0]), moved(line, line.segment[1])];
  for (const landmark of [...points, ...lines]) {
    const change = changes.get(landmark.observations[0].frame);
    if (change)
      landmark.covariance = movePointCovariance({ scale: change.factor, motion: change.pose }, landmark.covariance);
  }
  keyframes.forEach((frame, at) => {
    frame.worldFromRig = poses[at];
    frame.motion &&= scaleMotion(frame.motion, factors[at]);
    frame.scale *= factors[at];
  });
}

/** Moves and scales keyframes as one, so that what stood at the pose `from` stands at `to`. */
export function moveTogether(keyframes: readonly Keyframe[], from: Pose, to: Pose, factor = 1): void {
  const change = compose(to, invert(scalePose(from, factor)));
  moveKeyframes(
    keyframes,
    keyframes.map(({ worldFromRig }) => compose(change, scalePose(worldFromRig, factor))),
    keyframes.map(() => factor),
  );
}

/** Multiplies the distances between keyframes, about the first. Landmarks that rest on the rig's baselines are dropped. */
export function rescale(keyframes: readonly Keyframe[], factor: number): void {
  const { points, lines } = landmarksOf(keyframes);
  for (const landmark of [...points, ...lines]) {
    const [{ camera: first }] = landmark.observations;
    keepObservations(landmark, ({ camera }) => camera === first);
  }
  moveTogether(keyframes, keyframes[0].worldFromRig, keyframes[0].worldFromRig, factor);
}

/** `query` belongs at `target` in the surroundings of `earlier`, whose lengths are `factor` times its own. */
export interface LoopConstraint {
  earlier: Keyframe;
  query: Keyframe;
  target: Pose;
  factor: number;
}

/**
 * The loops, given strongest first, that agree with the stronger ones kept. Two loops and the path between their ends make
 * a cycle, which must close to within that path's drift (Mangelson and others, ICRA 2018). A pose graph would bend instead.
 */
export function consistentLoops<Loop extends LoopConstraint>(
  loops: readonly Loop[],
  mostDrift: (a: Loop, b: Loop) => number,
): Loop[] {
  const kept: Loop[] = [];
  for (const loop of loops) {
    const agrees = (other: Loop): boolean => {
      const step = scalePose(compose(invert(other.query.worldFromRig), loop.query.worldFromRig), other.factor);
      return distance(compose(other.target, step).translation, loop.target.translation) <= mostDrift(other, loop);
    };
    if (kept.every(agrees)) kept.push(loop);
  }
  return kept;
}

/** Bends the path through the `free` keyframes to meet the loops. Returns those that the others do not contradict. */
export function bendToLoops<Loop extends LoopConstraint>(
  rig: Rig,
  free: readonly Keyframe[],
  loops: readonly Loop[],
): Loop[] {
  if (loops.length === 0) return [];
  const depths = new Map(
    [...free, ...loops.map(({ earlier }) => earlier)].map((frame) => [frame, depthAt(rig, frame)]),
  );
  const usualDepth = median([...depths.values()].filter(Boolean)) || 1;
  const edge = (a: Keyframe, b: Keyframe, pose: Pose, loopFactor?: number): PoseEdge => {
    const [aFromB, depth] = [compose(invert(a.worldFromRig), pose), depths.get(a) || usualDepth];
    // Drift is a random walk, so its variance grows with the step.
    const variance = ODOMETRY.keyframes.step + norm(aFromB.translation) / depth;
    return { a, b, aFromB, depth, variance, factor: loopFactor ?? 1, isLoop: loopFactor !== undefined };
  };
  const steps = free.flatMap((frame) => (frame.parent ? edge(frame.parent, frame, frame.worldFromRig) : []));
  const closures = loops.map(({ earlier, query, target, factor }) => edge(earlier, query, target, factor));
  const { poses, factors, rejected } = solvePoseGraph(free, [...steps, ...closures]);
  moveKeyframes(free, poses, factors);
  return loops.filter((_, at) => !rejected.has(closures[at]));
}
