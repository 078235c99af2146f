import { matchAlongEpipolarLines } from '../../features/matching/epipolar-matching.js';
import type { PosedKeypoints } from '../../features/matching/posed-keypoints.js';
import type { Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { intersectRays, parallax, rayError, triangulatePoint, type ObservedRay } from '../../geometry/triangulation.js';
import type { Vec3 } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { posedKeypoints, type MappedView } from './keyframe-map.js';
import { attach, observationAt, rayOf, type KeyframeObservation, type Point } from './keyframe.js';
import { ODOMETRY } from './options.js';

const { newPoints: OPTIONS } = ODOMETRY;

function fitted(rays: readonly ObservedRay[], start: Vec3 | null): Omit<Point, 'observations'> | null {
  const point = start && triangulatePoint(rays, start);
  return point && rays.every((ray) => rayError(ray, point.position) < ODOMETRY.mostError) ? point : null;
}

function join(rig: Rig, point: Point, observation: KeyframeObservation, ray: ObservedRay): void {
  if (rayError(ray, point.position) < ODOMETRY.mostError) return void attach(point, observation);
  if (point.observations.length > OPTIONS.fewObservations) return;
  const moved = fitted([...point.observations.map((earlier) => rayOf(rig, earlier)), ray], point.position);
  if (moved && attach(point, observation)) Object.assign(point, moved);
}

/** Matches an image's free keypoints to its partners', to make new points or to join theirs. A `slack` widens every tolerance. */
export function addPoints(rig: Rig, own: MappedView, partners: readonly MappedView[], slack = 1): void {
  const posed = (view: MappedView): PosedKeypoints => ({
    ...posedKeypoints(view),
    focal: 1 / (slack * view.view.planeNoise),
  });
  const looseRay = (observation: KeyframeObservation, pose?: Pose): ObservedRay => {
    const ray = rayOf(rig, observation, pose);
    ray.noise *= slack;
    return ray;
  };
  const ownPosed = posed(own);
  for (const other of partners) {
    const taken = new Uint8Array(own.view.points.length);
    let room: number = OPTIONS.mostInImage;
    for (let at = 0; at < taken.length; at++) room -= taken[at] = Number(own.view.points[at] !== undefined);
    // A full image still joins the other cameras' points: those observations carry the scale.
    if (room <= 0 && other.frame !== own.frame) continue;
    const fresh: [KeyframeObservation, KeyframeObservation, ObservedRay[]][] = [];
    for (const { query, target } of matchAlongEpipolarLines(ownPosed, posed(other), OPTIONS.match, taken)) {
      const [here, there] = [
        observationAt(own.frame, own.camera, query),
        observationAt(other.frame, other.camera, target),
      ];
      const [ray, known] = [looseRay(here, own.worldFromCamera), other.view.points[target]];
      if (known) join(rig, known, here, ray);
      else if (room > 0) fresh.push([there, here, [ray, looseRay(there, other.worldFromCamera)]]);
    }
    for (const [there, here, rays] of evenSample(
      fresh.filter((pair) => parallax(pair[2]) >= OPTIONS.leastParallax),
      Math.max(0, room),
    )) {
      const made = fitted(rays, intersectRays(rays[0], rays[1]));
      const point = made && { position: made.position, covariance: made.covariance, observations: [] };
      if (point) for (const observation of [there, here]) attach(point, observation);
    }
  }
}
