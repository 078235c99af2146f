// Lenses of tools that put the top-left pixel's centre at (0, 0). Ours is at (0.5, 0.5).
import { CAMERA_MODEL_NAMES, CAMERA_MODELS } from '../../geometry/camera/camera-models.js';
import type { Vec3 } from '../../geometry/vector.js';
import type { Intrinsics } from './calibration.js';
import type { Entries } from './entries.js';
import { CALIBRATION_OPTIONS } from './options.js';

/** fx, fy, cx, cy, with the origin at a pixel's centre. */
export type Pinhole = readonly number[];

export function lensFrom(model: Intrinsics['model'], [fx, fy, cx, cy]: Pinhole, extra: number[] = []): Intrinsics {
  return { model, params: [fx, fy, cx + 0.5, cy + 0.5, ...extra] };
}

/** `skew` is K's entry in row 1, column 2. */
export function checkSkew(entries: Entries, name: string, [, fy, , cy]: Pinhole, skew: number): void {
  const shift = Math.abs((skew * cy) / fy);
  if (shift <= CALIBRATION_OPTIONS.negligiblePixels || skew === 0) return;
  const problem = `its skew moves pixels by up to ${shift.toFixed(2)} px, and no lens model here has skew`;
  throw entries.error(name, problem, 'Calibrate again with the skew fixed at 0.');
}

function pinholeOf(entries: Entries, name: string, k: number[]): Pinhole {
  if (!k.some(Boolean))
    throw entries.error(name, 'it is all zeros, as for a camera with no calibration', 'Calibrate the camera.');
  if (k[3] !== 0 || k[6] !== 0 || k[7] !== 0 || k[8] !== 1 || k[0] <= 0 || k[4] <= 0)
    throw entries.error(name, 'it is not a camera matrix', 'Write it row by row: fx 0 cx, 0 fy cy, 0 0 1.');
  const pinhole = [k[0], k[4], k[2], k[5]];
  checkSkew(entries, name, pinhole, k[1]);
  return pinhole;
}

export const cameraMatrix = (entries: Entries, name: string): Pinhole =>
  pinholeOf(entries, name, entries.numbers(name, 9));

/** Splits P = K [I | t]. */
export function projectionMatrix(entries: Entries, name: string): { pinhole: Pinhole; translation: Vec3 } {
  const p = entries.numbers(name, 12);
  const pinhole = pinholeOf(
    entries,
    name,
    p.filter((_, i) => i % 4 !== 3),
  );
  const [fx, fy, cx, cy] = pinhole;
  return { pinhole, translation: [(p[3] - cx * p[11]) / fx, (p[7] - cy * p[11]) / fy, p[11]] };
}

/** The entry is k1 k2 p1 p2 k3 k4 k5 k6 s1…s4 τx τy, or the start of that. */
export function radialTangentialLens(entries: Entries, name: string, pinhole: Pinhole): Intrinsics {
  const given = entries.numbers(name, 4, 5, 8, 12, 14, 0);
  const [fx, fy, cx, cy] = pinhole;
  // To first order, both kinds of term grow with the squared radius.
  const pixelsPerUnit = Math.max(fx, fy) * ((cx / fx) ** 2 + (cy / fy) ** 2);
  for (const [terms, values] of Object.entries({ 'thin prism': given.slice(8, 12), tilt: given.slice(12) })) {
    if (
      Math.hypot(...values) * pixelsPerUnit <= CALIBRATION_OPTIONS.negligiblePixels ||
      values.every((value) => value === 0)
    )
      continue;
    const problem = `it has ${terms} terms, which no perspective lens model here has`;
    throw entries.error(name, problem, 'Calibrate again without them.');
  }
  return openCvLens(pinhole, given);
}

/** The simplest model that holds k1 k2 p1 p2 k3 k4 k5 k6, or the start of that. */
export function openCvLens(pinhole: Pinhole, given: readonly number[]): Intrinsics {
  const k = Array.from({ length: 8 }, (_, i) => given[i] ?? 0);
  if (k.every((value) => value === 0)) return lensFrom('PINHOLE', pinhole);
  if (k.slice(4).every((value) => value === 0)) return lensFrom('OPENCV', pinhole, k.slice(0, 4));
  return lensFrom('FULL_OPENCV', pinhole, k);
}

/** A lens under our own model names, which are COLMAP's: its origin is ours already. */
export function namedLens(name: string, params: number[], refuse: (problem: string) => Error): Intrinsics {
  const model = CAMERA_MODEL_NAMES.find((known) => known === name.toUpperCase());
  if (model === undefined) throw refuse(`the camera model ${JSON.stringify(name.slice(0, 40))} is not supported`);
  const { paramNames } = CAMERA_MODELS[model];
  if (params.length === paramNames.length) return { model, params };
  throw refuse(`${model} takes ${paramNames.join(' ')}, but ${params.length} numbers are given`);
}
