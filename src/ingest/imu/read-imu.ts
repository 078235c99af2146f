/**
 * An IMU's samples, from a table, a recording or a GoPro's video. The kind is told from the contents.
 *
 *     const { times, gyroscope, accelerometer } = await readImu('imu0/data.csv');
 */
import { refuse } from '../../io/input-error.js';
import { kindOf } from '../frames/folder.js';
import type { ImuSource } from '../recordings/imu.js';
import { isMessageRecording } from '../recordings/kind.js';
import { readGoProImu } from '../video/gopro.js';
import { isMp4 } from '../video/mp4-index.js';
import { imuTableNear } from './find-imu.js';
import { readImuTable } from './imu-table.js';
import type { ImuReadings } from './sample-list.js';

async function readAny(path: string, source: ImuSource): Promise<ImuReadings> {
  if (isMessageRecording(path)) return (await import('../recordings/imu.js')).readRecordedImu(path, source);
  if (source.topic !== undefined) refuse('--imu-topic', `${path} is no recording, and has no topics`, 'Leave it out.');
  if (kindOf(path) === 'folder')
    refuse(path, 'this is a folder', `Give --imu the file, such as ${imuTableNear(path) ?? 'imu0/data.csv'}.`);
  return isMp4(path) ? readGoProImu(path, source.warn) : readImuTable(path, source.warn);
}

export async function readImu(path: string, source: ImuSource = {}): Promise<ImuReadings> {
  const readings = await readAny(path, source);
  if (readings.times.length < 2)
    refuse(
      path,
      'it has no two samples of an IMU at different times',
      'Give a time, three rates and three accelerations for each.',
    );
  return readings;
}
