import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { compose, IDENTITY_POSE, invert, scalePose, stepPose, transformPoint } from '../../src/geometry/pose.js';
import { angleBetween, radians } from '../../src/geometry/rotation.js';
import { vec3At } from '../../src/geometry/vector.js';
import { buildMapFile } from '../../src/index.js';
import { readPreparedMap } from '../../src/map/file/prepared-map.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { viewCamera, viewObservations } from '../../src/map/observations.js';
import { Random } from '../../src/numeric/random.js';
import { exportMap } from '../../src/pipeline/commands/export-map.js';
import { loadRig } from '../../src/pipeline/sources/load-rig.js';
import { trackedFrames } from '../support/replay.js';
import { scratchFolder } from '../support/scratch.js';
import { LONG_WALK, SHORT_WALK, simulated } from '../support/simulated.js';

const TO_OPENGL = { ...IDENTITY_POSE, quaternionWxyz: [0, 1, 0, 0] };
const tumRow = (time, { translation, quaternionWxyz: [w, ...xyz] }) =>
  `${[time, ...translation, ...xyz, w].join(' ')}\n`;

/** A map of the frames that `options` select, from the true poses as `change` leaves them. */
async function build(sequence, change, options) {
  const rows = sequence.reference.map(({ time, worldFromRig }) => tumRow(time, change(worldFromRig, time)));
  const folder = scratchFolder({ 'poses.tum': rows.join('') });
  const [file, warnings] = [join(folder, 'site.rigmap'), []];
  const known = { ...sequence.frames, mapScale: sequence.metresPerMapUnit, workers: 1 };
  const onWarning = (message) => warnings.push(message);
  await buildMapFile({ ...known, poses: join(folder, 'poses.tum'), onWarning, ...options }, file);
  return { file, warnings };
}

async function worstError(sequence, options) {
  const frames = await trackedFrames({
    ...sequence.frames,
    frames: '1::2',
    odometry: { bridgeGaps: false },
    ...options,
  });
  expect(new Set(frames.map(({ status }) => status))).toEqual(new Set(['localized']));
  return Math.max(...frames.map((frame) => sequence.errorOf(frame).metres));
}

