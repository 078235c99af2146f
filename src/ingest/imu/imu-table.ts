// An IMU's table: EuRoC's and TUM-VI's CSV, or any whose header names the columns.
import { STANDARD_GRAVITY } from '../../geometry/imu.js';
import { passOver } from '../../io/input-error.js';
import { rowError } from '../../io/numbers.js';
import { readHead } from '../../io/text.js';
import { tableBlocks } from '../tables/blocks.js';
import { delimiterOf } from '../tables/cells.js';
import { findHeader, OPENING_ROWS, type ColumnSpec } from '../tables/header.js';
import { needing, type TableSpec } from '../tables/table.js';
import { TIME_COLUMNS, timesOf } from '../tables/times.js';
import { ANGLES, type Units } from '../tables/units.js';
import { SampleList, type ImuReadings } from './sample-list.js';

const CURE =
  'A row is: time,gyro_x,gyro_y,gyro_z,acc_x,acc_y,acc_z, in rad/s and m/s² unless the header says otherwise.';

const HEAD_BYTES = 2 ** 14;

const PER_SECOND = '(per)?(s|sec|second)1?';
const RATES: Units = {
  'rad/s': { written: new RegExp(`^rad(ians?)?(${PER_SECOND})?$`), size: 1 },
  'deg/s': { written: new RegExp(`^(dps|(°|deg|degrees?)(${PER_SECOND})?)$`), size: ANGLES.deg.size },
  mdps: { written: /^mdps$/, size: ANGLES.deg.size / 1000 },
};
const ACCELERATIONS: Units = {
  'm/s²': { written: /^m(p|per)?(s2|ss|sec2)$/, size: 1 },
  g: { written: /^gs?$/, size: STANDARD_GRAVITY },
  mg: { written: /^mg$/, size: STANDARD_GRAVITY / 1000 },
};

const GYROSCOPE = 'w|wrss|ω|omega|g|gyr|gyro|gyroscope|ang(ular)?(vel|velocity|rate)|(motion)?rot(ation)?rate';
const ACCELEROMETER = 'a|arss|alpha|(lin|linear)?(acc|accl|accel|acceleration)|accelerometer(acceleration)?';

const axis = (sensor: string, index: number, units: Units): ColumnSpec => {
  const letter = 'xyz'[index];
  return { names: [new RegExp(`^(imu)?((${sensor})(${letter}|${index})|${letter}(${sensor}))$`)], units };
};

const VALUES = {
  gyro_x: axis(GYROSCOPE, 0, RATES),
  gyro_y: axis(GYROSCOPE, 1, RATES),
  gyro_z: axis(GYROSCOPE, 2, RATES),
  acc_x: axis(ACCELEROMETER, 0, ACCELERATIONS),
  acc_y: axis(ACCELEROMETER, 1, ACCELERATIONS),
  acc_z: axis(ACCELEROMETER, 2, ACCELERATIONS),
};
const VALUE_KEYS = Object.keys(VALUES) as (keyof typeof VALUES)[];
const COLUMNS = { ...TIME_COLUMNS, ...VALUES };
type Key = keyof typeof COLUMNS;

const SAMPLES: TableSpec<Key> = {
  columns: COLUMNS,
  missing: needing<Key>('time', ...VALUE_KEYS),
  unnamed(rows, _, file) {
    const width = rows[0].cells.findLastIndex(Boolean) + 1;
    if (width === 7) return ['time', ...VALUE_KEYS];
    throw rowError({ file, row: rows[0].row }, `it has ${width} fields and no header, so it is no IMU's table`, CURE);
  },
  cure: CURE,
};

/** A row that lacks a value is left out, as where a logger writes other sensors' rows between the IMU's. */
export function readImuTable(file: string, warn?: (message: string) => void): ImuReadings {
  const samples = new SampleList(file);
  let rowCount = 0;
  for (const table of tableBlocks(file, SAMPLES)) {
    const rows = table.rows.filter((row) => !VALUE_KEYS.some((key) => table.isAbsent(row, key)));
    rowCount += table.rows.length;
    const times = timesOf(table, { rows, usual: 'ns' });
    for (const [at, row] of rows.entries())
      samples.add([times[at], ...VALUE_KEYS.map((key) => table.number(row, key))]);
  }
  const readings = samples.readings();
  const left = rowCount - readings.times.length;
  if (left > 0) warn?.(`${file}: ${left} of ${rowCount} rows lack a value or repeat a time, and are left out`);
  return readings;
}

/** Whether a header near the file's start names both sensors. Without one, seven columns may be anything. */
export function namesImuColumns(file: string): boolean {
  const spec = { ...SAMPLES, missing: (has: (key: Key) => boolean) => (has('gyro_z') && has('acc_z') ? [] : ['z']) };
  try {
    const lines = readHead(file, HEAD_BYTES).split('\n');
    return findHeader(lines, delimiterOf(lines.slice(-OPENING_ROWS)), spec, file).header !== undefined;
  } catch (error) {
    return passOver(error) ?? false;
  }
}
