import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { check } from '@placemarkio/check-geojson';
import { gpx } from '@tmcw/togeojson';
import { DOMParser, onWarningStopParsing } from '@xmldom/xmldom';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatGeoJson } from '../../src/export/earth/geojson.js';
import { formatGpx } from '../../src/export/earth/gpx.js';
import { EARTH_FORMATS } from '../../src/export/extra-exports.js';
import { exported, framesAt } from './sample-run.js';

const parseXml = (text) =>
  new DOMParser({ onError: (level, message) => /replacement/.test(message) || onWarningStopParsing() }).parseFromString(
    text,
    'text/xml',
  );
const textsOf = (xml, tag) => [...xml.getElementsByTagName(tag)].map(({ textContent }) => textContent);

function readBack(trajectory) {
  const folder = exported(EARTH_FORMATS, trajectory);
  const [json, text] = EARTH_FORMATS.map((format) => readFileSync(join(folder, `trajectory.${format}`), 'utf8'));
  const [{ features }, xml] = [check(json), parseXml(text)];
  const ofKind = (kind) => features.filter(({ properties }) => properties.kind === kind);
  return { paths: ofKind('path'), frames: ofKind('frame'), xml, tracks: gpx(xml).features, text };
}

const EQUATOR = { latitude: 0, longitude: 10, altitude: 0 };
const WALK = [[0, 0, 0], [100, 0, 0], null, [0, 100, 5], [0, 200, 5], null, null, [1, 1, 1]];
const near = (...values) => values.map((value, at) => expect.closeTo(value, at < 2 ? 8 : 2));

it('puts east, north and up at their longitude, latitude and height, and breaks at lost frames', () => {
  const { paths, frames, tracks, xml } = readBack({ origin: EQUATOR, frames: framesAt(WALK) });
  // On WGS 84's equator a degree is 111,319.491 m eastwards and 110,574.276 m northwards.
  const lines = [
    [near(10, 0, 0), near(10 + 100 / 111_319.491, 0, 0)],
    [near(10, 100 / 110_574.276, 5), near(10, 200 / 110_574.276, 5)],
  ];
  expect(paths.map(({ geometry }) => geometry.coordinates)).toEqual(lines);
  expect(paths[1].properties).toMatchObject({ first: '003', last: '004' });
  expect(tracks[0].geometry.coordinates).toEqual(lines);
  expect(textsOf(xml, 'trkseg')).toHaveLength(3);
  expect(frames.map(({ geometry }) => geometry?.type)).toEqual(WALK.map((place) => (place ? 'Point' : undefined)));
  expect(frames[2].properties).toEqual({
    kind: 'frame',
    name: '002',
    seconds: 0.2,
    status: 'lost',
    reason: 'no-image: none',
  });
  expect(textsOf(xml, 'type').slice(0, 2)).toEqual(['localized', 'odometry']);
  expect(textsOf(xml, 'rigpath:seconds')).toEqual(['0', '0.1', '0.3', '0.4', '0.7']);
  expect(textsOf(xml, 'time')).toEqual([]);
});

it('gives dates where the times are dates', () => {
  const timeOf = (k) => [1317042145, 1317042145.964389][k];
  const { frames, tracks } = readBack({ origin: EQUATOR, frames: framesAt(WALK.slice(0, 2), { timeOf }) });
  const dates = ['2011-09-26T13:02:25Z', '2011-09-26T13:02:25.964389Z'];
  expect(frames.map(({ properties }) => properties.time)).toEqual(dates);
  expect(tracks[0].properties.coordinateProperties.times).toEqual(dates);
});

it('cuts a line at the antimeridian, either way', () => {
  const origin = { latitude: 0, longitude: 180, altitude: 0 };
  const { paths, text } = readBack({
    origin,
    frames: framesAt([
      [-100, 0, 0],
      [300, 0, 8],
      [-100, 0, 0],
      [0, 0, 0],
    ]),
  });
  const [west, east] = [near(180 - 100 / 111_319.491, 0, 0), near(300 / 111_319.491 - 180, 0, 8.007)];
  expect(paths[0].geometry.type).toBe('MultiLineString');
  expect(paths[0].geometry.coordinates.slice(0, 2)).toEqual([
    [west, near(180, 0, 2)],
    [near(-180, 0, 2), east, near(-180, 0, 2)],
  ]);
  expect(text).toContain('lon="-180.000000000"');
  expect(text).not.toContain('lon="180');
});

it('writes valid empty files where there is no origin', () => {
  expect(readBack({ frames: framesAt([null, null]) })).toMatchObject({ paths: [], frames: [], tracks: [] });
});

it('keeps any name as text', () => {
  const names = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom('</name>&amp;]]>', 'a\r\nb', '\0\uD800', '"$&'),
  );
  const property = fc.property(names, (name) => {
    const trajectory = { origin: EQUATOR, units: 'metres', frames: framesAt([[0, 0, 0]], { nameOf: () => name }) };
    expect(JSON.parse([...formatGeoJson(trajectory)].join('')).features[0].properties.name).toBe(name);
    const holdable = [...name].map((c) =>
      (c < ' ' && !'\t\r\n'.includes(c)) || /[\p{Cs}\uFFFE\uFFFF]/u.test(c) ? '\uFFFD' : c,
    );
    expect(textsOf(parseXml([...formatGpx(trajectory)].join('')), 'name')[1]).toBe(holdable.join(''));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
