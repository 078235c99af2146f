import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { lensOf } from '../../../src/geometry/camera/camera.js';
import { invert, transformPoint } from '../../../src/geometry/pose.js';
import { matrixFromQuaternion, quaternionFromRotationVector } from '../../../src/geometry/rotation.js';
import { imagesBeside, readSparseMap } from '../../../src/map/formats/read-map.js';
import { viewCamera } from '../../../src/map/observations.js';
import { findViewImages } from '../../../src/map/view-files.js';
import { inspectFile } from '../../../src/pipeline/commands/inspect.js';
import { scratchFolder } from '../../support/scratch.js';
import { colmapText } from '../small-scene.js';

const LENS = { w: 640, h: 480, fl_x: 500, fl_y: 510, cx: 300, cy: 250 };
// prettier-ignore
const AT_ORIGIN = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]];
const frame = (keys = {}) => ({ file_path: 'images/a.png', transform_matrix: AT_ORIGIN, ...keys });
const named = (...paths) => paths.map((file_path) => frame({ file_path }));
const folderOf = (json, files = {}) => scratchFolder({ 'transforms.json': JSON.stringify(json), ...files });
const read = (json, files?) => readSparseMap({ points: folderOf(json, files) });
const cameraOf = (top, own = {}) => viewCamera(read({ ...top, frames: [frame(own)] }), 0, { width: 1, height: 1 });
const near = (values, digits = 9) => values.map((value) => expect.closeTo(value, digits));
const picture = (width, height) => sharp({ create: { width, height, channels: 3, background: 'grey' } });

describe('the poses of a transforms.json', () => {
  it('look along −z with y up', () => {
    const map = read({ ...LENS, frames: [frame()] });
    const seen = transformPoint(map.views[0].cameraFromWorld, [1, 2, -10]);
    expect(lensOf(cameraOf(LENS)).pixelOf(seen)).toEqual(near([300 + 50, 250 - 102]));
  });

  it('are those that Nerfstudio was given, as 4 × 4 or 3 × 4 and with any scale in the rotation', () => {
    const poses = Array.from({ length: 40 }, (_, i) => ({
      quaternionWxyz: quaternionFromRotationVector([2 * Math.sin(i), 2 * Math.cos(3 * i), i / 20]),
      translation: [4e6 + i, -i, 7],
    }));
    const frames = poses.map(({ quaternionWxyz, translation }, i) => {
      const [m, size] = [matrixFromQuaternion(quaternionWxyz), 10 ** ((i % 5) - 2)];
      const rows = translation.map((t, r) => [size * m[3 * r], -size * m[3 * r + 1], -size * m[3 * r + 2], t]);
      return { file_path: `${i}.png`, transform_matrix: i % 2 ? rows : [...rows, AT_ORIGIN[3]] };
    });
    const map = read({ ...LENS, frames, applied_transform: [AT_ORIGIN[1], AT_ORIGIN[2], AT_ORIGIN[0]] });
    map.views.forEach(({ cameraFromWorld }, i) =>
      expect(transformPoint(invert(cameraFromWorld), [1, 2, 3])).toEqual(near(transformPoint(poses[i], [1, 2, 3]), 6)),
    );
    expect(map.notes.join()).toMatch(/as written; applied_transform is not undone/);
  });
});

