/** Self-calibration from a pass of odometry that may have had a wrong rig: it gives only the poses to start from. */
import { adjust } from '../../adjust/adjust.js';
import { poseCovariance, posePrior, sizeGauge, vectorPrior } from '../../adjust/factors/priors.js';
import { Problem } from '../../adjust/problem.js';
import { RigBlocks } from '../../adjust/rig-blocks.js';
import { scaleMotion } from '../../geometry/motion.js';
import { longestBaseline, type Rig } from '../../geometry/rig.js';
import { median } from '../../numeric/statistics.js';
import { addAppearanceTracks, type TrackedImages } from '../calibration/appearance-tracks.js';
import { calibrate, type Calibration } from '../calibration/calibrate.js';
import {
  findChange,
  locateChange,
  stretchesOf,
  withChange,
  type Change,
  type Timeline,
} from '../calibration/changes.js';
import { fitOf, type Fit } from '../calibration/near-misses.js';
import { CALIBRATION } from '../calibration/options.js';
import { withFullLenses } from '../calibration/parts.js';
import { MOTION_REACH, withMotions } from '../frame-motion.js';
import type { FrameReader, TrackingContext } from '../frame.js';
import { distancesAlong } from './correction.js';
import { depthAt } from './keyframe-map.js';
import type { Keyframe } from './keyframe.js';
import type { Odometer } from './odometer.js';
import { solvedOf } from './relative-pose.js';

const { coarse: OPTIONS } = CALIBRATION;

/** A frame that has a pose, by its position among the odometer's entries. */
interface Placed {
  time: number;
  position: number;
  /** Frames with successive numbers are near enough to match. */
  order: number;
}

/** The usual time between frames. */
export const periodOf = ({ entries }: Odometer): number =>
  median(entries.slice(1).map(({ frame }, at) => Math.abs(frame.time - entries[at].frame.time))) || 0;

export class CoarseCalibration {
  private readonly keyframes: Placed[];

  /** `read` gives the frames with all their images. Frames share a world if `worldOf` is the same for their keyframes. */
  constructor(
    private readonly context: TrackingContext,
    private readonly odometer: Odometer,
    private readonly read: FrameReader,
    private readonly worldOf: (keyframe: Keyframe) => unknown,
  ) {
    const { entries } = odometer;
    const positions = [...entries.keys()].filter((at) => entries[at].relativePose && !entries[at].relativePose.matches);
    let order = 0;
    this.keyframes = positions.map((position, at) => {
      const isNext = at > 0 && this.keyframeOf(position).parent === this.keyframeOf(positions[at - 1]);
      return { time: entries[position].frame.time, position, order: (order += isNext ? 1 : 2) };
    });
  }

  /** From a sample of the keyframes. `rig` is the odometer's and is the prior, so only what it has clearly wrong is changed. `scale` is the odometer's units for one of the rig's. */
  async calibrate(rig: Rig): Promise<{ calibration?: Calibration; scale: number }> {
    const { context, odometer, keyframes } = this;
    if (keyframes.length === 0) return { scale: 1 };
    const most = Math.max(OPTIONS.fewestFrames, OPTIONS.images / rig.cameras.length);
    const stretches = stretchesOf(keyframes, Math.floor(most / OPTIONS.run));
    const { problem, runs } = await this.problemOf(withFullLenses(rig), stretches, Math.ceil(most / stretches.length));
    const fit = settled(problem, runs);
    const hasFaults = odometer.entries.some(({ frame }) => frame.faults?.some(({ kind }) => kind === 'turned'));
    if (!rig.isGuessed && !hasFaults && fit.nearMisses < OPTIONS.nearMisses.most)
      return { scale: problem.rig.scale.value[0] };

    const options = { given: rig, period: periodOf(odometer), lossScales: OPTIONS.lossScales };
    const calibration = await calibrate(context, problem, { ...options, afterRound: rescaling(problem, runs) });
    const refit = fitOf(problem);
    const [scale] = problem.rig.scale.value;
    const isBetter =
      calibration.estimates.some(({ isRefined }) => isRefined) && refit.support > OPTIONS.leastGain * fit.support;
    const best = isBetter ? calibration : { rig, estimates: [], period: options.period };
    const isUneven = hasFaults || (isBetter ? refit : fit).nearMisses >= OPTIONS.nearMisses.mostUnchanged;
    const change = isUneven && (await findChange(context, best.rig, this.timeline(keyframes)));
    if (!change) return { calibration: isBetter ? calibration : undefined, scale };
    return {
      calibration: { ...best, rig: withChange(best.rig, await this.betweenKeyframes(best.rig, change)) },
      scale,
    };
  }

  /** A change that a keyframe is the first to have, at the frame where it starts. */
  async betweenKeyframes(rig: Rig, change: Change): Promise<Change> {
    const { keyframes, odometer } = this;
    const at = keyframes.findIndex(({ time }) => time === change.from);
    if (at < 1) return change;
    const [before, after] = [keyframes.slice(Math.max(0, at - 2), at), keyframes.slice(at, at + 2)];
    const between = odometer.entries.flatMap(({ frame: { time }, relativePose }, position) =>
      relativePose && position > before.at(-1)!.position && position < after[0].position ? { time, position } : [],
    );
    const timeline = this.timeline([...before, ...between, ...after].map((each) => ({ ...each, order: NaN })));
    const { from } = await locateChange(this.context, rig, timeline, change, [
      before.length,
      before.length + between.length,
    ]);
    return { ...change, from };
  }

