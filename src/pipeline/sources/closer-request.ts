import type { FeatureRequest } from '../../features/extract.js';
import type { ImageSize } from '../../geometry/camera/camera.js';

/** The keypoints of a closer look, as multiples of the usual number. */
const CLOSER_KEYPOINTS = {
  /** What is new in a scene takes most of the usual number, and leaves the map's corners none. */
  plain: 4,
  /** The usual number counts as at most this, which bounds the cost. */
  mostUsual: 3000,
  /** No image is enlarged beyond this many pixels, which bounds the memory. */
  mostPixels: 8e6,
  stretches: [
    /** The map saw it from nearer. */
    { stretch: [1.5, 1.5], multiple: 3 },
    /** A wall that the map saw more squarely. */
    { stretch: [1.7, 1], multiple: 2 },
    /** The same from nearer than the map, or the ground from higher up. */
    { stretch: [1, 0.6], multiple: 2 },
  ],
} as const;

/** For the second reading of an image whose usual features gave no clear pose. It keeps the segments of the first. */
export function closerRequest(usual: FeatureRequest, { width, height }: ImageSize): FeatureRequest {
  const { plain, mostUsual, mostPixels, stretches } = CLOSER_KEYPOINTS;
  const count = Math.min(usual.maxKeypoints, mostUsual);
  return {
    ...usual,
    maxSegments: 0,
    maxKeypoints: Math.max(usual.maxKeypoints, plain * count),
    stretches: stretches
      .filter(({ stretch: [across, down] }) => across * down < 1 || across * width * down * height <= mostPixels)
      .map(({ stretch, multiple }) => ({ stretch, maxKeypoints: multiple * count })),
  };
}
