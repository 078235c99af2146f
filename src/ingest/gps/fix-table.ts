import type { Vec3 } from '../../geometry/vector.js';
import { numberOrNull, quoted, rowError } from '../../io/numbers.js';
import { isValue, plainSigns } from '../tables/cells.js';
import { wordsOf, type ColumnSpec } from '../tables/header.js';
import { needing, readTable, type Table, type TableRow, type TableSpec } from '../tables/table.js';
import { TIME_COLUMNS, timesOf } from '../tables/times.js';
import { ANGLES, LENGTHS, unitWritten, type Units } from '../tables/units.js';

export interface Fix {
  /** Seconds, on the receiver's clock. */
  time: number;
  /** Degrees on WGS 84. */
  latitude: number;
  longitude: number;
  /** Metres. */
  altitude?: number;
  /** One deviation along east, north and up. */
  sigma?: Vec3;
  /** The antenna's tf frame. */
  frame?: string;
}

const CURE = 'A row is: time,latitude,longitude,altitude and optionally sigma, in seconds, degrees and metres.';

/** Sizes are in degrees, so that a plain latitude keeps its digits. */
const COORDINATES: Units = {
  e7: { written: /^(deg|degrees)?1?e7$/, size: 1e-7 },
  deg: { written: /^(dd|°|deg|degrees?|d'")[ne]?$/, size: 1 },
  rad: { ...ANGLES.rad, size: 180 / Math.PI },
  semicircles: { written: /^semicircles?$/, size: 180 / 2 ** 31 },
};
const HEIGHT = '(alt|altitude|ele|elev|elevation|height|hgt|höhe)';
const DATUM =
  '(a?msl|asl|(above)?(mean)?sea(level)?|(above)?ell(ips(e|oid|oidal))?|hae|ortho(metric)?|geoid|abs(olute)?)';
const DEVIATION = '(sigma|std|stdev|stddev|sd|rms|acc|accuracy|err|error)';

const deviation = (axis: string, other: string): ColumnSpec => ({
  names: [new RegExp(`^((${axis})${DEVIATION}|${DEVIATION}(${axis})|${other})$`)],
  units: LENGTHS,
});
const variance = (entry: number): ColumnSpec => ({ names: [new RegExp(`^positioncovariance${entry}$`)] });

const COLUMNS = {
  ...TIME_COLUMNS,
  latitude: { names: [/^(position|pos)?(lat|latitude|breite|breitengrad)$/, /^lat(itude)?ns?$/], units: COORDINATES },
  longitude: {
    names: [/^(position|pos)?(lon|lng|long|longitude|länge|längengrad)$/, /^lon(gitude)?ew?$/],
    units: COORDINATES,
  },
  sigmaEast: deviation('e|east|easting|lon|longitude', 'sde'),
  sigmaNorth: deviation('n|north|northing|lat|latitude', 'sdn'),
  sigmaUp: deviation(`u|up|v|vert|vertical|${HEIGHT}`, 'epv'),
  sigma: deviation('|h|hor|horiz|horizontal|pos|position', 'eph'),
  altitude: {
    names: [
      // A drone's log that has this counts its plain altitude from the take-off.
      /^altitudeabovesealevel$/,
      new RegExp(`^(position|pos|enhanced)?(?!height|hgt)${HEIGHT}$`),
      // `geoid height` is not the receiver's height, but the geoid's.
      new RegExp(`^(${HEIGHT}${DATUM}|(?!geoid)${DATUM}${HEIGHT}|h?a?msl|hae|h(ell|ellipsoid))$`),
      // Beside one of those, this is above the ground.
      /^(position|pos|enhanced)?(height|hgt|h)$/,
      new RegExp(`^(${HEIGHT}(rel|relative|baro|abovetakeoff)|(rel|relative|baro|barometric)${HEIGHT}|z)$`),
    ],
    units: LENGTHS,
    resembles: /^(alt(?!ern)|height|elev)|(altitude|elevation)$/,
  },
  altitudeUnit: { names: [new RegExp(`^${HEIGHT}units?$`)] },
  // These are NavSatFix's fields, as rostopic names them.
  varianceEast: variance(0),
  varianceNorth: variance(4),
  varianceUp: variance(8),
  frame: { names: [/^headerframeid$/] },
  status: { names: [/^statusstatus$/] },
  /** In NMEA, RTKLIB and u-blox's messages, 0 is no fix. */
  quality: { names: [/^(q|fixtype|fixquality)$/] },
} satisfies Record<string, ColumnSpec>;

type Key = keyof typeof COLUMNS;
type Coordinate = 'latitude' | 'longitude';

const FIXES: TableSpec<Key> = {
  columns: COLUMNS,
  missing: needing<Key>('time', 'latitude', 'longitude'),
  unnamed(rows, _, file) {
    const wide = rows.find(({ cells }) => cells.slice(5).some(Boolean));
    if (!wide) return ['time', 'latitude', 'longitude', 'altitude', 'sigma'];
    const cure = `${CURE} Write a decimal point, and name other columns in a header.`;
    throw rowError({ file, row: wide.row }, `it has ${wide.cells.length} fields, which is more than 5`, cure);
  },
  cure: CURE,
};

const SIDE_CURE = 'Give N or S in one column and E or W in another, or signed degrees.';
const SIDES = {
  latitude: { side: /^(n|north|s|south)$/i, negative: /^s/i, heading: /^(ns|northsouth|lat\w*(ref|dir|hem\w*))$/ },
  longitude: {
    side: /^(e|east|w|west)$/i,
    negative: /^w/i,
    heading: /^([eo]w|we|eastwest|l(on|ng)\w*(ref|dir|hem\w*))$/,
  },
};
const SEXAGESIMAL = /^([-+]?)(\d+)(?:[°: ]| ?deg) *(\d+(?:[.,]\d+)?)(?:['′: ] *(?:(\d+(?:[.,]\d+)?)(?:"|''|′′)?)?)?$/;

/** The column of N and S, or of E and W: any that holds only those and is not a compass's. */
function sideColumn(table: Table<Key>, rows: readonly TableRow[], key: Coordinate): number | undefined {
  const { side, heading } = SIDES[key];
  const own = table.columns[key]!.index;
  const headings = [...(table.header?.headings ?? []).entries()].filter(([index]) => index !== own);
  const found = headings.find(([index, text]) => {
    const name = wordsOf(text).join('').replace(/^gps/, '');
    const isNamed = heading.test(name) || name.startsWith('hemi');
    const isBeside = Math.abs(index - own) === 1 && !/head|course|bearing|compass|wind/.test(name);
    if (!isNamed && !isBeside && !name.startsWith(key.slice(0, 3))) return false;
    const odd = rows.find(({ cells }) => cells[index] && !side.test(cells[index]));
    // RTKLIB's `ns` counts satellites, and a `hemisphere` may be the other coordinate's.
    if (odd && isNamed && !isValue(odd.cells[index]) && (heading.test(name) || odd.cells[index].length === 2))
      throw table.error(odd, `${quoted(odd.cells[index])}, under ${quoted(text)}, is not understood`, SIDE_CURE);
    return !odd && rows.some(({ cells }) => cells[index]);
  });
  return found?.[0];
}

/** Signed degrees, from a number, from degrees with minutes and seconds, or from NMEA's ddmm.mmmm. */
function coordinates(table: Table<Key>, rows: readonly TableRow[], key: Coordinate): number[] {
  const sideAt = sideColumn(table, rows, key);
  const isNmea = rows.every((row) => /^\d{4}[.,]\d+ ?[NS]?$/.test(table.text(row, 'latitude')!));
  const written = (row: TableRow): { value: number; unit?: string; letter?: string } => {
    if (numberOrNull(table.text(row, key)!) !== null) return table.quantity(row, key);
    const cell = plainSigns(table.text(row, key)!);
    const letter = [cell[0], cell.at(-1)!].find((each) => /[A-Z]/.test(each) && SIDES[key].side.test(each));
    const text = letter ? cell.replace(letter, '').trim() : cell;
    const [, sign, ...parts] = SEXAGESIMAL.exec(text) ?? [];
    const [degrees, minutes, seconds] = parts.map((part = '0') => Number(part.replace(',', '.')));
    return minutes < 60 && seconds < 60
      ? { value: (sign === '-' ? -1 : 1) * (degrees + minutes / 60 + seconds / 3600), letter }
      : { ...table.quantity(row, key, text), letter };
  };
  return rows.map((row) => {
    const { value, unit, letter } = written(row);
    const side = letter ?? (sideAt !== undefined && row.cells[sideAt]);
    const size =
      isNmea && side && !unit ? Math.trunc(value / 100) + (value % 100) / 60 : value * COORDINATES[unit ?? 'deg'].size;
    return side && SIDES[key].negative.test(side) ? -Math.abs(size) : size;
  });
}

function altitudeOf(table: Table<Key>, row: TableRow): number | undefined {
  const beside = table.text(row, 'altitudeUnit');
  if (!beside || table.isAbsent(row, 'altitude')) return table.numberIfAny(row, 'altitude');
  const { value, unit = unitWritten(LENGTHS, beside.toLowerCase()) } = table.quantity(row, 'altitude');
  if (!unit) throw table.error(row, `the unit ${quoted(beside)} is not understood`, 'Write m or ft.');
  return value * (LENGTHS as Units)[unit].size;
}

function sigmaOf(table: Table<Key>, row: TableRow): Vec3 | undefined {
  const [plain, east = plain, north = plain, up] = (['sigma', 'sigmaEast', 'sigmaNorth', 'sigmaUp'] as const).map(
    (key) => table.numberIfAny(row, key),
  );
  const sigma = table.has('varianceEast')
    ? (['varianceEast', 'varianceNorth', 'varianceUp'] as const).map((key) =>
        Math.sqrt(table.numberIfAny(row, key) ?? 0),
      )
    : [east, north, up || Math.max(east ?? 0, north ?? 0)];
  return sigma.every((each) => each! > 0) ? [sigma[0]!, sigma[1]!, sigma[2]!] : undefined;
}

/** A receiver with no fix leaves the position empty, writes NaN, or says so. */
function isFix(table: Table<Key>, row: TableRow): boolean {
  if (table.text(row, 'latitude') === undefined || table.text(row, 'longitude') === undefined)
    throw table.error(row, 'it has too few fields');
  if (table.isAbsent(row, 'latitude') || table.isAbsent(row, 'longitude')) return false;
  return table.text(row, 'status') !== '-1' && table.text(row, 'quality') !== '0';
}

/** In the file's order. */
export function readFixTable(file: string, warn?: (message: string) => void): Fix[] {
  const table = readTable(file, FIXES);
  const others = table.has('altitude') ? [] : table.otherHeadings;
  if (others.length > 0)
    warn?.(`${file}: no column is named altitude, and ${others.slice(0, 10).map(quoted).join(', ')} are ignored`);
  const rows = table.rows.filter((row) => isFix(table, row));
  if (rows.length === 0) return [];
  const [latitudes, longitudes] = [coordinates(table, rows, 'latitude'), coordinates(table, rows, 'longitude')];
  return timesOf(table, { rows, dated: true }).map((time, at) => {
    const [row, latitude, longitude] = [rows[at], latitudes[at], longitudes[at]];
    if (Math.abs(latitude) > 90 || Math.abs(longitude) > 360)
      throw table.error(row, `${latitude}, ${longitude} is no latitude and longitude in degrees`);
    const [sigma, frame] = [sigmaOf(table, row), table.text(row, 'frame')];
    const altitude = altitudeOf(table, row);
    return { time, latitude, longitude, altitude, ...(sigma && { sigma }), ...(frame && { frame }) };
  });
}
