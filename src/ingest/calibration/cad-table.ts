// Positions and angles from a drawing. docs/inputs.md states the conventions.
import {
  multiplyQuaternions,
  quaternionFromRotationVector,
  radians,
  type Quaternion,
} from '../../geometry/rotation.js';
import { vec3At } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { numberOrNull, parseNumber, quoted, rowError, splitFields, type RowPlace } from '../../io/numbers.js';
import { checkCameraCount, type Calibration, type LengthUnit, type ReadingHints } from './calibration.js';

const POSITIONS = ['x', 'y', 'z'];
const NAMED_ANGLES = ['yaw', 'pitch', 'roll'];
const AXIS_ANGLES = ['rz', 'ry', 'rx'];
const PLAIN_HEADER = ['name', ...POSITIONS, 'roll', 'pitch', 'yaw'];
const HEADER_CURE = 'Use the header: name, x_mm, y_mm, z_mm, roll_deg, pitch_deg, yaw_deg.';

const AXES = {
  body: {
    rotationAxes: [2, 1, 0],
    unrotated: [0.5, -0.5, 0.5, -0.5] as Quaternion,
  },
  camera: {
    rotationAxes: [1, 0, 2],
    unrotated: [1, 0, 0, 0] as Quaternion,
  },
};
const LENGTH_WORDS = {
  m: /^(m|met(re|er)s?)$/,
  cm: /^(cm|centimet\w+)$/,
  mm: /^(mm|millimet\w+)$/,
  in: /^in(ch|ches)?$/,
};
const ANGLE_WORDS = { deg: /^(°|deg|degrees?)$/, rad: /^rad(ians?)?$/ };
const AXES_WORDS = { body: /^body$/, camera: /^camera$/ };
/** What spreadsheets and parts lists call a row that sums up the others. */
const SUMMARY_ROW =
  /^((sub|grand)[- ]?)?(totals?|totale|totaal|sum|summe|gesamt|somme|suma|average|mean|合計|合计|总计|итого):?$/i;
const MINUS_SIGNS = /[\u2010-\u2014\u2212\uFE63\uFF0D]/g;

const isAmong = (choices: Record<string, RegExp>, word = ''): boolean =>
  Object.values(choices).some((pattern) => pattern.test(word));
const isUnit = (word: string): boolean => isAmong(LENGTH_WORDS, word) || isAmong(ANGLE_WORDS, word);

function cellsOf(row: string, delimiter: string | undefined): string[] {
  if (delimiter === undefined) return (row.match(/"[^"]*"|[^\s"]+(?:\s[[(][^\s\])]*[\])])?/g) ?? []).map(unquoted);
  const cell = new RegExp(`${delimiter}( *"[^"]*" *|[^${delimiter}]*)`, 'g');
  return [...(delimiter + row).matchAll(cell)].map((match) => unquoted(match[1].trim()));
}

const unquoted = (cell: string): string => cell.replace(/^"(.*)"$/, '$1').trim();

/** `X (mm)`, `x_mm` and `x[mm]` all give x and mm. */
const wordsOf = (cell: string): string[] =>
  splitFields(
    cell
      .toLowerCase()
      .replace(/[_()[\]/]/g, ' ')
      .replace('°', ' °'),
  );

