// Hidden surfaces by Warnock's subdivision, on cones of rays so that any lens will do. A cell of the image keeps
// the faces that reach into its cone and are not behind one that fills it, and hands those on to its four quarters.
import { BOUND, FACE_BYTES, NEARNESS, PLACED_BYTES, placeFace, VIEW_BYTES } from './faces';
import { V } from './lanes';
import { paintBlack, paintFace, paintMixture, setScene, setTarget } from './quads';
import { encloseFaces, keepReachable, SPHERE_BYTES } from './spheres';

export { expose } from './sensor';

/** For each level, a table of cones: the unit axis and the radius as a chord, negative where the lens is blind. */
let coneTables: usize = 0;
let quadsAcross = 0;
let quadsDown = 0;
/** The rows of quads that are painted: from the first, up to the end. */
let firstRow = 0;
let endRow = 0;

function coneOf(level: i32, column: i32, row: i32): usize {
  const columns = ((quadsAcross - 1) >> level) + 1;
  return <usize>load<u32>(coneTables + 4 * <usize>level) + 16 * <usize>(row * columns + column);
}

function nearnessOf(placed: usize): v128 {
  return v128.load(placed + NEARNESS);
}

function dropHidden(list: usize, count: usize, cover: usize, cone: v128, radius: f32): usize {
  let kept: usize = 0;
  const coverNearness = nearnessOf(cover);
  for (let i: usize = 0; i < count; i++) {
    const placed = load<u32>(list + 4 * i);
    const gap = f32x4.sub(coverNearness, nearnessOf(placed));
    const lead = V.dot3(gap, cone);
    if (lead <= 0 || lead * lead <= V.dot3(gap, gap) * radius * radius) store<u32>(list + 4 * kept++, placed);
  }
  return kept;
}

/** `cover` is the one face of the list that fills the cell, or 0. */
function paintCell(level: i32, column: i32, row: i32, list: usize, count: usize, cover: usize): void {
  const right = min((column + 1) << level, quadsAcross);
  const bottom = min((row + 1) << level, endRow);
  for (let y = max(row << level, firstRow); y < bottom; y++)
    for (let x = column << level; x < right; x++) {
      if (load<f32>(coneOf(0, x, y), 12) < 0) paintBlack(x, y);
      else if (cover != 0) paintFace(x, y, cover);
      else paintMixture(x, y, list, count);
    }
}

function visit(level: i32, column: i32, row: i32, candidates: usize, candidateCount: usize): void {
  if (column << level >= quadsAcross || row << level >= endRow || (row + 1) << level <= firstRow) return;
  const coneAt = coneOf(level, column, row);
  const cone = v128.load(coneAt);
  const radius = load<f32>(coneAt, 12);
  const list = candidates + 4 * candidateCount;
  let count: usize = 0;
  let cover: usize = 0;
  let coverNearness: f32 = 0;
  const x = V.allAt(coneAt);
  const y = V.allAt(coneAt + 4);
  const z = V.allAt(coneAt + 8);
  for (let i: usize = 0; i < candidateCount; i++) {
    const placed = <usize>load<u32>(candidates + 4 * i);
    const inside = V.dot(v128.load(placed), v128.load(placed, 16), v128.load(placed, 32), x, y, z);
    if (v128.any_true(f32x4.lt(inside, V.all(-radius)))) continue;
    const apart = f32x4.sub(v128.load(placed + BOUND), cone);
    const reach = radius + load<f32>(placed + BOUND, 12);
    if (V.dot3(apart, apart) > reach * reach) continue;
    store<u32>(list + 4 * count++, <u32>placed);
    if (!i32x4.all_true(f32x4.gt(inside, V.all(radius)))) continue;
    const nearness = V.dot3(nearnessOf(placed), cone);
    if (nearness > coverNearness) {
      cover = placed;
      coverNearness = nearness;
    }
  }
  if (cover != 0 && count > 1) count = dropHidden(list, count, cover, cone, radius);

  if (cover != 0 && count == 1) paintCell(level, column, row, list, count, cover);
  else if (count == 0 || level == 0 || radius < 0) paintCell(level, column, row, list, count, 0);
  else
    for (let quarter = 0; quarter < 4; quarter++)
      visit(level - 1, 2 * column + (quarter & 1), 2 * row + (quarter >> 1), list, count);
}

