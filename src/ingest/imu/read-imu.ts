/**
 * An IMU's samples, from a table.
 *
 *     const { times, gyroscope, accelerometer } = await readImu('imu0/data.csv');
 */
import { refuse } from '../../io/input-error.js';
import { readImuTable } from './imu-table.js';
import type { ImuReadings } from './sample-list.js';

export async function readImu(path: string, { topic }: { topic?: string } = {}): Promise<ImuReadings> {
  if (topic !== undefined) refuse('--imu-topic', `${path} is no recording, and has no topics`, 'Leave it out.');
  const readings = readImuTable(path).readings();
  if (readings.times.length < 2) refuse(path, 'it holds no samples of an IMU', 'Give rows of a time and six values.');
  return readings;
}
