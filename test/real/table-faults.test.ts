// The tables of ../shared/faults/README.md.
import { expect, it } from 'vitest';
import { evaluateFiles } from '../../src/evaluate/evaluate-files.js';
import { readTimes } from '../../src/ingest/frames/frame-times.js';
import { readFixes } from '../../src/ingest/gps/fixes.js';
import { sharedPath } from './shared.js';

const fault = (path) => sharedPath('faults', path);

it.each([
  ['poses-header-order', 'seconds.csv'],
  ['poses-header-order', 'nanoseconds.csv'],
  ['tum-nanoseconds', 'f_run.txt'],
])('%s: %s is its reference', (folder, name) => {
  const { pairs, ape, apeDegrees } = evaluateFiles(fault(`${folder}/${name}`), fault(`${folder}/reference.tum`));
  expect([pairs, ape.max, apeDegrees.max]).toEqual([8, 0, expect.closeTo(0, 5)]);
});

it('times-milliseconds: frames and fixes are on one clock', async () => {
  const frames = readTimes(fault('times-milliseconds/images/times.txt'), []);
  for (const rows of [frames, await readFixes(fault('times-milliseconds/gps.csv'))])
    expect(rows.map(({ time }) => time - 1700000000)).toEqual([0, 1, 2]);
});

it.each([
  ['gps-header-units/feet.csv', 1],
  ['gps-header-units/milliseconds.csv', 1],
  ['gps-columns-passed-over/alt-msl.csv', 1],
  ['gps-columns-passed-over/hemisphere.csv', -1],
  ['gps-text-cells/quoted-comma.csv', 1],
  ['gps-text-cells/semicolon-in-text.csv', 1],
  ['gps-text-cells/hash-in-text.csv', 1],
  ['gps-other-tables/rostopic.csv', 1],
  ['gps-other-tables/rtklib.pos', 1],
])('%s has the fixes of metres.csv', async (path, east) => {
  const expected = (await readFixes(fault('gps-header-units/metres.csv'))).map((fix) => ({
    ...fix,
    longitude: east * fix.longitude,
    altitude: expect.closeTo(fix.altitude, 3),
  }));
  expect(await readFixes(fault(path))).toMatchObject(expected);
});
