import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { distance } from '../../src/geometry/vector.js';
import { exifPosition } from '../../src/ingest/gps/exif.js';
import { readFixes } from '../../src/ingest/gps/fixes.js';
import { Random } from '../../src/numeric/random.js';
import { localFrame } from '../../src/results/earth.js';
import { scratchFolder } from '../support/scratch.js';

const read = (text) => readFixes(join(scratchFolder({ gps: text }), 'gps'));
const FIX = { time: 1700000000.5, latitude: -33.5, longitude: 151.25, altitude: 12 };

describe('fixes', () => {
  it.each([
    ['no header', '1700000000.5,-33.5,151.25,12\n'],
    ['a header in another order', 'Lon (deg),Lat (deg),speed,Alt [m],Time\r\n151.25,-33.5,3,12,1700000000.5\r\n'],
    ['a header in a comment', '# time lon lat alt\n1700000000.5 151.25 -33.5 12\n'],
    [
      'quotes and semicolons',
      '\uFEFF"time";"latitude";"longitude";"altitude"\n"1700000000.5";"-33.5";"151.25";"12"\n;;;\n',
    ],
    ['nanoseconds', '1700000000500000000,-33.5,151.25,12,\n'],
    ['a date with its zone', '2023-11-15T09:13:20.5+11:00,-33.5,151.25,12\n'],
    ['rows with no fix', '1,,,\n2,NaN,NaN,NaN\n1700000000.5,-33.5,151.25,12,0\n'],
    [
      'GPX',
      `<?xml version="1.0"?><gpx version="1.1"><wpt lat="1" lon="2"/><trk><trkseg><trkpt lat="1" lon="1"/></trkseg><trkseg>
       <trkpt lon="151.25" lat="-33.5"><ele>12</ele><time>2023-11-14T22:13:20.5Z</time></trkpt></trkseg></trk></gpx>`,
    ],
  ])('are read with %s', async (_, text) => {
    expect(await read(text)).toEqual([FIX]);
  });

  it('may have a deviation, and no height', async () => {
    expect(await read('2,1,2,,0.5\n1,1,2\n')).toEqual([
      { time: 1, latitude: 1, longitude: 2 },
      { time: 2, latitude: 1, longitude: 2, sigma: [0.5, 0.5, 0.5] },
    ]);
  });

  it.each([
    ['0,151.25,-33.5,12\n', /row 1: 151.25, -33.5 is no latitude/],
    ['0;49,5;8.4;12\n', /row 1: "49,5" has a decimal comma/],
    ['0,49,5,8,4,12,3\n', /row 1: it has 7 fields/],
    ['lat,lon\n1,2\n', /no column is named time/],
    ['time,latitude,longitude\n', /holds no fix/],
    ['0,1\n', /too few fields/],
  ])('are refused in %j', async (text, message) => {
    await expect(read(text)).rejects.toThrow(message);
  });

  it("are read from a photograph's EXIF", async () => {
    const file = join(scratchFolder(), 'a.jpg');
    const IFD3 = {
      GPSLatitudeRef: 'S',
      GPSLatitude: '33/1 30/1 0/1',
      GPSLongitudeRef: 'W',
      GPSLongitude: '70/1 15/1 36/1',
      GPSAltitude: '25/2',
    };
    await sharp(Buffer.alloc(64), { raw: { width: 8, height: 8, channels: 1 } })
      .withExif({ IFD3 })
      .toFile(file);
    expect(await exifPosition(file)).toEqual({ latitude: -33.5, longitude: -70.26, altitude: 12.5 });
    expect(await exifPosition(`${file}.missing`)).toBeUndefined();
  });
});

describe('east, north and up', () => {
  it("has the ellipsoid's lengths at the equator", () => {
    const { toLocal } = localFrame({ latitude: 0, longitude: 0, altitude: 0 });
    expect(toLocal({ latitude: 0, longitude: 1e-3, altitude: 0 })[0]).toBeCloseTo(111.3195, 3);
    expect(toLocal({ latitude: 1e-3, longitude: 0, altitude: 0 })[1]).toBeCloseTo(110.5743, 3);
  });

  it('goes there and back anywhere', () => {
    const random = new Random(1);
    for (let trial = 0; trial < 50; trial++) {
      const { toLocal, toGeodetic } = localFrame({
        latitude: random.uniform(-89, 89),
        longitude: random.uniform(-180, 180),
        altitude: 100,
      });
      const position = random.box(20_000);
      expect(distance(toLocal(toGeodetic(position)), position)).toBeLessThan(1e-4);
    }
  });
});
