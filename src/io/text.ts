// The one place that reads text. UTF-8, UTF-16 and Windows-1252 all arrive with no byte-order mark and with `\n` line ends.
import { isAscii } from 'node:buffer';
import type { TextDecoder } from 'node:util';
import { InputFile, withFile } from './binary-file.js';
import { InputError } from './input-error.js';
import { inMebibytes, LIMITS } from './limits.js';
import { decodeText, decoderFor } from './text-decoder.js';

export interface Row {
  /** Without its line end. Blank rows are kept. */
  text: string;
  /** From 1. */
  row: number;
}

export const CHUNK_BYTES = 2 ** 16;
const LONGEST_CHARACTER = 4;

const withoutMark = (text: string): string => text.replace(/^\uFEFF+/, '');
const withPlainLineEnds = (text: string): string => (text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text);

/** Such bytes read the same in every encoding. UTF-16 has zeros. */
const isPlain = (bytes: Buffer): boolean => isAscii(bytes) && !bytes.includes(0);

function* textChunks(file: InputFile): Generator<string> {
  let decoder: TextDecoder | undefined;
  let before: string | undefined;
  for (let bytes = file.read(CHUNK_BYTES); bytes.length > 0; bytes = file.read(CHUNK_BYTES)) {
    // A map's first letter beyond ASCII may come late, and at the very end of a chunk.
    if (!decoder && !isPlain(bytes)) {
      bytes = Buffer.concat([bytes, file.read(LONGEST_CHARACTER)]);
      decoder = decoderFor(bytes);
    }
    const text = decoder?.decode(bytes, { stream: true }) ?? bytes.toString('latin1');
    if (before === undefined) yield withPlainLineEnds(withoutMark(text));
    else yield withPlainLineEnds(before.endsWith('\r') && text.startsWith('\n') ? text.slice(1) : text);
    before = text;
  }
}

/** The whole of a small file. */
export function readText(path: string): string {
  return withFile(path, (file) => {
    let text = '';
    for (const chunk of textChunks(file)) {
      text += chunk;
      // The file may be growing, so the length is checked too.
      if (Math.max(file.size, text.length) > LIMITS.wholeTextBytes) {
        throw new InputError({
          file: path,
          problem: `it is larger than ${inMebibytes(LIMITS.wholeTextBytes)}, the limit for this kind of file`,
          cure: 'Check that it is the file you meant.',
        });
      }
    }
    return text;
  });
}

/** The rows of a file of any size. The file is open from the first row until the loop ends or is left. */
export function* readRows(path: string): Generator<Row, void> {
  const file = new InputFile(path);
  try {
    let row = 1;
    let unfinished = '';
    for (const chunk of textChunks(file)) {
      let start = 0;
      for (let end = chunk.indexOf('\n'); end >= 0; end = chunk.indexOf('\n', start)) {
        yield { text: unfinished + chunk.slice(start, end), row: row++ };
        unfinished = '';
        start = end + 1;
      }
      unfinished += chunk.slice(start);
      if (unfinished.length > LIMITS.rowLength) {
        throw new InputError({
          file: path,
          place: `row ${row}`,
          problem: `the row is longer than ${inMebibytes(LIMITS.rowLength)}`,
          cure: 'Check that it is the text file you meant.',
        });
      }
    }
    if (unfinished !== '') yield { text: unfinished, row };
  } finally {
    file.close();
  }
}

/** The text in a file's first `bytes` bytes, for telling formats apart. Its last row may be cut short. */
export function readHead(path: string, bytes: number): string {
  const head = withFile(path, (file) => file.read(bytes));
  return withPlainLineEnds(withoutMark(isPlain(head) ? head.toString('latin1') : decodeText(head)));
}
