import { showSize } from '../../ingest/calibration/complete.js';
import { readImu } from '../../ingest/imu/read-imu.js';
import { encodingOf, recordedCameras, whyNoCamera } from '../../ingest/recordings/camera-topics.js';
import { imageSizeOf } from '../../ingest/recordings/image-reader.js';
import { imusIn } from '../../ingest/recordings/imu.js';
import { readRecordedCalibration } from '../../ingest/recordings/recorded-rig.js';
import { IMAGE_TYPES, indexRecording, type Topic } from '../../ingest/recordings/recording-index.js';
import { InputError, passOver } from '../../io/input-error.js';
import { sum } from '../../numeric/statistics.js';
import { calibrationNotes, rounded } from './describe-calibration.js';
import { describeImu } from './describe-imu.js';
import type { FileDescription, TopicDescription } from './inspect.js';

const FORMATS = { 'ros1-bag': 'ros1-bag', mcap: 'mcap', sqlite: 'ros2-sqlite' };

/** From the headers' stamps where those were read, and otherwise from the times of recording. */
function rateOf({ images, count, first, last }: Topic): number | null {
  const stamps = images.map(({ stamp }) => stamp).sort((a, b) => Number(a - b));
  const isStamped = stamps.length > 1 && stamps[0] > 0n && stamps[0] < stamps.at(-1)!;
  const [intervals, span] = isStamped ? [stamps.length - 1, stamps.at(-1)! - stamps[0]] : [count - 1, last - first];
  return span > 0n ? rounded((intervals * 1e9) / Number(span)) : null;
}

async function rigNotes(path: string): Promise<string[]> {
  try {
    const calibration = await readRecordedCalibration(path);
    const frames = Object.keys(calibration.frames ?? {});
    const tf =
      frames.length > 0 ? [`The rig's frame is ${frames[0]}. Its fixed tf frames are ${frames.join(', ')}.`] : [];
    return [...tf, ...calibrationNotes(calibration)];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return [`It gives no rig: ${error.place ? `${error.place}: ` : ''}${error.problem}.`];
  }
}

export async function describeRecording(path: string): Promise<FileDescription> {
  const index = await indexRecording(path);
  const cameras = recordedCameras(index);
  const topics: TopicDescription[] = [];
  const notes: string[] = [];
  for (const topic of index.topics) {
    const { topic: name, type, count } = topic;
    const camera = cameras.find(({ topics }) => topics.includes(topic))?.name;
    const size = camera && (await imageSizeOf(path, topic).catch(passOver));
    const rate = rateOf(topic);
    topics.push({ name, type, count, rate, ...(camera && { camera }) });
    const role = camera
      ? `; camera ${camera}, ${size ? showSize(size) : 'damaged'}, ${encodingOf(topic)}`
      : IMAGE_TYPES.includes(type)
        ? `; no camera, as ${whyNoCamera(topic)}`
        : '';
    notes.push(`${name}: ${count} ${type || 'messages'}${rate === null ? '' : ` at ${rate} Hz`}${role}.`);
  }
  for (const [{ topic, imu }] of imusIn(index)) {
    const readings = await readImu(path, { topic }).catch(passOver);
    const name = `The IMU on ${topic}${imu!.frame && `, in the frame ${imu!.frame},`}`;
    if (readings) notes.push(describeImu(readings, name).notes.join(' '));
  }
  const counts = {
    ...(index.files.length > 1 && { files: index.files.length }),
    topics: topics.length,
    messages: sum(topics.map(({ count }) => count)),
    cameras: cameras.length,
    images: sum(cameras.flatMap(({ topics }) => topics.map(({ images }) => images.length))),
  };
  const all = new Set([...notes, ...(await rigNotes(path)), ...index.warnings]);
  return { format: FORMATS[index.files[0].format], counts, notes: [...all], topics };
}
