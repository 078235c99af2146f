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

export interface RigCamera extends Camera, CameraStream {
  name: string;
  rigFromCamera: Pose;
}

/** Cameras fixed to one another. Lengths are metres, unless `scaleRig` has changed their unit. */
export interface Rig {
  cameras: readonly RigCamera[];
  /** rigFromFrame of other things on the rig, by name: `imu`, or a recording's tf frames. Always in metres. */
  frames?: Readonly<Record<string, Pose>>;
  /** No calibration was given: lenses and mounts are a first guess from the images, in no known unit. Never written to a file. */
  isGuessed?: boolean;
}

/** The rig in another unit: a factor of 1 / metresPerMapUnit gives it in map units. */
export function scaleRig(rig: Rig, factor: number): Rig {
  return {
    ...rig,
    cameras: rig.cameras.map((camera) => ({ ...camera, rigFromCamera: scalePose(camera.rigFromCamera, factor) })),
  };
}

/** The greatest distance between two camera centres; 0 for one camera. */
export function longestBaseline({ cameras }: Rig): number {
  const centres = cameras.map((camera) => camera.rigFromCamera.translation);
  return Math.max(...centres.flatMap((a) => centres.map((b) => distance(a, b))));
}
