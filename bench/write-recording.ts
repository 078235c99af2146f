// Writes recordings for the benchmark and the tests, with Foxglove's serializers, MCAP's own writer and SQLite itself.
import { closeSync, openSync, writeSync } from 'node:fs';
import { ros1, ros2humble } from '@foxglove/rosmsg-msgs-common';
import { MessageWriter as Ros1Writer } from '@foxglove/rosmsg-serialization';
import { MessageWriter as CdrWriter } from '@foxglove/rosmsg2-serialization';
import zstd from '@foxglove/wasm-zstd';
import { McapWriter } from '@mcap/core';
import sqlite from 'node-sqlite3-wasm';
import { CAMERA_MODELS } from '../dist/geometry/camera/camera-models.js';
import type { Pose } from '../dist/geometry/pose.js';
import type { RigCamera } from '../dist/geometry/rig.js';

export interface Message {
  topic: string;
  type: string;
  /** Nanoseconds. */
  recorded: bigint;
  /** In ROS 1's spelling. */
  value: Record<string, unknown>;
}

type Definition = (typeof ros1)['std_msgs/Header'];
type Encoding = 'ros1' | 'cdr';

export function header(stamp: bigint, frame: string): object {
  const [sec, nsec] = [Number(stamp / 10n ** 9n), Number(stamp % 10n ** 9n)];
  return { stamp: { sec, nsec, nanosec: nsec }, frame_id: frame };
}

export function transform(parent: string, child: string, { quaternionWxyz, translation }: Pose): object {
  const [[w, ...vector], point] = [quaternionWxyz, ([x, y, z]: readonly number[]): object => ({ x, y, z })];
  const moved = { translation: point(translation), rotation: { ...point(vector), w } };
  return { header: header(0n, parent), child_frame_id: child, transform: moved };
}

/** For a perspective lens. */
export function cameraInfo({ name, width, height, model, params }: RigCamera): Message['value'] {
  const names: readonly string[] = CAMERA_MODELS[model].paramNames;
  const param = (...aliases: string[]): number => params[names.findIndex((name) => aliases.includes(name))] ?? 0;
  const K = [param('fx', 'f'), 0, param('cx') - 0.5, 0, param('fy', 'f'), param('cy') - 0.5, 0, 0, 1];
  const D = [param('k1', 'k'), ...['k2', 'p1', 'p2', 'k3', 'k4', 'k5', 'k6'].map((name) => param(name))];
  return { header: header(0n, `${name}_optical`), width, height, distortion_model: 'rational_polynomial', D, K };
}

const writers = new Map<string, Ros1Writer | CdrWriter>();

