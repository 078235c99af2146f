/** Each camera's own motion in each step, once its lens is roughly known. */
import { lensOf, type Camera } from '../../../geometry/camera/camera.js';
import type { Pose } from '../../../geometry/pose.js';
import { median, quantile } from '../../../numeric/statistics.js';
import type { ImageMatch } from './image-matches.js';
import { FIRST_GUESS } from './options.js';
import { parallaxOf, rangesOf, relativePoses, type Rays, type TwoViewFit } from './relative-pose.js';
import type { Step } from './sample-steps.js';

const { rayNoise, inlierShare, farthest } = FIRST_GUESS.mounts;

export type RayMatch = ImageMatch & Rays;

export interface CameraStep extends TwoViewFit<RayMatch> {
  /** The angle that a quarter of the inliers exceed. */
  parallax: number;
}

export function withRays<Match extends ImageMatch>(matches: readonly Match[], a: Camera, b: Camera): (Match & Rays)[] {
  const [lensA, lensB] = [lensOf(a), lensOf(b)];
  return matches.flatMap((match) => {
    const [rayA, rayB] = [lensA.rayOf(match.a), lensB.rayOf(match.b)];
    const noise = Math.hypot(rayNoise, (FIRST_GUESS.lens.keypointNoise * match.scale) / lensA.focal);
    return rayA && rayB ? { ...match, rayA, rayB, noise } : [];
  });
}

/** The length of aFromB's translation in units of the scene's depth, which is the one unit that all views share. */
export function lengthInDepths(aFromB: Pose, inliers: readonly Rays[]): number {
  return 1 / median(inliers.map((match) => Math.min(rangesOf(aFromB, match)[0], farthest)));
}

/** Undefined for a step in which no motion explains the camera's matches. */
export function cameraSteps(
  cameras: readonly Camera[],
  at: number,
  steps: readonly Step[],
): (CameraStep | undefined)[] {
  return steps.map(({ matches }) => {
    const rays = withRays(matches[at], cameras[at], cameras[at]);
    const [fit] = relativePoses(rays);
    if (!fit || fit.inliers.length < Math.max(FIRST_GUESS.matching.fewest, inlierShare * rays.length)) return undefined;
    const parallaxes = fit.inliers.map((match) => parallaxOf(fit.aFromB, match));
    return { ...fit, parallax: quantile(parallaxes, 0.75) };
  });
}
