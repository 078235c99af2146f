/**
 * GPS fixes, from a table, a GPX file, a recording, a GoPro's video or the images' own EXIF.
 *
 *     const fixes = await readFixes('gps.csv');
 */
import { refuse } from '../../io/input-error.js';
import { readHead, readText } from '../../io/text.js';
import { isRecord } from '../../io/json.js';
import { numberOrNull, quoted } from '../../io/numbers.js';
import { parseXml } from '../../io/xml.js';
import type { FixSource } from '../recordings/fixes.js';
import { isMessageRecording } from '../recordings/kind.js';
import { secondsOfTime } from '../tables/time.js';
import { readGoProFixes } from '../video/gopro.js';
import { isMp4 } from '../video/mp4-index.js';
import { readFixTable, type Fix } from './fix-table.js';
import { withOwnTimes } from './shared-stamps.js';

export type { Fix };

const listOf = (value: unknown): Record<string, unknown>[] => [value].flat().filter(isRecord);

/** Its tracks' points. One with no time, or that says it is no fix, is left out. */
function readGpx(file: string): Fix[] {
  const root = parseXml(readText(file), file, true);
  const tracks = listOf(isRecord(root) && root.gpx).flatMap(({ trk }) => listOf(trk));
  const points = tracks.flatMap(({ trkseg }) => listOf(trkseg)).flatMap(({ trkpt }) => listOf(trkpt));
  return points.flatMap((point, at) => {
    const textOf = (key: string): string => (typeof point[key] === 'string' ? point[key].trim() : '');
    if (textOf('time') === '' || textOf('fix') === 'none') return [];
    const [latitude, longitude, altitude] = ['@_lat', '@_lon', 'ele'].map((key) => numberOrNull(textOf(key)));
    const time = secondsOfTime(textOf('time'));
    if (time === undefined || !(Math.abs(latitude ?? NaN) <= 90) || !(Math.abs(longitude ?? NaN) <= 360)) {
      const problem = `track point ${at + 1}, at ${quoted(textOf('time'))}, has no valid time, lat and lon`;
      refuse(file, problem, 'Export the track again.');
    }
    return [{ time, latitude: latitude!, longitude: longitude!, altitude: altitude ?? undefined }];
  });
}

async function readAny(path: string, source: FixSource): Promise<Fix[]> {
  if (isMessageRecording(path)) return (await import('../recordings/fixes.js')).readNavSatFixes(path, source);
  if (source.topic !== undefined) refuse('--gps-topic', `${path} is no recording, and has no topics`, 'Leave it out.');
  if (isMp4(path)) return readGoProFixes(path, source.warn);
  return withOwnTimes(
    readHead(path, 256).trimStart().startsWith('<') ? readGpx(path) : readFixTable(path, source.warn),
  );
}

/** In the order of time. The format is told from the contents. */
export async function readFixes(path: string, source: FixSource = {}): Promise<Fix[]> {
  // Many receivers give 0, 0 until they have a fix.
  const fixes = (await readAny(path, source)).filter(({ latitude, longitude }) => latitude !== 0 || longitude !== 0);
  if (fixes.length === 0)
    refuse(
      path,
      'it holds no fix with a time',
      'Give rows of time,latitude,longitude,altitude, or a GPX track with times.',
    );
  return fixes.sort((a, b) => a.time - b.time);
}
