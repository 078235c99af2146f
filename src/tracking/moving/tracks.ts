/** One camera's keypoints, followed to another frame by appearance alone, and how far each is from a rigid motion. */

import { hamming } from '../../features/matching/hamming.js';
import { packPose, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { distance, norm, vec2At, type Vec2, type Vec3 } from '../../geometry/vector.js';
import { evenPositions, evenSample } from '../../numeric/sampling.js';
import type { ObservedImage } from '../association/observed-image.js';
import { aFromBOf } from '../checks/rig/image-pair.js';
import { pairKeypoints } from '../checks/watch/keypoint-pairs.js';
import { MOVING } from './options.js';

const { tracks: OPTIONS } = MOVING;

export interface Track {
  keypoint: number;
  pixel: Vec2;
  otherPixel: Vec2;
  /** Unit rays in this frame and in the other. */
  a: Vec3;
  b: Vec3;
  /** In radians. */
  tolerance: number;
  /** The inverse depths that it may have, and the one that a second camera gives. */
  least: number;
  most: number;
  inverseDepth?: number;
}

/** Another camera's image of the same frame. */
export interface Partner {
  image: ObservedImage;
  partnerFromCamera: Pose;
}

/** A camera's motion bFromA, as `packPose` gives it. */
export type RigidMotion = Float64Array;

export const partnerOf = ({ cameras }: Rig, { camera }: ObservedImage, image: ObservedImage): Partner => ({
  image,
  partnerFromCamera: aFromBOf(cameras[image.camera], cameras[camera]),
});

/** What `missOf` found last: the point p = R a + ρ t, its ρ, and whether the track's bounds left ρ free. */
export const nearest = { x: 0, y: 0, z: 0, inverseDepth: 0, isFree: false };

/** The angle between ray b and the nearest R a + ρ t with ρ within the bounds: a piece of the epipolar line. */
// prettier-ignore
export function missOf({ a, b, least, most }: Pick<Track, 'a' | 'b' | 'least' | 'most'>, m: RigidMotion): number {
  const ax = m[0] * a[0] + m[1] * a[1] + m[2] * a[2];
  const ay = m[3] * a[0] + m[4] * a[1] + m[5] * a[2];
  const az = m[6] * a[0] + m[7] * a[1] + m[8] * a[2];
  const ab = ax * b[0] + ay * b[1] + az * b[2], tb = m[9] * b[0] + m[10] * b[1] + m[11] * b[2];
  const at = ax * m[9] + ay * m[10] + az * m[11], tt = m[9] * m[9] + m[10] * m[10] + m[11] * m[11];
  const best = (ab * tb - at) / (tt - tb * tb + 1e-18), rho = Math.min(most, Math.max(least, best));
  const x = ax + rho * m[9], y = ay + rho * m[10], z = az + rho * m[11];
  nearest.x = x; nearest.y = y; nearest.z = z; nearest.inverseDepth = rho; nearest.isFree = least < best && best < most;
  return Math.sqrt(Math.max(0, 2 - (2 * (ab + rho * tb)) / Math.sqrt(x * x + y * y + z * z + 1e-18)));
}

export const errorOf = (track: Track, motion: RigidMotion): number => missOf(track, motion) / track.tolerance;

/** Bounds the depths of the tracks, by keypoint, that the partner sees too. */
function addDepths(image: ObservedImage, tracks: ReadonlyMap<number, Track>, partner: Partner): void {
  const [motion, baseline] = [packPose(partner.partnerFromCamera), norm(partner.partnerFromCamera.translation)];
  for (const track of tracks.values()) track.most = 1 / (OPTIONS.nearest * baseline);
  const slack = OPTIONS.parallaxSlack / baseline;
  for (const pair of pairKeypoints(image, [...tracks.keys()], partner.image)) {
    const [track, b] = [tracks.get(pair.keypoint)!, partner.image.lens.rayOf(pair.b)];
    if (!b || missOf({ a: track.a, b, least: 0, most: track.most }, motion) > OPTIONS.mostMiss) continue;
    const { inverseDepth } = nearest;
    track.inverseDepth = inverseDepth;
    track.least = Math.max(0, inverseDepth * (1 - OPTIONS.parallaxShare) - slack);
    track.most = inverseDepth * (1 + OPTIONS.parallaxShare) + slack;
  }
}

/** Undefined where the two images are too far apart. */
export function tracksBetween(
  image: ObservedImage,
  other: ObservedImage,
  queries: number,
  partner?: Partner,
): Track[] | undefined {
  const chosen = evenPositions(image.keypoints.count, queries);
  const tracks = new Map<number, Track>();
  for (const pair of pairKeypoints(image, chosen, other)) {
    const [a, b] = [image.lens.rayOf(pair.a), other.lens.rayOf(pair.b)];
    if (!a || !b) continue;
    const tolerance = (OPTIONS.pixels * pair.noise) / image.lens.focal + OPTIONS.flowShare * distance(a, b);
    tracks.set(pair.keypoint, {
      keypoint: pair.keypoint,
      pixel: pair.a,
      otherPixel: pair.b,
      a,
      b,
      tolerance,
      least: 0,
      most: Infinity,
      inverseDepth: undefined,
    });
  }
  if (tracks.size < Math.max(MOVING.groups.fewest, OPTIONS.leastFound * chosen.length)) return undefined;
  if (partner) addDepths(image, tracks, partner);
  return [...tracks.values()];
}

/**
 * Whether the tracks also have look-alikes where `motion` leads them. A row of windows that is matched one window off
 * moves as one body too, while nothing like a lorry is seen where the street's motion would take it.
 */
export function areAliased(
  tracks: readonly Track[],
  motion: RigidMotion,
  { keypoints: own }: ObservedImage,
  { keypoints: other, lens }: ObservedImage,
): boolean {
  const { tried, maxDistance, leastShare } = OPTIONS.aliasing;
  const some = evenSample(tracks, tried);
  const aliased = some.filter((track) =>
    other.scales.some((_, at) => {
      if (hamming(own.descriptors, track.keypoint, other.descriptors, at) > maxDistance) return false;
      const b = lens.rayOf(vec2At(other.pixels, at));
      return b !== null && errorOf({ ...track, b }, motion) < 1;
    }),
  );
  return aliased.length >= leastShare * some.length;
}
