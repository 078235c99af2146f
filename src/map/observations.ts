import { Lens, type Camera, type ImageSize } from '../geometry/camera/camera.js';
import { CAMERA_MODEL_NAMES, CAMERA_MODELS, type CameraModelName } from '../geometry/camera/camera-models.js';
import { distance, dot, subtract, vec3At, type Vec2, type Vec3 } from '../geometry/vector.js';
import { InputError } from '../io/input-error.js';
import { quoted } from '../io/numbers.js';
import { observationIndices, type ColmapIntrinsics, type NvmIntrinsics, type SparseMap } from './sparse-map.js';

export interface PointObservation {
  landmark: number;
  pixel: Vec2;
}

export interface LineObservation {
  landmark: number;
  startPixel: Vec2;
  endPixel: Vec2;
}

export interface ViewObservations {
  points: PointObservation[];
  lines: LineObservation[];
}

/** A fitted principal point this close to the image's centre is the centre, with noise. */
const CENTRE_TOLERANCE_PIXELS = 1;
const FULL_OPENCV_RATIONAL_AT = CAMERA_MODELS.FULL_OPENCV.paramNames.indexOf('k4');

const centreOf = ({ width, height }: ImageSize): Vec2 => [width / 2, height / 2];

function principalPointOf({ principalPoint, isPrincipalPointFitted }: NvmIntrinsics, size: ImageSize): Vec2 {
  const centre = centreOf(size);
  if (principalPoint === null) return centre;
  const offCentre = Math.hypot(principalPoint[0] - centre[0], principalPoint[1] - centre[1]);
  return isPrincipalPointFitted && offCentre < CENTRE_TOLERANCE_PIXELS ? centre : principalPoint;
}

/** Null for NVM, which stores no size. */
export function storedViewSize(map: SparseMap, viewIndex: number): ImageSize | null {
  const { intrinsics } = map.views[viewIndex];
  return intrinsics.kind === 'colmap' ? { width: intrinsics.width, height: intrinsics.height } : null;
}

/** The camera that took a view. `size` completes an NVM camera; a COLMAP camera keeps the size that it has. */
export function viewCamera(map: SparseMap, viewIndex: number, size: ImageSize): Camera {
  const { intrinsics, name } = map.views[viewIndex];
  if (intrinsics.kind === 'nvm') return nvmCamera(intrinsics, principalPointOf(intrinsics, size), size);
  const camera = colmapCamera(intrinsics);
  if (camera !== null) return camera;
  throw new InputError({
    file: intrinsics.file,
    place: `the camera of ${quoted(name)}`,
    problem: `the model ${quoted(intrinsics.model)} is not supported`,
    cure: 'Use the model and images that "colmap image_undistorter" writes.',
  });
}

/** The camera that Line3D++ undistorted the image with, which is not quite the map's. */
export function undistortingCamera(map: SparseMap, viewIndex: number, size: ImageSize): Camera {
  const { intrinsics } = map.views[viewIndex];
  if (intrinsics.kind === 'nvm') {
    return nvmCamera({ ...intrinsics, fy: intrinsics.fx, distortion: 'negated' }, centreOf(size), size);
  }
  const camera = viewCamera(map, viewIndex, size);
  if (camera.model !== 'FULL_OPENCV') return camera;
  return { ...camera, params: [...camera.params].fill(0, FULL_OPENCV_RATIONAL_AT) };
}

/** The pixel from which a view's point observations are measured. */
function originOf(map: SparseMap, viewIndex: number, size: ImageSize): Vec2 {
  const { intrinsics } = map.views[viewIndex];
  return intrinsics.kind === 'nvm' && intrinsics.origin === 'principal-point'
    ? principalPointOf(intrinsics, size)
    : [0, 0];
}

/** A pixel of a view's image, as the map would store a point's observation there. */
export function storedPixel(map: SparseMap, viewIndex: number, size: ImageSize, [u, v]: Vec2): Vec2 {
  const [x, y] = originOf(map, viewIndex, size);
  return [u - x, v - y];
}

function pointsSeen(map: SparseMap, viewIndex: number, size: ImageSize): PointObservation[] {
  const { landmark, coordinates } = map.pointObservations;
  const [x, y] = originOf(map, viewIndex, size);
  return observationIndices(map.pointObservations, viewIndex).map((i) => ({
    landmark: landmark[i],
    pixel: [coordinates[2 * i] + x, coordinates[2 * i + 1] + y],
  }));
}

function linesSeen(map: SparseMap, viewIndex: number, size: ImageSize): LineObservation[] {
  const indices = observationIndices(map.lineObservations, viewIndex);
  if (indices.length === 0) return [];
  const { landmark, coordinates } = map.lineObservations;
  const lens = new Lens(undistortingCamera(map, viewIndex, size));
  // Line3D++ detects with pixel centres at whole numbers, but triangulates those numbers with the map's own principal
  // point. Its 3D lines therefore share the half-pixel offset, and taking it out here would bias every residual.
  const asTaken = (at: number): Vec2 | null =>
    lens.pixelOf([(coordinates[at] - lens.cx) / lens.fx, (coordinates[at + 1] - lens.cy) / lens.fy, 1]);
  return indices.flatMap((i) => {
    const startPixel = asTaken(4 * i);
    const endPixel = asTaken(4 * i + 2);
    return startPixel && endPixel ? [{ landmark: landmark[i], startPixel, endPixel }] : [];
  });
}

/**
 * What the map files say a view saw, in pixels of the image as taken. A landmark may come more than once.
 * A segment that ends where the lens model folds back on itself is left out.
 */
export function viewObservations(map: SparseMap, viewIndex: number, size: ImageSize): ViewObservations {
  return { points: pointsSeen(map, viewIndex, size), lines: linesSeen(map, viewIndex, size) };
}

/** The two outermost ends of a line's collinear segments, in the direction of the longest. */
export function lineExtent({ lines }: Pick<SparseMap, 'lines'>, line: number): [Vec3, Vec3] {
  const segments: [Vec3, Vec3][] = [];
  for (let i = lines.segmentStart[line]; i < lines.segmentStart[line + 1]; i++) {
    segments.push([vec3At(lines.segments, 2 * i), vec3At(lines.segments, 2 * i + 1)]);
  }
  const [start, end] = segments.reduce((a, b) => (distance(...b) > distance(...a) ? b : a));
  const along = (point: Vec3): number => dot(subtract(point, start), subtract(end, start));
  const ends = segments.flat(1).sort((a, b) => along(a) - along(b));
  return [ends[0], ends[ends.length - 1]];
}

/** Null for a model that we cannot project with. */
export function colmapCamera({ model, params, width, height }: ColmapIntrinsics): Camera | null {
  const name = model as CameraModelName;
  return CAMERA_MODEL_NAMES.includes(name) ? { model: name, params, width, height } : null;
}

export function nvmCamera({ fx, fy, r, distortion }: NvmIntrinsics, [cx, cy]: Vec2, size: ImageSize): Camera {
  const { width, height } = size;
  if (r === 0) return { model: 'PINHOLE', params: [fx, fy, cx, cy], width, height };
  if (distortion === 'removes') return { model: 'NVM_RADIAL', params: [fx, fy, cx, cy, r], width, height };
  const k = distortion === 'negated' ? -r : r;
  if (fx === fy) return { model: 'SIMPLE_RADIAL', params: [fx, cx, cy, k], width, height };
  return { model: 'OPENCV', params: [fx, fy, cx, cy, k, 0, 0, 0], width, height };
}
