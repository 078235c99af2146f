import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Matrix4, PerspectiveCamera, Vector3 } from 'three';
import { PLYLoader } from 'three/addons/loaders/PLYLoader.js';
import { expect, it } from 'vitest';
import { ExtraExports } from '../../src/export/extra-exports.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { compose, invert, scalePose, transformPoint } from '../../src/geometry/pose.js';
import { angleBetween } from '../../src/geometry/rotation.js';
import { add, distance, scale, vec3At } from '../../src/geometry/vector.js';
import { InputError } from '../../src/io/input-error.js';
import { Spill } from '../../src/io/spill.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { scratchFolder } from '../support/scratch.js';
import { exported, FAR, framesAt, outlineAt, PINHOLE, rigOf } from './sample-run.js';

const WALK = [[0, 0, 0], null, [0.3, 0.1, 1]];
const run = (options, trajectory = {}) => exported(['nerfstudio'], { frames: framesAt(WALK), ...trajectory }, options);
const transformsOf = (folder) => JSON.parse(readFileSync(join(folder, 'transforms.json'), 'utf8'));
const pointsOf = (folder) =>
  new PLYLoader().parse(readFileSync(join(folder, transformsOf(folder).ply_file_path), 'utf8'));

it.each([
  ['map', 0.5],
  ['metres', 1],
])('reads back as a map, in the units %s', (units, unitsPerMetre) => {
  const [rig, frames] = [rigOf({}, {}), framesAt(WALK)];
  const folder = run({ rig }, { units, metresPerMapUnit: 2 });
  const { views } = readSparseMap({ points: folder });
  expect(views.map(({ name }) => name)).toEqual(
    [0, 2].flatMap((k) => [`../in/left eye/shot ${k}.jpg`, `../in/rig/shot ${k}.jpg`]),
  );
  expect(views.every(({ name }) => existsSync(join(folder, name)))).toBe(true);
  const expected = invert(compose(frames[2].worldFromRig, scalePose(rig.cameras[1].rigFromCamera, unitsPerMetre)));
  expect(distance(views[3].cameraFromWorld.translation, expected.translation)).toBeLessThan(1e-12);
  expect(angleBetween(views[3].cameraFromWorld.quaternionWxyz, expected.quaternionWxyz)).toBeLessThan(1e-7);
  expect(views[3].intrinsics).toMatchObject(PINHOLE);
  // With no map, the points are the inliers.
  expect([...pointsOf(folder).attributes.position.array]).toEqual(scale([1, 2, 3], 2 * unitsPerMetre));
});

it.each([[[0, 0, 0]], [FAR]])('shows an OpenGL camera the points where ours sees them, in floats, at %j', (base) => {
  const rig = rigOf({}, { params: [500, 500, 320, 240] });
  const [frames, outline] = [framesAt(WALK.map((place) => place && add(base, place))), outlineAt(base)];
  const folder = run({ rig, outline }, { frames });
  const { frames: written, applied_transform } = transformsOf(folder);
  const { w, h, fl_y, transform_matrix } = written[3];
  const camera = new PerspectiveCamera((360 / Math.PI) * Math.atan(h / 2 / fl_y), w / h);
  camera.applyMatrix4(new Matrix4().set(...transform_matrix.flat().map(Math.fround)));
  camera.updateMatrixWorld();
  const point = new Vector3().fromArray(Float32Array.from(pointsOf(folder).attributes.position.array), 3);
  const { x, y } = point.clone().project(camera);
  const cameraFromWorld = invert(compose(frames[2].worldFromRig, rig.cameras[1].rigFromCamera));
  const pixel = lensOf(rig.cameras[1]).pixelOf(transformPoint(cameraFromWorld, vec3At(outline.points, 1)));
  expect([(w * (1 + x)) / 2, (h * (1 - y)) / 2]).toEqual(pixel.map((value) => expect.closeTo(value, 2)));
  if (applied_transform) point.applyMatrix4(new Matrix4().set(...applied_transform.flat(), 0, 0, 0, 1).invert());
  expect(distance(point.toArray(), vec3At(outline.points, 1))).toBeLessThan(1e-5);
});

