import { dot, norm, subtract, type Vec3 } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { MAP_BUILD_OPTIONS } from './options.js';

/** What a view sees of the sparse map: a number for each landmark, unique across points and lines, and where it is. */
export type Anchors = Map<number, Vec3>;

/** A shared landmark's weight for a pair of views. It grows with parallax, and falls as scale or viewpoint differ. */
export function pairValue(landmark: Vec3, centreA: Vec3, centreB: Vec3): number {
  const [a, b] = [subtract(landmark, centreA), subtract(landmark, centreB)];
  const angle = Math.acos(Math.min(1, dot(a, b) / (norm(a) * norm(b))));
  const likeness =
    Math.min(norm(a) / norm(b), norm(b) / norm(a)) / (1 + (angle / MAP_BUILD_OPTIONS.halfWeightParallax) ** 2);
  return Math.min(1, angle / MAP_BUILD_OPTIONS.fullParallax) * likeness || 0;
}

/** The views that have any value, the best first. */
export const rankByValue = (values: ReadonlyMap<number, number>): number[] =>
  [...values]
    .filter(([, value]) => value > 0)
    .sort((a, b) => b[1] - a[1])
    .map(([view]) => view);

/** For each view, the others in the order of how well they triangulate the landmarks that it sees. */
export function rankNeighbours(centres: readonly Vec3[], anchors: readonly Anchors[]): number[][] {
  const samples = anchors.map((seen) => evenSample([...seen], MAP_BUILD_OPTIONS.neighbourSample));
  const viewsOf = new Map<number, number[]>(samples.flat().map(([landmark]) => [landmark, []]));
  anchors.forEach((seen, view) => seen.forEach((_, landmark) => viewsOf.get(landmark)?.push(view)));

  return samples.map((sample, view) => {
    const values = new Map<number, number>();
    for (const [landmark, position] of sample) {
      for (const other of evenSample(viewsOf.get(landmark) ?? [], MAP_BUILD_OPTIONS.neighbourSample)) {
        values.set(other, (values.get(other) ?? 0) + pairValue(position, centres[view], centres[other]));
      }
    }
    values.delete(view);
    return rankByValue(values);
  });
}

/** The pairs of views worth matching, each once and in order: every view with the first of its ranked neighbours. */
export function viewPairs(
  ranked: readonly number[][],
  each: number = MAP_BUILD_OPTIONS.neighbours,
): [number, number][] {
  const count = ranked.length;
  const keys = ranked.flatMap((others, view) =>
    others.slice(0, each).map((other) => Math.min(view, other) * count + Math.max(view, other)),
  );
  return [...new Set(keys)].sort((a, b) => a - b).map((key) => [Math.floor(key / count), key % count]);
}
