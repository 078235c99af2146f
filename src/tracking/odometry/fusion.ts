/** Fusion: where a keyframe is found in the landmarks of others, they become its own, and their twins are merged. */

import { lensOf } from '../../geometry/camera/camera.js';
import type { Rig } from '../../geometry/rig.js';
import { distance } from '../../geometry/vector.js';
import { median } from '../../numeric/statistics.js';
import { NearbyViews } from '../association/nearby-views.js';
import type { FoundEstimate, TrackingContext } from '../frame.js';
import { isSamePlace } from '../localization/estimates.js';
import { distancesAlong } from './correction.js';
import {
  depthAt,
  foundLandmarks,
  landmarkViewOf,
  localMap,
  mappedViews,
  type FoundLandmark,
  type KeyframeMap,
} from './keyframe-map.js';
import { absorb, imagesOf, observationAt, type Chain, type Keyframe } from './keyframe.js';
import { ODOMETRY } from './options.js';
import { whileAwake } from './retirement.js';

const { loops: OPTIONS } = ODOMETRY;

/** Gives a keyframe the landmarks that were found in it, each merged with the one that its feature showed before. */
export function fuse(rig: Rig, keyframe: Keyframe, found: readonly FoundLandmark[]): void {
  whileAwake(rig, keyframe, () => {
    for (const { landmark, camera, feature } of found)
      if (landmark.observations.length > 0) absorb(landmark, observationAt(keyframe, camera, feature));
  });
}

/** How much larger the world of `map` is than the keyframe's own, from the points that an estimate found in both. */
export function scaleTo(rig: Rig, keyframe: Keyframe, estimate: FoundEstimate, map: KeyframeMap): number {
  const ratios = whileAwake(rig, keyframe, () =>
    foundLandmarks(estimate, map).flatMap(({ landmark, camera, feature }) => {
      const own = keyframe.views[camera]!.points[feature];
      if (!own || !('position' in landmark)) return [];
      return (
        distance(landmark.position, estimate.worldFromRig.translation) /
        distance(own.position, keyframe.worldFromRig.translation)
      );
    }),
  );
  return median(ratios) || 1;
}

/**
 * Once loops are closed and adjusted, merges the landmarks that keyframes share with other passes over the same ground.
 * Returns whether any were.
 */
export async function fuseRevisits(context: TrackingContext, rig: Rig, keyframes: Chain): Promise<boolean> {
  const views = mappedViews(rig, keyframes);
  const nearby = new NearbyViews(views.map((view) => landmarkViewOf(rig, view)));
  const lengths = distancesAlong(keyframes);
  const along = new Map(keyframes.map((frame, at) => [frame, lengths[at]]));
  let hasFused = false;
  for (const [done, keyframe] of keyframes.entries()) {
    await context.step('merging landmarks', done + 1, keyframes.length);
    const depth = depthAt(rig, keyframe);
    const isRevisit = (other: Keyframe): boolean => {
      const detour =
        Math.abs(along.get(other)! - lengths[done]) -
        distance(other.worldFromRig.translation, keyframe.worldFromRig.translation);
      return detour > OPTIONS.leastDetour * depth;
    };
    const others = mappedViews(rig, [keyframe])
      .flatMap(({ worldFromCamera, camera }) =>
        nearby.around(worldFromCamera, lensOf(rig.cameras[camera]), OPTIONS.viewsConsidered),
      )
      .map((view) => views[view].frame)
      .filter(isRevisit);
    if (others.length === 0) continue;
    const local = localMap(rig, [...new Set(others)].slice(0, ODOMETRY.keyframes.tracked));
    const images = imagesOf(rig, keyframe);
    const estimate = local.locator.complete(
      images,
      local.locator.follow(images, keyframe.worldFromRig, context.estimator),
      context.estimator,
    );
    if (!estimate.found || !isSamePlace(estimate, keyframe.worldFromRig)) continue;
    fuse(rig, keyframe, foundLandmarks(estimate, local));
    hasFused = true;
  }
  return hasFused;
}
