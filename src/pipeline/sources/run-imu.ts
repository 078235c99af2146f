// `--imu`: a run's samples, and their place on the rig.
import type { ImuSamples } from '../../geometry/imu.js';
import type { Rig } from '../../geometry/rig.js';
import { imuOfImages } from '../../ingest/imu/find-imu.js';
import { readImuNoise } from '../../ingest/imu/noise.js';
import { CONSUMER_NOISE } from '../../ingest/imu/options.js';
import { readImu } from '../../ingest/imu/read-imu.js';
import type { ImuSource } from '../../ingest/recordings/imu.js';
import { isMessageRecording } from '../../ingest/recordings/kind.js';
import type { RunContext } from '../context.js';

/** The samples of `--imu`, with their noise. Each call reads the file. */
export async function imuOfRun(context: RunContext): Promise<ImuSamples | undefined> {
  const { inputs, settings } = context;
  if (inputs.imu === undefined) return undefined;
  const noise = inputs.imuNoise === undefined ? CONSUMER_NOISE : readImuNoise(inputs.imuNoise);
  await context.step("reading the IMU's samples", 0, 1);
  const source = { topic: settings.imuTopic ?? undefined, warn: (message: string) => context.warn(message) };
  return { ...(await readImu(inputs.imu, source)), noise };
}

/** The rig with its `imu` at the tf frame that a recording's samples name, where it has that frame. */
export async function withImuMount(rig: Rig, imu: string | undefined, source: ImuSource): Promise<Rig> {
  if (imu === undefined || !rig.frames || !isMessageRecording(imu)) return rig;
  const frame = await (await import('../../ingest/recordings/imu.js')).recordedImuFrame(imu, source);
  return Object.hasOwn(rig.frames, frame) ? { ...rig, frames: { ...rig.frames, imu: rig.frames[frame] } } : rig;
}

export async function mentionUnusedImu(context: RunContext): Promise<void> {
  const { images, imu } = context.inputs;
  const seen = images !== undefined && imu === undefined && (await imuOfImages(images));
  if (seen) context.warn(`${seen} holds an IMU's samples, which are not used; give it with --imu too`);
}
