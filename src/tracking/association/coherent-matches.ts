/**
 * Matches by appearance that their neighbours bear out. In other light, nineteen in twenty may be wrong, which is too
 * many for RANSAC. But right ones that are neighbours in the image are neighbours in the world, as far apart as their
 * keypoints' sizes say, while wrong ones scatter. No pose has a say in that.
 *
 * Sources: Sattler, Leibe and Kobbelt, "SCRAMSAC", ICCV 2009; Cavalli et al., "AdaLAM", ECCV 2020.
 */
import { matchExhaustively, oneForEachTarget, type DescriptorMatch } from '../../features/matching/hamming.js';
import type { PointMatch } from '../../geometry/matches.js';
import { distance } from '../../geometry/vector.js';
import { observationsIn, type LandmarkLayer } from '../../map/landmark-map.js';
import { pointMatch, type Detected } from './association.js';
import type { ObservedImage } from './observed-image.js';
import { ASSOCIATION } from './options.js';

const RULE = ASSOCIATION.coherence;

interface Candidate {
  match: Detected<PointMatch>;
  /** The world length of one image pixel at the landmark, if the match is right. */
  pixelLength: number;
}

/** A frame is searched around several poses, which share most of their views. */
const known = new WeakMap<ObservedImage, Map<number, DescriptorMatch[]>>();

function candidatesIn(points: LandmarkLayer, image: ObservedImage, views: readonly number[]): Candidate[] {
  const { descriptors, scales, count } = image.keypoints;
  const byView = known.get(image) ?? new Map<number, DescriptorMatch[]>();
  known.set(image, byView);
  const all = views.flatMap((view) => {
    const seen = observationsIn(points, view);
    if (!byView.has(view))
      byView.set(view, matchExhaustively(descriptors, seen.descriptors, ASSOCIATION.retrievedPoints));
    return byView.get(view)!.map((found) => ({
      query: seen.landmarks[found.target],
      target: found.query,
      distance: found.distance,
      pixelLength: seen.traits[found.target] / scales[found.query],
    }));
  });
  return oneForEachTarget(all, count).map(({ query, target, pixelLength }) => ({
    match: pointMatch(image, target, points, query, 1),
    pixelLength,
  }));
}

/** Whether two matches that are `step` pixels apart bear each other out. */
function agree(a: Candidate, b: Candidate, step: number): boolean {
  const sizes = b.pixelLength / a.pixelLength;
  if (sizes > RULE.sizeRatio || sizes < 1 / RULE.sizeRatio) return false;
  const stretch = distance(a.match.point, b.match.point) / (step * a.pixelLength * Math.sqrt(sizes));
  return stretch > RULE.stretch.least && stretch < RULE.stretch.most;
}

/** An image's matches to these views, by the share of the corners around each that bear it out: the highest first. */
export function coherentMatches(
  points: LandmarkLayer,
  image: ObservedImage,
  views: readonly number[],
): Detected<PointMatch>[] {
  const all = candidatesIn(points, image, views).sort((a, b) => a.match.pixel[0] - b.match.pixel[0]);
  const [us, vs] = [0, 1].map((axis) => Float64Array.from(all, ({ match }) => match.pixel[axis]));
  const [radius, sameCorner] = [RULE.radius * image.lens.focal, RULE.sameCorner * image.lens.focal];
  const [near, agreeing] = [new Int32Array(all.length), new Int32Array(all.length)];
  for (let a = 0; a < all.length; a++) {
    for (let b = a + 1; b < all.length && us[b] - us[a] < radius; b++) {
      const step = Math.sqrt((us[b] - us[a]) ** 2 + (vs[b] - vs[a]) ** 2);
      if (step > radius || step < sameCorner) continue;
      const vote = Number(agree(all[a], all[b], step));
      near[a]++;
      near[b]++;
      agreeing[a] += vote;
      agreeing[b] += vote;
    }
  }
  const shareOf = (at: number): number => agreeing[at] / (near[at] + RULE.assumedAgainst);
  return [...all.keys()].sort((a, b) => shareOf(b) - shareOf(a)).map((at) => all[at].match);
}
