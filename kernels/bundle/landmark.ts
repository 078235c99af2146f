// One landmark's weighted rows and factored information. Rows are recomputed when needed, and never kept.
import { D } from './lanes';
import { ACROSS, BY_FRAME, lineRows, placeSight, pointRows, RESIDUAL, ROW_PAIRS, ROWS_BYTES, spanAcross } from './rows';

// The layouts are those of src/adjust/problem.ts and src/adjust/images/.
export const HELD = -1;
/** In place of an observation's number. */
export const TIE = -1;
export const VIEW_BYTES: usize = 8 * 42;
export const LANDMARK_BYTES: usize = 8 * 6;
export const MEASUREMENT_BYTES: usize = 4 * 8;
const IS_LINE = 1;
const IS_HELD = 2;
/** Logarithms are slow, so a cost takes one for a product of many terms, up to this. */
const LARGEST_PRODUCT = 1e100;

export let landmarkCount = 0;
let kinds: usize = 0;
let starts: usize = 0;
let observedViews: usize = 0;

/** For each observation ahead of its camera, and then any tie: its rows, the root of its weight, its view and its number. */
export let rows: usize = 0;
export let rowRoots: usize = 0;
export let rowViews: usize = 0;
export let rowObservations: usize = 0;
export let rowsCount = 0;
/** M, row-major 4 × 4 and lower triangular, where Mᵀ M is the landmark's covariance. */
export const ROOT: usize = memory.data(128, 16);
/** The view that the landmark is tied to if need be, and the distance from there. */
export let anchor = 0;
export let range: f64 = 1;

export let lossWidth: f64 = 1;
let boost: f64 = 1;
let inverseNoise: f64 = 1;
let slack: f64 = 1;

/** `scratch` has room for the rows and 16 more bytes of each observation of a landmark, and of two more. */
// prettier-ignore
export function setLandmarks(count: i32, kindsAt: usize, startsAt: usize, viewsAt: usize, scratch: usize, mostRows: i32): void {
  landmarkCount = count; kinds = kindsAt; starts = startsAt; observedViews = viewsAt;
  rows = scratch; rowRoots = rows + ROWS_BYTES * mostRows; rowViews = rowRoots + 8 * mostRows; rowObservations = rowViews + 4 * mostRows;
}

export function isPointAt(index: i32): bool {
  return (load<u8>(kinds + index) & IS_LINE) == 0;
}

export function isHeldAt(index: i32): bool {
  return (load<u8>(kinds + index) & IS_HELD) != 0;
}

/** As `Weighting` in src/adjust/images/landmark-system.ts. */
export function setWeighting(scale: f64, weightBoost: f64, noise: f64, tieSlack: f64): void {
  lossWidth = scale * scale;
  boost = weightBoost;
  inverseNoise = 1 / noise;
  slack = tieSlack;
}

/**
 * Cauchy's cost. Behind a camera it is that of a right angle, so that nothing gains by hiding there. Writes each
 * observation's two residuals, unless `residuals` is 0.
 */
export function costOf(index: i32, views: usize, measurements: usize, landmarks: usize, residuals: usize): f64 {
  const isPoint = isPointAt(index);
  const landmark = landmarks + LANDMARK_BYTES * index;
  const inverseWidth = 1 / lossWidth;
  let logarithm: f64 = 0;
  let product: f64 = 1;
  for (let at = D.int(starts, index), end = D.int(starts, index + 1); at < end; at++) {
    const measurement = measurements + MEASUREMENT_BYTES * at;
    placeSight(views + VIEW_BYTES * D.int(observedViews, at), measurement);
    const isAhead = isPoint ? pointRows(landmark, rows, false) : lineRows(landmark, rows, false);
    const residual = isAhead ? D.pair(rows, RESIDUAL) : f64x2.splat(Infinity);
    if (residuals) v128.store64_lane(residuals + 8 * at, f32x4.demote_f64x2_zero(residual), 0);
    product *= 1 + (isAhead ? D.total(f64x2.mul(residual, residual)) : squaredGain(measurement)) * inverseWidth;
    if (product > LARGEST_PRODUCT) {
      logarithm += Math.log(product);
      product = 1;
    }
  }
  return lossWidth * (logarithm + Math.log(product));
}

