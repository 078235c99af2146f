import { withFile, type InputFile } from './binary-file.js';
import { InputError } from './input-error.js';
import { LIMITS } from './limits.js';
import { decodeText } from './text-decoder.js';

const CHUNK_BYTES = 2 ** 16;
const CURE = 'The file is cut short or damaged: copy or export it again.';

/** Streams little-endian values from a file of any size. */
export class BinaryReader {
  private chunk: Buffer = Buffer.alloc(0);
  private chunkStart = 0;
  private cursor = 0;
  private valueStart = 0;

  constructor(private readonly file: InputFile) {}

  get remaining(): number {
    return this.file.size - this.chunkStart - this.cursor;
  }

  /** An error at the value that was read last. */
  error(problem: string, cure = CURE): InputError {
    return new InputError({ file: this.file.path, place: `byte ${this.valueStart}`, problem, cure });
  }

  u8(): number {
    const at = this.take(1);
    return this.chunk[at];
  }

  u32(): number {
    const at = this.take(4);
    return this.chunk.readUInt32LE(at);
  }

  /** Rounded above 2^53, so all bits set reads as 2^64. */
  u64(): number {
    const at = this.take(8);
    return this.chunk.readUInt32LE(at) + this.chunk.readUInt32LE(at + 4) * 2 ** 32;
  }

  anyF64(): number {
    const at = this.take(8);
    return this.chunk.readDoubleLE(at);
  }

  /** Refuses NaN and infinity. */
  f64(): number {
    const value = this.anyF64();
    if (!Number.isFinite(value)) throw this.error(`${value} stands where a number should be`);
    return value;
  }

  /** A u64 count of records, refused if the rest of the file cannot hold them. */
  count(what: string, leastBytesEach: number): number {
    const count = this.u64();
    if (count * leastBytesEach > this.remaining) {
      throw this.error(`it announces ${count} ${what}, but only ${this.remaining} bytes follow`);
    }
    return count;
  }

  /** Text that a zero byte ends. */
  name(): string {
    const bytes: number[] = [];
    for (let byte = this.u8(); byte !== 0; byte = this.u8()) {
      if (bytes.push(byte) > LIMITS.nameBytes) throw this.error(`a name is longer than ${LIMITS.nameBytes} bytes`);
    }
    return bytes.every((byte) => byte < 0x80) ? String.fromCharCode(...bytes) : decodeText(Buffer.from(bytes));
  }

  /** Passes over one value. */
  skip(bytes: number): void {
    this.take(bytes);
  }

  /** Makes the next `bytes` bytes present in `chunk`, and returns where they start. */
  private take(bytes: number): number {
    this.valueStart = this.chunkStart + this.cursor;
    if (this.cursor + bytes > this.chunk.length) {
      this.chunk = Buffer.concat([this.chunk.subarray(this.cursor), this.file.read(CHUNK_BYTES)]);
      this.chunkStart = this.valueStart;
      this.cursor = 0;
      if (bytes > this.chunk.length) throw this.error('the file ends inside a record');
    }
    this.cursor += bytes;
    return this.cursor - bytes;
  }
}

/** Reads a file that is a u64 count and then exactly that many records. */
export function readRecords(
  path: string,
  what: string,
  leastBytesEach: number,
  readRecord: (reader: BinaryReader) => void,
): void {
  withFile(path, (file) => {
    const reader = new BinaryReader(file);
    const count = reader.count(what, leastBytesEach);
    for (let i = 0; i < count; i++) readRecord(reader);
    if (reader.remaining > 0) throw reader.error(`${reader.remaining} bytes follow the last of its ${count} ${what}`);
  });
}
