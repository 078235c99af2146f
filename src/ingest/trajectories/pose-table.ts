// Poses in a table: TUM's, EuRoC's and KITTI's rows, or any columns that a header names.
import type { Pose } from '../../geometry/pose.js';
import { matrixFromQuaternion, quaternionFromMatrix, type Quaternion } from '../../geometry/rotation.js';
import { numberOrNull, rowError } from '../../io/numbers.js';
import { asUnitQuaternion } from '../pose-schema.js';
import type { Delimiter } from '../tables/cells.js';
import { wordsOf, type ColumnSpec } from '../tables/header.js';
import { readTable, type Table, type TableRow, type TableSpec } from '../tables/table.js';
import { TIME_COLUMNS, timesOf, unitOfCounts, type TimeKey } from '../tables/times.js';
import { LENGTHS } from '../tables/units.js';

export interface StampedPose {
  /** Seconds. */
  time: number;
  worldFromRig: Pose;
}

export interface PoseTable {
  /** `table` is any other layout with times. */
  format: 'tum' | 'kitti' | 'euroc-csv' | 'table';
  /** A row's entry is null where its pose is empty or `nan`. With no times, a row's position from 0 is its time. */
  frames: (StampedPose | null)[];
  /** The columns that were read, in the file's order. */
  layout: string[];
}

const POSITION = ['x', 'y', 'z'] as const;
const QUATERNION = ['qw', 'qx', 'qy', 'qz'] as const;
const ROTATION = ['r11', 'r12', 'r13', 'r21', 'r22', 'r23', 'r31', 'r32', 'r33'] as const;
type Key = TimeKey | (typeof POSITION | typeof QUATERNION | typeof ROTATION)[number];

const TUM: Key[] = ['time', ...POSITION, 'qx', 'qy', 'qz', 'qw'];
const EUROC: Key[] = ['time', ...POSITION, ...QUATERNION];
const KITTI: Key[] = POSITION.flatMap((axis, row) => [...ROTATION.slice(3 * row, 3 * row + 3), axis]);
/** EuRoC's ground truth adds velocities and biases. */
const EUROC_TRUTH_WIDTH = 17;
/** Allows for a matrix typed with two decimals. */
const ENTRY_TOLERANCE = 0.02;
const CURE =
  'Give rows of "time tx ty tz qx qy qz qw", or the 12 numbers of a 3 × 4 matrix [R t], or those names in a header.';

/** The letters of two frames may follow the name, as in EuRoC's `p_RS_R_x`. */
const FRAMES = '[wbcimsr]{0,3}';
const position = (axis: string): ColumnSpec => ({
  names: [
    new RegExp(`^(([pt]${FRAMES}|pos|position|trans|translation)?${axis}|${axis}(pos|position))$`),
    new RegExp(`^(world|map|cam|camera|body|loc|location|gt)[pt]?${axis}$`),
  ],
  units: LENGTHS,
});
const component = (axis: string): ColumnSpec => ({
  names: [
    new RegExp(`^((q${FRAMES}|quat|quaternion|o|ori|orient|orientation|r|rot|rotation)q?${axis}|${axis}(q|quat))$`),
  ],
});

