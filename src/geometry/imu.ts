// What an IMU measures, in its own axes, and what is estimated of it.
import type { Vec3 } from './vector.js';

/** Continuous-time densities, as Kalibr gives them. */
export interface ImuNoise {
  /** rad/s/√Hz. */
  gyroscope: number;
  /** m/s²/√Hz. */
  accelerometer: number;
  /** Of the bias: rad/s²/√Hz. */
  gyroscopeWalk: number;
  /** Of the bias: m/s³/√Hz. */
  accelerometerWalk: number;
}

export interface ImuSamples {
  /** Seconds, strictly rising. */
  times: Float64Array;
  /** rad/s, three numbers a sample. */
  gyroscope: Float64Array;
  /** Specific force in m/s², three numbers a sample: at rest it points up. */
  accelerometer: Float64Array;
  noise: ImuNoise;
}

/** What the IMU adds to a frame's pose. A bias is what the sensor reads in excess of the truth. */
export interface InertialState {
  /** The IMU's own, along the world's axes, in the world's unit per second. */
  velocity: Vec3;
  gyroscopeBias: Vec3;
  accelerometerBias: Vec3;
}

/** Gravity's direction in a world with z up. */
export const DOWN: Vec3 = [0, 0, -1];

/** In m/s². */
export const STANDARD_GRAVITY = 9.80665;
