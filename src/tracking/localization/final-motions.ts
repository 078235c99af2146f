/**
 * Tracking knows a frame's motion only from the frames before it. Where images have times of their own, each frame is
 * solved once more when the next ones are known, with the motion that passes through both sides.
 */
import { delayOf, isTimed, poseAfter, rigAt, type Instant } from '../../geometry/motion.js';
import type { Rig } from '../../geometry/rig.js';
import { refinePose } from '../../pose/absolute/estimate-pose.js';
import { seededFor, type EstimatorOptions } from '../../pose/absolute/options.js';
import { inMotion, MOTION_REACH, solveInMotion, withMotions, type SolvedInstant } from '../frame-motion.js';
import type { FoundEstimate, TrackedFrame } from '../frame.js';
import { depthOf, isNear } from './estimates.js';
import type { MapLocator } from './map-locator.js';
import { LOCALIZATION } from './options.js';

/** The last frames that were released, as tracking solved them. Null for one that was lost. */
export type PastFrames = readonly (SolvedInstant | null)[];

function solvedOf({ frame: { time, offsets, motion }, estimate }: TrackedFrame): SolvedInstant | null {
  return estimate.found ? { time, offsets, motion, worldFromRig: estimate.worldFromRig } : null;
}

/** Frames go in and come out in order. One that is not timed passes at once. */
export class FinalMotions {
  past: PastFrames = [];
  private readonly waiting: TrackedFrame[] = [];

  /** `rigOf` gives the rig in map units, as far as its changes are known. */
  constructor(
    private readonly rigOf: () => Rig,
    private readonly locator: MapLocator | undefined,
    private readonly options: EstimatorOptions,
  ) {}

  /** The next frame to be final, if there is one. With `isLast`, no more will come. */
  next(isLast: boolean): TrackedFrame | undefined {
    const [tracked] = this.waiting;
    if (!tracked) return undefined;
    const [rig, { estimate }] = [this.rigOf(), tracked];
    const isMoving = estimate.found && isTimed(rig, tracked.frame);
    if (isMoving && !isLast && this.waiting.length <= MOTION_REACH) return undefined;
    const [before, after] = [this.past, this.waiting.slice(0, MOTION_REACH + 1).map(solvedOf)];
    this.past = [...before, solvedOf(this.waiting.shift()!)].slice(-MOTION_REACH);
    if (!isMoving) return tracked;
    const earlier = before.slice(before.lastIndexOf(null) + 1);
    const run = [...earlier, ...(after.includes(null) ? after.slice(0, after.indexOf(null)) : after)];
    const moved = withMotions(rig, run as SolvedInstant[])[earlier.length];
    return moved.motion ? this.solve(rig, { ...tracked, estimate }, moved) : tracked;
  }

  push(frames: readonly TrackedFrame[]): void {
    this.waiting.push(...frames);
  }

  private solve(rig: Rig, tracked: TrackedFrame & { estimate: FoundEstimate }, moved: SolvedInstant): TrackedFrame {
    const options = seededFor(this.options, tracked.frame.index);
    const locator = this.locator?.withRig(rig);
    let [{ estimate }, solved] = [tracked, solveInMotion(rig, moved, tracked.estimate.matches)];
    const { images, given, closer } = inMotion(rig, tracked.frame, solved.motion);
    // A closer look's matches and a vague pose have covariances that one more fit would understate.
    const isPlain = !closer && !estimate.isVague;
    if (isPlain && locator && images.length > 0 && !isAlike(rig, tracked.frame, solved, depthOf(estimate))) {
      const again = locator.refineInLocalMap(images, solved.worldFromRig, options, given);
      if (again.found) [estimate, solved] = [again, solveInMotion(rig, solved, again.matches)];
    }
    const { worldFromRig, motion } = solved;
    const fit = refinePose(rigAt(rig, solved), estimate.matches, worldFromRig, options, locator?.origins);
    if (!fit.found) return tracked;
    const { covariance } = isPlain ? fit : estimate;
    return { frame: { ...tracked.frame, motion }, estimate: { ...estimate, ...fit, worldFromRig, covariance } };
  }
}

/** Whether two motions show a scene at this depth alike, in each image's first row and in its last. */
function isAlike(rig: Rig, before: Instant, after: Instant, depth: number): boolean {
  const tolerance = LOCALIZATION.rematchShare * LOCALIZATION.fromEstimate.reach;
  return rig.cameras.every(({ readout = 0 }, camera) =>
    [-0.5, 0.5].every((row) => {
      const seconds = delayOf(rig, after, camera) + row * readout;
      return isNear(poseAfter(before.motion, seconds), poseAfter(after.motion, seconds), depth, tolerance);
    }),
  );
}
