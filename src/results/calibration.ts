/** The parts of a camera's calibration that are freed or held together. */
export const QUANTITIES = [
  'rotation',
  'position',
  'focal',
  'centre',
  'distortion',
  'finer',
  'shift',
  'readout',
] as const;
export type Quantity = (typeof QUANTITIES)[number];

/** What a run's images say of one part of a camera's calibration. */
export interface CalibrationEstimate {
  camera: string;
  quantity: Quantity;
  /** The time from which it holds, where the camera changed during the recording. */
  from?: number;
  /** Whether the images show that the given value is wrong. If not, it was kept. */
  isRefined: boolean;
  /**
   * Each term, with its change from the given value and one standard deviation. Rotations are radians and positions are
   * metres, along the rig's axes. `focal` and `aspect` are logarithms of factors, the centre is in pixels, and times are
   * seconds.
   */
  terms: { name: string; change: number; deviation: number }[];
}
