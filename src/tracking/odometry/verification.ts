/**
 * Verification of keyframes on evidence that did not place them. The forward pass placed each against earlier landmarks,
 * and a look-alike satisfies those as well as the right place does.
 *
 * - `verifyLinks` goes backwards. Where steady motion does not predict a step, the keyframe before it is relocalized
 *   among the landmarks that later keyframes hold on their own.
 * - `findStrays` relocalizes thinly supported keyframes in the whole map.
 * - `rigidGroups` splits the keyframes where too few landmarks tie them together.
 */

import type { TimedPose } from '../../geometry/motion.js';
import type { Rig } from '../../geometry/rig.js';
import { median } from '../../numeric/statistics.js';
import type { EstimatorOptions } from '../../pose/absolute/options.js';
import { retrieveViews } from '../association/retrieval.js';
import { support, type FoundEstimate, type TrackingContext } from '../frame.js';
import { isAsPredicted, isSamePlace } from '../localization/estimates.js';
import { LOCALIZATION } from '../localization/options.js';
import { predictPose } from '../tracker.js';
import { moveTogether } from './correction.js';
import { fuse, scaleTo } from './fusion.js';
import { depthAt, foundLandmarks, localMap, mapOfKeyframes, type KeyframeMap, type LocalMap } from './keyframe-map.js';
import { heirsOf, imagesOf, landmarksOf, separate, type Chain, type Keyframe, type Point } from './keyframe.js';
import { timedPose, type OdometryFrame } from './odometer.js';
import { ODOMETRY } from './options.js';

const { verification: OPTIONS } = ODOMETRY;

/** Whether constant velocity, from the two poses before `at` or the two after it, predicts that one. */
export function isPredicted(
  poses: readonly TimedPose[],
  at: number,
  depth: number,
  sides: readonly number[] = [-1, 1],
): boolean {
  return sides.some((side) => {
    const history = [poses[at + 2 * side], poses[at + side]];
    return history.every(Boolean) && isAsPredicted(poses[at].worldFromRig, predictPose(history, poses[at].time), depth);
  });
}

/** The keyframes that were reached by frames which each lay where the two before it predicted. */
export function steadyKeyframes(rig: Rig, entries: readonly OdometryFrame[]): Set<Keyframe> {
  const placed = entries.filter(({ relativePose }) => relativePose);
  const poses = placed.map(timedPose);
  const steady = new Set<Keyframe>();
  let [reference, depth, isSteady]: [Keyframe | undefined, number, boolean] = [undefined, 0, false];
  placed.forEach(({ relativePose }, at) => {
    const { keyframe } = relativePose!;
    isSteady &&= isPredicted(poses, at, depth, [-1]);
    if (keyframe === reference) return;
    if (isSteady && !relativePose!.matches) steady.add(keyframe);
    [reference, depth, isSteady] = [keyframe, depthAt(rig, keyframe), true];
  });
  return steady;
}

interface Challenge {
  /** The inliers at the keyframe's present pose. */
  own: number;
  /** The best pose somewhere else, if it has about as many or more. */
  rival?: FoundEstimate;
}

function challenge(rig: Rig, keyframe: Keyframe, { locator }: LocalMap, options: EstimatorOptions): Challenge {
  const images = imagesOf(rig, keyframe);
  const found = [
    locator.refineInLocalMap(images, keyframe.worldFromRig, options),
    ...locator.relocalize(images, options),
  ]
    .filter((estimate) => estimate.found)
    .sort((a, b) => support(b) - support(a));
  // Landmarks that two or three close views placed are poor in depth, and move a right pose by more than the usual margin.
  const isHere = (estimate: FoundEstimate): boolean => isSamePlace(estimate, keyframe.worldFromRig, OPTIONS.samePlace);
  const [here, rival] = [found.find(isHere), found.find((estimate) => !isHere(estimate))];
  const own = here ? support(here) : 0;
  const isSerious = rival && support(rival) > Math.max(LOCALIZATION.rivalShare * own, OPTIONS.fewestRivalInliers);
  return { own, rival: isSerious ? rival : undefined };
}

export interface VerifiedLinks {
  /** Without those that were dropped. Where a link was cut, the later keyframe has no parent. */
  keyframes: Chain;
  /** The keyframes about each cut, which look like two places. */
  doubted: Keyframe[];
}

/** Up to `count` keyframes, from `start` on by `next`. */
function lineFrom(
  start: Keyframe | undefined,
  count: number,
  next: (from: Keyframe) => Keyframe | undefined,
): Keyframe[] {
  return start && count > 0 ? [start, ...lineFrom(next(start), count - 1, next)] : [];
}

function descendantsOf(start: Keyframe, keyframes: Chain): Keyframe[] {
  const family = new Set([start]);
  for (const keyframe of keyframes) if (keyframe.parent && family.has(keyframe.parent)) family.add(keyframe);
  return [...family];
}

