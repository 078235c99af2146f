import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { planesOf } from '../../src/geometry/interpretation-plane.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { compose, invert, transformPoint } from '../../src/geometry/pose.js';
import { Random } from '../../src/numeric/random.js';
import { quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { scaledIdentity } from '../../src/geometry/symmetric3.js';
import { add } from '../../src/geometry/vector.js';
import { readPreparedMap, writePreparedMap } from '../../src/map/file/prepared-map.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { positionVariance } from '../../src/map/uncertainty.js';
import { listFrames } from '../../src/ingest/frames/frames.js';
import { viewCamera, viewObservations } from '../../src/map/observations.js';
import { attach, landmarksOf, makeKeyframe, observationAt } from '../../src/tracking/odometry/keyframe.js';
import { determinedSegment } from '../../src/tracking/odometry/keyframe-map.js';
import { exportMap } from '../../src/pipeline/commands/export-map.js';
import { planFrames } from '../../src/pipeline/sources/frame-plan.js';
import { Reductions } from '../../src/pipeline/sources/reduction.js';
import { odometryMap } from '../../src/pipeline/maps/odometry-map.js';
import type { MapScale } from '../../src/results/trajectory.js';
import { simulatedRig } from '../../src/simulate/default-rig.js';
import { storedMatches } from '../../src/tracking/association/stored-tracks.js';
import { rigpath } from '../support/command.js';
import { describeNeeding, findCommand, projectRoot } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { runInScratch, SHORT_WALK, simulated } from '../support/simulated.js';

const FIXTURE = join(projectRoot, 'test/fixtures/map-v1.rigmap');
const LENSES = [
  {},
  { model: 'NVM_RADIAL', params: [760, 760, 512, 384, 0.05] },
  { model: 'OPENCV_FISHEYE', params: [600, 605, 510, 380, 0.02, -0.01, 0, 0] },
];
const rig = { cameras: simulatedRig().cameras.map((camera, at) => ({ ...camera, ...LENSES[at] })) };
const FRAMES = ['000000', '000001', '000002'];

function pixelIn(worldFromRig, camera, point) {
  const lens = lensOf(rig.cameras[camera]);
  const pixel = lens.pixelOf(transformPoint(invert(compose(worldFromRig, rig.cameras[camera].rigFromCamera)), point));
  return pixel && lens.contains(...pixel) ? pixel : null;
}

async function save(file, images, keyframes, isMetric, covarianceOf) {
  const context = {
    inputs: { images, saveMap: file },
    givenRig: rig,
    settings: { features: { detector: 'rigpath' } },
    reductions: new Reductions(rig),
    recording: { turnOf: () => 1, colours: () => undefined },
  };
  writePreparedMap(
    file,
    await odometryMap(
      context,
      rig,
      keyframes,
      {
        source: isMetric ? 'estimated' : 'unobservable',
        relativeUncertainty: null,
      },
      covarianceOf,
    ),
  );
}

/** Exact keyframes of simulated geometry. No image is decoded, so each file holds only its name. */
async function saveScene(isMetric = true) {
  const names = FRAMES.flatMap((frame) => rig.cameras.map(({ name }) => `${name}/${frame}.jpg`));
  const imagesFolder = scratchFolder(Object.fromEntries(names.map((name) => [name, name])));
  const random = new Random(1);
  const place = () => [random.uniform(-20, 20), random.uniform(-3, 3), random.uniform(8, 15)];
  const track = () => ({ observations: [], covariance: scaledIdentity(1e-4) });
  const points = Array.from({ length: 200 }, () => ({ ...track(), position: place() }));
  const lines = Array.from({ length: 60 }, place).map((start) => ({
    ...track(),
    segment: [start, add(start, random.box(2))],
  }));
  const descriptors = (count) => Int32Array.from({ length: 8 * count }, () => random.below(2 ** 31));
  const keyframes = FRAMES.map((name, at) => {
    const pose = { quaternionWxyz: quaternionFromRotationVector([0, 0.1 * at, 0]), translation: [at, 0, 0.5 * at] };
    const images = rig.cameras.map((own, camera) => {
      const project = (point) => pixelIn(pose, camera, point);
      const tracks = [
        points.filter(({ position }) => project(position)),
        lines.filter(({ segment }) => segment.every(project)),
      ];
      const [count, lens] = [tracks[0].length, lensOf(own)];
      const pixels = Float32Array.from(tracks[0].flatMap(({ position }) => project(position)));
      const ends = Float32Array.from(tracks[1].flatMap(({ segment }) => segment.flatMap(project)));
      const keypoints = { count, pixels, scales: new Float32Array(count).fill(1), descriptors: descriptors(count) };
      const segments = { count: tracks[1].length, ends, descriptors: descriptors(tracks[1].length) };
      return { camera, lens, keypoints, segments, planes: planesOf(ends, lens), tracks };
    });
    const files = rig.cameras.map((camera) => join(imagesFolder, camera.name, `${name}.jpg`));
    const frame = makeKeyframe(rig, { name, images, files }, pose);
    // The first feature of each kind shows no landmark.
    for (const { camera, tracks } of images)
      for (const kind of tracks)
        kind.forEach((seen, feature) => feature > 0 && attach(seen, observationAt(frame, camera, feature)));
    return frame;
  });
  const file = join(scratchFolder(), 'site.rigmap');
  await save(file, imagesFolder, keyframes, isMetric);
  return { file, imagesFolder, names, keyframes };
}

function expectNear(found, expected, tolerance) {
  expect(found.length).toBe(expected.length);
  expect(found.length).toBeGreaterThan(0);
  expect(Math.max(...Array.from(found, (value, at) => Math.abs(value - expected[at])))).toBeLessThanOrEqual(tolerance);
}

describe('a saved map', () => {
  it('names its views by their files, and records the scale only if it is known', async () => {
    const { file, names } = await saveScene();
    const { sparse, landmarks, metresPerMapUnit } = readPreparedMap(file);
    for (const { views } of [sparse, landmarks]) expect(views.map(({ name }) => name)).toEqual(names);
    expect([metresPerMapUnit, readPreparedMap((await saveScene(false)).file).metresPerMapUnit]).toEqual([1, null]);
  });

  it('has tracks that lie on their landmarks, through three kinds of lens', async () => {
    const { file, keyframes } = await saveScene();
    const { worldFromRig, views } = keyframes[1];
    const { points, lines } = storedMatches(readPreparedMap(file).sparse, rig, [3, 4, 5]);
    expect(points.length).toBe(views.flatMap((view) => view.points).filter(Boolean).length);
    expect(lines.length).toBe(
      views.flatMap((view) => view.lines).filter((line) => line && determinedSegment(rig, line)).length,
    );
    for (const { camera, pixel, point } of points) expectNear(pixel, pixelIn(worldFromRig, camera, point), 1e-3);
    for (const { camera, startPixel, endPixel, start, end } of lines)
      expectNear(
        [...startPixel, ...endPixel],
        [start, end].flatMap((point) => pixelIn(worldFromRig, camera, point)),
        1e-3,
      );
  });

  it('leaves out the lines that its views do not fix', async () => {
    const { file, keyframes } = await saveScene();
    const { lines } = landmarksOf(keyframes);
    const kept = lines.filter((line) => determinedSegment(rig, line));
    expect(kept.length).toBeLessThan(lines.length);
    expectNear(
      readPreparedMap(file).sparse.lines.segments,
      kept.flatMap(({ segment }) => segment.flat()),
      1e-6,
    );
  });

  it('is its own unit where the scale is unknown, so its views do not keep that uncertainty', async () => {
    const { file, imagesFolder, keyframes } = await saveScene();
    const ofScale = ({ worldFromRig: { translation } }) =>
      Array.from({ length: 36 }, (_, at) => (translation[at % 6] ?? 0) * (translation[Math.floor(at / 6)] ?? 0));
    const shares = [];
    for (const isMetric of [true, false]) {
      await save(file, imagesFolder, keyframes, isMetric, ofScale);
      const { covariance } = readPreparedMap(file).landmarks.views.at(-1);
      shares.push(Math.sqrt(positionVariance(covariance) / positionVariance(ofScale(keyframes.at(-1)))));
    }
    expect(shares).toEqual([expect.closeTo(1, 4), expect.closeTo(0.01, 4)]);
  });

  it('is refused when it would be empty', async () => {
    const imagesFolder = scratchFolder();
    const file = join(imagesFolder, 'site.rigmap');
    await expect(save(file, imagesFolder, [], true)).rejects.toThrow(/no landmarks/);
    expect(existsSync(file)).toBe(false);
  });

  it('lends its tracks only to the very images that it was made from', async () => {
    const { file, imagesFolder, names } = await saveScene();
    const { sparse } = readPreparedMap(file);
    const viewsWith = (associate) =>
      planFrames(
        {
          rig,
          givenRig: rig,
          inputs: { images: imagesFolder, map: file },
          recording: { path: imagesFolder, ...listFrames(imagesFolder, rig) },
          settings: { associate, frames: ':' },
          warn() {},
        },
        sparse,
      ).flatMap(({ views }) => views);
    expect(viewsWith('auto')).toEqual([...names.keys()]);
    writeFileSync(join(imagesFolder, names[1]), 'another size');
    writeFileSync(join(imagesFolder, names[3]), names[3].toUpperCase());
    delete sparse.views[8].fingerprint;
    expect(viewsWith('auto')).toEqual([0, undefined, 2, undefined, 4, 5, 6, 7, undefined]);
    expect(viewsWith('tracks')).toEqual([...names.keys()]);
  });
});

it("gives a run on a saved map the uncertainty of odometry's path and scale, unless the scale is given", async () => {
  const { frameFlags } = await simulated(SHORT_WALK);
  const file = join(scratchFolder(), 'site.rigmap');
  const run = async (...flags: string[]) => (await runInScratch(...frameFlags, '--workers', '1', ...flags)).trajectory;
  const scaleOf = async (...flags: string[]): Promise<MapScale> => (await run(...flags)).mapScale;
  const [built, later] = [
    await run('--frames', '0:3', '--save-map', file),
    await run('--frames', '2:3', '--map', file),
  ];
  expect(built.mapScale.relativeUncertainty).toBeGreaterThan(0);
  expect(readPreparedMap(file).scaleUncertainty).toBe(built.mapScale.relativeUncertainty);
  expect(later.mapScale).toEqual(built.mapScale);
  expect(positionVariance(later.frames[0].covariance)).toBeGreaterThan(positionVariance(built.frames[2].covariance));
  expect(await scaleOf('--frames', '1:2', '--map', file, '--map-scale', '1')).toMatchObject({
    source: 'given',
    relativeUncertainty: null,
  });
});

/** The points that COLMAP can take. */
function seenTwice({ points, pointObservations: { landmark } }) {
  const all = Array.from({ length: points.length / 3 }, (_, point) => point);
  return all.filter((point) => landmark.indexOf(point) !== landmark.lastIndexOf(point));
}

describe.each([
  ['a saved map', async () => (await saveScene()).file],
  ['a map built from NVM', () => FIXTURE],
])('the export of %s', (_, fileOf) => {
  it('reads back to the same landmarks and observations', async () => {
    const file = await fileOf();
    const { sparse, landmarks } = readPreparedMap(file);
    const exported = exportMap(file, scratchFolder());
    const read = readSparseMap(exported);
    const kept = seenTwice(sparse);
    const leftOut = sparse.points.length / 3 - kept.length;
    expect(exported.warnings).toEqual(leftOut ? [expect.stringContaining(`${leftOut} points are left out`)] : []);
    expect(read.notes).toEqual(["The lines' camID is COLMAP's IMAGE_ID."]);
    expectNear(
      read.points,
      kept.flatMap((point) => [...sparse.points.subarray(3 * point, 3 * point + 3)]),
      0,
    );
    expectNear(read.lines.segments, sparse.lines.segments, 1e-4);
    expectNear(read.lines.segmentStart, sparse.lines.segmentStart, 0);
    landmarks.views.forEach(({ name, camera }, view) => {
      const numbersOf = (map) => {
        const { points: all, lines } = viewObservations(map, view, camera);
        const renumbered = all.map((seen) => ({ ...seen, landmark: kept.indexOf(seen.landmark) }));
        const points = map === read ? all : renumbered.filter(({ landmark }) => landmark >= 0);
        const { quaternionWxyz, translation } = map.views[view].cameraFromWorld;
        const seen = [...points, ...lines.toSorted((a, b) => a.landmark - b.landmark)].map(Object.values);
        return [seen, quaternionWxyz, translation].flat(3);
      };
      expect(read.views[view].name).toBe(name);
      expectNear(numbersOf(read), numbersOf(sparse), 0.01);
      expectNear(lensOf(viewCamera(read, view, camera)).pixelOf(lensOf(camera).rayOf([5, 5])), [5, 5], 0.1);
    });
  });

  describeNeeding('colmap', findCommand('colmap'), 'in COLMAP', () => {
    it('opens whole', async () => {
      const file = await fileOf();
      const { points, counts } = exportMap(file, scratchFolder());
      const { status, stdout, stderr } = spawnSync('colmap', ['model_analyzer', '--path', points], {
        encoding: 'utf8',
      });
      expect(status).toBe(0);
      const { sparse } = readPreparedMap(file);
      const kept = seenTwice(sparse);
      const observations = sparse.pointObservations.landmark.filter((point) => kept.includes(point)).length;
      for (const row of ['Registered images: 9', `Points: ${counts.points}`, `Observations: ${observations}`])
        expect(stdout + stderr).toContain(`${row}\n`);
    });
  });
});

describe('rigpath map export', () => {
  it('says what it wrote', async () => {
    const { status, stdout } = await rigpath('map', 'export', FIXTURE, '--out', scratchFolder());
    expect(status).toBe(0);
    expect(stdout).toMatch(/points \(9 images and 33 points\)\n.*lines.txt \(86 lines\)/);
  });

  it('does not overwrite the map itself', () => {
    const folder = scratchFolder();
    copyFileSync(FIXTURE, join(folder, 'lines.txt'));
    expect(() => exportMap(join(folder, 'lines.txt'), folder)).toThrow(/would be overwritten/);
    expect(readFileSync(join(folder, 'lines.txt')).equals(readFileSync(FIXTURE))).toBe(true);
  });
});
