import { join } from 'node:path';
import { expect, it } from 'vitest';
import { writeRig } from '../../../src/ingest/calibration/read-rig.js';
import { scratchFolder } from '../../support/scratch.js';
import { fileWith, quietly } from './fixtures.js';

const LENS = 'camera_model: pinhole\nintrinsics: [500, 500, 319.5, 239.5]\nresolution: [640, 480]';
const shifted = (x, y, z) => `[[1, 0, 0, ${x}], [0, 1, 0, ${y}], [0, 0, 1, ${z}], [0, 0, 0, 1]]`;
const camera = (name, ...rows) => `${name}:\n${[LENS, ...rows].join('\n').replace(/^/gm, '  ')}\n`;
const CHAIN =
  camera('cam0', 'rostopic: /a/image', 'timeshift_cam_imu: 0.0') +
  camera(
    'cam1',
    `T_cn_cnm1: ${shifted(-0.2, 0, 0)}`,
    'T_cam_imu: [[0, -1, 0, -0.15], [0, 0, -1, 0.02], [1, 0, 0, -0.03], [0, 0, 0, 1]]',
    'timeshift_cam_imu: -0.05',
  );
const near = (values) => values.map((value) => expect.closeTo(value, 9));
const IMU = { quaternionWxyz: near([0.5, 0.5, -0.5, 0.5]), translation: near([0.05, 0.02, -0.03]) };

it("keeps Kalibr's IMU, topics and time shifts, also through rig.json", () => {
  const rig = quietly(fileWith(CHAIN));
  expect(rig.frames).toEqual({ imu: IMU });
  expect(rig.cameras.map(({ topic, timeShift }) => [topic, timeShift])).toEqual([
    ['/a/image', undefined],
    [undefined, -0.05],
  ]);
  const file = join(scratchFolder({}), 'rig.json');
  writeRig(file, rig);
  expect(quietly(file)).toStrictEqual(rig);
  expect(quietly(file, { cameras: ['cam0'] }).frames).toEqual({ imu: IMU });
  expect(quietly(fileWith(CHAIN), { unit: 'cm' }).frames.imu.translation).toEqual(near([5e-4, 2e-4, -3e-4]));
});

it('keeps a readout through rig.json, and refuses one in milliseconds', () => {
  const [first, second] = quietly(fileWith(CHAIN)).cameras;
  const file = join(scratchFolder({}), 'rig.json');
  writeRig(file, { cameras: [{ ...first, readout: 0.03 }, second] });
  expect(quietly(file).cameras).toStrictEqual([{ ...first, readout: 0.03 }, second]);
  const wrong = fileWith(JSON.stringify({ cameras: [{ ...first, readout: 30 }] }));
  expect(() => quietly(wrong)).toThrow(/readout is 30 s/);
});

it('moves the IMU with the first camera when a table places the cameras anew', () => {
  const extrinsics = fileWith('name,x_mm,y_mm,z_mm,roll,pitch,yaw\ncam0,1000,0,0,0,0,0\ncam1,1000,-200,0,0,0,0\n');
  const { imu } = quietly(fileWith(CHAIN), { extrinsics }).frames;
  expect(imu.translation).toEqual(near([0.97, -0.05, -0.02]));
  expect(Math.abs(imu.quaternionWxyz[0])).toBeCloseTo(1, 9);
});

it("takes EuRoC's IMU from its own file, or else for the body", () => {
  const files = { 'mav0/cam0/sensor.yaml': `${LENS}\nT_BS: ${shifted(1, 0, 0)}` };
  expect(quietly(scratchFolder(files)).frames.imu.translation).toEqual([0, 0, 0]);
  const imu = { 'mav0/imu0/sensor.yaml': `sensor_type: imu\nT_BS: ${shifted(0, 2, 0)}` };
  expect(quietly(scratchFolder({ ...files, ...imu })).frames.imu.translation).toEqual([0, 2, 0]);
});

it.each([120, null, ['a'], { first: 3, range: { to: 9 } }])('passes over "frames": %j in a rig.json', (frames) => {
  const { cameras } = quietly(fileWith(CHAIN));
  expect(quietly(fileWith(JSON.stringify({ cameras, frames })))).toStrictEqual({ cameras });
});
