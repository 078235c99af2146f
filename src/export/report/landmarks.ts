import { vec3At, type Vec3 } from '../../geometry/vector.js';
import { evenPositions, evenSample } from '../../numeric/sampling.js';
import type { FrameDetail, MapOutline } from '../../results/frame-detail.js';
import { REPORT_OPTIONS } from './options.js';
import { dropEveryOther } from './packing.js';

function thinRows(values: ArrayLike<number>, width: number, most: number): Float64Array {
  const rows = evenPositions(values.length / width, most);
  const kept = new Float64Array(rows.length * width);
  for (let at = 0; at < kept.length; at++) kept[at] = values[rows[Math.floor(at / width)] * width + (at % width)];
  return kept;
}

export const thinMap = (
  { points, colours, segments }: MapOutline,
  most: { mapPoints: number; mapSegments: number } = REPORT_OPTIONS,
): MapOutline => ({
  points: thinRows(points, 3, most.mapPoints),
  colours: colours && new Uint8Array(thinRows(colours, 3, most.mapPoints)),
  segments: thinRows(segments, 6, most.mapSegments),
});

const outlineOf = (points: Vec3[], segments: Vec3[][]): MapOutline => ({
  points: new Float64Array(points.flat()),
  segments: new Float64Array(segments.flat(2)),
});

function someInliers({ matches, inliers }: FrameDetail): { points: Vec3[]; segments: Vec3[][] } {
  const points = matches.points.filter((_, at) => inliers?.points[at]);
  const lines = matches.lines.filter((_, at) => inliers?.lines[at]);
  return {
    points: evenSample(points, REPORT_OPTIONS.frameLandmarks).map((match) => match.point),
    segments: evenSample(lines, REPORT_OPTIONS.frameLandmarks).map((match) => [match.start, match.end]),
  };
}

/** A sample of the landmarks that gave a frame its pose. */
export function inlierLandmarks(detail: FrameDetail): MapOutline {
  const { points, segments } = someInliers(detail);
  return outlineOf(points, segments);
}

/** A landmark's coordinates as one number. A clash only leaves one undrawn. */
const keyOf = ([x, y, z]: Vec3): number => x + y * Math.PI + z * Math.E;

/** The same whichever way the segment runs. */
const segmentKey = (start: Vec3, end: Vec3): number => keyOf(start) + keyOf(end);

/** Returns a function that leaves another outline only those of its landmarks that `map` has. */
export function keepingLandmarksOf(map: MapOutline): (outline: MapOutline) => MapOutline {
  const keyAt = (ends: Float64Array, at: number): number => segmentKey(vec3At(ends, 2 * at), vec3At(ends, 2 * at + 1));
  const keys = new Set<number>();
  for (let at = 0; at < map.segments.length / 6; at++) keys.add(keyAt(map.segments, at));
  for (let at = 0; at < map.points.length / 3; at++) keys.add(keyOf(vec3At(map.points, at)));
  return ({ points, segments }) => ({
    points: points.filter((_, at) => keys.has(keyOf(vec3At(points, Math.floor(at / 3))))),
    segments: segments.filter((_, at) => keys.has(keyAt(segments, Math.floor(at / 6)))),
  });
}

/** The landmarks to draw in a run without a map. When full, it drops every other one and doubles its frame stride. */
export class GatheredLandmarks {
  private readonly points = new Map<number, Vec3>();
  private readonly segments = new Map<number, Vec3[]>();
  private stride = 1;

  add(position: number, detail: FrameDetail): void {
    if (position % this.stride) return;
    const { points, segments } = someInliers(detail);
    for (const point of points) this.points.set(keyOf(point), point);
    for (const ends of segments) this.segments.set(keyOf(ends[0]) + Math.SQRT2 * keyOf(ends[1]), ends);
    if (this.points.size + this.segments.size <= REPORT_OPTIONS.gatheredLandmarks) return;
    this.stride *= 2;
    for (const held of [this.points, this.segments]) dropEveryOther(held);
  }

  outline(): MapOutline {
    return outlineOf([...this.points.values()], [...this.segments.values()]);
  }
}
