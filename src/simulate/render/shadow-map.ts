/** Cast shadows, by the depth of the scene as the sun sees it: Williams, "Casting Curved Shadows on Curved Surfaces", 1978. */
import { cross, dot, normalize, type Vec3 } from '../../geometry/vector.js';
import { FACE_FLOATS, type Scene } from '../scene/mesh.js';

/** In metres. The map reaches 51 m from the camera, and what lies beyond is in the sun. */
export const SHADOW_CELL = 0.05;
const SIDE = 2048;

/** For each cell, how far towards the sun the foremost face lies. One buffer serves every view. */
let heights: Float32Array | undefined;

/** Raises the cells that a convex quad covers. */
function rasterize(cells: Float32Array, us: number[], vs: number[], ws: number[]): void {
  const [first, last] = [Math.max(0, Math.ceil(Math.min(...vs))), Math.min(SIDE - 1, Math.max(...vs))];
  for (let row = first; row <= last; row++) {
    let [left, right, leftHeight, rightHeight] = [Infinity, -Infinity, 0, 0];
    for (let a = 0; a < 4; a++) {
      const b = (a + 1) % 4;
      const share = (row - vs[a]) / (vs[b] - vs[a]);
      if (!(share >= 0 && share <= 1)) continue;
      const [u, w] = [us[a] + share * (us[b] - us[a]), ws[a] + share * (ws[b] - ws[a])];
      if (u < left) [left, leftHeight] = [u, w];
      if (u > right) [right, rightHeight] = [u, w];
    }
    const slope = (rightHeight - leftHeight) / (right - left);
    for (let column = Math.max(0, Math.ceil(left)); column < Math.min(SIDE, right); column++) {
      const at = row * SIDE + column;
      cells[at] = Math.max(cells[at], leftHeight + slope * (column - left));
    }
  }
}

/** The share of the sun's light that reaches a point. It holds until the next call. */
export function sunlightAround({ faces }: Scene, sun: Vec3, centre: Vec3): (x: number, y: number, z: number) => number {
  const across = normalize(cross(sun, [0, 0, 1]));
  const up = cross(across, sun);
  // Whole cells, so that a shadow lies at one place in every view.
  const [u0, v0] = [across, up].map((axis) => Math.round(dot(axis, centre) / SHADOW_CELL) - SIDE / 2);
  const cells = (heights ??= new Float32Array(SIDE * SIDE)).fill(-Infinity);
  for (let at = 0; at < faces.length; at += FACE_FLOATS) {
    const corners = [0, 1, 2, 3].map((i): Vec3 => [faces[at + i], faces[at + 4 + i], faces[at + 8 + i]]);
    const us = corners.map((corner) => dot(across, corner) / SHADOW_CELL - u0);
    if (Math.max(...us) < 0 || Math.min(...us) > SIDE) continue;
    const vs = corners.map((corner) => dot(up, corner) / SHADOW_CELL - v0);
    rasterize(
      cells,
      us,
      vs,
      corners.map((corner) => dot(sun, corner)),
    );
  }
  return (x, y, z) => {
    const u = (across[0] * x + across[1] * y + across[2] * z) / SHADOW_CELL - u0;
    const v = (up[0] * x + up[1] * y + up[2] * z) / SHADOW_CELL - v0;
    if (!(u >= 0 && v >= 0 && u < SIDE - 1 && v < SIDE - 1)) return 1;
    const w = sun[0] * x + sun[1] * y + sun[2] * z;
    const at = (v | 0) * SIDE + (u | 0);
    const [right, down] = [u - (u | 0), v - (v | 0)];
    const upper = (1 - right) * Number(w >= cells[at]) + right * Number(w >= cells[at + 1]);
    const lower = (1 - right) * Number(w >= cells[at + SIDE]) + right * Number(w >= cells[at + SIDE + 1]);
    return (1 - down) * upper + down * lower;
  };
}
