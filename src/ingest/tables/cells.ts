// Text into rows of cells. csv-parse does the splitting; this file chooses the delimiter.
import { CsvError, parse, type Options } from 'csv-parse/sync';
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

const optionsFor = (delimiter: Delimiter): Options => ({
  delimiter,
  record_delimiter: '\n',
  trim: true,
  relax_quotes: true,
  relax_column_count: true,
  skip_empty_lines: true,
});

function tidied(line: string, delimiter: Delimiter): string {
  const filled = /[,;]$/.test(line) && !line.endsWith(delimiter) ? line.replace(/(?<![,;])[,;]+$/, '') : line;
  return delimiter === ' ' ? filled.trim().replace(/\s+/g, ' ') : filled;
}

/** One line by itself. If it is no CSV, as a title need not be, it is one cell. */
export function cellsOfLine(line: string, delimiter: Delimiter): string[] {
  try {
    return (parse(tidied(line, delimiter), optionsFor(delimiter))[0] ?? []).map((cell) => cell.trim());
  } catch (error) {
    if (error instanceof CsvError) return [line];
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

/** The rows from the line at index `from` on, but for empty ones and comments. */
export function rowsOf(lines: readonly string[], from: number, delimiter: Delimiter, file: string): TableRow[] {
  // Where every row starts as `#1` does, that is its name.
  const areNumbered = lines.slice(from).every((line) => isEmpty(line) || /^#\d/.test(line));
  const isLeftOut = (line: string): boolean => isEmpty(line) || (isComment(line) && !areNumbered);
  // A line that is left out stays as a blank one, so that the rows keep their numbers.
  const text = lines.map((line, at) => (at < from || isLeftOut(line) ? '' : tidied(line, delimiter)));
  const rows: TableRow[] = [];
  const keep = (cells: string[], { lines: row }: { lines: number }): null => {
    rows.push({ cells: cells.map((cell) => cell.trim()), row });
    return null;
  };
  try {
    parse(text.join('\n'), { ...optionsFor(delimiter), on_record: keep });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const row = 1 + text.findIndex((line, at) => at >= (rows.at(-1)?.row ?? 0) && line !== '');
    const cure = 'Put quotes around the whole cell, and double any quote within it.';
    throw rowError({ file, row }, 'a quote is not closed at the end of its cell', cure);
  }
  return rows;
}
