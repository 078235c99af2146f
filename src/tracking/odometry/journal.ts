/** An odometer's progress as records of plain data. Each holds only what has changed since the one before. */

import type { ImageFeatures } from '../../features/types.js';
import type { Instant, Motion } from '../../geometry/motion.js';
import type { Pose } from '../../geometry/pose.js';
import type { Symmetric3 } from '../../geometry/symmetric3.js';
import { vec3At } from '../../geometry/vector.js';
import { observeImage } from '../association/observed-image.js';
import type { TrackerMemory } from '../tracker.js';
import {
  attach,
  keepObservations,
  kindOf,
  landmarksOf,
  makeKeyframe,
  observationAt,
  type Keyframe,
  type Landmark,
} from './keyframe.js';
import type { Odometer, OdometryFrame } from './odometer.js';
import type { PackedMatches } from './relative-pose.js';
import { compact, rowOfFeature, wake } from './retirement.js';

/** Keyframes and frames go by their positions among the odometer's entries. */
export interface JournalRecord {
  entries: (Pick<OdometryFrame, 'frame' | 'loss'> & {
    relativePose?: { keyframe: number; keyframeFromRig: Pose; instant?: Instant; matches?: PackedMatches };
    /** Of a new keyframe. */
    born?: { submap: number; parent: number | undefined; features: (ImageFeatures | undefined)[] };
  })[];
  keyframes: { entry: number; worldFromRig: Pose; motion?: Motion; scale: number }[];
  /**
   * For each landmark: its number, its number of coordinates and of observations; the coordinates and the covariance; and
   * each observation's keyframe, camera and feature. One without observations has been dropped.
   */
  landmarks: Float64Array;
  nextNumber: number;
  submapCount: number;
  /** Of the last submap. */
  tracking?: { memory: TrackerMemory; bestSupport: number; needsScale: boolean; recent: number[]; trail: number[] };
  misses: number[];
}

export class Journal {
  private readonly positions = new Map<Keyframe, number>();
  private readonly changedKeyframes = new Set<Keyframe>();
  private readonly changedLandmarks = new Map<Landmark, number>();
  private recorded = 0;

  /** `odometer` has had no frame yet. */
  constructor(private readonly odometer: Odometer) {
    odometer.onChange = (keyframes) => this.touch(keyframes);
  }

  /** What has happened since the last record. */
  record(): JournalRecord {
    const { entries, submaps, archive, misses } = this.odometer;
    const fresh = entries.slice(this.recorded);
    fresh.forEach(({ relativePose }, at) => {
      if (relativePose && !relativePose.matches) this.positions.set(relativePose.keyframe, this.recorded + at);
    });
    this.recorded = entries.length;
    const positionOf = (keyframe: Keyframe): number => this.positions.get(keyframe)!;
    this.touch([...this.changedKeyframes]);
    const last = submaps.at(-1);
    const record: JournalRecord = {
      entries: fresh.map(({ frame, loss, submap, relativePose }) => {
        if (!relativePose) return { frame, loss };
        const { keyframe, keyframeFromRig, instant, matches } = relativePose;
        const parent = keyframe.parent && positionOf(keyframe.parent);
        return {
          frame,
          loss,
          relativePose: { keyframe: positionOf(keyframe), keyframeFromRig, instant, matches: matches?.read() },
          born: matches ? undefined : { submap: submaps.lastIndexOf(submap!), parent, features: keyframe.features() },
        };
      }),
      keyframes: [...this.changedKeyframes].map((keyframe) => ({
        entry: positionOf(keyframe),
        worldFromRig: keyframe.worldFromRig,
        motion: keyframe.motion,
        scale: keyframe.scale,
      })),
      landmarks: this.packLandmarks(),
      nextNumber: archive.nextNumber,
      submapCount: submaps.length,
      tracking: last && {
        memory: last.tracker.memory,
        bestSupport: last.bestSupport,
        needsScale: last.needsScale,
        recent: last.recent.map(positionOf),
        trail: last.trail.map((relativePose) => entries.findLastIndex((entry) => entry.relativePose === relativePose)),
      },
      misses: [...misses],
    };
    this.changedKeyframes.clear();
    this.changedLandmarks.clear();
    return record;
  }

