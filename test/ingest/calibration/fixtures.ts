import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { expect } from 'vitest';
import { lensOf } from '../../../src/geometry/camera/camera.js';
import { compose, invert, transformPoint } from '../../../src/geometry/pose.js';
import { norm } from '../../../src/geometry/vector.js';
import { readRig } from '../../../src/ingest/calibration/read-rig.js';
import { scratchFolder } from '../../support/scratch.js';

export const SIZE = { width: 640, height: 480 };
export const quietly = (path, hints = {}) => readRig(path, { warn: () => {}, ...hints });
export const fileWith = (contents) => join(scratchFolder({ calibration: contents }), 'calibration');

/** Checks where a point in the first camera's frame lands in another camera, and how far apart the two are. */
export function expectView(
  { cameras },
  [u, v, baseline],
  index = Math.min(1, cameras.length - 1),
  point = [0.4, -0.3, 2],
) {
  const cameraFromFirst = compose(invert(cameras[index].rigFromCamera), cameras[0].rigFromCamera);
  const pixel = [0, 0];
  expect(lensOf(cameras[index]).project(...transformPoint(cameraFromFirst, point), pixel)).toBe(true);
  expect(pixel).toEqual([expect.closeTo(u, 2), expect.closeTo(v, 2)]);
  expect(norm(cameraFromFirst.translation)).toBeCloseTo(baseline, 6);
}

/** Little-endian values: [bytes, integer] or a double. */
export const packed = (...values) =>
  Buffer.concat(
    values.map((value) => {
      if (typeof value === 'string') return Buffer.from(`${value}\0`);
      const bytes = Buffer.alloc(8);
      if (Array.isArray(value)) bytes.writeUInt32LE(value[1]);
      else bytes.writeDoubleLE(value);
      return bytes.subarray(0, value[0] ?? 8);
    }),
  );

const element = (type, data, padding = -data.length & 7) =>
  Buffer.concat([packed([4, type], [4, data.length]), data, Buffer.alloc(padding)]);

export function matFile(variables, isCompressed) {
  const matrices = Object.entries(variables).map(([name, values]) => {
    const shape = [element(6, packed([4, 6], [4, 0])), element(5, packed([4, values.length], [4, 1]))];
    const matrix = element(14, Buffer.concat([...shape, element(1, Buffer.from(name)), element(9, packed(...values))]));
    return isCompressed ? element(15, deflateSync(matrix), 0) : matrix;
  });
  return Buffer.concat([Buffer.from(`${'MATLAB 5.0 MAT-file'.padEnd(124)}\0\x01IM`), ...matrices]);
}

// One invented stereo pair in every format.
export const PAIR_VIEW = [692.975, 140.8288, 0.3008322];
const K = '500, 0, 319.5, 0, 510, 239.5, 0, 0, 1';
const R = '0.8432, 0, 0.5376, 0, 1, 0, -0.5376, 0, 0.8432';
const T = '-0.3, 0.01, 0.02';
const spaced = (list) => list.replaceAll(',', '');
const yamlMatrix = (name, rows, data) =>
  `${name}: !!opencv-matrix\n  rows: ${rows}\n  cols: ${data.split(',').length / rows}\n  data: [ ${data} ]\n`;
const OPENCV = [
  ['M1', 3, K],
  ['D1', 1, '0, 0, 0, 0, 0'],
  ['M2', 3, K],
  ['D2', 1, '0, 0, 0, 0, 0'],
  ['R', 3, R],
  ['T', 3, T],
];
const LENS = '  camera_model: pinhole\n  intrinsics: [500, 510, 319.5, 239.5]\n  resolution: [640, 480]\n';
const CONFIG_LENS = { camera_model_name: 'PINHOLE', camera_params: [500, 510, 320, 240] };
export const BOUGUET = {
  ...Object.fromEntries(
    ['left', 'right'].flatMap((side) => [
      [`fc_${side}`, [500, 510]],
      [`cc_${side}`, [319.5, 239.5]],
      [`kc_${side}`, [0, 0, 0, 0, 0]],
    ]),
  ),
  om: [0, 2 * Math.asin(0.28), 0],
  T: [-0.3, 0.01, 0.02],
};

export function basalt(type, terms) {
  const lens = { camera_type: type, intrinsics: { fx: 500, fy: 510, cx: 319.5, cy: 239.5, ...terms } };
  const value0 = {
    T_imu_cam: [
      { px: 0, py: 0, pz: 1, qx: 0, qy: 0, qz: 0, qw: 1 },
      { px: 0.263712, py: -0.01, pz: 1.144416, qx: 0, qy: -0.28, qz: 0, qw: 0.96 },
    ],
    intrinsics: [lens, lens],
    resolution: [0, 1].map(() => [640, 480]),
    cam_time_offset_ns: 2e6,
  };
  return JSON.stringify({ value0 }, null, 2);
}
export const ORB_LENS = (camera) => `${camera}.fx: 500\n${camera}.fy: 510\n${camera}.cx: 319.5\n${camera}.cy: 239.5\n`;

