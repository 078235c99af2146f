import { compose, IDENTITY_POSE, invert } from '../../geometry/pose.js';
import { norm } from '../../geometry/vector.js';
import { quoted } from '../../io/numbers.js';
import { stemOf, type Calibration, type Intrinsics, type PartialCamera } from './calibration.js';
import type { Entries } from './entries.js';
import { cameraMatrix, lensFrom, radialTangentialLens } from './lenses.js';
import { rectifiedCamera, rectifyingTurn } from './rectified.js';

function lensOf(entries: Entries): Intrinsics {
  const pinhole = cameraMatrix(
    entries,
    entries.matrix('K') ?? entries.find('camera_matrix') ?? entries.find('K') ?? 'camera_matrix',
  );
  const distortion = entries.matrix('D') ?? entries.find('distortion_coefficients', 'D') ?? 'distortion_coefficients';
  const model = entries.text('distortion_model') ?? 'plumb_bob';
  if (['plumb_bob', 'rational_polynomial'].includes(model)) return radialTangentialLens(entries, distortion, pinhole);
  if (['equidistant', 'fisheye'].includes(model)) {
    const k = entries.numbers(distortion, 4, 5, 0);
    if (k[4]) throw entries.error(distortion, `the ${model} model has four coefficients, not five`);
    return lensFrom(
      'OPENCV_FISHEYE',
      pinhole,
      [0, 1, 2, 3].map((at) => k[at] ?? 0),
    );
  }
  const cure = 'Use plumb_bob, rational_polynomial or equidistant.';
  throw entries.error('distortion_model', `${quoted(model)} is not supported`, cure);
}

function croppingRemarks(entries: Entries): string[] {
  const exceeds = (node: Entries, name: string, most: number): boolean =>
    !!node.given(name) && node.number(name) > most;
  const isBinned = ['binning_x', 'binning_y'].some((name) => exceeds(entries, name, 1));
  const isCropped = ['x_offset', 'y_offset'].some((name) => exceeds(entries.child('roi'), name, 0));
  return isBinned || isCropped ? ['Its binning and roi are not applied: the lens describes the whole sensor.'] : [];
}

/** A saved camera_info file, or the message as `rostopic echo` prints it. The pose is in the rectified pair's frame. */
export function readRos(entries: Entries): Calibration {
  const { file } = entries;
  const name = entries.text('camera_name')?.split(/[/\\]/).findLast(Boolean) ?? stemOf(file);
  const size = entries.size('image_width', 'image_height') ?? entries.size('width', 'height');
  const raw = { name, file, lens: lensOf(entries), size };
  const calibration: Calibration = {
    format: 'ros',
    file,
    cameras: [raw],
    unit: 'm',
    remarks: croppingRemarks(entries),
  };
  const [rotation, projection] = [
    entries.matrix('rectification_matrix', 'R'),
    entries.matrix('projection_matrix', 'P'),
  ];
  if (!projection || !entries.numbers(projection).some(Boolean)) return calibration;
  const rectified = rectifiedCamera(raw, entries, rotation, projection);
  const rigFromCamera = compose(rectified.rigFromCamera, rectifyingTurn(entries, rotation));
  return { ...calibration, cameras: [{ ...raw, rigFromCamera }], rectified: [rectified] };
}

/** Cameras were calibrated together only if exactly one is at the origin. The rig's frame is that camera's. */
export function placeRosCameras(cameras: PartialCamera[]): PartialCamera[] {
  const origins = cameras.filter(({ rigFromCamera }) => !rigFromCamera || norm(rigFromCamera.translation) === 0);
  const reference = origins.length === 1 ? origins[0].rigFromCamera : undefined;
  if (!reference) return cameras.map((camera) => ({ ...camera, rigFromCamera: undefined }));
  return cameras.map((camera) => ({
    ...camera,
    rigFromCamera: camera === origins[0] ? IDENTITY_POSE : compose(invert(reference), camera.rigFromCamera!),
  }));
}
