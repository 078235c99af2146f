/** A point that is a block of its own, as a control point is, marked in an image. */
import type { Pose } from '../../geometry/pose.js';
import { rotate } from '../../geometry/rotation.js';
import type { ObservedRay } from '../../geometry/triangulation.js';
import { add, addScaled, AXES, cross, dot, norm, normalize, scale, subtract, vec3At } from '../../geometry/vector.js';
import type { Block, Factor } from '../blocks.js';

/** The residuals are the direction to the point along two axes across `ray`, which is in the rig's frame. */
export function markFactor(pose: Block<Pose>, point: Block<readonly number[]>, ray: ObservedRay): Factor {
  const first = normalize(cross(ray.direction, AXES[Math.abs(ray.direction[0]) < 0.5 ? 0 : 1]));
  const across = [first, cross(ray.direction, first)];
  return {
    blocks: [pose, point],
    rows() {
      const { quaternionWxyz, translation } = pose.value;
      const lever = rotate(quaternionWxyz, ray.origin);
      const offset = subtract(vec3At(point.value, 0), add(translation, lever));
      const towards = normalize(offset);
      return across.map((own) => {
        const axis = scale(rotate(quaternionWxyz, own), 1 / ray.noise);
        const residual = dot(axis, towards);
        const byPoint = scale(addScaled(axis, towards, -residual), 1 / norm(offset));
        const byTurn = subtract(cross(axis, towards), cross(lever, byPoint));
        return { residual, jacobians: [[...scale(byPoint, -1), ...byTurn], byPoint] };
      });
    },
  };
}
