/**
 * Observations in pixels, made into what kernels/bundle needs, which knows no lens model. A measurement is two vectors in
 * the camera's frame, interleaved, and then the two image rows from −½ to ½ that they belong to:
 *
 * - For a point, the gradients of u and v by the direction, at the detected ray.
 * - For a line, the ray to each end, times the pixels that the image of the line moves for a radian across it.
 *
 * Both are over the observation's deviation. The residuals are then in pixels to first order, through any lens.
 */
import { Lens, lensOf } from '../../geometry/camera/camera.js';
import { cameraAt, type Rig, type RigCamera } from '../../geometry/rig.js';
import { IS_LINE, OBSERVATION_SIZE, type Problem } from '../problem.js';
import { distortionOf, lensParams, pinholeOf } from '../rig-blocks.js';

export const MEASUREMENT_SIZE = 8;
/** A pair of derivatives for each of four unknowns of the pinhole, and six of the distortion. */
export const BY_LENS_SIZE = 20;

/** For differences: in radians, and in a distortion term's own unit. */
const STEP = 1e-6;

const [rays, normal, along, pixel, beside] = [6, 3, 3, 2, 2].map((length) => new Float64Array(length));
const ends = [rays.subarray(0, 3), rays.subarray(3)];
/** How u and v change along `along`, and then along `normal`. */
const slopes = new Float64Array(4);

/** Sets `along` to normal × ray, and `slopes`. False at the rim of what the lens sees. */
function measureSlopes(lens: Lens, ray: Float64Array): boolean {
  const [x, y, z] = [ray[0], ray[1], ray[2]];
  along[0] = normal[1] * z - normal[2] * y;
  along[1] = normal[2] * x - normal[0] * z;
  along[2] = normal[0] * y - normal[1] * x;
  if (!lens.project(x, y, z, pixel)) return false;
  for (let axis = 0; axis < 2; axis++) {
    const by = axis ? normal : along;
    if (!lens.project(x + STEP * by[0], y + STEP * by[1], z + STEP * by[2], beside)) return false;
    slopes[2 * axis] = (beside[0] - pixel[0]) / STEP;
    slopes[2 * axis + 1] = (beside[1] - pixel[1]) / STEP;
  }
  return true;
}

/** Sets `rays`, and `normal` to that of a segment's plane or to any one across a point's ray. */
function unproject(lens: Lens, pixels: ArrayLike<number>, at: number, isLine: boolean): boolean {
  if (!lens.unproject(pixels[at], pixels[at + 1], ends[0])) return false;
  if (!isLine) {
    const isSideways = Math.abs(rays[0]) > 0.7;
    rays[3] = isSideways ? 0 : 1;
    rays[4] = isSideways ? 1 : 0;
    rays[5] = 0;
  } else if (!lens.unproject(pixels[at + 2], pixels[at + 3], ends[1])) return false;
  const x = rays[1] * rays[5] - rays[2] * rays[4];
  const y = rays[2] * rays[3] - rays[0] * rays[5];
  const z = rays[0] * rays[4] - rays[1] * rays[3];
  const length = Math.sqrt(x * x + y * y + z * z);
  normal[0] = x / length;
  normal[1] = y / length;
  normal[2] = z / length;
  return length > 0;
}

/** Each view's camera, as it was then. Views of one stretch share the object. */
function camerasOf({ frames, rig: blocks }: Problem, { cameras }: Rig): RigCamera[] {
  const ofStretches = new Map(
    cameras.flatMap((camera, at) => blocks.cameras[at].map((own) => [own, cameraAt(camera, own.from)] as const)),
  );
  return frames.flatMap(({ time }) => cameras.map((_, at) => ofStretches.get(blocks.at(at, time))!));
}

/** An observation for which the lens has no ray gets zeros, and counts as behind the camera. */
export function writeMeasurements(problem: Problem, rig: Rig, target: Float32Array): void {
  const { starts, views, pixels, kinds, landmarkCount } = problem;
  const lenses = camerasOf(problem, rig).map(lensOf);
  target.fill(0);
  for (let landmark = 0; landmark < landmarkCount; landmark++) {
    const isLine = (kinds[landmark] & IS_LINE) !== 0;
    for (let observation = starts[landmark]; observation < starts[landmark + 1]; observation++) {
      const [lens, from, to] = [
        lenses[views[observation]],
        OBSERVATION_SIZE * observation,
        MEASUREMENT_SIZE * observation,
      ];
      if (!unproject(lens, pixels, from, isLine)) continue;
      const weight = 1 / pixels[from + 4];
      for (let lane = 0; lane < 2; lane++) {
        if ((isLine || lane === 0) && !measureSlopes(lens, ends[lane])) {
          target.fill(0, to, to + MEASUREMENT_SIZE);
          break;
        }
        const gain = isLine ? pixelsAcross() : 0;
        for (let k = 0; k < 3; k++)
          target[to + 2 * k + lane] =
            weight * (isLine ? gain * ends[lane][k] : slopes[lane] * along[k] + slopes[2 + lane] * normal[k]);
        target[to + 6 + lane] = pixels[from + 2 * lane + 1] / lens.height - 0.5;
      }
    }
  }
}

/** The pixels across a line's image for a radian across its plane. */
const pixelsAcross = (): number =>
  Math.abs(slopes[0] * slopes[3] - slopes[1] * slopes[2]) / Math.sqrt(slopes[0] ** 2 + slopes[1] ** 2);

