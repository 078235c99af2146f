import type { Pose } from '../geometry/pose.js';
import type { Vec2 } from '../geometry/vector.js';
import { evenPositions } from '../numeric/sampling.js';

export interface ColmapIntrinsics {
  kind: 'colmap';
  /** The file that holds the camera, for messages. */
  file: string;
  /** COLMAP's name for it, which may be a model that we cannot project with; in a saved map, the rig's. */
  model: string;
  params: readonly number[];
  width: number;
  height: number;
}

/** How an NVM file's writer meant `r`: VisualSFM's removes distortion, COLMAP's is −k, and Theia's is k. */
export type NvmDistortion = 'removes' | 'negated' | 'applies';

export interface NvmIntrinsics {
  kind: 'nvm';
  fx: number;
  fy: number;
  r: number;
  distortion: NvmDistortion;
  /** What the view's point observations are measured from. */
  origin: 'principal-point' | 'corner';
  /** From `FixedK`, or fitted to the observations; null stands for the image's centre. */
  principalPoint: Vec2 | null;
  isPrincipalPointFitted: boolean;
}

/** Tells an image's file from another of the same name. */
export interface Fingerprint {
  bytes: number;
  crc32: number;
}

/** One of the images that the map was built from. */
export interface MapView {
  name: string;
  /** COLMAP's IMAGE_ID, or the row's index in an NVM file. */
  id: number;
  cameraFromWorld: Pose;
  /** As stored; `viewCamera` makes a camera of them. */
  intrinsics: ColmapIntrinsics | NvmIntrinsics;
  /** Only in a prepared map, and only if the image was at hand. */
  fingerprint?: Fingerprint;
  /** The EXIF orientation by which its file's pixels were turned to those that the view describes, if they were. */
  turn?: number;
}

/** View v's observations are those from `viewStart[v]` up to `viewStart[v + 1]`. */
export interface Observations {
  viewStart: Uint32Array;
  /** The index of the point or line. */
  landmark: Uint32Array;
  /** As stored: x, y for a point, both ends for a line. `viewObservations` makes pixels of them. */
  coordinates: Float64Array;
}

export interface MapLines {
  count: number;
  /** Two x, y, z ends each. */
  segments: Float64Array;
  /** Line i has the collinear segments from `segmentStart[i]` up to `segmentStart[i + 1]`. */
  segmentStart: Uint32Array;
}

/** What the map files hold, in their own frame and units. */
export interface SparseMap {
  views: MapView[];
  /** x, y, z each. */
  points: Float64Array;
  /** Red, green, blue for each point. */
  colours: Uint8Array;
  lines: MapLines;
  pointObservations: Observations;
  lineObservations: Observations;
  /** How the files were understood, as sentences for the user. */
  notes: string[];
}

/** Among the notes of a map whose stored poses have the rig's baselines by construction, and so say nothing of its scale. */
export const UNOBSERVED_SCALE = 'Its scale could not be observed.';

export type PointMap = Omit<SparseMap, 'lines' | 'lineObservations'>;

/** False for a map of poses alone. A cloud of points that no image is said to show is only for looking at. */
export const hasPoints = ({ pointObservations }: PointMap): boolean => pointObservations.landmark.length > 0;

export function noObservations(viewCount: number): Observations {
  return { viewStart: new Uint32Array(viewCount + 1), landmark: new Uint32Array(), coordinates: new Float64Array() };
}

export const noLines = (): MapLines => ({ count: 0, segments: new Float64Array(), segmentStart: new Uint32Array(1) });

/** The indices of a view's observations: at most `limit`, evenly spread. */
export function observationIndices({ viewStart }: Observations, view: number, limit = Infinity): number[] {
  const count = viewStart[view + 1] - viewStart[view];
  return evenPositions(count, limit).map((position) => viewStart[view] + position);
}
