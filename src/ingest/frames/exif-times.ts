// The times at which photographs say that they were taken, for frames that have no others and must meet a track of fixes.
import type { Exif } from 'exif-reader';
import { someOf } from './folder.js';
import type { FrameFiles } from './pairing.js';

export interface ExifTime {
  /** Seconds since 1970; on the camera's own clock, taken as UTC, unless `hasZone`. */
  time: number;
  hasZone: boolean;
}

/** Seconds. Every zone is a multiple of the second, and most are of the first. */
const ZONE_STEPS = [3600, 900];
const FARTHEST_ZONE = 14 * 3600;

/** Seconds east of UTC: as stated, or else by how far the camera's clock is from the satellites'. */
function zoneOf({ Photo, GPSInfo }: Exif, local: number): number | undefined {
  const [, sign, hours, minutes] =
    /^([-+])(\d\d):?(\d\d)/.exec(Photo?.OffsetTimeOriginal ?? Photo?.OffsetTime ?? '') ?? [];
  if (sign) return Number(`${sign}60`) * (60 * Number(hours) + Number(minutes));
  const [hour, minute, second] = Array.isArray(GPSInfo?.GPSTimeStamp) ? GPSInfo.GPSTimeStamp : [];
  const day = Date.parse(`${String(GPSInfo?.GPSDateStamp).replaceAll(':', '-')}T00:00Z`) / 1000;
  const zone = ZONE_STEPS[1] * Math.round((local - day - 3600 * hour - 60 * minute - second) / ZONE_STEPS[1]);
  return Math.abs(zone) <= FARTHEST_ZONE ? zone : undefined;
}

export function exifTime(tags: Exif | undefined): ExifTime | undefined {
  const { DateTimeOriginal, SubSecTimeOriginal, DateTimeDigitized, SubSecTimeDigitized } = tags?.Photo ?? {};
  const [date, digits] = DateTimeOriginal
    ? [DateTimeOriginal, SubSecTimeOriginal]
    : [DateTimeDigitized, SubSecTimeDigitized];
  // A camera whose clock was never set writes zeros.
  if (!(date instanceof Date && date.getTime() > 0)) return undefined;
  const local = date.getTime() / 1000 + Number(`0.${/\d+/.exec(String(digits))?.[0] ?? 0}`);
  const zone = zoneOf(tags!, local);
  return { time: local - (zone ?? 0), hasZone: zone !== undefined };
}

/** The zone in which more of the times fall within the track than in any other; UTC where that is as good, or none is. */
function likeliestZone(times: readonly number[], [start, end]: readonly number[]): number {
  const within = (zone: number): number => times.filter((time) => time - zone >= start && time - zone <= end).length;
  for (const step of ZONE_STEPS) {
    const zones = Array.from({ length: (2 * FARTHEST_ZONE) / step + 1 }, (_, at) => at * step - FARTHEST_ZONE);
    const counts = zones.map(within);
    const best = zones.filter((_, at) => counts[at] === Math.max(...counts));
    if (within(best[0]) > 0) return best.length === 1 ? best[0] : 0;
  }
  return 0;
}

/**
 * The frames in the order of their EXIF times, or undefined where most have none. `track` is the times of the first and
 * the last fix. A frame with no time is put between its neighbours'.
 */
export function withExifTimes(
  folder: string,
  frames: readonly FrameFiles[],
  stated: readonly (ExifTime | undefined)[],
  track: readonly [start: number, end: number],
  warn: (message: string) => void,
): FrameFiles[] | undefined {
  const known = [...frames.keys()].filter((at) => stated[at]);
  if (known.length < 2 || known.length <= frames.length / 2) return undefined;
  const local = known.filter((at) => !stated[at]!.hasZone).map((at) => stated[at]!.time);
  const zone = likeliestZone(local, track);
  if (local.length > 0) {
    const name = zone === 0 ? 'UTC' : `UTC${zone > 0 ? '+' : ''}${zone / 3600}, which alone puts them among the fixes`;
    warn(`${folder}: the EXIF times name no zone, and are taken as ${name}; --gps-clock-offset corrects that`);
  }
  const times = stated.map((each) => (each ? each.time - (each.hasZone ? 0 : zone) : NaN));
  // Whole seconds are shared by the photographs of a burst.
  const sharing = new Map<number, number[]>();
  for (const at of known) if (!sharing.get(times[at])?.push(at)) sharing.set(times[at], [at]);
  for (const [time, group] of sharing)
    if (Number.isInteger(time)) group.forEach((at, rank) => (times[at] += rank / group.length));

  const lacking = [...frames.keys()].filter((at) => !stated[at]);
  for (const at of lacking) {
    const next = known.findIndex((other) => other > at);
    const [a, b] = next < 0 ? known.slice(-2) : known.slice(Math.max(0, next - 1));
    times[at] = times[a] + ((times[b] - times[a]) * (at - a)) / (b - a);
  }
  if (lacking.length > 0)
    warn(
      `${folder}: ${someOf(lacking.map((at) => frames[at].name))} have no EXIF time, and are timed by their neighbours`,
    );
  return frames.map((frame, at) => ({ ...frame, time: times[at] })).sort((a, b) => a.time - b.time);
}
