import type { ImuSamples } from '../../geometry/imu.js';
import { compose, IDENTITY_POSE } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { scale } from '../../geometry/vector.js';
import type { MapScale } from '../../results/trajectory.js';
import { SCALE } from '../scale/scale.js';
import type { InertialModel } from './chain.js';
import { initialize, reportClock, type ImuReporter } from './initialization.js';
import { pivotOf } from './linear-start.js';
import { INERTIAL } from './options.js';
import { calibrateOnPoses, smoother, type FusedPose, type VisualFrame } from './smoother.js';

export interface FusedInMap {
  model: InertialModel;
  /** The IMU's, where nothing else has shown it. */
  mapScale: MapScale;
  fusedAt(position: number): FusedPose | undefined;
}

/** The chapter's steps for frames that were solved against a map, whose world and unit stay. None where the IMU cannot be used. */
export function fuseInMap(
  reporter: ImuReporter,
  samples: ImuSamples,
  rig: Rig,
  solved: readonly VisualFrame[],
  given: MapScale,
): FusedInMap | undefined {
  const isKnown = given.source !== 'unobservable';
  const known = Math.max(given.relativeUncertainty ?? 0, SCALE.calibrationUncertainty);
  const poses = solved.flatMap(({ time, seen }) => (seen ? { time, worldFromRig: seen.worldFromRig } : []));
  const pivot = isKnown ? IDENTITY_POSE.translation : pivotOf(rig);
  const piece = {
    poses: poses.sort((a, b) => a.time - b.time),
    pivot,
    scale: { metres: given.metresPerMapUnit, deviation: isKnown ? known : undefined },
  };
  const start = initialize(reporter, samples, rig, [piece]);
  if (!start) return undefined;
  const unitsPerMetre = 1 / (isKnown ? given.metresPerMapUnit : start.placements[0]!.scale);
  // The frames were solved as if the first camera's lever were in the map's unit.
  const lever = { ...IDENTITY_POSE, translation: scale(pivot, 1 - unitsPerMetre) };
  const frames = solved.map(({ time, seen }) => ({
    time,
    seen: seen && { ...seen, worldFromRig: compose(seen.worldFromRig, lever) },
  }));
  const calibrated = calibrateOnPoses({ ...start.model, unitsPerMetre }, frames, isKnown ? known : 1);
  const { model, scaleDeviation, offsetDeviation } = calibrated;
  reportClock(reporter, rig, model.timeOffset, offsetDeviation);
  const relativeUncertainty = Math.hypot(scaleDeviation, INERTIAL.priors.gain);
  const isShown = !isKnown && relativeUncertainty < SCALE.odometry.uselessUncertainty;
  if (!isKnown && !isShown) reporter.warn("the rig accelerates too little for the IMU to show the map's scale");
  const fusedOf = smoother(model, frames, scaleDeviation);
  return {
    model,
    mapScale: isShown ? { metresPerMapUnit: 1 / model.unitsPerMetre, source: 'estimated', relativeUncertainty } : given,
    fusedAt: (position) => fusedOf(frames[position]),
  };
}
