/**
 * Loop closing.
 *
 * 1. The features of all cameras of a keyframe vote for earlier keyframes, through the descriptor tree.
 * 2. The keyframe is relocalized around the winner. Most of the view must agree, the pose must be within what drift could
 *    explain, and a neighbouring keyframe must find the same place.
 * 3. A loop between two trees of keyframes brings the later one into the earlier one's world and scale at once.
 * 4. When all loops are known, a pose graph spreads those that agree over the path, and their landmarks are fused.
 */

import { compose, invert, scalePose, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { distance } from '../../geometry/vector.js';
import { sum } from '../../numeric/statistics.js';
import type { EstimatorOptions } from '../../pose/absolute/options.js';
import { votesForViews } from '../association/retrieval.js';
import { support, type FoundEstimate } from '../frame.js';
import { bestEstimate, isSamePlace } from '../localization/estimates.js';
import { LOCALIZATION } from '../localization/options.js';
import { bendToLoops, consistentLoops, moveTogether, type LoopConstraint } from './correction.js';
import { fuse, scaleTo } from './fusion.js';
import {
  depthAt,
  foundLandmarks,
  localMap,
  mapOfKeyframes,
  type FoundLandmark,
  type KeyframeMap,
  type LocalMap,
} from './keyframe-map.js';
import { heirsOf, imagesOf, type Chain, type Keyframe } from './keyframe.js';
import { ODOMETRY } from './options.js';
import { poseOf, relativeTo, type RelativePose } from './relative-pose.js';

const { loops: OPTIONS } = ODOMETRY;

/** A keyframe's place in its tree. */
interface Station {
  order: number;
  /** The way from the root. */
  along: number;
  depth: number;
  root: Keyframe;
  /** The first keyframe of the unbranched run that it is in. */
  runStart: Keyframe;
}

interface Loop {
  query: Keyframe;
  /** Where the query was found, against the earlier keyframe. */
  found: RelativePose;
  /** As `scaleTo` gives it, for keyframes whose `scale` is 1. */
  factor: number;
  landmarks: [Keyframe, FoundLandmark[]][];
}

const strengthOf = ({ landmarks }: Loop): number => sum(landmarks.map(([, found]) => found.length));

export class LoopCloser {
  private readonly stations = new Map<Keyframe, Station>();
  private readonly heirs: Map<Keyframe, Keyframe>;
  /** For each tree's root, the keyframes that share its world. */
  private readonly groups = new Map<Keyframe, Keyframe[]>();
  private readonly loops: Loop[] = [];
  private whole: KeyframeMap | undefined;
  private nextLook = 0;

  constructor(
    private readonly rig: Rig,
    private readonly keyframes: Chain,
    private readonly options: EstimatorOptions,
    /** Keyframes that may close no loop. */
    private readonly doubted: ReadonlySet<Keyframe>,
  ) {
    this.heirs = heirsOf(keyframes);
    keyframes.forEach((keyframe, order) => {
      const { parent, worldFromRig } = keyframe;
      const above = parent && this.stations.get(parent)!;
      const along = above ? above.along + distance(worldFromRig.translation, parent.worldFromRig.translation) : 0;
      const runStart = above && this.heirs.get(parent) === keyframe ? above.runStart : keyframe;
      const root = above?.root ?? keyframe;
      this.stations.set(keyframe, { order, along, depth: depthAt(rig, keyframe), root, runStart });
      if (!above) this.groups.set(root, []);
      this.groups.get(root)!.push(keyframe);
    });
  }

  /** Steps 1 to 3. Call for every keyframe, in order. */
  visit(query: Keyframe): void {
    const { order } = this.stations.get(query)!;
    const heir = this.heirs.get(query);
    // A run may have ended because it came back to known ground, so its last keyframe always looks.
    if ((order < this.nextLook && query.parent && heir) || this.doubted.has(query)) return;
    this.nextLook = order + OPTIONS.stride;
    const earlier = this.likeliestEarlier(query);
    if (!earlier) return;
    const { rig } = this;
    const local = localMap(rig, [earlier.parent ?? [], earlier, this.heirs.get(earlier) ?? []].flat());
    const images = imagesOf(rig, query);
    const estimate = bestEstimate(local.locator.relocalize(images, this.options));
    if (
      !estimate.found ||
      support(estimate) < OPTIONS.fewestInliers ||
      !local.locator.verify(images, estimate, LOCALIZATION.leastAlone).found ||
      distance(estimate.worldFromRig.translation, query.worldFromRig.translation) > this.mostDrift(query, earlier)
    )
      return;
    const factor = scaleTo(rig, query, estimate, local);
    const landmarks: Loop['landmarks'] = [[query, foundLandmarks(estimate, local)]];
    const witness = heir ?? query.parent;
    if (witness) {
      const second = this.confirm(query, estimate.worldFromRig, factor, witness, local);
      if (!second) return;
      landmarks.push([witness, foundLandmarks(second, local)]);
    }
    const found = relativeTo(earlier, { time: query.time, worldFromRig: estimate.worldFromRig });
    this.loops.push({ query, found, factor: (factor * query.scale) / earlier.scale, landmarks });
    this.join(query, earlier, estimate.worldFromRig, factor);
    this.nextLook = order + OPTIONS.strideAfterLoop;
  }

  /** Step 4. Gives the keyframes of each world, the earliest first. */
  finish(): Chain[] {
    const groups = [...new Set(this.groups.values())];
    for (const group of groups) {
      const loops = this.loops
        .filter(({ query }) => this.groupOf(query) === group)
        .sort((a, b) => strengthOf(b) - strengthOf(a))
        .map(({ query, found, factor, landmarks }) => ({
          earlier: found.keyframe,
          query,
          target: poseOf(found),
          factor: (factor * found.keyframe.scale) / query.scale,
          landmarks,
        }));
      const consistent = consistentLoops(loops, (a, b) => this.mostDriftBetween(a, b));
      for (const { landmarks } of bendToLoops(this.rig, group.slice(1), consistent))
        for (const [keyframe, found] of landmarks) fuse(this.rig, keyframe, found);
    }
    return groups;
  }

  private groupOf(keyframe: Keyframe): Keyframe[] {
    return this.groups.get(this.stations.get(keyframe)!.root)!;
  }

  /** The length of the way between two keyframes of one tree, through their last common ancestor. */
  private wayBetween(a: Station, b: Station): number {
    const orderOfRun = ({ runStart }: Station): number => this.stations.get(runStart)!.order;
    let [x, y] = [a, b];
    while (x.runStart !== y.runStart) {
      if (orderOfRun(x) < orderOfRun(y)) [x, y] = [y, x];
      x = this.stations.get(x.runStart.parent!)!;
    }
    return a.along + b.along - 2 * Math.min(x.along, y.along);
  }

  /** Infinite between trees that are not yet joined, and negative where `earlier` cannot close a loop. */
  private mostDrift(query: Keyframe, earlier: Keyframe): number {
    if (this.groupOf(query) !== this.groupOf(earlier)) return Infinity;
    const [here, there] = [this.stations.get(query)!, this.stations.get(earlier)!];
    const shortest = OPTIONS.shortest * here.depth;
    const length = here.root === there.root ? this.wayBetween(here, there) : here.along + shortest;
    return length >= shortest ? OPTIONS.mostDrift * length : -Infinity;
  }

  /** Over the ways between the ends of two loops, and for the loops' own errors. Infinite between trees. */
  private mostDriftBetween(a: LoopConstraint, b: LoopConstraint): number {
    const ways = (['query', 'earlier'] as const).map((end) => {
      const [here, there] = [this.stations.get(a[end])!, this.stations.get(b[end])!];
      return here.root === there.root ? this.wayBetween(here, there) + here.depth : Infinity;
    });
    return OPTIONS.mostDrift * (Math.max(1, a.factor) * ways[0] + ways[1]);
  }

  private likeliestEarlier(query: Keyframe): Keyframe | undefined {
    const { order, depth } = this.stations.get(query)!;
    const verdicts = new Map<Keyframe, boolean>();
    const isCandidate = (earlier: Keyframe): boolean => {
      if (!verdicts.has(earlier)) {
        const apart = distance(query.worldFromRig.translation, earlier.worldFromRig.translation);
        const isEarlier = this.stations.get(earlier)!.order < order && !this.doubted.has(earlier);
        verdicts.set(earlier, isEarlier && apart < this.mostDrift(query, earlier) + depth / 2);
      }
      return verdicts.get(earlier)!;
    };
    // The index is costly, and a path that never comes back needs none.
    if (!this.whole && !this.keyframes.some(isCandidate)) return undefined;
    const { map, views } = (this.whole ??= mapOfKeyframes(this.rig, this.keyframes));
    const images = imagesOf(this.rig, query);
    const votes = new Map<Keyframe, number>();
    for (const image of images) {
      for (const [view, count] of votesForViews(map, image, OPTIONS.voters, (view) => isCandidate(views[view].frame)))
        votes.set(views[view].frame, (votes.get(views[view].frame) ?? 0) + count);
    }
    return [...votes].sort((a, b) => b[1] - a[1])[0]?.[0];
  }

  /** A neighbouring keyframe must find the same place, where odometry says that it should. */
  private confirm(
    query: Keyframe,
    found: Pose,
    factor: number,
    witness: Keyframe,
    local: LocalMap,
  ): FoundEstimate | undefined {
    const expected = compose(found, scalePose(compose(invert(query.worldFromRig), witness.worldFromRig), factor));
    const estimate = local.locator.follow(imagesOf(this.rig, witness), expected, this.options);
    return estimate.found && support(estimate) >= OPTIONS.fewestInliers / 2 && isSamePlace(estimate, expected)
      ? estimate
      : undefined;
  }

  private join(query: Keyframe, earlier: Keyframe, target: Pose, factor: number): void {
    const [own, other] = [this.groupOf(query), this.groupOf(earlier)];
    if (own === other) return;
    moveTogether(own, query.worldFromRig, target, factor);
    for (const keyframe of own) {
      const station = this.stations.get(keyframe)!;
      station.along *= factor;
      station.depth *= factor;
    }
    const joined = [...other, ...own].sort((a, b) => this.stations.get(a)!.order - this.stations.get(b)!.order);
    for (const [root, group] of this.groups) if (group === own || group === other) this.groups.set(root, joined);
  }
}
