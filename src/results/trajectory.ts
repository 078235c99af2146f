import type { FeatureCounts } from '../geometry/matches.js';
import { scalePose, type Pose } from '../geometry/pose.js';
import { scale, type Vec3 } from '../geometry/vector.js';

export const TRAJECTORY_FORMAT_VERSION = 1;

interface FrameBase {
  name: string;
  /** Seconds. */
  time: number;
  inliers: FeatureCounts;
  /** How many matches were tried, inliers among them. */
  matches: FeatureCounts;
}

export interface PosedFrame extends FrameBase {
  /** `localized`: against the map. `odometry`: from landmarks triangulated in this run. */
  status: 'localized' | 'odometry';
  worldFromRig: Pose;
  /** With an IMU: of the reported frame's origin, along the world's axes, per second. */
  velocity?: Vec3;
  /** 6 × 6, row-major: the position, then a small rotation about the world's axes in radians. */
  covariance: number[];
  /** Root mean square over the inliers, in pixels. */
  reprojectionError: number;
}

/** Why a frame has no pose. Its `reason` starts with this code. */
export type LostCode =
  | 'no-image'
  | 'no-features'
  | 'too-few-matches'
  | 'no-consensus'
  | 'unconstrained'
  | 'ambiguous'
  | 'unlike-map'
  | 'no-parallax'
  | 'unjoined'
  | 'withheld';

export interface LostFrame extends FrameBase {
  status: 'lost';
  worldFromRig: null;
  covariance: null;
  /** A fixed code, a colon and a sentence: `too-few-matches: …`. */
  reason: string;
  /** Where odometry went on, and could not be joined to the path: the pose in that submap's own frame. */
  piece?: { index: number; pieceFromRig: Pose };
}

export type FrameResult = PosedFrame | LostFrame;

export interface MapScale {
  metresPerMapUnit: number;
  /** `estimated`: from the rig's baselines. `metric`: 1, which the estimate agrees with. `unobservable`: 1, for want of evidence. */
  source: 'given' | 'estimated' | 'metric' | 'unobservable';
  /** One standard deviation of the estimate, as a share of it; null where nothing was estimated. */
  relativeUncertainty: number | null;
}

export const FINDING_CODES = [
  'rig-mismatch',
  'lens-mismatch',
  'out-of-step',
  'fixed-pattern',
  'map-mismatch',
  'gps-mismatch',
  'control-mismatch',
  'imu-mismatch',
] as const;

/** Something that the images show to be wrong with the inputs. */
export interface Finding {
  code: (typeof FINDING_CODES)[number];
  /** The names of the cameras concerned. */
  cameras: string[];
  /** The evidence, the likely cause and the cure. */
  message: string;
}

export type Units = 'map' | 'metres';

/** Degrees on WGS 84, and metres above whatever the fixes' heights are above. */
export interface Geodetic {
  latitude: number;
  longitude: number;
  altitude: number;
}

/** How a control point fits. Errors are where the run puts it less its coordinates, in their unit. */
export interface ControlResult {
  name: string;
  /** `set-aside`: the images and the other points contradict it. `unseen`: no two of its marks meet. */
  status: 'used' | 'set-aside' | 'unseen';
  marks: number;
  residual: Vec3 | null;
  /** Where its own coordinates have no say. Null if the other points would not place the path. */
  errorLeftOut: Vec3 | null;
}

/** What trajectory.json holds. */
export interface Trajectory {
  formatVersion: typeof TRAJECTORY_FORMAT_VERSION;
  metresPerMapUnit: number;
  mapScale: Omit<MapScale, 'metresPerMapUnit'>;
  /** The unit of positions and covariances. */
  units: Units;
  /** Always written; absent from the files of release 0.1.0. */
  findings?: Finding[];
  /** Where the world is on the Earth: it is then east, north and up from here, in metres. */
  origin?: Geodetic;
  /** That of the control points that placed the world: `LOCAL`, `EPSG:25832` or a PROJ string. */
  coordinateSystem?: string;
  control?: ControlResult[];
  frames: FrameResult[];
}

export const isPosed = (frame: FrameResult): frame is PosedFrame => frame.status !== 'lost';

/** The result with every length multiplied by `factor`. */
export function inUnits(frame: FrameResult, factor: number): FrameResult {
  if (!isPosed(frame) || factor === 1) return frame;
  const ofAxis = (axis: number): number => (axis < 3 ? factor : 1);
  const covariance = frame.covariance.map((value, at) => value * ofAxis(at % 6) * ofAxis(Math.floor(at / 6)));
  const velocity = frame.velocity && scale(frame.velocity, factor);
  return { ...frame, worldFromRig: scalePose(frame.worldFromRig, factor), covariance, ...(velocity && { velocity }) };
}
