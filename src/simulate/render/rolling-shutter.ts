import type { Lens } from '../../geometry/camera/camera.js';
import { invert, stepBetween, stepPose, transformPoint, type Pose } from '../../geometry/pose.js';
import type { Vec2, Vec3 } from '../../geometry/vector.js';

/** How a camera moves while its rows are read: the pose steps from the middle row to each of `KNOTS`. */
export type Sweep = readonly (readonly number[])[];

/** As v / height − 1/2. With the middle they fix a quartic, which follows a hand for 0.1 s to a hundredth of a pixel. */
const KNOTS = [-0.5, -0.25, 0.25, 0.5];

/** `poseAfter` gives worldFromCamera so many seconds after the middle row. */
export const sweepOf = (poseAfter: (seconds: number) => Pose, readout: number): Sweep =>
  KNOTS.map((knot) => stepBetween(poseAfter(0), poseAfter(knot * readout)));

/** worldFromCamera at the row whose v / height is `share`, by Lagrange's interpolation. */
export function poseAtRow(middle: Pose, sweep: Sweep, share: number): Pose {
  const at = share - 0.5;
  const step = [0, 0, 0, 0, 0, 0];
  KNOTS.forEach((knot, index) => {
    let weight = at / knot;
    for (const other of KNOTS) if (other !== knot) weight *= (at - other) / (knot - other);
    for (let axis = 0; axis < 6; axis++) step[axis] += weight * sweep[index][axis];
  });
  return stepPose(middle, step);
}

/** The point in the camera's frame when the row that shows it is exposed. The row is found by iteration. */
export function pointAtItsRow(lens: Lens, middle: Pose, sweep: Sweep, point: Vec3): Vec3 {
  let [share, inCamera] = [0.5, transformPoint(invert(middle), point)];
  for (let round = 0; round < 20; round++) {
    const pixel: Vec2 | null = lens.pixelOf(inCamera);
    const next = pixel ? Math.min(1, Math.max(0, pixel[1] / lens.height)) : share;
    if (Math.abs(next - share) * lens.height < 0.01) break;
    share = next;
    inCamera = transformPoint(invert(poseAtRow(middle, sweep, share)), point);
  }
  return inCamera;
}
