// Which faces a cell of the image may see while the camera moves, by the spheres that hold them.
import { CENTRE, FACE_BYTES, NORMAL } from './faces';
import { V } from './lanes';

/** The centre, the radius, and the face's normal. */
export const SPHERE_BYTES: usize = 32;

export function encloseFaces(faces: usize, faceCount: i32, spheres: usize, list: usize): void {
  for (let index: usize = 0; index < <usize>faceCount; index++) {
    const face = faces + index * FACE_BYTES;
    const sphere = spheres + index * SPHERE_BYTES;
    let squared = V.all(0);
    for (let axis: usize = 0; axis < 3; axis++) {
      const corners = v128.load(face + 16 * axis);
      const middle = f32x4.mul(V.total(corners), V.all(0.25));
      const offsets = f32x4.sub(corners, middle);
      squared = V.mulAdd(offsets, offsets, squared);
      store<f32>(sphere + 4 * axis, V.first(middle));
    }
    const near = max(V.first(squared), f32x4.extract_lane(squared, 1));
    store<f32>(sphere, sqrt<f32>(max(near, max(f32x4.extract_lane(squared, 2), f32x4.extract_lane(squared, 3)))), 12);
    v128.store(sphere, f32x4.replace_lane(v128.load(face + NORMAL), 3, 0), 16);
    store<u32>(list + 4 * index, <u32>sphere);
  }
}

/**
 * Lists after `candidates` those that may show in a cone of the camera, from any pose within `turn` radians and
 * `travel` metres of `view`. Returns how many there are.
 */
export function keepReachable(
  candidates: usize,
  count: usize,
  cone: usize,
  view: usize,
  turn: f32,
  travel: f32,
): usize {
  const across = f32x4.mul(v128.load(view), V.allAt(cone));
  const axis = V.mulAdd(
    v128.load(view + 24),
    V.allAt(cone + 8),
    V.mulAdd(v128.load(view + 12), V.allAt(cone + 4), across),
  );
  // An angle's sine is less than its chord. A cone of 60° or more keeps whatever faces the camera.
  const sine = min<f32>(load<f32>(cone, 12) + turn, 1);
  const cosine = sqrt<f32>(1 - sine * sine);
  let kept: usize = 0;
  for (let i: usize = 0; i < count; i++) {
    const sphere = <usize>load<u32>(candidates + 4 * i);
    const offset = f32x4.sub(v128.load(sphere), v128.load(view + CENTRE));
    if (V.dot3(offset, v128.load(sphere, 16)) > travel) continue;
    const along = V.dot3(offset, axis);
    const aside = sqrt<f32>(max<f32>(0, V.dot3(offset, offset) - along * along));
    if (sine < 1 && aside * cosine - along * sine > load<f32>(sphere, 12) + travel) continue;
    store<u32>(candidates + 4 * (count + kept++), <u32>sphere);
  }
  return kept;
}
