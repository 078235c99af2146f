import { posePrior, sizeGauge } from '../../adjust/factors/priors.js';
import { Problem } from '../../adjust/problem.js';
import type { RigBlocks } from '../../adjust/rig-blocks.js';
import { keypointNoise } from '../../features/matching/posed-keypoints.js';
import type { PointMatch } from '../../geometry/matches.js';
import { isTimed, type Instant, type TimedPose } from '../../geometry/motion.js';
import { longestBaseline } from '../../geometry/rig.js';
import type { Vec3 } from '../../geometry/vector.js';
import {
  keepObservations,
  type Chain,
  type Keyframe,
  type KeyView,
  type Landmark,
  type Landmarks,
} from './keyframe.js';
import { ODOMETRY } from './options.js';
import { retime } from './retirement.js';

/** Landmarks lie in the order of their images and pyramid levels, so a sample takes every so many. */
const STRIDE = 7;

/** A frame between keyframes that takes part in an adjustment. Each match's `point` is its landmark's own `position`. */
export interface Guest extends Instant, TimedPose {
  points: readonly PointMatch[];
}

/** Keyframes and landmarks as a problem of the adjustment. The other keyframes that see those landmarks are held. */
export class KeyframeProblem extends Problem {
  private readonly numbers = new Map<Keyframe, number>();
  private readonly landmarks: readonly Landmark[];

  /** The world rests on `first`, unless that has a prior. The frames are the window's, and then the guests. */
  constructor(
    rig: RigBlocks,
    private readonly window: Chain,
    first: Keyframe,
    { points, lines }: Landmarks,
    guests: readonly Guest[] = [],
  ) {
    super(rig);
    this.landmarks = [...points, ...lines];
    for (const keyframe of window) {
      const { prior } = keyframe;
      const own = this.numberOf(keyframe, keyframe !== first || prior !== undefined);
      if (isTimed(rig.start, keyframe)) this.freeMotion(own);
      if (prior) this.factors.push(posePrior(this.frames[own].pose, prior.worldFromRig, prior.covariance));
    }
    const ofGuests = new Map<Vec3, [number, PointMatch][]>();
    for (const guest of guests) {
      const own = this.addFrame(guest);
      if (isTimed(rig.start, guest)) this.freeMotion(own);
      for (const match of guest.points) ofGuests.set(match.point, [...(ofGuests.get(match.point) ?? []), [own, match]]);
    }
    for (const { position, observations } of points) {
      this.addPoint(position);
      for (const { frame, camera, feature } of observations) {
        const { pixels, scales } = frame.views[camera]!.keypoints;
        const deviation = keypointNoise(scales[feature]);
        this.observe(this.numberOf(frame), camera, deviation, pixels[2 * feature], pixels[2 * feature + 1]);
      }
      for (const [own, { camera, sigma = 1, pixel }] of ofGuests.get(position) ?? [])
        this.observe(own, camera, sigma, ...pixel);
    }
    for (const { segment, observations } of lines) {
      this.addLine(segment);
      for (const { frame, camera, feature } of observations) {
        const [{ ends }, at] = [frame.views[camera]!.segments, 4 * feature];
        this.observe(this.numberOf(frame), camera, 1, ends[at], ends[at + 1], ends[at + 2], ends[at + 3]);
      }
    }
    // One anchor leaves the size free, unless the baselines give it.
    const anchors = [...this.numbers].filter(([{ prior }, at]) => prior || !this.frames[at].pose.free[0]);
    if (anchors.length === 1 && (longestBaseline(rig.start) === 0 || rig.scale.free[0])) {
      const poses = this.frames.map(({ pose }) => pose);
      this.factors.push(...sizeGauge(poses[anchors[0][1]], poses));
    }
  }

  poseOf(keyframe: Keyframe): Problem['frames'][number]['pose'] {
    return this.frames[this.numbers.get(keyframe)!].pose;
  }

  /** After an adjustment: moves the keyframes and landmarks, and drops the observations that it has left far off. */
  writeBack(): void {
    const { errors, covariances, starts } = this;
    this.landmarks.forEach((landmark, at) => {
      if ('position' in landmark) landmark.position = this.positionOf(at);
      else landmark.segment = this.segmentOf(at);
      for (let k = 0; k < 6; k++) landmark.covariance[k] = covariances[6 * at + k];
      keepObservations(landmark, (_, k) => errors[starts[at] + k] < ODOMETRY.mostError);
    });
    const [rig, motions] = [this.rig.rig(), this.motions(ODOMETRY.mostError)];
    this.window.forEach((keyframe, at) =>
      retime(rig, keyframe, { worldFromRig: this.frames[at].pose.value, motion: motions[at] }),
    );
  }

  private numberOf(keyframe: Keyframe, isFree = false): number {
    let number = this.numbers.get(keyframe);
    if (number === undefined) this.numbers.set(keyframe, (number = this.addFrame(keyframe, isFree)));
    return number;
  }
}

/** About so many landmarks for each image, and all of an image that has fewer. Those that three images see come first. */
export function sampledLandmarks(all: Landmarks, inImage: number): Landmarks {
  const landmarks = [...all.points, ...all.lines];
  const [counts, kept] = [new Map<KeyView, number>(), new Set<Landmark>()];
  // A landmark is kept for any one of its images, which about doubles their counts.
  const isShort = (view: KeyView): boolean => 2 * (counts.get(view) ?? 0) < inImage;
  for (const fewest of [3, 2])
    for (let first = 0; first < STRIDE; first++)
      for (let at = first; at < landmarks.length; at += STRIDE) {
        const { observations } = landmarks[at];
        if (observations.length < fewest || kept.has(landmarks[at])) continue;
        const views = observations.map(({ frame, camera }) => frame.views[camera]!);
        if (!views.some(isShort)) continue;
        kept.add(landmarks[at]);
        for (const view of views) counts.set(view, (counts.get(view) ?? 0) + 1);
      }
  return { points: all.points.filter((point) => kept.has(point)), lines: all.lines.filter((line) => kept.has(line)) };
}
