import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { cameraInfo, header, transform } from '../../bench/write-recording.js';
import { IDENTITY_POSE } from '../../src/geometry/pose.js';
import { readFixes } from '../../src/ingest/gps/fixes.js';
import { imuOfImages } from '../../src/ingest/imu/find-imu.js';
import { readImuNoise } from '../../src/ingest/imu/noise.js';
import { readImu } from '../../src/ingest/imu/read-imu.js';
import { inspectPath } from '../../src/pipeline/commands/inspect.js';
import { RunContext } from '../../src/pipeline/context.js';
import { payloadsOf, telemetryMp4 } from '../support/gopro.js';
import { scratchFolder } from '../support/scratch.js';
import { FORMS, image, message, recorded, START } from './recordings/messages.js';

const range = (count) => [...Array(count).keys()];
const fileOf = (contents, name = 'imu.csv') => join(scratchFolder({ [name]: contents }), name);
const near = (values, digits = 9) => values.map((value) => expect.closeTo(value, digits));

const EUROC_HEADER =
  '#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]';
const stampOf = (k) => START + 123n + BigInt(k) * 5_000_000n;
const valuesOf = (k) => [Math.sin(k), 0.2, -0.3, 1 + k / 7, -2, 9.5];
const rowOf = (k) => [stampOf(k), ...valuesOf(k)].join(',');
const euroc = (samples) => [EUROC_HEADER, ...samples.map(rowOf), ''].join('\n');

describe("an IMU's table", () => {
  const [DEGREE, G] = [Math.PI / 180, 9.80665];
  it.each([
    [EUROC_HEADER, 1, 1],
    ['', 1, 1],
    ['timestamp,omega_x,omega_y,omega_z,alpha_x,alpha_y,alpha_z', 1, 1],
    ['time,gx,gy,gz,ax,ay,az', 1, 1],
    ['Time,Gyroscope X (deg/s),Gyroscope Y (deg/s),Gyroscope Z (deg/s),Accel X (g),Accel Y (g),Accel Z (g)', DEGREE, G],
    ['t,gyro_x_dps,gyro_y_dps,gyro_z_dps,acc_x [mg],acc_y [mg],acc_z [mg]', DEGREE, G / 1000],
    ['t,GyrX [°/s],GyrY [°/s],GyrZ [°/s],AccX [m/s²],AccY [m/s²],AccZ [m/s²]', DEGREE, 1],
    ['t,gx,gy,gz,ax,ay,az\nns,deg/s,deg/s,deg/s,g,g,g', DEGREE, G],
    ['t,gyro_rad[0],gyro_rad[1],gyro_rad[2],accelerometer_m_s2[0],accelerometer_m_s2[1],accelerometer_m_s2[2]', 1, 1],
    [
      `%time,${['angular_velocity', 'linear_acceleration'].flatMap((of) => [...'xyz'].map((x) => `field.${of}.${x}`))}`,
      1,
      1,
    ],
  ])('is read under %s', async (heading, rate, force) => {
    const { times, gyroscope, accelerometer } = await readImu(fileOf([heading, ...range(3).map(rowOf)].join('\n')));
    expect([...times]).toEqual(near([1_700_000_000, 1_700_000_000.005, 1_700_000_000.01], 6));
    expect([...gyroscope.subarray(3, 6)]).toEqual(near([Math.sin(1), 0.2, -0.3].map((value) => rate * value)));
    expect([...accelerometer.subarray(3, 6)]).toEqual(near([8 / 7, -2, 9.5].map((value) => force * value)));
  });

  it("follows the header's order, sorts the rows, and says which are left out", async () => {
    const rows = [
      't;az;ay;ax;temp;wz;wy;wx',
      '0,02;3;2;1;30;6;5;4',
      '0,01;9;8;7;30;0;0;0,5',
      '0,02;0;0;0;0;0;0;0',
      '0,03;;;;30;;;',
    ];
    const warnings = [];
    const read = await readImu(fileOf(rows.join('\n')), { warn: (text) => warnings.push(text) });
    expect(Object.values(read).map((values) => [...values])).toEqual([
      [0.01, 0.02],
      [0.5, 0, 0, 4, 5, 6],
      [7, 8, 9, 1, 2, 3],
    ]);
    expect(warnings).toEqual([expect.stringContaining('2 of 4 rows')]);
  });

  it('keeps its units and its row numbers past the first block', async () => {
    const rows = [
      'Logger 7',
      't,gx,gy,gz,ax,ay,az',
      'ms,deg/s,deg/s,deg/s,g,g,g',
      ...range(20_100).map((k) => `${k},0,0,180,0,0,1`),
    ];
    const { times, gyroscope } = await readImu(fileOf(rows.join('\n')));
    expect([times.length, times.at(-1), gyroscope.at(-1)]).toEqual([20_100, 20.099, Math.PI]);
    await expect(readImu(fileOf(rows.with(20_049, '5,0,x,0,0,0,1').join('\n')))).rejects.toThrow(/row 20050/);
  });

  it.each([
    ['t,gx [rpm],gy [rpm],gz [rpm],ax,ay,az\n1,0,0,0,0,0,9\n2,0,0,0,0,0,9', /"gx \[rpm\]" is not understood/],
    ['t,ax,ay,az\n1,0,0,9\n2,0,0,9', /no column is named gyro_x/],
    ['1 0 0 0 0 0 0 1\n2 0 0 0 0 0 0 1', /8 fields and no header/],
    [EUROC_HEADER, /no two samples/],
  ])('refuses %j', (text, problem) => expect(readImu(fileOf(text))).rejects.toThrow(problem));

  it('is inspected for its rate and its gaps', async () => {
    const samples = range(400).filter((k) => (k < 100 || k >= 150) && (k < 300 || k >= 310));
    const { format, counts, notes } = await inspectPath(fileOf(euroc(samples)));
    expect([format, counts]).toEqual(['imu-table', { samples: 340, gaps: 2 }]);
    expect(notes[0]).toMatch(/200 Hz .* 2 gaps; the longest is 0.255 s, after time 1700000000.495/);
  });

  it('is seen beside the images, wherever in the layout they are given', async () => {
    const root = scratchFolder({ 'a/mav0/imu0/data.csv': '', 'a/mav0/cam0/data/1.png': '', 'b/images/1.png': '' });
    for (const given of ['a', 'a/mav0', 'a/mav0/cam0', 'a/mav0/cam0/data/'])
      expect(await imuOfImages(join(root, given))).toBe(join(root, 'a/mav0/imu0/data.csv'));
    expect(await imuOfImages(join(root, 'b/images'))).toBeUndefined();
  });
});

