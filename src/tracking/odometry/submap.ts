import { nodeOf } from '../../geometry/motion.js';
import { IDENTITY_POSE, type Pose } from '../../geometry/pose.js';
import { longestBaseline, type Rig } from '../../geometry/rig.js';
import { angleBetween } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import { sum } from '../../numeric/statistics.js';
import { seededFor, type EstimatorOptions } from '../../pose/absolute/options.js';
import { inMotion, throughNodes } from '../frame-motion.js';
import { lost, support, type FoundEstimate, type Frame, type FrameEstimate, type LostEstimate } from '../frame.js';
import { isSamePlace } from '../localization/estimates.js';
import { Tracker } from '../tracker.js';
import { bendToLoops, distancesAlong, rescale } from './correction.js';
import { mapNewestKeyframe, needsKeyframe, remoteness } from './keyframe-inserter.js';
import { foundLandmarks, localMap, type LocalMap } from './keyframe-map.js';
import { attach, makeKeyframe, observationAt, type Chain, type Keyframe, type KnownPose } from './keyframe.js';
import { ODOMETRY } from './options.js';
import { keyframePose, relativePoseOf, solvedOf, type Archive, type RelativePose } from './relative-pose.js';
import { retime, retire, wake } from './retirement.js';
import { TwoViews } from './two-view.js';

export const NO_PARALLAX = lost(
  'no-parallax',
  'the cameras share too little to start from, and the rig has not moved enough',
);

/** What the submaps of one run share. */
export interface SubmapHost {
  rig: Rig;
  options: EstimatorOptions;
  archive: Archive;
  submaps: readonly Submap[];
  /** Called before keyframes, or landmarks that they see, are changed. */
  onChange?: (keyframes: Chain) => void;
}

/** An unbroken stretch of odometry: its keyframes, and the tracking of each new frame against those around it. */
export class Submap {
  readonly keyframes: Keyframe[] = [];
  /** The keyframes of the local map and the window. The last is the one that frames are placed against. */
  recent: Chain = [];
  readonly tracker = new Tracker();
  /** The last two frames that were placed. */
  trail: RelativePose[] = [];
  /** The most inliers of a frame since the last keyframe. */
  bestSupport = 0;
  /** The rig has a baseline, and the keyframes are not yet in its units. */
  needsScale = false;
  /** It came to a known pose, and put the rig somewhere else. */
  contradictsMap = false;
  private local!: LocalMap;
  private isOnKnownPoses = false;

  private readonly rig: Rig;

  constructor(private readonly host: SubmapHost) {
    this.rig = host.rig;
  }

  add(given: Frame, known?: KnownPose): RelativePose | LostEstimate {
    const [options, still] = [seededFor(this.host.options, given.index), inMotion(this.rig, given, given.motion)];
    if (this.keyframes.length === 0) {
      this.isOnKnownPoses = known !== undefined;
      return this.advance(this.addKeyframe(still, known?.worldFromRig ?? IDENTITY_POSE, undefined, known));
    }
    if (known && this.isOnKnownPoses) return this.advance(this.addKnown(still, known, options));
    this.isOnKnownPoses = false;

    const { frame, estimate } = this.tracker.trackInMotion(this.local.locator, given, options);
    const relativePose = this.place(frame, estimate, known, options);
    if ('code' in relativePose) return relativePose;
    return this.advance(relativePose, estimate.found ? (estimate.matchedShare ?? 1) : Infinity);
  }

  /** Call after any change to the latest keyframes. */
  refreshLocalMap(): void {
    this.local = localMap(this.rig, this.recent.slice(-ODOMETRY.keyframes.tracked));
  }

  /** Makes these the recent keyframes, and retires the others. */
  moveWindow(recent: Chain): void {
    const retired = this.recent.filter((keyframe) => !recent.includes(keyframe));
    this.host.onChange?.(retired);
    const count = sum(this.host.submaps.map(({ keyframes }) => keyframes.length));
    for (const keyframe of retired) retire(keyframe, recent.slice(-ODOMETRY.keyframes.tracked), count);
    this.recent = recent;
  }

