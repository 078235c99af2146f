// The calibration of images that were resized after it was made.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { resizeCamera } from '../../geometry/camera/resize-camera.js';
import { refuse } from '../../io/input-error.js';
import { showSize, type Calibration, type PartialCamera } from './calibration.js';
import { rawOrRectified } from './rectified.js';

export interface Resizing {
  /** The new size of every camera's images, or a factor for both their sides. */
  resize: ImageSize | number;
  /** The size that was calibrated, where the files lack it. */
  size?: ImageSize;
  rectified?: boolean;
  warn(message: string): void;
  note?(message: string): void;
}

/** Whether one factor gives both sides, each rounded up or down. */
function keepsShape(from: ImageSize, to: ImageSize): boolean {
  return Math.abs(to.width / from.width - to.height / from.height) < 1 / from.width + 1 / from.height;
}

function resized(camera: PartialCamera, { resize, size: given, warn }: Resizing): PartialCamera {
  const { name, file, lens, size = given } = camera;
  if (!lens) return camera;
  if (!size) refuse(file, `it holds no image size for ${name}`, 'Give the size before resizing with --size WxH.');
  const target =
    typeof resize === 'number'
      ? { width: Math.round(resize * size.width), height: Math.round(resize * size.height) }
      : resize;
  if (!(target.width >= 1 && target.height >= 1))
    refuse('--resize', `it leaves nothing of ${showSize(size)}`, 'Give a larger factor, or the new size as WxH.');
  if (!keepsShape(size, target))
    warn(
      `${file}: ${showSize(target)} has another shape than ${showSize(size)}, so ${name}'s images are taken as stretched. That is wrong if they were cropped or padded.`,
    );
  const { model, params } = resizeCamera({ ...lens, ...size }, target);
  const changes = camera.changes?.map((change) => ({
    ...change,
    params: resizeCamera({ ...lens, ...size, params: change.params }, target).params,
  }));
  return { ...camera, lens: { model, params }, size: target, ...(changes && { changes }) };
}

export function resizedCalibration(given: Calibration, resizing: Resizing): Calibration {
  const { size, rectified, warn, note } = resizing;
  const calibration = rawOrRectified(given, { rectified, sizeOf: () => size, warn, note });
  return { ...calibration, cameras: calibration.cameras.map((camera) => resized(camera, resizing)) };
}