describe("an IMU's noise", () => {
  const lines = [
    'gyroscope_noise_density: 1.6968e-04     # [ rad / s / sqrt(Hz) ]',
    'gyroscope_random_walk: 2e-5',
    'accelerometer_noise_density: 2.0000e-3',
    'accelerometer_random_walk: 0.003',
  ];
  it.each([lines, ['%YAML:1.0', 'sensor_type: imu', ...lines], ['imu0:', ...lines.map((line) => `  ${line}`)]])(
    'is read from a file that starts with %s',
    (...text) =>
      expect(readImuNoise(fileOf(text.join('\n')))).toEqual({
        gyroscope: 1.6968e-4,
        gyroscopeWalk: 2e-5,
        accelerometer: 2e-3,
        accelerometerWalk: 3e-3,
      }),
  );

  it('must be whole and positive', () => {
    expect(() => readImuNoise(fileOf(lines.slice(1).join('\n')))).toThrow(/has no gyroscope_noise_density/);
    expect(() => readImuNoise(fileOf(lines.join('\n').replace('0.003', '0')))).toThrow(/accelerometer_random_walk is/);
  });
});

describe("a recording's IMU", () => {
  const xyz = ([x, y, z]) => ({ x, y, z });
  const sample = (topic, k, { values = valuesOf(k), stamp = stampOf(k) } = {}) =>
    message(
      topic,
      'sensor_msgs/Imu',
      { header: header(stamp, 'imu_link'), angular_velocity: xyz(values), linear_acceleration: xyz(values.slice(3)) },
      stampOf(k) + 3_000_000n,
    );
  const samples = range(40).map((k) => sample('/imu', k));

  it.each(Object.keys(FORMS))('in %s has the very samples of its table', async (form) => {
    const path = await recorded([image('/cam/image'), ...samples], form);
    expect(await readImu(path)).toEqual(await readImu(fileOf(euroc(range(40)))));
    expect(await imuOfImages(path)).toBe(path);
  });

  it('is the busiest, unless another is asked for', async () => {
    const path = await recorded([...samples, ...range(5).map((k) => sample('/arm/imu', k))]);
    const warnings = [];
    expect((await readImu(path, { warn: (text) => warnings.push(text) })).times).toHaveLength(40);
    expect(warnings).toEqual([expect.stringMatching(/the IMU is \/imu, and not \/arm\/imu/)]);
    expect((await readImu(path, { topic: 'arm/imu' })).times).toHaveLength(5);
    await expect(readImu(path, { topic: '/leg' })).rejects.toThrow(/Give one of \/imu, \/arm\/imu/);
    expect((await inspectPath(path)).notes).toContainEqual(expect.stringMatching(/on \/imu, .*200 Hz.*no gaps/));
  });

  it('may have a topic for each sensor', async () => {
    const rates = range(9).map((k) => sample('/camera/gyro/sample', k, { values: [k, 1, 0, 0, 0, 0] }));
    const forces = [2, 6].map((k) => sample('/camera/accel/sample', k, { values: [0, 0, 0, 0, k, 9] }));
    const { gyroscope, accelerometer } = await readImu(await recorded([...rates, ...forces]));
    expect([...gyroscope]).toEqual([2, 3, 4, 5, 6].flatMap((k) => [k, 1, 0]));
    expect([...accelerometer]).toEqual(
      near(
        [2, 3, 4, 5, 6].flatMap((k) => [0, k, 9]),
        3,
      ),
    );
  });

  it('goes on at its pace where the clock is set back', async () => {
    const stepped = range(40).map((k) => sample('/imu', k, { stamp: stampOf(k) - (k < 25 ? 0n : 62_000_000n) }));
    expect(await readImu(await recorded(stepped))).toEqual(await readImu(await recorded(samples)));
  });

  it('has its mount from tf', async () => {
    const camera = { name: 'cam', width: 4, height: 2, model: 'PINHOLE', params: [4, 4, 2, 1] };
    const mount = { quaternionWxyz: [0, 1, 0, 0], translation: [0.1, 0.2, 0.3] };
    const transforms = [transform('base', 'cam_optical', IDENTITY_POSE), transform('base', 'imu_link', mount)];
    const path = await recorded([
      message('/tf_static', 'tf2_msgs/TFMessage', { transforms }),
      message('/cam/camera_info', 'sensor_msgs/CameraInfo', cameraInfo(camera)),
      image('/cam/image_raw', { frame: 'cam_optical' }),
      ...samples,
    ]);
    const context = await RunContext.open({ rig: path, images: path, imu: path, workers: 1 });
    await context.close();
    expect(context.rig.frames.imu).toEqual(mount);
  });
});

