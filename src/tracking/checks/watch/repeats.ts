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

/** Once a camera hangs, it does so until its picture changes, even if the rig stops. */
export const stillRepeats = (frameAt: Neighbours, camera: number): boolean =>
  isStill(imageOf(frameAt(-1), camera), imageOf(frameAt(0), camera));
