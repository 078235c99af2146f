// What fixes and control points share: a solved path, held until all of it is known, is moved into another world.
import { GEOREFERENCE } from '../../adjust/georeference/options.js';
import { scaleMotion } from '../../geometry/motion.js';
import { mapCovariance } from '../../geometry/pose.js';
import { rotate } from '../../geometry/rotation.js';
import { movePoint, movePose, movePoseCovariance, type Similarity } from '../../geometry/similarity.js';
import { scale, vec3At, type Vec3 } from '../../geometry/vector.js';
import { movedPoints } from '../../map/moved-map.js';
import { positionVariance } from '../../map/uncertainty.js';
import type { MapOutline } from '../../results/frame-detail.js';
import type { TrackedFrame, TrackingContext } from '../../tracking/frame.js';
import type { PlacedFrame } from './shared-error.js';

/** How the landmarks at a place move. */
type SimilarityNear = (place: Vec3) => Similarity;

/** The held frames in order, each as `move` leaves it. */
export async function* replayed(
  context: Pick<TrackingContext, 'step'>,
  held: readonly (() => PlacedFrame)[],
  move: (tracked: PlacedFrame, position: number) => PlacedFrame = (tracked) => tracked,
): AsyncGenerator<PlacedFrame> {
  for (const [position, read] of held.entries()) {
    yield move(read(), position);
    await context.step('placing the path', position + 1, held.length);
  }
}

/** `similarity` moves the frame itself, if it has a pose. */
export function movedFrame(
  { frame, estimate }: TrackedFrame,
  similarity: Similarity | undefined,
  near: SimilarityNear,
): TrackedFrame {
  const moved = (point: Vec3): Vec3 => movePoint(near(point), point);
  const matches = {
    points: estimate.matches.points.map((match) => ({ ...match, point: moved(match.point) })),
    lines: estimate.matches.lines.map((match) => ({ ...match, start: moved(match.start), end: moved(match.end) })),
  };
  if (!estimate.found || !similarity) return { frame, estimate: { ...estimate, matches } };
  const { inertial } = estimate;
  const movedVelocity = (velocity: Vec3): Vec3 =>
    scale(rotate(similarity.motion.quaternionWxyz, velocity), similarity.scale);
  return {
    frame: frame.motion ? { ...frame, motion: scaleMotion(frame.motion, similarity.scale) } : frame,
    estimate: {
      ...estimate,
      matches,
      covariance: movePoseCovariance(similarity, estimate.covariance),
      worldFromRig: movePose(similarity, estimate.worldFromRig),
      ...(inertial && { inertial: { ...inertial, velocity: movedVelocity(inertial.velocity) } }),
    },
  };
}

export const movedOutline = (outline: MapOutline, near: SimilarityNear): MapOutline => ({
  ...outline,
  points: movedPoints(outline.points, (at) => near(vec3At(outline.points, at))),
  segments: movedPoints(outline.segments, (at) => near(vec3At(outline.segments, at & ~1))),
});

/**
 * Odometry's own covariance grows from the first frame on, which fixes or control points have replaced. Of a position, what is left is that between
 * two nodes. Fixes see a rotation only by the way that follows it, so of that up to a whole stretch's drift is left.
 */
export function withoutDrift(covariance: readonly number[]): number[] {
  const { drift, nodeSpacing } = GEOREFERENCE;
  const [ofPosition, ofRotation] = [
    (3 * drift.position ** 2 * nodeSpacing) / 100 / positionVariance(covariance),
    (3 * drift.rotation ** 2) / (covariance[21] + covariance[28] + covariance[35]),
  ].map((share) => Math.sqrt(Math.min(1, share)));
  return mapCovariance(covariance, (step) => step.map((x, k) => x * (k < 3 ? ofPosition : ofRotation)));
}
