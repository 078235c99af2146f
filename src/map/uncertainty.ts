/**
 * What a map remembers of its own error. Fixes that placed it, and odometry that built or grew it, moved whole stretches of
 * it together, which no later run can see. So each view keeps the covariance of its pose, and a frame near it inherits that.
 */
import { GEOREFERENCE } from '../adjust/georeference/options.js';
import { nearestPoints } from '../geometry/nearest-points.js';
import { carriedCovariance, type Pose } from '../geometry/pose.js';
import { subtract, type Vec3 } from '../geometry/vector.js';
import type { PreparedMap } from './file/prepared-map.js';
import type { LandmarkView } from './landmark-map.js';

/** A frame's landmarks come from about so many views. Where visits overlap it may rest on any, so it takes the least sure. */
const VIEWS_CONSULTED = 6;

export const addCovariances = (a: readonly number[], b: readonly number[] | undefined): number[] =>
  a.map((value, at) => value + (b?.[at] ?? 0));

export const positionVariance = (covariance: readonly number[] | undefined): number =>
  covariance ? covariance[0] + covariance[7] + covariance[14] : 0;

/** The covariance that a map lends to a pose at a place. Undefined where the map is exact, as one from given poses is. */
export type InheritedCovariance = (place: Vec3) => number[] | undefined;

export function uncertaintyOf({
  landmarks: { views },
  scaleUncertainty = 0,
}: Pick<PreparedMap, 'landmarks' | 'scaleUncertainty'>): InheritedCovariance {
  if (!views.some(({ covariance }) => covariance)) return () => undefined;
  const nearest = nearestPoints(views.map(({ worldFromCamera }) => worldFromCamera.translation));
  return (place) => {
    const { covariance, worldFromCamera } = nearest(place, VIEWS_CONSULTED)
      .map((view) => views[view])
      .reduce((a, b) => (positionVariance(b.covariance) > positionVariance(a.covariance) ? b : a));
    if (!covariance) return undefined;
    const lever = subtract(place, worldFromCamera.translation);
    return carriedCovariance(covariance, lever).map(
      (value, at) => value + scaleUncertainty ** 2 * (lever[at % 6] ?? 0) * (lever[Math.floor(at / 6)] ?? 0),
    );
  };
}

/** A view's covariance, from that of the rig that took it. */
export const covarianceOfView = (view: LandmarkView, worldFromRig: Pose, covariance: readonly number[]): number[] =>
  carriedCovariance(covariance, subtract(view.worldFromCamera.translation, worldFromRig.translation));

/** The same map, with the covariance that `covarianceOf` gives each view. */
export function withViewCovariances<Map extends Pick<PreparedMap, 'landmarks'>>(
  map: Map,
  covarianceOf: (view: LandmarkView, at: number) => number[] | undefined,
): Map {
  const views = map.landmarks.views.map((view, at) => ({ ...view, covariance: covarianceOf(view, at) }));
  return { ...map, landmarks: { ...map.landmarks, views } };
}

/** A map that lies on the Earth and does not say how well, as an earlier release's, is as sure as a plain receiver. */
export function withStatedPlacement(map: PreparedMap): PreparedMap {
  if (!map.origin || map.landmarks.views.some(({ covariance }) => covariance)) return map;
  const { receiver, upright } = GEOREFERENCE;
  const deviations = [...receiver.deviations, upright.deviation, upright.deviation, upright.deviation];
  const covariance = deviations.flatMap((deviation, row) =>
    deviations.map((_, at) => (at === row ? deviation ** 2 : 0)),
  );
  return withViewCovariances(map, () => covariance);
}
