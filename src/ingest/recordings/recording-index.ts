/**
 * Recordings of messages: ROS 1 bags, MCAP files and ROS 2 bags, read in place.
 *
 * 1. Walk each file once (ros1-bag.ts, mcap.ts, ros2-sqlite.ts). A file's own index holds the times of recording and not
 *    the headers' stamps, so it would save nothing; and without it, a cut file reads like any other.
 * 2. Keep each image's stamp and place, each camera_info once, the fixed transforms and the satellite fixes.
 *    Where the clock was set back, mend the stamps (clock-steps.ts).
 * 3. From those come the cameras (camera-topics.ts), the rig (recorded-rig.ts), the fixes (fixes.ts) and the IMU (imu.ts). An image is read
 *    when it is needed (image-reader.ts), and decoded by whoever needs its pixels (decode-message.ts).
 *
 *     const { topics, warnings } = await indexRecording('drive.bag');
 */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { whileReading } from '../../io/binary-file.js';
import { refuse } from '../../io/input-error.js';
import { release } from '../../io/release.js';
import { sum } from '../../numeric/statistics.js';
import { someOf } from '../frames/folder.js';
import { mendClockSteps } from './clock-steps.js';
import { isZstdFrame, loadCodec, unpackZstdFrame } from './compression.js';
import { passOverDamage, withFileBytes } from './container.js';
import type { Channel, MessagePlace, ScanListener, Shortfall } from './container.js';
import { scanMcap } from './mcap.js';
import { MessageCursor, type CameraInfo, type ImageMessage, type NavSatFix } from './messages.js';
import { isRealSenseExtrinsics, realSenseStream, realSenseTransform } from './realsense.js';
import { recordingFiles, type RecordingFile } from './recording-files.js';
import { scanRos1Bag } from './ros1-bag.js';
import { scanRos2Sqlite } from './ros2-sqlite.js';
import { TfTree } from './tf-tree.js';

export interface ImageEntry extends MessagePlace {
  file: RecordingFile;
  /** Nanoseconds, as `recorded` is. */
  stamp: bigint;
  recorded: bigint;
}

export interface Topic extends Channel {
  count: number;
  /** When its messages were recorded, in nanoseconds. */
  first: bigint;
  last: bigint;
  /** Messages that are not what their type says. */
  unreadable: number;
  images: ImageEntry[];
  /** The first image, without its data. */
  sample?: ImageMessage & { frame: string };
  info?: CameraInfo;
  hasInfoChanged?: boolean;
  fixes: (NavSatFix & { recorded: bigint })[];
  /** Of sensor_msgs/Imu: whether any message has a value other than 0 for each sensor. */
  imu?: { frame: string; hasGyroscope: boolean; hasAccelerometer: boolean };
}

export interface RecordingIndex {
  path: string;
  files: RecordingFile[];
  /** In the order of their names. */
  topics: Topic[];
  tf: TfTree;
  warnings: string[];
}

export interface IndexOptions {
  signal?: AbortSignal;
  /** In bytes. */
  onIndex?: (done: number, total: number) => void;
}

export const COMPRESSED_IMAGE = 'sensor_msgs/CompressedImage';
export const IMAGE_TYPES = ['sensor_msgs/Image', COMPRESSED_IMAGE];
const [CAMERA_INFO, NAV_SAT_FIX] = ['sensor_msgs/CameraInfo', 'sensor_msgs/NavSatFix'];
const IMU = 'sensor_msgs/Imu';
const READ_TYPES = new Set([...IMAGE_TYPES, CAMERA_INFO, NAV_SAT_FIX, IMU, 'tf2_msgs/TFMessage', 'tf/tfMessage']);
const TRANSFORM = 'geometry_msgs/Transform';
const SCANNERS = { 'ros1-bag': scanRos1Bag, mcap: scanMcap, sqlite: scanRos2Sqlite };
/** Holds all that comes before an image's data. */
const IMAGE_HEAD_BYTES = 512;
const BYTES_BETWEEN_TURNS = 2 ** 23;
const REPAIRS = { 'ros1-bag': 'rosbag reindex', mcap: 'mcap recover', sqlite: "sqlite3's .recover" };

