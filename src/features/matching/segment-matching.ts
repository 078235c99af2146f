/**
 * Matches the segments of two images whose poses are known. Any two interpretation planes meet in a line, so the poses
 * rule out less than they do for points: the line must lie in front of both, with the same side brighter, and the two
 * segments must show the same part of it. Odometry and the map builder both start their lines from these matches.
 */
import { planeOverlap, planeThrough, rotatePlane, type PlaneList } from '../../geometry/interpretation-plane.js';
import type { ObservedPlane, WorldSegment } from '../../geometry/line-triangulation.js';
import type { Pose } from '../../geometry/pose.js';
import { addScaled, dot, norm, subtract } from '../../geometry/vector.js';
import type { DescriptorMatch } from './hamming.js';
import { PlaneSearch } from './plane-search.js';

export interface SegmentRule {
  maxDistance: number;
  /** Two interpretation planes must cross steeply enough to fix a line, and no more than descriptors bear. */
  crossing: { least: number; most: number };
  /** The share of the longer of two observations that the other must cover, and what none would cost in descriptor bits. */
  leastShared: number;
  unsharedCost: number;
  /** Between the distances of a line's end from the two cameras. */
  mostRangeRatio: number;
}

/** The segments of an image whose pose is known. One that takes no part has no plane. */
export interface PosedSegments {
  planes: (ObservedPlane | null)[];
  descriptors: Int32Array;
}

export interface SegmentMatch extends DescriptorMatch {
  segment: WorldSegment;
}

/** The planes of at least `shortest` radians, in the world's axes. */
export function posePlanes(
  planes: PlaneList,
  { translation: origin, quaternionWxyz }: Pose,
  noise: number,
  shortest = 0,
): (ObservedPlane | null)[] {
  return Array.from({ length: planes.length }, (_, at) => {
    const plane = planes.at(at);
    return plane && plane.length >= shortest ? { origin, plane: rotatePlane(quaternionWxyz, plane), noise } : null;
  });
}

export const crossSteeply = (a: ObservedPlane, b: ObservedPlane, rule: SegmentRule): boolean =>
  dot(a.plane.normal, b.plane.normal) < Math.cos(rule.crossing.least);

/** Where the ends of `a` meet the plane of `b`, and how much of the longer observation the two then share. */
export function intersectPlanes(
  a: ObservedPlane,
  b: ObservedPlane,
  { mostRangeRatio, leastShared }: SegmentRule,
): { segment: WorldSegment; shared: number } | null {
  const height = dot(b.plane.normal, subtract(b.origin, a.origin));
  const toStart = height / dot(b.plane.normal, a.plane.start);
  const toEnd = height / dot(b.plane.normal, a.plane.end);
  if (!(toStart > 0 && toEnd > 0 && toStart + toEnd < Infinity)) return null;
  const segment = [addScaled(a.origin, a.plane.start, toStart), addScaled(a.origin, a.plane.end, toEnd)] as const;
  const fromB = [subtract(segment[0], b.origin), subtract(segment[1], b.origin)];
  const isLikeRange = (ratio: number): boolean => ratio <= mostRangeRatio && ratio * mostRangeRatio >= 1;
  if (!isLikeRange(norm(fromB[0]) / toStart) || !isLikeRange(norm(fromB[1]) / toEnd)) return null;
  const projected = planeThrough(fromB[0], fromB[1]);
  if (!projected || dot(projected.normal, b.plane.normal) < 0) return null;
  const ratio = projected.length / b.plane.length;
  const shared = planeOverlap(b.plane, projected) * Math.min(ratio, 1 / ratio);
  return shared >= leastShared ? { segment, shared } : null;
}

/** For each segment of `own` that is not skipped and has any, its possible matches in `other`, the best first. */
export function segmentCandidates(
  own: PosedSegments,
  other: PosedSegments,
  rule: SegmentRule,
  skips?: (query: number) => boolean,
): SegmentMatch[][] {
  const search = new PlaneSearch(
    other.planes.map((b) => b?.plane),
    other.descriptors,
  );
  const leastCosine = Math.cos(rule.crossing.most);
  const all: SegmentMatch[][] = [];
  own.planes.forEach((a, query) => {
    if (!a || skips?.(query)) return;
    const matches: SegmentMatch[] = [];
    const count = search.search(a.plane.normal, leastCosine, own.descriptors, query, rule.maxDistance);
    for (let at = 0; at < count; at++) {
      const target = search.found[2 * at];
      const crossing = intersectPlanes(a, other.planes[target]!, rule);
      if (!crossing) continue;
      const distance = search.found[2 * at + 1] + rule.unsharedCost * (1 - crossing.shared);
      matches.push({ query, target, distance, segment: crossing.segment });
    }
    if (matches.length > 0) all.push(matches.sort((x, y) => x.distance - y.distance));
  });
  return all;
}