export function isCadHeader(row: string): boolean {
  if (row.length > 1000) return false;
  const words = wordsOf(row.replace(/[,;"#]/g, ' '));
  const has = (names: string[]): boolean => names.every((name) => words.includes(name));
  return has(POSITIONS) && [...NAMED_ANGLES, ...AXIS_ANGLES].some((name) => words.includes(name));
}

/** A log of poses has the same columns, beside a time and no name. */
export function isLogHeader(row: string): boolean {
  const words = wordsOf(row.replace(/[,;"#]/g, ' '));
  const has = (pattern: RegExp): boolean => words.some((word) => pattern.test(word));
  return has(/^(t|time|timestamp|stamp)$/) && !has(/^(name|camera)$/);
}

/** `x (mm)` is meant rather than `x tolerance`, and `name` or `camera name` rather than `camera model`. */
function columnsNamed(header: string[][], name: string): number[] {
  const named = [...header.keys()].filter((column) => header[column][0] === name);
  const plain = named.filter((column) => header[column].slice(1).every((word) => isUnit(word) || word === 'name'));
  return plain.length > 0 ? plain : named;
}

/** A number, and the unit that may follow it. */
function quantityOf(cell: string | undefined): { digits?: string; unit?: string } {
  const text = cell?.replace(MINUS_SIGNS, '-');
  const [, digits, unit = ''] = /^([-+\d.,]+)\s*(\D+)$/.exec(text ?? '') ?? [];
  return isUnit(unit.toLowerCase()) ? { digits, unit: unit.toLowerCase() } : { digits: text };
}

/** A comma within a cell is a decimal one, unless it may be grouping thousands. */
function numberReader(
  cells: (string | undefined)[],
  delimiter?: string,
): (digits: string | undefined, at: RowPlace) => number {
  const withComma = cells.filter((cell) => cell?.includes(','));
  const mayGroup = delimiter !== ';' && withComma.every((cell) => /^[-+]?[1-9]\d{0,2},\d{3}$/.test(cell!));
  const isDecimal = !mayGroup && !cells.some((cell) => cell?.includes('.'));
  return (digits, at) => (isDecimal ? numberOrNull(digits?.replace(',', '.') ?? '') : null) ?? parseNumber(digits, at);
}

/** The one choice that the file's words and the flag agree on. */
function agreed<Choice extends string>(
  choices: Record<Choice, RegExp>,
  words: (string | undefined)[],
  file: string,
): Choice | undefined {
  const names = Object.keys(choices) as Choice[];
  const found = words
    .filter((word) => word !== undefined)
    .map((word) => {
      const name = names.find((choice) => choices[choice].test(word));
      if (name) return name;
      throw new InputError({ file, problem: `${quoted(word)} is not understood`, cure: `Use ${names.join(', ')}.` });
    });
  if (new Set(found).size <= 1) return found[0];
  const problem = `the table and the flags name both ${[...new Set(found)].join(' and ')}`;
  throw new InputError({ file, problem, cure: 'Use one throughout.' });
}

export function readCadTable(text: string, file: string, hints: ReadingHints): Calibration {
  const all = text
    .split('\n')
    .map((row, i) => ({ content: row.trim(), file, row: i + 1 }))
    .filter(({ content }) => /[^\s,;]/.test(content));
  const headerAt = all.slice(0, 20).findIndex(({ content }) => isCadHeader(content));
  const rows = all.slice(headerAt + 1).filter(({ content }) => !content.startsWith('#'));
  // A row of units and one of totals may come on top of the cameras.
  checkCameraCount(rows.length > 2 ? rows.length - 2 : rows.length, file);
  const first = headerAt < 0 ? rows[0].content : all[headerAt].content.replace(/^#\s*/, '');
  const delimiter = [';', ','].find((mark) => first.split(mark).length >= PLAIN_HEADER.length);
  const header = (headerAt < 0 ? PLAIN_HEADER : cellsOf(first, delimiter)).map(wordsOf);
  const columnOf = (name: string): number => columnsNamed(header, name)[0] ?? -1;
  const angleNames =
    AXIS_ANGLES.every((name) => columnOf(name) >= 0) || (columnOf('rx') >= 0 && columnOf('yaw') < 0)
      ? AXIS_ANGLES
      : NAMED_ANGLES;
  const columns = [...POSITIONS, ...angleNames].map((name) => {
    if (columnsNamed(header, name).length === 1) return columnOf(name);
    throw rowError(all[headerAt], `the header needs exactly one column ${name}`, HEADER_CURE);
  });
  const firstColumn = header.findIndex((words) => words.length > 0);
  // A sheet's table may start after empty columns, or have no heading over its names.
  const unheaded = columns.includes(firstColumn) ? Math.max(0, firstColumn - 1) : firstColumn;
  const nameColumn = [columnOf('name'), columnOf('camera'), unheaded].find((column) => column >= 0)!;
  if (columns.includes(nameColumn)) throw rowError(all[headerAt], 'the header has no column name', HEADER_CURE);

  const table = rows.map((at) => {
    const cells = cellsOf(at.content, delimiter);
    return { at, cells, name: cells[nameColumn] ?? '', quantities: columns.map((column) => quantityOf(cells[column])) };
  });
  // Without a delimiter, the empty cells of a row of units leave no trace.
  const [{ cells: top }] = table;
  const topWords = (delimiter ? columns.map((column) => top[column] ?? '') : top).flatMap(wordsOf).filter(isUnit);
  const unitWords =
    top.some((cell) => /^[-+]?[\d.,]+$/.test(cell)) || table[0].quantities.some(({ unit }) => unit) ? [] : topWords;
  const listed = table.slice(unitWords.length > 0 ? 1 : 0);
  const summaries = listed.filter(({ name, cells }) => SUMMARY_ROW.test(name || (cells.find(Boolean) ?? '')));
  const mounts = listed.filter((row) => !summaries.includes(row));
  checkCameraCount(mounts.length, file);

  const comment = (key: string): string | undefined =>
    new RegExp(`^[ \t]*#[ \t]*${key}[ \t]*[:=][ \t]*(\\w+)`, 'im').exec(text)?.[1].toLowerCase();
  const stated = (choices: Record<string, RegExp>, from: number): (string | undefined)[] => [
    ...columns.slice(from, from + 3).map((column) => header[column][1]),
    ...unitWords.filter((word) => isAmong(choices, word)),
    ...mounts.flatMap(({ quantities }) => quantities.slice(from, from + 3).map(({ unit }) => unit)),
  ];
  const unit = agreed<LengthUnit>(LENGTH_WORDS, [...stated(LENGTH_WORDS, 0), comment('units?'), hints.unit], file);
  const angles = agreed(ANGLE_WORDS, [...stated(ANGLE_WORDS, 3), comment('angles'), hints.angles], file);
  const axesName = agreed(AXES_WORDS, [comment('axes'), hints.axes], file);
  const axes = AXES[axesName ?? 'body'];
  const rotationAxes = angleNames === AXIS_ANGLES ? [2, 1, 0] : axes.rotationAxes;

  const numberIn = numberReader(
    mounts.flatMap(({ quantities }) => quantities.map(({ digits }) => digits)),
    delimiter,
  );
  const cameras = mounts.map(({ at, cells, name, quantities }) => {
    if (cells.slice(header.length).some(Boolean))
      throw rowError(
        at,
        `it has more than ${header.length} values`,
        'Quote names with spaces, and numbers with a decimal comma.',
      );
    const values = quantities.map(({ digits }) => numberIn(digits, at));
    const rotations = values.slice(3).map((angle, i) => {
      const vector = [0, 0, 0].with(rotationAxes[i], angles === 'rad' ? angle : radians(angle));
      return quaternionFromRotationVector(vec3At(vector, 0));
    });
    const quaternionWxyz = [...rotations, axes.unrotated].reduce(multiplyQuaternions);
    return { name, file, rigFromCamera: { quaternionWxyz, translation: vec3At(values, 0) } };
  });
  const remarks = [
    ...(headerAt < 0 ? [`It has no header, so its columns are taken as ${PLAIN_HEADER.join(', ')}.`] : []),
    ...summaries.map(({ at }) => `Row ${at.row} sums up the others, and is no camera.`),
    ...(axesName ? [] : [`Its axes are taken as x forward, y left, z up; --axes confirms or changes that.`]),
    ...(angles ? [] : ['Its angles are taken as degrees; --angles confirms or changes that.']),
  ];
  return { format: 'cad-table', file, cameras, unit, remarks };
}
