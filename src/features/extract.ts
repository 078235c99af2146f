/**
 * Features: from one grey image to its keypoints (keypoints/) and line segments (segments/). Both have 256-bit
 * descriptors, which matching/ compares. Positions are pixels of the image as taken, distortion included.
 *
 *     const request = { detector: 'rigpath', maxKeypoints: 2000, maxSegments: 500 };
 *     const { keypoints, segments } = await extractFeatures(image, camera, request);
 */
import { lensOf, type Camera } from '../geometry/camera/camera.js';
import { detectKeypoints } from './keypoints/keypoints.js';
import {
  joinKeypoints,
  stretchedKeypoints,
  type KeypointDetector,
  type Stretch,
} from './keypoints/stretched-keypoints.js';
import type { Mask } from './mask.js';
import { describeSegments, detectSegments } from './segments/segments.js';
import { snapSegments } from './segments/snap.js';
import { NO_KEYPOINTS, NO_SEGMENTS, type GreyImage, type ImageFeatures, type Keypoints } from './types.js';

export type DetectorName = 'rigpath' | 'opencv';

export interface FeatureRequest {
  detector: DetectorName;
  /** 0 for none. */
  maxKeypoints: number;
  maxSegments: number;
  /** Adds the keypoints of the image stretched in each of these ways. */
  stretches?: readonly { stretch: Stretch; maxKeypoints: number }[];
  /** Segments are described by bands this many times their usual width, as a lens of another focal length would see them. */
  bandScale?: number;
  /** The ends of a map's stored segments. If given, the result holds these in order, each snapped to a detection. */
  knownSegments?: Float32Array;
  /** Features are chosen among those that it leaves, so a masked area takes none of their number. */
  mask?: Mask;
}

let openCvDetector: Promise<KeypointDetector> | undefined;

async function keypointDetector(name: DetectorName): Promise<KeypointDetector> {
  if (name === 'rigpath') return detectKeypoints;
  return (openCvDetector ??= import('./keypoints/opencv-keypoints.js').then((module) => module.loadOpenCvDetector()));
}

async function keypointsOf(image: GreyImage, request: FeatureRequest): Promise<Keypoints> {
  const { detector, maxKeypoints, stretches, mask } = request;
  const detect = await keypointDetector(detector);
  const plain = detect(image, maxKeypoints, mask);
  const more = stretches?.map((each) => stretchedKeypoints(detect, image, each.stretch, each.maxKeypoints, mask));
  return more ? { ...joinKeypoints([plain, ...more]), unstretchedCount: plain.count } : plain;
}

export async function extractFeatures(
  image: GreyImage,
  camera: Camera,
  request: FeatureRequest,
): Promise<ImageFeatures> {
  const { maxKeypoints, maxSegments, knownSegments, mask } = request;
  const keypoints = maxKeypoints > 0 ? await keypointsOf(image, request) : NO_KEYPOINTS;
  const segments = maxSegments > 0 ? detectSegments(image, camera, maxSegments, mask, request.bandScale) : NO_SEGMENTS;
  if (!knownSegments) return { keypoints, segments };
  return {
    keypoints,
    segments: describeSegments(image, camera, snapSegments(knownSegments, segments.ends, lensOf(camera))),
  };
}
