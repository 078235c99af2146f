/**
 * Tables: the one reader of fixes, poses, times and drawings' tables. A kind of table is a `TableSpec`.
 *
 * 1. Choose the delimiter, and split the rows with csv-parse (cells.ts).
 * 2. Find the header, which decides the columns' order and units. Further columns are ignored, and a header that is
 *    not understood is an error (header.ts). With no header, the spec gives the order.
 * 3. Read cells as numbers in metres and radians (here), or a column as times (times.ts).
 *
 *     const table = readTable('heights.csv', {
 *       columns: { ...TIME_COLUMNS, height: { names: [/^height$/], units: LENGTHS } },
 *       missing: needing('time', 'height'),
 *       unnamed: () => ['time', 'height'],
 *       cure: 'A row is: time,height.',
 *     });
 *     const [times, metres] = [timesOf(table), table.rows.map((row) => table.number(row, 'height'))];
 */
import type { InputError } from '../../io/input-error.js';
import { inMebibytes, LIMITS } from '../../io/limits.js';
import { numberOrNull, parseNumber, quoted, rowError } from '../../io/numbers.js';
import { readHead, readText } from '../../io/text.js';
import {
  CELL_ERROR,
  cellsOfLine,
  delimiterOf,
  GROUPED,
  isComment,
  isEmpty,
  isValue,
  plainSigns,
  rowsOf,
  type Delimiter,
  type TableRow,
} from './cells.js';
import { findHeader, OPENING_ROWS, wordsOf, type Columns, type Header, type HeaderSpec } from './header.js';
import { unitWritten } from './units.js';

export type { TableRow };

export interface TableSpec<Key extends string> extends HeaderSpec<Key> {
  /** The columns of a table with no header, from the first that holds anything. */
  unnamed(rows: readonly TableRow[], delimiter: Delimiter, file: string): readonly (Key | undefined)[];
  /** Values that moved into the wrong columns would be refused anyway, as a quaternion's length shows them. */
  showsShifts?: boolean;
}

export const needing =
  <Key extends string>(...keys: Key[]) =>
  (has: (key: Key) => boolean): Key[] =>
    keys.filter((key) => !has(key));

const HEAD_BYTES = 2 ** 16;
/** What spreadsheets and parts lists call a row that sums up the others. */
const SUMMARY =
  /^((sub|grand)[- ]?)?(totals?|totale|totaal|sum|summe|gesamt|somme|suma|average|mean|合計|合计|总计|итого):?$/i;