const lens = (model, focal, ...terms) => ({ model, params: [focal, focal + 2, 322, 236, ...terms] });
const FISHEYE = lens('OPENCV_FISHEYE', 200, 0.01, -0.002, 0.0003, -0.00001);
const PANORAMA = { model: 'EQUIRECTANGULAR', params: [640, 480] };

it.each([
  [
    'OPENCV',
    1e-6,
    [lens('OPENCV', 500, -0.2, 0.05, 0.001, -0.002), { model: 'RADIAL', params: [500, 320, 240, 0.1, 0.01] }],
  ],
  ['OPENCV', 1, [lens('FULL_OPENCV', 500, 0.3, 0.1, 0.001, 0.002, 0.01, 0.4, 0.1, 0.02), lens('NVM_RADIAL', 500, 0.1)]],
  ['OPENCV_FISHEYE', 1e-6, [FISHEYE, lens('FISHEYE', 600)]],
  ['OPENCV_FISHEYE', 1, [lens('DOUBLE_SPHERE', 190, -0.2, 0.59), lens('EUCM', 230, 0.6, 1.1)]],
  ['OPENCV_FISHEYE', 1, [FISHEYE, PINHOLE]],
  [
    'FISHEYE624',
    1e-6,
    [lens('RAD_TAN_THIN_PRISM_FISHEYE', 300, 0.1, -0.01, 0, 0, 0, 0, 0.001, 0.002, 0.001, 0, 0.002, 0)],
  ],
  ['EQUIRECTANGULAR', 1e-6, [PANORAMA]],
])('holds a rig as %s to %d pixel', (model, pixels, lenses) => {
  const rig = rigOf(...lenses);
  const folder = run({ rig });
  expect(transformsOf(folder).camera_model).toBe(model);
  const { views } = readSparseMap({ points: folder });
  rig.cameras.forEach((camera, at) => {
    for (let share = 0.03; share < 1; share += 0.047) {
      const [u, v] = lensOf(views[at].intrinsics).pixelOf(lensOf(camera).rayOf([640 * share, 480 * share]));
      expect(Math.hypot(u - 640 * share, v - 480 * share)).toBeLessThan(pixels);
    }
  });
});

it.each([[[PANORAMA, PINHOLE]], [[lens('THIN_PRISM_FISHEYE', 300, 0, 0, 0.02, 0, 0, 0, 0.02, 0)]]])(
  'refuses lenses that no one model holds, before any frame',
  (lenses) => expect(() => new ExtraExports(['nerfstudio'], rigOf(...lenses), new Spill())).toThrow(InputError),
);

it("names a video's frames as files to be put in the output folder, and says so", () => {
  expect(transformsOf(run({ hasImageFiles: false })).frames[1].file_path).toBe('images/rig/shot 0.jpg');
  const warningsOf = (hasImageFiles) =>
    new ExtraExports(['nerfstudio'], rigOf({}), new Spill(), { folder: '.', hasImageFiles }).warnings;
  expect([warningsOf(true), warningsOf(false)]).toEqual([[], [expect.stringContaining('images/<camera>/')]]);
});

it('finds the images from an output folder behind a link', () => {
  const root = scratchFolder({ 'a.jpg': '' });
  mkdirSync(join(root, 'deep/down/out'), { recursive: true });
  symlinkSync(join(root, 'deep/down'), join(root, 'link'), 'junction');
  const folder = join(root, 'link/out');
  const extras = new ExtraExports(['nerfstudio'], rigOf({}), new Spill(), { folder, hasImageFiles: true });
  const none = { points: [], lines: [] };
  extras.addFrame(0, { images: [join(root, 'a.jpg')], matches: none, inliers: none });
  const [{ contents }] = extras.files({ units: 'metres', metresPerMapUnit: 1, frames: framesAt([[0, 0, 0]]) });
  expect(existsSync(join(root, 'deep/down/out', JSON.parse([...contents].join('')).frames[0].file_path))).toBe(true);
});
