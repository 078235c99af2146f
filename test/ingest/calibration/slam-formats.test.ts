// Basalt, ORB-SLAM and TUM-VI. Expected pixels come from each program's published formula, plus half a pixel.
import { expect, it } from 'vitest';
import { lensOf } from '../../../src/geometry/camera/camera.js';
import { scratchFolder } from '../../support/scratch.js';
import { basalt, expectView, fileWith, ORB_LENS, PAIR_TEXTS, PAIR_VIEW, quietly, SIZE } from './fixtures.js';

const [x, y, z] = [0.9, -0.5, 0.8];
const [r, d] = [Math.hypot(x, y), Math.hypot(x, y, z)];
const over = (depth) => [x / depth, y / depth];
const theta = Math.atan2(r, z);
const kb4 = over(r / (theta + 0.01 * theta ** 3 - 0.02 * theta ** 5 + 0.003 * theta ** 7 + 0.004 * theta ** 9));
const K4 = { k1: 0.01, k2: -0.02, k3: 0.003, k4: 0.004 };

function radtan8() {
  const [a, b] = over(z);
  const s = a * a + b * b;
  const radial = (1 + 0.01 * s - 0.02 * s ** 2 + 0.003 * s ** 3) / (1 + 0.004 * s + 0.005 * s ** 2 + 0.001 * s ** 3);
  return [a * radial + 2e-3 * a * b + 2e-3 * (s + 2 * a * a), b * radial + 4e-3 * a * b + 1e-3 * (s + 2 * b * b)];
}

function expectPixel(camera, [a, b]) {
  const pixel = [500 * a + 320, 510 * b + 240].map((value) => expect.closeTo(value, 8));
  expect(lensOf(camera).pixelOf([x, y, z])).toEqual(pixel);
}

it.each([
  ['pinhole', {}, over(z)],
  ['pinhole-radtan8', { ...K4, p1: 1e-3, p2: 2e-3, k5: 0.005, k6: 0.001, rpmax: 2.7 }, radtan8()],
  ['kb4', K4, kb4],
  ['ds', { xi: -0.2, alpha: 0.6 }, over(0.6 * Math.hypot(r, z - 0.2 * d) + 0.4 * (z - 0.2 * d))],
  ['eucm', { alpha: 0.6, beta: 1.1 }, over(0.6 * Math.sqrt(1.1 * r * r + z * z) + 0.4 * z)],
  ['ucm', { alpha: 0.6 }, over(0.6 * d + 0.4 * z)],
  ['fov', { w: 0.9 }, over((0.9 * r) / Math.atan2(2 * Math.tan(0.45) * r, z))],
])("projects as Basalt's %s does", (type, terms, plane) => {
  expectPixel(quietly(fileWith(basalt(type, terms))).cameras[1], plane);
});

it("takes Basalt's IMU for the rig's frame", () => {
  const { cameras, frames } = quietly(fileWith(PAIR_TEXTS.basalt));
  expect(frames).toEqual({ imu: { quaternionWxyz: [1, 0, 0, 0], translation: [0, 0, 0] } });
  expect(cameras[0]).toMatchObject({ ...SIZE, timeShift: 0.002, rigFromCamera: { translation: [0, 0, 1] } });
});

const matrix = (name, rows, data) =>
  `${name}: !!opencv-matrix\n   rows: ${rows}\n   cols: ${data.length / rows}\n   dt: f\n   data:[${data}\n]\n`;
const orb = (...rows) => fileWith(`%YAML:1.0\n${rows.join('\n')}\nViewer.PointSize:2\nViewer.PointSize: [\n`);
const terms = (camera, values) => Object.entries(values).map(([name, value]) => `${camera}.${name}: ${value}`);
const centres = (rig) =>
  rig.cameras.map(({ rigFromCamera }) => rigFromCamera.translation.map((v) => +v.toFixed(9) + 0));
const BESIDE = [1, 0, 0, 0.1, 0, 1, 0, 0, 0, 0, 1, 0];

