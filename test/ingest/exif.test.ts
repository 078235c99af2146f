import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { exifTime, withExifTimes } from '../../src/ingest/frames/exif-times.js';
import { exifPosition } from '../../src/ingest/gps/exif.js';
import { exifTags } from '../../src/ingest/images/exif-tags.js';
import { RunContext } from '../../src/pipeline/context.js';
import { fixesOfRun } from '../../src/pipeline/gps/run-fixes.js';
import { rigOf } from '../export/sample-run.js';
import { scratchFolder } from '../support/scratch.js';

const PLACE = { GPSLatitudeRef: 'N', GPSLatitude: '47/1 30/1 0/1', GPSLongitudeRef: 'E', GPSLongitude: '8/1 15/1 0/1' };
const NOON = Date.UTC(2024, 4, 6, 12) / 1000;

async function tagged(exif, name = 'a.jpg', folder = scratchFolder()) {
  const file = join(folder, name);
  await sharp(Buffer.alloc(64), { raw: { width: 8, height: 8, channels: 1 } })
    .withExif(exif)
    .toFile(file);
  return file;
}

describe("a photograph's position", () => {
  const expected = { latitude: 47.5, longitude: 8.25 };

  it.each(['a.png', 'a.webp', 'a [1].avif'])('is read from %s', async (name) => {
    const file = await tagged({ IFD3: PLACE }, name.replace(' [1]', ''));
    writeFileSync(join(file, '..', name), readFileSync(file));
    expect(await exifPosition(join(file, '..', name))).toEqual(expected);
  });

  it("is read from a TIFF's own tables", async () => {
    const { exif } = await sharp(await tagged({ IFD3: PLACE })).metadata();
    expect(await exifPosition(join(scratchFolder({ 'a.tif': exif.subarray(6) }), 'a.tif'))).toEqual(expected);
  });

  it('is none at 0, 0, and one on the equator alone', async () => {
    const zero = { ...PLACE, GPSLatitude: '0/1 0/1 0/1' };
    expect(await exifPosition(await tagged({ IFD3: zero }))).toEqual({ ...expected, latitude: 0 });
    expect(await exifPosition(await tagged({ IFD3: { ...zero, GPSLongitude: '0/1 0/1 0/1' } }))).toBeUndefined();
  });
});

describe("a photograph's time", () => {
  const IFD2 = { DateTimeOriginal: '2024:05:06 12:00:00' };
  it.each([
    [{ IFD2 }, { time: NOON, hasZone: false }],
    [
      { IFD2: { ...IFD2, SubSecTimeOriginal: '05', OffsetTimeOriginal: '-03:30' } },
      { time: NOON + 12600.05, hasZone: true },
    ],
    [
      { IFD2, IFD3: { GPSDateStamp: '2024:05:06', GPSTimeStamp: '9/1 59/1 42/1' } },
      { time: NOON - 7200, hasZone: true },
    ],
    [{ IFD2: { DateTimeOriginal: '0000:00:00 00:00:00' } }, undefined],
  ])('%j', async (exif, expected) => expect(exifTime(await exifTags(await tagged(exif)))).toEqual(expected));

  function timed(seconds, hasZone, track = [NOON, NOON + 60]) {
    const frames = seconds.map((_, time) => ({ name: 'abcdef'[time], time, images: [] }));
    const stated = seconds.map((second) => (second === null ? undefined : { time: NOON + second, hasZone }));
    const warnings = [];
    const result = withExifTimes('in', frames, stated, track, (text) => warnings.push(text));
    return [result?.map(({ name, time }) => `${name}${time - NOON}`).join(' '), warnings.join()];
  }

  it('orders the frames, parts a burst, and times one that has none', () => {
    expect(timed([8, 9, 0, 2], true)).toEqual(['c0 d2 a8 b9', '']);
    expect(timed([0, 0, 1, 1], true)).toEqual(['a0 b0.5 c1 d1.5', '']);
    expect(timed([0, null, 4, 6, null], true)).toEqual(['a0 b2 c4 d6 e8', expect.stringMatching(/b, e have no EXIF/)]);
    expect(timed([0, null, null], true)).toEqual([undefined, '']);
  });

  it('is put in the one zone that meets the track, or else left in UTC', () => {
    expect(timed([7200, 7202], false)).toEqual(['a0 b2', expect.stringMatching(/UTC\+2,/)]);
    expect(timed([19800, 19802], false)[0]).toBe('a0 b2');
    expect(timed([7200, 7202], false, [NOON, NOON + 9000])).toEqual(['a7200 b7202', expect.stringMatching(/as UTC;/)]);
  });

  it.each([
    [NOON, 2],
    [0, 1],
  ])('is used by a run only where its fixes, from %d, are not numbered by frame', async (start, step) => {
    const times = [0, 1, 2].map((k) => start + step * k);
    const { cameras } = rigOf({ width: 8, height: 8, params: [8, 8, 4, 4] });
    const folder = scratchFolder({
      'rig.json': JSON.stringify({ cameras }),
      gps: times.map((time) => `${time},47,8,400\n`).join(''),
    });
    for (const k of [0, 1, 2])
      await tagged({ IFD2: { DateTimeOriginal: `2024:05:06 12:00:0${2 * k}` } }, `${k}.jpg`, folder);
    const context = await RunContext.open({ rig: join(folder, 'rig.json'), images: folder, workers: 1 });
    await fixesOfRun(context, join(folder, 'gps')).finally(() => context.close());
    expect(context.recording.frames.map(({ time }) => time)).toEqual(times);
  });
});