export const PAIR_TEXTS = {
  basalt: basalt('pinhole', {}),
  orbSlam: `%YAML:1.0\n${ORB_LENS('Camera1')}${ORB_LENS('Camera2')}${yamlMatrix('Stereo.T_c1_c2', 3, '0.8432, 0, -0.5376, 0.263712, 0, 1, 0, -0.01, 0.5376, 0, 0.8432, 0.144416')}`,
  kalibr: `cam0:\n${LENS}cam1:\n${LENS}  T_cn_cnm1:\n  - [0.8432, 0, 0.5376, -0.3]\n  - [0, 1, 0, 0.01]\n  - [-0.5376, 0, 0.8432, 0.02]\n  - [0, 0, 0, 1]\n`,
  opencvYaml: `%YAML:1.0\n---\n${OPENCV.map((entry) => yamlMatrix(...entry)).join('')}`,
  opencvXml: `<?xml version="1.0"?>\n<opencv_storage>\n${OPENCV.map(([name, , data]) => `<${name}><data>${spaced(data)}</data></${name}>\n`).join('')}</opencv_storage>\n`,
  kitti: spaced(
    `K_00: ${K}\nD_00: 0 0 0 0 0\nR_00: 1 0 0 0 1 0 0 0 1\nT_00: 0 0 0\nK_01: ${K}\nD_01: 0 0 0 0 0\nR_01: ${R}\nT_01: ${T}\n`,
  ),
  bouguet: Object.entries(BOUGUET)
    .map(([name, values]) => `Label: ${name} = [ ${values.join(' ')} ] ± [ 1 1 ]\n`)
    .join(''),
  rigConfig: JSON.stringify(
    [
      {
        cameras: [
          { image_prefix: 'a/left/', ref_sensor: true, ...CONFIG_LENS },
          {
            image_prefix: 'a/right/',
            cam_from_rig_rotation: [0.96, 0, 0.28, 0],
            cam_from_rig_translation: BOUGUET.T,
            ...CONFIG_LENS,
          },
        ],
      },
    ],
    null,
    2,
  ),
};

export const ROS_MONO = `image_width: 640\nimage_height: 480\ncamera_name: 007\ncamera_matrix:\n  data: [${K}]\ndistortion_coefficients:\n  data: [0, 0, 0, 0, 0]\n`;
export const EUROC = `T_BS:\n  data: [1, 0, 0, 0.1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]\n${LENS.replace(/^ +/gm, '')}`;
export const CAD =
  'name, X (mm), Y (mm), Z (mm), roll_deg, pitch_deg, yaw_deg\nfront, 0, 0, 0, 0, 0, 0\nside, 100.0, -200, 30, 5, 10, 20\n';

export const COLMAP_TEXT = {
  'cameras.txt': '# Cameras\n7 PINHOLE 640 480 500 510 320 240\n3 PINHOLE 640 480 400 400 320 240\n',
  'rigs.txt': '1 3 CAMERA 3 IMU 1 0 CAMERA 7 1 0.96 0 0.28 0 -0.3 0.01 0.02\n',
  'images.txt': '1 1 0 0 0 0 0 0 7 rig/right/1.jpg\n\n2 1 0 0 0 0 0 0 3 rig/left/1.jpg\n\n',
};
const binaryImage = (camera, name) => [[4, camera], 1, 0, 0, 0, 0, 0, 0, [4, camera], name, [8, 1], 1, 2, [8, 5]];
export const COLMAP_BINARY = {
  'cameras.bin': packed([8, 2], ...[7, 3].flatMap((id) => [[4, id], [4, 1], [8, 640], [8, 480], 500, 510, 320, 240])),
  'rigs.bin': packed([8, 1], [4, 1], [4, 2], [4, 0], [4, 3], [4, 0], [4, 7], [1, 1], 0.96, 0, 0.28, 0, ...BOUGUET.T),
  'images.bin': packed([8, 2], ...binaryImage(7, 'right/1.jpg'), ...binaryImage(3, 'left/1.jpg')),
};

export const pgm = ({ width, height }) =>
  Buffer.concat([Buffer.from(`P5\n${width} ${height}\n255\n`), Buffer.alloc(width * height)]);
