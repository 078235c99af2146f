// Gives a recording's frames their poses from a trajectory, which may be of those frames or of another sensor's clock ticks.
import { compose, fractionOfMotion, invert, type Pose } from '../../geometry/pose.js';
import { InputError } from '../../io/input-error.js';
import { firstNotBelow } from '../../numeric/sorted.js';
import { median } from '../../numeric/statistics.js';
import type { Geodetic } from '../../results/trajectory.js';
import { readTrajectoryJson } from './json.js';
import { readPoses, type PoseFile } from './read-poses.js';
import type { StampedPose } from './tum.js';

const FRAME_POSES = {
  /** Seconds within which a pose is a frame's own; and the same where the file's times are in hundredths. */
  sameTime: 0.001,
  sameRoundedTime: 0.005,
  /** If this share of the poses are frames' own, the file lists frames, and one that it leaves out has no pose. */
  listingShare: 0.8,
  /** A gap of more than this many usual intervals is a loss of tracking, and is not interpolated. */
  widestGap: 2.5,
  /** Poses that are more seconds apart do not show how the rig moved between them, and so cannot be timed by it. */
  widestTimed: 0.25,
  /** With a row for each frame, times whose spans differ by this factor are of two clocks. */
  otherSpan: 1.5,
} as const;

export interface FramePoses {
  /** worldFromRig for each frame. */
  poses: (Pose | undefined)[];
  /** Where the frames got them by time: the pose at any time on the file's clock less `ahead`, if its poses are close enough there. */
  poseAt?: (time: number) => Pose | undefined;
  /** Where the file states them, and their unit: the covariance of the pose that is nearest to such a time. */
  covarianceAt?: (time: number) => number[];
  /** Where the file states its unit. */
  metresPerUnit?: number;
  /** Where it places its world on the Earth. */
  origin?: Geodetic;
  coordinateSystem?: string;
}

/** `sorted` is in the order of time. There is no pose in a gap, or beyond the ends. */
function interpolator(sorted: readonly StampedPose[], longest = Infinity): (time: number) => Pose | undefined {
  const times = sorted.map(({ time }) => time);
  const usual = median(times.slice(1).map((time, at) => time - times[at]));
  const widest = Math.min(FRAME_POSES.widestGap * usual, longest);
  return (time) => {
    const at = firstNotBelow(times, time);
    const [before, after] = [sorted[at - 1], sorted[at]];
    if (!before || !after || !(after.time - before.time <= widest))
      return [before, after].find((near) => Math.abs(near?.time - time) <= FRAME_POSES.sameTime)?.worldFromRig;
    const motion = compose(invert(before.worldFromRig), after.worldFromRig);
    return compose(before.worldFromRig, fractionOfMotion(motion, (time - before.time) / (after.time - before.time)));
  };
}

/** The poses that bear the frames' own times, and whether the file is a list of such. */
function ownPoses(
  sorted: readonly StampedPose[],
  frameTimes: readonly number[],
): { own: (Pose | undefined)[]; isList: boolean } {
  const times = sorted.map(({ time }) => time);
  const isRounded = times.every((time) => Math.abs(100 * time - Math.round(100 * time)) < 1e-3);
  const tolerance = isRounded ? FRAME_POSES.sameRoundedTime : FRAME_POSES.sameTime;
  const own = frameTimes.map((time) => {
    const at = firstNotBelow(times, time - tolerance);
    return times[at] <= time + tolerance ? sorted[at].worldFromRig : undefined;
  });
  const during = firstNotBelow(times, frameTimes.at(-1)! + tolerance) - firstNotBelow(times, frameTimes[0] - tolerance);
  return { own, isList: own.filter(Boolean).length >= FRAME_POSES.listingShare * during && during > 0 };
}

function byTime(sorted: readonly StampedPose[], frameTimes: readonly number[]): (Pose | undefined)[] {
  const { own, isList } = ownPoses(sorted, frameTimes);
  if (isList) return own;
  const poseAt = interpolator(sorted);
  return frameTimes.map((time, frame) => poseAt(time) ?? own[frame]);
}

