/**
 * Two-view geometry between keyframes. Its matches come from appearance alone and need no landmark, so it can start a
 * submap, and it is a witness against a pose that rests on few or wrong landmarks.
 */

import { matchAlongEpipolarLines } from '../../features/matching/epipolar-matching.js';
import { matchExhaustively } from '../../features/matching/hamming.js';
import { rigAt } from '../../geometry/motion.js';
import { compose, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { intersectRays, parallax, rayError, type ObservedRay } from '../../geometry/triangulation.js';
import { addScaled, cross, distance, dot, normalize, subtract, vec3At } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { median } from '../../numeric/statistics.js';
import { estimateMotion, type Motion } from '../../pose/relative/estimate-motion.js';
import { mappedViews, posedKeypoints } from './keyframe-map.js';
import { cameraPose, observationAt, rayOf, type Keyframe } from './keyframe.js';
import { ODOMETRY } from './options.js';

const { twoView: OPTIONS } = ODOMETRY;

/** One camera's keypoint in keyframe a, and its match in keyframe b. */
interface Pair {
  camera: number;
  inA: number;
  inB: number;
}

export interface TwoViewPose {
  worldFromRig: Pose;
  inliers: number;
  hasParallax: boolean;
  /** Whether the step's length is in the submap's units. If not, it is 1. */
  hasLength: boolean;
}

/** Whether two rays meet in front of both cameras, or are parallel, to within their noise. */
function meet(a: ObservedRay, b: ObservedRay): boolean {
  const tolerance = OPTIONS.epipolarError * Math.max(a.noise, b.noise);
  if (distance(a.direction, b.direction) < tolerance) return true;
  const point = intersectRays(a, b);
  return point !== null && rayError(b, point) * b.noise < tolerance;
}

/** The value that most of the estimates agree on, if enough do. */
function agreedLength(estimates: readonly number[]): number | undefined {
  const middle = median(estimates);
  const agreeing = estimates.filter((each) => Math.abs(each / middle - 1) < OPTIONS.lengthTolerance).length;
  return middle > 0 && agreeing >= Math.max(OPTIONS.fewestLengths, estimates.length / 2) ? middle : undefined;
}

export class TwoViews {
  private readonly pairs: readonly Pair[];

  /** The pose of `b` plays no part. */
  constructor(
    private readonly rig: Rig,
    private readonly a: Keyframe,
    private readonly b: Keyframe,
  ) {
    this.pairs = a.views.flatMap((viewA, camera) => {
      const viewB = b.views[camera];
      if (!viewA || !viewB) return [];
      return matchExhaustively(viewA.keypoints.descriptors, viewB.keypoints.descriptors, OPTIONS.match)
        .filter(({ query, target }) => Number.isFinite(viewA.rays[3 * query] + viewB.rays[3 * target]))
        .map(({ query, target }) => ({ camera, inA: query, inB: target }));
    });
  }

  /** How many matches a worldFromRig of b explains. */
  support(worldFromRig: Pose): number {
    return this.inliersAt(worldFromRig).length;
  }

  /** The pose of b from the matches. Its distance comes from the landmarks that a sees, or else from the rig's levers. */
  solve(seed: number): TwoViewPose | undefined {
    const { a, b } = this;
    const rayPairs = evenSample(this.pairs, OPTIONS.mostPairs).map(({ camera, inA, inB }) => {
      const [viewA, viewB] = [a.views[camera]!, b.views[camera]!];
      const [rayA, rayB] = [normalize(vec3At(viewA.rays, inA)), normalize(vec3At(viewB.rays, inB))];
      return {
        cameraA: camera,
        cameraB: camera,
        rayA,
        rayB,
        noise: Math.max(viewA.rayNoises[inA], viewB.rayNoises[inB]),
      };
    });
    const motion = estimateMotion(rigAt(this.rig, b), rayPairs, seed);
    if (!motion || motion.inliers < OPTIONS.fewestInliers) return undefined;
    const length = this.lengthFromLandmarks(motion);
    const worldFromRig = compose(a.worldFromRig, length === undefined ? motion.aFromB : motion.withLength(length));
    const hasParallax = motion.parallax >= OPTIONS.leastParallax;
    return { worldFromRig, inliers: this.support(worldFromRig), hasParallax, hasLength: length !== undefined };
  }

  /**
   * By what to multiply the step from a to b so that the depths that it gives are those that the rig's baselines give.
   * Undefined where the cameras share too little.
   */
  metricFactor(): number | undefined {
    const { rig, b } = this;
    const views = mappedViews(rig, [b]);
    const inliers = this.inliersAt(b.worldFromRig);
    const factors = views.flatMap((own) => {
      const fromMotion = new Map(
        inliers.filter(({ pair }) => pair.camera === own.camera).map(({ pair, rays }) => [pair.inB, rays]),
      );
      return views
        .filter((other) => other !== own)
        .flatMap((other) =>
          matchAlongEpipolarLines(posedKeypoints(own), posedKeypoints(other), ODOMETRY.newPoints.match).flatMap(
            ({ query, target }) => {
              const [rayA, rayB] = fromMotion.get(query) ?? [];
              if (!rayA || !rayB) return [];
              const depths = [rayOf(rig, observationAt(b, other.camera, target)), rayA].map((ray) =>
                depthAlong(rayB, ray),
              );
              return depths[0] / depths[1] || [];
            },
          ),
        );
    });
    return agreedLength(factors);
  }

  private inliersAt(worldFromRig: Pose): { pair: Pair; rays: [ObservedRay, ObservedRay] }[] {
    const { rig, a, b } = this;
    const [posesA, posesB] = [a, { ...b, worldFromRig }].map((frame) =>
      rig.cameras.map((_, camera) => cameraPose(rig, frame, camera)),
    );
    return this.pairs.flatMap((pair) => {
      const { camera, inA, inB } = pair;
      const rayA = rayOf(rig, observationAt(a, camera, inA), posesA[camera]);
      const rayB = rayOf(rig, observationAt(b, camera, inB), posesB[camera]);
      return meet(rayA, rayB) ? { pair, rays: [rayA, rayB] } : [];
    });
  }

  /** Each landmark X names the length s at which b's ray passes through it: ray × (X − c − s d) = 0. */
  private lengthFromLandmarks(motion: Motion): number | undefined {
    const { rig, a, b } = this;
    const [start, end] = [0, 1].map((length) => compose(a.worldFromRig, motion.withLength(length)));
    const direction = subtract(end.translation, start.translation);
    const lengths = this.pairs.flatMap(({ camera, inA, inB }) => {
      const point = a.views[camera]!.points[inA];
      if (!point) return [];
      const ray = rayOf(rig, observationAt(b, camera, inB), cameraPose(rig, { ...b, worldFromRig: start }, camera));
      const [miss, perLength] = [subtract(point.position, ray.origin), direction].map((vector) =>
        cross(ray.direction, vector),
      );
      const length = dot(miss, perLength) / dot(perLength, perLength);
      const isMatch =
        rayError({ ...ray, origin: addScaled(ray.origin, direction, length) }, point.position) < OPTIONS.epipolarError;
      return isMatch ? length : [];
    });
    return agreedLength(lengths);
  }
}

/** How far along `ray` the other meets it; NaN where their parallax is too small to tell. */
function depthAlong(ray: ObservedRay, other: ObservedRay): number {
  const point = parallax([ray, other]) > ODOMETRY.newPoints.leastParallax && intersectRays(ray, other);
  return point ? distance(point, ray.origin) : NaN;
}
