// Which points are shown and handed over. The others still fit their images, and so stay in the map for tracking.
import { invert } from '../geometry/pose.js';
import { radians } from '../geometry/rotation.js';
import { dot, normalize, subtract, vec3At, type Vec3 } from '../geometry/vector.js';
import { hasPoints, type PointMap } from './sparse-map.js';

const DETERMINED_POINTS = {
  /** A wrong match along an epipolar line fits two images exactly, at a wrong depth. It takes a third to confirm it. */
  fewestImages: 3,
  /** Between its rays. Below this, a pixel of error moves it along them by several percent of its range. */
  leastParallax: radians(2),
} as const;

/** Whether the images taken from these `centres` fix a point in space. A map of two `images` has no third to ask. */
export function isDeterminedPoint(position: Vec3, centres: readonly Vec3[], images = Infinity): boolean {
  if (centres.length < Math.min(DETERMINED_POINTS.fewestImages, Math.max(2, images))) return false;
  const rays = centres.map((centre) => normalize(subtract(position, centre)));
  const farthestFrom = (from: Vec3): Vec3 => rays.reduce((a, b) => (dot(from, b) < dot(from, a) ? b : a));
  const extreme = farthestFrom(rays[0]);
  return dot(extreme, farthestFrom(extreme)) <= Math.cos(DETERMINED_POINTS.leastParallax);
}

/** The points that the map's views determine, with their colours. A cloud that comes with no observations is kept whole. */
export function determinedPoints(map: PointMap): Pick<PointMap, 'points' | 'colours'> {
  const { views, points, colours, pointObservations } = map;
  if (!hasPoints(map)) return { points, colours };
  const { viewStart, landmark } = pointObservations;
  // Each point's observations, as a list linked through `earlier`.
  const latest = new Int32Array(points.length / 3).fill(-1);
  const [earlier, viewOf] = [new Int32Array(landmark.length), new Uint32Array(landmark.length)];
  for (let view = 0; view < views.length; view++)
    for (let at = viewStart[view]; at < viewStart[view + 1]; at++) {
      const point = landmark[at];
      if (viewOf[latest[point]] === view) continue;
      [earlier[at], viewOf[at], latest[point]] = [latest[point], view, at];
    }
  const centres = views.map(({ cameraFromWorld }) => invert(cameraFromWorld).translation);
  const isKept = Uint8Array.from(latest, (last, point) => {
    const seenFrom: Vec3[] = [];
    for (let at = last; at >= 0; at = earlier[at]) seenFrom.push(centres[viewOf[at]]);
    return Number(isDeterminedPoint(vec3At(points, point), seenFrom, views.length));
  });
  const keeps = (_: number, at: number): boolean => isKept[Math.floor(at / 3)] === 1;
  return { points: points.filter(keeps), colours: colours.filter(keeps) };
}
