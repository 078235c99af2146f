import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, it } from 'vitest';
import { ExtraExports } from '../../src/export/extra-exports.js';
import { storedCamera, storedPixel, storedPose } from '../../src/export/stored-pixels.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { CAMERA_MODEL_NAMES, CAMERA_MODELS } from '../../src/geometry/camera/camera-models.js';
import { IDENTITY_POSE, invert, transformPoint } from '../../src/geometry/pose.js';
import { Recording } from '../../src/ingest/frames/recording.js';
import { turnUpright } from '../../src/ingest/images/pixels.js';
import { writeFilesAtomically } from '../../src/io/atomic-write.js';
import { Spill } from '../../src/io/spill.js';
import { Random } from '../../src/numeric/random.js';
import { describeNeeding, findCommand } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { ffmpeg } from '../support/video.js';
import { framesAt, rigOf } from './sample-run.js';

const TURNS = [5, 6, 7, 8];
const near = (values) => values.map((value) => expect.closeTo(value, 6));
const [STORED, UPRIGHT] = [
  { width: 32, height: 16 },
  { width: 16, height: 32 },
];
const pixels = Uint8Array.from({ length: 512 }, (_, at) => (at * at) % 251);

it.each(TURNS)('finds each upright pixel in a file of orientation %d', (turn) => {
  const { data } = turnUpright({ ...STORED, data: pixels }, turn);
  const found = data.map((_, at) => {
    const [u, v] = storedPixel([(at % 16) + 0.5, (at >> 4) + 0.5], UPRIGHT, turn);
    return pixels[32 * (v - 0.5) + u - 0.5];
  });
  expect(found).toEqual(data);
});

it.each(CAMERA_MODEL_NAMES.filter((name) => name !== 'EQUIRECTANGULAR'))('turns a lens of %s', (model) => {
  const random = new Random(1);
  const given = { f: 500, fx: 500, fy: 520, cx: 310, cy: 250 };
  const params = CAMERA_MODELS[model].paramNames.map((name) => given[name] ?? random.uniform(0.01, 0.05));
  const upright = { model, width: 640, height: 480, params };
  for (const turn of TURNS) {
    const point = [random.uniform(-0.4, 0.4), random.uniform(-0.4, 0.4), 1];
    const inStored = transformPoint(invert(storedPose(IDENTITY_POSE, turn)), point);
    const expected = storedPixel(lensOf(upright).pixelOf(point), upright, turn);
    expect(lensOf(storedCamera(upright, turn)).pixelOf(inStored)).toEqual(near(expected));
  }
});

