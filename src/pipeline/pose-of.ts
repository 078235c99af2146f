// `--pose-of`: the poses of another frame that is fixed to the rig.
import { cameraIn, scaleMotion, type Instant } from '../geometry/motion.js';
import { carriedCovariance, compose, invert, scalePose, type Pose } from '../geometry/pose.js';
import { cameraAt, rigFrom, type Rig, type RigCamera } from '../geometry/rig.js';
import { rotate } from '../geometry/rotation.js';
import { norm } from '../geometry/vector.js';
import { refuse } from '../io/input-error.js';
import { nameCure } from '../io/nearest-name.js';
import { quoted } from '../io/numbers.js';
import type { MapScale } from '../results/trajectory.js';
import type { FrameEstimate, TrackedFrame } from '../tracking/frame.js';
import type { RunContext } from './context.js';

/** rigFromFrame in metres. A camera is taken as the run corrected it, or else as it was `given`. */
export function namedFrame(name: string, given: Rig, corrected = given): Pose {
  const cameras = [...given.cameras, ...corrected.cameras].map(
    (camera) => [camera.name, camera.rigFromCamera] as const,
  );
  const frames = new Map([...Object.entries({ ...given.frames, ...corrected.frames }), ...cameras]);
  const found = frames.get(name) ?? frames.get(name.replace(/^\//, ''));
  if (found) return found;
  const cure =
    name === 'imu' && !given.frames
      ? "Give a calibration that has it, such as Kalibr's camchain-imucam.yaml."
      : nameCure(name, [...frames.keys()]);
  return refuse('--pose-of', `the rig has no camera or frame ${quoted(name)}`, cure);
}

/** The same rig, written in that frame. A camera that is knocked takes its frame with it, so the others then change. */
function rigInFrame(rig: Rig, rigFromFrame: (time: number) => Pose, times: readonly number[]): Rig {
  const inFrame = (pose: Pose, time = -Infinity): Pose => compose(invert(rigFromFrame(time)), pose);
  const frames =
    rig.frames && Object.fromEntries(Object.entries(rig.frames).map(([name, pose]) => [name, inFrame(pose)]));
  const cameras = rig.cameras.map((camera) => {
    const all = [...new Set([...times, ...(camera.changes ?? []).map(({ from }) => from)])].sort((a, b) => a - b);
    const changes = all.map((from) => {
      const { params, rigFromCamera } = cameraAt(camera, from);
      return { from, params, rigFromCamera: inFrame(rigFromCamera, from) };
    });
    return { ...camera, rigFromCamera: inFrame(camera.rigFromCamera), ...(changes.length > 0 && { changes }) };
  });
  return { cameras, ...(frames && { frames }) };
}

/** The estimate of that frame's pose, in a world of which one unit is `metresPerUnit`. */
function estimateOfFrame(estimate: FrameEstimate, rigFromFrame: Pose, metresPerUnit: number): FrameEstimate {
  const offset = scalePose(rigFromFrame, 1 / metresPerUnit);
  if (!estimate.found) {
    const { piece } = estimate;
    return piece ? { ...estimate, piece: { ...piece, pieceFromRig: compose(piece.pieceFromRig, offset) } } : estimate;
  }
  const { worldFromRig, covariance } = estimate;
  const lever = rotate(worldFromRig.quaternionWxyz, offset.translation);
  return { ...estimate, worldFromRig: compose(worldFromRig, offset), covariance: carriedCovariance(covariance, lever) };
}

export interface ReportedFrame {
  solved: Rig;
  /** The rig that the outputs give, in the files' pixels. */
  rig: Rig;
  /** The estimate of its frame, from one of the `solved` rig's. */
  estimateOf(tracked: TrackedFrame): FrameEstimate;
  /** Its cameras as they were for their images of a frame. */
  camerasIn(frame: Instant): RigCamera[];
}

export function reportedFrame(context: RunContext, solved: Rig, { source, metresPerMapUnit }: MapScale): ReportedFrame {
  const { givenRig, settings, findings, reductions } = context;
  const frames = solved.frames?.imu ? { ...givenRig.frames, imu: solved.frames.imu } : givenRig.frames;
  const rig = { ...reductions.restoreRig(solved), ...(frames && { frames }) };
  const name = settings.poseOf;
  const camerasIn = ({ time, offsets, motion }: Instant): RigCamera[] => {
    const instant = { time, offsets, motion: motion && scaleMotion(motion, metresPerMapUnit) };
    return rig.cameras.map((_, camera) => cameraIn(rig, instant, camera));
  };
  if (name === null) return { solved, rig, estimateOf: ({ estimate }) => estimate, camerasIn };
  if (givenRig.isGuessed && !rig.cameras.some((camera) => camera.name === name))
    refuse('--pose-of', `camera ${quoted(name)} could not be joined to the others`, 'Run it alone, with --cameras.');
  const rigFromFrame = namedFrame(name, givenRig, rig);
  if (source === 'unobservable' && !givenRig.isGuessed && norm(rigFromFrame.translation) > 0)
    context.warn(
      `the path is not in metres, so --pose-of ${name} has the right rotations but not the right offset; give --map-scale`,
    );
  if (Object.hasOwn(frames ?? {}, name) && findings.some(({ code }) => code === 'rig-mismatch'))
    context.warn(`the rig does not fit the images as given, and they cannot show whether its ${name} is where it says`);
  const { changes = [] } = rig.cameras.find((camera) => camera.name === name) ?? {};
  const frameAt = (time: number): Pose => (changes.length > 0 ? namedFrame(name, rigFrom(rig, time)) : rigFromFrame);
  return {
    solved,
    rig: rigInFrame(
      rig,
      frameAt,
      changes.map(({ from }) => from),
    ),
    estimateOf: ({ frame, estimate }) => estimateOfFrame(estimate, frameAt(frame.time), metresPerMapUnit),
    camerasIn: (frame) =>
      camerasIn(frame).map((camera) => ({
        ...camera,
        rigFromCamera: compose(invert(frameAt(frame.time)), camera.rigFromCamera),
      })),
  };
}