/** Drops a keyframe that later ones contradict. Where they contradict its parent too, mends or cuts the link. */
export async function verifyLinks(
  context: TrackingContext,
  rig: Rig,
  all: Chain,
  steady: ReadonlySet<Keyframe>,
): Promise<VerifiedLinks> {
  const { estimator } = context;
  const { tracked } = ODOMETRY.keyframes;
  const [keyframes, doubted]: Keyframe[][] = [[...all], []];
  let heirs = heirsOf(keyframes);
  for (let at = keyframes.length - 1; at > 0; at--) {
    await context.step('verifying', all.length - at, all.length);
    const child = keyframes[at];
    const earlier = lineFrom(child.parent, tracked, ({ parent }) => parent);
    const later = lineFrom(child, 2 * tracked, (frame) => heirs.get(frame));
    const [keyframe, before] = earlier;
    if (!keyframe || steady.has(child) || isPredicted([keyframe, ...later], 0, depthAt(rig, keyframe), [1])) continue;
    const local = localMap(rig, later.slice(0, tracked), (frame) => later.includes(frame));
    const { own, rival } = challenge(rig, keyframe, local, estimator);
    if (!rival) continue;
    const further = before && challenge(rig, before, local, estimator);
    if (!further || (further.own > 0 && !further.rival)) {
      // The child moves down a place, so that its new link is the next to be checked.
      separate(new Set([keyframe]));
      keyframes.splice(keyframes.indexOf(keyframe), 1);
      for (const other of keyframes) if (other.parent === keyframe) other.parent = before;
    } else {
      const family = descendantsOf(child, keyframes);
      separate(new Set(family));
      if (own < LOCALIZATION.rivalShare * support(rival)) {
        moveTogether(family, rival.worldFromRig, keyframe.worldFromRig, 1 / scaleTo(rig, keyframe, rival, local));
        fuse(rig, keyframe, foundLandmarks(rival, local));
      } else {
        doubted.push(...earlier, ...later.slice(0, tracked));
        child.parent = undefined;
      }
    }
    heirs = heirsOf(keyframes);
  }
  return { keyframes, doubted };
}

/** The keyframes with far less support than their neighbours, for which the whole map has a rival place. */
export function findStrays(rig: Rig, keyframes: Chain, options: EstimatorOptions): Keyframe[] {
  let whole: KeyframeMap | undefined;
  const supports = keyframes.map(
    (keyframe) => landmarksOf([keyframe]).points.filter(({ observations }) => observations.length > 2).length,
  );
  const around = <Item>(items: readonly Item[], at: number): Item[] => items.slice(Math.max(0, at - 2), at + 3);
  return keyframes.filter((keyframe, at) => {
    const isThin = supports[at] < OPTIONS.thinShare * median(around(supports, at));
    if (!isThin || isPredicted(keyframes, at, depthAt(rig, keyframe))) return false;
    const { map, views } = (whole ??= mapOfKeyframes(rig, keyframes));
    const isOther = (frame: Keyframe): boolean => frame !== keyframe;
    const alike = imagesOf(rig, keyframe).flatMap((image) =>
      retrieveViews(map, image, undefined, (view) => isOther(views[view].frame)).slice(0, ODOMETRY.keyframes.tracked),
    );
    const others = new Set([...around(keyframes, at).filter(isOther), ...alike.map((view) => views[view].frame)]);
    return challenge(rig, keyframe, localMap(rig, [...others], isOther), options).rival !== undefined;
  });
}

/**
 * Groups of keyframes that each hold together, scale included. A group starts from two keyframes that share landmarks,
 * and takes in each keyframe that observes enough points which the group has already seen twice.
 */
export function rigidGroups(keyframes: Chain): Chain[] {
  const free = new Set(keyframes);
  const groups: Chain[] = [];
  for (const seed of keyframes) {
    if (!free.delete(seed)) continue;
    const members = new Set([seed]);
    const views = new Map<Point, number>();
    const ties = new Map<Keyframe, number>();
    const tie = ({ observations }: Point): void => {
      for (const { frame } of observations) if (free.has(frame)) ties.set(frame, (ties.get(frame) ?? 0) + 1);
    };
    const admit = (frame: Keyframe): void => {
      free.delete(frame);
      members.add(frame);
    };
    landmarksOf([seed]).points.forEach(tie);
    const [partner] = [...ties].sort((a, b) => b[1] - a[1]);
    if (partner && partner[1] >= OPTIONS.fewestTies) admit(partner[0]);
    ties.clear();
    for (const member of members) {
      for (const point of member.views.flatMap((view) => view?.points ?? [])) {
        if (point && views.set(point, (views.get(point) ?? 0) + 1).get(point) === 2) tie(point);
      }
      for (const [frame, count] of ties) if (count >= OPTIONS.fewestTies && ties.delete(frame)) admit(frame);
    }
    groups.push(keyframes.filter((frame) => members.has(frame)));
  }
  if (groups.length > 1) for (const group of groups) separate(new Set(group));
  return groups;
}
