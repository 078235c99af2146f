// Unpacks chunks. Each codec is WebAssembly, loaded when it is first met.
import { createRequire } from 'node:module';
import { crc32 } from 'node:zlib';
import { isOutOfMemory, namingMemory } from '../../io/address-space.js';
import { InputError } from '../../io/input-error.js';
import { inMebibytes, LIMITS } from '../../io/limits.js';
import { loadPackage } from '../../io/load-package.js';
import { quoted } from '../../io/numbers.js';
import { release } from '../../io/release.js';
import { Damage, type Chunk, type FileBytes } from './container.js';

type Decompress = (packed: Uint8Array, size: number) => Uint8Array;

const LZ4 = '@foxglove/wasm-lz4';
const ZSTD_MAGIC = 0xfd2fb528;

const LOADERS: Record<string, () => Promise<Decompress>> = {
  async bz2() {
    const codec = await loadPackage<{ init(): Promise<{ decompress: Decompress }> }>('@foxglove/wasm-bz2').init();
    return (packed, size) => codec.decompress(packed, size);
  },
  async lz4() {
    // The module keeps one context, which a damaged frame spoils for all later ones; so each load is a new copy.
    const require = createRequire(import.meta.url);
    const decompress = require(LZ4) as Decompress & { isLoaded: Promise<void> };
    delete require.cache[require.resolve(LZ4)];
    await decompress.isLoaded;
    return decompress;
  },
  async zstd() {
    const codec = loadPackage<{ decompress: Decompress; isLoaded: Promise<void> }>('@foxglove/wasm-zstd');
    await codec.isLoaded;
    return codec.decompress;
  },
};
const codecs = new Map<string, Promise<Decompress>>();

export function loadCodec(name: string): Promise<Decompress> {
  if (!codecs.has(name))
    codecs.set(
      name,
      LOADERS[name]().catch((error) => Promise.reject(namingMemory(error))),
    );
  return codecs.get(name)!;
}

function unpackWith(decompress: Decompress, packed: Uint8Array, size: number): Buffer {
  let bytes: Uint8Array;
  try {
    bytes = decompress(packed, size);
  } catch (cause) {
    throw isOutOfMemory(cause) ? namingMemory(cause) : new Damage('It cannot be unpacked', { cause });
  }
  if (bytes.length !== size) throw new Damage('It unpacks to another size than it states');
  return Buffer.from(bytes.buffer, bytes.byteOffset, size);
}

/** The caller owns the bytes. */
export async function unpackChunk(file: FileBytes, chunk: Chunk): Promise<Buffer> {
  const { at, length, compression, unpackedSize, crc } = chunk;
  const refusal = (problem: string, cure: string): InputError =>
    new InputError({ file: file.path, place: `byte ${at}`, problem, cure });
  if (!Object.hasOwn(LOADERS, compression))
    throw refusal(`a chunk's compression is ${quoted(compression)}`, 'Record with zstd, lz4, bz2 or none.');
  if (unpackedSize > LIMITS.chunkBytes)
    throw refusal(
      `a chunk would unpack to ${unpackedSize} bytes, past the limit of ${inMebibytes(LIMITS.chunkBytes)}`,
      'If the file is sound, write it again with smaller chunks: rosbag compress, or mcap compress.',
    );
  const decompress = await loadCodec(compression);
  const packed = file.read(at, length);
  let bytes: Buffer;
  try {
    bytes = unpackWith(decompress, packed, unpackedSize);
  } catch (error) {
    if (compression === 'lz4') codecs.delete(compression);
    throw error;
  } finally {
    if (packed.length >= 2 ** 16) release(packed);
  }
  if (crc !== 0 && crc32(bytes) !== crc) throw new Damage('Its checksum is wrong');
  return bytes;
}

/** ROS 2 can compress each message on its own. CDR starts with a zero byte, so this cannot be mistaken. */
export const isZstdFrame = (head: Buffer): boolean => head.length >= 4 && head.readUInt32LE(0) === ZSTD_MAGIC;

/** The frame's header holds its unpacked size (RFC 8878, 3.1.1.1). */
export function unpackZstdFrame(decompress: Decompress, frame: Buffer): Buffer {
  const isOneSegment = (frame[4] & 0x20) !== 0;
  const width = [Number(isOneSegment), 2, 4, 8][frame[4] >> 6];
  const at = 5 + Number(!isOneSegment) + [0, 1, 2, 4][frame[4] & 3];
  if (width === 0 || at + width > frame.length) throw new Damage('It states no size');
  const size = width === 8 ? Number(frame.readBigUInt64LE(at)) : frame.readUIntLE(at, width) + (width === 2 ? 256 : 0);
  if (size > LIMITS.chunkBytes) throw new Damage('It is too long');
  return unpackWith(decompress, frame, size);
}