describe('the cameras of a transforms.json', () => {
  const K = [500, 510, 300, 250];
  const twelve = Array.from({ length: 12 }, (_, i) => i / 1000);
  it.each([
    [{ camera_model: 'OPENCV', k1: 0, p1: 0 }, 'PINHOLE', K],
    [{ camera_model: ' pinhole ' }, 'PINHOLE', K],
    [{ k1: 0.1, k2: '0.2', p1: 0.01, p2: 0.02 }, 'OPENCV', [...K, 0.1, 0.2, 0.01, 0.02]],
    [{ distortion_params: [0.1, 0.2, 0.3, 0, 0.01, 0.02] }, 'FULL_OPENCV', [...K, 0.1, 0.2, 0.01, 0.02, 0.3, 0, 0, 0]],
    [{ camera_model: 'FULL_OPENCV', k4: 0.4, k6: 0.6 }, 'FULL_OPENCV', [...K, 0, 0, 0, 0, 0, 0.4, 0, 0.6]],
    [{ camera_model: 'OPENCV_FISHEYE', k1: 0.1, k4: 0.4 }, 'OPENCV_FISHEYE', [...K, 0.1, 0, 0, 0.4]],
    [{ is_fisheye: true, k3: 0.3, p1: 0 }, 'OPENCV_FISHEYE', [...K, 0, 0, 0.3, 0]],
    [{ is_fisheye: true, k3: 0.3, p1: 0.01 }, 'THIN_PRISM_FISHEYE', [...K, 0, 0, 0.01, 0, 0.3, 0, 0, 0]],
    [{ camera_model: 'FISHEYE624', distortion_params: twelve }, 'RAD_TAN_THIN_PRISM_FISHEYE', [...K, ...twelve]],
    [{ camera_model: 'EQUIRECTANGULAR' }, 'EQUIRECTANGULAR', [640, 480]],
  ])('%j is %s, at the top or in a frame', (keys, model, params) => {
    const camera = { model, params, width: 640, height: 480 };
    expect([cameraOf({ ...LENS, ...keys }), cameraOf({}, { ...LENS, ...keys })]).toEqual([camera, camera]);
  });

  it("prefers a frame's keys, and takes an angle for a focal length", () => {
    expect(cameraOf(LENS, { fl_x: 400, cx: 310, cy: null }).params).toEqual([400, 400, 310, 250]);
    expect(cameraOf(LENS, { x_fov: 90 }).params).toEqual(near([320, 320, 300, 250]));
    expect(cameraOf({ w: 640, h: 480, fl_y: 510 }, { fl_x: 400 }).params).toEqual([400, 510, 320, 240]);
    const camera = cameraOf({ w: 640.5, h: 480, camera_angle_x: Math.PI / 2, camera_angle_y: Math.PI / 2 });
    expect(camera).toMatchObject({ width: 640, params: near([320, 240, 320, 240]) });
  });

  it("follows Nerfstudio's k4, a term in r⁸, over the whole image", () => {
    const [k1, k2, k3, k4, p1] = [-0.1, 0.2, -0.3, 0.2, 0.002];
    const lens = lensOf(cameraOf({ ...LENS, k1, k2, k3, k4, p1 }));
    for (let x = 0; x <= 0.68; x += 0.02) {
      const [y, s] = [-0.7 * x, 1.49 * x * x];
      const d = 1 + s * (k1 + s * (k2 + s * (k3 + s * k4)));
      const [u, v] = lens.pixelOf([x, y, 1]);
      const expected = [300 + 500 * (d * x + 2 * p1 * x * y), 250 + 510 * (d * y + p1 * (s + 2 * y * y))];
      expect(Math.hypot(u - expected[0], v - expected[1])).toBeLessThan(0.15);
    }
  });

  it('takes a missing size from the images', async () => {
    const files = {
      'train/r_0.png': await picture(80, 60).png().toBuffer(),
      'train/r_1.jpg': await picture(40, 30).withMetadata().jpeg({ progressive: true }).toBuffer(),
    };
    const frames = named('./train/r_0', './train/r_1', './train/absent');
    const { views } = read({ camera_angle_x: Math.PI / 2, frames }, files);
    const [large, small] = [near([40, 40, 40, 30]), near([20, 20, 20, 15])];
    expect(views.map(({ intrinsics }) => intrinsics.params)).toEqual([large, small, large]);
  });
});

