// An observation's rows by each free block that it depends on. All but those of the lens follow from the frame's rows.
import { HELD, MEASUREMENT_BYTES, rowObservations, rowRoots, rows, rowViews, TIE, VIEW_BYTES } from './landmark';
import { D } from './lanes';
import {
  ARM,
  BY_FRAME,
  DELAY,
  placeSight,
  RATES,
  READOUT,
  RESIDUAL,
  RIG_ROTATION,
  ROWS_BYTES,
  SCALE,
  SIGHT,
} from './rows';

/** A view's blocks, in this order after its frame's. */
const TWIST = 1;
const MOUNT = 2;
const TIMING = 3;
const RIG_SCALE = 4;
const PINHOLE = 5;
const DISTORTION = 6;
const PARTS = 7;
/** An observation's derivatives by its lens: four pairs of singles for the pinhole, and six for the distortion. */
const LENS_BYTES: usize = 8 * 10;

/** What `gatherParts` found: blocks, and the addresses of their rows. */
export const PART_BLOCKS: usize = memory.data(4 * PARTS);
export const PART_ROWS: usize = memory.data(4 * PARTS);
const RIG_ROWS: usize = memory.data(16 * 11 * PARTS, 16);

let viewBlocks: usize = 0;
let byLens: usize = 0;
let isRigFree = false;

export function setParts(viewBlocksAt: usize, byLensAt: usize, hasFreeRig: bool): void {
  viewBlocks = viewBlocksAt;
  byLens = byLensAt;
  isRigFree = hasFreeRig;
}

/** For row `at` of the landmark in hand. Returns how many blocks there are. */
// prettier-ignore
export function gatherParts(views: usize, measurements: usize, at: i32): i32 {
  const own = rows + ROWS_BYTES * at, blocks = viewBlocks + 4 * PARTS * D.int(rowViews, at), observation = D.int(rowObservations, at);
  D.setInt(PART_BLOCKS, 0, D.int(blocks, 0));
  D.setInt(PART_ROWS, 0, i32(own));
  let count = i32(D.int(blocks, 0) != HELD);
  if (!isRigFree || observation == TIE) return count;

  // g is the derivative by the camera's centre, and w that by a rotation about it.
  const view = views + VIEW_BYTES * D.int(rowViews, at), measurement = measurements + MEASUREMENT_BYTES * observation;
  placeSight(view, measurement);
  const lx = D.pair(SIGHT, 6), ly = D.pair(SIGHT, 7), lz = D.pair(SIGHT, 8);
  const gx = D.pair(own, 4), gy = D.pair(own, 5), gz = D.pair(own, 6);
  const wx = f64x2.sub(D.pair(own, 7), D.minor(ly, gz, lz, gy)), wy = f64x2.sub(D.pair(own, 8), D.minor(lz, gx, lx, gz));
  const wz = f64x2.sub(D.pair(own, 9), D.minor(lx, gy, ly, gx));
  for (let part = TWIST; part < PARTS; part++) {
    if (D.int(blocks, part) == HELD) continue;
    // Each part has rows of its own, so the columns that it does not use stay 0.
    const target = RIG_ROWS + ROWS_BYTES * part, columns = target + 16 * BY_FRAME;
    D.setInt(PART_BLOCKS, count, D.int(blocks, part));
    D.setInt(PART_ROWS, count++, i32(target));
    for (let k = 0; k < BY_FRAME; k++) D.setPair(target, k, D.pair(own, k));
    D.setPair(target, RESIDUAL, D.pair(own, RESIDUAL));
    if (part == TWIST) {
      const seconds = D.plus(D.both(view, DELAY), D.floats(measurement, 3), D.both(view, READOUT));
      for (let k = 0; k < 6; k++) {
        const axis = RIG_ROTATION + (k % 3), from = BY_FRAME + k - (k % 3);
        const along = D.dot3(D.pair(own, from), D.pair(own, from + 1), D.pair(own, from + 2), D.both(view, axis), D.both(view, axis + 3), D.both(view, axis + 6));
        D.setPair(columns, k, f64x2.mul(seconds, along));
      }
    } else if (part == MOUNT) {
      for (let k = 0; k < 3; k++) {
        const x = D.both(view, RIG_ROTATION + k), y = D.both(view, RIG_ROTATION + 3 + k), z = D.both(view, RIG_ROTATION + 6 + k);
        D.setPair(columns, k, f64x2.mul(D.both(view, SCALE), D.dot3(gx, gy, gz, x, y, z)));
        D.setPair(columns, 3 + k, D.dot3(wx, wy, wz, x, y, z));
      }
    } else if (part == TIMING) {
      const row = D.floats(measurement, 3), twice = f64x2.mul(row, f64x2.splat(2 * D.at(view, READOUT)));
      const byTime = D.plus(alongRates(view, RATES, gx, gy, gz, wx, wy, wz), twice, alongRates(view, RATES + 6, gx, gy, gz, wx, wy, wz));
      D.setPair(columns, 0, byTime);
      D.setPair(columns, 1, f64x2.mul(row, byTime));
    } else if (part == RIG_SCALE) {
      D.setPair(columns, 0, D.dot3(gx, gy, gz, D.both(view, ARM), D.both(view, ARM + 1), D.both(view, ARM + 2)));
    } else {
      const source = byLens + LENS_BYTES * observation + (part == PINHOLE ? 0 : 8 * 4);
      for (let k = 0; k < (part == DISTORTION ? 6 : 4); k++) D.setPair(columns, k, f64x2.mul(D.both(rowRoots, at), D.floats(source, k)));
    }
  }
  return count;
}

// prettier-ignore
function alongRates(view: usize, at: i32, gx: v128, gy: v128, gz: v128, wx: v128, wy: v128, wz: v128): v128 {
  const byCentre = D.dot3(gx, gy, gz, D.both(view, at), D.both(view, at + 1), D.both(view, at + 2));
  return f64x2.add(byCentre, D.dot3(wx, wy, wz, D.both(view, at + 3), D.both(view, at + 4), D.both(view, at + 5)));
}
