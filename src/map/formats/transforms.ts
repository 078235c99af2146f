// Nerfstudio's transforms.json, and those of instant-ngp and NeRF: posed images, and no points.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { invert, type Pose } from '../../geometry/pose.js';
import { normalizeQuaternion, quaternionFromMatrix } from '../../geometry/rotation.js';
import { cross, dot, normalize, scale, type Vec3 } from '../../geometry/vector.js';
import { sizeInHeader } from '../../ingest/images/image-header.js';
import { InputError } from '../../io/input-error.js';
import { quoted } from '../../io/numbers.js';
import { noObservations, type MapView, type PointMap } from '../sparse-map.js';
import { findViewImages } from '../view-files.js';
import { PointList } from './builders.js';
import { MAP_READING_OPTIONS } from './options.js';
import { transformsCamera, type Fault } from './transforms-camera.js';
import { imageFolderOf, parseTransforms, type Transforms, type TransformsFrame } from './transforms-file.js';

const MATRIX_CURE = "Give the camera's pose in the world as rows of [R t], with x to the right, y up and z backwards.";

/** The matrix is worldFromCamera with OpenGL's camera axes, of which y and z are the opposite of ours. */
function cameraFromWorldOf(frame: TransformsFrame, fault: Fault): Pose {
  const rows = frame.transform_matrix ?? frame.transform_matrix_start;
  if (!rows) throw fault('it has no transform_matrix', MATRIX_CURE);
  const { maxAxisSkew } = MAP_READING_OPTIONS;
  const isLast = (values: number[]): boolean =>
    values.every((value, at) => Math.abs(value - Number(at === 3)) <= maxAxisSkew);
  if (rows[3] && !isLast(rows[3])) {
    const cause = isLast(rows.map((row) => row[3])) ? ', but its last column is: it is transposed' : '';
    throw fault(`the last row of its transform_matrix is not 0, 0, 0, 1${cause}`, MATRIX_CURE);
  }
  const column = (at: number): Vec3 => [rows[0][at], rows[1][at], rows[2][at]];
  // Metashape and Blender leave a scale in the rotation.
  const [x, y, z] = [1, -1, -1].map((sign, at) => scale(normalize(column(at)), sign));
  if (![dot(x, y), dot(y, z), dot(z, x)].every((cosine) => Math.abs(cosine) <= maxAxisSkew))
    throw fault('its transform_matrix holds no rotation', MATRIX_CURE);
  if (dot(cross(x, y), z) < 0) throw fault('its transform_matrix is a reflection', MATRIX_CURE);
  const rotation = quaternionFromMatrix([0, 1, 2].flatMap((row) => [x[row], y[row], z[row]]));
  return invert({ quaternionWxyz: normalizeQuaternion(rotation), translation: column(3) });
}

/** Each frame's size, from its image if the file gives none. A frame whose image is missing takes another's. */
function sizesOf(file: string, transforms: Transforms, notes: string[]): ImageSize[] {
  const { frames, w, h } = transforms;
  const stated = frames.map((frame) => {
    const [width, height] = [frame.w ?? w, frame.h ?? h];
    return width && height ? { width: Math.floor(width), height: Math.floor(height) } : undefined;
  });
  if (stated.every((size) => size !== undefined)) return stated;
  const views = frames.map(({ file_path }) => ({ name: file_path }));
  const paths = findViewImages({ views }, imageFolderOf(file, transforms));
  const sizes = paths.map((path, at) => stated[at] ?? (path === undefined ? undefined : sizeInHeader(path)));
  const known = sizes.find((size) => size !== undefined);
  if (!known) {
    const problem = `it gives no image size, and no PNG or JPEG such as ${quoted(views[0].name)} lies beside it`;
    throw new InputError({ file, problem, cure: 'Add w and h, or put the images where it names them.' });
  }
  notes.push('Where it gives no w and h, the size is that of the images.');
  return sizes.map((size) => size ?? known);
}

export function readTransforms(file: string): PointMap {
  const transforms = parseTransforms(file);
  const notes = ["Its matrices are read as camera to world, with OpenGL's camera axes: y up and z backwards."];
  const applied = (['applied_transform', 'applied_scale'] as const).filter((key) => transforms[key] !== undefined);
  const kept = applied.length > 0 ? `; ${applied.join(' and ')} ${applied.length > 1 ? 'are' : 'is'} not undone` : '';
  notes.push(`The map's frame is the file's own, as written${kept}.`);
  const sizes = sizesOf(file, transforms, notes);
  const names = new Set<string>();
  const views = transforms.frames.map((frame, at): MapView => {
    const fault: Fault = (problem, cure) => new InputError({ file, place: `frames[${at}]`, problem, cure });
    const name = frame.file_path;
    if (name === '.') throw fault('its file_path is empty', "Give the image's path, from this file's folder.");
    if (names.has(name)) throw fault(`${quoted(name)} is listed twice`, 'Keep one pose for each image.');
    names.add(name);
    const camera = transformsCamera(frame, transforms, sizes[at], fault);
    const cameraFromWorld = cameraFromWorldOf(frame, fault);
    return { name, id: at + 1, cameraFromWorld, intrinsics: { kind: 'colmap', file, ...camera } };
  });
  return { views, ...new PointList().finish(), pointObservations: noObservations(views.length), notes };
}
