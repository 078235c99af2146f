// The camera that a transforms.json describes. Its pixels are COLMAP's: the first one's centre is at 0.5, 0.5.
import type { Camera, ImageSize } from '../../geometry/camera/camera.js';
import { radians } from '../../geometry/rotation.js';
import { quoted } from '../../io/numbers.js';
import { MAP_READING_OPTIONS } from './options.js';
import type { LensKeys } from './transforms-file.js';

export type Fault = (problem: string, cure: string) => Error;
type Optics = Pick<Camera, 'model' | 'params'>;

const PERSPECTIVE = ['SIMPLE_PINHOLE', 'PINHOLE', 'SIMPLE_RADIAL', 'RADIAL', 'OPENCV', 'FULL_OPENCV'];
const FISHEYE = ['OPENCV_FISHEYE', 'SIMPLE_RADIAL_FISHEYE', 'RADIAL_FISHEYE', 'FISHEYE'];
const UNDISTORT = 'Undistort the images, and give their pinhole camera.';

function focalLength(keys: LensKeys, axis: 'x' | 'y', side: number, fault: Fault): number | undefined {
  const [given, inDegrees] = [keys[`fl_${axis}`], keys[`${axis}_fov`]];
  if (given) return given;
  const angle = inDegrees ? radians(inDegrees) : keys[`camera_angle_${axis}`];
  if (!angle) return undefined;
  if (angle > 0 && angle < Math.PI) return side / 2 / Math.tan(angle / 2);
  throw fault(`camera_angle_${axis} is ${angle}`, 'Give the field of view in radians, below π.');
}

function calibrationOf(levels: readonly LensKeys[], keys: LensKeys, size: ImageSize, fault: Fault): number[] {
  // Nerfstudio lets one focal length stand at the top and the other in each frame.
  const isSplit = keys.fl_x && keys.fl_y && !levels.some(({ fl_x, fl_y }) => fl_x && fl_y);
  for (const level of isSplit ? [keys] : levels) {
    const [fx, fy] = [focalLength(level, 'x', size.width, fault), focalLength(level, 'y', size.height, fault)];
    const either = fx ?? fy;
    if (either === undefined) continue;
    return [fx ?? either, fy ?? either, keys.cx ?? size.width / 2, keys.cy ?? size.height / 2];
  }
  throw fault('it has no focal length', 'Give fl_x or camera_angle_x, in the frame or at the top of the file.');
}

/**
 * Nerfstudio's k4 multiplies r⁸, which no COLMAP model has. Up to the corner's radius R, Chebyshev's T₉ gives
 * r⁹ ≈ (576 R² r⁷ − 432 R⁴ r⁵ + 120 R⁶ r³ − 9 R⁸ r) / 256, to within R⁹ / 256.
 */
function withoutK4(calibration: number[], terms: number[], { width, height }: ImageSize, fault: Fault): Optics {
  const [[fx, fy, cx, cy], [k1, k2, k3, k4, p1, p2]] = [calibration, terms];
  const corner = Math.hypot(Math.max(cx, width - cx) / fx, Math.max(cy, height - cy) / fy);
  const distorted = (r: number): number => r * (1 + k1 * r ** 2 + k2 * r ** 4 + k3 * r ** 6 + k4 * r ** 8);
  const step = corner / 100;
  let reach = 0;
  for (let left = 1000; left > 0 && distorted(reach) < corner && distorted(reach + step) > distorted(reach); left--)
    reach += step;
  const share = k4 / 256;
  const pixels = Math.max(fx, fy) * Math.abs(share) * reach ** 9;
  if (!(pixels <= MAP_READING_OPTIONS.maxLensError))
    throw fault(`no supported lens comes closer than ${pixels.toPrecision(2)} pixels to one with this k4`, UNDISTORT);
  const gain = 1 - 9 * share * reach ** 8;
  const folded = [k1 + 120 * share * reach ** 6, k2 - 432 * share * reach ** 4, p1, p2, k3 + 576 * share * reach ** 2];
  return { model: 'FULL_OPENCV', params: [fx * gain, fy * gain, cx, cy, ...folded.map((k) => k / gain), 0, 0, 0] };
}

function modelOf(keys: LensKeys): string {
  if (keys.latlong) return 'EQUIRECTANGULAR';
  // instant-ngp's `equirectangular` is an equal-area panorama.
  const other = (['equirectangular', 'orthographic'] as const).find((key) => keys[key]);
  if (other ?? typeof keys.ftheta_p0 === 'number') return other ?? 'ftheta';
  return keys.is_fisheye ? 'OPENCV_FISHEYE' : keys.camera_model?.trim().toUpperCase() || 'OPENCV';
}

function opticsOf(levels: readonly LensKeys[], size: ImageSize, fault: Fault): Optics {
  const given = levels.toReversed().flatMap((level) => Object.entries(level).filter(([, value]) => value !== null));
  const keys: LensKeys = Object.fromEntries(given);
  const model = modelOf(keys);
  if (model === 'EQUIRECTANGULAR') return { model, params: [size.width, size.height] };
  if (![...PERSPECTIVE, ...FISHEYE, 'FISHEYE624'].includes(model))
    throw fault(`the camera model ${quoted(model)} is not supported`, UNDISTORT);

  const calibration = calibrationOf(levels, keys, size, fault);
  const terms = keys.distortion_params ?? [keys.k1, keys.k2, keys.k3, keys.k4, keys.p1, keys.p2].map((k) => k ?? 0);
  const [count, names] = model === 'FISHEYE624' ? [12, 'k0 to k5, p0, p1, s0 to s3'] : [6, 'k1 to k4, p1, p2'];
  if (terms.length !== count) throw fault(`${model} needs ${count} distortion_params`, `Give ${names}.`);
  const lens = (name: Camera['model'], ...extra: number[]): Optics => ({
    model: name,
    params: [...calibration, ...extra],
  });
  if (model === 'FISHEYE624') return lens('RAD_TAN_THIN_PRISM_FISHEYE', ...terms);
  const [k1, k2, k3, k4, p1, p2] = terms;
  if (FISHEYE.includes(model))
    return p1 || p2 ? lens('THIN_PRISM_FISHEYE', k1, k2, p1, p2, k3, k4, 0, 0) : lens('OPENCV_FISHEYE', k1, k2, k3, k4);
  const isRational = model === 'FULL_OPENCV' || keys.k5 || keys.k6;
  if (k4 && !isRational) return withoutK4(calibration, terms, size, fault);
  if (k3 || isRational) return lens('FULL_OPENCV', k1, k2, p1, p2, k3, k4, keys.k5 ?? 0, keys.k6 ?? 0);
  return k1 || k2 || p1 || p2 ? lens('OPENCV', k1, k2, p1, p2) : lens('PINHOLE');
}

/** A frame's own keys win over those at the top of the file. */
export function transformsCamera(frame: LensKeys, top: LensKeys, size: ImageSize, fault: Fault): Camera {
  return { ...opticsOf([frame, top], size, fault), ...size };
}