it('exports each image of a camera as its own file stores it', () => {
  const turns = [6, 1, 8, 5, 7];
  const rig = rigOf({ model: 'OPENCV', params: [500, 510, 322, 236, -0.1, 0.02, 0.003, -0.002] });
  const [folder, point] = [scratchFolder(), [1, 2, 9]];
  const turnOf = (path) => turns[parseInt(path)];
  const extras = new ExtraExports(['colmap', 'nerfstudio'], rig, new Spill(), { folder, hasImageFiles: true, turnOf });
  const frames = framesAt(turns.map((_, k) => [k / 10, 0, 0]));
  const expected = frames.map(({ worldFromRig }, k) => {
    const pixel = lensOf(rig.cameras[0]).pixelOf(transformPoint(invert(worldFromRig), point));
    const inliers = { points: Uint8Array.of(1), lines: new Uint8Array() };
    extras.addFrame(k, {
      images: [`${k}.jpg`],
      matches: { points: [{ camera: 0, pixel, point }], lines: [] },
      inliers,
    });
    return near([...storedPixel(pixel, rig.cameras[0], turns[k]), turns[k] === 1 ? 640 : 480]);
  });
  const files = extras.files({ units: 'map', metresPerMapUnit: 1, frames });
  writeFilesAtomically(files.map(({ name, contents }) => ({ path: join(folder, name), contents })));

  const seen = (camera, inCamera) => [...lensOf(camera).pixelOf(inCamera), camera.width];
  const cameras = readFileSync(join(folder, 'colmap/cameras.bin'));
  const images = readFileSync(join(folder, 'colmap/images.bin'));
  const doubles = (bytes, at, count) => Array.from({ length: count }, (_, k) => bytes.readDoubleLE(at + 8 * k));
  // Every image's record has one length here, and so has every camera's.
  const inColmap = turns.map((_, k) => {
    const at = 8 + (k * (images.length - 8)) / turns.length;
    const pose = { quaternionWxyz: doubles(images, at + 4, 4), translation: doubles(images, at + 36, 3) };
    const lens = 8 + 88 * (images.readUInt32LE(at + 60) - 1);
    const camera = {
      model: 'OPENCV',
      width: cameras.readUInt32LE(lens + 8),
      height: 0,
      params: doubles(cameras, lens + 24, 8),
    };
    const projected = seen(camera, transformPoint(pose, point));
    expect(doubles(images, images.indexOf(0, at + 64) + 9, 2)).toEqual(near(projected.slice(0, 2)));
    return projected;
  });
  expect(inColmap).toEqual(expected);
  const inNerfstudio = JSON.parse(readFileSync(join(folder, 'transforms.json'), 'utf8')).frames.map((frame) => {
    const { w, h, fl_x, fl_y, cx, cy, k1, k2, p1, p2, transform_matrix: m } = frame;
    const inCamera = [1, -1, -1].map(
      (sign, axis) => sign * point.reduce((sum, x, row) => sum + m[row][axis] * (x - m[row][3]), 0),
    );
    return seen({ model: 'OPENCV', width: w, height: h, params: [fl_x, fl_y, cx, cy, k1, k2, p1, p2] }, inCamera);
  });
  expect(inNerfstudio).toEqual(expected);
});

async function opened(path, size) {
  const recording = await Recording.open(path, [{ name: 'a', ...size }], { findsTurns: true, warn() {} });
  const [first] = recording.frames[0].images;
  const image = await recording.pixels(first);
  await recording.close();
  return {
    image,
    turns: recording.frames.map(({ images }) => recording.turnOf(images[0])),
    warnings: recording.warnings,
  };
}

it.each(['jpg', 'png', 'tif', 'webp'])('knows which .%s files are turned for their camera', async (extension) => {
  const folder = scratchFolder();
  for (const orientation of [3, ...TURNS])
    await sharp(pixels, { raw: { ...(orientation === 3 ? UPRIGHT : STORED), channels: 1 } })
      .withMetadata({ orientation })
      .toFile(join(folder, `${orientation}.${extension}`));
  expect((await opened(folder, UPRIGHT)).turns).toEqual([1, ...TURNS]);
  expect((await opened(folder, STORED)).turns).toEqual([1, 1, 1, 1, 1]);
});

describeNeeding('ffmpeg', Boolean(findCommand('ffmpeg')), "a video's orientation tag", () => {
  let plain;
  /** The track header's a, b, c and d. */
  it.each([
    [2, [-1, 0, 0, 1]],
    [3, [-1, 0, 0, -1]],
    [4, [1, 0, 0, -1]],
    [5, [0, 1, 1, 0]],
    [6, [0, 1, -1, 0]],
    [7, [0, -1, -1, 0]],
    [8, [0, -1, 1, 0]],
  ])("counts as a photograph's: %d", async (orientation, matrix) => {
    const folder = scratchFolder({ raw: pixels });
    const file = join(folder, 'a.mov');
    if (!plain) ffmpeg('-f rawvideo -pix_fmt gray -s 32x16 -i', join(folder, 'raw'), '-c:v', 'png', file);
    const bytes = Buffer.from((plain ??= readFileSync(file)));
    matrix.forEach((value, at) => bytes.writeInt32BE(value << 16, bytes.indexOf('tkhd') + 44 + [0, 4, 12, 16][at]));
    writeFileSync(file, bytes);
    const stored = { ...STORED, data: pixels };
    expect(await opened(file, orientation < 5 ? STORED : UPRIGHT)).toEqual(
      orientation < 5
        ? { image: stored, turns: [1], warnings: [expect.stringMatching(/used as stored/)] }
        : { image: turnUpright(stored, orientation), turns: [orientation], warnings: [] },
    );
  });
});