// prettier-ignore
function squaredGain(measurement: usize): f64 {
  const x = D.floats(measurement, 0), y = D.floats(measurement, 1), z = D.floats(measurement, 2);
  return D.total(D.dot3(x, y, z, x, y, z)) / 2;
}

/** False where no observation says anything of the landmark. A held one has no `ROOT`. */
export function linearize(index: i32, views: usize, measurements: usize, landmarks: usize): bool {
  const isPoint = isPointAt(index);
  const landmark = landmarks + LANDMARK_BYTES * index;
  if (!isPoint) spanAcross(landmark);
  let count = 0;
  for (let at = D.int(starts, index), end = D.int(starts, index + 1); at < end; at++) {
    const view = D.int(observedViews, at);
    const own = rows + ROWS_BYTES * count;
    placeSight(views + VIEW_BYTES * view, measurements + MEASUREMENT_BYTES * at);
    if (!(isPoint ? pointRows(landmark, own, true) : lineRows(landmark, own, true))) continue;
    const residual = D.pair(own, RESIDUAL);
    const weight = (boost * lossWidth) / (lossWidth + D.total(f64x2.mul(residual, residual)));
    const root = sqrt(min(weight, 1)) * inverseNoise;
    for (let k = 0; k < ROW_PAIRS; k++) D.setPair(own, k, f64x2.mul(D.pair(own, k), f64x2.splat(root)));
    D.set(rowRoots, count, root);
    D.setInt(rowObservations, count, at);
    D.setInt(rowViews, count++, view);
  }
  rowsCount = count;
  if (count == 0 || isHeldAt(index)) return count > 0;

  anchor = D.int(rowViews, 0);
  let square: f64 = 0;
  for (let k = 0; k < 3; k++) {
    const middle = isPoint ? D.at(landmark, k) : (D.at(landmark, k) + D.at(landmark, k + 3)) / 2;
    const offset = middle - D.at(views + VIEW_BYTES * anchor, 9 + k);
    square += offset * offset;
  }
  range = sqrt(square);
  if (factor(isPoint) <= slack * slack * square) return true;
  tie(isPoint, 2 / (slack * range));
  return factor(isPoint) < Infinity;
}

/** The tie is to a frame and not to the world, so that it does not hold back a path that moves as a whole. */
function tie(isPoint: bool, stiffness: f64): void {
  memory.fill(rows + ROWS_BYTES * rowsCount, 0, 2 * ROWS_BYTES);
  for (let k = 0, unknowns = isPoint ? 3 : 4; k < unknowns; k++) {
    const row = rows + ROWS_BYTES * (rowsCount + (k >> 1)) + 8 * (k & 1);
    D.set(row, 2 * k, stiffness);
    if (isPoint) D.set(row, 2 * (BY_FRAME + k), -stiffness);
    else for (let i = 0; i < 3; i++) D.set(row, 2 * (BY_FRAME + i), -stiffness * D.at(ACROSS, 3 * (k & 1) + i));
  }
  for (let k = 0; k < 2; k++) {
    D.setInt(rowObservations, rowsCount, TIE);
    D.setInt(rowViews, rowsCount++, anchor);
  }
}

