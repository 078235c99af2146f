// Back-substitution: the landmarks that go with a step of the blocks.
import {
  anchor,
  costOf,
  isHeldAt,
  isPointAt,
  LANDMARK_BYTES,
  landmarkCount,
  linearize,
  lossWidth,
  range,
  ROOT,
  rows,
  rowsCount,
  VIEW_BYTES,
} from './landmark';
import { D } from './lanes';
import { gatherParts, PART_BLOCKS, PART_ROWS } from './parts';
import { ACROSS, BY_FRAME, RESIDUAL, ROWS_BYTES } from './rows';

const OFFSETS: usize = memory.data(32, 16);
/** The landmark's step, as its anchor's translation and its own beyond that. */
const CARRIED: usize = memory.data(24, 16);
const OWN: usize = memory.data(48, 16);

/** How much the rows change with a block's step. */
// prettier-ignore
function changeOf(own: usize, step: usize): v128 {
  const byTranslation = D.dot3(D.pair(own, BY_FRAME), D.pair(own, BY_FRAME + 1), D.pair(own, BY_FRAME + 2), D.both(step, 0), D.both(step, 1), D.both(step, 2));
  const byRotation = D.dot3(D.pair(own, BY_FRAME + 3), D.pair(own, BY_FRAME + 4), D.pair(own, BY_FRAME + 5), D.both(step, 3), D.both(step, 4), D.both(step, 5));
  return f64x2.add(byTranslation, byRotation);
}

// prettier-ignore
function solveOffsets(views: usize, measurements: usize, step: usize, fraction: f64): void {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  for (let at = 0, own = rows; at < rowsCount; at++, own += ROWS_BYTES) {
    let r = f64x2.mul(f64x2.splat(fraction), D.pair(own, RESIDUAL));
    for (let part = gatherParts(views, measurements, at) - 1; part >= 0; part--)
      r = f64x2.add(r, changeOf(D.int(PART_ROWS, part), step + 48 * D.int(PART_BLOCKS, part)));
    s0 = D.plus(s0, D.pair(own, 0), r); s1 = D.plus(s1, D.pair(own, 1), r); s2 = D.plus(s2, D.pair(own, 2), r); s3 = D.plus(s3, D.pair(own, 3), r);
  }
  const g0 = -D.total(s0), g1 = -D.total(s1), g2 = -D.total(s2), g3 = -D.total(s3);
  for (let k = 0; k < 2; k++) D.setPair(OFFSETS, k, f64x2.splat(0));
  for (let row = ROOT; row < ROOT + 128; row += 32) {
    const z = f64x2.splat(D.at(row, 0) * g0 + D.at(row, 1) * g1 + D.at(row, 2) * g2 + D.at(row, 3) * g3);
    for (let k = 0; k < 2; k++) D.addToPair(OFFSETS, k, f64x2.mul(z, D.pair(row, k)));
  }
}

/** Sets `OWN` from `OFFSETS` and `CARRIED`, and returns its length. */
function splitStep(isPoint: bool): f64 {
  for (let k = 0; k < 3; k++) D.setPair(OWN, k, f64x2.splat(0));
  if (isPoint) for (let k = 0; k < 3; k++) D.set(OWN, k, D.at(OFFSETS, k) - D.at(CARRIED, k));
  // A line is carried along itself too, so that its ends stay by the frames that see them.
  for (let offset = 0; !isPoint && offset < 4; offset++) {
    const across = ACROSS + 24 * (offset & 1);
    const end = OWN + 24 * (offset >> 1);
    let rest = D.at(OFFSETS, offset);
    for (let k = 0; k < 3; k++) rest -= D.at(CARRIED, k) * D.at(across, k);
    for (let k = 0; k < 3; k++) D.set(end, k, D.at(end, k) + rest * D.at(across, k));
  }
  const a = D.pair(OWN, 0);
  const b = D.pair(OWN, 1);
  const c = D.pair(OWN, 2);
  return sqrt(D.total(D.dot3(a, b, c, a, b, c)));
}

function place(from: usize, to: usize, share: f64): void {
  for (let k = 0; k < 3; k++) {
    D.set(to, k, D.at(from, k) + (D.at(CARRIED, k) + share * D.at(OWN, k)));
    D.set(to, k + 3, D.at(from, k + 3) + (D.at(CARRIED, k) + share * D.at(OWN, k + 3)));
  }
}

/**
 * Gives the second estimate, whose blocks have taken `step`, its landmarks and their costs, and returns the total.
 * `fraction` is the share of the full Gauss-Newton step that `step` is. The last three are in `ADJUST_OPTIONS`.
 */
// prettier-ignore
export function moveLandmarks(
  views: usize, measurements: usize, landmarks: usize, costs: usize,
  toViews: usize, toMeasurements: usize, toLandmarks: usize, toCosts: usize,
  step: usize, fraction: f64, longestStep: f64, suspectRise: f64, shorterStep: f64,
): f64 {
  let total: f64 = 0;
  for (let index = 0; index < landmarkCount; index++) {
    const from = landmarks + LANDMARK_BYTES * index, to = toLandmarks + LANDMARK_BYTES * index;
    let share: f64 = 0;
    if (!isHeldAt(index) && linearize(index, views, measurements, landmarks)) {
      solveOffsets(views, measurements, step, fraction);
      for (let k = 0; k < 3; k++) D.set(CARRIED, k, D.at(toViews + VIEW_BYTES * anchor, 9 + k) - D.at(views + VIEW_BYTES * anchor, 9 + k));
      share = min(1, (longestStep * range) / splitStep(isPointAt(index)));
    } else {
      memory.fill(CARRIED, 0, 24);
      memory.fill(OWN, 0, 48);
    }
    place(from, to, share);
    let cost = costOf(index, toViews, toMeasurements, toLandmarks, 0);
    if (share > 0 && cost > D.at(costs, index) + suspectRise * lossWidth) {
      place(from, to, shorterStep * share);
      const shorter = costOf(index, toViews, toMeasurements, toLandmarks, 0);
      if (shorter < cost) cost = shorter;
      else place(from, to, share);
    }
    D.set(toCosts, index, cost);
    total += cost;
  }
  return total;
}