it.each([
  ['one camera', [ORB_LENS('Camera')], 1],
  ['a pair by bf', [ORB_LENS('Camera'), 'Camera.k1: 0.0', 'Camera.bf: 50'], 2],
  ['a pair by Stereo.b', ['Camera.type: "Rectified"', ORB_LENS('Camera1'), ORB_LENS('Camera2'), 'Stereo.b: 0.1'], 2],
  ['a pair by bf, beside an unused Tlr', [ORB_LENS('Camera'), 'Camera.bf: 50', matrix('Tlr', 3, [1, 2, 3])], 2],
  ['an RGB-D camera', [ORB_LENS('Camera'), 'Camera.bf: 50', 'DepthMapFactor: 5000'], 1],
  ['a newer RGB-D camera', [ORB_LENS('Camera1'), 'Stereo.b: 0.1', 'RGBD.DepthMapFactor: 5000'], 1],
])("reads ORB-SLAM's settings for %s", (_, rows, count) => {
  const rig = quietly(orb(...rows), { size: SIZE, rectified: true });
  expect(centres(rig)).toEqual(
    [
      [0, 0, 0],
      [0.1, 0, 0],
    ].slice(0, count),
  );
  expectPixel(rig.cameras.at(-1), over(z));
});

it.each([
  ['Camera', 'Tlr', 'Tbc'],
  ['Camera1', 'Stereo.T_c1_c2', 'IMU.T_b_c1'],
])("reads ORB-SLAM's fisheye pair with %s, %s and %s", (first, stereo, imu) => {
  const lenses = [first, 'Camera2'].flatMap((camera) => [ORB_LENS(camera), ...terms(camera, K4)]);
  const poses = [matrix(stereo, 3, BESIDE), matrix(imu, 4, [0, -1, 0, 0.3, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1])];
  const rig = quietly(orb('Camera.type: "KannalaBrandt8"', ...lenses, ...poses), { size: SIZE });
  expect(centres(rig)[1]).toEqual([0.1, 0, 0]);
  expect(rig.frames.imu.translation).toEqual([0, 0.3, 0].map((value) => expect.closeTo(value, 9)));
  expectPixel(rig.cameras[1], kb4);
});

it("reads ORB-SLAM's LEFT and RIGHT as raw cameras, and keeps the IMU in place when they are rectified", () => {
  const block = (side, rotation, shift) => [
    matrix(`${side}.K`, 3, [500, 0, 319.5, 0, 510, 239.5, 0, 0, 1]),
    matrix(`${side}.D`, 1, [-0.1, 0, 0, 0, 0]),
    matrix(`${side}.R`, 3, rotation),
    matrix(`${side}.P`, 3, [400, 0, 319.5, shift, 0, 400, 239.5, 0, 0, 0, 1, 0]),
  ];
  const turned = [0.8, 0, 0.6, 0, 1, 0, -0.6, 0, 0.8];
  const blocks = [...block('LEFT', turned, 0), ...block('RIGHT', turned, -40)];
  const file = orb(ORB_LENS('Camera'), 'Camera.bf: 40', matrix('Tbc', 3, BESIDE), ...blocks);
  const [raw, rectified] = [false, true].map((rectified) => quietly(file, { size: SIZE, rectified }));
  expect([raw.cameras[0].model, centres(raw)[1]]).toEqual(['OPENCV', [0.08, 0, 0.06]]);
  expect([rectified.cameras[0].params, centres(rectified)[1]]).toEqual([
    [400, 400, 320, 240],
    [0.1, 0, 0],
  ]);
  expect(rectified.frames.imu.translation).toEqual([-0.08, 0, 0.06].map((value) => expect.closeTo(value, 9)));
});

it.each([
  [/"bal" is not supported/, () => fileWith(basalt('bal', {}))],
  [/intrinsics\[0\].intrinsics.xi: missing/, () => fileWith(basalt('ds', {}))],
  [/another program's/, () => orb('Camera.model: "fisheye"', ORB_LENS('Camera'))],
  [/"Omni" is not supported/, () => orb('Camera.type: Omni', ORB_LENS('Camera'))],
  [/nothing says where cam1 is/, () => orb(ORB_LENS('Camera1'), ORB_LENS('Camera2'))],
])('refuses: %s', (message, file) => {
  expect(() => quietly(file(), { size: SIZE })).toThrow(message);
});

it("finds TUM-VI's calibration beside its mav0", () => {
  const files = {
    'mav0/cam0/data.csv': '#t,f\n',
    'dso/imu_config.yaml': 'a: 1',
    'dso/camchain.yaml': PAIR_TEXTS.kalibr,
  };
  expectView(quietly(scratchFolder(files), { size: SIZE }), PAIR_VIEW);
});