  private advance(relativePose: RelativePose, matchedShare?: number): RelativePose {
    this.trail = [...this.trail.slice(-1), relativePose];
    const nodes = this.trail.map((each) => nodeOf(this.rig, solvedOf(each)));
    this.tracker.advance(nodes.at(-1)!, matchedShare);
    this.tracker.revise(nodes);
    return relativePose;
  }

  private place(
    frame: Frame,
    tracked: FrameEstimate,
    known: KnownPose | undefined,
    options: EstimatorOptions,
  ): RelativePose | LostEstimate {
    const last = this.recent.at(-1)!;
    const rejoins = known && tracked.found && this.meets(tracked, known);
    if (known && tracked.found && !rejoins) this.contradictsMap = true;
    if (tracked.found) {
      this.bestSupport = Math.max(this.bestSupport, support(tracked));
      if (!rejoins && !needsKeyframe(last, this.local.depth, tracked, this.bestSupport))
        return relativePoseOf(frame, tracked, this.local, last, this.host.archive);
      const revisited = rejoins ? undefined : this.revisit(frame, tracked, options);
      if (revisited) return revisited;
    }
    const complete = this.local.locator.complete(frame.images, tracked, options);
    const relativePose = this.addWitnessed(frame, complete.found ? complete : tracked, options);
    if (rejoins) this.rejoin(known);
    return relativePose;
  }

  /** Places the frame against an earlier keyframe that stands where it does, so that known ground adds no keyframes. */
  private revisit(frame: Frame, tracked: FoundEstimate, options: EstimatorOptions): RelativePose | undefined {
    let [nearest, least] = [-1, 1];
    this.keyframes.forEach((keyframe, at) => {
      const howFar = remoteness(keyframe, tracked.worldFromRig, this.local.depth);
      if (howFar < least) [nearest, least] = [at, howFar];
    });
    const [keyframe, next] = [this.keyframes[nearest], this.keyframes[nearest + 1]];
    if (!keyframe || keyframe === this.recent.at(-1)) return undefined;
    const around = [next?.parent === keyframe ? next : [], keyframe.parent ?? [], keyframe].flat();
    const local = localMap(this.rig, around);
    const estimate = local.locator.follow(frame.images, tracked.worldFromRig, options);
    if (!estimate.found || !isSamePlace(estimate, tracked.worldFromRig)) return undefined;
    if (needsKeyframe(keyframe, local.depth, estimate, 0)) return undefined;
    this.moveWindow(around);
    [this.local, this.bestSupport] = [local, support(estimate)];
    return relativePoseOf(frame, estimate, local, keyframe, this.host.archive);
  }

  /** Makes a keyframe at the pose that the landmarks gave, unless they are few and two views give a better one. */
  private addWitnessed(frame: Frame, estimate: FrameEstimate, options: EstimatorOptions): RelativePose | LostEstimate {
    const last = this.recent.at(-1)!;
    const isStart = this.keyframes.length === 1 && !last.prior;
    if (estimate.found && !isStart && support(estimate) >= ODOMETRY.keyframes.thinSupport)
      return this.addKeyframe(frame, estimate.worldFromRig, estimate);

    wake(this.rig, last);
    const views = new TwoViews(this.rig, last, makeKeyframe(this.rig, frame, IDENTITY_POSE));
    const solved = views.solve(options.seed ?? 0);
    const isUsable = solved?.hasParallax && (solved.hasLength || isStart);
    if (estimate.found) {
      const { overrulingRatio, ratioAtStart } = ODOMETRY.twoView;
      const ratio = isStart && solved?.hasLength ? ratioAtStart : isUsable ? overrulingRatio : Infinity;
      const isOverruled = solved && solved.inliers > ratio * views.support(estimate.worldFromRig);
      if (!isOverruled) return this.addKeyframe(frame, estimate.worldFromRig, estimate);
    } else if (!isUsable) {
      // Where the cameras gave enough landmarks to start from, the fault is not a want of parallax.
      if (!isStart || this.local.points.length >= ODOMETRY.keyframes.thinSupport) return estimate;
      return solved ? NO_PARALLAX : lost('no-consensus', 'no motion explains the matches with an earlier frame');
    }
    this.needsScale ||= !solved.hasLength && longestBaseline(this.rig) > 0;
    const arrival = this.tracker.arrival(this.rig, frame, solved.worldFromRig);
    return this.addKeyframe(arrival.frame, arrival.worldFromRig);
  }

