import type { ImageSize } from '../../geometry/camera/camera.js';
import { exifTags } from './exif-tags.js';

/** Of a 36 × 24 mm frame, whose field of view a 35 mm equivalent matches along the diagonal. */
const FULL_FRAME_DIAGONAL = Math.hypot(36, 24);
/** By FocalPlaneResolutionUnit, whose default is 2. */
const MILLIMETRES: Readonly<Record<number, number>> = { 2: 25.4, 3: 10, 4: 1, 5: 0.001 };

/** The focal length that a photograph states, in the pixels of `size`; undefined where it states none. */
export async function exifFocal(path: string, size: ImageSize): Promise<number | undefined> {
  const photo = (await exifTags(path))?.Photo;
  if (!photo) return undefined;
  const [long, short] = [Math.max(size.width, size.height), Math.min(size.width, size.height)];
  // No sensor is much wider than 3 : 2. Such an image is a band of one, and most are 4 : 3.
  const diagonal = Math.hypot(long, long > 1.6 * short ? 0.75 * long : short);
  const equivalent = ((photo.FocalLengthIn35mmFilm ?? 0) * diagonal) / FULL_FRAME_DIAGONAL;
  // The resolution is of the image as the camera wrote it, which may have been resized since.
  const written = Math.max(photo.PixelXDimension ?? 0, photo.PixelYDimension ?? 0) || long;
  const perMillimetre = (photo.FocalPlaneXResolution ?? 0) / MILLIMETRES[photo.FocalPlaneResolutionUnit ?? 2];
  const measured = ((photo.FocalLength ?? 0) * perMillimetre * long) / written;
  return [equivalent, measured].find((focal) => focal > 0 && focal < Infinity);
}
