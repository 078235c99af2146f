import { segmentEnds } from '../../geometry/interpretation-plane.js';
import type { FrameMatches, LineMatch, PointMatch } from '../../geometry/matches.js';
import { scaleMotion, type Instant } from '../../geometry/motion.js';
import { compose, IDENTITY_POSE, invert, scalePose, type Pose } from '../../geometry/pose.js';
import { vec2At } from '../../geometry/vector.js';
import type { Spill } from '../../io/spill.js';
import type { SolvedInstant } from '../frame-motion.js';
import type { FoundEstimate } from '../frame.js';
import { inliersOf, type KeyframeMap } from './keyframe-map.js';
import type { Keyframe, Kind, Landmark, Line, Point } from './keyframe.js';
import { ODOMETRY } from './options.js';

/** A frame's pose while the path is still being adjusted: relative to a keyframe, with matches that follow their landmarks. */
export interface RelativePose {
  keyframe: Keyframe;
  /** For a keyframe whose `scale` is 1. */
  keyframeFromRig: Pose;
  /** Absent for the keyframe itself. Its motion is for a `scale` of 1 too. */
  instant?: Instant;
  /** Absent for the keyframe itself, whose observations serve. */
  matches?: { read: () => PackedMatches; archive: Archive };
}

/** Landmarks by their numbers, and rows of camera, sigma, u, v, and for a line the u, v of its other end. */
export type PackedMatches = Record<Kind, { landmarks: Uint32Array; rows: Float32Array }>;

const [POINT_ROW, LINE_ROW] = [4, 6];
const { keptMatches, keptInMotion } = ODOMETRY.keyframes;

/** Where finished frames leave their features and matches. Landmarks get numbers, by which the spill can name them. */
export class Archive {
  readonly landmarks = new Map<number, Landmark>();
  nextNumber = 0;
  private readonly numbers = new Map<Landmark, number>();
  private sweepAt = 0;

  constructor(readonly spill: Spill) {}

  numberOf(landmark: Landmark): number {
    return this.numbers.get(landmark) ?? this.add(landmark, this.nextNumber++);
  }

  add(landmark: Landmark, number: number): number {
    this.numbers.set(landmark, number);
    this.landmarks.set(number, landmark);
    return number;
  }

  /** Forgets the landmarks that have been dropped, seldom enough to cost a constant for each. */
  sweep(): void {
    if (this.numbers.size < this.sweepAt) return;
    for (const [landmark, number] of this.numbers)
      if (landmark.observations.length === 0 && this.numbers.delete(landmark)) this.landmarks.delete(number);
    this.sweepAt = 1.25 * this.numbers.size;
  }

  hold(matches: PackedMatches): RelativePose['matches'] {
    return { read: this.spill.put(matches), archive: this };
  }
}

export const keyframePose = (keyframe: Keyframe): RelativePose => ({ keyframe, keyframeFromRig: IDENTITY_POSE });
export const poseOf = ({ keyframe, keyframeFromRig }: RelativePose): Pose =>
  compose(keyframe.worldFromRig, scalePose(keyframeFromRig, keyframe.scale));

export function solvedOf(relativePose: RelativePose): SolvedInstant {
  const { keyframe, instant } = relativePose;
  const { time, offsets, motion } = instant ?? keyframe;
  const factor = instant ? keyframe.scale : 1;
  return { time, offsets, motion: motion && scaleMotion(motion, factor), worldFromRig: poseOf(relativePose) };
}

export const relativeTo = (
  keyframe: Keyframe,
  { time, offsets, motion, worldFromRig }: SolvedInstant,
): RelativePose => ({
  keyframe,
  keyframeFromRig: scalePose(compose(invert(keyframe.worldFromRig), worldFromRig), 1 / keyframe.scale),
  instant: { time, offsets, motion: motion && scaleMotion(motion, 1 / keyframe.scale) },
});

/** Keeps the matches to the most observed landmarks, which are the best placed and the last to be culled. */
export function relativePoseOf(
  frame: Instant,
  estimate: FoundEstimate,
  map: KeyframeMap,
  keyframe: Keyframe,
  archive: Archive,
): RelativePose {
  const inliers = inliersOf(estimate);
  const pack = <Match extends { camera: number; sigma?: number; landmark: number }>(
    kind: Kind,
    matches: Match[],
    width: number,
    pixelsOf: (match: Match) => readonly number[],
  ): PackedMatches[Kind] => {
    const observed = ({ landmark }: Match): number => map[kind][landmark].observations.length;
    const most = keptMatches[kind] * (frame.motion ? keptInMotion : 1);
    const kept = matches.sort((a, b) => observed(b) - observed(a)).slice(0, most);
    const rows = new Float32Array(width * kept.length);
    kept.forEach((match, at) => rows.set([match.camera, match.sigma ?? 1, ...pixelsOf(match)], width * at));
    return { landmarks: Uint32Array.from(kept, ({ landmark }) => archive.numberOf(map[kind][landmark])), rows };
  };
  const matches = archive.hold({
    points: pack('points', inliers.points, POINT_ROW, ({ pixel }) => pixel),
    lines: pack('lines', inliers.lines, LINE_ROW, ({ startPixel, endPixel }) => [...startPixel, ...endPixel]),
  });
  return { ...relativeTo(keyframe, { ...frame, worldFromRig: estimate.worldFromRig }), matches };
}

function observedMatches({ views }: Keyframe): FrameMatches {
  const [points, lines]: [PointMatch[], LineMatch[]] = [[], []];
  views.forEach((view, camera) => {
    view?.points.forEach((point, at) => {
      const { pixels, scales } = view.keypoints;
      if (point)
        points.push({ camera, pixel: vec2At(pixels, at), sigma: scales[at] * Math.SQRT1_2, point: point.position });
    });
    view?.lines.forEach((line, at) => {
      if (!line) return;
      const [startPixel, endPixel] = segmentEnds(view.segments.ends, at);
      lines.push({ camera, startPixel, endPixel, start: line.segment[0], end: line.segment[1] });
    });
  });
  return { points, lines };
}

/** Its matches, at their landmarks' present places. */
export function currentMatches({ keyframe, matches }: RelativePose): FrameMatches {
  if (!matches) return observedMatches(keyframe);
  const packed = matches.read();
  const unpack = <Match>(
    kind: Kind,
    width: number,
    matchOf: (landmark: Landmark, row: Float32Array) => Match,
  ): Match[] =>
    Array.from(packed[kind].landmarks).flatMap((number, at) => {
      const landmark = matches.archive.landmarks.get(number);
      return landmark?.observations.length ? matchOf(landmark, packed[kind].rows.subarray(width * at)) : [];
    });
  return {
    points: unpack('points', POINT_ROW, (point, row) => ({
      camera: row[0],
      sigma: row[1],
      pixel: vec2At(row, 1),
      point: (point as Point).position,
    })),
    lines: unpack('lines', LINE_ROW, (line, row) => ({
      camera: row[0],
      sigma: row[1],
      startPixel: vec2At(row, 1),
      endPixel: vec2At(row, 2),
      start: (line as Line).segment[0],
      end: (line as Line).segment[1],
    })),
  };
}
