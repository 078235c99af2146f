// An IMU's samples, from a recording's sensor_msgs/Imu messages. The index holds none of them, so the files are walked again.
import { refuse } from '../../io/input-error.js';
import { quoted } from '../../io/numbers.js';
import { someOf } from '../frames/folder.js';
import { joinStreams } from '../imu/join-streams.js';
import { SampleList, type ImuReadings } from '../imu/sample-list.js';
import { secondsOfNanoseconds } from '../tables/time.js';
import { mendClockSteps } from './clock-steps.js';
import {
  forEachMessage,
  indexRecording,
  type IndexOptions,
  type RecordingIndex,
  type Topic,
} from './recording-index.js';

export interface ImuSource extends IndexOptions {
  topic?: string;
  warn?(message: string): void;
}

/** The topics that hold one IMU: one, or its gyroscope's and its accelerometer's, as a RealSense has them. */
type ImuTopics = readonly [gyroscope: Topic, accelerometer: Topic];

const sharedLength = (a: string, b: string): number => [...a].findIndex((letter, at) => letter !== b[at]) >>> 0;

/** The busiest first, and a raw topic before its filtered copy. */
export function imusIn({ topics }: RecordingIndex): ImuTopics[] {
  const accelerometers = topics.filter(({ imu }) => imu?.hasAccelerometer && !imu.hasGyroscope);
  const imus = topics.flatMap((own): ImuTopics[] => {
    if (own.imu?.hasAccelerometer && (own.imu.hasGyroscope || !topics.some(({ imu }) => imu?.hasGyroscope)))
      return [[own, own]];
    const nearness = ({ topic }: Topic): number => sharedLength(own.topic, topic);
    const [other] = accelerometers.toSorted((a, b) => nearness(b) - nearness(a));
    return own.imu?.hasGyroscope && other ? [[own, other]] : [];
  });
  const rank = ([own, other]: ImuTopics): number =>
    own.count * (own === other ? 1 : 0.5) + Number(/raw/.test(own.topic));
  return imus.sort((a, b) => rank(b) - rank(a));
}

function chosenImu(index: RecordingIndex, { topic, warn }: ImuSource): ImuTopics {
  const [{ path, topics }, all] = [index, imusIn(index)];
  const namesOf = (some: readonly ImuTopics[]): string => someOf(some.map(([own]) => own.topic));
  if (all.length === 0)
    refuse(
      path,
      `it has no sensor_msgs/Imu messages with rates and accelerations (its topics are ${someOf(topics.map((each) => each.topic)) || 'none'})`,
      'Give the recording that has them, or the samples as CSV.',
    );
  if (topic === undefined) {
    if (all.length > 1)
      warn?.(`${path}: the IMU is ${all[0][0].topic}, and not ${namesOf(all.slice(1))}; --imu-topic chooses`);
    return all[0];
  }
  return (
    all.find((pair) => pair.some((each) => each.topic === topic.replace(/^\/*/, '/'))) ??
    refuse('--imu-topic', `${path} has no IMU on ${quoted(topic)}`, `Give one of ${namesOf(all)}.`)
  );
}

/** The tf frame that the samples are in. */
export async function recordedImuFrame(path: string, source: ImuSource): Promise<string> {
  return chosenImu(await indexRecording(path, source), source)[0].imu!.frame;
}

async function readTopic(index: RecordingIndex, topic: Topic, source: ImuSource): Promise<ImuReadings> {
  const samples = new SampleList(index.path);
  // Nanoseconds from the first, which a double holds exactly for months.
  const [stamps, recordings]: number[][] = [[], []];
  let start: bigint | undefined;
  await forEachMessage(index, topic, source, (cursor, recorded) => {
    const { stamp, gyroscope = [0, 0, 0], accelerometer = [0, 0, 0] } = cursor.imu();
    const time = stamp || recorded;
    const sample = [secondsOfNanoseconds(String(time)), ...gyroscope, ...accelerometer];
    if (!sample.every(Number.isFinite)) return;
    samples.add(sample);
    stamps.push(Number(time - (start ??= time)));
    recordings.push(Number(recorded - topic.first));
  });
  if (samples.count < topic.count)
    source.warn?.(
      `${index.path}: ${topic.count - samples.count} of ${topic.count} messages on ${topic.topic} are damaged, and left out`,
    );
  // A clock that was set back is mended as the cameras' is.
  if (stamps.some((stamp, at) => stamp < stamps[at - 1])) {
    const messages = stamps.map((stamp, at) => ({
      stamp: start! + BigInt(stamp),
      recorded: topic.first + BigInt(recordings[at]),
    }));
    mendClockSteps([messages]);
    messages.forEach(({ stamp }, at) => samples.setTime(at, secondsOfNanoseconds(String(stamp))));
  }
  return samples.readings();
}

export async function readRecordedImu(path: string, source: ImuSource = {}): Promise<ImuReadings> {
  const index = await indexRecording(path, source);
  for (const warning of index.warnings) source.warn?.(warning);
  const [own, other] = chosenImu(index, source);
  const first = await readTopic(index, own, source);
  if (other === own) return first;
  const { times, accelerometer } = await readTopic(index, other, source);
  return joinStreams({ times: first.times, values: first.gyroscope }, { times, values: accelerometer });
}
