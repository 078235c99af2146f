/**
 * The one parser of times: counts from seconds to nanoseconds, and dates with or without a zone. Results are seconds,
 * and a date's are since 1970 in UTC.
 *
 *     secondsOfTime('1700000000500');                // 1700000000.5
 *     secondsOfTime('2023-11-14T23:13:20.5+01:00');  // the same
 *     secondsOfDate('2023:11:14 23:13:20.5', { zone: '+01:00' });
 */
import { numberOrNull } from '../../io/numbers.js';

/** Each unit's power of ten below a second. */
export const TIME_UNITS = { s: 0, ms: 3, us: 6, ns: 9 } as const;
export type TimeUnit = keyof typeof TIME_UNITS;

export interface DateHints {
  /** For a date that names none: `Z`, `+01:00`, `UTC+1`, `GPST`. The default is UTC. */
  zone?: string;
  /** For `01/02/2024`. Without it, such a date is read only where one order is impossible. */
  dayFirst?: boolean;
}

/** Seconds since 1970 of the years 2001 to 2065. */
const PRESENT = { from: 1e9, to: 3e9 };
/** No coarser unit counts so far on any clock. */
const ONLY_NANOSECONDS = 1e17;
/** Over 3,000 years: no clock counts so many seconds. */
const NO_SECONDS = 1e11;

const GPS_EPOCH = Date.UTC(1980, 0, 6) / 1000;
const WEEK = 604_800;
/** GPS time was 13 s ahead of UTC from 1999, and gained a second on each of these days. */
const LEAP_DAYS = ['2006-01-01', '2009-01-01', '2012-07-01', '2015-07-01', '2017-01-01'].map(
  (day) => Date.parse(day) / 1000,
);

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const DAYS = [
  /^(?<year>\d{4})[-/.:](?<month>\d\d?)[-/.:](?<day>\d\d?)/,
  /^(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)(?=[T_ -])/,
  /^(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>\d{4})/,
  /^(?<first>\d\d?)[-/](?<second>\d\d?)[-/](?<year>\d{4})/,
  /^(?<day>\d\d?)[- ](?<month>[a-z]{3,9})\.?[- ](?<year>\d{4})/i,
  /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})/i,
];
const CLOCK = /^(?:,?\s+|[T_-])(\d\d?)[:-]?(\d\d)[:-]?(\d\d)(?:[.,](\d+))?\s*([ap]m)?\s*(\S*)$/i;
/** RTKLIB offers the last two. */
const ZONE = /^(?:Z|(?:UTC|GMT)?(?:([+-])(\d\d?)(?::?(\d\d))?)?|(JST)|(GPST))$/i;

/** Moves the decimal point in the text, which rounds once: a stamp in nanoseconds is too large for a double. */
export function secondsOfCount(count: string, unit: TimeUnit): number {
  const [digits, exponent = '0'] = count.split(/e/i);
  return Number(`${digits}e${Number(exponent) - TIME_UNITS[unit]}`);
}

export const secondsOfNanoseconds = (stamp: string): number => secondsOfCount(stamp, 'ns');

/** The unit in which a count is a date of these decades, if there is one. */
export function unitOfStamp(count: number): TimeUnit | undefined {
  if (count >= ONLY_NANOSECONDS) return 'ns';
  return (['s', 'ms', 'us'] as const).find((unit) => {
    const seconds = count / 10 ** TIME_UNITS[unit];
    return seconds >= PRESENT.from && seconds < PRESENT.to;
  });
}

/** The unit of a count that states none: a stamp's, else seconds. Undefined if it is too large for those. */
export const unitOfCount = (count: number): TimeUnit | undefined =>
  unitOfStamp(count) ?? (Math.abs(count) < NO_SECONDS ? 's' : undefined);

