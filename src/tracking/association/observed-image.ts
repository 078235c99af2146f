import { WindowSearch } from '../../features/matching/window-search.js';
import type { ImageFeatures } from '../../features/types.js';
import { lensOf, type Camera, type Lens } from '../../geometry/camera/camera.js';
import { planesOf, type InterpretationPlane } from '../../geometry/interpretation-plane.js';
import { cameraIn, type Instant } from '../../geometry/motion.js';
import type { Rig } from '../../geometry/rig.js';

/** One camera's features in one frame, made ready for repeated searches. */
export interface ObservedImage extends ImageFeatures {
  /** Index into the rig's cameras. */
  camera: number;
  lens: Lens;
  windows: WindowSearch;
  /** The segments in the camera's frame. */
  planes: (InterpretationPlane | null)[];
  /** Of a closer look, which has many more keypoints: the image as it was first read. */
  usual?: ObservedImage;
  /** Of its frame, where the rig's time or motion matters. */
  instant?: Instant;
}

export const usualOf = (image: ObservedImage): ObservedImage => image.usual ?? image;

export function observeImage(features: ImageFeatures, cameras: readonly Camera[], camera: number): ObservedImage {
  const lens = lensOf(cameras[camera]);
  const windows = new WindowSearch(features.keypoints, lens);
  const planes = planesOf(features.segments.ends, lens);
  return { keypoints: features.keypoints, segments: features.segments, camera, lens, windows, planes };
}

/** The image through the lens that its camera had at that instant. */
export function imageAt(rig: Rig, image: ObservedImage, instant: Instant): ObservedImage {
  const lens = lensOf(cameraIn(rig, instant, image.camera));
  const planes = lens === image.lens ? image.planes : planesOf(image.segments.ends, lens);
  return { ...image, lens, planes, instant, usual: image.usual && imageAt(rig, image.usual, instant) };
}