  /** A submap that started with a step of unknown length takes its scale from the first keyframe whose cameras give one. */
  private adoptScale(keyframe: Keyframe): void {
    wake(this.rig, keyframe.parent!);
    const factor = new TwoViews(this.rig, keyframe.parent!, keyframe).metricFactor();
    if (factor === undefined) return;
    this.host.onChange?.(this.keyframes);
    rescale(this.keyframes, factor);
    this.needsScale = false;
  }

  private addKnown(frame: Frame, known: KnownPose, options: EstimatorOptions): RelativePose {
    const estimate = this.local.locator.refineInLocalMap(frame.images, known.worldFromRig, options);
    return this.addKeyframe(frame, known.worldFromRig, estimate.found ? estimate : undefined, known);
  }

  private meets({ worldFromRig }: FoundEstimate, known: KnownPose): boolean {
    const { mostDrift, mostRotationDrift } = ODOMETRY.gaps;
    const gap = this.keyframes.slice(this.keyframes.findLastIndex(({ prior }) => prior));
    const travelled = distancesAlong([...gap, { worldFromRig }]).at(-1)! + this.local.depth / 4;
    return (
      distance(worldFromRig.translation, known.worldFromRig.translation) < mostDrift * travelled &&
      angleBetween(worldFromRig.quaternionWxyz, known.worldFromRig.quaternionWxyz) <
        (mostRotationDrift * travelled) / this.local.depth
    );
  }

  /** The map is back at the last keyframe: spreads the difference over the way since the last known pose. */
  private rejoin(known: KnownPose): void {
    const gap = this.keyframes.slice(this.keyframes.findLastIndex(({ prior }) => prior));
    const [earlier, query] = [gap[0], gap.at(-1)!];
    bendToLoops(this.rig, gap.slice(1), [{ earlier, query, target: known.worldFromRig, factor: 1 }]);
    query.prior = known;
    this.refreshLocalMap();
    this.isOnKnownPoses = true;
  }

  private addKeyframe(frame: Frame, pose: Pose, estimate?: FoundEstimate, known?: KnownPose): RelativePose {
    const { rig, archive } = this.host;
    const keyframe = Object.assign(makeKeyframe(rig, frame, pose), { prior: known, parent: this.recent.at(-1) });
    keyframe.features = archive.spill.put(keyframe.features());
    this.keyframes.push(keyframe);
    this.recent = [...this.recent, keyframe];
    this.host.onChange?.(this.recent);
    const { parent } = keyframe;
    // The first frame had no other to show its motion.
    if (parent && keyframe.motion && !parent.motion && !parent.prior) {
      const nodes = [parent, ...this.trail.map(solvedOf), keyframe].map((each) => nodeOf(rig, each));
      retime(rig, parent, throughNodes(rig, parent, nodes));
    }
    for (const { landmark, camera, feature } of estimate ? foundLandmarks(estimate, this.local) : [])
      attach(landmark, observationAt(keyframe, camera, feature));
    if (this.needsScale) this.adoptScale(keyframe);
    mapNewestKeyframe(rig, this.recent, this.keyframes[0], estimate ? support(estimate) : 0);
    this.moveWindow(this.recent.slice(-ODOMETRY.keyframes.window));
    archive.sweep();
    this.refreshLocalMap();
    this.bestSupport = 0;
    return keyframePose(keyframe);
  }
}
