import type { ImuSamples } from '../../geometry/imu.js';
import { readImuNoise } from '../../ingest/imu/noise.js';
import { CONSUMER_NOISE } from '../../ingest/imu/options.js';
import { readImu } from '../../ingest/imu/read-imu.js';
import type { RunContext } from '../context.js';

/** The samples of `--imu`, with their noise. Each call reads the file. */
export async function imuOfRun({ inputs, settings }: RunContext): Promise<ImuSamples | undefined> {
  if (inputs.imu === undefined) return undefined;
  const noise = inputs.imuNoise === undefined ? CONSUMER_NOISE : readImuNoise(inputs.imuNoise);
  return { ...(await readImu(inputs.imu, { topic: settings.imuTopic ?? undefined })), noise };
}
