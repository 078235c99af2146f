// What report.html holds: the contract between this folder and viewer/.
import type { FeatureCounts } from '../../geometry/matches.js';
import type { Vec3 } from '../../geometry/vector.js';
import type { Scaling } from '../../results/figures.js';
import type { ImuSummary } from '../../results/imu-summary.js';
import type { PathSummary } from '../../results/path-summary.js';
import type { ControlResult, Finding, FrameResult, Geodetic } from '../../results/trajectory.js';

/** The bytes of a typed array. */
export type Base64 = string;

/** A packed pixel coordinate runs from 0 to this across its image. */
export const PIXEL_STEPS = 65535;

export interface ShownCamera {
  name: string;
  width: number;
  height: number;
  /** In the rig's frame, as are the directions. */
  centre: Vec3;
  down: Vec3;
  /** Unit rays towards the image's corners, clockwise from the top left. */
  corners: Vec3[];
}

export interface Outcome {
  status: FrameResult['status'];
  /** Of a lost frame: why, and the number of any unjoined piece that holds it. */
  reason?: string;
  piece?: number;
}

/** Where each part starts in a frame's row. The sigmas are `sigmaOf`'s, the second in degrees. */
export const FRAME_ROW = {
  /** Its place in the block's `outcomes`. */
  outcome: 0,
  inliers: 1,
  matches: 3,
  position: 5,
  quaternion: 8,
  reprojectionError: 12,
  positionSigma: 13,
  rotationSigma: 14,
  width: 15,
} as const;

/** Consecutive frames. */
export interface FrameBlock {
  names: string[];
  /** float64 seconds. */
  times: Base64;
  /** float32: a `FRAME_ROW` each. */
  rows: Base64;
  outcomes: Outcome[];
}

/** float32: x, y, z for a point, and twice that for a segment. */
export interface ShownLandmarks {
  points: Base64;
  segments: Base64;
  colours?: Base64;
}

export interface ShownImage {
  jpeg?: Base64;
  /** uint16: u, v, inlier flag. */
  points: Base64;
  /** uint16: u, v, u, v, inlier flag. */
  lines: Base64;
  /** Of all the camera's matches, drawn or not. */
  inliers: FeatureCounts;
  matches: FeatureCounts;
}

export interface ShownPicture {
  index: number;
  images: ShownImage[];
  landmarks: ShownLandmarks;
}

export interface ShownPath {
  name: string;
  positions: Vec3[];
}

/** Lengths are in the trajectory's units, and world positions are relative to `origin`. */
export interface ReportData extends Scaling {
  origin: Vec3;
  /** Where the world is on the Earth. Its axes are then east, north and up. */
  earthOrigin?: Geodetic;
  coordinateSystem?: string;
  control?: ControlResult[];
  /** The unit vector that points down, where an IMU has shown it. */
  gravity?: Vec3;
  /** `sizes` is float32, for each frame: its speed in m/s, and the biases' sizes in °/s and m/s². */
  imu?: ImuSummary & { sizes: Base64 };
  summary: PathSummary;
  cameras: ShownCamera[];
  /** Every frame of the run. */
  frames: FrameBlock[];
  map: ShownLandmarks & { total: FeatureCounts | null };
  pictures: ShownPicture[];
  overlays: ShownPath[];
  settings: object;
  inputs: object;
  findings: Finding[];
  warnings: string[];
  /** The thumbnails are tinted where a mask hides them. */
  hasMasks: boolean;
}