describe('a map from posed images', () => {
  let sequence, map;
  beforeAll(async () => {
    sequence = await simulated(SHORT_WALK);
    map = await build(sequence, (pose) => pose, { frames: '::2' });
  });

  it.each(['both', 'lines'])('localizes the other frames with %s', async (use) => {
    expect(map.warnings).toEqual([]);
    expect(await worstError(sequence, { map: map.file, use })).toBeLessThan(0.03);
  });

  it("keeps the covariances of a run's trajectory.json", async () => {
    const covariance = Array.from({ length: 36 }, (_, at) => (at % 7 ? 0 : at < 21 ? 4 : 1e-6));
    const inliers = { points: 0, lines: 0 };
    const frames = sequence.reference.map((row) => ({ ...row, name: '', status: 'odometry', inliers, covariance }));
    const text = JSON.stringify({ formatVersion: 1, metresPerMapUnit: sequence.metresPerMapUnit, frames });
    const poses = join(scratchFolder({ 'trajectory.json': text }), 'trajectory.json');
    const { file } = await build(sequence, (pose) => pose, { poses, frames: ':2', use: 'points' });
    expect(readPreparedMap(file).landmarks.views.at(-1).covariance).toEqual(covariance);
  });

  it('keeps its rig, and can be given as one', async () => {
    expect(await loadRig(map.file, { warn() {} })).toEqual(await loadRig(sequence.frames.rig, { warn() {} }));
  });

  it('exports lines that three images show, which read back and fit their observations', () => {
    const { points, lines } = exportMap(map.file, scratchFolder());
    const { lineObservations: seen, lines: read } = readSparseMap({ points, lines });
    const views = Array.from({ length: read.count }, () => new Set());
    seen.viewStart.forEach((start, view) =>
      seen.landmark.subarray(start, seen.viewStart[view + 1]).forEach((line) => views[line].add(view)),
    );
    expect(read.count).toBeGreaterThan(50);
    expect(Math.min(...views.map(({ size }) => size))).toBe(3);
  });

  it('exports the stored pixels of images that their tags turn upright', async () => {
    const { name, width, height } = sequence.rig.cameras[1];
    const [source, images] = [join(sequence.frames.images, name), scratchFolder()];
    for (const file of readdirSync(source).slice(0, 3))
      await sharp(join(source, file)).rotate(-90).withMetadata({ orientation: 6 }).toFile(join(images, file));
    const { file } = await build(sequence, (pose) => pose, { images, cameras: [name], use: 'points' });
    const read = readSparseMap({ points: exportMap(file, scratchFolder()).points });
    const stored = { width: height, height: width };
    expect(read.views[0].intrinsics).toMatchObject(stored);
    const misses = viewObservations(read, 0, stored).points.map(({ landmark, pixel }) => {
      const inCamera = transformPoint(read.views[0].cameraFromWorld, vec3At(read.points, landmark));
      const [u, v] = lensOf(viewCamera(read, 0, stored)).pixelOf(inCamera);
      return Math.hypot(u - pixel[0], v - pixel[1]);
    });
    expect(misses.filter((miss) => miss < 1).length).toBeGreaterThan(Math.max(20, misses.length / 2));
  });

  it('is built on the spot from a model with no points', async () => {
    const { views } = readPreparedMap(map.file).sparse;
    const folder = scratchFolder({
      'cameras.txt': views
        .map(({ id, intrinsics: c }) => `${id} ${c.model} ${c.width} ${c.height} ${c.params.join(' ')}\n`)
        .join(''),
      'images.txt': views
        .map(
          ({ id, name, cameraFromWorld: p }) =>
            `${id} ${[...p.quaternionWxyz, ...p.translation].join(' ')} ${id} ${name}\n\n`,
        )
        .join(''),
      'points3D.txt': '',
    });
    // The map's own images are among these, and it has no tracks to give them.
    expect(await worstError(sequence, { points: folder, frames: ':3' })).toBeLessThan(0.03);
  });

  it("takes the poses' unit from the rig's baselines, where it is no metre", async () => {
    const tenfold = (pose) => ({ ...pose, translation: pose.translation.map((x) => 10 * x) });
    const { file, warnings } = await build(sequence, tenfold, { frames: ':4', mapScale: 'auto' });
    expect(warnings).toEqual([expect.stringContaining("the rig's baselines make one unit")]);
    expect((10 * readPreparedMap(file).metresPerMapUnit) / sequence.metresPerMapUnit).toBeCloseTo(1, 1);
  });

  it('takes the poses of an IMU, and puts the cameras where they were', async () => {
    const imu = { quaternionWxyz: [0.5, 0.5, -0.5, 0.5], translation: [0.3, -0.2, 0.1] };
    const given = { ...JSON.parse(readFileSync(sequence.frames.rig, 'utf8')), frames: { imu } };
    const rig = join(scratchFolder({ 'rig.json': JSON.stringify(given) }), 'rig.json');
    const ofImu = (pose) => compose(pose, scalePose(imu, 1 / sequence.metresPerMapUnit));
    const { file } = await build(sequence, ofImu, { rig, poseOf: 'imu', frames: ':3:2' });
    const [view, expected] = [file, map.file].map((path) => readPreparedMap(path).sparse.views[0]);
    const numbersOf = ({ cameraFromWorld }) => [...cameraFromWorld.quaternionWxyz, ...cameraFromWorld.translation];
    expect(numbersOf(view)).toEqual(numbersOf(expected).map((value) => expect.closeTo(value, 9)));
  });

  it.each([
    ['inverted.*OpenCV', invert],
    // As the reader of a transforms.json leaves an inverted matrix.
    ['inverted.*OpenGL', (pose) => compose(invert(compose(pose, TO_OPENGL)), TO_OPENGL)],
    [
      'quarter turn clockwise',
      (pose) => compose(pose, { ...IDENTITY_POSE, quaternionWxyz: [Math.SQRT1_2, 0, 0, Math.SQRT1_2] }),
    ],
    ['OpenGL', (pose) => compose(pose, TO_OPENGL)],
    ["vehicle's axes", (pose) => compose(pose, { ...IDENTITY_POSE, quaternionWxyz: [0.5, 0.5, -0.5, 0.5] })],
    ['w first', ({ translation, quaternionWxyz: [w, x, y, z] }) => ({ translation, quaternionWxyz: [z, w, x, y] })],
  ])('refuses poses that do not fit, and names the mistake: %s', async (words, change) => {
    await expect(build(sequence, change, { frames: ':3' })).rejects.toThrow(
      new RegExp(`do not fit the images.*${words}`),
    );
  });

  it('leaves out a frame whose pose is wrong, and refuses poses that jump halfway', async () => {
    const lifted = (from) => (pose, time) =>
      time < from ? pose : compose(pose, { ...IDENTITY_POSE, translation: [0, -1 / sequence.metresPerMapUnit, 0] });
    const { file, warnings } = await build(sequence, lifted(4), { frames: ':5', use: 'points' });
    expect(warnings).toEqual([
      expect.stringMatching(/1 of the poses .*000004.* do not fit the images, and are left out/),
    ]);
    expect(readPreparedMap(file).landmarks.views.filter(({ name }) => name.includes('000004'))).toEqual([]);
    await expect(build(sequence, lifted(3), { frames: ':6', use: 'points' })).rejects.toThrow(
      /jump .*000002 to .*000003/,
    );
  });

  it('warns of rough poses, and refines them in their own frame', async () => {
    const spoil = (pose, time) => {
      const random = new Random(time + 1);
      // Errors that alternate have no mean, which would move the frame itself.
      const sign = time % 2 ? 1 : -1;
      return stepPose(pose, [
        ...random.box(0.02 / sequence.metresPerMapUnit),
        sign * radians(0.3),
        sign * radians(0.3),
        0,
      ]);
    };
    const rough = await build(sequence, spoil, { frames: ':6' });
    expect(rough.warnings[0]).toMatch(/do not fit the images well.*--refine-poses/);
    const refined = await build(sequence, spoil, { frames: ':6', refinePoses: true });
    expect(refined.warnings).toEqual([]);
    const [frame] = await trackedFrames({ ...sequence.frames, map: refined.file, frames: '6:' });
    expect(sequence.errorOf(frame).metres).toBeLessThan(0.04);
    expect(sequence.errorOf(frame).degrees).toBeLessThan(0.15);
  });
});

