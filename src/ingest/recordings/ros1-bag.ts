// ROS 1 bags, format 2.0 (wiki.ros.org/Bags/Format/2.0). Records are walked in order, so no index is needed.
import { refuse } from '../../io/input-error.js';
import { release } from '../../io/release.js';
import { unpackChunk } from './compression.js';
import { bytesOf, channelOf, Damage, passOverDamage } from './container.js';
import type { Bytes, Channel, Chunk, FileBytes, ScanListener, Shortfall } from './container.js';

const VERSION = '#ROSBAG V2.0\n';
const OP = { message: 2, bagHeader: 3, chunk: 5, chunkInfo: 6, connection: 7 } as const;
/** A record's header is a few short fields, and a connection's holds a message definition. */
const LONGEST_HEADER = 2 ** 22;

/** A run of `name=value`, each after its length. */
class Fields {
  private readonly values = new Map<string, Buffer>();

  constructor(source: Bytes, start: number, length: number) {
    if (length > LONGEST_HEADER) throw new Damage('A header is too long');
    const bytes = source.read(start, length);
    for (let at = 0; at < length;) {
      const end = at + 4 > length ? Infinity : at + 4 + bytes.readUInt32LE(at);
      const equals = bytes.indexOf('=', at + 4);
      if (end > length || equals < 0 || equals >= end) throw new Damage('A field is malformed');
      this.values.set(bytes.toString('latin1', at + 4, equals), bytes.subarray(equals + 1, end));
      at = end;
    }
  }

  text(name: string): string {
    return this.values.get(name)?.toString() ?? '';
  }

  bytes(name: string, length: number): Buffer {
    const value = this.values.get(name);
    if (value?.length !== length) throw new Damage(`The field ${name} is missing`);
    return value;
  }

  uint32(name: string): number {
    return this.bytes(name, 4).readUInt32LE();
  }
}

interface BagRecord {
  op: number;
  fields: Fields;
  /** Of its data, which may pass the end of a cut file. */
  at: number;
  length: number;
}

function* recordsOf(source: Bytes, start: number, end: number): Generator<BagRecord> {
  for (let next = start; next < end;) {
    const headerLength = source.read(next, 4).readUInt32LE();
    const fields = new Fields(source, next + 4, headerLength);
    const at = next + 8 + headerLength;
    const length = source.read(at - 4, 4).readUInt32LE();
    yield { op: fields.bytes('op', 1)[0], fields, at, length };
    next = at + length;
    if (next > end) throw new Damage('A record is cut');
  }
}

export async function scanRos1Bag(file: FileBytes, listener: ScanListener): Promise<Shortfall> {
  if (file.size >= VERSION.length && file.read(0, VERSION.length).toString('latin1') !== VERSION)
    refuse(file.path, 'this bag is not of format 2.0', 'Convert it with rosbag fix.');
  const channels = new Map<number, Channel>();
  const take = (source: Bytes, { op, fields, at, length }: BagRecord, chunk?: Chunk): void => {
    if (op === OP.connection && !channels.has(fields.uint32('conn'))) {
      const type = new Fields(source, at, length).text('type');
      channels.set(fields.uint32('conn'), channelOf(fields.text('topic'), type, 'ros1'));
    }
    const channel = op === OP.message && at + length <= source.size && channels.get(fields.uint32('conn'));
    if (!channel) return;
    const time = fields.bytes('time', 8);
    const recorded = BigInt(time.readUInt32LE(0)) * 1_000_000_000n + BigInt(time.readUInt32LE(4));
    listener.message(channel, recorded, { at, length, chunk }, (count) => source.read(at, Math.min(count, length)));
  };
  const takeChunk = async ({ fields, at, length }: BagRecord): Promise<void> => {
    const compression = fields.text('compression');
    if (compression === 'none') {
      for (const record of recordsOf(file, at, at + length)) take(file, record);
      return;
    }
    const chunk = { at, length, compression, unpackedSize: fields.uint32('size'), crc: 0 };
    const unpacked = await unpackChunk(file, chunk);
    const source = bytesOf(unpacked);
    for (const record of recordsOf(source, 0, source.size)) take(source, record, chunk);
    release(unpacked);
  };
  /** The index repeats the connections, which saves the topics of a damaged chunk. Gives the chunks that it lists. */
  const takeIndex = (at: number): number => {
    let chunks = 0;
    try {
      for (const record of recordsOf(file, at, file.size)) {
        if (record.op === OP.connection) take(file, record);
        else if (record.op === OP.chunkInfo) chunks++;
        else break;
      }
    } catch (error) {
      passOverDamage(error);
    }
    return chunks;
  };

  const shortfall = { isUnfinished: true, damaged: 0 };
  try {
    for (const record of recordsOf(file, VERSION.length, file.size)) {
      const { op, fields, at, length } = record;
      if (op === OP.bagHeader && at < 2 ** 13) {
        if (fields.text('encryptor')) refuse(file.path, 'this bag is encrypted', 'Run rosbag decrypt on it.');
        const index = Number(fields.bytes('index_pos', 8).readBigUInt64LE());
        shortfall.isUnfinished = index === 0 || takeIndex(index) < fields.uint32('chunk_count');
      } else if (op !== OP.chunk) take(file, record);
      // A chunk that was never closed states no length, and its records follow it.
      else if (length > 0)
        await takeChunk(record).catch((error) => {
          passOverDamage(error);
          if (at + length <= file.size) shortfall.damaged++;
        });
      await listener.reached(at);
    }
  } catch (error) {
    passOverDamage(error);
    shortfall.isUnfinished = true;
  }
  return shortfall;
}
