import type { Camera, ImageSize } from './camera.js';
import { CAMERA_MODELS, type CameraModelName } from './camera-models.js';

/** For each model with one focal length, one with two whose further terms begin with its own. */
const WITH_TWO_FOCALS: Partial<Record<CameraModelName, CameraModelName>> = {
  SIMPLE_PINHOLE: 'PINHOLE',
  SIMPLE_RADIAL: 'OPENCV',
  RADIAL: 'OPENCV',
  SIMPLE_RADIAL_FISHEYE: 'OPENCV_FISHEYE',
  RADIAL_FISHEYE: 'OPENCV_FISHEYE',
  SIMPLE_DIVISION: 'DIVISION',
  SIMPLE_FISHEYE: 'FISHEYE',
};

export function withTwoFocals<Kind extends Camera>(camera: Kind): Kind {
  const model = WITH_TWO_FOCALS[camera.model];
  if (!model) return camera;
  const given = [camera.params[0], ...camera.params];
  return { ...camera, model, params: CAMERA_MODELS[model].paramNames.map((_, at) => given[at] ?? 0) };
}

/** The camera of the whole image stretched to `size`. Pixel coordinates start at the image's corner, so they only scale. */
export function resizeCamera<Kind extends Camera>(camera: Kind, { width, height }: ImageSize): Kind {
  const [x, y] = [width / camera.width, height / camera.height];
  const factors: Record<string, number> = { f: x, fx: x, cx: x, w: x, fy: y, cy: y, h: y };
  const { model, params } = x === y ? camera : withTwoFocals(camera);
  const scaled = CAMERA_MODELS[model].paramNames.map((name, at) => params[at] * (factors[name] ?? 1));
  return { ...camera, model, params: scaled, width, height };
}
