import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { poseCovariance } from '../../src/adjust/factors/priors.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { invert, transformPoint } from '../../src/geometry/pose.js';
import { quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { movePoint, movePose } from '../../src/geometry/similarity.js';
import { scaledIdentity } from '../../src/geometry/symmetric3.js';
import { add, distance, vec3At } from '../../src/geometry/vector.js';
import { LayerBuilder } from '../../src/map/build/layer-builder.js';
import { readPreparedMap, writePreparedMap } from '../../src/map/file/prepared-map.js';
import { positionVariance } from '../../src/map/uncertainty.js';
import { Random } from '../../src/numeric/random.js';
import { mergeMapFiles } from '../../src/pipeline/commands/merge-map-files.js';
import { emptyMap, rigView, withBuiltLandmarks } from '../../src/pipeline/maps/stored-form.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';

const camera = { model: 'PINHOLE', width: 1000, height: 800, params: [800, 800, 500, 400] };
const poseAt = (x) => ({ quaternionWxyz: [1, 0, 0, 0], translation: [x, 0, 0] });
const random = new Random(1);
const WALL = Array.from({ length: 1500 }, () => ({
  position: [random.uniform(-6, 56), random.uniform(-3, 3), random.uniform(8, 11)],
  descriptor: Array.from({ length: 8 }, () => random.below(2 ** 32)),
}));
const world = (scale, turn, translation) => ({
  scale,
  motion: { quaternionWxyz: quaternionFromRotationVector(turn), translation },
});
const [PLAIN, SMALL, LARGE] = [
  world(1, [0, 0, 0], [0, 0, 0]),
  world(0.03, [1, 2, 0], [5, 0, 1]),
  world(70, [0, -3, 0.2], [4e6, 0, 0]),
];

/** The simulated map of five views of a wall, 2 m apart from `from` on. */
function mapFile(from, similarity, { wall = WALL, deviation, ...rest } = {}) {
  const poses = [0, 2, 4, 6, 8].map((x) => poseAt(from + x));
  const pixelIn = (pose, { position }) => lensOf(camera).pixelOf(transformPoint(invert(pose), position));
  const sees = (pose, point) => lensOf(camera).contains(...pixelIn(pose, point));
  const points = wall.filter((point) => poses.filter((pose) => sees(pose, point)).length >= 2);
  const seen = poses.map((pose) => points.filter((point) => sees(pose, point)));
  const layer = new LayerBuilder(seen.map((own) => Int32Array.from(own.flatMap(({ descriptor }) => descriptor))));
  for (const { position } of points) layer.addLandmark(movePoint(similarity, position), scaledIdentity(1e-4));
  seen.forEach((own, view) =>
    own.forEach((point, row) => layer.addObservation(points.indexOf(point), view, row, similarity.scale / 80)),
  );
  const covariance = deviation && poseCovariance(deviation * similarity.scale, 1e-4);
  const views = poses.map((pose, at) => ({
    name: `${at}.jpg`,
    camera,
    worldFromCamera: movePose(similarity, pose),
    depth: 10 * similarity.scale,
    covariance,
  }));
  const landmarks = {
    views,
    points: layer.finish(),
    lines: new LayerBuilder(poses.map(() => new Int32Array())).finish(),
  };
  const images = seen.map((own, view) => {
    const pixels = own.flatMap((point) => pixelIn(poses[view], point));
    return { view, size: camera, factor: 1, keypoints: { pixels }, segments: {} };
  });
  const stored = views.map(({ name, worldFromCamera }, at) => rigView('.', name, camera, worldFromCamera, at + 1));
  const file = join(scratchFolder(), 'site.rigmap');
  writePreparedMap(file, {
    sparse: withBuiltLandmarks(emptyMap([], stored), landmarks, images),
    landmarks,
    detector: 'rigpath',
    metresPerMapUnit: null,
    ...rest,
  });
  return file;
}
const outFile = () => join(scratchFolder(), 'merged.rigmap');

it("joins maps of any scale in the first one's frame, in whatever order they overlap", async () => {
  const files = [
    mapFile(0, PLAIN, { deviation: 0.5, coordinateSystem: 'LOCAL', metresPerMapUnit: 1 }),
    mapFile(22, LARGE),
    mapFile(11, SMALL, { deviation: 0.2 }),
  ];
  const [before, out] = [files.map((file) => readFileSync(file)), outFile()];
  const { status, stdout } = await rigpath('map', 'merge', ...files, '--out', out);
  expect([status, stdout]).toEqual([0, expect.stringContaining('15 of 15')]);
  expect(files.every((file, at) => readFileSync(file).equals(before[at]))).toBe(true);
  const [{ landmarks, sparse, coordinateSystem }, first] = [out, files[0]].map(readPreparedMap);
  expect([coordinateSystem, landmarks.views.slice(0, 5)]).toEqual(['LOCAL', first.landmarks.views]);
  landmarks.views.forEach(({ worldFromCamera, covariance }, at) => {
    expect(distance(worldFromCamera.translation, [11 * Math.floor(at / 5) + 2 * (at % 5), 0, 0])).toBeLessThan(0.001);
    expect(positionVariance(covariance) / 3).toBeGreaterThan(at < 5 ? 0.249 : 0.25 + 0.04);
  });
  expect(new Set(sparse.views.map(({ name }) => name)).size).toBe(15);
  // Each point is there once, in both forms.
  const points = Array.from({ length: sparse.points.length / 3 }, (_, at) => vec3At(sparse.points, at));
  expect(points).toHaveLength(
    WALL.filter(({ position }) => points.some((point) => distance(point, position) < 0.001)).length,
  );
  expect(landmarks.points.coordinates).toEqual(sparse.points);
});

it('takes the unit from the first map that knows it', async () => {
  const out = outFile();
  await mergeMapFiles([mapFile(0, SMALL), mapFile(9, PLAIN, { metresPerMapUnit: 1 })], out);
  expect(readPreparedMap(out).metresPerMapUnit).toBeCloseTo(1 / 0.03, 3);
});

it('refuses maps that are apart, or only look alike, and an output that is an input', async () => {
  const first = mapFile(0, PLAIN);
  await expect(mergeMapFiles([first, mapFile(40, SMALL)], outFile())).rejects.toThrow(/does not overlap.*fewer than/);
  const alike = WALL.map((point) => ({ ...point, position: add(point.position, random.box(0.1)) }));
  await expect(mergeMapFiles([first, mapFile(1, SMALL, { wall: alike })], outFile())).rejects.toThrow(/look alike/);
  await expect(mergeMapFiles([first, mapFile(9, SMALL)], first)).rejects.toThrow(/overwritten/);
  await expect(mergeMapFiles([first], outFile())).rejects.toThrow(/two maps/);
});
