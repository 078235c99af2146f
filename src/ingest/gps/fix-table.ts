import type { Vec3 } from '../../geometry/vector.js';
import { numberOrNull, parseNumber, quoted, rowError, type RowPlace } from '../../io/numbers.js';
import { contentRows, readHead } from '../../io/text.js';
import { secondsOfName } from '../frames/frame-times.js';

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
const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)? ?(Z|[+-]\d\d:?\d\d)?$/;

/** In the order of a table with no header. A name may be followed by its unit, as in `alt (m)`. */
const COLUMNS = {
  time: /^(t|time|timestamp|stamp|datetime|utc)$/,
  latitude: /^lat(itude)?$/,
  longitude: /^(lon|lng|long|longitude)$/,
  altitude: /^(alt|altitude|ele|elevation|height)$/,
  sigma: /^(sigma|std|accuracy)$/,
};

/** Seconds, a stamp in thousandths to billionths of one since 1970, or a date, which is UTC unless it names its zone. */
export function secondsOfStamp(text: string): number | null {
  const [, day, clock, fraction = '0', zone = 'Z'] = ISO_TIME.exec(text) ?? [];
  const seconds = Date.parse(`${day}T${clock}${zone}`) / 1000 + Number(fraction);
  return day ? (Number.isFinite(seconds) ? seconds : null) : (secondsOfName(text) ?? numberOrNull(text));
}

function fieldsOf(text: string): string[] {
  const divider = [';', '\t', ','].find((mark) => text.includes(mark)) ?? /\s+/;
  return text.split(divider).map((field) => field.trim().replace(/^"\s*(.*?)\s*"$/, '$1'));
}

/** Each of `COLUMNS`' position, or -1; null if the row is no header. */
function headerOf(text: string): number[] | null {
  const names = fieldsOf(text.replace(/^[#%\s]+/, '')).map((name) =>
    name.toLowerCase().replace(/\s*[([].*$|_(s|ns|deg|m)$/g, ''),
  );
  const columns = Object.values(COLUMNS).map((pattern) => names.findIndex((name) => pattern.test(name)));
  return columns[1] >= 0 && columns[2] >= 0 ? columns : null;
}

/** A receiver with no fix leaves the position empty, or writes NaN. */
function fixOf([time, ...values]: readonly (string | undefined)[], at: RowPlace): Fix | undefined {
  if (values[1] === undefined) throw rowError(at, 'it has too few fields', CURE);
  const [latitude, longitude, altitude, sigma] = values.map((field, column) =>
    /^(nan)?$/i.test(field ?? '') ? undefined : parseNumber(field, at, `the ${Object.keys(COLUMNS)[column + 1]}`),
  );
  if (latitude === undefined || longitude === undefined) return undefined;
  const seconds = secondsOfStamp(time ?? '');
  if (seconds === null) throw rowError(at, `${quoted(time ?? '')} is no time`, CURE);
  if (Math.abs(latitude) > 90 || Math.abs(longitude) > 360)
    throw rowError(at, `${latitude}, ${longitude} is no latitude and longitude in degrees`, CURE);
  return { time: seconds, latitude, longitude, altitude, ...(sigma! > 0 && { sigma: [sigma!, sigma!, sigma!] }) };
}

/** Columns are found by the names in a header, which may be a comment, or else are in the usual order. */
export function readFixTable(file: string): Fix[] {
  const comments = readHead(file, 4096)
    .split('\n')
    .filter((row) => row.startsWith('#'));
  let columns = comments.map(headerOf).findLast(Boolean);
  let width: number | undefined;
  const fixes: Fix[] = [];
  for (const { text, row } of contentRows(file)) {
    const [at, header, fields] = [{ file, row }, headerOf(text), fieldsOf(text)];
    if (header) {
      if (header[0] < 0) throw rowError(at, 'no column is named time', CURE);
      [columns, width] = [header, fields.length];
    } else if (fields.some(Boolean)) {
      if (fields.slice(width ?? (columns ? Infinity : 5)).some(Boolean))
        throw rowError(
          at,
          `it has ${fields.length} fields, which is more than ${width ?? 5}`,
          `${CURE} Write a decimal point, and name other columns in a header.`,
        );
      const fix = fixOf(
        (columns ?? [0, 1, 2, 3, 4]).map((column) => fields[column]),
        at,
      );
      if (fix) fixes.push(fix);
    }
  }
  return fixes;
}
