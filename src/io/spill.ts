import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { InputError } from './input-error.js';

/** A short run stays under this, and never touches the disk. */
const BYTES_IN_MEMORY = 8 << 20;

/** Plain data that is seldom needed again, put aside in a temporary file. The file has no name, so a kill leaves nothing. */
export class Spill {
  private file: number | undefined;
  private fileBytes = 0;
  private room: number;

  constructor(bytesInMemory = BYTES_IN_MEMORY) {
    this.room = bytesInMemory;
  }

  /** Returns a function that reads a copy back, until `close`. */
  put<Item>(item: Item): () => Item {
    const bytes = serialize(item);
    this.room -= bytes.length;
    return this.room >= 0 ? inMemory(bytes) : this.onDisk(this.append(bytes), bytes.length);
  }

  /** Puts pieces aside as they arrive, for a reader that cannot wait. */
  async gather<Item>(pieces: AsyncIterable<Item>): Promise<Iterable<Item>> {
    const readers: (() => Item)[] = [];
    for await (const piece of pieces) readers.push(this.put(piece));
    return (function* () {
      for (const read of readers) yield read();
    })();
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private append(bytes: Buffer): number {
    const offset = this.fileBytes;
    try {
      if (this.file === undefined) {
        const path = join(tmpdir(), `rigpath-${randomUUID()}`);
        this.file = openSync(path, 'wx+', 0o600);
        unlinkSync(path);
      }
      for (let done = 0; done < bytes.length;) done += writeSync(this.file, bytes, done, undefined, offset + done);
    } catch (cause) {
      const problem = `a long run keeps its finished frames here, and cannot: ${(cause as Error).message}`;
      throw new InputError({ file: tmpdir(), problem, cure: 'Make room, or set TMPDIR to another folder.' }, { cause });
    }
    this.fileBytes += bytes.length;
    return offset;
  }

  private onDisk<Item>(offset: number, length: number): () => Item {
    return () => {
      const bytes = Buffer.allocUnsafeSlow(length);
      readSync(this.file!, bytes, 0, length, offset);
      return deserialize(bytes) as Item;
    };
  }
}

/** The serializer's own buffer has room to spare, so the bytes are copied. */
function inMemory<Item>(bytes: Buffer): () => Item {
  const kept = new Uint8Array(bytes);
  return () => deserialize(kept.slice()) as Item;
}
