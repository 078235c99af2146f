import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readTimes } from '../../src/ingest/frames/frame-times.js';
import { readFixes } from '../../src/ingest/gps/fixes.js';
import { readPoses } from '../../src/ingest/trajectories/read-poses.js';
import { scratchFolder } from '../support/scratch.js';

const saved = (text) => join(scratchFolder({ table: text }), 'table');
const near = (value) => expect.closeTo(value, 6);

describe('a table of fixes', () => {
  const FIX = { time: 1700000000, latitude: near(-33.5), longitude: near(-70.26), altitude: near(1219.2) };
  const ROW = '1700000000,-33.5,-70.26,1219.2';
  const PLACE = ROW.slice(11);

  it.each([
    'datetime(utc),latitude,longitude,altitude(feet),speed(mph)\n2023-11-14 22:13:20,-33.5,-70.26,4000,2',
    'time,lat,lon,alt\ns,deg,deg,ft\n1700000000,-33.5,-70.26,4000',
    'time,lat,lon,alt\n1700000000,-33.5°,-70.26°,4000 ft',
    'timestampMs,latitudeE7,longitudeE7,altMSL_mm\n1700000000000,-335000000,-702600000,1219200',
    'time,lat [rad],lon [rad],height\n1700000000,-0.5846852994,-1.2262683325,1219.2',
    `time(millisecond),datetime(utc),lat,lon,alt\n5000,2023-11-14 22:13:20,${PLACE}`,
    `date,time (UTC+1),lat,lon,alt\n14.11.2023,23:13:20,${PLACE}`,
    'date time lat lon alt\n2023-11-14 22:13:20 -33.5 -70.26 1219.2',
    `datetime,lat,lon,alt\n45244.9259259259,${PLACE}`,
    'time,lat,N/S,lon,E/W,alt_msl\n1700000000,33.5,S,70.26,W,1219.2',
    'time,lat,dir,lon,dir,alt\n1700000000,3330.000,S,07015.600,W,1219.2',
    `time,lat,lon,alt\n1700000000,33°30'S,70°15'36"W,1219.2`,
    'time,lon,heading,lat,geoid height,alt\n1700000000,-70.26,E,-33.5,27,1219.2',
    `note,time,lat,lon,alt\n"RTK, ""fixed""\nagain",${ROW}`,
    `name,time,lat,lon,alt,note\nPoint #1,${ROW},weak; hold`,
    `note,time,lat,lon,alt\nmean,${ROW} # a comment`,
    `Survey,,\nExported,2024-01-31\n\ntime,lat,lon,alt\n${ROW}\nTotal,-33.5,-70.26,1219.2`,
    'time;lat;lon;alt\n1700000000;−33,5;−70,26;1.219,2',
    `point,time,lat,lon,alt\n#1,${ROW}`,
    `Walk by the river, day 3\n${ROW}`,
    `Survey 14 Nov 2023,,,\n${ROW}`,
    'time,lat,lon,alt,North/South,East/West\n1700000000,33.5,70.26,1219.2,S,W',
    'time,LATITUDE N/S,LONGITUDE E/W,alt\n1700000000,33.5S,070.26W,1219.2',
    `time,lat,lon,alt\n1700000000,"33 deg 30' 0.00"" S","70 deg 15' 36.00"" W",1219.2`,
    'time,lat,lon,height,alt_msl\n1700000000,-33.5,-70.26,30,1219.2',
    'time,lat,lon,alt,alt_unit\n1700000000,-33.5,-70.26,4000,ft',
    `time,utc_offset,lat,lon,alt\n2023-11-14 23:13:20,+01:00,${PLACE}`,
    `utc,date,lat,lon,alt\n221320.00,2023-11-14,${PLACE}`,
    'time,lat,lon,alt\n"1,700,000,000",-33.5,-70.26,"1,219.2"',
    `%  UTC  latitude(d'")  longitude(d'")  height(m)\n2023/11/14 22:13:20.000  -33 30 00.0  -70 15 36.0  1219.2`,
    `# The time is the receiver's\n${ROW}`,
    `%time,field.header.stamp,field.status.status,field.latitude,field.longitude,field.altitude
1699999999040000000,1699999999000000000,-1,1,2,3\n1700000000040000000,1700000000000000000,0,${PLACE}`,
    '% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix)\n%  GPST  latitude(deg) longitude(deg)  height(m) Q\n2023/11/14 22:13:38.000  -33.5  -70.26  1219.2 1',
    '%  GPST  latitude(deg) longitude(deg)  height(m) Q\n2288 252818.000  -33.5  -70.26  1219.2 1',
  ])('is read from %j', async (text) => expect(await readFixes(saved(text))).toEqual([FIX]));

  it.each([
    ['sdn(m),sde(m),sdu(m)', '2,1,3'],
    ['field.position_covariance0,field.position_covariance4,field.position_covariance8', '1,4,9'],
  ])('has deviations in %s', async (names, values) => {
    const [{ sigma }] = await readFixes(saved(`time,lat,lon,alt,${names}\n${ROW},${values}`));
    expect(sigma).toEqual([1, 2, 3]);
  });

  it.each([
    [`time,lat,lon,alt (yd)\n${ROW}`, /row 1: the heading "alt \(yd\)" is not understood/],
    [`time,lat,lon,alt_fused\n${ROW}`, /"alt_fused" is not understood/],
    [`time,north,east,alt\n${ROW}`, /"north", "east", "alt" is not understood: no column is named latitude, longitude/],
    [
      '% GPST e-baseline(m) n-baseline(m) u-baseline(m)\n2023/11/14 22:13:38 1 2 3',
      /"e-baseline\(m\)".* not understood/,
    ],
    [`time,lat,lon,alt\n#REF!,${PLACE}\n${ROW}`, /row 2: "#REF!" is no time/],
    [`time,lat,lon,alt\n2024-01-31 10:00,${PLACE}`, /has no seconds/],
    [`# czas,dlugosc,szerokosc,wysokosc\n${ROW}`, /the header "czas", .* is not understood/],
    [`timestamp_minutes,lat,lon,alt\n${ROW}`, /"timestamp_minutes".* is not understood/],
    [`timestamp CET,lat,lon,alt\n${ROW}`, /"timestamp CET".* is not understood/],
    [`time,timezone,lat,lon,alt\n2023-11-14 23:13:20,Europe/Rome,${PLACE}`, /the zone "Europe.Rome"/],
    [`timestamp,lat,lon,alt\n120000000,${PLACE}\n120200000,${PLACE}`, /the unit of the time .* is not clear/],
    ['time,lat,lon,E/W\n0,1,2,W\n1,1,2,O', /row 3: "O", under "E.W", is not understood/],
    [`time,lat,lon,alt,note\n${ROW},"a\nb"\n\n# c\n1,x,2,3,d`, /row 6: "x" stands where/],
    [`a,b,c,d\n${ROW}`, /the header "a", "b", "c", "d" is not understood/],
    [`time,lat,lon,lat\n${ROW}`, /"lat" twice/],
    [`time,lat,lon,alt\n01/02/2024 10:00:00,${PLACE}`, /row 2: .* its day or its month first/],
    [`time,lat,lon,alt\n10:00:00,${PLACE}`, /has no date/],
    [`time,lat,lon,alt\n1.7E+12,${PLACE}\n1.7E+12,${PLACE}`, /row 3: .* is rounded/],
    ['time,lat,lon,alt\n1700000000,33,5,70,26,1219,2', /row 2: it has more than 4 values/],
    [`time,lat,lon,alt,note\n${ROW},a\n${ROW},"open\n${ROW},b`, /row 3: a quote is not closed/],
  ])('is refused in %j', (text, message) => expect(readFixes(saved(text))).rejects.toThrow(message));

  it('names the columns that it ignores where none is the altitude', async () => {
    const warnings = [];
    await readFixes(saved(`time,lat,lon,wysokosc\n${ROW}`), { warn: (message) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringContaining('no column is named altitude, and "wysokosc"')]);
  });

  it('is the same in any order of columns, with any delimiter and any note', async () => {
    const columns = [
      ['time', '1700000000'],
      ['lat', '-33.5'],
      ['lon', '-70.26'],
      ['alt', '1219.2'],
    ];
    const note = fc.string({ unit: fc.constantFrom(...'a1 ,;#"\t|'), maxLength: 8 });
    const order = fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 });
    const property = fc.asyncProperty(
      order,
      fc.constantFrom(',', ';', '\t', ' ', ', '),
      note,
      async (at, mark, text) => {
        const all = [...columns, ['note', `"n${text.replaceAll('"', '""')}"`]];
        const rows = [0, 1].map((row) => at.map((column) => all[column][row]).join(mark));
        expect(await readFixes(saved(rows.join('\n')))).toEqual([FIX]);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });
});

