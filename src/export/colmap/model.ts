import type { Camera } from '../../geometry/camera/camera.js';
import type { Pose } from '../../geometry/pose.js';
import type { Vec2, Vec3 } from '../../geometry/vector.js';

/** COLMAP's bundle adjuster aborts on a point that is seen less often. */
export const LEAST_TRACK_LENGTH = 2;

export interface ColmapImage {
  name: string;
  cameraId: number;
  cameraFromWorld: Pose;
  keypoints: { pixel: Vec2; pointId: number }[];
}

export interface ColmapPoint {
  id: number;
  position: Vec3;
  /** Red, green and blue, up to 255. */
  colour: Vec3;
  /** Of its track's reprojection errors, in pixels. */
  errorSum: number;
  track: { imageId: number; keypoint: number }[];
}

/** An array, or records that are made as they are read. */
export interface Records<Item> extends Iterable<Item> {
  readonly length: number;
}

/** The id of a camera or an image is its position, from 1. */
export interface ColmapModel {
  cameras: Camera[];
  images: Records<ColmapImage>;
  points: Records<ColmapPoint>;
}
