// Calibrations that release 0.1.0 misread or refused. All are simulated, or written for this purpose.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { distance } from '../../src/geometry/vector.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { sharedPath } from './shared.js';

const fault = (...parts) => sharedPath('faults', ...parts);
const centre = ({ rigFromCamera }) => rigFromCamera.translation;

async function run(rig, images, ...flags) {
  const out = join(scratchFolder(), 'out');
  const map = ['--map', fault('site.rigmap'), '--map-scale', '1.457', '--workers', '1'];
  const { status, stderr } = await rigpath('run', ...map, '--rig', rig, '--images', images, '--out', out, ...flags);
  expect(status, stderr).toBe(0);
  return { ...JSON.parse(readFileSync(join(out, 'trajectory.json'), 'utf8')), stderr };
}

async function convert(...args) {
  const out = join(scratchFolder(), 'rig.json');
  const { status, stderr } = await rigpath('rig', 'convert', ...args, '--out', out);
  expect(status, stderr).toBe(0);
  return readRig(out);
}

it("pairs images on Kalibr's time shifts", async () => {
  const { frames } = await run(fault('kalibr-timeshift/camchain-imucam.yaml'), fault('kalibr-timeshift/images'));
  expect(frames.map(({ status }) => status)).toEqual(Array(6).fill('localized'));
});

/** The largest distance from the reference, whose rig has its origin at the front camera. */
function worstError({ frames }) {
  const rows = readFileSync(fault('reference.tum'), 'utf8').split('\n');
  const positions = rows.filter((row) => /^\d/.test(row)).map((row) => row.split(' ').slice(1, 4).map(Number));
  return Math.max(...frames.map(({ worldFromRig }, at) => distance(worldFromRig.translation, positions[at])));
}

it("is right about ROS's rectified images, with the flag or without", async () => {
  const [rig, images] = [fault('ros-rectified/front.yaml'), fault('ros-rectified/image_rect')];
  const [flagged, unflagged] = [await run(rig, images, '--rectified'), await run(rig, images)];
  expect(worstError(flagged)).toBeLessThan(0.03);
  expect(flagged.stderr).not.toMatch(/--rectified/);
  expect(worstError(unflagged)).toBeLessThan(0.03);
  expect(unflagged.stderr).toMatch(/--rectified/);
  const renamed = join(scratchFolder(), 'frames');
  cpSync(images, renamed, { recursive: true });
  const unnamed = await run(rig, renamed);
  expect(worstError(unnamed)).toBeLessThan(0.03);
  expect(unnamed.stderr).toMatch(/--rectified/);
});

it("reads the folders of Bouguet's toolbox", async () => {
  const { cameras } = await convert(fault('bouguet-real-folder/stereo'));
  expect([cameras.length, distance(...cameras.map(centre))]).toEqual([2, expect.closeTo(0.1, 3)]);
  const mono = await convert(fault('bouguet-real-folder/mono'));
  expect(mono.cameras).toMatchObject([{ params: [530, 531, 320.5, 240.5, -0.2, 0.05, 0, 0] }]);
});

it("reads OpenCV's JSON with its comments", async () => {
  const { cameras } = await convert(fault('opencv-json-comment/camera.json'));
  expect(cameras).toMatchObject([{ width: 640, params: [500, 501, 320.5, 240.5, -0.1, 0.01, 0, 0] }]);
});

it.each(['decimal-comma', 'minus-sign', 'total-row', 'units-row'])(
  'reads the table %s as a clean one',
  async (name) => {
    const withTable = (table) =>
      convert(fault('ros-rectified/front.yaml'), '--extrinsics', fault(`cad-tables/${table}.csv`));
    const rig = await withTable(name);
    expect(centre(rig.cameras[2])).toEqual([0.2005, -0.15025, 0.08].map((value) => expect.closeTo(value, 12)));
    expect(rig).toEqual(await withTable('clean'));
  },
);
