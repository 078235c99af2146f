import type { ImageSize } from '../geometry/camera/camera.js';

/** One byte a pixel, row by row, with no padding. */
export interface GreyImage extends ImageSize {
  data: Uint8Array;
}

/** Descriptors are 256 bits, compared by Hamming distance. */
export const DESCRIPTOR_WORDS = 8;

export interface Keypoints {
  count: number;
  /** u, v in the image as taken; the centre of the top-left pixel is (0.5, 0.5). */
  pixels: Float32Array;
  /** Image pixels for one pixel of the pyramid level where each was found. */
  scales: Float32Array;
  descriptors: Int32Array;
  /** Where the image was also searched stretched: how many, from the first on, are of the image as taken. */
  unstretchedCount?: number;
}

/** Images of straight world edges. Each runs with its brighter side on the left, as seen in the image. */
export interface Segments {
  count: number;
  /** u, v of the start, then of the end, in the image as taken. */
  ends: Float32Array;
  descriptors: Int32Array;
}

export interface ImageFeatures {
  keypoints: Keypoints;
  segments: Segments;
}

export const NO_KEYPOINTS: Keypoints = {
  count: 0,
  pixels: new Float32Array(0),
  scales: new Float32Array(0),
  descriptors: new Int32Array(0),
};
export const NO_SEGMENTS: Segments = { count: 0, ends: new Float32Array(0), descriptors: new Int32Array(0) };
