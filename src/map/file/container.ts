// The bytes of a prepared map: a preamble, a JSON header, and aligned arrays. See docs/formats.md.
import * as fs from 'node:fs';
import { crc32 } from 'node:zlib';
import { requireRegularFile, whileReading } from '../../io/binary-file.js';
import { writeFileAtomically } from '../../io/atomic-write.js';
import { InputError } from '../../io/input-error.js';
import { inMebibytes, LIMITS } from '../../io/limits.js';

export const FORMAT_VERSION = 1;

/** As in PNG, the first and last bytes show a transfer that treated the file as text. */
/** @internal */
export const MAGIC = Buffer.from('\x89RIGMAP\n', 'latin1');
const AT = { version: 8, checksum: 12, fileBytes: 16, headerBytes: 24, header: 32 };
const ALIGNMENT = 16;
/** One call reads, writes or sums under 2 GiB. */
const CHUNK_BYTES = 2 ** 26;

export const aligned = (bytes: number): number => Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;

export function damaged(file: string, problem: string, place?: string): InputError {
  return new InputError({ file, place, problem, cure: 'Copy it afresh, or build it again with rigpath map build.' });
}

function* chunksOf(buffer: ArrayBufferLike, start: number, end: number): Generator<Uint8Array> {
  for (let at = start; at < end; at += CHUNK_BYTES) yield new Uint8Array(buffer, at, Math.min(CHUNK_BYTES, end - at));
}

/** Of the whole file but the checksum's own four bytes. */
function checksum(preamble: Buffer, rest: Iterable<Uint8Array>): number {
  let sum = crc32(preamble.subarray(AT.fileBytes), crc32(preamble.subarray(0, AT.checksum)));
  for (const chunk of rest) sum = crc32(chunk, sum);
  return sum;
}

export function writeContainer(path: string, header: object, arrays: readonly ArrayBufferView[]): void {
  const json = Buffer.from(JSON.stringify(header));
  const chunks = [json, ...arrays].flatMap(({ buffer, byteOffset, byteLength }) => [
    ...chunksOf(buffer, byteOffset, byteOffset + byteLength),
    ...chunksOf(new ArrayBuffer(ALIGNMENT), byteLength - aligned(byteLength) + ALIGNMENT, ALIGNMENT),
  ]);
  const preamble = Buffer.alloc(AT.header);
  MAGIC.copy(preamble);
  preamble.writeUInt32LE(FORMAT_VERSION, AT.version);
  preamble.writeBigUInt64LE(BigInt(chunks.reduce((total, { length }) => total + length, AT.header)), AT.fileBytes);
  preamble.writeBigUInt64LE(BigInt(json.length), AT.headerBytes);
  preamble.writeUInt32LE(checksum(preamble, chunks), AT.checksum);
  writeFileAtomically(path, [preamble, ...chunks]);
}

function withDescriptor<T>(path: string, use: (descriptor: number) => T): T {
  requireRegularFile(path);
  return whileReading(path, () => {
    const descriptor = fs.openSync(path, 'r');
    try {
      return use(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  });
}

/** Returns the number of bytes read: fewer than `target` holds only at the end of the file. */
function fill(descriptor: number, target: Uint8Array, position: number): number {
  let filled = 0;
  for (let got = -1; got !== 0 && filled < target.length; filled += got)
    got = fs.readSync(descriptor, target, filled, target.length - filled, position + filled);
  return filled;
}

function readPreamble(descriptor: number): Buffer {
  const preamble = Buffer.alloc(AT.header);
  return preamble.subarray(0, fill(descriptor, preamble, 0));
}

const hasMagic = (preamble: Buffer): boolean => MAGIC.equals(preamble.subarray(0, MAGIC.length));

export function isContainer(path: string): boolean {
  if (!fs.existsSync(path) || !fs.statSync(path).isFile()) return false;
  return hasMagic(withDescriptor(path, readPreamble));
}

function checkPreamble(file: string, preamble: Buffer, size: number): void {
  if (size === 0) throw damaged(file, 'the file is empty');
  if (!hasMagic(preamble)) {
    const cure = 'Make one with rigpath map build, or give an NVM file or a COLMAP model with --points.';
    throw new InputError({ file, problem: 'this is not a prepared map', cure });
  }
  if (preamble.length < AT.header) throw damaged(file, `it is cut short, at ${size} bytes`);
  const version = preamble.readUInt32LE(AT.version);
  if (version > FORMAT_VERSION) {
    const problem = `its format, version ${version}, is newer than the version ${FORMAT_VERSION} that this rigpath reads`;
    throw new InputError({ file, problem, cure: 'Update rigpath, or build the map again with this one.' });
  }
  if (version < 1) throw damaged(file, 'it is damaged: there is no format version 0');
  const expected = preamble.readBigUInt64LE(AT.fileBytes);
  if (size < expected) throw damaged(file, `it is cut short, at ${size} of ${expected} bytes`);
  if (size > expected) throw damaged(file, `it is damaged: it has ${size} bytes, and was written with ${expected}`);
}

function allocate(file: string, size: number): SharedArrayBuffer {
  try {
    return new SharedArrayBuffer(size);
  } catch (cause) {
    const problem = `its ${size} bytes do not fit in memory`;
    throw new InputError({ file, problem, cure: 'Free some memory, or map a smaller area.' }, { cause });
  }
}

export interface Container {
  header: unknown;
  /** The whole file. */
  buffer: SharedArrayBuffer;
  /** Where the first array starts. */
  arraysAt: number;
}

export function readContainer(path: string): Container {
  const buffer = withDescriptor(path, (descriptor) => {
    const { size } = fs.fstatSync(descriptor);
    checkPreamble(path, readPreamble(descriptor), size);
    const whole = allocate(path, size);
    for (const chunk of chunksOf(whole, 0, size)) fill(descriptor, chunk, chunk.byteOffset);
    return whole;
  });
  const preamble = Buffer.from(buffer, 0, AT.header);
  if (checksum(preamble, chunksOf(buffer, AT.header, buffer.byteLength)) !== preamble.readUInt32LE(AT.checksum))
    throw damaged(path, 'it is damaged or was altered: its checksum does not match');
  const headerBytes = Number(preamble.readBigUInt64LE(AT.headerBytes));
  if (headerBytes > Math.min(buffer.byteLength - AT.header, LIMITS.wholeTextBytes))
    throw damaged(path, `its header is longer than the file, or than ${inMebibytes(LIMITS.wholeTextBytes)}`);
  try {
    const header: unknown = JSON.parse(Buffer.from(buffer, AT.header, headerBytes).toString());
    return { header, buffer, arraysAt: AT.header + aligned(headerBytes) };
  } catch {
    throw damaged(path, 'its header is not JSON');
  }
}
