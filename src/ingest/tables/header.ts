// Finds a table's header, and what each of its headings means.
import { quoted, rowError } from '../../io/numbers.js';
import { cellsOfLine, DELIMITERS, isComment, isEmpty, isValue, type Delimiter } from './cells.js';
import { unitWritten, type Units } from './units.js';

export interface ColumnSpec {
  /** The best first. Each is tried on a heading in lower case, with no unit, spaces or signs: `Alt_MSL (ft)` is `altmsl`. */
  names: readonly RegExp[];
  units?: Units;
  /** Taken out of a heading before it is compared, and kept as the column's `remark`. */
  remark?: RegExp;
  /** Where no heading has one of the names, one like this is an error, since it may be meant. */
  resembles?: RegExp;
}

export interface HeaderSpec<Key extends string> {
  /** An earlier one has the first choice of the headings. */
  columns: Readonly<Record<Key, ColumnSpec>>;
  /** Those that a header still needs. */
  missing(has: (key: Key) => boolean): readonly string[];
  /** Spells out the headings whose meaning follows from the others. */
  rename?(headings: readonly string[]): readonly string[];
  cure: string;
}

export interface Column {
  index: number;
  heading?: string;
  unit?: string;
  remark?: string;
}

export type Columns<Key extends string> = Partial<Record<Key, Column>>;

export interface Header<Key extends string> {
  row: number;
  headings: readonly string[];
  columns: Columns<Key>;
  isComment: boolean;
}

/** A title and an export's details may stand above the header. */
export const OPENING_ROWS = 30;
const LONGEST_HEADER = 2 ** 14;
/** ROS's field paths, and words that say where a value is from. */
const IDLE_WORD = /^(field|pose|transform|gps|gnss|wgs|wgs84|84|decimal)$/;
const PROSE = /\b(the|of|is|are|and|from|for|with|by)\b/i;
const SPACED_HEADING = /"[^"]*"|(?:\s*[[(][^\])]{0,40}[\])]|\S)+/g;

