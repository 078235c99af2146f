/**
 * Which views see the same, where a map has no points to say so. Each view's coarsest keypoints are matched to those of
 * the views around it. They are few, so this is cheap, and it allows for walls and for the scene's unknown depth.
 */
import { matchAlongEpipolarLines } from '../../features/matching/epipolar-matching.js';
import { matchExhaustively } from '../../features/matching/hamming.js';
import { observedRay, poseKeypoints, type PosedKeypoints } from '../../features/matching/posed-keypoints.js';
import { DESCRIPTOR_WORDS, type Keypoints } from '../../features/types.js';
import { lensOf } from '../../geometry/camera/camera.js';
import { nearestPoints } from '../../geometry/nearest-points.js';
import { angleBetween, rotate } from '../../geometry/rotation.js';
import { intersectRays, parallax } from '../../geometry/triangulation.js';
import { dot, type Vec3 } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { quantile, sum } from '../../numeric/statistics.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import type { PosedView } from './view-appearance.js';
import { pairValue, rankByValue } from './view-neighbours.js';

const { scouting: OPTIONS, newView } = MAP_BUILD_OPTIONS;

/** Detectors list the finest level first. */
export function coarsest({ count, pixels, scales, descriptors }: Keypoints, most: number): Keypoints {
  const first = Math.max(0, count - most);
  return {
    count: count - first,
    pixels: pixels.subarray(2 * first),
    scales: scales.subarray(first),
    descriptors: descriptors.subarray(DESCRIPTOR_WORDS * first),
  };
}

/** A view's keypoints as rays. With a `slack`, every tolerance in pixels is that many times wider. */
export function posedKeypointsOf(
  { keypoints, camera, worldFromCamera }: PosedView,
  slack = 1,
  most = Infinity,
): PosedKeypoints {
  const posed = poseKeypoints(coarsest(keypoints, most), camera, worldFromCamera);
  return { ...posed, focal: posed.focal / slack };
}

const forwardOf = ({ worldFromCamera }: PosedView): Vec3 => rotate(worldFromCamera.quaternionWxyz, [0, 0, 1]);

function halfField({ camera }: PosedView): number {
  const lens = lensOf(camera);
  return Math.hypot(lens.width, lens.height) / (2 * lens.focal);
}

/** For each view, those around it that look much the same way, the nearest first. Farther ones are a sample. */
export function facingViews(views: readonly PosedView[]): number[][] {
  const nearest = nearestPoints(views.map(({ worldFromCamera }) => worldFromCamera.translation));
  const [forwards, fields] = [views.map(forwardOf), views.map(halfField)];
  return views.map(({ worldFromCamera }, view) => {
    const facing = nearest(worldFromCamera.translation, OPTIONS.around).filter(
      (other) =>
        other !== view && Math.acos(Math.min(1, dot(forwards[view], forwards[other]))) < fields[view] + fields[other],
    );
    return [...facing.slice(0, OPTIONS.nearest), ...evenSample(facing.slice(OPTIONS.nearest), OPTIONS.farther)];
  });
}

/** For each view, the others in the order of how well they triangulate its scene. Yields after each view. */
export function* scoutNeighbours(views: readonly PosedView[], slack = 1): Generator<void, number[][]> {
  const posed = views.map((view) => posedKeypointsOf(view, slack, OPTIONS.keypoints));
  const values = views.map(() => new Map<number, number>());
  for (const [view, others] of facingViews(views).entries()) {
    for (const other of others.filter((candidate) => !values[view].has(candidate))) {
      const [a, b] = [posed[view], posed[other]];
      const rays = matchAlongEpipolarLines(a, b, OPTIONS.match).map(({ query, target }) => [
        observedRay(a, query),
        observedRay(b, target),
      ]);
      const points =
        quantile(rays.map(parallax), 0.75) >= OPTIONS.leastParallax
          ? rays.map(([from, to]) => intersectRays(from, to))
          : [];
      const value = sum(points.map((point) => (point ? pairValue(point, a.centre, b.centre) : 0)));
      values[view].set(other, value);
      values[other].set(view, value);
    }
    yield;
  }
  return values.map(rankByValue);
}

/** Whether a view adds to an earlier one of the same camera: it has turned, or the scene has shifted or changed. */
export function isNewView(earlier: PosedView, view: PosedView): boolean {
  const rotation = angleBetween(earlier.worldFromCamera.quaternionWxyz, view.worldFromCamera.quaternionWxyz);
  if (rotation >= newView.rotation) return true;
  const [a, b] = [earlier, view].map((each) => posedKeypointsOf(each, 1, OPTIONS.keypoints));
  const parallaxes = matchExhaustively(a.keypoints.descriptors, b.keypoints.descriptors, OPTIONS.match).map(
    ({ query, target }) => parallax([observedRay(a, query), observedRay(b, target)]),
  );
  return (
    parallaxes.length < newView.sharedKeypoints * b.keypoints.count || quantile(parallaxes, 0.75) >= newView.parallax
  );
}