/** A lens, and the same with each of its distortion terms a step further. */
function lensesOf(camera: RigCamera): Lens[] {
  const [pinhole, terms] = [pinholeOf(camera), distortionOf(camera)];
  const stepped = terms.map((term, k) => lensParams(camera, pinhole, terms.with(k, term + STEP)));
  return [lensOf(camera), ...stepped.map((params) => new Lens({ ...camera, params }))];
}

/** At one pixel: how u and v change with each unknown of the lens, and how the ray changes with u and with v. */
const moves = new Float64Array(BY_LENS_SIZE);
const [byU, byV, own, covector] = [3, 3, 3, 3].map((length) => new Float64Array(length));
/** Where the landmark projects: a point's pixel, or the feet of a segment's ends. */
const predicted = new Float64Array(4);
const PIXEL_STEP = 0.01;

function measureMoves(lenses: readonly Lens[], u: number, v: number): boolean {
  const lens = lenses[0];
  if (!lens.unproject(u, v, own) || !lens.project(own[0], own[1], own[2], pixel)) return false;
  if (!lens.unproject(u + PIXEL_STEP, v, byU) || !lens.unproject(u, v + PIXEL_STEP, byV)) return false;
  for (let k = 0; k < 3; k++) {
    byU[k] = (byU[k] - own[k]) / PIXEL_STEP;
    byV[k] = (byV[k] - own[k]) / PIXEL_STEP;
  }
  moves.fill(0);
  moves[0] = moves[6] = u - lens.cx;
  moves[1] = v - lens.cy;
  moves[7] = lens.cy - v;
  moves[2] = moves[5] = 1;
  for (let term = 1; term < lenses.length; term++) {
    if (!lenses[term].project(own[0], own[1], own[2], beside)) continue;
    moves[6 + 2 * term] = (beside[0] - pixel[0]) / STEP;
    moves[7 + 2 * term] = (beside[1] - pixel[1]) / STEP;
  }
  return true;
}

/** One residual's derivatives, where it changes with the ray by `covector`. */
function writeLane(target: Float32Array, at: number): void {
  const x = covector[0] * byU[0] + covector[1] * byU[1] + covector[2] * byU[2];
  const y = covector[0] * byV[0] + covector[1] * byV[1] + covector[2] * byV[2];
  for (let k = 0; k < BY_LENS_SIZE; k += 2) target[at + k] = x * moves[k] + y * moves[k + 1];
}

/** Sets `predicted` for a segment whose ends lie so many pixels over the line, and `normal` to that of the line's plane. */
function findFeet(lens: Lens, pixels: Float32Array, from: number, first: number, second: number): boolean {
  unproject(lens, pixels, from, true);
  for (let lane = 0; lane < 2; lane++) {
    measureSlopes(lens, ends[lane]);
    const side = Math.sign(slopes[0] * slopes[3] - slopes[1] * slopes[2]);
    const factor = (side * (lane ? second : first)) / Math.sqrt(slopes[0] ** 2 + slopes[1] ** 2);
    predicted[2 * lane] = pixels[from + 2 * lane] + factor * slopes[1];
    predicted[2 * lane + 1] = pixels[from + 2 * lane + 1] - factor * slopes[0];
  }
  return unproject(lens, predicted, 0, true);
}

/**
 * The residuals' derivatives by the lens. They are taken where the landmark projects: at the detected pixel they would
 * share its noise, which biases a focal length that the motion shows only weakly.
 */
export function writeByLens(
  problem: Problem,
  measurements: Float32Array,
  residuals: Float32Array,
  target: Float32Array,
): void {
  const { starts, views, pixels, kinds, landmarkCount } = problem;
  const cameras = camerasOf(problem, problem.rig.rig());
  const ofCameras = new Map([...new Set(cameras)].map((camera) => [camera, lensesOf(camera)]));
  const ofViews = cameras.map((camera) => ofCameras.get(camera)!);
  target.fill(0);
  for (let landmark = 0; landmark < landmarkCount; landmark++) {
    const isLine = (kinds[landmark] & IS_LINE) !== 0;
    for (let observation = starts[landmark]; observation < starts[landmark + 1]; observation++) {
      const [lenses, from] = [ofViews[views[observation]], OBSERVATION_SIZE * observation];
      const first = pixels[from + 4] * residuals[2 * observation];
      const second = pixels[from + 4] * residuals[2 * observation + 1];
      if (!Number.isFinite(first)) continue;
      const isSeen = isLine
        ? findFeet(lenses[0], pixels, from, first, second)
        : measureMoves(lenses, pixels[from] + first, pixels[from + 1] + second);
      for (let lane = 0; isSeen && lane < 2; lane++) {
        for (let k = 0; k < 3; k++) covector[k] = measurements[MEASUREMENT_SIZE * observation + 2 * k + lane];
        if (isLine) {
          if (!measureMoves(lenses, predicted[2 * lane], predicted[2 * lane + 1])) continue;
          const gain = Math.sqrt(covector[0] ** 2 + covector[1] ** 2 + covector[2] ** 2);
          for (let k = 0; k < 3; k++) covector[k] = -gain * normal[k];
        }
        writeLane(target, BY_LENS_SIZE * observation + lane);
      }
    }
  }
}
