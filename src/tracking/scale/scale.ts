/**
 * A map's scale, in metres for one of its units. The rig's baselines are the only lengths known in metres, and the
 * calibration against the map measures them in it (calibration/map/). A map that was shot with this rig has a second
 * estimate in its stored poses, and `chooseScale` weighs the two.
 *
 * Odometry's scale is in `odometry-scale.ts`.
 */

import { compose, invert, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { angleBetween, radians } from '../../geometry/rotation.js';
import { distance, norm, scale } from '../../geometry/vector.js';
import { median } from '../../numeric/statistics.js';
import type { MapScale } from '../../results/trajectory.js';

export const SCALE = {
  /** A baseline within this many deviations of zero has not been seen. */
  leastSignificance: 3,
  /** No rig's baselines are known better than this share, however many matches agree. */
  calibrationUncertainty: 0.01,
  /** An estimate that agrees with 1 shows a metric map only if it is this sharp: a vaguer one agrees with much else. */
  metricUncertainty: 0.03,
  /** A worse estimate of a map's scale says nothing. */
  uselessUncertainty: 0.5,
  odometry: {
    /** What a good calibration leaves between two cameras' images, in pixels. Refining their rotations removes about half. */
    calibrationPixels: 0.5,
    /** A scale with a larger relative deviation has not been observed. */
    uselessUncertainty: 0.2,
  },
} as const;

export interface ScaleEstimate {
  metresPerMapUnit: number;
  relativeUncertainty: number;
}

/**
 * The scale from a map that was shot with this rig, given each frame's stored cameraFromWorld for each camera.
 * Null unless most pairs of stored poses have the rig's shape.
 */
export function scaleFromStoredPoses(
  rig: Rig,
  frames: readonly (readonly (Pose | undefined)[])[],
): ScaleEstimate | null {
  const ratios: number[] = [];
  let pairs = 0;
  for (const poses of frames) {
    poses.forEach((aFromWorld, a) => {
      poses.slice(0, a).forEach((bFromWorld, b) => {
        const calibrated = compose(invert(rig.cameras[a].rigFromCamera), rig.cameras[b].rigFromCamera);
        const metres = norm(calibrated.translation);
        if (!aFromWorld || !bFromWorld || metres === 0) return;
        pairs++;
        const stored = compose(aFromWorld, invert(bFromWorld));
        const ratio = metres / norm(stored.translation);
        const isRotatedAlike = angleBetween(stored.quaternionWxyz, calibrated.quaternionWxyz) < radians(1);
        if (isRotatedAlike && distance(scale(stored.translation, ratio), calibrated.translation) < 0.2 * metres)
          ratios.push(ratio);
      });
    });
  }
  if (ratios.length < Math.max(3, pairs / 2)) return null;
  const metresPerMapUnit = median(ratios);
  const deviation = 1.48 * median(ratios.map((ratio) => Math.abs(ratio / metresPerMapUnit - 1)));
  return { metresPerMapUnit, relativeUncertainty: Math.max(1e-3, (1.25 * deviation) / Math.sqrt(ratios.length)) };
}

const agrees = ({ metresPerMapUnit, relativeUncertainty }: ScaleEstimate, other: number, deviations: number): boolean =>
  Math.abs(Math.log(metresPerMapUnit / other)) <=
  deviations * Math.hypot(relativeUncertainty, SCALE.calibrationUncertainty);

/** Whether the frames rule out a scale that was assumed. */
export const contradicts = (estimate: ScaleEstimate, assumed: number): boolean =>
  estimate.relativeUncertainty < SCALE.uselessUncertainty && !agrees(estimate, assumed, 4);

/** The frames' own estimate rules; the stored poses' replaces it where it agrees and is sharper. 1 is kept where a sharp one fits it. */
export function chooseScale(fromFrames: ScaleEstimate | null, fromStoredPoses: ScaleEstimate | null): MapScale {
  let estimate = fromFrames && fromFrames.relativeUncertainty < SCALE.uselessUncertainty ? fromFrames : null;
  if (fromStoredPoses) {
    const isSharper = fromStoredPoses.relativeUncertainty < (estimate?.relativeUncertainty ?? Infinity);
    if (!estimate || (isSharper && agrees(estimate, fromStoredPoses.metresPerMapUnit, 4))) estimate = fromStoredPoses;
  }
  if (!estimate) return { metresPerMapUnit: 1, source: 'unobservable', relativeUncertainty: null };
  const relativeUncertainty = Math.hypot(estimate.relativeUncertainty, SCALE.calibrationUncertainty);
  return relativeUncertainty <= SCALE.metricUncertainty && agrees(estimate, 1, 2)
    ? { metresPerMapUnit: 1, source: 'metric', relativeUncertainty }
    : { metresPerMapUnit: estimate.metresPerMapUnit, source: 'estimated', relativeUncertainty };
}
