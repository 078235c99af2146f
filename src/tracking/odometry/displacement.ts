/** How far another rig, or other motions, would move the features that a pass of odometry saw. */
import { lensOf } from '../../geometry/camera/camera.js';
import { poseAfter, timesOf, type Motion } from '../../geometry/motion.js';
import { stepBetween } from '../../geometry/pose.js';
import { cameraAt, longestBaseline, type Rig } from '../../geometry/rig.js';
import { norm, subtract, vec3At } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { median, quantile } from '../../numeric/statistics.js';
import { rayChange } from '../calibration/findings.js';
import { withMotions } from '../frame-motion.js';
import { depthAt } from './keyframe-map.js';
import type { Odometer } from './odometer.js';
import { solvedOf } from './relative-pose.js';

/** By the frames' positions. */
export type Motions = readonly (Motion | undefined)[];

function usualDepth({ rig, submaps }: Odometer): number {
  const keyframes = evenSample(
    submaps.flatMap((submap) => submap.keyframes),
    20,
  );
  return median(keyframes.map((keyframe) => depthAt(rig, keyframe)).filter(Boolean)) || Infinity;
}

/** In pixels, from a frame's first row to its last, for all but a tenth of the frames. Their own corrections do not count. */
export function motionDisplacement(odometer: Odometer, before: Motions, after: Motions): number {
  const { rig, entries } = odometer;
  const both = [...entries.keys()].filter((at) => before[at] && after[at]);
  const depth = both.length > 0 ? usualDepth(odometer) : 0;
  const pixels = both.map((at) => {
    const [old, now] = [before[at]!, after[at]!].map((motion) => {
      const [first, last] = timesOf(rig, entries[at].frame).map((time) =>
        poseAfter({ ...motion, correction: [] }, time),
      );
      return stepBetween(first, last);
    });
    return lensOf(rig.cameras[0]).focal * Math.hypot(...now.map((x, k) => (x - old[k]) / (k < 3 ? depth : 1)));
  });
  return quantile(pixels, 0.9) || 0;
}

/** In pixels, for the camera where that is most. */
export function displacement(odometer: Odometer, rig: Rig): number {
  const { rig: tracked, entries } = odometer;
  const depth = usualDepth(odometer);
  const rates = evenSample([...entries.keys()], 50).flatMap((at) => {
    const pair = entries.slice(at, at + 2).flatMap(({ relativePose }) => (relativePose ? solvedOf(relativePose) : []));
    const [rate] = withMotions(tracked, pair)[0]?.motion?.powers ?? [];
    return rate ? Math.hypot(norm(vec3At(rate, 0)) / depth, norm(vec3At(rate, 1))) : [];
  });
  const rate = median(rates) || 0;
  const pixels = rig.cameras.flatMap((camera, at) =>
    [-Infinity, ...(camera.changes ?? []).map(({ from }) => from)].map((time) => {
      const [before, after] = [cameraAt(tracked.cameras[at], time), cameraAt(camera, time)];
      const { turn, bend } = rayChange(before, after);
      const shift = norm(subtract(after.rigFromCamera.translation, before.rigFromCamera.translation)) / depth;
      const [delay, readout] = [
        (after.timeShift ?? 0) - (before.timeShift ?? 0),
        (after.readout ?? 0) - (before.readout ?? 0),
      ];
      // The rows of an image lie evenly over its readout.
      return lensOf(after).focal * Math.hypot(turn, bend, shift, rate * delay, (rate * readout) / Math.sqrt(12));
    }),
  );
  return Math.max(...pixels);
}

/** The share by which the rig would change the depths that neighbouring cameras gave: their turn over the usual parallax. */
export function depthChange(odometer: Odometer, rig: Rig): number {
  const spacing = longestBaseline(rig) / (rig.cameras.length - 1);
  if (!(spacing > 0)) return 0;
  const turns = rig.cameras.map((camera, at) => rayChange(odometer.rig.cameras[at], camera).turn);
  return (Math.max(...turns) * usualDepth(odometer)) / spacing;
}
