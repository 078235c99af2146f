import type { TimedPose } from '../../geometry/motion.js';
import type { Rig } from '../../geometry/rig.js';
import type { Spill } from '../../io/spill.js';
import { sum } from '../../numeric/statistics.js';
import type { EstimatorOptions } from '../../pose/absolute/options.js';
import { lost, NO_IMAGE, NO_MATCHES, withoutFeatures, type Frame, type LostEstimate } from '../frame.js';
import { NO_WORLD, showsNoWorld } from '../moving/moving-things.js';
import type { KnownPose } from './keyframe.js';
import { ODOMETRY } from './options.js';
import { Archive, poseOf, type RelativePose } from './relative-pose.js';
import { Submap, type SubmapHost } from './submap.js';

const NO_FEATURES = lost('no-features', 'the images are black, blank or too blurred');

/** A frame without its features, and what has become of it so far. */
export interface OdometryFrame {
  frame: Frame;
  submap?: Submap;
  relativePose?: RelativePose;
  /** Why it has no pose, while it has none. */
  loss: LostEstimate;
}

export const timedPose = ({ frame, relativePose }: OdometryFrame): TimedPose => ({
  time: frame.time,
  worldFromRig: poseOf(relativePose!),
});

/** The pass over frames that come one by one. Poses stay provisional until the global adjustment. */
export class Odometer implements SubmapHost {
  readonly archive: Archive;
  onChange: SubmapHost['onChange'];
  readonly submaps: Submap[] = [];
  readonly entries: OdometryFrame[] = [];
  /** The times of the frames that had features and no pose, since the last that had one. */
  misses: number[] = [];

  /** An `isAnchored` run starts from known poses, and never starts again from nothing. */
  constructor(
    readonly rig: Rig,
    readonly options: EstimatorOptions,
    spill: Spill,
    private readonly isAnchored = false,
  ) {
    this.archive = new Archive(spill);
  }

  startSubmap(): Submap {
    this.submaps.push(new Submap(this));
    return this.submaps.at(-1)!;
  }

  /** Whether tracking has failed for this many times the usual patience. */
  hasFailedFor(times: number): boolean {
    const { misses } = this;
    const { frames, seconds } = ODOMETRY.patience;
    return misses.length > times * frames && Math.abs(misses.at(-1)! - misses[0]) >= times * seconds;
  }

  push(frame: Frame, known?: KnownPose): void {
    const entry: OdometryFrame = { frame: withoutFeatures(frame), loss: NO_IMAGE };
    this.entries.push(entry);
    let submap = this.submaps.at(-1);
    if (frame.images.length > 0) entry.loss = showsNoWorld(frame) ? NO_WORLD : NO_FEATURES;
    if (sum(frame.images.map(({ keypoints, segments }) => keypoints.count + segments.count)) < ODOMETRY.fewestFeatures)
      return submap?.tracker.miss();

    if (!submap && this.isAnchored && !known) return;
    let outcome = submap?.add(frame, known);
    if (outcome && 'code' in outcome) {
      entry.loss = { ...outcome, matches: NO_MATCHES };
      if (outcome.code === 'no-parallax') return;
      this.misses.push(frame.time);
      const startsAgain = submap!.trail.length > 1 ? this.hasFailedFor(1) : this.misses.length > 1;
      if (this.isAnchored || !startsAgain) return;
    }
    if (!outcome || 'code' in outcome) {
      submap?.moveWindow([]);
      submap = this.startSubmap();
      outcome = submap.add(frame, known) as RelativePose;
    }
    this.misses = [];
    Object.assign(entry, { submap, relativePose: outcome });
  }
}