describe('the images of a transforms.json', () => {
  const found = (points) => findViewImages(readSparseMap({ points }), imagesBeside(points));

  it('are found beside it, and never a mask or a smaller copy in their place', () => {
    const images = ['images/a.png', 'images/b.JPG', 'images/c.1.png'];
    const files = [...images, 'images_2/a.png', 'masks/a.png', 'masks/d.png'].map((name) => [name, '']);
    const frames = named('./images/a.png', '.\\images\\b.JPG', 'images/c.1', 'images/d.png');
    const folder = folderOf({ ...LENS, frames }, Object.fromEntries(files));
    for (const points of [folder, join(folder, 'transforms.json')])
      expect(found(points)).toEqual([...images.map((name) => join(folder, name)), undefined]);
  });

  it.each([
    [['../shots/left/a.png', '../shots/right/a.png'], 'shots'],
    [['../shots/left/a.png', '../shots/left/b.png'], 'shots/left'],
    [['../shots/a.png', 'b.png'], '.'],
  ])('are found at %j', (paths, home) => {
    const files = Object.fromEntries(paths.map((path) => [join('poses', path), '']));
    const folder = scratchFolder({ ...files, 'poses/t.json': JSON.stringify({ ...LENS, frames: named(...paths) }) });
    expect(imagesBeside(join(folder, 'poses/t.json'))).toBe(join(folder, home));
    expect(found(join(folder, 'poses/t.json'))).toEqual(paths.map((path) => join(folder, 'poses', path)));
  });

  it('are not those of a COLMAP model in the same folder, which is read first', () => {
    expect(imagesBeside(folderOf({ ...LENS, frames: [frame()] }, colmapText()))).toBeUndefined();
  });
});

it('inspects a transforms.json, however it was saved', () => {
  const text = `\uFEFF${JSON.stringify({ ...LENS, frames: [frame()] }, null, 2).replaceAll('\n', '\r\n')}`;
  expect(inspectFile(scratchFolder({ 'transforms_train.json': Buffer.from(text, 'utf16le') }))).toMatchObject({
    format: 'nerfstudio',
    counts: { images: 1, points: 0, observations: 0 },
  });
});

it.each([
  [{ transform_matrix: undefined }, /frames\[1\]: it has no transform_matrix/],
  [{ transform_matrix: AT_ORIGIN.flat() }, /frames\[1\].transform_matrix/],
  [{ transform_matrix: AT_ORIGIN.with(3, [1, 2, 3, 1]) }, /last row/],
  [{ transform_matrix: AT_ORIGIN.with(0, [-1, 0, 0, 0]) }, /is a reflection/],
  [{ transform_matrix: AT_ORIGIN.with(0, [1, 1, 0, 0]) }, /holds no rotation/],
  [{ transform_matrix: AT_ORIGIN.with(0, [0, 0, 0, 0]) }, /holds no rotation/],
  [{ file_path: './images/a.png' }, /listed twice/],
  [{ file_path: '' }, /file_path is empty/],
  [{ fl_x: -1 }, /frames\[1\].fl_x: found -1/],
  [{ camera_angle_x: 60 }, /in radians/],
  [{ camera_model: 'VR180_L' }, /VR180_L.* is not supported/],
  [{ distortion_params: [0.1] }, /needs 6 distortion_params/],
  [{ k4: 500, w: 6400, h: 4800, fl_x: 5000 }, /no supported lens comes closer/],
])('refuses a frame with %j', (keys, message) => {
  expect(() => read({ ...LENS, frames: [frame(), frame({ file_path: 'b.png', ...keys })] })).toThrow(message);
});

it('points at a comment', () => {
  const points = scratchFolder({ 'transforms.json': '// mine\n{ "fl_x": 1 }' });
  expect(() => readSparseMap({ points })).toThrow(/row 1, column 1.*no comments/);
});

it('refuses a file without frames, focal length or size', () => {
  expect(() => read({ ...LENS, frames: [] })).toThrow(/frames: found a list of 0/);
  expect(() => read({ w: 640, h: 480, frames: [frame()] })).toThrow(/no focal length/);
  expect(() => read({ fl_x: 500, frames: [frame()] })).toThrow(/no image size/);
});
