// Text into rows of cells. csv-parse does the splitting; this file chooses the delimiter.
import type * as Csv from 'csv-parse/sync';
import { loadPackage } from '../../io/load-package.js';
import { rowError } from '../../io/numbers.js';
import { secondsOfDate } from './time.js';

/** A space stands for any run of spaces and tabs. */
export const DELIMITERS = ['\t', ';', ',', '|', ' '] as const;
export type Delimiter = (typeof DELIMITERS)[number];

export interface TableRow {
  cells: string[];
  /** In the file, from 1. */
  row: number;
}

const MINUS_SIGNS = /[\u2010-\u2014\u2212]/g;
const NUMBER = String.raw`[-+]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:e[-+]?\d+)?`;
const VALUE = new RegExp(String.raw`^(?:${NUMBER} ?[a-z°]{0,4}|[-+]?nan|\d+[-/.:]\d+[-/.:]\d[\dTZ :.+-]*)$`, 'i');
/** Thousands set apart so that no mark can be taken for a decimal one. */
export const GROUPED =
  /^[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+|(?:,\d{3}){2,}|(?:\.\d{3}){2,}|(?:[ ']\d{3})+(?:[.,]\d+)?)$/;
/** A spreadsheet's, such as `#N/A` and `#DIV/0!`. */
export const CELL_ERROR = /^#(N\/A|[A-Z]+(\/0)?[!?])/;
const SPACED_NUMBERS = new RegExp(String.raw`(?:^|\s)${NUMBER}[ \t]+${NUMBER}(?:\s|$)`, 'i');

/** Full-width digits and typographic minus signs become plain ones. */
export const plainSigns = (cell: string): string =>
  /[^ -~]/.test(cell) ? cell.normalize('NFKC').replace(MINUS_SIGNS, '-') : cell;

/** A number or a date, as against a name or a note. */
export const isValue = (cell: string): boolean =>
  VALUE.test(plainSigns(cell)) || GROUPED.test(plainSigns(cell)) || secondsOfDate(cell) !== undefined;

export const isComment = (line: string): boolean => /^\s*([#%]|\/\/)/.test(line) && !CELL_ERROR.test(line);

/** Spreadsheets leave rows of bare delimiters, and `sep=` for Excel. A table pasted from a page keeps its fence. */
export const isEmpty = (line: string): boolean => /^[\s,;|"]*$|^```|^"?sep=.?"?\s*$/.test(line);

const csv = (): typeof Csv => loadPackage('csv-parse/sync');

/** At most `records` of them. */
const recordsOf = (text: string, delimiter: Delimiter, records?: number): string[][] =>
  csv().parse(text, {
    delimiter,
    record_delimiter: '\n',
    // Slow, and needed only to find a quote after a space.
    trim: text.includes('"'),
    relax_quotes: true,
    relax_column_count: true,
    to: records,
  });

function tidied(line: string, delimiter: Delimiter): string {
  const filled = ',;'.includes(line.at(-1)!) && !line.endsWith(delimiter) ? line.replace(/(?<![,;])[,;]+$/, '') : line;
  return delimiter === ' ' ? filled.trim().replace(/\s{2,}|[^\S ]/g, ' ') : filled;
}

/** One line by itself. If it is no CSV, as a title need not be, it is one cell. */
export function cellsOfLine(line: string, delimiter: Delimiter): string[] {
  try {
    return (recordsOf(tidied(line, delimiter), delimiter)[0] ?? []).map((cell) => cell.trim());
  } catch (error) {
    if (error instanceof csv().CsvError) return [line];
    throw error;
  }
}

/**
 * The mark that sets most values apart. Spaces are also found within dates and notes, so they divide only where no
 * mark does, or where a mark leaves two numbers in one cell.
 */
export function delimiterOf(lines: readonly string[]): Delimiter {
  const trials = DELIMITERS.map((delimiter) => {
    const cells = lines.flatMap((line) => cellsOfLine(line, delimiter));
    return { delimiter, cells, values: cells.filter(isValue).length };
  });
  const spaces = trials.pop()!;
  const [best] = trials.sort((a, b) => b.values - a.values || b.cells.length - a.cells.length);
  const divides = best.cells.length > lines.length;
  if (best.values === 0) return spaces.values > 0 || !divides ? ' ' : best.delimiter;
  const isUndivided = best.cells.some((cell) => SPACED_NUMBERS.test(cell));
  // Tabs that line up columns come in any number.
  const widths = lines.map((line) => cellsOfLine(line, '\t')).filter((cells) => cells.some(isValue));
  const areAligning =
    best.delimiter === '\t' &&
    widths.some((cells) => cells.length !== widths[0].length) &&
    widths.every((cells) => cells.filter(Boolean).length === widths[0].filter(Boolean).length);
  return (isUndivided && spaces.values > best.values) || (areAligning && spaces.values === best.values)
    ? ' '
    : best.delimiter;
}

/** The rows from the line at index `from` on, but for empty ones and comments. `skipped` is added to their numbers. */
export function rowsOf(
  lines: readonly string[],
  from: number,
  delimiter: Delimiter,
  file: string,
  skipped = 0,
): TableRow[] {
  // Where every row starts as `#1` does, that is its name.
  const areNumbered = lines.slice(from).every((line) => isEmpty(line) || /^#\d/.test(line));
  const isLeftOut = (line: string): boolean => isEmpty(line) || (isComment(line) && !areNumbered);
  const kept = [...lines.keys()].filter((at) => at >= from && !isLeftOut(lines[at]));
  const text = kept.map((at) => tidied(lines[at], delimiter)).join('\n');
  const hasQuotes = text.includes('"');
  // The library can number the rows too, but takes as long again for it.
  let next = 0;
  const numbered = (cells: string[]): TableRow => {
    const row = skipped + kept[next] + 1;
    next += hasQuotes ? cells.join().split('\n').length : 1;
    return { cells: cells.map((cell) => cell.trim()), row };
  };
  try {
    return recordsOf(text, delimiter).map(numbered);
  } catch (error) {
    if (!(error instanceof csv().CsvError)) throw error;
    if (error.records) recordsOf(text, delimiter, error.records as number).forEach(numbered);
    const cure = 'Put quotes around the whole cell, and double any quote within it.';
    throw rowError({ file, row: skipped + kept[next] + 1 }, 'a quote is not closed at the end of its cell', cure);
  }
}