/** The size must be even. */
export function setCamera(rays: usize, cones: usize, planes: usize, ids: usize, width: i32, height: i32): void {
  coneTables = cones;
  quadsAcross = width >> 1;
  quadsDown = height >> 1;
  setTarget(rays, planes, ids, width, height);
}

/** Scratch, for each face: 128 bytes of `placed`, 8 of `masks`, and 4 · (topLevel + 2) of `lists`. */
export function draw(
  faces: usize,
  faceCount: i32,
  view: usize,
  topLevel: i32,
  placed: usize,
  masks: usize,
  lists: usize,
): void {
  setScene(faces, view, masks);
  firstRow = 0;
  endRow = quadsDown;
  let count: usize = 0;
  for (let index: usize = 0; index < <usize>faceCount; index++) {
    const at = placed + count * PLACED_BYTES;
    if (placeFace(faces + index * FACE_BYTES, view, at)) store<u32>(lists + 4 * count++, <u32>at);
  }
  visit(topLevel, 0, 0, lists, count);
}

/** Under a rolling shutter, cells of this level place their own faces, once for each row of quads. */
const TILE_LEVEL = 4;

let rollingFaces: usize = 0;
let rollingSpheres: usize = 0;
let rollingPlaced: usize = 0;
let rollingMasks: usize = 0;
let rowViews: usize = 0;
let turnPerRow: f32 = 0;
let travelPerRow: f32 = 0;

function paintTileRow(level: i32, column: i32, quadRow: i32, spheres: usize, sphereCount: usize): void {
  const view = rowViews + <usize>quadRow * VIEW_BYTES;
  const list = spheres + 4 * sphereCount;
  let count: usize = 0;
  for (let i: usize = 0; i < sphereCount; i++) {
    const index = (<usize>load<u32>(spheres + 4 * i) - rollingSpheres) / SPHERE_BYTES;
    const at = rollingPlaced + count * PLACED_BYTES;
    if (placeFace(rollingFaces + index * FACE_BYTES, view, at)) store<u32>(list + 4 * count++, <u32>at);
  }
  setScene(rollingFaces, view, rollingMasks);
  firstRow = quadRow;
  endRow = quadRow + 1;
  visit(level, column, quadRow >> level, list, count);
}

function visitRolling(level: i32, column: i32, row: i32, candidates: usize, candidateCount: usize): void {
  const top = row << level;
  if (column << level >= quadsAcross || top >= quadsDown) return;
  const rows = min(1 << level, quadsDown - top);
  const middle = rowViews + <usize>(top + (rows >> 1)) * VIEW_BYTES;
  const reach = <f32>(rows >> 1);
  const cone = coneOf(level, column, row);
  const count = keepReachable(candidates, candidateCount, cone, middle, reach * turnPerRow, reach * travelPerRow);
  const list = candidates + 4 * candidateCount;
  if (level <= TILE_LEVEL) for (let y = top; y < top + rows; y++) paintTileRow(level, column, y, list, count);
  else
    for (let quarter = 0; quarter < 4; quarter++)
      visitRolling(level - 1, 2 * column + (quarter & 1), 2 * row + (quarter >> 1), list, count);
}

/**
 * As `draw`, with a view for each row of quads. From one to the next the camera turns and travels by no more than
 * `turn` and `travel`. Each face needs 32 bytes of `spheres`, and 8 more of `lists`.
 */
export function drawRolling(
  faces: usize,
  faceCount: i32,
  views: usize,
  topLevel: i32,
  placed: usize,
  masks: usize,
  lists: usize,
  spheres: usize,
  turn: f32,
  travel: f32,
): void {
  rollingFaces = faces;
  rollingSpheres = spheres;
  rollingPlaced = placed;
  rollingMasks = masks;
  rowViews = views;
  turnPerRow = turn;
  travelPerRow = travel;
  encloseFaces(faces, faceCount, spheres, lists);
  visitRolling(topLevel, 0, 0, lists, faceCount);
}
