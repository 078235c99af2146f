import { motionThrough } from '../../geometry/motion.js';
import { distance } from '../../geometry/vector.js';
import { seededFor, type EstimatorOptions } from '../../pose/absolute/options.js';
import { inMotion } from '../frame-motion.js';
import { lost, NO_MATCHES, type Frame, type FrameReader, type TrackingContext } from '../frame.js';
import { predictPose, steadyMotion } from '../tracker.js';
import type { FinishedPath } from './finished-path.js';
import { depthAt, localMap, type LocalMap } from './keyframe-map.js';
import type { Keyframe } from './keyframe.js';
import { timedPose, type Odometer, type OdometryFrame } from './odometer.js';
import { ODOMETRY } from './options.js';
import { poseOf, relativePoseOf, type Archive } from './relative-pose.js';
import { isPredicted } from './verification.js';

const { patience } = ODOMETRY;

/** Places frames that are no keyframes against a finished path's landmarks, none of which they made. */
class Relocalizer {
  private whole: LocalMap | undefined;
  private readonly keyframes: ReadonlySet<Keyframe>;

  constructor(
    private readonly path: FinishedPath,
    private readonly entries: readonly OdometryFrame[],
    private readonly archive: Archive,
    private readonly options: EstimatorOptions,
  ) {
    this.keyframes = new Set(path.keyframes);
  }

  isPlaced = ({ relativePose }: OdometryFrame): boolean =>
    relativePose !== undefined && this.keyframes.has(relativePose.keyframe);

  /** Up to two placed frames soon after `at` (side 1) or before it (side −1), the nearer last. */
  neighbours(at: number, side: number): OdometryFrame[] {
    const near = Array.from({ length: patience.frames }, (_, step) => this.entries[at + side * (step + 1)]);
    return near
      .filter((entry) => entry && this.isPlaced(entry))
      .slice(0, 2)
      .reverse();
  }

  /** Lets the predictions from both sides, any pose that the frame has, and relocalization compete. */
  place(at: number, given: Frame): void {
    const entry = this.entries[at];
    const { locator } = (this.whole ??= localMap(this.path.rig, this.path.keyframes));
    const options = seededFor(this.options, given.index);
    const sides = [1, -1].map((side) => this.neighbours(at, side)).filter(({ length }) => length > 0);
    const starts = sides.map((side) => predictPose(side.map(timedPose), given.time));
    if (this.isPlaced(entry)) starts.push(poseOf(entry.relativePose!));
    const motion =
      starts[0] && motionThrough(sides.flat().map(timedPose), { time: given.time, worldFromRig: starts[0] });
    const frame = inMotion(this.path.rig, given, motion);
    const followed = starts.map((start) =>
      locator.complete(frame.images, locator.follow(frame.images, start, options), options),
    );
    const estimates = [...followed, ...locator.relocalize(frame.images, options)];
    const motions = sides.flatMap((side) => steadyMotion(side.map(timedPose), frame.time));
    const estimate = locator.choose(frame.images, estimates, motions, options);
    if (!estimate.found) {
      if (this.isPlaced(entry))
        Object.assign(entry, { relativePose: undefined, loss: { ...estimate, matches: NO_MATCHES } });
      return;
    }
    // A frame sees what its neighbours in time see, so a place beyond their scenes is a look-alike.
    const { translation } = estimate.worldFromRig;
    const keyframes = [...sides.map((side) => side.at(-1)!), entry]
      .filter(this.isPlaced)
      .map(({ relativePose }) => relativePose!.keyframe);
    const range = ({ worldFromRig }: Keyframe): number => distance(worldFromRig.translation, translation);
    const [nearest] = keyframes
      .filter((keyframe) => range(keyframe) < depthAt(this.path.rig, keyframe))
      .sort((a, b) => range(a) - range(b));
    if (nearest) entry.relativePose = relativePoseOf(frame, estimate, this.whole, nearest, this.archive);
    else if (this.isPlaced(entry)) Object.assign(entry, { relativePose: undefined, loss: CONTRADICTED });
  }
}

export const CONTRADICTED = lost('ambiguous', 'the frames before it and those after it put it in different places');

/**
 * Solves again each frame between keyframes that steady motion does not predict, and then reaches outwards, backwards
 * and forwards, to the frames that are not on the path. With `takesPlaced`, those include the frames of other paths.
 */
export async function relocalizeFrames(
  context: TrackingContext,
  path: FinishedPath,
  { entries, archive }: Odometer,
  read: FrameReader,
  takesPlaced: boolean,
): Promise<void> {
  const relocalizer = new Relocalizer(path, entries, archive, context.estimator);
  const { isPlaced } = relocalizer;
  const placed = [...entries.keys()].filter((at) => isPlaced(entries[at]));
  const poses = placed.map((at) => timedPose(entries[at]));
  const depths = new Map(path.keyframes.map((keyframe) => [keyframe, depthAt(path.rig, keyframe)]));
  const doubtful = placed.filter((at, order) => {
    const { keyframe, matches } = entries[at].relativePose!;
    return matches && !isPredicted(poses, order, depths.get(keyframe)!);
  });
  let done = 0;
  for await (const frame of read(doubtful)) {
    relocalizer.place(doubtful[done++], frame);
    await context.step('verifying frames', done, doubtful.length);
  }

  const tried = new Set(doubtful);
  const isOpen = ({ relativePose, loss }: OdometryFrame): boolean =>
    relativePose ? takesPlaced : !['no-image', 'no-features'].includes(loss.code);
  for (const side of [1, -1]) {
    const order = side > 0 ? [...entries.keys()].reverse() : [...entries.keys()];
    for (const [done, at] of order.entries()) {
      if (
        tried.has(at) ||
        isPlaced(entries[at]) ||
        !isOpen(entries[at]) ||
        relocalizer.neighbours(at, side).length === 0
      )
        continue;
      tried.add(at);
      for await (const frame of read([at])) relocalizer.place(at, frame);
      await context.step('retrying lost frames', done + 1, order.length);
    }
  }
}
