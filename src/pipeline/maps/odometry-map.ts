import { InputError } from '../../io/input-error.js';
import type { Rig } from '../../geometry/rig.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import { UNOBSERVED_SCALE } from '../../map/sparse-map.js';
import type { MapScale } from '../../results/trajectory.js';
import { determinedSegment, mapOfKeyframes } from '../../tracking/odometry/keyframe-map.js';
import { landmarksOf, type Keyframe } from '../../tracking/odometry/keyframe.js';
import type { RunContext } from '../context.js';
import { rigMap } from './rig-map.js';

/** The keyframes with their points and well-determined lines as a prepared map, in the frame and units of the run's path. */
export function odometryMap(
  context: RunContext,
  rig: Rig,
  keyframes: readonly Keyframe[],
  scale: MapScale,
): PreparedMap {
  const segments = new Map(landmarksOf(keyframes).lines.map((line) => [line, determinedSegment(rig, line)]));
  const { map, views, points, lines } = mapOfKeyframes(rig, keyframes, undefined, segments);
  if (points.length + lines.length === 0) {
    const cure = 'Give frames in which the rig moves past things that it can track.';
    throw new InputError({
      file: context.inputs.saveMap!,
      problem: 'the run found no landmarks, so there is no map to save',
      cure,
    });
  }
  const isMetric = scale.source === 'estimated';
  const images = views.map(({ view, camera, worldFromCamera }) => ({
    ...view,
    path: view.file!,
    mount: camera,
    worldFromCamera,
  }));
  const notes = [`Odometry built it from ${keyframes.length} keyframes.`, ...(isMetric ? [] : [UNOBSERVED_SCALE])];
  return {
    ...rigMap(context, rig, map, images, notes),
    metresPerMapUnit: isMetric ? 1 : null,
    scaleUncertainty: scale.relativeUncertainty ?? undefined,
  };
}
