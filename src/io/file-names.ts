/**
 * Names that are not UTF-8. Older Windows tools write them in the system's code page, into files and into archives.
 *
 * - In a file, such a name is read as Windows-1252 (text-decoder.ts), which keeps its bytes. Only the names that it should
 *   match can tell its code page: see `respeller`.
 * - On disk, Node could list such a name but not open it. So a listed path holds each byte b as the lone surrogate
 *   U+DC00 + b, as in Python's PEP 383, and `onDisk` gives the bytes back.
 */
import { isUtf8 } from 'node:buffer';
import { readdirSync } from 'node:fs';
import { decodeText } from './text-decoder.js';

/** Besides Windows-1252. A name has too few letters for a detector: chardet offers neither 1250 nor 866 for one. */
const CODE_PAGES = [
  ...[1251, 1250, 1253, 1254, 1255, 1256, 1257, 1258, 874].map((page) => `windows-${page}`),
  ...['shift_jis', 'gbk', 'big5', 'euc-kr', 'euc-jp', 'ibm866', 'koi8-r', 'iso-8859-2', 'iso-8859-15'],
];
const WINDOWS_1252 = new TextDecoder('windows-1252').decode(Uint8Array.from(Array(256).keys()), { stream: true });
const ESCAPE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const BEYOND_ASCII = /[^\0-\x7f]+/g;

export interface FolderEntry {
  name: string;
  isFile(): boolean;
  isDirectory(): boolean;
  isSymbolicLink(): boolean;
}

const escaped = (name: Buffer): string =>
  isUtf8(name) ? name.toString() : String.fromCharCode(...Array.from(name, (b) => (b < 0x80 ? b : ESCAPE + b)));

/**
 * What to give a file system call for a path that came from `listFolder`. On Windows, names are never bytes.
 * @internal
 */
export function onDisk(path: string): string | Buffer {
  if (process.platform === 'win32' || !ESCAPED_BYTE.test(path)) return path;
  const pieces = path.split(ESCAPED_BYTE);
  return Buffer.concat(
    pieces.map((piece, at) => (at % 2 ? Buffer.of(piece.charCodeAt(0) - ESCAPE) : Buffer.from(piece))),
  );
}

/** A listed name, as it would be read from a file that holds the same bytes. */
export function asText(name: string): string {
  const bytes = onDisk(name);
  return typeof bytes === 'string' ? bytes : decodeText(bytes);
}

export function listFolder(folder: string): FolderEntry[] {
  const entries = readdirSync(onDisk(folder), { withFileTypes: true });
  if (!entries.some(({ name }) => name.includes('\uFFFD'))) return entries;
  return readdirSync(onDisk(folder), { withFileTypes: true, encoding: 'buffer' }).map((entry) =>
    Object.assign(entry as Omit<FolderEntry, 'name'>, { name: escaped(entry.name) }),
  );
}

/** Undoes `decodeText`. A few bytes of another code page may have passed for UTF-8. */
function bytesOf(name: string): Buffer {
  const bytes = Array.from(name, (letter) => WINDOWS_1252.indexOf(letter));
  return bytes.includes(-1) ? Buffer.from(name) : Buffer.from(bytes);
}

/** The parts of a name by which code pages differ. */
const tellingRuns = (name: string): string[] => name.normalize('NFC').toLowerCase().match(BEYOND_ASCII) ?? [];

/**
 * For names that were read from a file, returns a function that gives them in the code page in which they share most
 * with some `known` names. Where none does better, that is `names` itself. One spelling is always the same array.
 */
export function respeller(names: readonly string[]): (known: readonly string[]) => readonly string[] {
  const spellingOf = (spelt: readonly string[]): { spelt: readonly string[]; runs: Set<string> } => ({
    spelt,
    runs: new Set(spelt.flatMap(tellingRuns)),
  });
  const given = spellingOf(names);
  let others: (typeof given)[] | undefined;
  return (known) => {
    if (given.runs.size === 0) return names;
    const wanted = [...new Set(known.flatMap((name) => tellingRuns(asText(name))))];
    const shared = ({ runs }: typeof given): number => wanted.filter((run) => runs.has(run)).length;
    if (shared(given) === wanted.length) return names;
    others ??= CODE_PAGES.map((page) => new TextDecoder(page)).map((decoder) =>
      spellingOf(names.map((name) => decoder.decode(bytesOf(name)))),
    );
    return others.reduce((best, other) => (shared(other) > shared(best) ? other : best), given).spelt;
  };
}
