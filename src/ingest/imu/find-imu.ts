// An IMU that lies with a run's images.
import { basename, join } from 'node:path';
import { passOver } from '../../io/input-error.js';
import { kindOf } from '../frames/folder.js';
import { videosAt } from '../frames/videos.js';
import { isMessageRecording } from '../recordings/kind.js';
import { hasTelemetry } from '../video/gopro.js';

const EUROC = join('imu0', 'data.csv');

/** Where EuRoC, TUM-VI or `rigpath simulate` put it, from any of the folders that may be given for the images. */
export function imuTableNear(folder: string): string | undefined {
  const name = basename(folder);
  const outside = /^cam\d+$/.test(name)
    ? [join('..', EUROC)]
    : name === 'data' && /^cam\d+$/.test(basename(join(folder, '..')))
      ? [join('..', '..', EUROC)]
      : name === 'images'
        ? [join('..', 'imu.csv'), join('..', EUROC)]
        : [];
  const places = [EUROC, join('mav0', EUROC), 'imu.csv', ...outside];
  return places.map((place) => join(folder, place)).find((file) => kindOf(file) === 'file');
}

/** What `--imu` could be given, for these `--images`. */
export async function imuOfImages(path: string): Promise<string | undefined> {
  try {
    if (!isMessageRecording(path))
      return imuTableNear(path) ?? videosAt(path).find((video) => hasTelemetry(video.path))?.path;
    const { indexRecording } = await import('../recordings/recording-index.js');
    const { imusIn } = await import('../recordings/imu.js');
    return imusIn(await indexRecording(path)).length > 0 ? path : undefined;
  } catch (error) {
    return passOver(error);
  }
}
