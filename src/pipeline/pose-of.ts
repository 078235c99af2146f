// `--pose-of`: the poses of another frame that is fixed to the rig.
import { carriedCovariance, compose, invert, scalePose, type Pose } from '../geometry/pose.js';
import type { Rig } from '../geometry/rig.js';
import { rotate } from '../geometry/rotation.js';
import { refuse } from '../io/input-error.js';
import { nameCure } from '../io/nearest-name.js';
import { quoted } from '../io/numbers.js';
import type { FrameEstimate } from '../tracking/frame.js';

/** rigFromFrame in metres. A camera is taken as the run corrected it, or else as it was `given`. */
export function namedFrame(name: string, given: Rig, corrected = given): Pose {
  const cameras = [...given.cameras, ...corrected.cameras].map(
    (camera) => [camera.name, camera.rigFromCamera] as const,
  );
  const frames = new Map([...Object.entries(given.frames ?? {}), ...cameras]);
  const found = frames.get(name) ?? frames.get(name.replace(/^\//, ''));
  if (found) return found;
  const cure =
    name === 'imu' && !given.frames
      ? "Give a calibration that has it, such as Kalibr's camchain-imucam.yaml."
      : nameCure(name, [...frames.keys()]);
  return refuse('--pose-of', `the rig has no camera or frame ${quoted(name)}`, cure);
}

/** The same rig, written in that frame. */
export function rigInFrame(rig: Rig, rigFromFrame: Pose): Rig {
  const inFrame = (pose: Pose): Pose => compose(invert(rigFromFrame), pose);
  const frames =
    rig.frames && Object.fromEntries(Object.entries(rig.frames).map(([name, pose]) => [name, inFrame(pose)]));
  return {
    cameras: rig.cameras.map((camera) => ({ ...camera, rigFromCamera: inFrame(camera.rigFromCamera) })),
    ...(frames && { frames }),
  };
}

/** The estimate of that frame's pose, in a world of which one unit is `metresPerUnit`. */
export function estimateOfFrame(estimate: FrameEstimate, rigFromFrame: Pose, metresPerUnit: number): FrameEstimate {
  const offset = scalePose(rigFromFrame, 1 / metresPerUnit);
  if (!estimate.found) {
    const { piece } = estimate;
    return piece ? { ...estimate, piece: { ...piece, pieceFromRig: compose(piece.pieceFromRig, offset) } } : estimate;
  }
  const { worldFromRig, covariance } = estimate;
  const lever = rotate(worldFromRig.quaternionWxyz, offset.translation);
  return { ...estimate, worldFromRig: compose(worldFromRig, offset), covariance: carriedCovariance(covariance, lever) };
}