/** Spells out a frame's number as its time, `x y z w x y z`, a quaternion as q0 to q3, and a matrix's entries, counted from 0 or from 1. */
function spelledOut(headings: readonly string[]): string[] {
  const names = headings.map((heading) => wordsOf(heading).join(''));
  const entryOf = (name: string): number[] => /^[mprt]([0-4])([0-4])$/.exec(name)?.slice(1).map(Number) ?? [];
  const base = names.some((name) => entryOf(name).includes(0)) ? 0 : 1;
  const hasMatrix = names.filter((name) => entryOf(name).length > 0 || /^r[1-9]$/.test(name)).length >= ROTATION.length;
  const scalarAt = names.findIndex((name) => name === 'w' || component('w').names[0].test(name));
  const isBare = (at: number): boolean => names.slice(at, at + 3).join('') === 'xyz';
  const vectorAt = [scalarAt + 1, scalarAt - 3].find((at) => scalarAt >= 0 && at >= 0 && isBare(at));
  const isNumbered =
    !hasMatrix &&
    /^(frame|index|id|frameid)$/.test(names[0]) &&
    !names.some((name) => /^ts?$|time|stamp|sec|utc/.test(name));
  const hasVector = names.some((name) => component('x').names[0].test(name));
  return names.map((name, at) => {
    const [row, column] = entryOf(name).map((index) => index - base);
    if (hasMatrix && column !== undefined) return KITTI[4 * row + column] ?? '';
    if (hasMatrix && /^r[1-9]$/.test(name)) return ROTATION[Number(name[1]) - 1];
    if (hasMatrix && /^t[0-3]$/.test(name)) return POSITION[Number(name[1]) - (names.includes('t0') ? 0 : 1)];
    if (/^q[0-3]$/.test(name) && names.includes('q0')) return QUATERNION[Number(name[1])];
    if (at === 0 && isNumbered) return 'time';
    const isVector = !hasVector && vectorAt !== undefined && at >= vectorAt && at < vectorAt + 3;
    return isVector || (name === 'w' && at === scalarAt) ? `q${name}` : headings[at];
  });
}

const quaternionOf = ([w, x, y, z]: readonly number[]): Quaternion | null => asUnitQuaternion([w, x, y, z]);

function rotationOf(matrix: readonly number[]): Quaternion | null {
  const quaternion = quaternionFromMatrix([...matrix]);
  const fits = matrixFromQuaternion(quaternion).every((entry, i) => Math.abs(entry - matrix[i]) <= ENTRY_TOLERANCE);
  return fits ? quaternion : null;
}

/** With no header, the first whole row shows the layout. Only EuRoC's has commas, and its quaternion starts with w. */
function unnamedColumns(rows: readonly TableRow[], delimiter: Delimiter, file: string): (Key | undefined)[] {
  const numbersOf = ({ cells }: TableRow): number[] => cells.map((cell) => numberOrNull(cell.replace(',', '.')) ?? NaN);
  const sample = rows.find((row) => numbersOf(row).filter(Number.isFinite).length >= TUM.length) ?? rows[0];
  const filled = [...sample.cells.keys()].filter((index) => delimiter !== '\t' || sample.cells[index] !== '');
  const values = numbersOf(sample).filter((_, index) => filled.includes(index));
  const width = values.findLastIndex((_, at) => sample.cells[filled[at]] !== '') + 1;
  const holdsMatrix = (from: number): boolean =>
    rotationOf(values.slice(from, from + 12).filter((_, at) => at % 4 !== 3)) !== null;
  const isSpaced = delimiter === ' ' || delimiter === '\t';
  const areNanoseconds = (): boolean =>
    unitOfCounts(rows.map((row) => numbersOf(row)[0]).filter(Number.isFinite), 'ns') === 'ns';
  const placed = (keys: Key[]): (Key | undefined)[] => sample.cells.map((_, index) => keys[filled.indexOf(index)]);

  if ((width === 12 || width === 16) && holdsMatrix(0)) return placed(KITTI);
  if ((width === 13 || width === 17) && holdsMatrix(1)) return placed(['time', ...KITTI]);
  // A damaged matrix is better named as one. Its second row is also of unit length where its position is 0.
  if (width === 12 && (!quaternionOf(values.slice(4)) || values.slice(0, 3).every((x) => !(Math.abs(x) > 1))))
    return placed(KITTI);
  const at = { file, row: sample.row };
  if (values.length < TUM.length) throw rowError(at, `it has ${values.length} numbers, not 8`, CURE);
  if (isSpaced) return placed(width === EUROC_TRUTH_WIDTH && /^\d{18,19}$/.test(sample.cells[0]) ? EUROC : TUM);
  if (areNanoseconds()) return EUROC;
  const problem = "its times are not EuRoC's whole nanoseconds, and no header gives the quaternion's order";
  throw rowError(at, problem, 'Add a header, such as time,x,y,z,qx,qy,qz,qw.');
}

