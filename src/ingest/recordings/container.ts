// What the three kinds of file have in common: messages on topics, each at a place from which it can be read again.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { requireRegularFile, whileReading } from '../../io/binary-file.js';
import { LIMITS } from '../../io/limits.js';

/** Bytes that are not what the format promises. It costs a message, a chunk or the rest of a file, never the run. */
export class Damage extends Error {}

/** For `catch`. */
export function passOverDamage(error: unknown): undefined {
  if (!(error instanceof Damage)) throw error;
}

/** @internal */
export interface Bytes {
  readonly size: number;
  /** Throws `Damage` past the end, before anything is allocated. */
  read(at: number, count: number): Buffer;
}

/** A compressed run of messages. */
export interface Chunk {
  at: number;
  length: number;
  compression: string;
  unpackedSize: number;
  /** Of the unpacked bytes; 0 if there is none. */
  crc: number;
}

export interface MessagePlace {
  /** In the unpacked chunk, or else in the file. In SQLite, where the row starts. */
  at: number;
  length: number;
  chunk?: Chunk;
}

export interface Channel {
  topic: string;
  /** In ROS 1's spelling: `sensor_msgs/Image`. */
  type: string;
  /** `ros1`, `cdr`, or another that is not read. */
  encoding: string;
}

/** @internal */
export interface ScanListener {
  /** `recorded` is in nanoseconds. `head` gives the message's first bytes, during this call only. */
  message(channel: Channel, recorded: bigint, place: MessagePlace, head: (count: number) => Buffer): void;
  /** Called between records, so that a long scan can be followed and aborted. */
  reached(byte: number): Promise<void> | undefined;
}

/** How a file fell short. */
export interface Shortfall {
  /** It ends early, or was never closed. */
  isUnfinished: boolean;
  /** Chunks or pages that could not be read. */
  damaged: number;
}

export const channelOf = (topic: string, type: string, encoding: string): Channel => ({
  topic: topic.startsWith('/') ? topic : `/${topic}`,
  type: type.replace('/msg/', '/'),
  encoding,
});

function checkRange(at: number, count: number, size: number): void {
  if (!(at >= 0 && count >= 0 && at + count <= size)) throw new Damage('It ends early');
}

/** @internal */
export const bytesOf = (buffer: Buffer): Bytes => ({
  size: buffer.length,
  read(at, count) {
    checkRange(at, count, buffer.length);
    return buffer.subarray(at, at + count);
  },
});

const WINDOW_BYTES = 2 ** 13;

/** A file read at any position. Small reads near one another share a system call. @internal */
export class FileBytes implements Bytes {
  readonly size: number;
  private readonly descriptor: number;
  private window: Buffer = Buffer.alloc(0);
  private windowAt = 0;

  constructor(readonly path: string) {
    requireRegularFile(path);
    this.descriptor = whileReading(path, () => openSync(path, 'r'));
    this.size = fstatSync(this.descriptor).size;
  }

  read(at: number, count: number): Buffer {
    checkRange(at, count, this.size);
    if (count > LIMITS.chunkBytes) throw new Damage('A record is too long');
    if (count >= WINDOW_BYTES) return this.fetch(at, count);
    if (at < this.windowAt || at + count > this.windowAt + this.window.length)
      [this.window, this.windowAt] = [this.fetch(at, Math.min(WINDOW_BYTES, this.size - at)), at];
    return this.window.subarray(at - this.windowAt, at - this.windowAt + count);
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private fetch(at: number, count: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(count);
    for (let filled = 0; filled < count;) {
      const got = whileReading(this.path, () => readSync(this.descriptor, bytes, filled, count - filled, at + filled));
      if (got === 0) throw new Damage('The file has shrunk');
      filled += got;
    }
    return bytes;
  }
}

/** @internal */
export async function withFileBytes<T>(path: string, use: (file: FileBytes) => T | Promise<T>): Promise<T> {
  const file = new FileBytes(path);
  try {
    return await use(file);
  } finally {
    file.close();
  }
}
