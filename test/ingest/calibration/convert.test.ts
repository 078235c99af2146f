import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readRig } from '../../../src/ingest/calibration/read-rig.js';
import { convertRig, rigSummary } from '../../../src/pipeline/commands/convert-rig.js';
import { loadRig } from '../../../src/pipeline/sources/load-rig.js';
import { scratchFolder } from '../../support/scratch.js';
import { CAD, expectView, fileWith, PAIR_TEXTS, quietly, ROS_MONO, SIZE } from './fixtures.js';

// From SciPy's Rotation.from_euler, with ZYX and YXZ, and OpenCV's projectPoints.
const BODY_VIEW = [558.8711, 43.0393, 0.2256103];
const CAMERA_VIEW = [224.868, 311.984, 0.2256103];
const warn = () => {};
const withTable = (table, hints = {}) => quietly(fileWith(ROS_MONO), { extrinsics: fileWith(table), ...hints });

it.each([
  [CAD, {}, BODY_VIEW],
  [CAD.replaceAll(',', ';'), { axes: 'camera' }, CAMERA_VIEW],
  [`# axes: camera\n${CAD}`, {}, CAMERA_VIEW],
  ['front 0 0 0 0 0 0\n"my side" 10 -20 3 5 10 20', { unit: 'cm' }, BODY_VIEW],
  [
    'Mounts\ncamera\trz [rad]\try\trx\tx [m]\ty\tz\na\t0\t0\t0\t0\t0\t0\nb\t.3490659\t.1745329\t.0872665\t.1\t-.2\t.03',
    {},
    BODY_VIEW,
  ],
])('places cameras by a table: %j', (table, hints, view) => expectView(withTable(table, hints), view));

it('refuses a table whose unit is missing or contradicted', () => {
  expect(() => withTable(CAD.replaceAll(' (mm)', ''))).toThrow(/does not name the unit/);
  expect(() => withTable(CAD, { unit: 'm' })).toThrow(/both mm and m/);
});

it("joins lenses to the table's rows by name, and writes a rig that reads back the same", async () => {
  const folder = scratchFolder({ 'side.yaml': ROS_MONO, 'front.yaml': ROS_MONO.replace('500', '400'), cad: CAD });
  const [out, paths] = [join(folder, 'rig.json'), ['side.yaml', 'cad', 'front.yaml'].map((name) => join(folder, name))];
  await expect(convertRig([paths[0], paths[2]], out, { warn })).rejects.toThrow(/nothing says where/);
  await expect(convertRig(paths, paths[1], { warn })).rejects.toThrow(/one of the inputs/);
  expect(existsSync(out)).toBe(false);
  const rig = await convertRig(paths, out, { warn });
  expectView(rig, BODY_VIEW);
  expect(JSON.stringify(readRig(out))).toBe(JSON.stringify(rig));
  expect(rigSummary(rig)[2]).toEqual([
    'front to side',
    expect.stringMatching(/0.2256 m \(0.2 right, 0.03 up, 0.1 ahead\), axes 22.3°/),
  ]);
});

it('does not convert its own earlier result again', async () => {
  const folder = scratchFolder({ stereo: PAIR_TEXTS.opencvYaml });
  const convert = () => convertRig([folder], join(folder, 'rig.json'), { unit: 'in', size: SIZE, warn });
  expect(await convert()).toEqual(await convert());
});

it('warns of a baseline in the wrong unit', () => {
  const warnings = [];
  withTable(CAD.replaceAll('(mm)', '(m)'), { axes: 'body', warn: (message) => warnings.push(message) });
  expect(warnings.at(-1)).toMatch(/225.6 m, which is implausible/);
});

it('takes sizes from the images, and leaves out cameras that have none', async () => {
  const { default: sharp } = await import('sharp');
  const image = await sharp({ create: { ...SIZE, channels: 3, background: 'grey' } })
    .png()
    .toBuffer();
  const rows = [0, 1, 2, 3].map((i) => `P${i}: 500 0 319.5 ${-100 * i} 0 500 239.5 0 0 0 1 0\n`);
  const images = scratchFolder({ 'calib.txt': rows.join(''), 'image_2/0.png': image, 'image_3/0.png': image });
  const warnings = [];
  const { cameras } = await loadRig(images, { images, warn: (message) => warnings.push(message) });
  expect(cameras).toMatchObject([
    { name: 'image_2', ...SIZE },
    { name: 'image_3', ...SIZE },
  ]);
  expect(warnings).toEqual([expect.stringMatching(/image_0, image_1 left out/)]);
});

it('keeps a subset of the cameras', () => {
  const path = fileWith(PAIR_TEXTS.kalibr);
  expect(quietly(path, { cameras: ['cam1'] }).cameras).toEqual(quietly(path).cameras.slice(1));
  expect(() => quietly(path, { cameras: ['cam_1'] })).toThrow(/Did you mean "cam1"/);
});