  /** Brings the odometer to where it was at a record. `files` are each frame's images, where they now lie. */
  replay(record: JournalRecord, files: readonly (string | undefined)[][]): void {
    const { odometer } = this;
    const { rig, entries, submaps, archive } = odometer;
    const keyframeAt = (entry: number): Keyframe => entries[entry].relativePose!.keyframe;
    while (submaps.length < record.submapCount) odometer.startSubmap();
    for (const { born, relativePose, loss, ...stored } of record.entries) {
      const frame = { ...stored.frame, files: files[entries.length] };
      const entry: OdometryFrame = { frame, loss };
      if (born) {
        const images = born.features.flatMap((each, camera) => (each ? observeImage(each, rig.cameras, camera) : []));
        const keyframe = makeKeyframe(rig, { ...frame, images }, relativePose!.keyframeFromRig);
        keyframe.parent = born.parent === undefined ? undefined : keyframeAt(born.parent);
        keyframe.features = archive.spill.put(born.features);
        submaps[born.submap].keyframes.push(keyframe);
        this.positions.set(keyframe, entries.length);
        entry.relativePose = { keyframe, keyframeFromRig: relativePose!.keyframeFromRig };
      } else if (relativePose) {
        const { keyframe, keyframeFromRig, instant, matches } = relativePose;
        entry.relativePose = {
          keyframe: keyframeAt(keyframe),
          keyframeFromRig,
          instant,
          matches: archive.hold(matches!),
        };
      }
      entries.push(entry);
    }
    this.recorded = entries.length;
    const changed = record.keyframes.map(({ entry, ...pose }) => Object.assign(keyframeAt(entry), pose));
    // Waking gives a keyframe the rays of its motion.
    changed.forEach(compact);
    for (const keyframe of changed) wake(rig, keyframe);
    this.unpackLandmarks(record.landmarks, keyframeAt);
    changed.forEach(compact);
    archive.nextNumber = record.nextNumber;
    archive.sweep();
    odometer.misses = record.misses;

    if (!record.tracking) return;
    const { memory, recent, trail, ...rest } = record.tracking;
    const last = Object.assign(submaps.at(-1)!, rest);
    last.tracker.memory = memory;
    last.recent = recent.map(keyframeAt);
    last.trail = trail.map((at) => entries[at].relativePose!);
    last.refreshLocalMap();
  }

  private touch(keyframes: readonly Keyframe[]): void {
    for (const keyframe of keyframes) this.changedKeyframes.add(keyframe);
    for (const landmarks of Object.values(landmarksOf(keyframes))) {
      for (const landmark of landmarks)
        if (!this.changedLandmarks.has(landmark))
          this.changedLandmarks.set(landmark, this.odometer.archive.numberOf(landmark));
    }
  }

  private packLandmarks(): Float64Array {
    const packed: number[] = [];
    for (const [landmark, number] of this.changedLandmarks) {
      const { observations, covariance } = landmark;
      const coordinates = 'position' in landmark ? landmark.position : [...landmark.segment[0], ...landmark.segment[1]];
      packed.push(number, coordinates.length, observations.length, ...coordinates, ...covariance);
      for (const { frame, camera, feature } of observations)
        packed.push(
          this.positions.get(frame)!,
          camera,
          frame.views[camera]!.features?.[kindOf(landmark)][feature] ?? feature,
        );
    }
    return new Float64Array(packed);
  }

  /** All earlier versions go before any new one comes, since a feature may have passed from one landmark to another. */
  private unpackLandmarks(packed: Float64Array, keyframeAt: (entry: number) => Keyframe): void {
    const { archive } = this.odometer;
    const starts: number[] = [];
    for (let at = 0; at < packed.length; at += 9 + packed[at + 1] + 3 * packed[at + 2]) starts.push(at);
    for (const at of starts) {
      const earlier = archive.landmarks.get(packed[at]);
      if (earlier) keepObservations(earlier, () => false);
    }
    for (const at of starts) {
      const [number, size, count] = packed.subarray(at, at + 3);
      if (count === 0) continue;
      const values = packed.subarray(at + 3);
      const covariance = Array.from(values.subarray(size, size + 6)) as Symmetric3;
      const made: Landmark =
        size === 3
          ? { position: vec3At(values, 0), covariance, observations: [] }
          : { segment: [vec3At(values, 0), vec3At(values, 1)], covariance, observations: [] };
      const landmark = Object.assign(archive.landmarks.get(number) ?? made, made);
      archive.add(landmark, number);
      for (let k = 0; k < count; k++) {
        const [entry, camera, feature] = vec3At(values.subarray(size + 6), k);
        const keyframe = keyframeAt(entry);
        const row = rowOfFeature(keyframe.views[camera]!, kindOf(landmark), feature);
        attach(landmark, observationAt(keyframe, camera, row));
      }
    }
  }
}
