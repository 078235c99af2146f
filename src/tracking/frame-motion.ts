/** A frame whose images were not all taken at one instant, or whose rig has changed: see geometry/motion.ts. */
import { adjust } from '../adjust/adjust.js';
import { Problem } from '../adjust/problem.js';
import { RigBlocks } from '../adjust/rig-blocks.js';
import type { FrameMatches } from '../geometry/matches.js';
import { isTimed, motionThrough, nodeOf, poseAfter, rigAt, type Instant, type TimedPose } from '../geometry/motion.js';
import { compose, invert, type Pose } from '../geometry/pose.js';
import type { Rig } from '../geometry/rig.js';
import { refinePose, type PoseEstimate } from '../pose/absolute/estimate-pose.js';
import type { EstimatorOptions } from '../pose/absolute/options.js';
import type { LandmarkOrigins } from '../pose/absolute/shared-errors.js';
import { selectMatches } from './association/association.js';
import { imageAt } from './association/observed-image.js';
import type { Frame } from './frame.js';

/** A frame's motion passes through so many frames on each side. At 20 Hz a quartic follows a hand's 3 Hz to about 1%. */
export const MOTION_REACH = 2;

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
  let { worldFromRig, motion } = frame;
  // The motion is in the axes of the pose that it then corrects.
  for (let round = 0; round < 2; round++) {
    motion = motionThrough(nodes, { time: frame.time, worldFromRig });
    if (delay !== 0) worldFromRig = compose(own.worldFromRig, invert(poseAfter(motion, delay)));
  }
  return { time: frame.time, offsets: frame.offsets, motion, worldFromRig };
}

/** Consecutive frames, each with its motion from those around it. */
export function withMotions(rig: Rig, frames: readonly SolvedInstant[], solvedWith = rig): SolvedInstant[] {
  const nodes = frames.map((frame) => ({ ...nodeOf(solvedWith, frame), time: nodeOf(rig, frame).time }));
  return frames.map((frame, at) =>
    throughNodes(rig, frame, nodes.slice(Math.max(0, at - MOTION_REACH), at + MOTION_REACH + 1), solvedWith),
  );
}

/** `refinePose` with each match at its own time. The estimator knows of a rolling shutter only how the camera turns. */
export function refineInMotion(
  rig: Rig,
  frame: Instant,
  matches: FrameMatches,
  start: Pose,
  options: EstimatorOptions,
  origins?: LandmarkOrigins,
): PoseEstimate {
  const fit = refinePose(rigAt(rig, frame), matches, start, options, origins);
  if (!fit.found || !frame.motion || !rig.cameras.some(({ readout }) => readout)) return fit;
  const problem = new Problem(new RigBlocks(rig));
  const own = problem.addFrame({ ...frame, worldFromRig: fit.worldFromRig });
  problem.addMatches(own, selectMatches(matches, fit.inliers, 1));
  adjust(problem, { iterations: 4 });
  return { ...fit, worldFromRig: problem.frames[own].pose.value };
}
