import type { ImageSize } from '../../geometry/camera/camera.js';
import type { DecodedImage } from './image-file.js';

/** A rectangle of pixels. */
export interface ImagePart extends ImageSize {
  left: number;
  top: number;
}

/** Where an image's pixels are stored: in a file, in one of its frames, or in part of either. */
export interface ImageAddress {
  file: string;
  /** Its position among the frames of a file that holds many. */
  frame?: number;
  part?: ImagePart;
}

/** Always a copy. A pixel has `channels` bytes. */
export function partOf(image: DecodedImage, part?: ImagePart, channels = 1): DecodedImage {
  const { left, top, width, height } = part ?? { ...image, left: 0, top: 0 };
  const data = new Uint8Array(channels * width * height);
  for (let y = 0, from = top * image.width + left; y < height; y++, from += image.width)
    data.set(image.data.subarray(channels * from, channels * (from + width)), channels * y * width);
  return { width, height, data };
}
