// Frames that hold all the cameras' images, side by side or stacked. Only the sizes tell, so they must fit exactly.
import type { ImageSize } from '../../geometry/camera/camera.js';
import type { CameraStream } from '../../geometry/rig.js';
import { InputError } from '../../io/input-error.js';
import { sum } from '../../numeric/statistics.js';
import type { ImagePart } from '../images/image-address.js';
import { isSameSize } from '../images/pixels.js';
import { someOf } from './folder.js';

/** Some calibrations give no size. */
export type SizedCamera = { name: string } & Partial<ImageSize> & CameraStream;

export interface Split {
  whole: ImageSize;
  /** By camera name, in the rig's order. */
  parts: Map<string, ImagePart>;
  arrangement: 'side by side' | 'stacked';
}

const shown = ({ width, height }: ImageSize): string => `${width} × ${height}`;
const hasSize = (camera: SizedCamera): camera is SizedCamera & ImageSize => Boolean(camera.width && camera.height);

/** The ways in which these cameras' images fill a rectangle. */
export function splitsOf(cameras: readonly SizedCamera[]): Split[] {
  if (cameras.length < 2 || !cameras.every(hasSize)) return [];
  const sides = [
    ['side by side', 'width', 'height', 'left'],
    ['stacked', 'height', 'width', 'top'],
  ] as const;
  return sides.flatMap(([arrangement, along, across, corner]) => {
    if (cameras.some((camera) => camera[across] !== cameras[0][across])) return [];
    const lengthOf = (count: number): number => sum(cameras.slice(0, count).map((camera) => camera[along]));
    const parts = new Map(
      cameras.map(({ name, width, height }, at) => [name, { left: 0, top: 0, width, height, [corner]: lengthOf(at) }]),
    );
    const { width, height } = cameras[0];
    return [{ whole: { width, height, [along]: lengthOf(cameras.length) }, parts, arrangement }];
  });
}

export const splitFor = (size: ImageSize, splits: readonly Split[]): Split | undefined =>
  splits.find(({ whole }) => isSameSize(whole, size));

export function splitNotice(place: string, { whole, parts, arrangement }: Split): string {
  const order = arrangement === 'stacked' ? 'top to bottom' : 'left to right';
  return `${place}: each ${shown(whole)} frame is taken as ${parts.size} images ${arrangement}, from ${order}: ${someOf([...parts.keys()])}`;
}

/** `kind` is what a camera could be given instead: `a video`, `a folder`. */
export function splitRefusal(file: string, size: ImageSize, cameras: readonly SizedCamera[], kind: string): InputError {
  const names = someOf(cameras.map(({ name }) => name));
  const sizes = splitsOf(cameras).map(({ whole, arrangement }) => `${shown(whole)} ${arrangement}`);
  const isSized = cameras.every(hasSize);
  const reason = isSized
    ? `the cameras together are ${sizes.join(' or ') || 'no rectangle'}`
    : 'the calibration gives no sizes to split it by';
  const other = !isSized
    ? "add one camera's size with rigpath rig convert --size"
    : sizes.length > 0 && 'give frames of that size, or a calibration for this one';
  return new InputError({
    file,
    problem: `it is named after no camera, and cannot hold them all: a frame is ${shown(size)}, and ${reason}`,
    cure: `Give each camera ${kind} of its name (${names})${other ? `; or ${other}` : ''}.`,
  });
}
