// The normal equations of the frames and the rig, with the landmarks eliminated (the Schur complement). The matrix is
// laid out as src/numeric/sparse/block-matrix.ts says.
import { gatherParts, PART_BLOCKS, PART_ROWS } from './parts';
import { isHeldAt, isPointAt, landmarkCount, linearize, ROOT, rows, rowsCount } from './landmark';
import { D } from './lanes';
import { BY_FRAME, RESIDUAL, ROWS_BYTES } from './rows';

const BLOCK_BYTES: usize = 8 * 36;
/** A block's coupling to the landmark in hand: four rows of six. All of a frame's cameras add to one coupling. */
const COUPLING_BYTES: usize = 8 * 24;

let blockCount = 0;
let columnStarts: usize = 0;
let blockRows: usize = 0;
let values: usize = 0;
let scales: usize = 0;
let descent: usize = 0;
let couplings: usize = 0;
/** By block, the last landmark that it saw; and the blocks that see the landmark in hand, ascending. */
let lastSeen: usize = 0;
let coupled: usize = 0;
let coupledCount = 0;

/** `scratch` has room for a coupling and two numbers for each block. */
// prettier-ignore
export function setMatrix(blocks: i32, startsAt: usize, rowsAt: usize, valuesAt: usize, scalesAt: usize, scratch: usize): void {
  blockCount = blocks; columnStarts = startsAt; blockRows = rowsAt; values = valuesAt; scales = scalesAt;
  couplings = scratch; lastSeen = couplings + COUPLING_BYTES * blocks; coupled = lastSeen + 4 * blocks;
}

/** The index of a block that the pattern has, and that is not before `from`. */
function find(row: i32, column: i32, from: i32): i32 {
  if (D.int(blockRows, from) == row) return from;
  for (let last = D.int(columnStarts, column + 1) - 1; from < last;) {
    const middle = (from + last) >> 1;
    if (D.int(blockRows, middle) < row) from = middle + 1;
    else last = middle;
  }
  return from;
}

/** Adds Lᵀ R to `count` rows of six at `target`, for `count` pairs at `left` and the frame's columns of the rows `right`. */
// prettier-ignore
function addProduct(target: usize, left: usize, count: i32, right: usize): void {
  const p0 = D.pair(right, 4), p1 = D.pair(right, 5), p2 = D.pair(right, 6), p3 = D.pair(right, 7), p4 = D.pair(right, 8), p5 = D.pair(right, 9);
  const a0 = v128.shuffle<f64>(p0, p1, 0, 2), a1 = v128.shuffle<f64>(p2, p3, 0, 2), a2 = v128.shuffle<f64>(p4, p5, 0, 2);
  const b0 = v128.shuffle<f64>(p0, p1, 1, 3), b1 = v128.shuffle<f64>(p2, p3, 1, 3), b2 = v128.shuffle<f64>(p4, p5, 1, 3);
  for (const end = left + 16 * count; left < end; left += 16, target += 48) {
    const first = D.both(left, 0), second = D.both(left, 1);
    D.addToPair(target, 0, D.dot2(first, a0, second, b0));
    D.addToPair(target, 1, D.dot2(first, a1, second, b1));
    D.addToPair(target, 2, D.dot2(first, a2, second, b2));
  }
}

function addRows(index: i32, isPoint: bool, block: i32, own: usize): void {
  const coupling = couplings + COUPLING_BYTES * block;
  if (D.int(lastSeen, block) != index) {
    D.setInt(lastSeen, block, index);
    let place = coupledCount++;
    for (; place > 0 && D.int(coupled, place - 1) > block; place--) D.setInt(coupled, place, D.int(coupled, place - 1));
    D.setInt(coupled, place, block);
    for (let k = 0; k < 12; k++) D.setPair(coupling, k, f64x2.splat(0));
  }
  addProduct(coupling, own, isPoint ? 3 : 4, own);
  addProduct(values + BLOCK_BYTES * D.int(columnStarts, block), own + 16 * BY_FRAME, 6, own);
  const residual = f64x2.neg(D.pair(own, RESIDUAL));
  for (let k = 0; k < 3; k++) {
    const first = D.pair(own, BY_FRAME + 2 * k);
    const second = D.pair(own, BY_FRAME + 2 * k + 1);
    const a = v128.shuffle<f64>(first, second, 0, 2);
    const b = v128.shuffle<f64>(first, second, 1, 3);
    D.addToPair(scales, 3 * block + k, D.dot2(a, a, b, b));
    const pull = D.dot2(a, v128.shuffle<f64>(residual, residual, 0, 0), b, v128.shuffle<f64>(residual, residual, 1, 1));
    D.addToPair(descent, 3 * block + k, pull);
  }
}

/** What one observation says of two of its blocks together. */
function addCross(row: i32, left: usize, column: i32, right: usize): void {
  addProduct(values + BLOCK_BYTES * find(row, column, D.int(columnStarts, column)), left + 16 * BY_FRAME, 6, right);
}

