/** Light that varies over a face, which the kernel lights evenly: cast shadows, street lamps and lit windows. */
import type { Lens } from '../../geometry/camera/camera.js';
import type { Pose } from '../../geometry/pose.js';
import { matrixFromQuaternion } from '../../geometry/rotation.js';
import { distance, type Vec3 } from '../../geometry/vector.js';
import { mixSeeds } from '../../numeric/random.js';
import { FACE_FLOATS, heightAbove, isGlass, NORMAL, type Scene } from '../scene/mesh.js';
import type { Lighting } from './lighting.js';
import { SHADOW_CELL, sunlightAround } from './shadow-map.js';

/** In metres: where a lamp's light has faded to nothing, and the size that keeps it finite close by. */
const LAMP = { reach: 22, radius: 2.5 };
/** With the lamps on, one pane in so many is lit from within, by this much of a lamp's light. */
const WINDOWS = { oneIn: 3, glow: 0.04 };

/** The kernel's picture before exposure: a plane for each colour, and each pixel's face, in rows of `stride`. */
export interface IdealPicture {
  planes: Float32Array;
  faceIds: Int32Array;
  stride: number;
}

const raysByLens = new WeakMap<Lens, Float32Array>();

/** x, y, z for each pixel; 0 where it has no ray. */
function raysOf(lens: Lens): Float32Array {
  if (!raysByLens.has(lens)) {
    const [rays, ray] = [new Float32Array(3 * lens.width * lens.height), new Float64Array(3)];
    for (let at = 0; 3 * at < rays.length; at++)
      if (lens.unproject((at % lens.width) + 0.5, Math.floor(at / lens.width) + 0.5, ray)) rays.set(ray, 3 * at);
    raysByLens.set(lens, rays);
  }
  return raysByLens.get(lens)!;
}

/** Lambert's law and the inverse square. Lamps cast no shadows. */
function lamplight(
  lamps: readonly Vec3[],
  faces: Float32Array,
  normal: number,
  x: number,
  y: number,
  z: number,
): number {
  let light = 0;
  for (const lamp of lamps) {
    const [dx, dy, dz] = [lamp[0] - x, lamp[1] - y, lamp[2] - z];
    const squared = dx * dx + dy * dy + dz * dz;
    const facing = faces[normal] * dx + faces[normal + 1] * dy + faces[normal + 2] * dz;
    if (facing > 0 && squared < LAMP.reach ** 2)
      light += ((1 - squared / LAMP.reach ** 2) * facing) / (Math.sqrt(squared) * (squared + LAMP.radius ** 2));
  }
  return light;
}

/**
 * Lights the windows, and multiplies each pixel by the light on its point, over the light that the kernel gave its face.
 * `poses` holds one worldFromCamera, or one for each pair of rows.
 */
export function relight(
  picture: IdealPicture,
  scene: Scene,
  lens: Lens,
  poses: readonly Pose[],
  lighting: Lighting,
): void {
  const { planes, faceIds, stride } = picture;
  const { sunDirection, sun, ambient, lamp, castsShadows } = lighting;
  const { faces } = scene;
  const middle = poses[poses.length >> 1].translation;
  const sunlight = castsShadows ? sunlightAround(scene, sunDirection, middle) : undefined;
  const lamps = lamp ? (scene.lamps ?? []).filter((at) => distance(at, middle) < 4 * LAMP.reach) : [];
  const rays = raysOf(lens);
  // Off the face by more than a cell's diagonal, so that no face shades itself.
  const lift = 1.5 * SHADOW_CELL;
  for (let row = 0; row < lens.height; row++) {
    const { quaternionWxyz, translation: centre } = poses[Math.min(row >> 1, poses.length - 1)];
    const m = matrixFromQuaternion(quaternionWxyz);
    for (let column = 0; column < lens.width; column++) {
      const pixel = row * stride + column;
      const face = faceIds[pixel];
      const ray = 3 * (row * lens.width + column);
      const [right, down, ahead] = [rays[ray], rays[ray + 1], rays[ray + 2]];
      if (face < 0 || !(right || down || ahead)) continue;
      const normal = face * FACE_FLOATS + NORMAL;
      const [nx, ny, nz] = [faces[normal], faces[normal + 1], faces[normal + 2]];
      const dx = m[0] * right + m[1] * down + m[2] * ahead;
      const dy = m[3] * right + m[4] * down + m[5] * ahead;
      const dz = m[6] * right + m[7] * down + m[8] * ahead;
      const range = -heightAbove(scene, face, centre[0], centre[1], centre[2]) / (nx * dx + ny * dy + nz * dz);
      const [x, y, z] = [centre[0] + range * dx, centre[1] + range * dy, centre[2] + range * dz];
      const toSun = Math.max(0, nx * sunDirection[0] + ny * sunDirection[1] + nz * sunDirection[2]);
      const shade = sunlight && toSun > 0 ? 1 - sunlight(x + lift * nx, y + lift * ny, z + lift * nz) : 0;
      const isLit = lamp && z > 2 && isGlass(scene, face) && mixSeeds(face) % WINDOWS.oneIn === 0;
      const added = lamplight(lamps, faces, normal, x, y, z);
      for (let channel = 0; channel < 3; channel++) {
        // As `storeLight` in kernels/render/faces.ts.
        const even = sun[channel] * toSun + ambient[channel] * (0.85 + 0.15 * nz);
        const change = added * (lamp?.[channel] ?? 0) - shade * sun[channel] * toSun;
        planes[channel * faceIds.length + pixel] *= 1 + change / even;
        if (isLit) planes[channel * faceIds.length + pixel] += WINDOWS.glow * lamp[channel];
      }
    }
  }
}
