/**
 * The rows of a SQLite file's tables (sqlite.org/fileformat2.html). SQLite's WebAssembly build makes a lock beside the
 * file, so it fails on a read-only disk and between two jobs; it also refuses a cut file, and reads every blob whole.
 */
import { LIMITS } from '../../io/limits.js';
import { Damage, passOverDamage, type Bytes } from './container.js';

export type Value = bigint | string | { at: number; length: number } | null;

export interface Row {
  id: number;
  /** A blob is given as its place in the row. */
  values: Value[];
  /** Some of the row's bytes. */
  read(at: number, count: number): Buffer;
}

const HEADER_BYTES = 100;
const PAGE_KIND = { interior: 5, leaf: 13 } as const;
const INTEGER_BYTES = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0];
/** Longer texts, such as a topic's QoS profiles, are of no use here. */
const LONGEST_TEXT = 2 ** 12;

function varintAt(bytes: Buffer, start: number): [value: number, end: number] {
  let value = 0;
  for (let at = start; at < bytes.length; at++) {
    if (at === start + 8) return [value * 256 + bytes[at], at + 1];
    value = value * 128 + (bytes[at] & 0x7f);
    if (bytes[at] < 0x80) return [value, at + 1];
  }
  throw new Damage('A number is cut');
}

function valuesOf(size: number, read: Row['read']): Value[] {
  const [headerSize, first] = varintAt(read(0, Math.min(9, size)), 0);
  if (headerSize > LONGEST_TEXT) throw new Damage('A row has too many columns');
  const header = read(0, headerSize);
  const values: Value[] = [];
  for (let next = first, at = headerSize; next < headerSize;) {
    const [kind, end] = varintAt(header, next);
    const length = INTEGER_BYTES[kind] ?? Math.floor((kind - 12) / 2);
    if (kind >= 12 && kind % 2 === 0) values.push({ at, length });
    else if (kind >= 13) values.push(length > LONGEST_TEXT ? null : read(at, length).toString());
    else if (kind === 8 || kind === 9) values.push(BigInt(kind - 8));
    else if (kind === 6) values.push(read(at, 8).readBigInt64BE());
    else values.push(kind >= 1 && kind <= 5 ? BigInt(read(at, length).readIntBE(0, length)) : null);
    [next, at] = [end, at + length];
  }
  return values;
}

export class SqliteFile {
  /** Pages that `rowPlaces` could not read. */
  lostPages = 0;
  readonly isCut: boolean;
  private readonly pageSize: number;
  private readonly usable: number;

  constructor(private readonly file: Bytes) {
    const header = file.read(0, HEADER_BYTES);
    this.pageSize = header.readUInt16BE(16) === 1 ? 2 ** 16 : header.readUInt16BE(16);
    this.usable = this.pageSize - header[20];
    if (this.usable < 480) throw new Damage('The page size is wrong');
    this.isCut = header.readUInt32BE(28) * this.pageSize > file.size;
  }

  /** Where each row of the table starts, in the order of their ids. The schema's root is page 1. */
  *rowPlaces(root: number): Generator<number> {
    const seen = new Set<number>();
    for (const pending = [root]; pending.length > 0;) {
      const number = pending.pop()!;
      try {
        if (seen.has(number)) throw new Damage('The tree has a loop');
        const start = (number - 1) * this.pageSize;
        const page = this.file.read(start, this.pageSize);
        seen.add(number);
        const head = number === 1 ? HEADER_BYTES : 0;
        const [isLeaf, count] = [page[head] === PAGE_KIND.leaf, page.readUInt16BE(head + 3)];
        const pointers = head + (isLeaf ? 8 : 12);
        if ((!isLeaf && page[head] !== PAGE_KIND.interior) || pointers + 2 * count > page.length)
          throw new Damage('This is no page of a table');
        const cells = Array.from({ length: count }, (_, i) => page.readUInt16BE(pointers + 2 * i));
        if (cells.some((cell) => cell + 4 > page.length)) throw new Damage('A row is outside its page');
        if (isLeaf) yield* cells.map((cell) => start + cell);
        else pending.push(page.readUInt32BE(head + 8), ...cells.map((cell) => page.readUInt32BE(cell)).reverse());
      } catch (error) {
        passOverDamage(error);
        this.lostPages++;
      }
    }
  }

  rowAt(place: number): Row {
    const { file, usable, pageSize } = this;
    const cell = file.read(place, Math.min(18, file.size - place));
    const [size, sizeEnd] = varintAt(cell, 0);
    const [id, idEnd] = varintAt(cell, sizeEnd);
    if (size > Math.min(file.size, LIMITS.chunkBytes)) throw new Damage('A row is too long');
    // What does not fit in the row's page goes to a chain of others.
    const [most, least] = [usable - 35, Math.floor(((usable - 12) * 32) / 255) - 23];
    const filling = least + ((size - least) % (usable - 4));
    const local = size <= most ? size : filling <= most ? filling : least;
    const read = (at: number, count: number): Buffer => {
      const end = at + count;
      if (end > size) throw new Damage('A value is outside its row');
      if (end <= local) return file.read(place + idEnd + at, count);
      const bytes = Buffer.allocUnsafeSlow(count);
      let [from, length, link] = [place + idEnd, local, place + idEnd + local];
      for (let done = 0; ;) {
        const [first, last] = [Math.max(at, done), Math.min(end, done + length)];
        if (first < last) file.read(from + first - done, last - first).copy(bytes, first - at);
        done += length;
        if (done >= end) return bytes;
        link = (file.read(link, 4).readUInt32BE() - 1) * pageSize;
        [from, length] = [link + 4, usable - 4];
      }
    };
    return { id, values: valuesOf(size, read), read };
  }
}
