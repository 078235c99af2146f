/** A camera that hangs repeats its last picture. Keypoints show that through new encoding and fresh noise. */

import type { Rig } from '../../../geometry/rig.js';
import { evenPositions } from '../../../numeric/sampling.js';
import { median } from '../../../numeric/statistics.js';
import type { ObservedImage } from '../../association/observed-image.js';
import type { Frame } from '../../frame.js';
import { flowOf, imageOf, pairKeypoints, SharedView } from './keypoint-pairs.js';
import { WATCH } from './options.js';

const { repeats: REPEATS, matching: MATCHING, reach } = WATCH;

type Image = ObservedImage | undefined;

/** The frame at so many positions from the one that is judged, if it is at hand. */
export type Neighbours = (offset: number) => Frame | undefined;

export const shifted =
  (frameAt: Neighbours, by: number): Neighbours =>
  (offset) =>
    frameAt(by + offset);

/** Costs next to nothing, and most images of a moving camera go no further. */
function keepsKeypoints({ keypoints }: ObservedImage, { windows }: ObservedImage): boolean {
  const { pixels, scales, descriptors, count } = keypoints;
  const chosen = evenPositions(count, REPEATS.queries);
  const kept = chosen.filter((at) => {
    windows.search(pixels[2 * at], pixels[2 * at + 1], REPEATS.radius * scales[at], scales[at], descriptors, at);
    return windows.distance <= MATCHING.rule.maxDistance;
  });
  return kept.length > REPEATS.keptShare * chosen.length;
}

/** Empty where there are too few matches to tell. */
function flowsOf(a: ObservedImage, b: ObservedImage, chosen?: readonly number[]): number[] {
  const pairs = pairKeypoints(a, chosen ?? evenPositions(a.keypoints.count, MATCHING.queries.dense), b);
  return pairs.length < MATCHING.fewest.quick ? [] : pairs.map(flowOf);
}

const mayBeStill = (a: Image, b: Image): boolean => a !== undefined && b !== undefined && keepsKeypoints(a, b);

function isStill(a: Image, b: Image): boolean {
  const flows = mayBeStill(a, b) ? flowsOf(a!, b!) : [];
  const within = flows.filter((flow) => flow < REPEATS.radius).length;
  return within > REPEATS.stillShare * flows.length && median(flows) < REPEATS.mostFlow;
}

/** A view that goes dark, or is partly covered, has not moved. */
function hasMoved(a: Image, b: Image, chosen?: readonly number[]): boolean {
  const flows = a && b && !keepsKeypoints(a, b) ? flowsOf(a, b, chosen) : [];
  return flows.length > 0 && median(flows) > REPEATS.leastFlow;
}

const isExactCopy = ({ keypoints: a }: ObservedImage, { keypoints: b }: ObservedImage): boolean =>
  a.count === b.count && a.pixels.every((value, at) => value === b.pixels[at]);

/**
 * The camera whose view moves while this one repeats its picture, if there is one. A rig at rest beside a passing lorry
 * looks alike, so one more sign is needed: a copy that no sensor gives, a stop that no rig makes, a second camera that
 * moves, or motion in the view that the two share.
 */
export function witnessOfRepeat({ cameras }: Rig, frameAt: Neighbours, camera: number): number | undefined {
  const own = (offset: number): Image => imageOf(frameAt(offset), camera);
  if (!mayBeStill(own(-1), own(0))) return undefined;
  for (const end of [0, reach]) {
    const ends = (other: number): [Image, Image] => [imageOf(frameAt(-1), other), imageOf(frameAt(end), other)];
    const moved = [...cameras.keys()].filter((other) => other !== camera && hasMoved(...ends(other)));
    if (moved.length === 0 || !isStill(own(-1), own(0)) || (end > 0 && !isStill(...ends(camera)))) continue;
    if (moved.length > 1 || isExactCopy(own(-1)!, own(0)!) || hasMoved(own(-2), own(-1))) return moved[0];
    const [before, after] = ends(moved[0]);
    const shared = new SharedView(cameras[moved[0]], cameras[camera]).keypointsOf(before!, MATCHING.queries.dense);
    if (hasMoved(before, after, shared)) return moved[0];
  }
  return undefined;
}

/** The median ratio of the flows from a picture to two others, over the keypoints that both show. */
function flowRatio(from: ObservedImage, to: ObservedImage, other: ObservedImage): number {
  const chosen = evenPositions(from.keypoints.count, MATCHING.queries.dense);
  const usual = new Map(pairKeypoints(from, chosen, other).map((pair) => [pair.keypoint, flowOf(pair)]));
  const ratios = pairKeypoints(from, chosen, to).flatMap((pair) => flowOf(pair) / usual.get(pair.keypoint)! || []);
  return ratios.length < MATCHING.fewest.quick ? NaN : median(ratios);
}

/**
 * Whether every camera begins to repeat its picture while the rig moves on. A rig that has rested goes on from where it
 * stopped, while a recorder that has hung leaps to where the rig has got meanwhile. A hand may turn back meanwhile, or
 * the end be out of sight. So a sudden stop with a copy that no sensor gives counts too, unless the rig resumes its pace.
 */
export function beginsToFreeze(frameAt: Neighbours): boolean {
  const { images } = frameAt(0)!;
  const repeatsAt = (offset: number): boolean =>
    images.every(({ camera }) => stillRepeats(shifted(frameAt, offset), camera));
  const inMotion = images.filter(({ camera }) => {
    const [before, last, own] = [-2, -1, 0].map((offset) => imageOf(frameAt(offset), camera));
    return mayBeStill(last, own) && (!frameAt(-2) || hasMoved(before, last));
  });
  if (2 * inMotion.length < images.length || images.length === 0 || !repeatsAt(0)) return false;
  let end = 1;
  while (end < 2 * reach && repeatsAt(end)) end++;
  const votes = inMotion.filter(({ camera }) => {
    const [before, last, own, after, next] = [-2, -1, 0, end, end + 1].map((at) => imageOf(frameAt(at), camera));
    // At the start of a recording, only the step after the leap shows the rig's speed.
    if (!before) return hasMoved(after, next) && flowRatio(after!, own!, next!) > REPEATS.leastLeap;
    const leap = after && !isStill(own, after) ? flowRatio(own!, after, before) : NaN;
    const resumes = Math.abs(Math.log(leap)) < Math.log(REPEATS.leastLeap) / 2;
    return leap > REPEATS.leastLeap || (!resumes && isExactCopy(last!, own!));
  });
  return 2 * votes.length >= images.length;
}

/** Once a camera hangs, it does so until its picture changes, even if the rig stops. */
export const stillRepeats = (frameAt: Neighbours, camera: number): boolean =>
  isStill(imageOf(frameAt(-1), camera), imageOf(frameAt(0), camera));