const ABSENT = /^([-+]?nan|n\/?a|#n\/a|null|none|-)?$/i;

const openingOf = (lines: readonly string[]): string[] =>
  lines.filter((line) => !isEmpty(line) && !isComment(line)).slice(0, 2 * OPENING_ROWS);

/** Whether a row near the start of the file is mostly values. */
export function isTable(file: string): boolean {
  const lines = openingOf(readHead(file, HEAD_BYTES).split('\n'));
  const delimiter = delimiterOf(lines);
  const rows = lines.map((line) => cellsOfLine(line, delimiter).filter(Boolean));
  return rows.some((cells) => 2 * cells.filter(isValue).length > cells.length);
}

/** A `#` after the last column starts a comment. Within a name or a note it is text. */
function withoutComment(cells: string[], width: number | undefined): string[] {
  const isCut = (cell: string, at: number): boolean =>
    cell.startsWith('#')
      ? at >= (width ?? 0) && !CELL_ERROR.test(cell)
      : at >= (width ?? 0) - 1 && cell.includes('#') && isValue(cell.split('#')[0].trim());
  const at = cells.findIndex(isCut);
  return at < 0 ? cells : [...cells.slice(0, at), ...[cells[at].split('#')[0].trim()].filter(Boolean)];
}

/** Where spaces divide, one time may fill two cells: a day and its clock, or in RTKLIB a GPS week and its seconds. */
function withWholeTimes(cells: string[], headings: readonly string[]): string[] {
  const at = cells.findIndex((cell, index) =>
    /^\d+:\d\d:/.test(cells[index + 1])
      ? /^\d+[-/.:]\d+[-/.:]\d+$/.test(cell) &&
        !(/^date/i.test(headings[index]) && /time|utc/i.test(headings[index + 1]))
      : /^\d{4}$/.test(cell) && /^(GPST|UTC|JST)$/.test(headings[index]) && cells.length > headings.length,
  );
  return at < 0 ? cells : cells.toSpliced(at, 2, `${cells[at]} ${cells[at + 1]}`);
}

/** RTKLIB may also give degrees, minutes and seconds a cell each, under one heading. */
function withWholeAngles(cells: string[], headings: readonly string[]): string[] {
  return headings.reduce(
    (joined, heading, at) =>
      heading.endsWith(`(d'")`) ? joined.toSpliced(at, 3, joined.slice(at, at + 3).join(' ')) : joined,
    cells,
  );
}

export class Table<Key extends string> {
  readonly delimiter: Delimiter;
  readonly header?: Header<Key>;
  readonly columns: Columns<Key>;
  /** The titles and comments above a table with no header. */
  readonly preamble: readonly string[];
  /** Those that hold data. */
  readonly rows: TableRow[];
  /** Rows such as `Total`, which are left out. */
  readonly summaries: TableRow[];
  private readonly keys: Key[];
  private readonly hasDecimalComma: boolean;

  constructor(
    text: string,
    readonly file: string,
    private readonly spec: TableSpec<Key>,
    /** The file's lines that the text leaves out between the header and the rows. */
    skipped = 0,
  ) {
    const lines = text.split('\n');
    const long = lines.findIndex(({ length }) => length > LIMITS.tableRowLength);
    if (long >= 0)
      throw this.error({ row: skipped + long + 1 }, `the row is longer than ${inMebibytes(LIMITS.tableRowLength)}`);
    this.delimiter = delimiterOf(openingOf(lines));
    const { header, from } = findHeader(lines, this.delimiter, spec, file);
    const headings = header?.headings ?? [];
    const split = rowsOf(lines, from, this.delimiter, file, skipped);
    for (const row of split) {
      const line = lines[row.row - skipped - 1];
      if (this.delimiter === ' ' && (header || line.includes(':')))
        row.cells = withWholeAngles(withWholeTimes(row.cells, headings), headings);
      if (line.includes('#')) row.cells = withoutComment(row.cells, header?.headings.length);
    }
    // Files that were joined repeat their header.
    const rows = split.filter(({ cells }) => cells.some((cell, at) => cell !== '' && cell !== headings[at]));
    this.header = header;
    this.preamble = header ? [] : lines.slice(0, from);
    this.columns = header?.columns ?? this.unnamedColumns(rows);
    this.keys = Object.keys(this.columns) as Key[];
    if (header && rows.length > 0 && this.holdsUnits(rows[0])) this.takeUnits(rows.shift()!, headings.length);
    this.summaries = rows.filter((row) => this.isSummary(row));
    this.rows = this.summaries.length > 0 ? rows.filter((row) => !this.isSummary(row)) : rows;
    if (header && !spec.showsShifts) for (const row of this.rows) this.checkWidth(row, header);
    this.hasDecimalComma = this.findDecimalComma();
  }

  /** Those of the columns that are ignored. */
  get otherHeadings(): string[] {
    const known = this.keys.map((key) => this.columns[key]!.index);
    return (this.header?.headings ?? []).filter((heading, index) => heading !== '' && !known.includes(index));
  }

  has(key: Key): boolean {
    return key in this.columns;
  }

  error({ row }: { row: number }, problem: string, cure = this.spec.cure): InputError {
    return rowError({ file: this.file, row }, problem, cure);
  }

  /** Undefined if the table has no such column, or the row ends before it. */
  text({ cells }: TableRow, key: Key): string | undefined {
    const column = this.columns[key];
    return column && cells[column.index];
  }

  /** Empty, or marked as having no value. */
  isAbsent(row: TableRow, key: Key): boolean {
    const text = this.text(row, key);
    return !text || ABSENT.test(text);
  }

  /** A number as a program writes it: with plain signs, a decimal point and no grouping. Other text is left so. */
  plain(cell: string): string {
    const text = plainSigns(cell);
    if (GROUPED.test(text)) return text.replaceAll(/[ ',.]/.exec(text)![0], '').replace(',', '.');
    return this.hasDecimalComma && /^[-+]?\d*,\d+(e[-+]?\d+)?$/i.test(text) ? text.replace(',', '.') : text;
  }

  /** The number as written, and the unit that the header or the cell gives it. */
  quantity(row: TableRow, key: Key, cell = this.text(row, key)): { value: number; unit?: string } {
    const stated = this.columns[key]?.unit;
    const value = numberOrNull(cell ?? '');
    if (value !== null) return { value, unit: stated };
    const [, digits, suffix = ''] = /^(.*\d)\s*(\D+)$/.exec(plainSigns(cell ?? '')) ?? [];
    const unit = unitWritten(this.spec.columns[key].units, wordsOf(suffix).join(''));
    const written = unit ? digits : cell;
    const at = { file: this.file, row: row.row };
    return {
      value: parseNumber(written && this.plain(written), at, `the ${key}`),
      unit: this.agreed(row, stated, unit),
    };
  }

  /** In metres, radians or seconds if a unit is stated, else as written. */
  number(row: TableRow, key: Key): number {
    const { value, unit } = this.quantity(row, key);
    return unit ? value * this.spec.columns[key].units![unit].size : value;
  }

  numberIfAny(row: TableRow, key: Key): number | undefined {
    return this.isAbsent(row, key) ? undefined : this.number(row, key);
  }

  private unnamedColumns(rows: TableRow[]): Columns<Key> {
    if (rows.length === 0) return {};
    const margin = rows.reduce((least, { cells }) => Math.min(least, cells.findIndex(Boolean)), Infinity);
    if (margin > 0) for (const { cells } of rows) cells.splice(0, margin);
    const keys = this.spec.unnamed(rows, this.delimiter, this.file);
    return Object.fromEntries(keys.flatMap((key, index) => (key ? [[key, { index }]] : []))) as Columns<Key>;
  }

  private agreed(row: TableRow, a: string | undefined, b: string | undefined): string | undefined {
    if (a && b && a !== b) throw this.error(row, `the table names both ${a} and ${b}`, 'Use one unit in a column.');
    return a ?? b;
  }

  /** No values, and a unit or else only dashes. */
  private holdsUnits(row: TableRow): boolean {
    if (row.cells.some(isValue)) return false;
    const words = row.cells.map((cell) => wordsOf(cell).join(''));
    const isUnit = (word: string): boolean => this.keys.some((key) => unitWritten(this.spec.columns[key].units, word));
    return words.some(isUnit) || this.keys.every((key) => !words[this.columns[key]!.index]);
  }

  /** A row of units under the header. Where spaces divide, its empty cells leave no trace. */
  private takeUnits(row: TableRow, width: number): void {
    const words = row.cells.map((cell) => wordsOf(cell).join(''));
    for (const key of this.keys) {
      const [column, { units }] = [this.columns[key]!, this.spec.columns[key]];
      if (!units) continue;
      const isPlaced = this.delimiter !== ' ' || words.length === width;
      const word = isPlaced ? words[column.index] : words.find((each) => unitWritten(units, each));
      const unit = unitWritten(units, word ?? '');
      if (word && !unit && !/^(units?$|utc|yyyy|hhmm)/.test(word)) {
        const problem = `${quoted(row.cells[column.index])}, under ${quoted(column.heading!)}, is no number and no unit`;
        throw this.error(row, problem, `Give a number, or one of ${Object.keys(units).join(', ')}.`);
      }
      column.unit = this.agreed(row, column.unit, unit);
    }
  }

  /** Its label stands first, or in the column that tells rows apart. A note that says `mean` beside a time is none. */
  private isSummary(row: TableRow): boolean {
    const own = this.text(row, this.keys[0]);
    return SUMMARY.test(own || (row.cells.find(Boolean) ?? ''));
  }

  /** Cells past the header are further columns, unless a delimiter within a value may have pushed them there. */
  private checkWidth(row: TableRow, { headings, isComment: wasTyped }: Header<Key>): void {
    const further = row.cells.slice(headings.length);
    if (!further.some(Boolean) || !', '.includes(this.delimiter)) return;
    const endsInNote = this.keys.every((key) => this.columns[key]!.index < headings.length - 1);
    if (endsInNote && !further.some(isValue)) return;
    if ((wasTyped || this.delimiter === ' ') && row.cells.slice(0, headings.length).every(isValue)) return;
    const problem = `it has more than ${headings.length} values, which the header names`;
    throw this.error(row, problem, 'Name each column. Quote names with spaces, and numbers with a decimal comma.');
  }

  /** A comma within a number is a decimal one, unless numbers other than stamps have points, or it may be grouping thousands. */
  private findDecimalComma(): boolean {
    const indices = this.keys.map((key) => this.columns[key]!.index);
    let isSure = this.delimiter === ';';
    for (const { cells } of this.rows)
      for (const index of indices) {
        const cell = plainSigns(cells[index] ?? '');
        if (/^[-+]?\d{0,9}\.\d+(e[-+]?\d+)? ?[a-z°]*$/i.test(cell) && !/^\d+\.\d*[a-z]{3,}$/i.test(cell)) return false;
        isSure ||= /^[-+]?[\d. ]*,\d/.test(cell) && !/^[-+]?[1-9]\d{0,2}(,\d{3})+(\D|$)/.test(cell);
      }
    return isSure;
  }
}

export const readTable = <Key extends string>(file: string, spec: TableSpec<Key>): Table<Key> =>
  new Table(readText(file), file, spec);
