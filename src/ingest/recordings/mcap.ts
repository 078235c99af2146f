// MCAP files (mcap.dev/spec). Records are walked in order, so no index is needed.
import { crc32 } from 'node:zlib';
import { release } from '../../io/release.js';
import { unpackChunk } from './compression.js';
import { bytesOf, channelOf, Damage, passOverDamage } from './container.js';
import type { Bytes, Channel, Chunk, FileBytes, ScanListener, Shortfall } from './container.js';

const OP = { footer: 2, schema: 3, channel: 4, message: 5, chunk: 6 } as const;
const MAGIC_BYTES = 8;
/** An opcode and a length. */
const PREFIX_BYTES = 9;
const FOOTER_BYTES = 20;
/** A channel, a sequence number and two times. */
const MESSAGE_HEADER_BYTES = 22;
const LONGEST_NAME = 2 ** 12;
const SUMMED_BYTES = 2 ** 20;

interface McapRecord {
  op: number;
  /** Of its content, which may pass the end of a cut file. */
  at: number;
  length: number;
}

const uint64At = (source: Bytes, at: number): number => Number(source.read(at, 8).readBigUInt64LE());

function textAt(source: Bytes, at: number): [text: string, end: number] {
  const length = source.read(at, 4).readUInt32LE();
  if (length > LONGEST_NAME) throw new Damage('A name is too long');
  return [source.read(at + 4, length).toString(), at + 4 + length];
}

/** A piece at a time, since a chunk that is not compressed may be of any length. */
function checksumOf(file: FileBytes, start: number, end: number): number {
  let sum = 0;
  for (let at = start; at < end; at += SUMMED_BYTES) sum = crc32(file.read(at, Math.min(SUMMED_BYTES, end - at)), sum);
  return sum;
}

function* recordsOf(source: Bytes, start: number, end: number): Generator<McapRecord> {
  for (let next = start; next < end;) {
    const record = { op: source.read(next, 1)[0], at: next + PREFIX_BYTES, length: uint64At(source, next + 1) };
    // As in the zeros that a power cut leaves.
    if (record.op === 0) throw new Damage('This is no record');
    yield record;
    next = record.at + record.length;
    if (next > end) throw new Damage('A record is cut');
  }
}

export async function scanMcap(file: FileBytes, listener: ScanListener): Promise<Shortfall> {
  const types = new Map<number, string>();
  const channels = new Map<number, Channel>();
  const take = (source: Bytes, { op, at, length }: McapRecord, chunk?: Chunk): void => {
    if (op < OP.schema || op > OP.message || at + length > source.size) return;
    const id = source.read(at, 2).readUInt16LE();
    if (op === OP.schema) types.set(id, textAt(source, at + 2)[0]);
    else if (op === OP.channel) {
      const type = types.get(source.read(at + 2, 2).readUInt16LE()) ?? '';
      const [topic, end] = textAt(source, at + 4);
      channels.set(id, channelOf(topic, type, textAt(source, end)[0]));
    } else if (channels.has(id) && length >= MESSAGE_HEADER_BYTES) {
      const place = { at: at + MESSAGE_HEADER_BYTES, length: length - MESSAGE_HEADER_BYTES, chunk };
      const head = (count: number): Buffer => source.read(place.at, Math.min(count, place.length));
      listener.message(channels.get(id)!, source.read(at + 6, 8).readBigUInt64LE(), place, head);
    }
  };
  const takeChunk = async (record: McapRecord): Promise<void> => {
    const [compression, end] = textAt(file, record.at + 28);
    const [at, length] = [end + 8, uint64At(file, end)];
    if (at + length > record.at + record.length) throw new Damage('A chunk is longer than its record');
    const crc = file.read(record.at + 24, 4).readUInt32LE();
    if (compression === '') {
      // The last chunk of a cut file cannot be checked, and its whole messages are kept.
      if (crc !== 0 && at + length <= file.size && checksumOf(file, at, at + length) !== crc)
        throw new Damage('Its checksum is wrong');
      for (const inner of recordsOf(file, at, at + length)) take(file, inner);
      return;
    }
    const chunk = { at, length, compression, unpackedSize: uint64At(file, record.at + 16), crc };
    const unpacked = await unpackChunk(file, chunk);
    const source = bytesOf(unpacked);
    for (const inner of recordsOf(source, 0, source.size)) take(source, inner, chunk);
    release(unpacked);
  };

  // The summary repeats the channels, which saves the topics of a damaged chunk.
  try {
    const footer = file.size - MAGIC_BYTES - FOOTER_BYTES;
    const summary = file.read(footer - PREFIX_BYTES, 1)[0] === OP.footer ? uint64At(file, footer) : 0;
    for (const record of summary > 0 ? recordsOf(file, summary, footer - PREFIX_BYTES) : [])
      if (record.op !== OP.message) take(file, record);
  } catch (error) {
    passOverDamage(error);
  }
  let damaged = 0;
  try {
    for (const record of recordsOf(file, MAGIC_BYTES, file.size)) {
      if (record.op === OP.footer)
        return { isUnfinished: record.at + FOOTER_BYTES + MAGIC_BYTES !== file.size, damaged };
      if (record.op !== OP.chunk) take(file, record);
      else
        await takeChunk(record).catch((error) => {
          passOverDamage(error);
          if (record.at + record.length <= file.size) damaged++;
        });
      await listener.reached(record.at);
    }
  } catch (error) {
    passOverDamage(error);
  }
  return { isUnfinished: true, damaged };
}
