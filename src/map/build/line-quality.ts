// Which lines a map keeps, whether odometry or the map builder made them.
import {
  fitLine,
  planeError,
  positionAlong,
  type ObservedPlane,
  type TriangulatedLine,
  type WorldSegment,
} from '../../geometry/line-triangulation.js';
import { traceAt } from '../../geometry/symmetric3.js';
import { addScaled, cross, norm, normalize, subtract, type Vec3 } from '../../geometry/vector.js';
import { MAP_BUILD_OPTIONS } from './options.js';

const { keptLines: OPTIONS, maxLineError } = MAP_BUILD_OPTIONS;

/** The sine of the widest angle between these unit normals, sought from the one that is farthest from the first. */
function widestSine(normals: readonly Vec3[]): number {
  const sine = (a: Vec3, b: Vec3): number => norm(cross(a, b));
  const farthestFrom = (from: Vec3): Vec3 => normals.reduce((a, b) => (sine(from, b) > sine(from, a) ? b : a));
  const extreme = farthestFrom(normals[0]);
  return sine(extreme, farthestFrom(extreme));
}

/**
 * Whether the images taken from these `centres` fix a line in space. One that they do not still fits them, and so
 * serves tracking nearby, but may lie anywhere along their rays.
 *
 * A ray meets the line at range r and angle α. Moving the line across by σ moves that point by σ / sin α along the ray,
 * which is σ / d of its range, where d = r sin α is the camera's distance from the line. So σ / d covers both a far line
 * and one that is seen end on, as those along the direction of travel are.
 */
export function isWellDetermined(
  { segment: [start, end], covariance }: TriangulatedLine,
  centres: readonly Vec3[],
): boolean {
  if (centres.length < OPTIONS.fewestImages) return false;
  const direction = normalize(subtract(end, start));
  // Each is normal to an interpretation plane, and of length d.
  const moments = centres.map((centre) => cross(subtract(start, centre), direction));
  const nearest = moments.reduce((least, moment) => Math.min(least, norm(moment)), Infinity);
  return (
    Math.sqrt(traceAt(covariance, 0)) < OPTIONS.mostDeviation * nearest &&
    widestSine(moments.map((moment) => normalize(moment))) >= Math.sin(OPTIONS.leastCrossing)
  );
}

/** Where along a line its observations start and end, leaving out the `spare` outermost at each end. See `positionAlong`. */
export function seenSpan(segment: WorldSegment, observations: readonly ObservedPlane[], spare = 0): [number, number] {
  const spans = observations.map(({ origin, plane }) =>
    [plane.start, plane.end].map((ray) => positionAlong(segment, origin, ray)),
  );
  const starts = Float64Array.from(spans, (ends) => Math.min(...ends)).sort();
  const ends = Float64Array.from(spans, (ends) => Math.max(...ends)).sort();
  return [starts[spare], ends[ends.length - 1 - spare]];
}

export function partOf([start, end]: WorldSegment, from: number, to: number): WorldSegment {
  const along = subtract(end, start);
  return [addScaled(start, along, from), addScaled(start, along, to)];
}

/** Fits a line near `start`, dropping the worst of `observations` until the rest agree. Null once fewer than `fewest` do. */
export function fitAgreeing(
  observations: ObservedPlane[],
  start: WorldSegment,
  slackOf: (first: ObservedPlane) => number,
  fewest: number,
): TriangulatedLine | null {
  while (observations.length >= fewest) {
    const fitted = fitLine(observations, start, slackOf(observations[0]));
    if (!fitted) return null;
    const errors = observations.map((observation) => planeError(observation, fitted.segment));
    const worst = errors.reduce((a, b) => Math.max(a, b));
    if (worst <= maxLineError) return fitted;
    observations.splice(errors.indexOf(worst), 1);
  }
  return null;
}