/** With Y = M W for each coupling W, and the landmark's gradient g: the matrix loses Yᵀ Y, and the descent gains Yᵀ M g. */
// prettier-ignore
function eliminate(isPoint: bool): void {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  for (let own = rows, end = rows + ROWS_BYTES * rowsCount; own < end; own += ROWS_BYTES) {
    const r = D.pair(own, RESIDUAL);
    s0 = D.plus(s0, D.pair(own, 0), r); s1 = D.plus(s1, D.pair(own, 1), r); s2 = D.plus(s2, D.pair(own, 2), r); s3 = D.plus(s3, D.pair(own, 3), r);
  }
  const g0 = f64x2.splat(D.total(s0)), g1 = f64x2.splat(D.total(s1)), g2 = f64x2.splat(D.total(s2)), g3 = f64x2.splat(D.total(s3));
  const m00 = D.both(ROOT, 0), m10 = D.both(ROOT, 4), m11 = D.both(ROOT, 5), m20 = D.both(ROOT, 8), m21 = D.both(ROOT, 9), m22 = D.both(ROOT, 10);
  const m30 = D.both(ROOT, 12), m31 = D.both(ROOT, 13), m32 = D.both(ROOT, 14), m33 = D.both(ROOT, 15);
  const z0 = f64x2.mul(m00, g0), z1 = D.dot2(m10, g0, m11, g1), z2 = D.dot3(m20, m21, m22, g0, g1, g2);
  const z3 = D.plus(D.dot3(m30, m31, m32, g0, g1, g2), m33, g3);
  for (let place = 0; place < coupledCount; place++) {
    const block = D.int(coupled, place), w = couplings + COUPLING_BYTES * block;
    for (let k = 0; k < 3; k++) {
      const a = D.pair(w, k), b = D.pair(w, 3 + k), c = D.pair(w, 6 + k), d = D.pair(w, 9 + k);
      const y0 = f64x2.mul(m00, a), y1 = D.dot2(m10, a, m11, b), y2 = D.dot3(m20, m21, m22, a, b, c);
      const y3 = D.plus(D.dot3(m30, m31, m32, a, b, c), m33, d);
      D.setPair(w, k, y0); D.setPair(w, 3 + k, y1); D.setPair(w, 6 + k, y2); D.setPair(w, 9 + k, y3);
      D.addToPair(descent, 3 * block + k, D.plus(D.dot3(y0, y1, y2, z0, z1, z2), y3, z3));
    }
  }
  for (let b = 0; b < coupledCount; b++) {
    const column = D.int(coupled, b), right = couplings + COUPLING_BYTES * column;
    for (let a = b, target = D.int(columnStarts, column); a < coupledCount; a++, target++) {
      target = find(D.int(coupled, a), column, target);
      subtractProduct(values + BLOCK_BYTES * target, couplings + COUPLING_BYTES * D.int(coupled, a), right, isPoint);
    }
  }
  coupledCount = 0;
}

/** Subtracts Lᵀ R from a block, for couplings L and R. A point's have three rows. */
// prettier-ignore
function subtractProduct(block: usize, left: usize, right: usize, isPoint: bool): void {
  const r0 = D.pair(right, 0), r1 = D.pair(right, 1), r2 = D.pair(right, 2), r3 = D.pair(right, 3), r4 = D.pair(right, 4);
  const r5 = D.pair(right, 5), r6 = D.pair(right, 6), r7 = D.pair(right, 7), r8 = D.pair(right, 8);
  for (let row = block, at = left; row < block + BLOCK_BYTES; row += 48, at += 8) {
    const a = D.both(at, 0), b = D.both(at, 6), c = D.both(at, 12);
    D.setPair(row, 0, f64x2.sub(D.pair(row, 0), D.dot3(a, b, c, r0, r3, r6)));
    D.setPair(row, 1, f64x2.sub(D.pair(row, 1), D.dot3(a, b, c, r1, r4, r7)));
    D.setPair(row, 2, f64x2.sub(D.pair(row, 2), D.dot3(a, b, c, r2, r5, r8)));
    if (isPoint) continue;
    const d = f64x2.neg(D.both(at, 18));
    for (let k = 0; k < 3; k++) D.addToPair(row, k, f64x2.mul(d, D.pair(right, 9 + k)));
  }
}

/**
 * Adds all landmarks to the matrix, to the diagonal before elimination in `scales`, and to `descents`: minus half the
 * cost's gradient. Unless `clusters` is 0, it names for each landmark which of several descents it adds to.
 */
export function reduce(views: usize, measurements: usize, landmarks: usize, descents: usize, clusters: usize): void {
  memory.fill(lastSeen, 0xff, 4 * blockCount);
  for (let index = 0; index < landmarkCount; index++) {
    if (!linearize(index, views, measurements, landmarks)) continue;
    const isPoint = isPointAt(index);
    descent = descents + (clusters ? 48 * blockCount * D.int(clusters, index) : 0);
    for (let at = 0; at < rowsCount; at++) {
      for (let a = 0, count = gatherParts(views, measurements, at); a < count; a++) {
        const block = D.int(PART_BLOCKS, a);
        const own = usize(D.int(PART_ROWS, a));
        addRows(index, isPoint, block, own);
        for (let b = 0; b < a; b++) {
          const other = D.int(PART_BLOCKS, b);
          if (block > other) addCross(block, own, other, D.int(PART_ROWS, b));
          else addCross(other, D.int(PART_ROWS, b), block, own);
        }
      }
    }
    if (isHeldAt(index)) coupledCount = 0;
    else eliminate(isPoint);
  }
}