describe('poses on another clock', () => {
  let sequence;
  beforeAll(async () => {
    sequence = await simulated({ seed: 2, frames: 40, handHeld: true, stereo: true, width: 320, maps: false });
  });
  const options = { frames: '4:36:2', cameras: ['left'], use: 'points' };
  const later = (seconds) => ({
    ...sequence,
    reference: sequence.reference.map((row) => ({ ...row, time: row.time + seconds })),
  });

  it.each([0.035, -0.4])('are shifted by the offset that the images show: %f s', async (seconds) => {
    const { file, warnings } = await build(later(seconds), (pose) => pose, options);
    expect(warnings).toEqual([expect.stringContaining("its clock is not the images'")]);
    expect(Math.abs(Number(warnings[0].match(/so (\S+) s was added/)[1]) + seconds)).toBeLessThan(0.002);
    const [{ worldFromCamera }] = readPreparedMap(file).landmarks.views;
    const truth = compose(sequence.reference[4].worldFromRig, sequence.rig.cameras[0].rigFromCamera);
    expect(angleBetween(worldFromCamera.quaternionWxyz, truth.quaternionWxyz)).toBeLessThan(radians(0.1));
  });

  it('are not suspected where poses are only noisy', async () => {
    const random = new Random(1);
    const noisy = (pose) => stepPose(pose, [...random.box(0.002), ...random.box(radians(0.4))]);
    expect((await build(sequence, noisy, options)).warnings.join()).not.toContain('clock');
  });
});

describe('a map that grows', () => {
  let sequence, first, before, grown;
  beforeAll(async () => {
    sequence = await simulated(LONG_WALK);
    first = (await build(sequence, (pose) => pose, { frames: ':5' })).file;
    [before, grown] = [readFileSync(first), join(scratchFolder(), 'grown.rigmap')];
    await trackedFrames({ ...sequence.frames, map: first, frames: '2:17:2', saveMap: grown });
  });

  it('localizes the new ground in the old frame, and moves nothing', async () => {
    expect(await worstError(sequence, { map: grown, frames: '7:16:4' })).toBeLessThan(0.1);
    expect(readFileSync(first).equals(before)).toBe(true);
    const [old, now] = [first, grown].map((file) => readPreparedMap(file).landmarks);
    expect(now.views.length).toBeGreaterThan(old.views.length);
    for (const kind of ['points', 'lines'])
      expect(now[kind].coordinates.subarray(0, old[kind].coordinates.length)).toEqual(old[kind].coordinates);
  });

  it('gains nothing from the same recording again', async () => {
    const again = join(scratchFolder(), 'again.rigmap');
    await trackedFrames({ ...sequence.frames, map: grown, frames: '2:17:2', saveMap: again });
    expect(readFileSync(again).equals(readFileSync(grown))).toBe(true);
  });

  it('is never written over the map that it grows from, or with no pose', async () => {
    await expect(trackedFrames({ ...sequence.frames, map: first, saveMap: first })).rejects.toThrow(
      /one of the inputs/,
    );
    const [other, saveMap] = [await simulated(SHORT_WALK), join(scratchFolder(), 'none.rigmap')];
    await trackedFrames({ ...other.frames, map: first, frames: ':1', saveMap });
    expect(existsSync(saveMap)).toBe(false);
  });
});