  private timeline(items: readonly Placed[]): Timeline<Placed> {
    const problemOf = async (rig: Rig, stretches: readonly (readonly Placed[])[]): Promise<Problem> =>
      (await this.problemOf(rig, stretches, OPTIONS.run)).problem;
    return { items, problemOf, lossScales: OPTIONS.lossScales };
  }

  private keyframeOf(position: number): Keyframe {
    return this.odometer.entries[position].relativePose!.keyframe;
  }

  /** The last `length` frames of each stretch. `runs` are the problem's frames that are matched in turn. */
  private async problemOf(
    rig: Rig,
    stretches: readonly (readonly Placed[])[],
    length: number,
  ): Promise<{ problem: Problem; runs: number[][] }> {
    const chosen = stretches.flatMap((stretch, at) =>
      at === stretches.length - 1 && at > 0 ? stretch.slice(0, length) : stretch.slice(-length),
    );
    const problem = new Problem(new RigBlocks(rig));
    const runs: TrackedImages[][] = [];
    for (const [at, { position, order }] of chosen.entries()) {
      const [keyframe, last] = [this.keyframeOf(position), chosen[at - 1]];
      const isJoined =
        last && !(order > last.order + 1) && this.worldOf(keyframe) === this.worldOf(this.keyframeOf(last.position));
      if (!isJoined) runs.push([]);
      const frame = problem.addFrame(this.solvedAt(position, rig), isJoined === true);
      problem.freeMotion(frame);
      runs
        .at(-1)!
        .push({ frame, keypoints: await this.keypointsAt(position), depth: depthAt(this.odometer.rig, keyframe) });
      await this.context.step('calibrating', at + 1, chosen.length);
    }
    for (const run of runs) {
      const poses = run.map(({ frame }) => problem.frames[frame].pose);
      const depth = median(run.map((each) => each.depth).filter(Boolean)) || 1;
      addAppearanceTracks(
        problem,
        run.map((each) => ({ ...each, depth: each.depth || depth })),
      );
      // They hold only what the images leave free, such as one camera's scale.
      for (const pose of poses) problem.factors.push(posePrior(pose, pose.value, poseCovariance(depth, 1)));
    }
    return { problem, runs: runs.map((run) => run.map(({ frame }) => frame)) };
  }

  private solvedAt(position: number, rig: Rig): ReturnType<typeof solvedOf> {
    const { entries } = this.odometer;
    const world = this.worldOf(this.keyframeOf(position));
    const near = Array.from({ length: 4 * MOTION_REACH + 1 }, (_, k) => position + k - 2 * MOTION_REACH).filter(
      (at) => entries[at]?.relativePose && this.worldOf(this.keyframeOf(at)) === world,
    );
    const solved = near.map((at) => solvedOf(entries[at].relativePose!));
    return withMotions(rig, solved, this.odometer.rig)[near.indexOf(position)];
  }

  /** A keyframe has kept its features, but not those of an image that was left out for contradicting the rig. */
  private async keypointsAt(position: number): Promise<TrackedImages['keypoints']> {
    const { frame, relativePose } = this.odometer.entries[position];
    const isTurned = (camera: number): boolean =>
      (frame.faults ?? []).every((fault) => fault.camera !== camera || ['turned', 'displaced'].includes(fault.kind));
    if (!relativePose!.matches && !frame.faults)
      return relativePose!.keyframe.features().map((each) => each?.keypoints);
    const keypoints: TrackedImages['keypoints'][number][] = [];
    for await (const { images } of this.read([position], true))
      for (const image of images) if (isTurned(image.camera)) keypoints[image.camera] = image.keypoints;
    return keypoints;
  }
}

/** A wrong rig gave the runs wrong sizes. As they change, so do the speeds. */
function rescaling({ frames }: Problem, runs: readonly number[][]): () => void {
  const lengthOf = (run: readonly number[]): number =>
    distancesAlong(run.map((at) => ({ worldFromRig: frames[at].pose.value }))).at(-1)!;
  const [lengths, motions] = [runs.map(lengthOf), frames.map(({ motion }) => motion)];
  return () =>
    runs.forEach((run, at) => {
      const factor = lengthOf(run) / lengths[at] || 1;
      for (const frame of run) frames[frame].motion &&= scaleMotion(motions[frame]!, factor);
    });
}

/** How well the rig fits as it is. The poses are better than the landmarks' starts, so they wait for those. */
function settled(problem: Problem, runs: readonly number[][]): Fit {
  const { frames, factors, rig } = problem;
  const [frees, count, { iterations }] = [frames.map(({ pose }) => pose.free), factors.length, CALIBRATION];
  for (const { pose } of frames) pose.free = pose.free.map(() => false);
  // Tracking may have had the scale far off, which is no fault of the rig.
  rig.scale.free = [longestBaseline(rig.start) > 0];
  factors.push(vectorPrior(rig.scale, [1], [1]));
  adjust(problem, { iterations, lossScale: OPTIONS.lossScales[1] });
  frames.forEach(({ pose }, at) => (pose.free = frees[at]));
  for (const run of runs)
    factors.push(
      ...sizeGauge(
        frames[run[0]].pose,
        run.map((at) => frames[at].pose),
      ),
    );
  adjust(problem, { iterations });
  [rig.scale.free, factors.length] = [[false], count];
  return fitOf(problem);
}