/** `altMSL [ft]` gives alt, msl and ft. */
export const wordsOf = (heading: string): string[] =>
  heading
    .normalize('NFKC')
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})|(?=°)/gu, ' ')
    .toLowerCase()
    .replace(/\bin (?=\p{L})/gu, '')
    .match(/[\p{L}\p{N}°'"]+/gu) ?? [];

/** A unit may be several words, as `rad s^-1` is. A heading that is only a unit is its own name. */
function meaningOf(heading: string, spec: ColumnSpec): { name: string; unit?: string; remark?: string } {
  const remark = spec.remark?.exec(heading)?.[0];
  const stripped = remark === undefined ? [] : wordsOf(heading.replace(remark, ' '));
  const words = (stripped.length > 0 ? stripped : wordsOf(heading)).filter((word) => !IDLE_WORD.test(word));
  for (let from = Math.min(1, words.length - 1); from >= 0 && from < words.length; from++)
    for (let to = Math.min(words.length, from + 4); to > from; to--) {
      const unit = unitWritten(spec.units, words.slice(from, to).join(''));
      if (unit) return { name: words.toSpliced(from, to - from).join('') || words[0], unit, remark };
    }
  return { name: words.join(''), remark };
}

function columnsOf<Key extends string>(given: readonly string[], spec: HeaderSpec<Key>): Columns<Key> {
  const headings = spec.rename?.(given) ?? given;
  const columns: Columns<Key> = {};
  const taken = new Set<number>();
  for (const [key, column] of Object.entries<ColumnSpec>(spec.columns)) {
    const meanings = headings.map((heading) => meaningOf(heading, column));
    const index = column.names
      .map((pattern) => meanings.findIndex(({ name }, at) => !taken.has(at) && pattern.test(name)))
      .find((at) => at >= 0);
    if (index === undefined) continue;
    const { unit, remark } = meanings[index];
    columns[key as Key] = { index, heading: given[index], unit, remark };
    taken.add(index);
  }
  return columns;
}

function headingsOf(line: string, delimiter: Delimiter): string[] {
  if (delimiter !== ' ') return cellsOfLine(line, delimiter);
  return (line.trim().match(SPACED_HEADING) ?? []).map((heading) => heading.replace(/^"(.*)"$/, '$1'));
}

const knownIn = <Key extends string>({ columns }: Header<Key>): Column[] => Object.values(columns) as Column[];

const missingFrom = <Key extends string>({ columns }: Header<Key>, spec: HeaderSpec<Key>): readonly string[] =>
  spec.missing((key) => key in columns);

/** A line as a header. One that was typed need not have the delimiter of the rows that a program wrote. */
function asHeader<Key extends string>(line: string, row: number, first: Delimiter, spec: HeaderSpec<Key>): Header<Key> {
  const bare = line
    .slice(0, LONGEST_HEADER)
    .replace(/^\s*("?)(?:[#%]+|\/\/) *(?:(?:format|columns|fields) *: *)?/i, '$1');
  let best: Header<Key> | undefined;
  for (const delimiter of new Set([first, ...DELIMITERS])) {
    const headings = headingsOf(bare, delimiter);
    const header = { row, headings, columns: columnsOf(headings, spec), isComment: isRemark(line) };
    if (!best || knownIn(header).length > knownIn(best).length) best = header;
  }
  return best!;
}

/** A comment may lead up to its headings, as `# each row is t x y z` does. */
function withoutLead<Key extends string>(header: Header<Key>, spec: HeaderSpec<Key>): Header<Key> {
  const indices = knownIn(header).map(({ index }) => index);
  const lead = Math.min(...indices);
  if (indices.length < 3 || Math.max(...indices) - lead >= indices.length) return header;
  const headings = header.headings.slice(lead);
  return { ...header, headings, columns: columnsOf(headings, spec) };
}

/** A spreadsheet puts a comment's mark inside the quotes. */
const isRemark = (line: string): boolean => isComment(line.replace(/^\s*"/, ''));

/** A column's name with something in brackets that is no unit of it, or a name that resembles it. */
function isNear(heading: string, column: ColumnSpec): boolean {
  const { name } = meaningOf(heading.replace(/[[(].*/, ''), column);
  return column.names.some((pattern) => pattern.test(name)) || !!column.resembles?.test(name);
}

/** Refuses a header that lacks a column, has one twice, or has one that is nearly understood. */
function checked<Key extends string>(header: Header<Key>, spec: HeaderSpec<Key>, file: string): Header<Key> {
  const at = { file, row: header.row };
  const headings = spec.rename?.(header.headings) ?? header.headings;
  const others = headings.filter((_, index) => !knownIn(header).some((column) => column.index === index));
  for (const [key, column] of Object.entries<ColumnSpec>(spec.columns)) {
    const found = header.columns[key as Key];
    const spelling = (heading: string): string => wordsOf(heading).join('');
    if (found && others.some((other) => spelling(other) === spelling(headings[found.index])))
      throw rowError(at, `the header has ${quoted(found.heading!)} twice`, `Keep exactly one column ${key}.`);
    const near = found ? undefined : others.find((heading) => isNear(heading, column));
    if (near === undefined) continue;
    const units = column.units ? `, in ${Object.keys(column.units).join(', ')}` : '';
    const cure = `Name it ${key}${units}, or give it a name unlike that to have it ignored.`;
    throw rowError(at, `the heading ${quoted(near)} is not understood`, cure);
  }
  const missing = missingFrom(header, spec);
  if (missing.length === 0) return header;
  const shown = header.headings.filter(Boolean).slice(0, 20).map(quoted).join(', ');
  throw rowError(at, `the header ${shown} is not understood: no column is named ${missing.join(', ')}`, spec.cure);
}

/**
 * The header above the first values, if there is one, and the index of the line where the rows start. Any text there
 * must be a header or a title, or stand above a header. A comment is a header if it has the shape of one.
 */
export function findHeader<Key extends string>(
  lines: readonly string[],
  delimiter: Delimiter,
  spec: HeaderSpec<Key>,
  file: string,
): { header?: Header<Key>; from: number } {
  const [texts, comments]: Header<Key>[][] = [[], []];
  const isWhole = (header: Header<Key>): boolean => missingFrom(header, spec).length === 0;
  let first: { index: number; widths: number[] } | undefined;
  for (const [index, line] of lines.entries()) {
    if (isEmpty(line)) continue;
    if (isRemark(line)) {
      if (!first && comments.length < 10 * OPENING_ROWS) comments.push(asHeader(line, index + 1, delimiter, spec));
      continue;
    }
    const cells = cellsOfLine(line, delimiter);
    const values = cells.filter(isValue).length;
    // A day and its time of day may be two cells under one heading.
    const clocks = delimiter === ' ' ? cells.slice(1).filter((cell) => /^\d+:\d\d:/.test(cell)).length : 0;
    // A title may hold a number, too.
    const isText =
      values === 0 || (!first && 2 * values < cells.filter(Boolean).length && !isValue(cells[0]) && values < 3);
    if (!isText) first ??= { index, widths: [cells.length, cells.length - clocks] };
    // An export's details, such as `Date,2024-01-31`, have a label and few values.
    const header = values < 3 && !isValue(cells[0]) && asHeader(line, index + 1, delimiter, spec);
    if (!header || texts.length > OPENING_ROWS) break;
    if (values === 0 && isWhole(header)) return { header: checked(header, spec, file), from: index + 1 };
    if (isText) texts.push(header);
  }
  const fits = ({ headings }: Header<Key>): boolean =>
    [headings.length, headings.findLastIndex(Boolean) + 1].some((width) => first?.widths.includes(width));
  const isProse = ({ headings }: Header<Key>): boolean => PROSE.test(headings.join(' '));
  const commented = comments
    .map((header) => (isWhole(header) && !fits(header) ? withoutLead(header, spec) : header))
    .findLast((header) => {
      const known = knownIn(header);
      if (isWhole(header)) return fits(header) || known.every(({ index }) => index <= known.length);
      const columns = Object.values<ColumnSpec>(spec.columns);
      // Words that the rows' own mark divides are headings in any language. Spaces divide any remark.
      const isDivided = delimiter !== ' ' && header.headings.length > 2 && !header.headings.some(isValue);
      const isMeant =
        isDivided || known.length > 0 || columns.some((column) => isNear(header.headings[0] ?? '', column));
      return isMeant && (fits(header) || known.length > 2) && !isProse(header);
    });
  // A title names no column, and has no heading for each.
  const isTitle = (text: Header<Key>): boolean =>
    knownIn(text).length === 0 &&
    (first?.widths[0] ?? 0) > 1 &&
    (delimiter === ' '
      ? isProse(text) || !DELIMITERS.some((mark) => fits({ ...text, headings: headingsOf(lines[text.row - 1], mark) }))
      : text.headings.filter(Boolean).length <= 2 && text.headings.filter(Boolean).length < first!.widths[0]);
  const above = texts.filter((text) => (!first || text.row <= first.index ? !isTitle(text) : knownIn(text).length > 1));
  const likeliest = above.toSorted((a, b) => knownIn(a).length - knownIn(b).length).at(-1);
  const header = commented && isWhole(commented) ? commented : (likeliest ?? commented);
  return header ? { header: checked(header, spec, file), from: header.row } : { from: first?.index ?? lines.length };
}
