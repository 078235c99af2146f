import { degrees } from '../geometry/rotation.js';
import type { Vec3 } from '../geometry/vector.js';

/** What a run found with its IMU. */
export interface ImuSummary {
  /** Of the reported frame, in m/s where the scale is known. */
  speed: { median: number; largest: number };
  /** Medians along the IMU's axes, in rad/s and m/s². */
  gyroscopeBias: Vec3;
  accelerometerBias: Vec3;
  /** The seconds that were added to the IMU's times, to put them on the frames' clock. */
  timeOffset: number;
}

const listed = (values: readonly number[]): string => values.map((value) => Number(value.toFixed(2))).join(', ');

export const biasTexts = (imu: ImuSummary): [gyroscope: string, accelerometer: string] => [
  `${listed(imu.gyroscopeBias.map(degrees))} °/s`,
  `${listed(imu.accelerometerBias)} m/s²`,
];

export const offsetText = ({ timeOffset }: ImuSummary): string =>
  `${Number((1000 * timeOffset).toFixed(1))} ms added to its times`;
