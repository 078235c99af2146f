/** GPX 1.1: one track, with a segment for each stretch between lost frames. */
import type { ListedTrajectory } from '../../results/frame-table.js';
import type { FrameResult, Geodetic } from '../../results/trajectory.js';
import { EXPORT_OPTIONS } from '../options.js';
import { dateText, hasDates } from '../times.js';
import { placerOf } from './places.js';

const HEAD = `<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="rigpath" xmlns="http://www.topografix.com/GPX/1/1" xmlns:rigpath="urn:rigpath:gpx:1">
<trk><name>rigpath</name>
`;

/** XML cannot hold most control characters, even as references. */
const xmlText = (text: string): string =>
  text
    .replace(/[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, '\uFFFD')
    .replace(/[&<>\r\x85\u2028]/g, (character) => `&#${character.charCodeAt(0)};`);

/** The schema fixes the elements' order, allows no exponent, and ends longitudes below 180. */
function trackPoint({ name, time, status }: FrameResult, place: Geodetic, isDated: boolean): string {
  const { degreeDecimals, metreDecimals } = EXPORT_OPTIONS;
  const [latitude, longitude] = [place.latitude, place.longitude].map((angle) => angle.toFixed(degreeDecimals));
  return [
    `<trkpt lat="${latitude}" lon="${longitude.replace(/^180/, '-180')}">`,
    `<ele>${place.altitude.toFixed(metreDecimals)}</ele>`,
    isDated ? `<time>${dateText(time)}</time>` : '',
    `<name>${xmlText(name)}</name><type>${status}</type>`,
    `<extensions><rigpath:seconds>${time}</rigpath:seconds></extensions></trkpt>\n`,
  ].join('');
}

export function* formatGpx(trajectory: ListedTrajectory): Generator<string> {
  const [placeOf, isDated] = [placerOf(trajectory), hasDates(trajectory.frames)];
  yield HEAD;
  let isOpen = false;
  for (const frame of trajectory.frames) {
    const place = placeOf(frame);
    if (isOpen !== Boolean(place)) yield place ? '<trkseg>\n' : '</trkseg>\n';
    isOpen = Boolean(place);
    if (place) yield trackPoint(frame, place, isDated);
  }
  yield `${isOpen ? '</trkseg>\n' : ''}</trk>\n</gpx>\n`;
}
