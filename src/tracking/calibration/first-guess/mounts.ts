/** Where the cameras are on the rig: from what two of them see at once, or else from their paths. */
import type { Camera } from '../../../geometry/camera/camera.js';
import { compose, IDENTITY_POSE, invert, scalePose, type Pose } from '../../../geometry/pose.js';
import { evenSample } from '../../../numeric/sampling.js';
import type { Frame } from '../../frame.js';
import { lengthInDepths, withRays, type CameraStep } from './camera-steps.js';
import { SharedSteps } from './hand-eye.js';
import { matchImages, type ImageMatch } from './image-matches.js';
import { FIRST_GUESS } from './options.js';
import { relativePoses } from './relative-pose.js';
import { imageOf } from './sample-steps.js';

const { probedFrames, fewestInliers, inlierShare } = FIRST_GUESS.mounts;

export type SharedMatch = ImageMatch & { frame: Frame };

export interface Link {
  a: number;
  b: number;
  /** In units of the scene's depth. */
  aFromB: Pose;
  /** What both cameras see, where their views overlap. */
  shared: SharedMatch[];
  /** Any overlap is stronger than any pair of paths. */
  strength: number;
}

/** A match at the same pixels as an earlier one adds nothing, and may be a caption that both cameras print. */
function sharedMatches(frames: readonly Frame[], a: number, b: number): SharedMatch[] {
  const seen = new Set<string>();
  const isNew = (match: ImageMatch): boolean => {
    const key = [...match.a, ...match.b].map((x) => Math.round(x / FIRST_GUESS.matching.sameCorner)).join();
    return seen.size < seen.add(key).size;
  };
  return frames.flatMap((frame) => {
    const [first, second] = [imageOf(frame, a), imageOf(frame, b)];
    const matches = first && second ? matchImages(first.keypoints, second.keypoints, first.lens) : [];
    return matches.filter(isNew).map((match) => ({ ...match, frame }));
  });
}

/** What two cameras seem to see at once. */
export function overlapOf(frames: readonly Frame[], a: number, b: number): SharedMatch[] {
  const both = frames.filter((frame) => imageOf(frame, a) && imageOf(frame, b));
  const probed = evenSample(both, probedFrames);
  const mayOverlap = sharedMatches(probed, a, b).length * both.length >= (fewestInliers * probed.length) / 2;
  return mayOverlap ? sharedMatches(both, a, b) : [];
}

/** Undefined where neither the views nor the paths show the two cameras to be fixed to one another. */
export function linkBetween(
  cameras: readonly Camera[],
  [a, b]: readonly [number, number],
  shared: readonly SharedMatch[],
  steps: readonly (readonly (CameraStep | undefined)[])[],
): Link | undefined {
  const paths = new SharedSteps(steps[a], steps[b]);
  const matches = withRays(shared, cameras[a], cameras[b]);
  const overlap = relativePoses(matches).find(
    ({ aFromB, inliers }) =>
      inliers.length >= Math.max(fewestInliers, inlierShare * matches.length) && paths.allow(aFromB.quaternionWxyz),
  );
  if (overlap) {
    const { aFromB, inliers } = overlap;
    return {
      a,
      b,
      aFromB: scalePose(aFromB, lengthInDepths(aFromB, inliers)),
      shared: inliers,
      strength: inliers.length,
    };
  }
  const turned = paths.rotation();
  if (!turned) return undefined;
  const aFromB = { ...IDENTITY_POSE, quaternionWxyz: turned.aFromB };
  return { a, b, aFromB, shared: [], strength: -turned.deviation };
}

/** rootFromCamera of each camera that the links join to `root`, along the strongest of them. */
export function mountsFrom(root: number, links: readonly Link[]): Map<number, Pose> {
  const mounts = new Map([[root, IDENTITY_POSE]]);
  const ranked = links.toSorted((p, q) => q.strength - p.strength);
  for (;;) {
    const link = ranked.find(({ a, b }) => mounts.has(a) !== mounts.has(b));
    if (!link) return mounts;
    const { a, b, aFromB } = link;
    if (mounts.has(a)) mounts.set(b, compose(mounts.get(a)!, aFromB));
    else mounts.set(a, compose(mounts.get(b)!, invert(aFromB)));
  }
}
