import { basename } from 'node:path';
import type { Camera, ImageSize } from '../../geometry/camera/camera.js';
import type { Pose } from '../../geometry/pose.js';
import type { CameraChange, CameraStream } from '../../geometry/rig.js';
import { InputError } from '../../io/input-error.js';

export const METRES_PER_UNIT = { m: 1, cm: 0.01, mm: 0.001, in: 0.0254 } as const;
export type LengthUnit = keyof typeof METRES_PER_UNIT;

export const MOST_CAMERAS = 256;

/** With the top-left pixel's centre at (0.5, 0.5). */
export type Intrinsics = Pick<Camera, 'model' | 'params'>;

/** What one file knows of a camera. */
export interface PartialCamera extends CameraStream {
  name: string;
  file: string;
  lens?: Intrinsics;
  size?: ImageSize;
  /** In the calibration's unit. */
  rigFromCamera?: Pose;
  /** Of this lens and this position. */
  changes?: readonly CameraChange[];
  /** Of a rectified camera: how it is turned from the raw one. */
  rawFromRectified?: Pose;
}

/** What a file holds, which may be less than a rig. */
export interface Calibration {
  format: string;
  file: string;
  cameras: PartialCamera[];
  /** Of the positions, where the file or its format states it. */
  unit?: LengthUnit;
  /** The file says that its positions are in no known unit, as a run with no rig may leave them. */
  hasNoUnit?: boolean;
  /** The unit that the format's users usually choose; assuming it gives a warning. */
  usualUnit?: LengthUnit;
  /** The same cameras after rectification, where the file describes both. */
  rectified?: PartialCamera[];
  /** Why the rectified cameras in the file cannot be used. */
  rectifiedFault?: InputError;
  /** rigFromFrame of other things on the rig, by name, in the calibration's unit. */
  frames?: Record<string, Pose>;
  /** Choices that were made in reading it, a sentence each. */
  remarks?: string[];
}

/** How to read what a file leaves open. */
export interface ReadingHints {
  unit?: LengthUnit;
  /** OpenCV's four distortion coefficients are those of its fisheye module. */
  fisheye?: boolean;
  /** Of a CAD table: x forward and z up, or x right and z forward. */
  axes?: 'body' | 'camera';
  angles?: 'deg' | 'rad';
  /** The images are the rectified ones that the calibration describes. */
  rectified?: boolean;
  /** A file to pass over in a folder: the result of an earlier conversion. */
  ignored?: string;
}

/** Only what is stated, so that a rig without topics or shifts has no such keys. */
export const streamOf = ({ topic, timeShift, readout }: CameraStream): CameraStream => ({
  ...(topic ? { topic } : {}),
  ...(timeShift ? { timeShift } : {}),
  ...(readout ? { readout } : {}),
});

export const mapFrames = (frames: Calibration['frames'], change: (pose: Pose) => Pose): Calibration['frames'] =>
  frames && Object.fromEntries(Object.entries(frames).map(([name, pose]) => [name, change(pose)]));

/** A file of a known kind that holds something else. In a folder it is passed over. */
export class NoCalibrationError extends InputError {}

export const showSize = ({ width, height }: ImageSize): string => `${width} × ${height}`;

export const stemOf = (file: string): string => basename(file).replace(/(\.[a-z]\w*){1,2}$/i, '') || 'cam0';

export function checkCameraCount(count: number, file: string): void {
  if (count > MOST_CAMERAS) {
    const cure = "Keep only the rig's own cameras in it.";
    throw new InputError({ file, problem: `it has more than ${MOST_CAMERAS} cameras`, cure });
  }
  if (count === 0) throw new InputError({ file, problem: 'it holds no camera', cure: 'Export the calibration again.' });
}
