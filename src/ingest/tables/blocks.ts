// A table too long to hold as cells, read as several.
import { readRows } from '../../io/text.js';
import { Table, type TableSpec } from './table.js';

/** Cells take some thirty times the room of their numbers. */
const BLOCK_LINES = 10_000;

/** Each later block is read under the lines above the table's first row, and its rows keep their numbers in the file. */
export function* tableBlocks<Key extends string>(file: string, spec: TableSpec<Key>): Generator<Table<Key>> {
  let opening: string[] = [];
  let lines: string[] = [];
  let skipped = 0;
  const table = (): Table<Key> => new Table([...opening, ...lines].join('\n'), file, spec, skipped);
  for (const { text } of readRows(file)) {
    // The last block is never so short that its times do not show their unit.
    if (lines.push(text) < 2 * BLOCK_LINES) continue;
    const rest = lines.splice(BLOCK_LINES);
    const block = table();
    yield block;
    if (opening.length + skipped === 0) opening = lines.splice(0, (block.rows[0]?.row ?? BLOCK_LINES) - 1);
    skipped += lines.length;
    lines = rest;
  }
  yield table();
}