const POSES: TableSpec<Key> = {
  columns: {
    ...TIME_COLUMNS,
    ...Object.fromEntries([
      ...POSITION.map((axis) => [axis, position(axis)]),
      ...QUATERNION.map((key) => [key, component(key[1])]),
      ...ROTATION.map((key) => [key, { names: [new RegExp(`^${key}$`)] }]),
    ]),
  },
  missing: (has) => (has('r11') && !has('qw') ? KITTI : TUM).filter((key) => !has(key)),
  rename: spelledOut,
  showsShifts: true,
  unnamed: unnamedColumns,
  cure: CURE,
};

function poseOf(table: Table<Key>, row: TableRow, keys: readonly Key[]): Pose | null {
  if (keys.some((key) => table.text(row, key) === undefined))
    throw table.error(row, `it has ${row.cells.length} numbers, and ends before its pose does`);
  if (keys.every((key) => table.isAbsent(row, key))) return null;
  const values = keys.map((key) => table.number(row, key));
  const rotation = values.slice(3);
  const isMatrix = rotation.length === ROTATION.length;
  const quaternionWxyz = isMatrix ? rotationOf(rotation) : quaternionOf(rotation);
  if (quaternionWxyz) return { quaternionWxyz, translation: [values[0], values[1], values[2]] };
  throw table.error(row, isMatrix ? 'R is not a rotation' : 'the quaternion is not of length 1');
}

/** A remark such as `# quaternion (wxyz)` is no header, but rules out the usual order. */
function checkRemarks(table: Table<Key>, isScalarFirst: boolean): void {
  const rowOf = (order: RegExp): number => 1 + table.preamble.findIndex((line) => order.test(line));
  const first = rowOf(/(?<![a-z])q?w[ ,_]*q?x[ ,_]*q?y[ ,_]*q?z\b|(w|scalar|real)[- ]first/i);
  const last = rowOf(/(?<![a-z])q?x[ ,_]*q?y[ ,_]*q?z[ ,_]*q?w\b(?![ ,_]*q?x)|(w|scalar|real)[- ]last/i);
  const [agreeing, row] = isScalarFirst ? [first, last] : [last, first];
  if (row && !agreeing)
    throw table.error(
      { row },
      `this puts the quaternion's w ${isScalarFirst ? 'last' : 'first'}, but names no columns`,
      'Add a header that names each, such as time x y z qw qx qy qz.',
    );
}

/** Every row in the file's order, repeated times included. Positions that state a unit come in metres. */
export function readPoseTable(file: string): PoseTable {
  const table = readTable(file, POSES);
  const indexOf = (key: Key): number => table.columns[key]!.index;
  const layout = (Object.keys(table.columns) as Key[]).sort((a, b) => indexOf(a) - indexOf(b));
  const is = (keys: Key[]): boolean => keys.every((key, at) => layout[at] === key);
  const keys = [...POSITION, ...(table.has('qw') ? QUATERNION : ROTATION)];
  if (table.has('qw')) checkRemarks(table, indexOf('qw') < indexOf('qx'));
  // With no header, a row of another length has lost or gained a value somewhere.
  const widthOf = ({ cells }: TableRow): number => cells.findLastIndex(Boolean) + 1;
  const poses = table.rows.map((row) => poseOf(table, row, keys));
  const whole = table.header ? [] : table.rows.filter((_, at) => poses[at]);
  const odd = whole.find((row) => table.delimiter === ' ' && widthOf(row) !== widthOf(whole[0]));
  if (odd) throw table.error(odd, `it has ${widthOf(odd)} numbers, not ${widthOf(whole[0])}`);

  const rows = table.rows.filter((_, at) => poses[at]);
  const times = table.has('time') ? timesOf(table, { rows, usual: is(EUROC) ? 'ns' : undefined }) : undefined;
  let next = 0;
  const frames = poses.map((worldFromRig, at) => worldFromRig && { time: times?.[next++] ?? at, worldFromRig });
  const format = layout.length === 0 || is(TUM) ? 'tum' : is(EUROC) ? 'euroc-csv' : times ? 'table' : 'kitti';
  return { format, frames, layout };
}
