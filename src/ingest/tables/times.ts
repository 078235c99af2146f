// A table's times. The whole column shows what one cell cannot: a unit, or whether the day comes before the month.
import { numberOrNull, parseNumber, quoted } from '../../io/numbers.js';
import { median } from '../../numeric/statistics.js';
import type { ColumnSpec } from './header.js';
import type { Table, TableRow } from './table.js';
import {
  isDayFirst,
  secondsOfCount,
  secondsOfDate,
  secondsOfWeek,
  TIME_UNITS,
  unitOfCount,
  unitOfStamp,
  type TimeUnit,
} from './time.js';
import { DURATIONS } from './units.js';

const ZONE = /(?<![a-z])(?:(?:UTC|GMT)(?:[+-]\d\d?(?::?\d\d)?)?|JST|GPST)(?![a-z])/i;
/** What may follow a time's name: its clock, or its pattern. */
const KIND = '(unix|posix|epoch|since1970|sinceepoch|iso|iso8601|(yyyy|dd|mm|hh)[ymdthsfz]+)?';
/** Units and zones that are not read, and so must not pass for part of a name. */
const UNREAD = 'mins?|minutes?|hours?|hrs?|days?|ticks|stamp([cew]es?t|(a?[cemp]|[bik])[sd]t)';
const named = (names: string): RegExp => new RegExp(`^(${names})${KIND}$`);

/** The first columns of any table with times. */
export const TIME_COLUMNS = {
  time: {
    // ROS's header has the time of measuring; its `time` is that of recording.
    names: [
      /^headerstamp$/,
      named(
        't|ts|times?|timestamps?|stamps?|unix|posix|epoch|(unix|posix|epoch|ros|system|frame|image)(times?|timestamps?)|zeit|temps',
      ),
      named('(utc|gpst|jst|gmt)|(date|isodate|iso)?(time|timestamp)|date'),
      /^(secs?|seconds|[mu]s|(milli|micro|nano)s(econds)?|elapsed(time)?|local(date)?time|(date)?timelocal)$/,
      new RegExp(`^((times?(since|from|of(?!fset))|timestamp)[a-z]+(?<!${UNREAD})|datetimeoriginal)$`),
    ],
    units: DURATIONS,
    remark: ZONE,
  },
  /** The second half of a stamp of ROS's. */
  nanoseconds: { names: [/^(header)?(stamp|time)?(nsecs?|nanosecs?)$/] },
  /** The day of a time of day, or the date beside a time since the start. */
  date: { names: [/^(date|datum)(yyyy|mm|dd)*$/, /^(datetime|utc|time|timestamp)$/], remark: ZONE },
  /** Of dates that name none themselves. */
  zone: { names: [/^(timezone|(utc|gmt|tz|timezone)offset)$/] },
} satisfies Record<string, ColumnSpec>;

export type TimeKey = keyof typeof TIME_COLUMNS;

