import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { header } from '../../../bench/write-recording.js';
import { readFixes } from '../../../src/ingest/gps/fixes.js';
import { mendClockSteps } from '../../../src/ingest/recordings/clock-steps.js';
import { Random } from '../../../src/numeric/random.js';
import { scratchFolder } from '../../support/scratch.js';
import { CONTAINERS, image, message, open, others, recorded, stampOf, START } from './messages.js';

const range = (count) => [...Array(count).keys()];
const nanoseconds = (seconds) => BigInt(Math.round(seconds * 1e9));
const fix = (topic, stamp, { status = 0, sigma = 0, latitude = 47, at = stamp } = {}) =>
  message(
    topic,
    'sensor_msgs/NavSatFix',
    {
      header: header(stamp, ''),
      status: { status, service: 1 },
      ...{ latitude, longitude: 8, altitude: 400 },
      position_covariance: range(9).map((entry) => (entry % 4 ? 0 : sigma ** 2)),
      position_covariance_type: sigma ? 2 : 0,
    },
    at,
  );

describe('a clock that steps', () => {
  const FRAMES = range(30);
  const STEPS = {
    back: (k) => (k >= 18 ? -1.25 : 0),
    'back by whole periods': (k) => (k >= 18 ? -1 : 0),
    'back past the start': (k) => (k >= 18 ? -3600 : 0),
    'back twice': (k) => -0.45 * Math.floor(k / 11),
    'ahead for a while': (k) => (k >= 10 && k < 18 ? 4.33 : 0),
    'behind for a while': (k) => (k >= 10 && k < 18 ? -0.73 : 0),
    'ahead for one frame': (k) => (k === 10 ? 1000 : 0),
  };
  const cases = Object.keys(STEPS).flatMap((name, at) =>
    [false, true].map((isShared) => [name, isShared, CONTAINERS[at % CONTAINERS.length]]),
  );

  it.each(cases)(
    "%s (the recorder's too: %s, in %s) keeps the order, the pairs and the fixes",
    async (name, isShared, form) => {
      const messages = FRAMES.flatMap((k) => {
        const stamp = stampOf(k) + nanoseconds(STEPS[name](k));
        const at = (isShared ? stamp : stampOf(k)) + 20_000_000n;
        const images = ['left', 'right'].map((camera) => image(`/${camera}/image`, { stamp, recorded: at, grey: k }));
        return [...images, fix('/fix', stamp, { at, latitude: k + 1 })];
      });
      const path = await recorded(messages, form);
      const recording = await open(path, ['left', 'right']);
      const greys = recording.frames.flatMap(({ images }) =>
        images.map(async (each) => (await recording.pixels(each)).data[0]),
      );
      expect(await Promise.all(greys)).toEqual(FRAMES.flatMap((k) => [k, k]));
      const times = FRAMES.map((k) => expect.closeTo(1_700_000_000 + k / 10, 5));
      expect(recording.frames.map(({ time }) => time)).toEqual(times);
      expect(others(recording.warnings)).toEqual([expect.stringMatching(/steps back by/)]);
      expect(await readFixes(path)).toMatchObject(FRAMES.map((k) => ({ time: times[k], latitude: k + 1 })));
    },
  );

  it('moves a camera that drops a frame at the step as it moves the other', () => {
    const all = FRAMES.map((k) => stampOf(k) + nanoseconds(STEPS.back(k))).map((stamp) => ({ stamp, recorded: stamp }));
    const [left, right] = [structuredClone(all.toSpliced(18, 1)), all];
    mendClockSteps([left, right]);
    expect(left.map(({ stamp }) => stamp)).toEqual(FRAMES.toSpliced(18, 1).map(stampOf));
  });

  it('is not seen in messages that are only out of order, or in a gap', () => {
    const random = new Random(1);
    const frames = range(120);
    const orders = [
      frames.toSorted(),
      frames.toReversed(),
      [...frames.slice(60), ...frames.slice(0, 60)],
      frames.map((k) => (k === 40 ? 41 : k === 41 ? 40 : k)),
      frames.filter((k) => k < 50 || k > 80),
      ...range(20).map(() =>
        frames
          .map((k) => [random.uniform(0, 1), k])
          .sort(([a], [b]) => a - b)
          .map(([, k]) => k),
      ),
    ];
    for (const order of orders) {
      const messages = order
        .map((k) => stampOf(k) + nanoseconds(random.uniform(0, 0.04)))
        .map((stamp) => ({ stamp, recorded: stamp }));
      const given = structuredClone(messages);
      expect([mendClockSteps([messages]), messages]).toEqual([[0], given]);
    }
  });
});

describe('NavSatFix', () => {
  const receiver = (topic, count, seconds, fields) =>
    range(count).map((k) => fix(topic, START + nanoseconds((k * seconds) / count), fields));
  async function read(messages, { form = undefined, topic = undefined } = {}) {
    const warnings = [];
    const fixes = await readFixes(await recorded(messages.flat(), form), {
      topic,
      warn: (text) => warnings.push(text),
    });
    return { count: fixes.length, warnings: others(warnings).join('\n') };
  }
  const busy = receiver('/autopilot', 40, 20);

  it.each(CONTAINERS)('takes the most accurate topic and names it, unless one is chosen, in %s', async (form) => {
    const both = [busy, receiver('/rtk', 10, 20, { sigma: 0.02 })];
    expect(await read(both, { form })).toEqual({
      count: 10,
      warnings: expect.stringMatching(/of \/rtk .*0.02 m.* not \/autopilot.*--gps-topic/),
    });
    expect(await read(both, { form, topic: 'autopilot' })).toEqual({ count: 40, warnings: '' });
  });

  it.each([
    ['states tens of metres', receiver('/other', 80, 20, { sigma: 30 }), 40],
    ['is exact for a moment only', receiver('/other', 5, 1, { sigma: 0.02 }), 40],
    ['never has a fix', receiver('/other', 80, 20, { sigma: 0.02, status: -1 }), 40],
    ['states only that it is corrected', receiver('/other', 10, 20, { status: 2 }), 10],
  ])('weighs a topic that %s', async (_, other, count) => expect((await read([busy, other])).count).toBe(count));

  it.each(CONTAINERS)('uses a status that is never set, with a warning, in %s', async (form) => {
    const unset = receiver('/fix', 8, 8, { status: -2 });
    expect(await read([unset], { form })).toEqual({ count: 8, warnings: expect.stringMatching(/status unset/) });
    expect(await read([unset, fix('/fix', stampOf(100))], { form })).toEqual({ count: 1, warnings: '' });
  });

  it('names the cause where there is no fix, or no such topic', async () => {
    await expect(read([receiver('/fix', 8, 8, { status: -1 })])).rejects.toThrow(/NO_FIX/);
    await expect(read([busy], { topic: '/rtk' })).rejects.toThrow(/--gps-topic.*Give one of \/autopilot/);
    const table = join(scratchFolder({ 'gps.csv': '0,47,8,400\n' }), 'gps.csv');
    await expect(readFixes(table, { topic: '/rtk' })).rejects.toThrow(/--gps-topic.*no recording/);
  });
});
