import { evenSample } from '../../numeric/sampling.js';
import type { FeatureCounts, FrameMatches, InlierMasks, LineMatch, PointMatch } from '../../geometry/matches.js';
import { invert, packPose, scalePose, unpackPose, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { median } from '../../numeric/statistics.js';
import { addScaled, distance, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { RECORD_STRIDE, RecordWriter } from './match-records.js';
import type { EstimatorSettings } from './options.js';
import { squaredLineError, squaredPointError } from './residuals.js';

/** How many landmarks set the local frame. */
const FRAME_SAMPLE = 15;

/**
 * A frame's usable matches, points first, in a local world whose origin and unit come from the landmarks.
 * A "local pose" is rigFromWorld in that world, packed as the solvers write it.
 */
export class PreparedMatches {
  readonly records: Float64Array;
  /** The match behind each record. */
  readonly sources: (PointMatch | LineMatch)[] = [];
  readonly pointCount: number;
  readonly count: number;
  readonly origin: Vec3;
  /** World units in one local unit. */
  readonly unit: number;
  readonly pointThreshold: number;
  readonly lineThreshold: number;
  private readonly sourceIndices: number[] = [];

  constructor(
    readonly rig: Rig,
    private readonly given: FrameMatches,
    thresholds: Pick<EstimatorSettings, 'pointThreshold' | 'lineThreshold'>,
    allocate = (length: number): Float64Array => new Float64Array(length),
  ) {
    this.pointThreshold = thresholds.pointThreshold;
    this.lineThreshold = thresholds.lineThreshold;
    this.records = allocate((given.points.length + given.lines.length) * RECORD_STRIDE);
    const writers = rig.cameras.map((camera) => new RecordWriter(camera));
    given.points.forEach((match, index) => {
      const at = this.sources.length * RECORD_STRIDE;
      if (!this.writeVector(match.point, at + 6)) return;
      if (writers[match.camera]?.writePoint(match, this.records, at)) this.keep(match, index);
    });
    this.pointCount = this.sources.length;
    given.lines.forEach((match, index) => {
      const at = this.sources.length * RECORD_STRIDE;
      if (!this.writeVector(match.start, at + 6) || !this.writeVector(match.end, at + 9)) return;
      if (distance(match.start, match.end) === 0) return;
      if (writers[match.camera]?.writeLine(match, this.records, at)) this.keep(match, index);
    });
    this.count = this.sources.length;
    [this.origin, this.unit] = this.chooseLocalFrame();
    this.moveToLocalFrame();
    this.placeCameras();
  }

  private placeCameras(): void {
    const factor = 1 / this.unit;
    for (let index = 0; index < this.count; index++) {
      const centre = this.rig.cameras[this.sources[index].camera].rigFromCamera.translation;
      for (let k = 0; k < 3; k++) this.records[index * RECORD_STRIDE + k] = centre[k] * factor;
    }
  }

  thresholdOf(index: number): number {
    return index < this.pointCount ? this.pointThreshold : this.lineThreshold;
  }

  /** The squared error over the squared threshold, so that an inlier is under 1. Infinity at `limit` or above. */
  relativeError(index: number, pose: Float64Array, limit: number): number {
    const at = index * RECORD_STRIDE;
    if (index < this.pointCount) {
      const squared = this.pointThreshold * this.pointThreshold;
      return squaredPointError(this.records, at, pose, limit * squared) / squared;
    }
    const squared = this.lineThreshold * this.lineThreshold;
    return squaredLineError(this.records, at, pose, limit * squared) / squared;
  }

  /** The matches within `gate` thresholds, in order. */
  within(pose: Float64Array, gate: number): number[] {
    const indices: number[] = [];
    for (let index = 0; index < this.count; index++) {
      if (this.relativeError(index, pose, gate * gate) < Infinity) indices.push(index);
    }
    return indices;
  }

  countByKind(indices: readonly number[]): FeatureCounts {
    let points = 0;
    for (const index of indices) if (index < this.pointCount) points++;
    return { points, lines: indices.length - points };
  }

  masksOf(indices: readonly number[]): InlierMasks {
    const masks = { points: new Uint8Array(this.given.points.length), lines: new Uint8Array(this.given.lines.length) };
    for (const index of indices) (index < this.pointCount ? masks.points : masks.lines)[this.sourceIndices[index]] = 1;
    return masks;
  }

  /** The median distance from the rig to these matches' landmarks, in local units. */
  sceneDepth(pose: Float64Array, indices: readonly number[]): number {
    const position = positionOf(pose);
    return median(evenSample(indices, 2 * FRAME_SAMPLE).map((index) => distance(this.landmarkAt(index, 0), position)));
  }

  /** A point, or a line's start (0) or end (1). */
  landmarkAt(index: number, end: 0 | 1): Vec3 {
    const at = index * RECORD_STRIDE + 6 + 3 * end;
    return [this.records[at], this.records[at + 1], this.records[at + 2]];
  }

  localPose({ quaternionWxyz, translation }: Pose): Float64Array {
    const moved = { quaternionWxyz, translation: subtract(translation, this.origin) };
    return packPose(invert(scalePose(moved, 1 / this.unit)));
  }

  worldFromRig(pose: Float64Array): Pose {
    const { quaternionWxyz, translation } = invert(unpackPose(pose));
    return { quaternionWxyz, translation: addScaled(this.origin, translation, this.unit) };
  }

  private keep(match: PointMatch | LineMatch, index: number): void {
    this.sources.push(match);
    this.sourceIndices.push(index);
  }

  private writeVector(vector: Vec3, at: number): boolean {
    for (let k = 0; k < 3; k++) this.records[at + k] = vector[k];
    return Number.isFinite(vector[0] + vector[1] + vector[2]);
  }

  /** Medians, so that a wild landmark costs the others no precision. */
  private chooseLocalFrame(): [origin: Vec3, unit: number] {
    if (this.count === 0) return [[0, 0, 0], 1];
    const sample = evenSample([...this.sources.keys()], FRAME_SAMPLE).map((index) => this.landmarkAt(index, 0));
    const middle = (axis: number): number => median(sample.map((landmark) => landmark[axis]));
    const origin: Vec3 = [middle(0), middle(1), middle(2)];
    const spreads = sample.map((landmark) => distance(landmark, origin)).filter((spread) => spread > 0);
    return [origin, spreads.length > 0 ? median(spreads) : 1];
  }

  private moveToLocalFrame(): void {
    const { records, origin } = this;
    const factor = 1 / this.unit;
    for (let index = 0; index < this.count; index++) {
      const first = index * RECORD_STRIDE + 6;
      for (let at = first; at < first + (index < this.pointCount ? 3 : 6); at += 3) {
        for (let k = 0; k < 3; k++) records[at + k] = (records[at + k] - origin[k]) * factor;
      }
    }
  }
}

/** Where a local pose puts the rig. */
export function positionOf(pose: Float64Array): Vec3 {
  const along = (axis: number): number => pose[axis] * pose[9] + pose[3 + axis] * pose[10] + pose[6 + axis] * pose[11];
  return scale([along(0), along(1), along(2)], -1);
}
