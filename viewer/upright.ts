import type { ShownCamera } from '../src/export/report/data.js';
import { rotate } from '../src/geometry/rotation.js';
import { add, addScaled, cross, dot, norm, normalize, scale, subtract, type Vec3 } from '../src/geometry/vector.js';
import type { ShownFrame } from './frames.js';

const total = (vectors: Vec3[]): Vec3 => vectors.reduce(add, [0, 0, 0]);
/** The tangent of the steepest path that is taken for level ground under tilted cameras. */
const MOST_TILT = 0.6;

/** For a world of east, north and up: the top view is then a map, with north at the top. */
export const EARTH_AXES: [Vec3, Vec3, Vec3] = [
  [1, 0, 0],
  [0, 0, 1],
  [0, -1, 0],
];

/** Up is against gravity, or else the cameras' mean up, levelled to the path. Returns the axes: along the path, up, across it. */
export function uprightAxes(
  frames: readonly ShownFrame[],
  cameras: readonly ShownCamera[],
  gravity?: Vec3,
): [Vec3, Vec3, Vec3] {
  const poses = frames.flatMap((frame) => frame.pose ?? []);
  const rigDown = total(cameras.map((camera) => camera.down));
  const down = gravity ?? total(poses.map((pose) => rotate(pose.quaternionWxyz, rigDown)));
  let up: Vec3 = norm(down) > 1e-6 ? normalize(scale(down, -1)) : [0, -1, 0];
  const level = (vector: Vec3): Vec3 => normalize(addScaled(vector, up, -dot(vector, up)));

  const centre = scale(total(poses.map((pose) => pose.position)), 1 / poses.length);
  const offsets = poses.map((pose) => subtract(pose.position, centre));
  const moment = (a: Vec3, b: Vec3): number =>
    offsets.reduce((sum, offset) => sum + dot(offset, a) * dot(offset, b), 0);
  const first = level(Math.abs(up[0]) < 0.9 ? [1, 0, 0] : [0, 0, 1]);
  const second = cross(first, up);
  const angle = Math.atan2(2 * moment(first, second), moment(first, first) - moment(second, second)) / 2;
  const along = addScaled(scale(first, Math.cos(angle)), second, Math.sin(angle));

  // Least-squares slopes along the principal axes. The damping leaves the roll of a straight path to the cameras.
  const damping = 1e-3 * moment(along, along);
  const slopes = [along, cross(along, up)].map((axis) =>
    scale(axis, moment(axis, up) / (moment(axis, axis) + damping)),
  );
  if (!gravity && norm(total(slopes)) < MOST_TILT) up = normalize(subtract(up, total(slopes)));
  const forward = offsets.length && dot(offsets[0], along) > 0 ? level(scale(along, -1)) : level(along);
  return [forward, up, cross(forward, up)];
}
