// Line3D++'s COLMAP front end undistorts with the image's own camera, but ignores FULL_OPENCV's k4 to k6.
import { Lens, lensOf, type Camera } from '../geometry/camera/camera.js';
import type { Vec2 } from '../geometry/vector.js';
import { matrices } from '../io/matrices.js';

const RATIONAL_AT = 9;
const SAMPLES = 64;
const SAME_LENS_PIXELS = 0.1;

export const hasRationalTerms = ({ model, params }: Camera): boolean =>
  model === 'FULL_OPENCV' && params.slice(RATIONAL_AT).some((k) => k !== 0);

/** Takes pixels of the image as taken to those that a line file stores; null where the undistorted image has none. */
export function undistorter(camera: Camera): (pixel: Vec2) => Vec2 | null {
  const lens = new Lens(
    hasRationalTerms(camera) ? { ...camera, params: [...camera.params].fill(0, RATIONAL_AT) } : camera,
  );
  return (pixel) => {
    const ray = lens.rayOf(pixel);
    return ray && ray[2] > 0 ? [(lens.fx * ray[0]) / ray[2] + lens.cx, (lens.fy * ray[1]) / ray[2] + lens.cy] : null;
  };
}

/** The camera with k1 to k3 alone, where those can stand for all six out to the image's corners. */
export function preferPolynomial(camera: Camera): Camera {
  if (!hasRationalTerms(camera)) return camera;
  const [fx, fy, cx, cy, k1, k2, p1, p2, k3, k4, k5, k6] = camera.params;
  const corner = lensOf(camera).rayOf([
    2 * cx > camera.width ? 0 : camera.width,
    2 * cy > camera.height ? 0 : camera.height,
  ]);
  if (!corner) return camera;
  const radii = Array.from(
    { length: SAMPLES },
    (_, at) => (Math.hypot(corner[0], corner[1]) * (at + 1)) / (corner[2] * SAMPLES),
  );
  const series = (u: number, a: number, b: number, c: number): number => 1 + a * u ** 2 + b * u ** 4 + c * u ** 6;
  const displacements = radii.map((u) => (u * series(u, k1, k2, k3)) / series(u, k4, k5, k6) - u);
  const { Matrix, solve } = matrices();
  const terms = new Matrix(radii.map((u) => [u ** 3, u ** 5, u ** 7]));
  const [a, b, c] = solve(terms, Matrix.columnVector(displacements), true).to1DArray();
  const isSame = radii.every(
    (u, at) => Math.max(fx, fy) * Math.abs(u * series(u, a, b, c) - u - displacements[at]) < SAME_LENS_PIXELS,
  );
  return isSame ? { ...camera, params: [fx, fy, cx, cy, a, b, p1, p2, c, 0, 0, 0] } : camera;
}
