/**
 * Each view as kernels/bundle reads it, at its image's middle row and in the world's axes:
 *
 *     0  worldFromCamera's rotation, by rows        24  the centre's velocity, and the angular velocity
 *     9  the camera's centre                        30  half of their rates of change
 *    12  the lever from the frame's origin to it    36  the readout, and the rig's scale
 *    15  the rig's rotation, by rows                38  the lever from the rig's origin, in the rig's unit
 *                                                   41  the seconds from the frame's time
 */
import { delayOf, poseAfter } from '../../geometry/motion.js';
import { compose, scalePose, stepBetween, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { matrixFromQuaternion, rotate } from '../../geometry/rotation.js';
import { add } from '../../geometry/vector.js';
import { motionOf, type Problem } from '../problem.js';

export const VIEW_SIZE = 42;

/** The rates are those of a parabola through the rows at this share of the readout from the middle (Chebyshev's nodes)… */
const OUTER_ROWS = Math.sqrt(3) / 4;
/** …or through poses this many seconds apart, under a global shutter. */
const LEAST_SPAN = 1e-4;

/** `rig` is the problem's, as its blocks now have it. */
export function placeViews(problem: Problem, rig: Rig, views: Float64Array): void {
  const [scale] = problem.rig.scale.value;
  let at = 0;
  for (const frame of problem.frames) {
    const [{ pose, time }, motion] = [frame, motionOf(frame)];
    // Far from the world's origin, differences of positions would be lost in rounding.
    const turned: Pose = { quaternionWxyz: pose.value.quaternionWxyz, translation: [0, 0, 0] };
    const rigAfter = (seconds: number): Pose => (motion ? compose(turned, poseAfter(motion, seconds)) : turned);
    for (let camera = 0; camera < problem.cameraCount; camera++, at += VIEW_SIZE) {
      const { mount, timing } = problem.rig.at(camera, time);
      const [delay, readout] = [delayOf(rig, frame, camera), motion ? timing.value[1] : 0];
      const [ofRig, mounted] = [rigAfter(delay), scalePose(mount.value, scale)];
      const middle = compose(ofRig, mounted);
      views.set(matrixFromQuaternion(middle.quaternionWxyz), at);
      views.set(add(pose.value.translation, middle.translation), at + 9);
      views.set(middle.translation, at + 12);
      views.set(matrixFromQuaternion(ofRig.quaternionWxyz), at + 15);
      views.fill(0, at + 24, at + 36);
      views.set([readout, scale, ...rotate(ofRig.quaternionWxyz, mount.value.translation), delay], at + 36);
      if (!motion) continue;
      const span = Math.max(LEAST_SPAN, OUTER_ROWS * Math.abs(readout));
      const [before, after] = [-span, span].map((by) => stepBetween(middle, compose(rigAfter(delay + by), mounted)));
      for (let k = 0; k < 6; k++) {
        views[at + 24 + k] = (after[k] - before[k]) / (2 * span);
        views[at + 30 + k] = (after[k] + before[k]) / (2 * span * span);
      }
    }
  }
}
