/**
 * A calibration may be of upright images, which their files store on their side with an orientation tag. COLMAP and
 * Nerfstudio ignore the tag, so their exports describe the stored pixels: a camera turned a quarter about its axis.
 *
 * Orientations are EXIF's. 6 and 8 are quarter turns; 5 and 7 are those mirrored, which only a negative fx describes.
 * No other is ever applied, so any other stands for the pixels as they are.
 */
import type { Camera, ImageSize } from '../geometry/camera/camera.js';
import { CAMERA_MODELS, type CameraModelName } from '../geometry/camera/camera-models.js';
import { withTwoFocals } from '../geometry/camera/resize-camera.js';
import { compose, IDENTITY_POSE, type Pose } from '../geometry/pose.js';
import type { Vec2 } from '../geometry/vector.js';
import { refuse } from '../io/input-error.js';

/** The orientation by which the image at a path was turned upright. */
export type TurnOf = (path: string) => number;

export const isMirrored = (orientation: number): boolean => orientation === 5 || orientation === 7;
/** The stored x is the upright y times this, and the stored y the upright −x. */
const senseOf = (orientation: number): number => (orientation === 6 || orientation === 7 ? 1 : -1);

/** Terms that are a vector in the image plane, x first, and so turn with it. */
const VECTOR_TERMS: Partial<Record<CameraModelName, string[]>> = {
  OPENCV: ['p2 p1'],
  FULL_OPENCV: ['p2 p1'],
  OMNI: ['p2 p1'],
  THIN_PRISM_FISHEYE: ['p2 p1', 'sx1 sy1'],
  RAD_TAN_THIN_PRISM_FISHEYE: ['p0 p1', 's0 s2', 's1 s3'],
};

export function storedPixel([u, v]: Vec2, { width, height }: ImageSize, orientation: number): Vec2 {
  if (orientation < 5) return [u, v];
  return [orientation >= 7 ? height - v : v, senseOf(orientation) > 0 ? width - u : u];
}

/** From worldFromCamera of the upright image, that of the stored one. */
export function storedPose(worldFromUpright: Pose, orientation: number): Pose {
  if (orientation < 5) return worldFromUpright;
  const quaternionWxyz = [Math.SQRT1_2, 0, 0, senseOf(orientation) * Math.SQRT1_2] as const;
  return compose(worldFromUpright, { ...IDENTITY_POSE, quaternionWxyz });
}

export function storedCamera(upright: Camera, orientation: number): Camera {
  if (orientation < 5) return upright;
  const { model, params } = isMirrored(orientation) ? withTwoFocals(upright) : upright;
  const { paramNames } = CAMERA_MODELS[model];
  if (!paramNames.includes('cx'))
    refuse('--export', 'no camera model describes a panorama that is stored on its side', 'Turn the files upright.');
  const given = Object.fromEntries(paramNames.map((name, at) => [name, params[at]]));
  const [cx, cy] = storedPixel([given.cx, given.cy], upright, orientation);
  const turned: typeof given = { ...given, cx, cy, fx: isMirrored(orientation) ? -given.fy : given.fy, fy: given.fx };
  for (const [x, y] of VECTOR_TERMS[model]?.map((pair) => pair.split(' ')) ?? [])
    [turned[x], turned[y]] = [senseOf(orientation) * given[y], -senseOf(orientation) * given[x]];
  return { model, width: upright.height, height: upright.width, params: paramNames.map((name) => turned[name]) };
}
