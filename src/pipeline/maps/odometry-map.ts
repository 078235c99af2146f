import { InputError } from '../../io/input-error.js';
import type { Rig } from '../../geometry/rig.js';
import { dot, vec3At, type Vec3 } from '../../geometry/vector.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import { UNOBSERVED_SCALE } from '../../map/sparse-map.js';
import { covarianceOfView, withViewCovariances } from '../../map/uncertainty.js';
import type { MapScale } from '../../results/trajectory.js';
import { determinedSegment, mapOfKeyframes } from '../../tracking/odometry/keyframe-map.js';
import { landmarksOf, type Keyframe } from '../../tracking/odometry/keyframe.js';
import type { RunContext } from '../context.js';
import { rigMap } from './rig-map.js';

/** The share by which one camera's scale drifts along a path, against its mean. */
const SCALE_DRIFT = 0.01;

/**
 * A map of unknown scale is its own unit, so that is no error of it. The scale moves a pose along the line from the origin.
 * So the covariance is conditioned on the distance along that line, which then gets the scale's drift in its place.
 */
function inOwnUnit(covariance: readonly number[], place: Vec3): number[] {
  const response = [0, 1, 2, 3, 4, 5].map((row) => dot(vec3At(covariance, 2 * row), place));
  const variance = dot(vec3At(response, 0), place);
  if (!(variance > (SCALE_DRIFT * dot(place, place)) ** 2)) return [...covariance];
  const kept = (SCALE_DRIFT * dot(place, place)) ** 2 / variance;
  return covariance.map(
    (value, at) => value - ((1 - kept) * response[at % 6] * response[Math.floor(at / 6)]) / variance,
  );
}

/** The keyframes with their points and well-determined lines as a prepared map, in the frame and units of the run's path. */
export async function odometryMap(
  context: RunContext,
  rig: Rig,
  keyframes: readonly Keyframe[],
  scale: MapScale,
  covarianceOf?: (keyframe: Keyframe) => number[] | undefined,
): Promise<PreparedMap> {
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
  const images = views.map(({ view, camera, worldFromCamera, frame: { time } }) => ({
    ...view,
    path: view.file!,
    mount: camera,
    instant: { time },
    worldFromCamera,
  }));
  const notes = [`Odometry built it from ${keyframes.length} keyframes.`, ...(isMetric ? [] : [UNOBSERVED_SCALE])];
  const covariances = new Map(keyframes.map((keyframe) => [keyframe, covarianceOf?.(keyframe)]));
  const uncertain = withViewCovariances(await rigMap(context, rig, map, images, notes), (view, at) => {
    const { frame } = views[at];
    const covariance = covariances.get(frame);
    if (!covariance) return undefined;
    const { worldFromRig } = frame;
    return covarianceOfView(
      view,
      worldFromRig,
      isMetric ? covariance : inOwnUnit(covariance, worldFromRig.translation),
    );
  });
  return {
    ...uncertain,
    metresPerMapUnit: isMetric ? 1 : null,
    scaleUncertainty: scale.relativeUncertainty ?? undefined,
  };
}