/** In seconds: no recording's rows are usually further apart, and no camera's or receiver's are closer. */
const STEP = { longest: 3600, shortest: 1e-4, shortestOfCamera: 2e-3 };
/** Spreadsheets count days from 1899-12-30. These are 1970 and 2100. */
const SERIAL_DAYS = { from: 25_569, to: 73_051 };
const DAY = 86_400;
const TIME_OF_DAY = /^\d\d?:\d\d:\d\d([.,]\d+)?\s*([ap]m|z)?$/i;
const BARE_TIME_OF_DAY = /^([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)$/;
const CURE = 'Give seconds, a stamp since 1970, or a date such as 2024-01-31 13:02:25.964.';

/** NaN where no two differ. */
function usualStep(counts: readonly number[]): number {
  const steps = counts.map((count, at) => Math.abs(count - counts[at - 1])).filter((step) => step > 0);
  return steps.length > 0 ? median(steps) : NaN;
}

/** The unit of a column that states none. Its format's `usual` one gives way where the steps rule it out. */
export function unitOfCounts(counts: readonly number[], usual: 's' | 'ns' = 's'): TimeUnit | undefined {
  const [size, step] = [median(counts.map(Math.abs)), usualStep(counts)];
  const shortest = unitOfStamp(size) ? STEP.shortestOfCamera : STEP.shortest;
  if (usual === 'ns' && counts.every(Number.isInteger) && !(step * 1e-9 < shortest)) return 'ns';
  const unit = unitOfCount(size);
  // Only photographs lie hours apart, and their times are stamps. Other such counts are of a finer unit.
  const isDoubtful = unit === 'ms' || unit === 'us' || (unit === 's' && !unitOfStamp(size));
  return isDoubtful && step > STEP.longest * 10 ** TIME_UNITS[unit] ? undefined : unit;
}

/** What a spreadsheet makes of dates. Taken as seconds, their steps would be a few microseconds. */
const areSerialDays = (counts: readonly number[], heading = ''): boolean =>
  counts.every((count) => count > SERIAL_DAYS.from && count < SERIAL_DAYS.to) &&
  (/date/i.test(heading) || usualStep(counts) < 2 * STEP.shortest);

function secondsOfDates(table: Table<TimeKey>, rows: readonly TableRow[], texts: string[], stated?: string): number[] {
  const dayFirst = texts.map(isDayFirst).find((known) => known !== undefined);
  return texts.map((text, at) => {
    const zone = stated ?? table.text(rows[at], 'zone');
    const seconds = secondsOfDate(text, { zone, dayFirst }) ?? (zone ? secondsOfWeek(text, zone) : undefined);
    if (seconds !== undefined) return seconds;
    if (secondsOfDate(text, { dayFirst }) !== undefined)
      throw table.error(rows[at], `the zone ${quoted(zone!)} is not understood`, 'Write it as +01:00.');
    if (dayFirst === undefined && secondsOfDate(text, { dayFirst: true }) !== undefined)
      throw table.error(rows[at], `${quoted(text)} may have its day or its month first`, 'Write it as 2024-01-31.');
    if (secondsOfDate(`${text}:00`, { dayFirst: dayFirst ?? true }) !== undefined)
      throw table.error(rows[at], `${quoted(text)} has no seconds`, 'Export it again; a spreadsheet may hide them.');
    if (TIME_OF_DAY.test(text)) throw table.error(rows[at], `${quoted(text)} has no date`, 'Add a column named date.');
    throw table.error(rows[at], `${quoted(text)} is not a date and time`, CURE);
  });
}

function secondsOfCounts(table: Table<TimeKey>, rows: readonly TableRow[], texts: string[], usual?: 'ns'): number[] {
  const column = table.columns.time!;
  const quantities = texts.map((text, at) => {
    if (!/^[-+]?[\d.,]+( ?[a-zμ]+|e[-+]?\d+)?$/i.test(text))
      throw table.error(rows[at], `${quoted(text)} is no time`, CURE);
    return table.quantity(rows[at], 'time', text);
  });
  const counts = quantities.map(({ value }) => value);
  const rounded = texts.findIndex((text, at) => /^\d(\.\d{0,7})?E\+?(09|1\d)$/i.test(text) && text === texts[at - 1]);
  if (rounded >= 0) {
    const cure = 'Export it again with every digit; a spreadsheet rounds such numbers.';
    throw table.error(rows[rounded], `the stamp ${quoted(texts[rounded])} is rounded`, cure);
  }
  const stated = quantities[0].unit as TimeUnit | undefined;
  if (!stated && areSerialDays(counts, column.heading))
    return counts.map((days) => Math.round((days - SERIAL_DAYS.from) * DAY * 1000) / 1000);
  const isRos = /^field\./.test(column.heading ?? '');
  const unit = stated ?? unitOfCounts(counts, isRos ? 'ns' : usual);
  if (!unit) {
    const cure = 'Name it in a header, such as "time [ns]"; s, ms, us and ns are read.';
    throw table.error(rows[0], `the unit of the time ${quoted(texts[0])} is not clear`, cure);
  }
  return texts.map((text, at) => {
    const own = (quantities[at].unit as TimeUnit) ?? unit;
    return own === 's' ? counts[at] : secondsOfCount(numberOrNull(text) === null ? `${counts[at]}` : text, own);
  });
}

/**
 * Seconds for each of `rows`. `usual` is the format's unit where that is not seconds. With `dated`, a time since the
 * start that is not in seconds is moved to the dates beside it, as drones log the two.
 */
export function timesOf<Key extends string>(
  whole: Table<Key | TimeKey>,
  { rows = whole.rows, usual, dated = false }: { rows?: readonly TableRow[]; usual?: 'ns'; dated?: boolean } = {},
): number[] {
  if (rows.length === 0) return [];
  const table = whole as unknown as Table<TimeKey>;
  const { time, date } = table.columns;
  const column = (key: TimeKey): string[] => rows.map((row) => table.plain(table.text(row, key) ?? ''));
  const [cells, dates] = [column('time'), date ? column('date') : []];
  const zone = time!.remark ?? date?.remark;
  // NMEA writes 22:13:20 as 221320.
  const isOfDay = !time!.unit && ((date && !dates[0].includes(':')) || /utc|hhmm/i.test(time!.heading ?? ''));
  const isBare = isOfDay && cells.every((cell) => BARE_TIME_OF_DAY.test(cell));
  const texts = isBare ? cells.map((cell) => cell.replace(BARE_TIME_OF_DAY, '$1:$2:$3')) : cells;
  if (date && TIME_OF_DAY.test(texts[0]))
    return secondsOfDates(
      table,
      rows,
      texts.map((text, at) => `${dates[at]} ${text}`),
      zone,
    );
  if (/\d[-/: ]\d|\d[T_]\d|^[a-z]{3,9}\.? \d/i.test(texts[0])) return secondsOfDates(table, rows, texts, zone);

  const times = secondsOfCounts(table, rows, texts, usual);
  if (table.has('nanoseconds') && times.every(Number.isInteger))
    return column('nanoseconds').map((text, at) => {
      const count = parseNumber(text, { file: table.file, row: rows[at].row }, 'the nanoseconds');
      return count < 1e9 ? Number(`${times[at]}.${`${Math.round(count)}`.padStart(9, '0')}`) : times[at];
    });
  // A driver that sets no stamp leaves only the time of recording.
  if (date && times.every((each) => each === 0) && dates.every((text) => /^\d{18,19}$/.test(text)))
    return dates.map((text) => secondsOfCount(text, 'ns'));
  if (
    !dated ||
    (time!.unit ?? 's') === 's' ||
    unitOfStamp(times[0]) ||
    !/\d:\d\d:/.test(dates[0] ?? '') ||
    TIME_OF_DAY.test(dates[0])
  )
    return times;
  // The dates are cut to whole seconds, so the start is the latest that any row shows.
  const starts = secondsOfDates(table, rows, dates, date!.remark).map((seconds, at) => seconds - times[at]);
  const usualStart = median(starts);
  const start = starts.reduce((latest, each) => (each < usualStart + 1 ? Math.max(latest, each) : latest), -Infinity);
  return times.map((elapsed) => start + elapsed);
}