describe('fixes that share a stamp', () => {
  const tenths = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
  const stamp = (tenth) => new Date(1e12 + 1000 * Math.floor(tenth / 10)).toISOString();
  const timesOf = async (text) => (await readFixes(saved(text))).map(({ time }) => time - 1e9);

  it('are spread over their second, past a late start and a pause', async () => {
    const taken = [...tenths(7, 40), ...tenths(100, 124)];
    const points = taken.map((k) => `<trkpt lat="${1 + k / 1e5}" lon="2"><time>${stamp(k)}</time></trkpt>`);
    const expected = taken.map((k) => near(k / 10));
    expect(await timesOf(`<gpx><trk><trkseg>${points.join('')}</trkseg></trk></gpx>`)).toEqual(expected);
    expect(await timesOf(taken.map((k) => `${stamp(k)},${1 + k / 1e5},2`).join('\n'))).toEqual(expected);
  });

  it('keep it where they are one fix, logged again', async () => {
    const rows = tenths(0, 30).map((k) => `${stamp(k)},${1 + Math.floor(k / 10) / 1e4},2`);
    expect(await timesOf(rows.join('\n'))).toEqual(tenths(0, 30).map((k) => Math.floor(k / 10)));
  });
});

describe('a table of poses', () => {
  const POSE = { quaternionWxyz: [0.8, 0, 0.6, 0].map(near), translation: [1, 2, 3].map(near) };
  const MATRIX = '0.28 0 0.96 1 0 1 0 2 -0.96 0 0.28 3';

  it.each([
    'timestamp,tx,ty,tz,qx,qy,qz,qw\n1700000000.5,1,2,3,0,0.6,0,0.8',
    'timestamp,tx,ty,tz,qx,qy,qz,qw\n1700000000500000000,1,2,3,0,0.6,0,0.8',
    'timestamp,x,y,z,qw,qx,qy,qz\n1700000000.5,1,2,3,0.8,0,0.6,0',
    '# time qw qx qy qz x y z\n1700000000.5 0.8 0 0.6 0 1 2 3',
    '# Format: t, x, y, z, q0, q1, q2, q3\n1700000000.5 1 2 3 0.8 0 0.6 0',
    'time [ms];x [mm];y [mm];z [mm];qx;qy;qz;qw\n1700000000500;1000;2000;3000;0;0,6;0;0,8',
    'time;x;y;z;qx;qy;qz;qw\n1700000000.5;1;2;3;0;0,6;0;0,8',
    'sec,nsec,x,y,z,x,y,z,w\n1700000000,500000000,1,2,3,0,0.6,0,0.8',
    `%time,field.header.stamp,${['position.x', 'position.y', 'position.z', ...[...'xyzw'].map((axis) => `orientation.${axis}`)].map((name) => `field.pose.pose.${name}`)}
1700000000540000000,1700000000500000000,1,2,3,0,0.6,0,0.8`,
    '1700000000500000000.000000 1 2 3 0 0.6 0 0.8',
    '1700000000.5 1 2 3 0 0.6 0 0.8 7',
    '1700000000.5 1 2 3 0 0.6 0 0.8 0 0 0 0',
    '1700000000.5\t\t1\t2\t3\t\t0\t0.6\t0\t0.8',
    '# timestamp(s) tx ty tz qx qy qz qw Pr11 Pr12 Pt11 Pt12\n1700000000.5 1 2 3 0 0.6 0 0.8 1 0 1 0',
    '# the time of each pose is in seconds\n1700000000.5 1 2 3 0 0.6 0 0.8 # good',
    `1700000000.5 ${MATRIX}`,
    'Camera path, run 3\n1700000000.5 1 2 3 0 0.6 0 0.8',
    '# pose of the camera: t x y z qw qx qy qz\n1700000000.5 1 2 3 0.8 0 0.6 0',
    '# columns are time, x, y, z, qw, qx, qy, qz\n1700000000.5 1 2 3 0.8 0 0.6 0',
    '# converted from wxyz to xyzw\n1700000000.5 1 2 3 0 0.6 0 0.8',
  ])('is read from %j', (text) =>
    expect(readPoses(saved(text)).poses).toEqual([{ time: 1700000000.5, worldFromRig: POSE }]),
  );

  it.each([
    `${MATRIX} 0 0 0 1`,
    `# r11 r12 r13 tx r21 r22 r23 ty r31 r32 r33 tz\n${MATRIX}`,
    `T_00 T_01 T_02 T_03 T_10 T_11 T_12 T_13 T_20 T_21 T_22 T_23\n${MATRIX}`,
  ])('has no times in %j', (text) =>
    expect(readPoses(saved(text))).toMatchObject({ format: 'kitti', poses: [{ time: 0, worldFromRig: POSE }] }),
  );

  it.each([
    ['time,x,y,z,roll,pitch,yaw\n0,1,2,3,0,0,0', /"yaw" is not understood: no column is named qx, qy, qz, qw/],
    ['# timestamp position(xyz) quaternion(wxyz)\n0 1 2 3 1 0 0 0', /row 1: this puts the quaternion's w first/],
    ['# time x y z q1 q2 q3 q4\n0 1 2 3 0 0 0 1', /row 1: .*"q4" is not understood/],
    ['0 1 2 3 0 0 0 1\n1 1 2 3 0 0 0 1 2 1 2 3 0 0 0 1', /row 2: it has 16 numbers, not 8/],
  ])('is refused in %j', (text, message) => expect(() => readPoses(saved(text))).toThrow(message));
});

describe('a file of times', () => {
  const timesOf = (text) => readTimes(saved(text), []).map(({ time }) => time);

  it.each([
    ['1700000000000\n1700000000500', 1700000000],
    ['1700000000000000\n1700000000500000', 1700000000],
    ['2011-09-26 13:02:25,000\n2011-09-26 15:02:25,5+02:00', 1317042145],
    ['# timestamps in ms\n0\n500', 0],
    ['# time (ms since the start)\n0\n500', 0],
    ['frame,time_us\n1,2000000\n2,2500000', 2],
    ['# timestamp filename\n3.0 rgb/3.png\n3.5 rgb/4.png', 3],
    ['# timecode format v2\n0.000\n500.000', 0],
    ['Frame times\n0\n0.5', 0],
    ['3.0 3.png\n3.5 4.png', 3],
  ])('is read from %j', (text, first) => expect(timesOf(text)).toEqual([first, first + 0.5]));

  it('refuses a row past its limit', () =>
    expect(() => timesOf(`1\n${'2,'.repeat(2 ** 20)}`)).toThrow(/row 2: the row is longer than 1 MiB/));

  it('names a unit that it does not know', () =>
    expect(() => timesOf('# time [min]\n1\n2')).toThrow(/"time \[min\]" is not understood/));

  it.each(['52000000000000\n52000033000000', '1200000000000\n1200033000000'])(
    'asks for the unit of %j, which may count from a start-up',
    (text) => expect(() => timesOf(text)).toThrow(/row 1: the unit of the time .* is not clear.*time \[ns\]/),
  );
});
