import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { LIMITS } from '../../src/io/limits.js';
import { CHUNK_BYTES, readHead, readRows, readText } from '../../src/io/text.js';
import { scratchFolder } from '../support/scratch.js';

const fileOf = (contents) => join(scratchFolder({ file: contents }), 'file');
const rowsOf = (path) => [...readRows(path)].map(({ text }) => text);
const ENCODINGS = {
  utf8: (text) => Buffer.from(text),
  'utf8 with a mark': (text) => Buffer.from(`\uFEFF${text}`),
  utf16le: (text) => Buffer.from(text, 'utf16le'),
  'utf16le with a mark': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  utf16be: (text) => Buffer.from(text, 'utf16le').swap16(),
  'utf16be with a mark': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
};

describe('text files', () => {
  it.each(Object.keys(ENCODINGS))('reads %s wherever a chunk ends', (encoding) => {
    const chunkLength = encoding.startsWith('utf16') ? CHUNK_BYTES / 2 : CHUNK_BYTES;
    const property = fc.property(fc.nat(16), fc.constantFrom('\n', '\r\n', '\r'), fc.boolean(), (back, end, closed) => {
      const rows = ['x'.repeat(chunkLength - back), 'é街😀', '', 'last'];
      const path = fileOf(ENCODINGS[encoding](rows.join(end) + (closed ? end : '')));
      expect([...readRows(path)]).toEqual(rows.map((text, i) => ({ text, row: i + 1 })));
      expect(readText(path)).toBe(rows.join('\n') + (closed ? '\n' : ''));
      expect(readHead(path, 20)).toMatch(/^x{9,20}$/);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it.each([
    ['a,\x9645', 'a,–45'],
    ['yaw \xb0', 'yaw °'],
    ['caf\xe9 \xb11 \x80', 'café ±1 €'],
  ])('reads the short Windows-1252 text %j, and its UTF-8 twin', (bytes, text) => {
    expect([readText(fileOf(Buffer.from(bytes, 'latin1'))), readText(fileOf(text))]).toEqual([text, text]);
  });

  it.each(['latin1', 'utf8'])('reads %s whose first accent comes late, in English prose', (encoding) => {
    const text = `${'the name of the image and of the camera\n'.repeat(5000)}café`;
    expect(readText(fileOf(Buffer.from(text, encoding)))).toBe(text);
  });

  it('gives an empty file no rows', () => expect(rowsOf(fileOf(''))).toEqual([]));

  it.each([readText, rowsOf, (path) => readHead(path, 8)])('names a missing file and a folder', (read) => {
    const folder = scratchFolder();
    expect(() => read(join(folder, 'absent'))).toThrow(/absent: there is no such file/);
    expect(() => read(folder)).toThrow(/is a folder/);
  });

  it('refuses a file or a row past its limit', () => {
    const path = fileOf('');
    truncateSync(path, LIMITS.wholeTextBytes + 1);
    expect(() => readText(path)).toThrow(/larger than 256 MiB/);
    expect(() => rowsOf(path)).toThrow(/row 1: the row is longer than 64 MiB/);
  });
});
