/** A camera that is covered, or in the dark, gives no features, or only those of its sensor's noise. */

import { evenPositions } from '../../../numeric/sampling.js';
import type { ObservedImage } from '../../association/observed-image.js';
import type { CameraFault } from '../../frame.js';
import { imageOf, pairKeypoints } from './keypoint-pairs.js';
import { WATCH } from './options.js';
import type { Neighbours } from './repeats.js';

const { blankShare, matching: MATCHING } = WATCH;

const featureCount = ({ keypoints, segments }: ObservedImage): number => keypoints.count + segments.count;

/** Whether the keypoints are found again, by appearance alone, in the camera's last or next image, or in another camera's. */
function persists(image: ObservedImage, frameAt: Neighbours): boolean {
  const inTime = [-1, 1].flatMap((offset) => imageOf(frameAt(offset), image.camera) ?? []);
  const others = [...inTime, ...frameAt(0)!.images.filter((other) => other !== image)];
  return (['quick', 'dense'] as const).some((effort) => {
    const chosen = evenPositions(image.keypoints.count, MATCHING.queries[effort]);
    return others.some((other) => pairKeypoints(image, chosen, other).length >= MATCHING.fewest[effort]);
  });
}

/**
 * Compression hides noise from the detector's estimate of it, and leaves blobs. They match wherever a search is guided,
 * and so confirm any pose and any scale. Such an image has no edges, and nothing in it lasts.
 */
export function blankImages(frameAt: Neighbours): CameraFault[] {
  const { images } = frameAt(0)!;
  return images.flatMap((image): CameraFault[] => {
    const { camera, segments } = image;
    const others = images.filter((other) => other !== image);
    const richer = others.find((other) => featureCount(image) < blankShare * featureCount(other));
    if (richer) return [{ camera, witness: richer.camera, kind: 'blank' }];
    const withEdges = others.filter((other) => segments.count <= blankShare * other.segments.count);
    if (withEdges.length === 0 || ![-1, 1].some((offset) => imageOf(frameAt(offset), camera))) return [];
    const witness = persists(image, frameAt) ? undefined : withEdges.find((other) => persists(other, frameAt));
    return witness ? [{ camera, witness: witness.camera, kind: 'noisy' }] : [];
  });
}
