import type { ImageSize } from '../../geometry/camera/camera.js';
import { IDENTITY_POSE, invert } from '../../geometry/pose.js';
import { passOver } from '../../io/input-error.js';
import {
  NoCalibrationError,
  stemOf,
  type Calibration,
  type Intrinsics,
  type PartialCamera,
  type ReadingHints,
} from './calibration.js';
import type { Entries } from './entries.js';
import { cameraMatrix, lensFrom, radialTangentialLens } from './lenses.js';
import { describedAsRectified, rectifiedCamera } from './rectified.js';

// OpenCV fixes no key names, so these are the usual ones.
const MATRIX = ['camera_matrix', 'cameraMatrix', 'intrinsic_matrix', 'intrinsics', 'intrinsic', 'K', 'M', 'CM', 'mtx'];
const DISTORTION = [
  'distortion_coefficients',
  'distortion_coeffs',
  'distCoeffs',
  'dist_coeffs',
  'distortion',
  'D',
  'dist',
];
const ROTATION = ['R', 'rectification_matrix'];
const PROJECTION = ['P', 'projection_matrix'];
const SIDES = [
  { name: 'left', marks: ['1', 'left', 'l'] },
  { name: 'right', marks: ['2', 'right', 'r'] },
];

const marked = (names: string[], marks: string[]): string[] =>
  names.flatMap((name) => marks.flatMap((mark) => [name + mark, `${name}_${mark}`, `${mark}_${name}`]));

/** A list of another length may only share the name, as Kalibr's four `intrinsics` do. */
const matrixAmong = (entries: Entries, names: string[]): string | undefined =>
  entries.matrix(...names.filter((name) => entries.count(name) === 9)) ?? entries.matrix(...names);

function sizeOf(entries: Entries): ImageSize | undefined {
  return (
    entries.size('image_width', 'image_height') ??
    entries.size('imageWidth', 'imageHeight') ??
    entries.size(entries.matrix('image_size', 'imageSize', 'cameraResolution') ?? '') ??
    looseSize(entries)
  );
}

/** These names may as well be a board's or a sensor's measures, so only a size that holds the principal point counts. */
function looseSize(entries: Entries): ImageSize | undefined {
  const matrix = matrixAmong(entries, [...MATRIX, ...marked(MATRIX, SIDES[0].marks)]);
  const [, , cx, cy] = matrix ? cameraMatrix(entries, matrix) : [0, 0, 0, 0];
  const sizes = [() => entries.size('width', 'height'), () => entries.size('resolution')].map((read) => {
    try {
      return read();
    } catch (error) {
      return passOver(error);
    }
  });
  return sizes.find((size) => size && size.width > cx && size.height > cy);
}

/** What stereoRectify adds to the file: R1, P1, R2 and P2. */
function rectifiedOf(entries: Entries, cameras: PartialCamera[]): Pick<Calibration, 'rectified' | 'rectifiedFault'> {
  const keys = SIDES.map(({ marks }) => [ROTATION, PROJECTION].map((names) => entries.matrix(...marked(names, marks))));
  if (cameras.length < 2 || keys.flat().includes(undefined)) return {};
  return describedAsRectified(() =>
    cameras.map((camera, at) => rectifiedCamera(camera, entries, keys[at][0], keys[at][1]!)),
  );
}

/** One camera, or either half or both of a stereo calibration. */
export function readOpenCv(entries: Entries, hints: ReadingHints): Calibration {
  const { file } = entries;
  const remarks = new Set<string>();
  const model = entries.text('distortion_model');
  const statesFisheye = entries.given('fisheye_model')
    ? entries.number('fisheye_model') !== 0
    : model && /fisheye|equi/i.test(model);

  function lensOf(spellings: (names: string[]) => string[]): Intrinsics | undefined {
    const [matrix, xi] = [matrixAmong(entries, spellings(MATRIX)), entries.given(...spellings(['xi']))];
    if (matrix === undefined) return undefined;
    const pinhole = cameraMatrix(entries, matrix);
    const names = spellings(DISTORTION);
    const distortion = entries.matrix(...names) ?? entries.find(...names) ?? names[0];
    if (xi) return lensFrom('OMNI', pinhole, [entries.number(xi), ...entries.numbers(distortion, 4)]);
    if (hints.fisheye || statesFisheye) return lensFrom('OPENCV_FISHEYE', pinhole, entries.numbers(distortion, 4));
    if (statesFisheye === undefined && entries.numbers(distortion).length === 4)
      remarks.add(
        'Its four coefficients are read as k1 k2 p1 p2; for a fisheye calibration use rig convert --fisheye.',
      );
    return radialTangentialLens(entries, distortion, pinhole);
  }

  const size = sizeOf(entries);
  const lenses = SIDES.map(({ marks }) => lensOf((names) => marked(names, marks)));
  const single = lenses.some(Boolean) ? undefined : lensOf((names) => names);
  const calibrationOf = (cameras: PartialCamera[]): Calibration => ({
    format: 'opencv',
    file,
    cameras,
    ...rectifiedOf(entries, cameras),
    remarks: [...remarks],
  });
  if (single) return calibrationOf([{ name: stemOf(file), file, lens: single, size }]);

  const hasPose = entries.matrix('R', 'T');
  if (!hasPose && !lenses.some(Boolean)) {
    const cure = 'Name them camera_matrix and distortion_coefficients, or M1, D1, M2, D2, R and T for a pair.';
    throw new NoCalibrationError({ file, problem: 'no camera matrix is found in this OpenCV file', cure });
  }
  const poses = hasPose ? [IDENTITY_POSE, invert(entries.pose('R', 'T'))] : [];
  const cameras = SIDES.map(({ name }, i): PartialCamera => ({
    name,
    file,
    lens: lenses[i],
    size,
    rigFromCamera: poses[i],
  }));
  return calibrationOf(cameras);
}
