import type { Pose } from '../../../geometry/pose.js';
import { quaternionFromMatrix, rotate } from '../../../geometry/rotation.js';
import { intersectRays } from '../../../geometry/triangulation.js';
import { distance, norm, vec3At, type Vec3 } from '../../../geometry/vector.js';
import { Random } from '../../../numeric/random.js';
import { evenSample } from '../../../numeric/sampling.js';
import { DIRECTION, pairError } from '../../../pose/relative/epipolar.js';
import { leadMotions } from '../../../pose/relative/lead-motions.js';
import { RELATIVE_POSE_OPTIONS } from '../../../pose/relative/options.js';
import { FIRST_GUESS } from './options.js';

/** Unit rays in two views, and their noise in radians. */
export interface Rays {
  rayA: Vec3;
  rayB: Vec3;
  noise: number;
}

export interface TwoViewFit<Match extends Rays> {
  /** Its translation has length 1. */
  aFromB: Pose;
  inliers: Match[];
}

const CENTRE: Vec3 = [0, 0, 0];

/** The best relative pose of two views, and then any rival, such as a plane's twin solution. The caller judges them. */
export function relativePoses<Match extends Rays>(matches: readonly Match[], iterations?: number): TwoViewFit<Match>[] {
  if (matches.length < 5) return [];
  const pairs = matches.map(({ rayA, rayB, noise }) => {
    const weight = 1 / (RELATIVE_POSE_OPTIONS.search.inlierThreshold * noise);
    return { a: rayA, b: rayB, centreA: CENTRE, centreB: CENTRE, weight };
  });
  const voters = evenSample(pairs, FIRST_GUESS.mounts.mostMatches);
  return leadMotions(voters, new Random(matches.length), iterations).map((motion) => ({
    aFromB: { quaternionWxyz: quaternionFromMatrix(motion), translation: vec3At(motion, DIRECTION / 3) },
    inliers: matches.filter((_, at) => pairError(pairs[at], motion) < 1),
  }));
}

/** The angle between a match's rays, with the rotation removed. */
export const parallaxOf = ({ quaternionWxyz }: Pose, { rayA, rayB }: Rays): number =>
  distance(rayA, rotate(quaternionWxyz, rayB));

/** A match's distances from the two views, in the unit of aFromB. Infinite where its rays do not meet. */
export function rangesOf({ quaternionWxyz, translation }: Pose, { rayA, rayB, noise }: Rays): [number, number] {
  const point = intersectRays(
    { origin: CENTRE, direction: rayA, noise },
    { origin: translation, direction: rotate(quaternionWxyz, rayB), noise },
  );
  return point ? [norm(point), distance(point, translation)] : [Infinity, Infinity];
}
