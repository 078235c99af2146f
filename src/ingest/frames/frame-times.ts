import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../io/input-error.js';
import { parseNumbers, quoted, rowError, splitFields, type RowPlace } from '../../io/numbers.js';
import { contentRows } from '../../io/text.js';
import { kindOf } from './folder.js';

/** In a file of times, shorter runs of digits are as likely to be in another unit. */
export const NANOSECOND_STAMP = /^\d{18,19}$/;
/** Seconds, milliseconds or microseconds since 1970, for a date between 2001 and 2033. */
const OTHER_STAMP = /^(1\d{9})(?:\.(\d+)|(\d{3}|\d{6}))$/;
/** Seconds on any clock, to the microsecond or better, as in the TUM RGB-D and ETH3D sets. */
const DECIMAL_STAMP = /^\d{1,10}\.\d{6,9}$/;
const DATE = /^(\d{4}-\d\d-\d\d)(?:\s+|T)(\d\d:\d\d:\d\d)(?:[.,](\d+))?Z?$/;

/** Through decimal text, which rounds once: the stamp itself is too large for a double. */
export const secondsOfNanoseconds = (stamp: string): number => Number(`${stamp}e-9`);

export function secondsOfName(name: string): number | undefined {
  if (NANOSECOND_STAMP.test(name)) return secondsOfNanoseconds(name);
  if (DECIMAL_STAMP.test(name)) return Number(name);
  const parts = OTHER_STAMP.exec(name);
  return parts ? Number(`${parts[1]}.${parts[2] ?? parts[3]}`) : undefined;
}

/** KITTI's `2011-09-26 13:02:25.964389445`, which names no zone and is taken as UTC. */
function secondsOfDate(text: string): number | undefined {
  const [, day, clock, fraction = '0'] = DATE.exec(text) ?? [];
  const milliseconds = Date.parse(`${day}T${clock}Z`);
  const isReal = milliseconds >= 0 && new Date(milliseconds).toISOString().startsWith(day);
  return isReal ? Number(`${milliseconds / 1000}.${fraction}`) : undefined;
}

interface TimeRow {
  /** Seconds. */
  time: number;
  row: number;
}

function parseTime(text: string, at: RowPlace): number {
  if (NANOSECOND_STAMP.test(text)) return secondsOfNanoseconds(text);
  if (/^\d{4}-/.test(text)) {
    const seconds = secondsOfDate(text);
    if (seconds !== undefined) return seconds;
    throw rowError(at, `${quoted(text)} is not a date and time`, 'Write it as 2011-09-26 13:02:25.964.');
  }
  const values = parseNumbers(splitFields(text), at);
  if (values.length === 1) return values[0];
  throw rowError(
    at,
    `it has ${values.length} numbers, not 1`,
    'Give one time a row, in seconds, with a decimal point.',
  );
}

/** A time a row: seconds, a nanosecond stamp or a date. Blank rows are skipped, and `#` starts a comment. */
export function readTimes(file: string, warnings: string[]): TimeRow[] {
  const rows = [...contentRows(file)].flatMap(({ text, row }) => {
    // A spreadsheet fills its rows up with empty fields.
    const field = text
      .slice(0, text.split('').findLastIndex((letter) => !/[\s,;]/.test(letter)) + 1)
      .replace(/^"(.*)"$/, '$1');
    return field === '' ? [] : [{ time: parseTime(field, { file, row }), row }];
  });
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
