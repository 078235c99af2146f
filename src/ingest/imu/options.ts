import type { ImuNoise } from '../../geometry/imu.js';

/** About twice the data sheets of phones' and action cameras' IMUs, which leave out vibration and errors of scale. */
export const CONSUMER_NOISE: Readonly<ImuNoise> = {
  gyroscope: 3e-4,
  accelerometer: 4e-3,
  gyroscopeWalk: 4e-5,
  accelerometerWalk: 2e-3,
};

export const IMU_READING = {
  /** Four hours at 1 kHz, at 56 bytes each. */
  mostSamples: 15_000_000,
  /** A step of more than this many usual ones is a gap. Drivers that stamp on arrival vary by less. */
  gapSteps: 4,
} as const;
