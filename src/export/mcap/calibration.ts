import type { Camera } from '../../geometry/camera/camera.js';
import { asOpenCvLens, type OpenCvLens } from '../opencv-lens.js';

function foxgloveLens(camera: Camera): [model: string, OpenCvLens] | undefined {
  const { model, params } = camera;
  if (model === 'FULL_OPENCV')
    return ['rational_polynomial', { calibration: params.slice(0, 4), terms: params.slice(4) }];
  const perspective = model.endsWith('FISHEYE') ? undefined : asOpenCvLens(camera, 'perspective');
  if (perspective) return ['plumb_bob', perspective];
  const fisheye = asOpenCvLens(camera, 'fisheye');
  return fisheye && ['kannala_brandt', fisheye];
}

/** The lens's part of a CameraCalibration, if a model of Foxglove's fits it. */
export function calibrationOf(camera: Camera): object | undefined {
  const [model, lens] = foxgloveLens(camera) ?? [];
  if (!lens) return undefined;
  const [fx, fy] = lens.calibration;
  // As in OpenCV and ROS, the first pixel's centre is at 0, 0.
  const [cx, cy] = lens.calibration.slice(2).map((value) => value - 0.5);
  return {
    width: camera.width,
    height: camera.height,
    distortion_model: model,
    D: lens.terms,
    K: [fx, 0, cx, 0, fy, cy, 0, 0, 1],
    R: [1, 0, 0, 0, 1, 0, 0, 0, 1],
    P: [fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0],
  };
}
