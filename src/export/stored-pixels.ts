/**
 * A calibration may be of upright images, which their files store on their side with an orientation tag. COLMAP and
 * Nerfstudio ignore the tag, so their exports describe the stored pixels: a camera turned a quarter about its axis.
 *
 * Orientations are EXIF's. 6 and 8 are quarter turns; 5 and 7 are those mirrored, which only a negative fx describes.
 * No other is ever applied, so any other stands for the pixels as they are.
 */
import type { Camera, ImageSize } from '../geometry/camera/camera.js';
import { CAMERA_MODELS, type CameraModelName } from '../geometry/camera/camera-models.js';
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
/** The model that starts with the same terms, and has two focal lengths. */
const WITH_TWO_FOCALS: Partial<Record<CameraModelName, CameraModelName>> = {
  SIMPLE_PINHOLE: 'PINHOLE',
  SIMPLE_RADIAL: 'OPENCV',
  RADIAL: 'OPENCV',
  SIMPLE_RADIAL_FISHEYE: 'OPENCV_FISHEYE',
  RADIAL_FISHEYE: 'OPENCV_FISHEYE',
  SIMPLE_DIVISION: 'DIVISION',
  SIMPLE_FISHEYE: 'FISHEYE',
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
  const { paramNames } = CAMERA_MODELS[upright.model];
  if (!paramNames.includes('cx'))
    refuse('--export', 'no camera model describes a panorama that is stored on its side', 'Turn the files upright.');
  const given = new Map(paramNames.map((name, at) => [name, upright.params[at]]));
  const term = (name: string): number => given.get(name) ?? given.get('f')!;
  const [cx, cy] = storedPixel([term('cx'), term('cy')], upright, orientation);
  const turned = new Map(given).set('cx', cx).set('cy', cy);
  turned.set('fx', (isMirrored(orientation) ? -1 : 1) * term('fy')).set('fy', term('fx'));
  if (given.has('k')) turned.set('k1', term('k'));
  for (const [x, y] of VECTOR_TERMS[upright.model]?.map((pair) => pair.split(' ')) ?? [])
    turned.set(x, senseOf(orientation) * term(y)).set(y, -senseOf(orientation) * term(x));
  const model = (isMirrored(orientation) && WITH_TWO_FOCALS[upright.model]) || upright.model;
  const params = CAMERA_MODELS[model].paramNames.map((name) => turned.get(name) || 0);
  return { model, width: upright.height, height: upright.width, params };
}