/** What a zone's clock is ahead of UTC when it shows `shown`. NaN for a zone that is not known. */
function secondsAhead(zone: string, shown: number): number {
  const parts = ZONE.exec(zone);
  if (!parts) return NaN;
  const [, sign, hours = '0', minutes = '0', japan, gps] = parts;
  if (gps) return 13 + LEAP_DAYS.filter((day, before) => shown - (14 + before) >= day).length;
  if (japan) return 9 * 3600;
  if (Number(hours) > 14 || Number(minutes) > 59) return NaN;
  return (sign === '-' ? -60 : 60) * (60 * Number(hours) + Number(minutes));
}

function inUtc(shown: number, fraction: string, zone: string): number | undefined {
  const whole = shown - secondsAhead(zone, shown);
  return whole >= 0 ? Number(`${whole}.${fraction}`) : undefined;
}

/** Whether a date such as `31/01/2024` shows by itself that its day comes first, or second. */
export function isDayFirst(text: string): boolean | undefined {
  const [, first, second] = (/^(\d\d?)[-/](\d\d?)[-/]\d{4}/.exec(text) ?? []).map(Number);
  return first > 12 ? true : second > 12 ? false : undefined;
}

/** A day and a time of day, as ISO 8601, KITTI, EXIF, RTKLIB and spreadsheets write them. */
export function secondsOfDate(text: string, hints: DateHints = {}): number | undefined {
  const pattern = DAYS.find((each) => each.test(text));
  const clock = pattern && CLOCK.exec(text.replace(pattern, ''));
  if (!clock) return undefined;
  const { year, first, second, ...named } = pattern.exec(text)!.groups!;
  const dayFirst = hints.dayFirst ?? isDayFirst(text);
  if (dayFirst === undefined && first !== undefined && Number(first) !== Number(second)) return undefined;
  const day = Number(named.day ?? (dayFirst ? first : second));
  const monthText = named.month ?? (dayFirst ? second : first);
  const month = Number(monthText) || MONTHS.indexOf(monthText.slice(0, 3).toLowerCase()) + 1;
  const midnight = new Date(Date.UTC(Number(year), month - 1, day));
  const [hours, minutes, seconds] = clock.slice(1, 4).map(Number);
  const [fraction = '0', half, zone] = clock.slice(4);
  if (midnight.getUTCMonth() !== month - 1 || hours > (half ? 12 : 23) || minutes > 59 || seconds > 60)
    return undefined;
  const hour = half ? (hours % 12) + (/p/i.test(half) ? 12 : 0) : hours;
  return inUtc(midnight.getTime() / 1000 + 3600 * hour + 60 * minutes + seconds, fraction, zone || (hints.zone ?? ''));
}

/** A GPS week and the seconds into it, as in `2288 252818.000`. */
export function secondsOfWeek(text: string, zone: string): number | undefined {
  const [, week, seconds, fraction = '0'] = /^(\d{3,4})\s+(\d{1,6})(?:\.(\d+))?$/.exec(text) ?? [];
  return inUtc(GPS_EPOCH + WEEK * Number(week) + Number(seconds), fraction, zone);
}

/** One time by itself: a date, a stamp since 1970 in any unit, or seconds. A table's column shows more: see times.ts. */
export function secondsOfTime(text: string, hints: DateHints = {}): number | undefined {
  const count = numberOrNull(text);
  if (count === null) return secondsOfDate(text, hints);
  const unit = unitOfCount(count);
  return unit && secondsOfCount(text, unit);
}

/**
 * The time in a file's name. Names also count frames, so only these are times: a stamp finer than a second, seconds
 * on any clock to the microsecond or better (TUM RGB-D, ETH3D), and a date with a `T` or with a fraction of a second.
 */
export function secondsOfName(name: string): number | undefined {
  if (/^\d{18,19}$/.test(name)) return secondsOfNanoseconds(name);
  if (/^\d{1,10}\.\d{6,9}$/.test(name)) return Number(name);
  if (/^\d{10}(\.\d+|\d{3}|\d{6})$/.test(name)) return unitOfStamp(Number(name)) && secondsOfTime(name);
  return /\dT\d|\.\d+Z?$/.test(name) ? secondsOfDate(name) : undefined;
}
