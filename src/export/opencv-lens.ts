/** A lens in OpenCV's two models, which are those that Nerfstudio and Foxglove share. */
import { lensOf, type Camera } from '../geometry/camera/camera.js';
import { CAMERA_MODELS, type CameraModelName } from '../geometry/camera/camera-models.js';
import type { Vec2, Vec3 } from '../geometry/vector.js';
import { matrices } from '../io/matrices.js';
import { EXPORT_OPTIONS } from './options.js';

export interface OpenCvLens {
  /** fx, fy, cx, cy in our pixels. */
  calibration: number[];
  /** k1, k2, p1, p2, k3 of a perspective lens, and k1 to k4 of a fisheye. */
  terms: number[];
}

interface Family {
  model: CameraModelName;
  termCount: number;
  /** The models whose parameters are the first of these terms. */
  members: readonly CameraModelName[];
  /** How far x and y move for each term: the model is linear in them. */
  basis(a: number, b: number, squared: number): [number[], number[]];
  /** Where a lens without distortion puts a ray. */
  ideal(ray: Vec3): Vec2;
}

const FAMILIES = {
  perspective: {
    model: 'FULL_OPENCV',
    termCount: 5,
    members: ['SIMPLE_PINHOLE', 'PINHOLE', 'SIMPLE_RADIAL', 'RADIAL', 'OPENCV', 'FULL_OPENCV'],
    basis: (a, b, s) => [
      [a * s, a * s ** 2, 2 * a * b, s + 2 * a * a, a * s ** 3],
      [b * s, b * s ** 2, s + 2 * b * b, 2 * a * b, b * s ** 3],
    ],
    ideal: ([x, y, z]) => [x / z, y / z],
  },
  fisheye: {
    model: 'OPENCV_FISHEYE',
    termCount: 4,
    members: ['SIMPLE_FISHEYE', 'FISHEYE', 'SIMPLE_RADIAL_FISHEYE', 'RADIAL_FISHEYE', 'OPENCV_FISHEYE'],
    basis: (a, b, s) => [[1, 2, 3, 4].map((power) => a * s ** power), [1, 2, 3, 4].map((power) => b * s ** power)],
    ideal([x, y, z]) {
      const radius = Math.hypot(x, y);
      const factor = radius && Math.atan2(radius, z) / radius;
      return [x * factor, y * factor];
    },
  },
} satisfies Record<string, Family>;

export type LensFamily = keyof typeof FAMILIES;

interface Sample {
  pixel: Vec2;
  ray: Vec3;
}

const padded = (terms: readonly number[], length: number): number[] =>
  Array.from({ length }, (_, at) => terms[at] ?? 0);

function exactLens(camera: Camera, { members, termCount }: Family): OpenCvLens | undefined {
  const terms = camera.params.slice(CAMERA_MODELS[camera.model].paramNames.indexOf('cy') + 1);
  if (!members.includes(camera.model) || terms.slice(termCount).some(Boolean)) return undefined;
  const { fx, fy, cx, cy } = lensOf(camera);
  return { calibration: [fx, fy, cx, cy], terms: padded(terms, termCount) };
}

function sampleImage(camera: Camera): Sample[] {
  const [lens, count] = [lensOf(camera), EXPORT_OPTIONS.lensSamples];
  return Array.from({ length: count ** 2 }, (_, at): Sample[] => {
    const pixel: Vec2 = [
      (lens.width * (at % count)) / (count - 1),
      (lens.height * Math.floor(at / count)) / (count - 1),
    ];
    const ray = lens.rayOf(pixel);
    return ray ? [{ pixel, ray }] : [];
  }).flat();
}

/** Least squares for the terms and a gain on the focal length. Undefined unless every sample is then close. */
function fitLens(camera: Camera, family: Family, samples: readonly Sample[]): OpenCvLens | undefined {
  if (samples.length < EXPORT_OPTIONS.lensSamples) return undefined;
  const { fx, fy, cx, cy, width, height } = lensOf(camera);
  const rows = samples.flatMap(({ ray }) => {
    const [a, b] = family.ideal(ray);
    const [alongX, alongY] = family.basis(a, b, a * a + b * b);
    return [
      [a, ...alongX],
      [b, ...alongY],
    ];
  });
  const seen = samples.flatMap(({ pixel: [u, v] }) => [(u - cx) / fx, (v - cy) / fy]);
  const { Matrix, solve } = matrices();
  const [gain, ...scaled] = solve(new Matrix(rows), Matrix.columnVector(seen), true).to1DArray();
  const [calibration, terms] = [[gain * fx, gain * fy, cx, cy], scaled.map((term) => term / gain)];
  const params = padded([...calibration, ...terms], CAMERA_MODELS[family.model].paramNames.length);
  const fitted = lensOf({ model: family.model, params, width, height });
  const isClose = ({ ray, pixel: [u, v] }: Sample): boolean => {
    const pixel = fitted.pixelOf(ray);
    return pixel !== null && Math.hypot(pixel[0] - u, pixel[1] - v) <= EXPORT_OPTIONS.maxLensError;
  };
  return samples.every(isClose) ? { calibration, terms } : undefined;
}

/** The camera's own numbers where the family holds them, or else a fit. Undefined if no fit is close enough. */
export function asOpenCvLens(camera: Camera, name: LensFamily): OpenCvLens | undefined {
  const family: Family = FAMILIES[name];
  const exact = exactLens(camera, family);
  if (exact) return exact;
  const samples = sampleImage(camera);
  const ahead = samples.filter(({ ray }) => ray[2] > 0);
  if (name === 'perspective') return ahead.length === samples.length ? fitLens(camera, family, samples) : undefined;
  // A round fisheye's formula goes on into the image's black corners, where nothing needs to fit.
  return fitLens(camera, family, samples) ?? fitLens(camera, family, ahead);
}
