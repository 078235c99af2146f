// Positions and angles from a drawing. docs/inputs.md states the conventions.
import {
  multiplyQuaternions,
  quaternionFromRotationVector,
  radians,
  type Quaternion,
} from '../../geometry/rotation.js';
import { vec3At } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { quoted } from '../../io/numbers.js';
import { wordsOf, type ColumnSpec } from '../tables/header.js';
import { Table, type TableSpec } from '../tables/table.js';
import { ANGLES, LENGTHS, type Units } from '../tables/units.js';
import { checkCameraCount, type Calibration, type ReadingHints } from './calibration.js';

const POSITIONS = ['x', 'y', 'z'] as const;
const NAMED_ANGLES = ['yaw', 'pitch', 'roll'] as const;
const AXIS_ANGLES = ['rz', 'ry', 'rx'] as const;
type Key = 'name' | (typeof POSITIONS | typeof NAMED_ANGLES | typeof AXIS_ANGLES)[number];

const PLAIN_HEADER: Key[] = ['name', ...POSITIONS, 'roll', 'pitch', 'yaw'];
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
const AXES_WORDS = { body: { written: /^body$/ }, camera: { written: /^camera$/ } };
const { m, cm, mm, in: inch } = LENGTHS;
const RIG_LENGTHS = { m, cm, mm, in: inch };

const anglesOf = (has: (key: Key) => boolean): readonly Key[] =>
  AXIS_ANGLES.every(has) || (has('rx') && !has('yaw')) ? AXIS_ANGLES : NAMED_ANGLES;

const measures = (keys: readonly Key[], word: string, units: Units): [Key, ColumnSpec][] =>
  keys.map((key) => [key, { names: [new RegExp(`^(${word})?${key}(${word})?$`)], units }]);

const MOUNTS: TableSpec<Key> = {
  columns: Object.fromEntries([
    ['name', { names: [/^name$/, /^(camera|cam|sensor)(name)?$/] }],
    ...measures(POSITIONS, 'pos|position|offset', RIG_LENGTHS),
    ...measures([...NAMED_ANGLES, ...AXIS_ANGLES], 'angle', ANGLES),
  ]) as Record<Key, ColumnSpec>,
  missing: (has) => [...POSITIONS, ...anglesOf(has)].filter((key) => !has(key)),
  unnamed(rows, _, file) {
    const wide = rows.find(({ cells }) => cells.slice(PLAIN_HEADER.length).some(Boolean));
    if (!wide) return PLAIN_HEADER;
    const cure = 'Quote names with spaces, and numbers with a decimal comma.';
    throw new InputError({ file, place: `row ${wide.row}`, problem: 'it has more than 7 values', cure });
  },
  cure: HEADER_CURE,
};

export function isCadHeader(row: string): boolean {
  if (row.length > 1000) return false;
  const words = wordsOf(row.replaceAll('"', ' '));
  const has = (name: string): boolean => words.includes(name);
  return POSITIONS.every(has) && [...NAMED_ANGLES, ...AXIS_ANGLES].some(has);
}

/** A log of poses has the same columns, beside a time and no name. */
export function isLogHeader(row: string): boolean {
  const words = wordsOf(row.replaceAll('"', ' '));
  const has = (pattern: RegExp): boolean => words.some((word) => pattern.test(word));
  return has(/^(t|time|timestamp|stamp)$/) && !has(/^(name|camera)$/);
}

/** The one choice that the file's words and the flag agree on. */
function agreed<Choice extends string>(
  choices: Record<Choice, { written: RegExp }>,
  words: (string | undefined)[],
  file: string,
): Choice | undefined {
  const names = Object.keys(choices) as Choice[];
  const found = words
    .filter((word) => word !== undefined)
    .map((word) => {
      const name = names.find((choice) => choices[choice].written.test(word));
      if (name) return name;
      throw new InputError({ file, problem: `${quoted(word)} is not understood`, cure: `Use ${names.join(', ')}.` });
    });
  if (new Set(found).size <= 1) return found[0];
  const problem = `the table and the flags name both ${[...new Set(found)].join(' and ')}`;
  throw new InputError({ file, problem, cure: 'Use one throughout.' });
}

/** A sheet's names may have another heading, or none: they are then its first column that holds anything. */
function nameColumn(table: Table<Key>): number {
  if (table.columns.name) return table.columns.name.index;
  const first = Math.min(...table.rows.map(({ cells }) => cells.findIndex(Boolean)));
  if (Object.values(table.columns).every(({ index }) => index !== first)) return first;
  throw table.error(table.header!, 'the header has no column name');
}

export function readCadTable(text: string, file: string, hints: ReadingHints): Calibration {
  const table = new Table(text, file, MOUNTS);
  checkCameraCount(table.rows.length, file);
  const angleNames = anglesOf((key) => table.has(key));
  const nameAt = nameColumn(table);
  const mounts = table.rows.map((row) => ({
    name: row.cells[nameAt] ?? '',
    quantities: [...POSITIONS, ...angleNames].map((key) => table.quantity(row, key)),
  }));

  const comment = (key: string): string | undefined =>
    new RegExp(`^[ \t]*"?#[ \t]*${key}[ \t]*[:=][ \t]*(\\w+)`, 'im').exec(text)?.[1].toLowerCase();
  const stated = (from: number): (string | undefined)[] =>
    mounts.flatMap(({ quantities }) => quantities.slice(from, from + 3).map(({ unit }) => unit));
  const unit = agreed(RIG_LENGTHS, [...stated(0), comment('units?'), hints.unit], file);
  const angles = agreed(ANGLES, [...stated(3), comment('angles'), hints.angles], file);
  const axesName = agreed(AXES_WORDS, [comment('axes'), hints.axes], file);
  const axes = AXES[axesName ?? 'body'];
  const rotationAxes = angleNames === AXIS_ANGLES ? [2, 1, 0] : axes.rotationAxes;

  const cameras = mounts.map(({ name, quantities }) => {
    const values = quantities.map(({ value }) => value);
    const rotations = values.slice(3).map((angle, i) => {
      const vector = [0, 0, 0].with(rotationAxes[i], angles === 'rad' ? angle : radians(angle));
      return quaternionFromRotationVector(vec3At(vector, 0));
    });
    const quaternionWxyz = [...rotations, axes.unrotated].reduce(multiplyQuaternions);
    return { name, file, rigFromCamera: { quaternionWxyz, translation: vec3At(values, 0) } };
  });
  const remarks = [
    ...(!table.header ? [`It has no header, so its columns are taken as ${PLAIN_HEADER.join(', ')}.`] : []),
    ...table.summaries.map(({ row }) => `Row ${row} sums up the others, and is no camera.`),
    ...(axesName ? [] : [`Its axes are taken as x forward, y left, z up; --axes confirms or changes that.`]),
    ...(angles ? [] : ['Its angles are taken as degrees; --angles confirms or changes that.']),
  ];
  return { format: 'cad-table', file, cameras, unit, remarks };
}
