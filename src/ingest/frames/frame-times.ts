import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../io/input-error.js';
import { quoted, rowError } from '../../io/numbers.js';
import { readHead } from '../../io/text.js';
import { isValue, type Delimiter } from '../tables/cells.js';
import { needing, readTable, type TableRow, type TableSpec } from '../tables/table.js';
import { secondsOfCount, secondsOfDate } from '../tables/time.js';
import { TIME_COLUMNS, timesOf, type TimeKey } from '../tables/times.js';
import { kindOf } from './folder.js';

interface TimeRow {
  /** Seconds. */
  time: number;
  row: number;
}

const CURE = 'Give one time a row, with a decimal point, or name the columns in a header: "# frame time".';

/** With no header, a name may follow a row's time, but no second number: either could be the time. */
function loneTime(rows: readonly TableRow[], delimiter: Delimiter, file: string): TimeKey[] {
  for (const { cells, row } of rows) {
    const count = cells.filter(isValue).length;
    const text = cells.filter(Boolean).join(delimiter);
    if (secondsOfDate(text) !== undefined) cells.splice(0, cells.length, text);
    else if (/^\d+,\d+$/.test(text)) throw rowError({ file, row }, `${quoted(text)} may have a decimal comma`, CURE);
    else if (count > 1 && !/\.[a-z]+$/i.test(text))
      throw rowError({ file, row }, `it has ${count} numbers, not 1`, CURE);
  }
  return ['time'];
}

const TIMES: TableSpec<TimeKey> = { columns: TIME_COLUMNS, missing: needing('time'), unnamed: loneTime, cure: CURE };

/** A time a row, in any unit or as a date. */
export function readTimes(file: string, warnings: string[]): TimeRow[] {
  const table = readTable(file, TIMES);
  // Matroska's tools and the Raspberry Pi's camera write milliseconds under this line.
  const isMatroska = /^# time(code|stamp) format v2/.test(readHead(file, 64));
  const rows = timesOf(table).map((time, at) => ({
    time: isMatroska ? secondsOfCount(`${time}`, 'ms') : time,
    row: table.rows[at].row,
  }));
  const backwards = rows.find(({ time }, index) => index > 0 && time <= rows[index - 1].time);
  if (backwards) warnings.push(`${file}, row ${backwards.row}: this time is not later than the one before`);
  return rows;
}

export function checkTimeCount(file: string, rows: readonly TimeRow[], frameCount: number): void {
  if (rows.length === frameCount) return;
  throw new InputError({
    file,
    place: rows.length > frameCount ? `row ${rows[frameCount].row}` : 'at its end',
    problem: `it has ${rows.length} times for ${frameCount} frames`,
    cure: 'Give one row for each frame, or remove the file.',
  });
}

/** Seconds for each frame, if the folder has a times.txt. */
export function givenFrameTimes(folder: string, frameCount: number, warnings: string[]): number[] | undefined {
  const file = join(folder, 'times.txt');
  if (!existsSync(file)) return undefined;
  if (kindOf(file) !== 'file')
    throw new InputError({ file, problem: 'this is not an ordinary file', cure: 'Put the times there, or remove it.' });
  const rows = readTimes(file, warnings);
  checkTimeCount(file, rows, frameCount);
  return rows.map(({ time }) => time);
}
