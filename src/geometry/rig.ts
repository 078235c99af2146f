import type { Camera } from './camera/camera.js';
import { scalePose, type Pose } from './pose.js';
import { distance } from './vector.js';

/** How a camera's images are found and timed in a recording. */
export interface CameraStream {
  /** The topic that holds its images. */
  topic?: string;
  /** In seconds: an image stamped t was taken at t + timeShift on the rig's clock. */
  timeShift?: number;
  /**
   * Seconds from its first row to its last; negative if the bottom row comes first. Row v of an image stamped t is
   * exposed at t + timeShift + readout · (v / height − 1/2).
   */
  readout?: number;
}

/** A camera's lens and mount from a time on, as after a change of focus or a knock. */
export interface CameraChange {
  from: number;
  params: readonly number[];
  rigFromCamera: Pose;
}

export interface RigCamera extends Camera, CameraStream {
  name: string;
  rigFromCamera: Pose;
  /** In the order of time. */
  changes?: readonly CameraChange[];
}

/** Cameras fixed to one another. Lengths are metres, unless `scaleRig` has changed their unit. */
export interface Rig {
  cameras: readonly RigCamera[];
  /** rigFromFrame of other things on the rig, by name: `imu`, or a recording's tf frames. Always in metres. */
  frames?: Readonly<Record<string, Pose>>;
  /** No calibration was given: lenses and mounts are a first guess from the images, in no known unit. Never written to a file. */
  isGuessed?: boolean;
}

/** The camera with `change` made to it, and to each of its later states. */
export function mapStates(camera: RigCamera, change: (state: RigCamera) => RigCamera): RigCamera {
  const changes = camera.changes?.map(({ from, ...state }) => {
    const { params, rigFromCamera } = change({ ...camera, ...state });
    return { from, params, rigFromCamera };
  });
  return { ...change(camera), ...(changes && { changes }) };
}

/** The rig in another unit: a factor of 1 / metresPerMapUnit gives it in map units. */
export function scaleRig(rig: Rig, factor: number): Rig {
  const scaled = (camera: RigCamera): RigCamera => ({
    ...camera,
    rigFromCamera: scalePose(camera.rigFromCamera, factor),
  });
  return { ...rig, cameras: rig.cameras.map((camera) => mapStates(camera, scaled)) };
}

/** The camera with the lens and mount that it had at a frame's time. */
export function cameraAt(camera: RigCamera, time: number): RigCamera {
  const change = camera.changes?.findLast(({ from }) => from <= time);
  return change ? { ...camera, params: change.params, rigFromCamera: change.rigFromCamera } : camera;
}

/** The rig as it was at a time, and with no changes. */
export const rigFrom = (rig: Rig, time: number): Rig => ({
  ...rig,
  cameras: rig.cameras.map((camera) => (camera.changes ? { ...cameraAt(camera, time), changes: undefined } : camera)),
});

/** The greatest distance between two camera centres; 0 for one camera. */
export function longestBaseline({ cameras }: Rig): number {
  const centres = cameras.map((camera) => camera.rigFromCamera.translation);
  return Math.max(...centres.flatMap((a) => centres.map((b) => distance(a, b))));
}