export function serialize({ type, value }: Message, encoding: Encoding): Uint8Array {
  const known = (encoding === 'ros1' ? ros1 : ros2humble) as Record<string, Definition>;
  const withParts = (name: string): Definition[] => [
    known[name],
    ...known[name].definitions.flatMap((field) => (field.isComplex ? withParts(field.type) : [])),
  ];
  const Writer = encoding === 'ros1' ? Ros1Writer : CdrWriter;
  if (!writers.has(encoding + type)) writers.set(encoding + type, new Writer([...new Set(withParts(type))]));
  const blankOf = (type: string): [string, unknown][] =>
    known[type].definitions.map(({ name, type, isComplex, isArray, arrayLength = 0 }) => {
      if (isArray) return [name, Array(arrayLength).fill(0)];
      return [name, isComplex ? Object.fromEntries(blankOf(type)) : type === 'string' ? '' : 0];
    });
  const given = Object.entries(value).map(([name, field]) => [encoding === 'cdr' ? name.toLowerCase() : name, field]);
  return writers.get(encoding + type)!.writeMessage(Object.fromEntries([...blankOf(type), ...given]));
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** A valid frame whose one block is stored as it is, for want of an LZ4 compressor. */
const lz4Frame = (bytes: Uint8Array): Buffer =>
  Buffer.concat([Buffer.from('04224d18607073', 'hex'), uint32(2 ** 31 + bytes.length), bytes, uint32(0)]);

const ros2Type = (type: string): string => type.replace('/', '/msg/');

export async function writeMcap(
  path: string,
  messages: Iterable<Message>,
  { encoding = 'cdr' as Encoding, compression = '', chunkSize = 2 ** 20, useChunks = true } = {},
): Promise<void> {
  await zstd.isLoaded;
  const file = openSync(path, 'w');
  let position = 0;
  const pack = compression === 'zstd' ? (bytes: Uint8Array): Uint8Array => zstd.compress(bytes, 1) : lz4Frame;
  const writer = new McapWriter({
    writable: { position: () => BigInt(position), write: async (bytes) => void (position += writeSync(file, bytes)) },
    compressChunk: compression ? (bytes) => ({ compression, compressedData: pack(bytes) }) : undefined,
    chunkSize,
    useChunks,
  });
  await writer.start({ profile: encoding === 'cdr' ? 'ros2' : 'ros1', library: 'rigpath' });
  const channels = new Map<string, number>();
  for (const message of messages) {
    const { topic, type, recorded } = message;
    if (!channels.has(topic)) {
      const [name, kind] = encoding === 'cdr' ? [ros2Type(type), 'ros2msg'] : [type, 'ros1msg'];
      const schemaId = await writer.registerSchema({ name, encoding: kind, data: new Uint8Array(0) });
      channels.set(
        topic,
        await writer.registerChannel({ schemaId, topic, messageEncoding: encoding, metadata: new Map() }),
      );
    }
    const data = serialize(message, encoding);
    await writer.addMessage({
      channelId: channels.get(topic)!,
      sequence: 0,
      logTime: recorded,
      publishTime: recorded,
      data,
    });
  }
  await writer.end();
  closeSync(file);
}

/** As ROS 2 Humble writes it, with no message definitions. `compression` packs each message. */
export async function writeDb3(
  path: string,
  messages: Iterable<Message>,
  { compression = '', pageSize = 4096 } = {},
): Promise<void> {
  await zstd.isLoaded;
  const database = new sqlite.Database(path);
  database.exec(`PRAGMA page_size = ${pageSize}; PRAGMA synchronous = OFF; BEGIN;
    CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL,
      serialization_format TEXT NOT NULL, offered_qos_profiles TEXT NOT NULL);
    CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL, timestamp INTEGER NOT NULL, data BLOB NOT NULL);
    CREATE INDEX timestamp_idx ON messages (timestamp ASC);`);
  const ids = new Map<string, number | bigint>();
  for (const message of messages) {
    const { topic, type, recorded } = message;
    if (!ids.has(topic))
      ids.set(
        topic,
        database.run("INSERT INTO topics VALUES (NULL, ?, ?, 'cdr', '')", [topic, ros2Type(type)]).lastInsertRowid,
      );
    const data = serialize(message, 'cdr');
    database.run('INSERT INTO messages VALUES (NULL, ?, ?, ?)', [
      ids.get(topic)!,
      recorded,
      compression ? zstd.compress(data, 1) : data,
    ]);
  }
  database.exec('COMMIT');
  database.close();
}

/** A ROS 1 bag with a chunk for each message, and no index: as a recorder leaves it when it is killed. */
export function writeUnindexedBag(path: string, messages: Iterable<Message>, { compression = 'none' } = {}): void {
  const sized = (...parts: Uint8Array[]): Buffer => Buffer.concat([uint32(Buffer.concat(parts).length), ...parts]);
  const fields = (values: Record<string, string | Buffer>): Buffer[] =>
    Object.entries(values).map(([name, value]) => sized(Buffer.from(`${name}=`), Buffer.from(value)));
  const record = (op: number, values: Record<string, string | Buffer>, ...data: Uint8Array[]): Buffer =>
    Buffer.concat([sized(...fields({ op: Buffer.of(op), ...values })), sized(...data)]);
  const file = openSync(path, 'w');
  writeSync(file, '#ROSBAG V2.0\n');
  writeSync(file, record(3, { index_pos: Buffer.alloc(8), conn_count: uint32(0), chunk_count: uint32(0) }));
  const topics: string[] = [];
  for (const message of messages) {
    const { topic, type, recorded } = message;
    const isNew = !topics.includes(topic);
    const conn = uint32(isNew ? topics.push(topic) - 1 : topics.indexOf(topic));
    const time = Buffer.concat([recorded / 10n ** 9n, recorded % 10n ** 9n].map((part) => uint32(Number(part))));
    const connection = isNew ? [record(7, { conn, topic }, ...fields({ topic, type }))] : [];
    const chunk = Buffer.concat([...connection, record(2, { conn, time }, serialize(message, 'ros1'))]);
    writeSync(
      file,
      record(5, { compression, size: uint32(chunk.length) }, compression === 'lz4' ? lz4Frame(chunk) : chunk),
    );
  }
  closeSync(file);
}

/** A rig's tf_static and camera_info, and then its images a second apart, each recorded 40 ms after its stamp. */
export function* rigMessages(
  cameras: readonly RigCamera[],
  frameCount: number,
  imageOf: (frame: number, camera: number) => Message['value'],
): Generator<Message> {
  const start = 1_700_000_000n * 10n ** 9n;
  const transforms = cameras.map(({ name, rigFromCamera }) => transform('base_link', `${name}_optical`, rigFromCamera));
  yield { topic: '/tf_static', type: 'tf2_msgs/TFMessage', recorded: start, value: { transforms } };
  for (let frame = 0; frame < frameCount; frame++)
    for (const [at, camera] of cameras.entries()) {
      const stamp = start + BigInt(frame) * 10n ** 9n;
      const [recorded, image] = [stamp + 40_000_000n, imageOf(frame, at)];
      const [suffix, type] = 'format' in image ? ['/compressed', 'CompressedImage'] : ['', 'Image'];
      yield {
        topic: `/${camera.name}/camera_info`,
        type: 'sensor_msgs/CameraInfo',
        recorded,
        value: cameraInfo(camera),
      };
      const value = { header: header(stamp, `${camera.name}_optical`), ...image };
      yield { topic: `/${camera.name}/image_raw${suffix}`, type: `sensor_msgs/${type}`, recorded, value };
    }
}
