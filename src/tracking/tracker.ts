/**
 * Tracking: a frame's pose, given the frames before it. One tracker serves a map and odometry, forwards and backwards.
 *
 *     const tracker = new Tracker();
 *     for (const frame of frames) {
 *       const estimate = tracker.track(locator, frame, options);
 *       if (estimate.found) tracker.advance({ time: frame.time, worldFromRig: estimate.worldFromRig }, estimate.matchedShare);
 *     }
 *
 * The scheme is that of Klein and Murray (PTAM, ISMAR 2007) and Mur-Artal, Montiel and Tardós (ORB-SLAM, 2015): search
 * near a constant-velocity prediction, and relocalize by appearance where that fails.
 */

import {
  isTimed,
  motionThrough,
  nodeOf,
  poseAfter,
  scaleMotion,
  type Motion,
  type TimedPose,
} from '../geometry/motion.js';
import { compose, fractionOfMotion, invert, type Pose } from '../geometry/pose.js';
import type { Rig } from '../geometry/rig.js';
import { distance } from '../geometry/vector.js';
import type { EstimatorOptions } from '../pose/absolute/options.js';
import { inMotion, solveInMotion, throughNodes } from './frame-motion.js';
import type { Frame, FrameEstimate, TrackedFrame } from './frame.js';
import { bestEstimate, depthOf, isAsPredicted, isSamePlace } from './localization/estimates.js';
import type { MapLocator, SteadyMotion } from './localization/map-locator.js';
import { LOCALIZATION } from './localization/options.js';

/**
 * - `initializing`: no pose yet, so there is nothing to predict from. Frames are relocalized.
 * - `tracking`: the last frame has a pose. The prediction is followed, and trusted while support holds up.
 * - `lost`: the last frame has none. The prediction is stale, so it must compete with relocalization.
 */
export type TrackingState = 'initializing' | 'tracking' | 'lost';

/** Two passes start alike, so their units differ by less than this factor. */
const MOST_RESCALING = 10;

/** All that a tracker knows, as plain data that a checkpoint can hold. */
export interface TrackerMemory {
  state: TrackingState;
  /** The last two poses, in the direction of travel. */
  history: readonly TimedPose[];
  /** That of the last pose; infinite where it did not come from pixels. */
  matchedShare: number;
}

/** Constant velocity in the rig's own frame, from the last two poses. Time may run either way. */
export function predictPose(history: readonly TimedPose[], time: number): Pose {
  const [last, before] = [history.at(-1)!, history.at(-2)];
  if (!before) return last.worldFromRig;
  const steps = (time - last.time) / (last.time - before.time);
  const motion = compose(invert(before.worldFromRig), last.worldFromRig);
  return compose(last.worldFromRig, fractionOfMotion(motion, Number.isFinite(steps) ? steps : 1));
}

/** None from a single pose. */
export const steadyMotion = (history: readonly TimedPose[], time: number): SteadyMotion[] =>
  history.length > 1 ? [{ last: history.at(-1)!.worldFromRig, prediction: predictPose(history, time) }] : [];

/** Another pass may have had another scale, which the last step shows. At rest it shows none, and there is no need. */
function inUnitsOf(history: readonly TimedPose[], time: number, motion: Motion): Motion {
  if (history.length < 2) return motion;
  const [now, then] = [
    history.map(({ worldFromRig }) => worldFromRig),
    history.map((node) => poseAfter(motion, node.time - time)),
  ].map(([a, b]) => distance(a.translation, b.translation));
  return scaleMotion(motion, Math.min(now / then || 1, MOST_RESCALING));
}

export class Tracker {
  memory: TrackerMemory = { state: 'initializing', history: [], matchedShare: Infinity };

  /** Call `advance` with the pose, if it is taken. */
  track(locator: MapLocator, frame: Frame, options: EstimatorOptions): FrameEstimate {
    const estimate = this.locate(locator, frame, options);
    if (!estimate.found) this.miss();
    return estimate;
  }

  /**
   * As `track`, for images with times of their own: first with the motion of the last frames, and then with the one that
   * the pose bears out. A motion that the frame brings from an earlier pass is better than either. Gives the frame with its motion. Call `advance` with its `nodeOf`.
   */
  trackInMotion(locator: MapLocator, given: Frame, options: EstimatorOptions): TrackedFrame {
    const [{ rig }, { history }] = [locator, this.memory];
    const isMoving = isTimed(rig, given) && (given.motion !== undefined || history.length > 0);
    const expected = given.motion
      ? inUnitsOf(history, given.time, given.motion)
      : isMoving
        ? motionThrough(history, { time: given.time, worldFromRig: predictPose(history, given.time) })
        : undefined;
    const first = inMotion(rig, given, expected);
    const estimate = this.track(locator, first, options);
    if (!isMoving || !estimate.found) return { frame: first, estimate };
    const { frame, worldFromRig } = given.motion
      ? { frame: first, ...estimate }
      : this.arrival(rig, first, estimate.worldFromRig);
    const rough = solveInMotion(rig, { ...frame, worldFromRig }, estimate.matches);
    const again = locator.follow(inMotion(rig, frame, rough.motion).images, rough.worldFromRig, options);
    if (!again.found || !isSamePlace(again, rough.worldFromRig)) return { frame: first, estimate };
    const solved = solveInMotion(rig, rough, again.matches);
    return { frame: inMotion(rig, frame, solved.motion), estimate: { ...again, worldFromRig: solved.worldFromRig } };
  }

  /** A frame that was solved at this pose, with the motion that leads there from the last ones. */
  arrival(rig: Rig, frame: Frame, worldFromRig: Pose): { frame: Frame; worldFromRig: Pose } {
    if (!isTimed(rig, frame)) return { frame, worldFromRig };
    const solved = { ...frame, worldFromRig };
    const moved = throughNodes(rig, solved, [...this.memory.history, nodeOf(rig, solved)]);
    return { frame: inMotion(rig, frame, moved.motion), worldFromRig: moved.worldFromRig };
  }

  /** A frame has gone by with no pose. */
  miss(): void {
    if (this.memory.state === 'tracking') this.memory = { ...this.memory, state: 'lost' };
  }

  advance(pose: TimedPose, matchedShare = Infinity): void {
    this.memory = { state: 'tracking', history: [...this.memory.history.slice(-1), pose], matchedShare };
  }

  /** Replaces the last poses, after an adjustment has moved them. */
  revise(history: readonly TimedPose[]): void {
    this.memory = { ...this.memory, history };
  }

  private locate(locator: MapLocator, { images, time }: Frame, options: EstimatorOptions): FrameEstimate {
    const { state, history, matchedShare } = this.memory;
    if (state === 'initializing') return bestEstimate(locator.relocalize(images, options));
    const prediction = predictPose(history, time);
    const followed = locator.follow(images, prediction, options);
    const isSteady = followed.found && (followed.matchedShare ?? 1) >= LOCALIZATION.steadySupport * matchedShare;
    // A pose far from its prediction was found by a wide search, which a repeated pattern can mislead.
    const isTrusted =
      isSteady && (isAsPredicted(followed.worldFromRig, prediction, depthOf(followed)) || locator.vouchesFor(followed));
    if (state === 'tracking' && isTrusted) return followed;
    // Rivals are compared by their inliers, so each needs all of its own.
    const estimates = [locator.complete(images, followed, options), ...locator.relocalize(images, options)];
    return locator.choose(images, estimates, steadyMotion(history, time), options);
  }
}
