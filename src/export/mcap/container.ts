/**
 * An indexed MCAP file of JSON messages in Foxglove's schemas, a chunk at a time. The library's own writer is
 * asynchronous, so its record builders are used. Format: https://mcap.dev/spec
 */
import { crc32 } from 'node:zlib';
import type { Channel, ChunkIndex, McapChunkBuilder, McapRecordBuilder, Schema, SummaryOffset } from '@mcap/core';
import { loadPackage } from '../../io/load-package.js';
import { EXPORT_OPTIONS } from '../options.js';

type Core = typeof import('@mcap/core');
type Schemas = typeof import('@foxglove/schemas/jsonschema.js');

export interface Message {
  topic: string;
  schema: keyof Schemas;
  /** Nanoseconds. */
  time: bigint;
  body: object;
}

const encoded = (value: unknown): Uint8Array => Buffer.from(JSON.stringify(value));

class Container {
  private readonly core = loadPackage<Core>('@mcap/core');
  private readonly records: McapRecordBuilder = new this.core.McapRecordBuilder();
  private readonly chunk: McapChunkBuilder = new this.core.McapChunkBuilder({});
  private readonly schemas = new Map<string, Schema>();
  private readonly channels = new Map<string, Channel>();
  private readonly counts = new Map<number, bigint>();
  private readonly chunkIndexes: ChunkIndex[] = [];
  private takenBytes = 0;

  constructor() {
    this.records.writeMagic();
    this.records.writeHeader({ profile: '', library: 'rigpath' });
  }

  get isFull(): boolean {
    return this.chunk.byteLength >= EXPORT_OPTIONS.chunkBytes;
  }

  add({ topic, schema, time, body }: Message): void {
    const { id } = this.channels.get(topic) ?? this.addChannel(topic, schema);
    const count = this.counts.get(id) ?? 0n;
    this.counts.set(id, count + 1n);
    this.chunk.addMessage({
      channelId: id,
      sequence: Number(count),
      logTime: time,
      publishTime: time,
      data: encoded(body),
    });
  }

  /** Ends the chunk, and returns the file's bytes since the last call. */
  take(): Uint8Array {
    this.endChunk();
    const bytes = this.records.buffer.slice();
    this.takenBytes += bytes.length;
    this.records.reset();
    return bytes;
  }

  /** Writes the summary, by which a viewer seeks. A checksum of 0 means none; each chunk has its own. */
  end(): void {
    const { records, schemas, channels, counts, chunkIndexes, core } = this;
    this.endChunk();
    records.writeDataEnd({ dataSectionCrc: 0 });
    const summaryStart = this.position();
    const times = chunkIndexes.flatMap((index) => [index.messageStartTime, index.messageEndTime]);
    times.sort((a, b) => Number(a - b));
    const statistics = {
      messageCount: [...counts.values()].reduce((total, count) => total + count, 0n),
      schemaCount: schemas.size,
      channelCount: channels.size,
      attachmentCount: 0,
      metadataCount: 0,
      chunkCount: chunkIndexes.length,
      messageStartTime: times[0] ?? 0n,
      messageEndTime: times.at(-1) ?? 0n,
      channelMessageCounts: counts,
    };
    const group = (groupOpcode: number, write: () => void): SummaryOffset => {
      const groupStart = this.position();
      write();
      return { groupOpcode, groupStart, groupLength: this.position() - groupStart };
    };
    const groups = [
      group(core.Opcode.SCHEMA, () => schemas.forEach((schema) => records.writeSchema(schema))),
      group(core.Opcode.CHANNEL, () => channels.forEach((channel) => records.writeChannel(channel))),
      group(core.Opcode.STATISTICS, () => records.writeStatistics(statistics)),
      group(core.Opcode.CHUNK_INDEX, () => chunkIndexes.forEach((index) => records.writeChunkIndex(index))),
    ];
    const summaryOffsetStart = this.position();
    for (const offset of groups) if (offset.groupLength > 0n) records.writeSummaryOffset(offset);
    records.writeFooter({ summaryStart, summaryOffsetStart, summaryCrc: 0 });
    records.writeMagic();
  }

  private position(): bigint {
    return BigInt(this.takenBytes + this.records.length);
  }

  private addChannel(topic: string, name: keyof Schemas): Channel {
    const { schemas, channels, chunk } = this;
    if (!schemas.has(name)) {
      const data = encoded(loadPackage<Schemas>('@foxglove/schemas/jsonschema')[name]);
      schemas.set(name, { id: schemas.size + 1, name: `foxglove.${name}`, encoding: 'jsonschema', data });
      chunk.addSchema(schemas.get(name)!);
    }
    const schemaId = schemas.get(name)!.id;
    const channel = { id: channels.size + 1, schemaId, topic, messageEncoding: 'json', metadata: new Map() };
    channels.set(topic, channel);
    chunk.addChannel(channel);
    return channel;
  }

  private endChunk(): void {
    const { chunk, records } = this;
    if (chunk.numMessages === 0) return;
    const { buffer, messageStartTime, messageEndTime } = chunk;
    const about = { messageStartTime, messageEndTime, compression: '', uncompressedSize: BigInt(buffer.length) };
    const chunkStartOffset = this.position();
    const chunkLength = records.writeChunk({ ...about, uncompressedCrc: crc32(buffer), records: buffer });
    const messageIndexOffsets = new Map<number, bigint>();
    for (const index of chunk.indices) {
      messageIndexOffsets.set(index.channelId, this.position());
      records.writeMessageIndex(index);
    }
    const messageIndexLength = this.position() - chunkStartOffset - chunkLength;
    const compressedSize = about.uncompressedSize;
    this.chunkIndexes.push({
      ...about,
      chunkStartOffset,
      chunkLength,
      messageIndexOffsets,
      messageIndexLength,
      compressedSize,
    });
    chunk.reset();
  }
}

export function* formatContainer(messages: Iterable<Message>): Generator<Uint8Array> {
  const container = new Container();
  for (const message of messages) {
    container.add(message);
    if (container.isFull) yield container.take();
  }
  container.end();
  yield container.take();
}
