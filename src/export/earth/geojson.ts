/** RFC 7946: a line for each stretch between lost frames, and then a feature for every frame. */
import { geodeticIn } from '../../results/coordinate-system.js';
import type { ListedTrajectory } from '../../results/frame-table.js';
import { isPosed, type Geodetic } from '../../results/trajectory.js';
import { EXPORT_OPTIONS } from '../options.js';
import { dateText, hasDates } from '../times.js';
import { placerOf } from './places.js';

type Position = [longitude: number, latitude: number, altitude: number];

const { degreeDecimals, metreDecimals } = EXPORT_OPTIONS;

const positionOf = ({ longitude, latitude, altitude }: Geodetic): Position => [
  Number(longitude.toFixed(degreeDecimals)),
  Number(latitude.toFixed(degreeDecimals)),
  Number(altitude.toFixed(metreDecimals)),
];

/** A line that crosses the antimeridian is cut there, or a map would draw it round the Earth (section 3.1.9). */
function lineThrough(positions: readonly Position[]): object {
  const parts = [[positions[0]]];
  for (let at = 1; at < positions.length; at++) {
    const [from, to] = [positions[at - 1], positions[at]];
    if (Math.abs(to[0] - from[0]) > 180) {
      const edge = 180 * Math.sign(from[0]);
      const share = (edge - from[0]) / (to[0] + 2 * edge - from[0]) || 0;
      const [latitude, altitude] = [1, 2].map((axis) => from[axis] + share * (to[axis] - from[axis]));
      parts.at(-1)!.push(positionOf({ longitude: edge, latitude, altitude }));
      parts.push([positionOf({ longitude: -edge, latitude, altitude })]);
    }
    parts.at(-1)!.push(to);
  }
  return parts.length > 1
    ? { type: 'MultiLineString', coordinates: parts }
    : { type: 'LineString', coordinates: parts[0] };
}

const feature = (geometry: object | null, properties: object): object => ({ type: 'Feature', geometry, properties });

function* pathFeatures(trajectory: ListedTrajectory): Generator<object> {
  const placeOf = placerOf(trajectory);
  let positions: Position[] = [];
  let [first, last, left] = ['', '', trajectory.frames.length];
  for (const frame of trajectory.frames) {
    const place = placeOf(frame);
    if (place) {
      if (positions.push(positionOf(place)) === 1) first = frame.name;
      last = frame.name;
    }
    if (--left > 0 && place) continue;
    if (positions.length > 1) yield feature(lineThrough(positions), { kind: 'path', first, last });
    positions = [];
  }
}

function* frameFeatures(trajectory: ListedTrajectory): Generator<object> {
  const [placeOf, isDated] = [placerOf(trajectory), hasDates(trajectory.frames)];
  for (const frame of trajectory.frames) {
    const [{ name, time, status }, place] = [frame, placeOf(frame)];
    yield feature(place ? { type: 'Point', coordinates: positionOf(place) } : null, {
      kind: 'frame',
      name,
      seconds: time,
      time: isDated ? dateText(time) : undefined,
      status,
      reason: isPosed(frame) ? undefined : frame.reason,
    });
  }
}

export function* formatGeoJson(trajectory: ListedTrajectory): Generator<string> {
  yield '{"type":"FeatureCollection","features":[';
  let count = 0;
  for (const features of (trajectory.origin ?? geodeticIn(trajectory.coordinateSystem))
    ? [pathFeatures, frameFeatures]
    : [])
    for (const item of features(trajectory)) yield `${count++ ? ',' : ''}\n${JSON.stringify(item)}`;
  yield '\n]}\n';
}
