import type { FrameList } from '../results/frame-table.js';
import { EXPORT_OPTIONS } from './options.js';

export function timeRange(frames: FrameList): { earliest: number; latest: number } {
  let [earliest, latest] = [Infinity, -Infinity];
  for (const { time } of frames) [earliest, latest] = [Math.min(earliest, time), Math.max(latest, time)];
  return { earliest, latest };
}

/** Whether the frames' times count from 1970, and not from the start of a recording or of a computer. */
export function hasDates(frames: FrameList): boolean {
  const { earliest, latest } = timeRange(frames);
  return earliest >= EXPORT_OPTIONS.dates.first && latest < EXPORT_OPTIONS.dates.last;
}

/** Whole seconds, and the fraction's digits. The shortest text is used, so that .1 does not become .099999905. */
export function splitSeconds(time: number): [seconds: number, digits: string] {
  const [seconds, digits = ''] = (/^\d+(\.\d{1,9})?$/.test(String(time)) ? String(time) : time.toFixed(9)).split('.');
  return [Number(seconds), digits];
}

/** ISO 8601 in UTC, with all of the time's digits. */
export function dateText(time: number): string {
  const [seconds, digits] = splitSeconds(time);
  return `${new Date(1000 * seconds).toISOString().slice(0, 19)}${digits && `.${digits}`}Z`;
}
