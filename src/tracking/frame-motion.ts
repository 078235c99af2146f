/** A frame whose images were not all taken at one instant, or whose rig has changed: see geometry/motion.ts. */
import { adjust } from '../adjust/adjust.js';
import { Problem } from '../adjust/problem.js';
import { RigBlocks } from '../adjust/rig-blocks.js';
import type { FrameMatches } from '../geometry/matches.js';
import { isTimed, motionThrough, nodeOf, poseAfter, rigAt, type Instant, type TimedPose } from '../geometry/motion.js';
import { compose, invert, type Pose } from '../geometry/pose.js';
import type { Rig } from '../geometry/rig.js';
import { median } from '../numeric/statistics.js';
import { refinePose, type PoseEstimate } from '../pose/absolute/estimate-pose.js';
import type { EstimatorOptions } from '../pose/absolute/options.js';
import type { LandmarkOrigins } from '../pose/absolute/shared-errors.js';
import { imageAt } from './association/observed-image.js';
import type { Frame } from './frame.js';

/** A frame's motion passes through so many frames on each side. At 20 Hz a quartic follows a hand's 3 Hz to about 1%. */
export const MOTION_REACH = 2;

/** A frame is solved first for its nominal noise, and then for the one that it shows, with Cauchy's scale for 95% efficiency. */
const SOLVING = { steps: 4, lossScale: 2.5 };
/** The median length of two independent standard normal errors. */
export const MEDIAN_ERROR = 1.177;

/** With more poses the motion should be surer. If it is this many times vaguer, three serve. */
const WILD = 4;

export type SolvedInstant = Instant & TimedPose;

/** The frame with this motion, and its images as `rig` then shows them. Itself, where neither matters. */
export function inMotion(rig: Rig, frame: Frame, motion: Instant['motion']): Frame {
  if (!isTimed(rig, frame) && rig.cameras.every(({ changes }) => !changes)) return frame;
  const instant = { time: frame.time, offsets: frame.offsets, motion };
  const [images, closer] = [frame.images, frame.closer].map((own) => own?.map((image) => imageAt(rig, image, instant)));
  return { ...frame, motion, images: images!, closer };
}

/**
 * A solved frame with the motion that passes through `nodes`, its own among them. Its pose changes so that it keeps its
 * place at the mean time of its images. `solvedWith` is the rig whose time shifts it was solved with.
 */
export function throughNodes(
  rig: Rig,
  frame: SolvedInstant,
  nodes: readonly TimedPose[],
  solvedWith = rig,
): SolvedInstant {
  const own = nodeOf(solvedWith, frame);
  const delay = nodeOf(rig, frame).time - frame.time;
  const nearest = nodes.toSorted((a, b) => Math.abs(a.time - own.time) - Math.abs(b.time - own.time)).slice(0, 3);
  let { worldFromRig, motion } = frame;
  // The motion is in the axes of the pose that it then corrects.
  for (let round = 0; round < 2; round++) {
    const [all, near] = [nodes, nearest].map((some) => motionThrough(some, { time: frame.time, worldFromRig }));
    // One wild pose, or a gap, spoils the longer series.
    const best =
      all && near && all.deviations.some((deviation, k) => deviation > WILD * near.deviations[k]) ? near : all;
    motion = best && { ...best, shares: frame.motion?.shares };
    if (delay !== 0) worldFromRig = compose(own.worldFromRig, invert(poseAfter(motion, delay)));
  }
  return { time: frame.time, offsets: frame.offsets, motion, worldFromRig };
}

/** Consecutive frames, each with its motion from those around it. */
export function withMotions(rig: Rig, frames: readonly SolvedInstant[], solvedWith = rig): SolvedInstant[] {
  const nodes = frames.map((frame) => ({ ...nodeOf(solvedWith, frame), time: nodeOf(rig, frame).time }));
  const span = 2 * MOTION_REACH + 1;
  return frames.map((frame, at) => {
    const first = Math.max(0, Math.min(at - MOTION_REACH, frames.length - span));
    return throughNodes(rig, frame, nodes.slice(first, first + span), solvedWith);
  });
}

/** A frame's pose and motion from its matches, each at its own time. The estimator knows only how a camera turns meanwhile. */
export function solveInMotion(rig: Rig, frame: SolvedInstant, matches: FrameMatches): SolvedInstant {
  const problem = new Problem(new RigBlocks(rig));
  const own = problem.addFrame(frame);
  problem.freeMotion(own);
  problem.addMatches(own, matches);
  adjust(problem, { iterations: SOLVING.steps });
  const noise = median(problem.errors) / MEDIAN_ERROR;
  if (noise > 0 && noise < 1)
    adjust(problem, { iterations: SOLVING.steps, lossScale: SOLVING.lossScale * noise, noise });
  const [motion] = problem.motions(1);
  return { time: frame.time, offsets: frame.offsets, motion, worldFromRig: problem.frames[own].pose.value };
}

/** `refinePose` with each match at its own time. */
export function refineInMotion(
  rig: Rig,
  frame: Instant,
  matches: FrameMatches,
  start: Pose,
  options: EstimatorOptions,
  origins?: LandmarkOrigins,
): PoseEstimate {
  if (!frame.motion || !isTimed(rig, frame)) return refinePose(rigAt(rig, frame), matches, start, options, origins);
  const solved = solveInMotion(rig, { ...frame, worldFromRig: start }, matches);
  const fit = refinePose(rigAt(rig, solved), matches, solved.worldFromRig, options, origins);
  return fit.found ? { ...fit, worldFromRig: solved.worldFromRig } : fit;
}
