/** A frame on its way through tracking: what is known of it before its pose, and the estimate that it gets. */

import type { InertialState } from '../geometry/imu.js';
import type { FeatureCounts, FrameMatches } from '../geometry/matches.js';
import type { Motion } from '../geometry/motion.js';
import type { Vec3 } from '../geometry/vector.js';
import type { FoundPose } from '../pose/absolute/estimate-pose.js';
import type { EstimatorOptions } from '../pose/absolute/options.js';
import type { FrameDetail } from '../results/frame-detail.js';
import type { FrameResult, LostCode, LostFrame } from '../results/trajectory.js';
import type { ObservedImage } from './association/observed-image.js';

/** Why a frame goes without a camera: what the watch over the rig saw, against the camera `witness`. */
export interface CameraFault {
  camera: number;
  witness: number;
  kind: 'blank' | 'noisy' | 'repeated' | 'frozen' | 'slipped' | 'turned' | 'displaced';
  /** Where the two disagree with the rig: the angle, and whether either may be at fault. */
  angle?: number;
  isInDoubt?: boolean;
}

/** The part of one camera's image whose features are set aside, since they move in the world. */
export interface MovingRegion {
  camera: number;
  /** 1 for each such cell of a grid, row by row. */
  cells: Uint8Array;
  /** Of a thing that covers the whole view: how its rays change from frame to frame. */
  flow?: Vec3;
}

export interface Frame {
  /** Its position in the recording, which seeds its random choices. */
  index: number;
  name: string;
  time: number;
  /**
   * For each camera of the rig, its image's own stamp less the frame's time; absent where all are 0. The image was
   * taken `offsets[c] + timeShift[c] − timeShift[0]` after the frame's time.
   */
  offsets?: readonly number[];
  /** Once it is tracked, where its images have times of their own: how the rig moved meanwhile. */
  motion?: Motion;
  /** Images to match against the map. */
  images: ObservedImage[];
  /** The same with many more keypoints, where those gave no clear pose. */
  closer?: ObservedImage[];
  /** Matches that came ready made, from a matches file or the map's stored tracks. */
  given?: FrameMatches;
  /** Each camera's image file and its thumbnail, which only pass through to the outputs. */
  files?: readonly (string | undefined)[];
  thumbnails?: readonly (Uint8Array | undefined)[];
  faults?: readonly CameraFault[];
  moving?: readonly MovingRegion[];
}

/** The frames at these positions among the selected ones, in this order. With `isKept`, a later reading of them is cheap. */
export type FrameReader = (positions: readonly number[], isKept?: boolean) => AsyncIterable<Frame> | Iterable<Frame>;

/** What long work on a sequence needs from its caller. */
export interface TrackingContext {
  estimator: EstimatorOptions;
  /** Reports progress, and throws if the work was aborted. */
  step(stage: string, done: number, total: number): Promise<void>;
  warn(message: string): void;
}

interface Evidence {
  matches: FrameMatches;
  /** How many matches there were, where they have been dropped. */
  matchCounts?: FeatureCounts;
}

/** Of the keypoints in patches that look like the map: those that a pose explains, and those that it does not. */
export interface PatchCounts {
  explained: number;
  unexplained: number;
}

export interface FoundEstimate extends FoundPose, Evidence {
  /** From pixels: the share of the landmarks looked for that became inliers, and whether only a sample was looked for. */
  matchedShare?: number;
  isSampled?: boolean;
  /** From pixels: the two measures of agreement.ts. The second is costly, and taken only where the first is low. */
  agreement?: number;
  patches?: PatchCounts;
  /** The map holds the position only loosely, so odometry may do better. */
  isVague?: boolean;
  /** The landmarks were triangulated in this run. */
  isOdometry?: boolean;
  inertial?: InertialState;
}

export interface LostEstimate extends Evidence {
  found: false;
  code: LostCode;
  /** The code, a colon and a sentence. Only people read it. */
  reason: string;
  piece?: LostFrame['piece'];
}

export type FrameEstimate = FoundEstimate | LostEstimate;

export interface TrackedFrame {
  frame: Frame;
  estimate: FrameEstimate;
}

export const NO_MATCHES = { points: [], lines: [] };

export function lost(code: LostCode, sentence: string, matches: FrameMatches = NO_MATCHES): LostEstimate {
  return { found: false, code, reason: `${code}: ${sentence}`, matches };
}

export const NO_IMAGE = lost('no-image', 'no camera has a usable image');

/** The number of inliers of both kinds. */
export const support = ({ inlierCounts }: FoundPose): number => inlierCounts.points + inlierCounts.lines;

const countsOf = ({ matchCounts, matches }: FrameEstimate): FeatureCounts =>
  matchCounts ?? { points: matches.points.length, lines: matches.lines.length };

/** Enough for the frame's result, and small enough to keep. */
export function withoutMatches(estimate: FrameEstimate): FrameEstimate {
  const inliers = { points: new Uint8Array(), lines: new Uint8Array() };
  return { ...estimate, ...(estimate.found && { inliers }), matches: NO_MATCHES, matchCounts: countsOf(estimate) };
}

export const withoutFeatures = (frame: Frame): Frame => ({ ...frame, images: [], closer: undefined, given: undefined });

export function resultOf({ frame: { name, time }, estimate }: TrackedFrame): FrameResult {
  const matches = countsOf(estimate);
  if (!estimate.found) {
    const { reason, piece } = estimate;
    const inliers = { points: 0, lines: 0 };
    return {
      name,
      time,
      status: 'lost',
      worldFromRig: null,
      reason,
      inliers,
      matches,
      covariance: null,
      ...(piece && { piece }),
    };
  }
  const { worldFromRig, inlierCounts: inliers, covariance, reprojectionError } = estimate;
  const status = estimate.isOdometry ? 'odometry' : 'localized';
  return { name, time, status, worldFromRig, inliers, matches, reprojectionError, covariance };
}

export function detailOf({ frame, estimate }: TrackedFrame): FrameDetail {
  const { files: images = [], thumbnails } = frame;
  return { images, thumbnails, matches: estimate.matches, inliers: estimate.found ? estimate.inliers : null };
}
