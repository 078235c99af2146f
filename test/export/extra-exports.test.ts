import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { asColmapCamera } from '../../src/export/colmap/camera.js';
import { ExtraExports } from '../../src/export/extra-exports.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { IDENTITY_POSE } from '../../src/geometry/pose.js';
import { writeFilesAtomically } from '../../src/io/atomic-write.js';
import { Spill } from '../../src/io/spill.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { describeNeeding, findCommand } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

const at = (x, z = 0) => ({ ...IDENTITY_POSE, translation: [x, 0, z] });
const optics = { model: 'PINHOLE', width: 640, height: 480, params: [500, 500, 320, 240] };
const rig = {
  cameras: [
    { ...optics, name: 'left eye', rigFromCamera: at(0) },
    { ...optics, name: 'right', rigFromCamera: at(1) },
  ],
};
const NAMES = ['=1+1', '000001', 'a,"b"', 'd'];
const LOST = 2;

/** Four frames walk towards one point, in a map whose unit is 2 m. Each view of it is 1 px off. */
function exported(units = 'map') {
  const extras = new ExtraExports(['kitti', 'csv', 'obj', 'colmap'], rig, new Spill());
  const frames = NAMES.map((name, time) => {
    const points = [0, 1].map((camera) => ({
      camera,
      point: [0, 0, 10],
      pixel: [320 - (250 * camera) / (10 - time), 241],
    }));
    points.push({ camera: 0, point: [5, 5, 5], pixel: [1, 1] });
    const inliers = time === LOST ? null : { points: Uint8Array.of(1, 1, 0), lines: new Uint8Array() };
    extras.addFrame(time, { images: [`in/shot ${time}.jpg`, undefined], matches: { points, lines: [] }, inliers });
    const base = { name, time, inliers: { points: 2, lines: 0 } };
    if (time === LOST) return { ...base, status: 'lost', worldFromRig: null, reason: 'too-few-matches: 3, of 6' };
    return {
      ...base,
      status: 'localized',
      worldFromRig: at(0, units === 'map' ? time : 2 * time),
      reprojectionError: 1,
    };
  });
  const folder = scratchFolder();
  const files = extras.files({ units, metresPerMapUnit: 2, frames });
  writeFilesAtomically(files.map(({ name, contents }) => ({ path: join(folder, name), contents })));
  return folder;
}
const rowsOf = (name) => readFileSync(join(exported(), name), 'utf8').trim().split('\n');

it('keeps a KITTI row for a lost frame, with no pose in it', () => {
  expect(rowsOf('trajectory.kitti').slice(1, 3)).toEqual(['1 0 0 0 0 1 0 0 0 0 1 1', 'nan '.repeat(12).trim()]);
});

it('keeps names as text in the CSV', () => {
  expect(rowsOf('trajectory.csv').slice(1, 4)).toEqual([
    `"'=1+1",0,localized,0,0,0,1,0,0,0,2,0,1,`,
    `"'000001",1,localized,0,0,1,1,0,0,0,2,0,1,`,
    '"a,""b""",2,lost,,,,,,,,2,0,,"too-few-matches: 3, of 6"',
  ]);
});

it('breaks the OBJ polyline at a lost frame', () => {
  expect(rowsOf('trajectory.obj')).toEqual(['o path', 'v 0 0 0', 'v 0 0 1', 'v 0 0 3', 'l 1 2', 'p 3']);
});

it.each([
  ['map', 1],
  ['metres', 2],
])("writes each camera's pose and the inliers in the units %s", (units, factor) => {
  const { views, points } = readSparseMap({ points: join(exported(units), 'colmap') });
  expect(views).toHaveLength(6);
  expect(views[4].name).toBe('left eye/shot 3.jpg');
  expect(views[5].name).toBe('right/d');
  expect(views[5].cameraFromWorld.translation).toEqual([-0.5, 0, -3].map((x) => expect.closeTo(x * factor, 12)));
  expect([...points]).toEqual([0, 0, 10 * factor]);
});

it.each([-0.1, 0, 0.02, 0.2])("fits VisualSFM's distortion of %d with a COLMAP model", (r) => {
  const camera = { ...optics, model: 'NVM_RADIAL', params: [...optics.params, r] };
  const fitted = lensOf(asColmapCamera(camera));
  for (let share = 0; share <= 1; share += 1 / 16) {
    const [u, v] = fitted.pixelOf(lensOf(camera).rayOf([640 * share, 480 * share]));
    expect(Math.hypot(u - 640 * share, v - 480 * share)).toBeLessThan(0.01);
  }
});

describeNeeding('colmap', Boolean(findCommand('colmap')), 'COLMAP', () => {
  it('opens the model', () => {
    const options = { encoding: 'utf8', env: { ...process.env, GLOG_logtostderr: '1' } };
    const { status, stdout, stderr } = spawnSync(
      'colmap',
      ['model_analyzer', '--path', join(exported(), 'colmap')],
      options,
    );
    expect(status, stderr).toBe(0);
    for (const row of ['Registered images: 6', 'Points: 1', 'Observations: 6', 'Mean reprojection error: 1.000000'])
      expect(stdout + stderr).toContain(row);
  }, 60_000);
});