const isRead = ({ topic, type, encoding }: Channel): boolean =>
  ['ros1', 'cdr'].includes(encoding) && (READ_TYPES.has(type) || (type === TRANSFORM && isRealSenseExtrinsics(topic)));

function absorb(topic: Topic, cursor: MessageCursor, entry: Omit<ImageEntry, 'stamp'>, tf: TfTree): void {
  const { type } = topic;
  const stream = realSenseStream(topic.topic);
  if (IMAGE_TYPES.includes(type)) {
    const { stamp, frame } = cursor.header();
    topic.sample ??= { ...cursor.image(type === COMPRESSED_IMAGE, false), frame: stream ?? frame };
    const { file, at, length, chunk, recorded } = entry;
    topic.images.push({ file, at, length, chunk, recorded, stamp });
  } else if (type === CAMERA_INFO) {
    const info = { ...cursor.cameraInfo(), ...(stream && { frame: stream }) };
    // A driver may publish zeros until it has loaded its calibration.
    if (!topic.info?.K[0]) topic.info = info;
    else if (info.K[0] && JSON.stringify(info) !== JSON.stringify(topic.info)) topic.hasInfoChanged = true;
  } else if (type === NAV_SAT_FIX) {
    const [fix, { recorded }] = [cursor.navSatFix(), entry];
    topic.fixes.push({ ...fix, stamp: fix.stamp || recorded, recorded });
  } else if (type === IMU) {
    const { frame, gyroscope, accelerometer } = cursor.imu();
    topic.imu ??= { frame, hasGyroscope: false, hasAccelerometer: false };
    topic.imu.hasGyroscope ||= gyroscope?.some(Boolean) ?? false;
    topic.imu.hasAccelerometer ||= accelerometer?.some(Boolean) ?? false;
  } else if (type === TRANSFORM) tf.add(realSenseTransform(topic.topic, cursor.transform()), true);
  else if (/\/tf(_static)?$/.test(topic.topic))
    for (const transform of cursor.transforms()) tf.add(transform, topic.topic.endsWith('_static'));
}

function shortfallWarnings({ path, format }: RecordingFile, { isUnfinished, damaged }: Shortfall): string[] {
  const cut = `${path}: it is cut short, damaged or never closed, and is read as far as it goes`;
  const lost = `${path}: ${damaged} damaged ${format === 'sqlite' ? 'rows or pages' : 'chunks'} are left out`;
  return [...(isUnfinished ? [cut] : []), ...(damaged > 0 ? [lost] : [])];
}

