/** Which points two maps share, from their descriptors alone, and the similarity between them. */
import { hamming, matchExhaustively } from '../../features/matching/hamming.js';
import { movePoint, type Similarity } from '../../geometry/similarity.js';
import { fitSimilarity } from '../../geometry/umeyama.js';
import { distance, vec3At, type Vec3 } from '../../geometry/vector.js';
import { Random } from '../../numeric/random.js';
import { evenPositions } from '../../numeric/sampling.js';
import { similarEntries } from '../descriptor-tree.js';
import { observationsIn, viewOfObservation, type LandmarkMap } from '../landmark-map.js';
import { MAP_MERGE } from './options.js';
import type { Pair } from './tracks.js';

/** A point of the base map and one of the added map that look alike, each in its own map's frame. */
export interface PointPair extends Pair {
  inBase: Vec3;
  inAdded: Vec3;
  /** From the views that matched them. */
  baseRange: number;
  addedRange: number;
}

export interface ViewPair {
  base: number;
  added: number;
  matches: PointPair[];
}

/** The views of `base` that look most like one of `added`, with their votes. */
function likelyViews(base: LandmarkMap, added: LandmarkMap, view: number): [view: number, votes: number][] {
  const { descriptors, landmarks } = observationsIn(added.points, view);
  const votes = new Map<number, number>();
  for (const row of evenPositions(landmarks.length, MAP_MERGE.voters)) {
    const alike = similarEntries(base.points.index, descriptors, row).filter(
      (entry) => hamming(base.points.descriptors, entry, descriptors, row) <= MAP_MERGE.voteDistance,
    );
    const views = new Set(Array.from(alike, (entry) => viewOfObservation(base.points, entry)));
    for (const each of views) votes.set(each, (votes.get(each) ?? 0) + 1 / Math.sqrt(views.size));
  }
  return [...votes].sort((a, b) => b[1] - a[1]).slice(0, MAP_MERGE.partners);
}

function matchViews(base: LandmarkMap, added: LandmarkMap, baseView: number, addedView: number): ViewPair {
  const [ofBase, ofAdded] = [observationsIn(base.points, baseView), observationsIn(added.points, addedView)];
  const [from, to] = [base.views[baseView], added.views[addedView]].map(
    ({ worldFromCamera }) => worldFromCamera.translation,
  );
  const matches = matchExhaustively(ofAdded.descriptors, ofBase.descriptors, MAP_MERGE.match).map(
    ({ query, target }) => {
      const pair = { base: ofBase.landmarks[target], added: ofAdded.landmarks[query] };
      const [inBase, inAdded] = [
        vec3At(base.points.coordinates, pair.base),
        vec3At(added.points.coordinates, pair.added),
      ];
      return { ...pair, inBase, inAdded, baseRange: distance(inBase, from), addedRange: distance(inAdded, to) };
    },
  );
  return { base: baseView, added: addedView, matches };
}

/** Pauses after each view, and each pair. Those with the most matches come first. */
export function* matchMaps(base: LandmarkMap, added: LandmarkMap): Generator<void, ViewPair[]> {
  const likely: { views: [number, number]; votes: number }[] = [];
  for (const view of added.views.keys()) {
    for (const [other, votes] of likelyViews(base, added, view)) likely.push({ views: [other, view], votes });
    yield;
  }
  const pairs: ViewPair[] = [];
  for (const { views } of likely.sort((a, b) => b.votes - a.votes).slice(0, MAP_MERGE.mostPairs)) {
    pairs.push(matchViews(base, added, ...views));
    yield;
  }
  return pairs.sort((a, b) => b.matches.length - a.matches.length);
}

/** By the nearer of its views, since a map that is shrunk to a speck would else lie near anything. */
export const isNear = (similarity: Similarity, { inBase, inAdded, baseRange, addedRange }: PointPair): boolean =>
  distance(movePoint(similarity, inAdded), inBase) <
  MAP_MERGE.nearness * Math.min(baseRange, similarity.scale * addedRange);

const fitTo = (pairs: readonly PointPair[]): Similarity | null =>
  pairs.length < 3
    ? null
    : fitSimilarity(
        pairs.map(({ inAdded }) => inAdded),
        pairs.map(({ inBase }) => inBase),
        true,
      );

/** Each pair of points once. */
const distinct = (pairs: readonly PointPair[]): PointPair[] => [
  ...new Map(pairs.map((pair) => [`${pair.base} ${pair.added}`, pair])).values(),
];

/** RANSAC within each of the best pairs of views, where right matches are densest, judged by the matches of all. */
export function findSimilarity(pairs: readonly ViewPair[]): Similarity | null {
  const [all, random] = [distinct(pairs.flatMap(({ matches }) => matches)), new Random(1)];
  const fitting = (similarity: Similarity | null, among: readonly PointPair[]): PointPair[] =>
    similarity ? among.filter((pair) => isNear(similarity, pair)) : [];
  let best: PointPair[] = [];
  for (const { matches } of pairs.slice(0, MAP_MERGE.proposers).filter(({ matches }) => matches.length >= 3)) {
    let inliers: PointPair[] = [];
    // Enough once a triple of so many inliers would have come up ten times.
    for (let trial = 0; trial < MAP_MERGE.triples && trial * (inliers.length / matches.length) ** 3 < 10; trial++) {
      const found = fitting(fitTo([0, 1, 2].map(() => matches[random.below(matches.length)])), matches);
      if (found.length > inliers.length) inliers = found;
    }
    for (let round = 0; round < 3; round++) inliers = fitting(fitTo(inliers), all);
    if (inliers.length > best.length) best = inliers;
  }
  return fitTo(best);
}
