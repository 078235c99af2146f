/** Where the marks put each point in the path's own world, and the similarity from there to the points' system. */
import { movePoint, type Similarity } from '../../geometry/similarity.js';
import { intersectRays, rayError, triangulatePoint, type ObservedRay } from '../../geometry/triangulation.js';
import { fitSimilarity } from '../../geometry/umeyama.js';
import { cross, distance, norm, subtract, type Vec3 } from '../../geometry/vector.js';
import { Random } from '../../numeric/random.js';
import { evenSample } from '../../numeric/sampling.js';
import { median, sum } from '../../numeric/statistics.js';
import { CONTROL } from './options.js';

/** Pairs are tried among so many of a point's marks. */
const MARKS_TRIED = 20;

/** Where most of the rays meet, and which they are. Null where no two do. */
export function intersectMarks(rays: readonly ObservedRay[]): { position: Vec3; fits: boolean[] } | null {
  const { mostMarkError } = CONTROL;
  const fitting = (position: Vec3): ObservedRay[] => rays.filter((ray) => rayError(ray, position) < mostMarkError);
  const tried = evenSample(rays, MARKS_TRIED);
  let [best, leastCost]: [Vec3 | null, number] = [null, Infinity];
  for (const [at, a] of tried.entries())
    for (const b of tried.slice(at + 1)) {
      const start = intersectRays(a, b);
      const position = start && triangulatePoint([a, b], start)?.position;
      if (!position || fitting(position).length < 2) continue;
      const cost = sum(rays.map((ray) => Math.min(rayError(ray, position), mostMarkError) ** 2));
      if (cost < leastCost) [best, leastCost] = [position, cost];
    }
  const position = best && triangulatePoint(fitting(best), best)?.position;
  return position && fitting(position).length >= 2
    ? { position, fits: rays.map((ray) => rayError(ray, position) < mostMarkError) }
    : null;
}

/** Whether the points leave a line far enough to fix the roll about it. */
export function areSpread(points: readonly Vec3[]): boolean {
  if (points.length < 3) return false;
  const farthest = (from: Vec3): Vec3 => points.reduce((a, b) => (distance(from, b) > distance(from, a) ? b : a));
  const start = farthest(points[0]);
  const along = subtract(farthest(start), start);
  return points.some((point) => norm(cross(subtract(point, start), along)) > CONTROL.leastWidth * norm(along) ** 2);
}

export interface FirstGuess {
  similarity: Similarity;
  /** The points that agree with it. */
  agrees: boolean[];
  /** The miss that most points stay within, as a share of their spread. */
  miss: number;
}

/** Least median of squares over triples (Rousseeuw, 1984), which needs no tolerance. Null where the points lie on a line. */
export function guessSimilarity(seen: readonly Vec3[], surveyed: readonly Vec3[]): FirstGuess | null {
  if (!areSpread(seen)) return null;
  // Any three nearly fit, so a majority is counted beyond them. Of four, one may be wrong.
  const rank = seen.length <= 4 ? 2 : (seen.length >> 1) + 1;
  const missesOf = (similarity: Similarity): number[] =>
    seen.map((point, at) => distance(movePoint(similarity, point), surveyed[at]));
  const fitTo = (chosen: readonly number[]): Similarity | null => {
    const [from, to] = [seen, surveyed].map((points) => chosen.map((at) => points[at]));
    return areSpread(from) ? fitSimilarity(from, to, true) : null;
  };
  const spread = median(seen.flatMap((a, at) => seen.slice(at + 1).map((b) => distance(a, b))));
  const random = new Random(1);
  let best: FirstGuess | null = null;
  for (let trial = 0; trial < CONTROL.triples; trial++) {
    const similarity = fitTo([0, 1, 2].map(() => random.below(seen.length)));
    if (!similarity) continue;
    const misses = missesOf(similarity);
    const usual = misses.toSorted((a, b) => a - b)[rank];
    const miss = usual / (similarity.scale * spread);
    if (!best || miss < best.miss)
      best = { similarity, miss, agrees: misses.map((each) => each <= CONTROL.startingMiss * usual) };
  }
  return best && { ...best, similarity: fitTo([...seen.keys()].filter((at) => best.agrees[at])) ?? best.similarity };
}
