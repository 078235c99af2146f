// Takes the scene's faces into one camera's frame. The layout of a scene face is that of src/simulate/scene/mesh.ts.
import { V } from './lanes';

export const FACE_BYTES: usize = 128;
export const NORMAL: usize = 48;
const U_AXIS: usize = 64;
const V_AXIS: usize = 80;
const COLOUR: usize = 96;
export const STAINS: usize = 60;
export const PATTERN: usize = 76;
export const SEED: usize = 92;
export const GRAIN: usize = 108;
export const CELL_WIDTH: usize = 112;
export const CELL_HEIGHT: usize = 116;
export const CELL_CONTRAST: usize = 120;
export const JOINT_CONTRAST: usize = 124;

// A placed face starts with x, y and z of the unit normals of the four planes through the camera and its edges.
export const PLACED_BYTES: usize = 128;
/** A cone that holds the face: its unit axis, and its radius as a chord. */
export const BOUND: usize = 48;
/** Dotted with a unit ray, gives 1 / distance. */
export const NEARNESS: usize = 64;
/** The scene face’s address. */
export const SOURCE: usize = 124;
/** A texture coordinate is (axis · ray) · distance + the fourth float. */
export const U_MAP: usize = 80;
export const V_MAP: usize = 96;
export const LIT_COLOUR: usize = 112;

// A view starts with cameraFromWorld's rotation, row by row.
export const VIEW_BYTES: usize = 96;
export const CENTRE: usize = 36;
const SUN_DIRECTION: usize = 48;
const SUN_COLOUR: usize = 60;
const AMBIENT_COLOUR: usize = 72;
export const SKY_COLOUR: usize = 84;

function dotOf(a: usize, b: usize): f32 {
  return load<f32>(a) * load<f32>(b) + load<f32>(a, 4) * load<f32>(b, 4) + load<f32>(a, 8) * load<f32>(b, 8);
}

function storeRotated(to: usize, view: usize, vector: usize, factor: f32): void {
  for (let row: usize = 0; row < 3; row++) store<f32>(to + 4 * row, factor * dotOf(view + 12 * row, vector));
}

function inverseLength(x: v128, y: v128, z: v128): v128 {
  return f32x4.div(V.all(1), f32x4.sqrt(V.dot(x, y, z, x, y, z)));
}

function storeEdges(placed: usize, x: v128, y: v128, z: v128): void {
  const dx = f32x4.sub(V.next(x), x);
  const dy = f32x4.sub(V.next(y), y);
  const dz = f32x4.sub(V.next(z), z);
  const nx = f32x4.sub(f32x4.mul(dy, z), f32x4.mul(dz, y));
  const ny = f32x4.sub(f32x4.mul(dz, x), f32x4.mul(dx, z));
  const nz = f32x4.sub(f32x4.mul(dx, y), f32x4.mul(dy, x));
  const unit = inverseLength(nx, ny, nz);
  v128.store(placed, f32x4.mul(nx, unit));
  v128.store(placed, f32x4.mul(ny, unit), 16);
  v128.store(placed, f32x4.mul(nz, unit), 32);
}

function storeBound(placed: usize, cornerX: v128, cornerY: v128, cornerZ: v128): void {
  const toRay = inverseLength(cornerX, cornerY, cornerZ);
  const x = f32x4.mul(cornerX, toRay);
  const y = f32x4.mul(cornerY, toRay);
  const z = f32x4.mul(cornerZ, toRay);
  const toAxis = inverseLength(V.total(x), V.total(y), V.total(z));
  const axisX = f32x4.mul(V.total(x), toAxis);
  const axisY = f32x4.mul(V.total(y), toAxis);
  const axisZ = f32x4.mul(V.total(z), toAxis);
  const dx = f32x4.sub(x, axisX);
  const dy = f32x4.sub(y, axisY);
  const dz = f32x4.sub(z, axisZ);
  let squared = V.dot(dx, dy, dz, dx, dy, dz);
  squared = f32x4.pmax(squared, V.next(squared));
  const radius = sqrt<f32>(max(V.first(squared), f32x4.extract_lane(squared, 2)));
  store<f32>(placed + BOUND, V.first(axisX));
  store<f32>(placed + BOUND, V.first(axisY), 4);
  store<f32>(placed + BOUND, V.first(axisZ), 8);
  // A cone of a half-space or more is not convex, and bounds nothing.
  store<f32>(placed + BOUND, radius < 1.4 ? radius : 2, 12);
}

function storeLight(placed: usize, face: usize, view: usize): void {
  const sun = max<f32>(0, dotOf(face + NORMAL, view + SUN_DIRECTION));
  const sky: f32 = 0.85 + 0.15 * load<f32>(face + NORMAL, 8);
  const ambient = f32x4.mul(v128.load(view + AMBIENT_COLOUR), V.all(sky));
  const light = V.mulAdd(v128.load(view + SUN_COLOUR), V.all(sun), ambient);
  v128.store(placed + LIT_COLOUR, f32x4.mul(light, v128.load(face + COLOUR)));
}

/** False if the camera is behind the face. */
export function placeFace(face: usize, view: usize, placed: usize): bool {
  const wx = f32x4.sub(v128.load(face), V.allAt(view + CENTRE));
  const wy = f32x4.sub(v128.load(face, 16), V.allAt(view + CENTRE + 4));
  const wz = f32x4.sub(v128.load(face, 32), V.allAt(view + CENTRE + 8));
  const height = V.first(V.dotAt(face + NORMAL, wx, wy, wz));
  if (height > -1e-4) return false;

  const x = V.dotAt(view, wx, wy, wz);
  const y = V.dotAt(view + 12, wx, wy, wz);
  const z = V.dotAt(view + 24, wx, wy, wz);
  storeEdges(placed, x, y, z);
  storeBound(placed, x, y, z);
  storeRotated(placed + NEARNESS, view, face + NORMAL, 1 / height);
  store<f32>(placed + NEARNESS, 0, 12);
  storeRotated(placed + U_MAP, view, face + U_AXIS, 1);
  store<f32>(placed + U_MAP, -V.first(V.dotAt(face + U_AXIS, wx, wy, wz)), 12);
  storeRotated(placed + V_MAP, view, face + V_AXIS, 1);
  store<f32>(placed + V_MAP, -V.first(V.dotAt(face + V_AXIS, wx, wy, wz)), 12);
  storeLight(placed, face, view);
  store<u32>(placed + SOURCE, <u32>face);
  return true;
}
