import { join } from 'node:path';
import { expect, it } from 'vitest';
import { rotate } from '../../../src/geometry/rotation.js';
import { loadRig } from '../../../src/pipeline/sources/load-rig.js';
import { scratchFolder } from '../../support/scratch.js';
import { CAD, fileWith, PAIR_TEXTS, pgm, quietly, ROS_MONO, SIZE } from './fixtures.js';

const TURN = [0.8, 0, 0.6, 0, 1, 0, -0.6, 0, 0.8];
const projection = (x, y = 0) => [400, 0, 319.5, x, 0, 400, 239.5, y, 0, 0, 1, 0];
const entry = (name, data) => `${name}:\n  data: [${data}]\n`;
const ros = (name, shift, turn = TURN) =>
  ROS_MONO.replace('007', name).replace('[0, 0,', '[-0.2, 0,') +
  entry('rectification_matrix', turn) +
  entry('projection_matrix', projection(shift));
const near = (values) => values.map((value) => expect.closeTo(value, 9));
const rectifiedAt = (translation) => ({
  ...SIZE,
  model: 'PINHOLE',
  params: [400, 400, 320, 240],
  rigFromCamera: { quaternionWxyz: near([1, 0, 0, 0]), translation: near(translation) },
});

it('rectifies a ROS pair', () => {
  const folder = scratchFolder({ 'a.yaml': ros('left', 0), 'b.yaml': ros('right', -40) });
  expect(quietly(folder, { rectified: true }).cameras).toMatchObject([
    rectifiedAt([0, 0, 0]),
    rectifiedAt([0.1, 0, 0]),
  ]);
  expect(quietly(folder).cameras[1].rigFromCamera.translation).toEqual(near([0.08, 0, 0.06]));
});

it("rectifies OpenCV's pair, one above the other, from one file or two", () => {
  const added = entry('R1', TURN) + entry('R2', TURN) + entry('P1', projection(0)) + entry('P2', projection(0, -4e4));
  const [lenses, pose] = PAIR_TEXTS.opencvYaml.split(/^(?=R:)/m);
  for (const files of [{ a: lenses + pose + added }, { a: lenses, b: pose + added }]) {
    const { cameras } = quietly(scratchFolder(files), { rectified: true, size: SIZE, unit: 'mm' });
    expect(cameras).toMatchObject([rectifiedAt([0, 0, 0]), rectifiedAt([0, 0.1, 0])]);
  }
});

it('turns a rectified camera about the place that a table gives the raw one', () => {
  const { cameras } = quietly(fileWith(ros('a', 0)), { rectified: true, extrinsics: fileWith(CAD) });
  // The rectified axis is R's last row in the raw frame: ahead and to the left.
  expect(rotate(cameras[0].rigFromCamera.quaternionWxyz, [0, 0, 1])).toEqual(near([0.8, 0.6, 0]));
  expect(cameras[1].rigFromCamera.translation).toEqual(near([0.1, -0.2, 0.03]));
});

it.each([
  ROS_MONO.replace('[0, 0,', '[-0.2, 0,'),
  PAIR_TEXTS.kalibr,
  PAIR_TEXTS.opencvYaml,
  PAIR_TEXTS.kitti,
  PAIR_TEXTS.orbSlam,
])('refuses the flag where no rectified images are described (%#)', (text) => {
  expect(() => quietly(fileWith(text), { rectified: true, size: SIZE })).toThrow(/describes no rectified.*--rectified/);
});

it('minds a faulty P1 only when it is asked for', () => {
  const faulty = ['R1', 'R2', 'P1', 'P2'].map((name) => entry(name, TURN)).join('');
  const [file, hints] = [fileWith(PAIR_TEXTS.opencvYaml + faulty), { size: SIZE, unit: 'm' }];
  expect(quietly(file, hints).cameras).toHaveLength(2);
  expect(() => quietly(file, { ...hints, rectified: true })).toThrow(/P1: it has 9 numbers/);
});

it.each([
  ['image_rect', false, 400, /taken for its rectified ones.*--rectified/],
  ['corrected', false, 500, /taken for its raw ones.*--rectified/],
  ['image_raw', false, 500, /^$/],
  ['frames', true, 400, /^$/],
])('takes images in %s, with the flag %s, for those of focal length %d', async (name, rectified, focal, said) => {
  const images = join(scratchFolder({ [`${name}/1.pgm`]: pgm(SIZE) }), name);
  const warnings = [];
  const rig = await loadRig(fileWith(ros('a', 0)), { images, rectified, warn: (text) => warnings.push(text) });
  expect([rig.cameras[0].params[0], warnings.join()]).toEqual([focal, expect.stringMatching(said)]);
});
