import fc from 'fast-check';
import { expect, it } from 'vitest';
import { secondsOfDate, secondsOfName, secondsOfTime, secondsOfWeek } from '../../src/ingest/tables/time.js';

it.each([
  '1700000000.5',
  '1700000000500',
  '1700000000500000',
  '1700000000500000000',
  '1700000000500000000.000000',
  '1.7000000005e+18',
  '2023-11-14 22:13:20.5',
  '2023-11-14T22:13:20,500Z',
  '2023-11-15T03:43:20.5+05:30',
  '2023-11-14T14:13:20.5-0800',
  '2023-11-14 23:13:20.5 UTC+1',
  '2023/11/14 22:13:38.500 GPST',
  '2023:11:14 22:13:20.5',
  '20231114T221320.5Z',
  '14.11.2023 22:13:20.5',
  '14/11/2023 22:13:20.5',
  '11/14/2023 10:13:20.5 PM',
  '14 Nov 2023 22:13:20.5',
])('reads the time %s', (text) => expect(secondsOfTime(text)).toBe(1700000000.5));

it.each([
  '',
  '2023-02-30 10:00:00',
  '2023-11-14',
  '22:13:20',
  '01/02/2024 10:00:00',
  '2023-11-14 10:00:00 CST',
  '5e13',
])('makes no guess at %j', (text) => expect(secondsOfTime(text)).toBeUndefined());

it("takes a date's own zone before the one given", () => {
  expect(secondsOfDate('2023:11:14 23:13:20', { zone: '+01:00' })).toBe(1700000000);
  expect(secondsOfDate('2023-11-14T22:13:20Z', { zone: '+01:00' })).toBe(1700000000);
  expect(secondsOfWeek('2288 252818.000', 'GPST')).toBe(1700000000);
});

it('gives one instant the same double in every unit, and as a date', () => {
  const property = fc.property(fc.integer({ min: 1e12, max: 2.9e12 }), (ms) => {
    const forms = [`${ms}`, `${ms}000`, `${ms}000000`, new Date(ms).toISOString()];
    for (const form of forms) expect([secondsOfTime(form), secondsOfName(form)]).toEqual([ms / 1000, ms / 1000]);
  });
  fc.assert(property, { seed: 1 });
});

it.each(['000012', '1700000000', '1.5', '0000000000012', '20231114_221320'])('takes the name %s for no time', (name) =>
  expect(secondsOfName(name)).toBeUndefined(),
);