function byRow({ frames: rows }: PoseFile, count: number, selected: readonly number[]): (Pose | undefined)[] | null {
  if (rows.length === count) return selected.map((index) => rows[index]?.worldFromRig);
  return rows.length === selected.length ? rows.map((row) => row?.worldFromRig) : null;
}

/** Two clocks that start from 0 overlap, though one counts seconds and the other frames. */
function isSameClock({ format, poses, frames }: PoseFile, frameTimes: readonly number[]): boolean {
  if (format === 'kitti' || poses.length === 0) return false;
  const areWhole = poses.every(({ time }) => Number.isInteger(time));
  if (frameTimes.every((time, position) => time === position)) return areWhole;
  const [latest, end] = [poses.at(-1)!.time, frameTimes.at(-1)!];
  const ratio = (latest - poses[0].time) / (end - frameTimes[0]);
  const mayBePositions =
    frames.length === frameTimes.length || (areWhole && latest < frameTimes.length && latest > end);
  return !(
    mayBePositions &&
    frames.length === poses.length &&
    Math.abs(Math.log(ratio)) > Math.log(FRAME_POSES.otherSpan)
  );
}

function worldOf(path: string): Omit<FramePoses, 'poses'> {
  const { units, metresPerMapUnit, mapScale, origin, coordinateSystem, frames } = readTrajectoryJson(path);
  if (mapScale?.source === 'unobservable') return {};
  const posed = frames.filter((frame) => frame.status !== 'lost').sort((a, b) => a.time - b.time);
  const times = posed.map(({ time }) => time);
  const covarianceAt = (time: number): number[] => {
    const next = Math.min(firstNotBelow(times, time), times.length - 1);
    return posed[time - times[next - 1] < times[next] - time ? next - 1 : next].covariance;
  };
  return { metresPerUnit: units === 'metres' ? 1 : metresPerMapUnit, origin, coordinateSystem, covarianceAt };
}

/**
 * `frameTimes` are those of the whole recording, in order, and `selected` the numbers of the frames that are wanted. The
 * file's sensor has a clock that is `ahead` of the frames' by so many seconds, unless the file bears the frames' own times.
 */
export function readFramePoses(
  path: string,
  frameTimes: readonly number[],
  selected: readonly number[],
  warn: (message: string) => void,
  ahead = 0,
): FramePoses {
  const file = readPoses(path);
  const { covarianceAt, ...world } = file.format === 'trajectory-json' ? worldOf(path) : {};
  const stamped = file.poses.toSorted((a, b) => a.time - b.time);
  const isAhead = ahead !== 0 && !ownPoses(stamped, frameTimes).isList;
  const sorted = isAhead ? stamped.map((pose) => ({ ...pose, time: pose.time - ahead })) : stamped;
  const timed = isSameClock(file, frameTimes) ? byTime(sorted, frameTimes) : [];
  if (timed.some(Boolean))
    return {
      poses: selected.map((index) => timed[index]),
      poseAt: interpolator(sorted, FRAME_POSES.widestTimed),
      covarianceAt,
      ...world,
    };

  const poses = file.poses.length > 0 && byRow(file, frameTimes.length, selected);
  if (poses && file.format !== 'kitti')
    warn(`${path}: its times are not the frames', so its rows are taken in their order`);
  if (poses) return { poses, ...world };
  const span = (times: readonly number[]): string => `from ${times[0]} to ${times.at(-1)}`;
  const problem =
    file.poses.length === 0
      ? 'it holds no pose'
      : file.format === 'kitti'
        ? `it has ${file.frames.length} rows and no times, and there are ${frameTimes.length} frames`
        : `its times run ${span(file.poses.map(({ time }) => time))}, which is not the clock of the frames, whose times run ${span(frameTimes)}`;
  const cure =
    "Give a row for each frame, or poses on the frames' clock; times.txt beside the images gives the frames their times.";
  throw new InputError({ file: path, problem, cure });
}