async function scan(
  path: string,
  files: RecordingFile[],
  sizes: number[],
  options: IndexOptions,
): Promise<RecordingIndex> {
  const [topics, tf] = [new Map<string, Topic>(), new TfTree()];
  const warnings: string[] = [];
  for (const [number, file] of files.entries()) {
    const zstd = file.format === 'ros1-bag' ? undefined : await loadCodec('zstd');
    let turnedAt = 0;
    const listener: ScanListener = {
      message(channel, recorded, place, head) {
        const key = `${channel.topic} ${channel.type} ${channel.encoding}`;
        if (!topics.has(key))
          topics.set(key, {
            ...channel,
            count: 0,
            first: recorded,
            last: recorded,
            unreadable: 0,
            images: [],
            fixes: [],
          });
        const topic = topics.get(key)!;
        topic.count++;
        if (recorded < topic.first) topic.first = recorded;
        if (recorded > topic.last) topic.last = recorded;
        if (!isRead(topic) || (topic.imu?.hasGyroscope && topic.imu.hasAccelerometer)) return;
        try {
          const start = head(IMAGE_TYPES.includes(topic.type) ? IMAGE_HEAD_BYTES : Infinity);
          const unpacked =
            zstd && topic.encoding === 'cdr' && isZstdFrame(start) && unpackZstdFrame(zstd, head(Infinity));
          absorb(topic, new MessageCursor(unpacked || start, topic.encoding), { ...place, file, recorded }, tf);
          if (unpacked) release(unpacked);
        } catch (error) {
          passOverDamage(error);
          topic.unreadable++;
        }
      },
      reached(byte) {
        if (byte < turnedAt + BYTES_BETWEEN_TURNS) return undefined;
        turnedAt = byte;
        options.onIndex?.(sum(sizes.slice(0, number)) + byte, sum(sizes));
        return setImmediate().then(() => options.signal?.throwIfAborted());
      },
    };
    const shortfall = await withFileBytes(file.path, (bytes) => SCANNERS[file.format](bytes, listener)).catch(
      passOverDamage,
    );
    warnings.push(...shortfallWarnings(file, shortfall ?? { isUnfinished: true, damaged: 0 }));
  }
  if (topics.size === 0 && warnings.length > 0)
    refuse(path, 'it is cut or damaged before its first message', `Copy it again, or try ${REPAIRS[files[0].format]}.`);
  const sorted = [...topics.keys()].sort().map((key) => topics.get(key)!);
  // Whoever reads an IMU's messages counts the damaged ones.
  for (const { topic, type, unreadable, count } of sorted)
    if (unreadable > 0 && type !== IMU)
      warnings.push(`${path}: ${unreadable} of ${count} messages on ${topic} are damaged, and left out`);
  const steps = mendClockSteps(sorted.map(({ images, fixes }) => (images.length > 0 ? images : fixes)));
  const stepped = sorted.filter((_, at) => steps[at] > 0).map(({ topic }) => topic);
  if (stepped.length > 0)
    warnings.push(
      `${path}: the clock of ${someOf(stepped)} steps back by ${Number(Math.max(...steps).toPrecision(3))} s. The messages keep the order of their recording, and their times go on at the same pace`,
    );
  return { path, files, topics: sorted, tf, warnings };
}

/** Walks the files again, for a topic whose messages the index does not keep. Damaged ones are passed over. @internal */
export async function forEachMessage(
  { files }: RecordingIndex,
  { topic, type, encoding }: Channel,
  { signal }: IndexOptions,
  use: (cursor: MessageCursor, recorded: bigint) => void,
): Promise<void> {
  for (const file of files) {
    const zstd = encoding === 'cdr' ? await loadCodec('zstd') : undefined;
    let turnedAt = 0;
    const listener: ScanListener = {
      message(channel, recorded, _, head) {
        if (channel.topic !== topic || channel.type !== type || channel.encoding !== encoding) return;
        try {
          const bytes = head(Infinity);
          use(new MessageCursor(zstd && isZstdFrame(bytes) ? unpackZstdFrame(zstd, bytes) : bytes, encoding), recorded);
        } catch (error) {
          passOverDamage(error);
        }
      },
      reached(byte) {
        if (byte < turnedAt + BYTES_BETWEEN_TURNS) return undefined;
        turnedAt = byte;
        return setImmediate().then(() => signal?.throwIfAborted());
      },
    };
    await withFileBytes(file.path, (bytes) => SCANNERS[file.format](bytes, listener)).catch(passOverDamage);
  }
}

/** A run asks for the same recording as its rig, its images and its fixes, and may name another for one of them. */
const INDEXES_KEPT = 2;
const kept = new Map<string, RecordingIndex>();

/** The result is shared, and not to be changed. */
export async function indexRecording(path: string, options: IndexOptions = {}): Promise<RecordingIndex> {
  const warnings: string[] = [];
  const files = recordingFiles(path, warnings);
  const stats = files.map((file) => whileReading(file.path, () => statSync(file.path)));
  const versions = stats.map(({ size, ino, mtimeMs, ctimeMs }, at) => [
    resolve(files[at].path),
    size,
    ino,
    mtimeMs,
    ctimeMs,
  ]);
  const key = JSON.stringify([path, versions]);
  const index =
    kept.get(key) ??
    (await scan(
      path,
      files,
      stats.map(({ size }) => size),
      options,
    ));
  kept.set(key, index);
  if (kept.size > INDEXES_KEPT) kept.delete(kept.keys().next().value!);
  return { ...index, warnings: [...warnings, ...index.warnings] };
}