describe("a GoPro's video", () => {
  const video = (name, milliseconds, change = (payloads) => payloads) =>
    fileOf(telemetryMp4(change(payloadsOf(name)), milliseconds), 'GX01.MP4');
  const stepsOf = (times) => [...times.subarray(1)].map((time, at) => time - times[at]);

  it('of a HERO11 gives samples by their stamps, in X, Y and Z, and its fixes', async () => {
    const path = video('hero11', 1040);
    const { times, gyroscope, accelerometer } = await readImu(path);
    // Its first sample is stamped 2,273 µs before its first frame, and stored as Z, X, Y.
    expect(times[0]).toBeCloseTo(-0.002273, 9);
    expect([...accelerometer.subarray(0, 3)]).toEqual(near([2 / 417, 632 / 417, 3870 / 417]));
    expect([...gyroscope.subarray(0, 3)]).toEqual(near([62 / 939, 4 / 939, -6 / 939]));
    expect(stepsOf(times)).toEqual(near(Array(times.length - 1).fill(0.005018), 5));
    const fixes = await readFixes(path);
    expect(fixes[0]).toEqual({ time: -0.006171, latitude: 42.4261529, longitude: -8.6499795, altitude: 34.098 });
    expect((await inspectPath(path)).counts).toEqual({ samples: times.length, gaps: 0, fixes: fixes.length });
    expect(await imuOfImages(path)).toBe(path);
  });

  it('of a HERO7, which has no stamps, gives a steady rate', async () => {
    const { times, accelerometer } = await readImu(video('hero7', 1001));
    // Stored as Y, −X, Z.
    expect([...accelerometer.subarray(0, 3)]).toEqual(near([-343 / 418, -3427 / 418, 1631 / 418]));
    expect(stepsOf(times)).toEqual(near(Array(times.length - 1).fill(times[1] - times[0])));
    expect(1 / (times[1] - times[0])).toBeCloseTo(200, -1);
    expect(times[0]).toBeCloseTo(0, 0);
  });

  it('has a gap where a payload is damaged, and no fixes where the GPS had none', async () => {
    const damaged = video('hero11', 1040, (payloads) => payloads.with(4, Buffer.alloc(500, 7)));
    const { counts, notes } = await inspectPath(damaged);
    expect([counts.gaps, notes.at(-1)]).toEqual([1, expect.stringContaining("1 of its telemetry's 11 payloads")]);
    await expect(readFixes(video('hero6', 1001))).rejects.toThrow(/had no fix/);
  });
});
