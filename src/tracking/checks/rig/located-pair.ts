/** Where a map puts two cameras of one frame, with no use of their baseline. */

import { compose, invert, type Pose } from '../../../geometry/pose.js';
import { scaleRig, type Rig } from '../../../geometry/rig.js';
import { distance } from '../../../geometry/vector.js';
import { median } from '../../../numeric/statistics.js';
import type { ObservedImage } from '../../association/observed-image.js';
import type { FoundEstimate, FrameEstimate, TrackingContext } from '../../frame.js';
import { bestEstimate } from '../../localization/estimates.js';
import type { MapLocator } from '../../localization/map-locator.js';

export interface LocatedPair {
  /** In map units. */
  aFromB: Pose;
  /** The median distance of the landmarks that they see. */
  depth: number;
  /** Most of both views is as mapped, so the poses are precise. */
  isAsMapped: boolean;
}

/** From `centre` to each landmark that supports an estimate. */
export function inlierDistances({ matches, inliers }: FoundEstimate, centre: Pose): number[] {
  return [
    ...matches.points.filter((_, at) => inliers.points[at]).map(({ point }) => point),
    ...matches.lines.filter((_, at) => inliers.lines[at]).map(({ start }) => start),
  ].map((landmark) => distance(landmark, centre.translation));
}

/**
 * One camera is found alone, and the map is searched near where the rig puts the other. That finds more than two searches
 * of the whole map where little of the view is as mapped. Null where it does not find both.
 */
export function locatePair(
  locator: MapLocator,
  rig: Rig,
  images: readonly ObservedImage[],
  estimator: TrackingContext['estimator'],
): LocatedPair | null {
  const central = scaleRig(rig, 0);
  const search = locator.withRig(central);
  const alone = (image: ObservedImage): FrameEstimate => bestEstimate(search.relocalize([image], estimator));
  const beside = (image: ObservedImage, other: FrameEstimate): FrameEstimate =>
    other.found ? search.follow([image], other.worldFromRig, estimator) : other;
  let first = alone(images[0]);
  let second = beside(images[1], first);
  if (!second.found) second = alone(images[1]);
  if (!first.found) first = beside(images[0], second);
  if (!first.found || !second.found) return null;
  const estimates = [first, second];
  const [a, b] = estimates.map(({ worldFromRig }, at) =>
    compose(worldFromRig, central.cameras[images[at].camera].rigFromCamera),
  );
  return {
    aFromB: compose(invert(a), b),
    depth: median(estimates.flatMap((each) => inlierDistances(each, a))),
    isAsMapped: estimates.every(({ patches }) => patches === undefined),
  };
}

/** Whether the map finds the place of these images: of all together, or else of one alone. */
export function isOnMap(
  locator: MapLocator,
  rig: Rig,
  images: readonly ObservedImage[],
  estimator: TrackingContext['estimator'],
): boolean {
  const search = locator.withRig(scaleRig(rig, 0));
  return [images, ...images.map((image) => [image])].some(
    (some) => bestEstimate(search.relocalize(some, estimator)).found,
  );
}
