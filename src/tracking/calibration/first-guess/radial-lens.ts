/**
 * One family for ordinary lenses and fisheyes, with rays in closed form. The point (x, y), in half diagonals from the
 * image's centre, sees along (x, y, f (1 + d₁ r² + d₂ r⁴)). Straight edges depend on d₁ and d₂ alone.
 *
 * Source: Scaramuzza, Martinelli and Siegwart, "A Toolbox for Easily Calibrating Omnidirectional Cameras", IROS 2006.
 */
import { lensOf, type Camera, type ImageSize } from '../../../geometry/camera/camera.js';
import type { Vec2, Vec3 } from '../../../geometry/vector.js';
import { DenseSolver } from '../../../numeric/least-squares.js';
import { rootMeanSquare } from '../../../numeric/statistics.js';
import { halfDiagonal } from './image-matches.js';
import { FIRST_GUESS } from './options.js';

export type RadialLens = readonly [focal: number, d1: number, d2: number];

/** From the series of r / tan(r / f). */
export const equidistant = (focal: number): RadialLens => [focal, -1 / (3 * focal ** 2), -1 / (45 * focal ** 4)];

export function centred([u, v]: Vec2, size: ImageSize): Vec2 {
  return [(u - size.width / 2) / halfDiagonal(size), (v - size.height / 2) / halfDiagonal(size)];
}

/** Not of unit length. */
export function rayThrough(lens: RadialLens, point: Vec2): Vec3 {
  const square = point[0] * point[0] + point[1] * point[1];
  return [point[0], point[1], lens[0] * (1 + square * (lens[1] + square * lens[2]))];
}

/** The squared gradient, by the point, of its ray's product with `normal`. It turns that product into a distance in the image. */
export function squaredSlope(lens: RadialLens, ray: Vec3, normal: Vec3): number {
  const rise = 2 * normal[2] * lens[0] * (lens[1] + 2 * lens[2] * (ray[0] * ray[0] + ray[1] * ray[1]));
  return (normal[0] + rise * ray[0]) ** 2 + (normal[1] + rise * ray[1]) ** 2;
}

const RADII = 40;

/** The camera of this model that follows the lens most closely out to `reach`, and its error there. */
function fitted(
  model: 'OPENCV' | 'OPENCV_FISHEYE',
  lens: RadialLens,
  size: ImageSize,
  reach: number,
): { camera: Camera; error: number } {
  const radii = Array.from({ length: RADII }, (_, at) => (reach * (at + 1)) / RADII);
  const rays = radii.map((radius) => rayThrough(lens, [radius, 0]));
  // radius = f ρ + f k₁ ρ³ + f k₂ ρ⁵, where ρ is the angle or its tangent.
  const terms = new Float64Array(3);
  new DenseSolver(3, 3).gaussNewton(
    {
      linearize(_, equations) {
        for (const [x, , z] of rays) {
          const rho = model === 'OPENCV' ? x / z : Math.atan2(x, z);
          equations.addRow([rho, rho ** 3, rho ** 5, -x], 1);
        }
      },
      retract: (_, step, moved) => moved.set(step),
    },
    terms,
    1,
  );
  const { width, height } = size;
  const focal = terms[0] * halfDiagonal(size);
  const params = [focal, focal, width / 2, height / 2, terms[1] / terms[0], terms[2] / terms[0], 0, 0];
  const camera = { model, width, height, params };
  const errors = rays.map((ray) => centred(lensOf(camera).pixelOf(ray) ?? [Infinity, 0], size)[0] - ray[0]);
  return { camera, error: rootMeanSquare(errors) };
}

/** As an ordinary lens where that will do, and else as a fisheye. `reach` is the radius out to which the lens was seen. */
export function asCamera(lens: RadialLens, size: ImageSize, reach: number): Camera {
  const [ordinary, fisheye] = [fitted('OPENCV', lens, size, reach), fitted('OPENCV_FISHEYE', lens, size, reach)];
  return (ordinary.error < Math.max(FIRST_GUESS.lens.ordinaryFit, fisheye.error) ? ordinary : fisheye).camera;
}