/** Sets `ROOT`, and returns the covariance's trace, which is not finite where the information is singular. */
// prettier-ignore
function factor(isPoint: bool): f64 {
  let h00 = f64x2.splat(0), h10 = h00, h11 = h00, h20 = h00, h21 = h00, h22 = h00, h30 = h00, h31 = h00, h32 = h00, h33 = h00;
  for (let own = rows, end = rows + ROWS_BYTES * rowsCount; own < end; own += ROWS_BYTES) {
    const a = D.pair(own, 0), b = D.pair(own, 1), c = D.pair(own, 2);
    h00 = D.plus(h00, a, a); h10 = D.plus(h10, b, a); h11 = D.plus(h11, b, b);
    h20 = D.plus(h20, c, a); h21 = D.plus(h21, c, b); h22 = D.plus(h22, c, c);
    if (isPoint) continue;
    const d = D.pair(own, 3);
    h30 = D.plus(h30, d, a); h31 = D.plus(h31, d, b); h32 = D.plus(h32, d, c); h33 = D.plus(h33, d, d);
  }
  const m00 = 1 / sqrt(D.total(h00)), l10 = D.total(h10) * m00, l20 = D.total(h20) * m00, l30 = D.total(h30) * m00;
  const m11 = 1 / sqrt(D.total(h11) - l10 * l10), l21 = (D.total(h21) - l20 * l10) * m11, l31 = (D.total(h31) - l30 * l10) * m11;
  const m22 = 1 / sqrt(D.total(h22) - l20 * l20 - l21 * l21), l32 = (D.total(h32) - l30 * l20 - l31 * l21) * m22;
  const m33 = isPoint ? 0 : 1 / sqrt(D.total(h33) - l30 * l30 - l31 * l31 - l32 * l32);
  const m10 = -m11 * l10 * m00, m21 = -m22 * l21 * m11, m20 = -m22 * (l20 * m00 + l21 * m10);
  const m32 = -m33 * l32 * m22, m31 = -m33 * (l31 * m11 + l32 * m21), m30 = -m33 * (l30 * m00 + l31 * m10 + l32 * m20);
  D.set(ROOT, 0, m00); D.set(ROOT, 4, m10); D.set(ROOT, 5, m11); D.set(ROOT, 8, m20); D.set(ROOT, 9, m21); D.set(ROOT, 10, m22);
  D.set(ROOT, 12, m30); D.set(ROOT, 13, m31); D.set(ROOT, 14, m32); D.set(ROOT, 15, m33);
  return m00 * m00 + m10 * m10 + m11 * m11 + m20 * m20 + m21 * m21 + m22 * m22 + m30 * m30 + m31 * m31 + m32 * m32 + m33 * m33;
}

/** Writes each landmark's cost, and with `residuals` each observation's. Returns the total. */
export function measure(views: usize, measurements: usize, landmarks: usize, costs: usize, residuals: usize): f64 {
  let total: f64 = 0;
  for (let index = 0; index < landmarkCount; index++) {
    const cost = costOf(index, views, measurements, landmarks, residuals);
    D.set(costs, index, cost);
    total += cost;
  }
  return total;
}

/** Writes xx, xy, xz, yy, yz, zz for each landmark. Each row of the root is an independent error of it. */
// prettier-ignore
export function writeCovariances(views: usize, measurements: usize, landmarks: usize, unseenVariance: f64, target: usize): void {
  for (let index = 0; index < landmarkCount; index++, target += 48) {
    const isHeld = isHeldAt(index), isSeen = !isHeld && linearize(index, views, measurements, landmarks);
    let xx = isSeen || isHeld ? 0 : unseenVariance, yy = xx, zz = xx, xy: f64 = 0, xz: f64 = 0, yz: f64 = 0;
    for (let row = ROOT; isSeen && row < ROOT + 128; row += 32) {
      let x = D.at(row, 0), y = D.at(row, 1), z = D.at(row, 2);
      if (!isPointAt(index)) {
        // A line's middle moves by the mean of its ends.
        const first = (x + z) / 2, second = (y + D.at(row, 3)) / 2;
        x = first * D.at(ACROSS, 0) + second * D.at(ACROSS, 3);
        y = first * D.at(ACROSS, 1) + second * D.at(ACROSS, 4);
        z = first * D.at(ACROSS, 2) + second * D.at(ACROSS, 5);
      }
      xx += x * x; xy += x * y; xz += x * z; yy += y * y; yz += y * z; zz += z * z;
    }
    D.set(target, 0, xx); D.set(target, 1, xy); D.set(target, 2, xz); D.set(target, 3, yy); D.set(target, 4, yz); D.set(target, 5, zz);
  }
}
