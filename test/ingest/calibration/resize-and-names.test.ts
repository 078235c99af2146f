import { join } from 'node:path';
import sharp from 'sharp';
import { expect, it } from 'vitest';
import { lensOf } from '../../../src/geometry/camera/camera.js';
import { CAMERA_MODEL_NAMES, CAMERA_MODELS } from '../../../src/geometry/camera/camera-models.js';
import { resizeCamera } from '../../../src/geometry/camera/resize-camera.js';
import { listFrames } from '../../../src/ingest/frames/frames.js';
import { Random } from '../../../src/numeric/random.js';
import { convertRig } from '../../../src/pipeline/commands/convert-rig.js';
import { rigpath } from '../../support/command.js';
import { scratchFolder } from '../../support/scratch.js';
import { fileWith, PAIR_TEXTS, pgm, quietly, SIZE } from './fixtures.js';

async function convert(text, options, files) {
  const warnings = [];
  const given = { ...options, images: files && scratchFolder(files), warn: (message) => warnings.push(message) };
  const rig = await convertRig([fileWith(text)], join(scratchFolder(), 'rig.json'), given);
  return { ...rig, names: rig.cameras.map(({ name }) => name), said: warnings.join('\n') };
}

it.each(CAMERA_MODEL_NAMES)('keeps each ray of %s on its place in a resized image', (model) => {
  const random = new Random(3);
  const usual = { f: 500, fx: 500, fy: 510, cx: 315, cy: 250, w: 640, h: 480, alpha: 0.6, beta: 1.1, omega: 0.9 };
  const params = CAMERA_MODELS[model].paramNames.map((name) => usual[name] ?? (1 + random.below(9)) / 1000);
  const camera = { model, params, ...SIZE };
  for (const [width, height] of [
    [320, 240],
    [213, 160],
    [1000, 300],
  ]) {
    const resized = resizeCamera(camera, { width, height });
    const [u, v] = [random.below(640), random.below(480)];
    const expected = [(u * width) / 640, (v * height) / 480].map((value) => expect.closeTo(value, 5));
    expect(lensOf(resized).pixelOf(lensOf(camera).rayOf([u, v]))).toEqual(expected);
    if (width === 320) expect(resized.model).toBe(model);
  }
});

it("keeps the image's centre at the centre, by a factor on the command line", async () => {
  const out = join(scratchFolder(), 'rig.json');
  const run = (factor) => rigpath('rig', 'convert', fileWith(PAIR_TEXTS.kalibr), '--resize', factor, '--out', out);
  expect(await run('1/4')).toMatchObject({ status: 0, stderr: '' });
  expect(quietly(out).cameras[1]).toMatchObject({ width: 160, height: 120, params: [125, 127.5, 80, 60] });
  expect(await run('640')).toMatchObject({ status: 2, stderr: expect.stringMatching(/a factor up to/) });
});

it('doubts a new shape, and checks the new size against the images', async () => {
  const resize = { width: 64, height: 36 };
  const files = { 'cam0/1.pgm': pgm(resize), 'cam1/1.pgm': pgm(resize) };
  expect((await convert(PAIR_TEXTS.kalibr, { resize }, files)).said).toMatch(/stretched/);
  expect((await convert(PAIR_TEXTS.kalibr, { resize: 1 / 3 })).said).toBe('');
  await expect(convert(PAIR_TEXTS.kalibr, { resize: 0.1 }, files)).rejects.toThrow(/64 × 48, not 64 × 36/);
  await expect(convert(PAIR_TEXTS.kitti, { resize }, files)).rejects.toThrow(/before resizing with --size/);
  const { cameras } = await convert(PAIR_TEXTS.kitti, { resize, size: SIZE }, files);
  expect(cameras[0].params).toEqual([50, 38.25, 32, 18]);
});

const KITTI = [0, -50, 5, -40].map((shift, at) => `P${at}: 100 0 31.5 ${shift} 0 100 23.5 0 0 0 1 0\n`).join('');
const png = (background) =>
  sharp({ create: { width: 64, height: 48, channels: 3, background } })
    .png()
    .toBuffer();
const sides = (image) => ({ 'left/1.png': image, 'right/1.png': image });
const offsets = ({ cameras }) => cameras.map(({ rigFromCamera }) => rigFromCamera.translation[0] + 0);

it.each([
  ['#777777', [0, 0.5], /image_0 and image_1, as their images are grey.*--cameras image_2,image_3/],
  ['#774411', [-0.05, 0.4], /image_2 and image_3, as their images are in colour/],
])("gives left and right of colour %s their pair of KITTI's cameras", async (colour, expected, said) => {
  const rig = await convert(KITTI, {}, sides(await png(colour)));
  expect([rig.names, offsets(rig), rig.said]).toEqual([['left', 'right'], expected, expect.stringMatching(said)]);
});

it('names the chosen cameras, or says that it goes by order', async () => {
  const [files, cameras] = [sides(await png('#777777')), ['image_2', 'image_3']];
  const named = await convert(KITTI, { cameras, names: ['left', 'right'] }, files);
  expect([named.names, offsets(named), named.said]).toEqual([['left', 'right'], [-0.05, 0.4], '']);
  expect((await convert(KITTI, { cameras }, files)).said).toMatch(/left as image_2, right as image_3/);
});

const flat = (...names) => Object.fromEntries(names.map((name) => [`${name}.pgm`, pgm(SIZE)]));

it.each([
  [['12345_0', '12345_1', '12346_0', '12346_1'], /0 as cam0, 1 as cam1/],
  [['0_12345', '1_12345', '0_12346', '1_12346'], /0 as cam0, 1 as cam1/],
  [['12345-L', '12345-R', '12346-L', '12346-R'], /l as cam0, r as cam1/],
])('finds the cameras in %j, and says so', async (names, said) => {
  const rig = await convert(PAIR_TEXTS.kalibr, {}, flat(...names));
  expect([rig.names, rig.said]).toEqual([['cam0', 'cam1'], expect.stringMatching(said)]);
  const folder = scratchFolder(flat(...names));
  const paths = names.map((name) => join(folder, `${name}.pgm`));
  expect(listFrames(folder, rig).frames.map(({ images }) => images)).toEqual([paths.slice(0, 2), paths.slice(2)]);
});

it('takes one camera out of numbered names only if the rig has others', () => {
  const [folder, cameras] = [scratchFolder(flat('7_0', '7_1', '8_0', '8_1')), [{ name: 'cam0' }, { name: 'cam1' }]];
  const names = (options) => listFrames(folder, { cameras: [cameras[1]] }, options).frames.map(({ name }) => name);
  expect([names({ otherRigs: [cameras] }), names({})]).toEqual([
    ['7', '8'],
    ['7_0', '7_1', '8_0', '8_1'],
  ]);
});

it.each([
  [['1_1', '1_2', '2_1', '2_2'], /another start/],
  [['7_0', '7_1', '7_2', '7_3'], /named after no camera/],
  [['frame_0', 'frame_1'], /named after no camera/],
])('does not guess from %j', async (names, message) => {
  await expect(convert(PAIR_TEXTS.kalibr, {}, flat(...names))).rejects.toThrow(message);
});
