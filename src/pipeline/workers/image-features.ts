import { extractFeatures, type FeatureRequest } from '../../features/extract.js';
import type { ImageFeatures } from '../../features/types.js';
import type { Camera } from '../../geometry/camera/camera.js';
import { BrokenImageError, type DecodedImage } from '../../ingest/images/image-file.js';
import { decodeForCamera } from '../../ingest/images/image.js';
import { reduceImage } from '../../ingest/images/resolution.js';
import { shrinkImage } from '../../ingest/images/thumbnail.js';
import { decodeMessage } from '../../ingest/recordings/decode-message.js';
import type { ImageMessage } from '../../ingest/recordings/messages.js';
import { InputError } from '../../io/input-error.js';
import { release } from '../../io/release.js';
import { imageFit, type ImageFit } from '../../map/image-fit.js';
import type { ViewObservations } from '../../map/observations.js';
import type { Reduction } from '../sources/reduction.js';

export interface ImageTask extends FeatureRequest {
  path: string;
  /** Of an image that is no file of its own. The task uses them up. */
  pixels?: DecodedImage;
  /** In place of those, a message that is still to be decoded. */
  message?: ImageMessage;
  /** The file that holds those. */
  file?: string;
  /** With a reduction, this is the camera of the reduced image, whose pixels the features are in. */
  camera: Camera;
  reduction?: Reduction;
  /** Names the camera in a message: `camera "left" in rig.json`. None where no calibration gives its size. */
  owner?: string;
  /** Asks for a thumbnail of at most this many pixels. */
  thumbnailPixels?: number;
  /** Asks whether the image fits these observations of a map, in the file's pixels. */
  stored?: ViewObservations;
}

export interface ImageResult extends ImageFeatures {
  /** Left for the caller to encode, so that a worker need not load a codec. */
  small?: DecodedImage;
  fit?: ImageFit;
  /** The same words for every image, so that they are said once. */
  warning?: string;
}

export const cameraOwner = (name: string, rigFile: string | undefined): string | undefined =>
  rigFile && `camera ${JSON.stringify(name)} in ${rigFile}`;

const ORIENTATION_IN_DOUBT =
  'some images have an EXIF orientation that keeps their size, so their pixels are used as stored. If the calibration is of the upright images, turn the files upright first';

export async function imageFeatures(task: ImageTask): Promise<ImageResult> {
  const { path, camera, owner, thumbnailPixels } = task;
  const size = task.reduction ?? { ...camera, factor: 1 };
  const pixels = task.message ? await decodeMessage(path, task.message) : task.pixels;
  const { image, isInDoubt } = pixels ? { image: pixels, isInDoubt: false } : await decodeForCamera(path, size);
  if (image.width !== size.width || image.height !== size.height) {
    const isOnItsSide = image.width === size.height && image.height === size.width;
    throw new InputError({
      file: task.file ?? path,
      problem: `the image is ${image.width} × ${image.height}, but ${owner ?? "its camera's usual image"} is ${size.width} × ${size.height}`,
      cure: !owner
        ? "A camera's images must have one size: move this one away, or turn it as the others are."
        : isOnItsSide
          ? 'Turn the images as they were when calibrated, or calibrate them as they are.'
          : 'Use the images at the size that was calibrated, or a calibration for this size: see --rectified, and rig convert --resize.',
    });
  }
  const small = thumbnailPixels ? shrinkImage(image, thumbnailPixels) : undefined;
  const fit = task.stored && imageFit(image, task.stored);
  const reduced = size.factor === 1 ? image : reduceImage(image, size.factor);
  const features = await extractFeatures(reduced, camera, task);
  if (reduced !== image) release(reduced.data);
  release(image.data);
  return { ...features, small, ...(fit && { fit }), ...(isInDoubt && { warning: ORIENTATION_IN_DOUBT }) };
}

/** For `catch`: a broken image costs only itself, while any other error ends the run. */
export function keepIfBroken(error: unknown): BrokenImageError {
  if (error instanceof BrokenImageError) return error;
  throw error;
}
