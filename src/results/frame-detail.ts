import type { FrameMatches, InlierMasks } from '../geometry/matches.js';
import type { RigCamera } from '../geometry/rig.js';

/** What lies behind a frame's result. Landmarks are in the map's units, whatever the trajectory's are. */
export interface FrameDetail {
  /** Each camera's image file, where it has one. */
  images: readonly (string | undefined)[];
  /** Each camera's image as a small JPEG; present only for the frames that the report shows. */
  thumbnails?: readonly (Uint8Array | undefined)[];
  /** Each camera's lens, and its place in metres from the frame's pose, as they were for its image. Default: the rig's. */
  cameras?: readonly Pick<RigCamera, 'params' | 'rigFromCamera'>[];
  matches: FrameMatches;
  /** Null for a lost frame. */
  inliers: InlierMasks | null;
}

/** A map as it is drawn, in its own units. */
export interface MapOutline {
  /** x, y, z each. */
  points: Float64Array;
  /** Red, green, blue for each point, where known. */
  colours?: Uint8Array;
  /** Two x, y, z ends each. */
  segments: Float64Array;
}

/** Each channel of a point whose colour is not known. */
export const GREY = 128;
