// Runs on simulated matches of a rig that has clocks of its own, or that changes on the way.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { compose, invert, transformPoint } from '../../src/geometry/pose.js';
import { cameraAt } from '../../src/geometry/rig.js';
import { angleBetween, degrees, quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { distance, scale } from '../../src/geometry/vector.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { formatRigJson } from '../../src/ingest/calibration/rig-json.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { Random } from '../../src/numeric/random.js';
import { checkInputFiles } from '../../src/pipeline/commands/check-recording.js';
import { runToFolder } from '../../src/pipeline/run.js';
import { FAN_RIG } from '../../src/simulate/default-rig.js';
import { altered } from '../support/altered-rig.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile } from '../support/simulated.js';

const [COUNT, PERIOD] = [20, 0.1];
const pathAt = (time) => ({
  quaternionWxyz: quaternionFromRotationVector([0.1 * Math.sin(3 * time), 0.3 * Math.sin(2 * time), 0.05 * time]),
  translation: [0.3 * Math.cos(3 * time), 0, 2 * time],
});

/** The rig with one camera changed from a frame on. */
function changed(rig, name, frame, change) {
  const { params, rigFromCamera } = altered(rig, { [name]: change }).cameras.find((camera) => camera.name === name);
  const changes = [{ from: frame * PERIOD, params, rigFromCamera }];
  return { cameras: rig.cameras.map((camera) => (camera.name === name ? { ...camera, changes } : camera)) };
}

function inputs(truth, given = FAN_RIG) {
  const random = new Random(1);
  const seenBy = (camera, time) =>
    Array.from({ length: 80 }, () => {
      const [u, v] = [random.uniform(0, camera.width), random.uniform(0, camera.height)];
      const exposed = time + (camera.timeShift ?? 0) + (camera.readout ?? 0) * (v / camera.height - 0.5);
      const inCamera = scale(lensOf(camera).rayOf([u, v]), random.uniform(3, 12));
      const point = transformPoint(compose(pathAt(exposed), camera.rigFromCamera), inCamera);
      return [u + 0.3 * random.normal(), v + 0.3 * random.normal(), ...point];
    });
  const rows = Array.from({ length: COUNT }, (_, frame) => {
    const time = frame * PERIOD;
    const cameras = truth.cameras.map((camera) => [camera.name, { points: seenBy(cameraAt(camera, time), time) }]);
    return JSON.stringify({ frame: `${frame}`, time, cameras: Object.fromEntries(cameras) });
  });
  const folder = scratchFolder({ 'rig.json': formatRigJson(given), 'matches.jsonl': rows.join('\n') });
  return { rig: join(folder, 'rig.json'), matches: join(folder, 'matches.jsonl'), workers: 1 };
}

async function run(options, out = scratchFolder()) {
  await runToFolder(options, out);
  return { out, ...readJsonFile(out, 'trajectory.json'), used: readRig(join(out, 'rig-used.json')) };
}

function expectPath(frames, truthAt = pathAt) {
  for (const { time, worldFromRig } of frames) {
    expect(distance(worldFromRig.translation, truthAt(time).translation)).toBeLessThan(0.005);
    expect(degrees(angleBetween(worldFromRig.quaternionWxyz, truthAt(time).quaternionWxyz))).toBeLessThan(0.05);
  }
}

const ZOOM = { focal: { f: 12, fx: 12, fy: 12 } };
const KNOCK = { rotation: { x: 1, y: 1 } };
const TIMED = { cameras: FAN_RIG.cameras.map((camera, at) => ({ ...camera, readout: 0.03, timeShift: 0.015 * at })) };

it.each([
  ['lens-mismatch', 'left', 1, ZOOM],
  ['lens-mismatch', 'front', COUNT - 1, ZOOM],
  ['rig-mismatch', 'front', 11, KNOCK],
  ['rig-mismatch', 'right', 6, { rotation: { y: 0.3 } }],
])('finds a %s of the %s camera from frame %i on', async (code, name, frame, change) => {
  const { frames, findings, used } = await run(inputs(changed(FAN_RIG, name, frame, change)));
  expect(findings).toEqual([{ code, cameras: [name], message: expect.stringContaining(`From frame "${frame}" on`) }]);
  expect(used.cameras.flatMap(({ changes = [] }) => changes.map(({ from }) => from))).toEqual([frame * PERIOD]);
  expectPath(frames);
});

it('gives no finding for the rig that it wrote', async () => {
  const files = inputs(changed(FAN_RIG, 'front', 11, KNOCK));
  const { frames, findings } = await run({ ...files, rig: join((await run(files)).out, 'rig-used.json') });
  expect(findings).toEqual([]);
  expectPath(frames);
});

it("reports a knocked camera's own poses, and exports each image with its own lens and pose", async () => {
  const truth = changed(changed(TIMED, 'front', 11, KNOCK), 'left', 7, ZOOM);
  const { out, frames } = await run({ ...inputs(truth, TIMED), poseOf: 'front', export: ['colmap', 'nerfstudio'] });
  expectPath(frames, (time) => compose(pathAt(time), cameraAt(truth.cameras[1], time).rigFromCamera));
  const { views } = readSparseMap({ points: join(out, 'colmap') });
  const { frames: splats } = readJsonFile(out, 'transforms.json');
  expect(views).toHaveLength(3 * COUNT);
  views.forEach(({ cameraFromWorld, intrinsics }, at) => {
    const time = Math.floor(at / 3) * PERIOD;
    const camera = cameraAt(truth.cameras[at % 3], time);
    const worldFromCamera = compose(pathAt(time + camera.timeShift), camera.rigFromCamera);
    expectPath([{ time, worldFromRig: invert(cameraFromWorld) }], () => worldFromCamera);
    const centre = splats[at].transform_matrix.slice(0, 3).map((row) => row[3]);
    expect(distance(centre, worldFromCamera.translation)).toBeLessThan(0.005);
    for (const focal of [intrinsics.params[0], splats[at].fl_x])
      expect(Math.abs(focal - camera.params[0])).toBeLessThan(1);
  });
});

it('finds time shifts and readouts that were not given', async () => {
  const { frames, used } = await run(inputs(TIMED));
  used.cameras.forEach(({ timeShift = 0, readout }, at) => {
    expect(Math.abs(timeShift - TIMED.cameras[at].timeShift)).toBeLessThan(0.001);
    expect(Math.abs(readout - 0.03)).toBeLessThan(0.003);
  });
  expectPath(frames);
});

it.each([9, 11, 15])('resumes after frame %i with the same bytes', async (stop) => {
  const [files, out, aborter] = [
    inputs(changed(TIMED, 'right', 8, KNOCK), TIMED),
    scratchFolder(),
    new AbortController(),
  ];
  const onProgress = ({ stage, done }) => stage === 'localizing' && done === stop && aborter.abort();
  await expect(runToFolder({ ...files, onProgress, signal: aborter.signal }, out)).rejects.toThrow();
  const steps = [];
  await run(
    { ...files, resume: true, onProgress: ({ stage, done }) => stage === 'localizing' && steps.push(done) },
    out,
  );
  expect(steps[0]).toBe(stop - 1);
  const whole = await run(files);
  for (const name of ['trajectory.json', 'rig-used.json'])
    expect(readFileSync(join(out, name), 'utf8')).toBe(readFileSync(join(whole.out, name), 'utf8'));
});

it('check finds the same in its sample, and repairs what holds from the start', async () => {
  const fix = join(scratchFolder(), 'fixed.json');
  const files = inputs(changed(FAN_RIG, 'left', 12, ZOOM), altered(FAN_RIG, { right: KNOCK }));
  const { findings } = await checkInputFiles(files, fix);
  expect(findings).toMatchObject([
    { code: 'rig-mismatch', cameras: ['right'] },
    { code: 'lens-mismatch', cameras: ['left'] },
  ]);
  const turns = [readRig(fix), FAN_RIG].map(({ cameras }) => cameras[2].rigFromCamera.quaternionWxyz);
  expect(degrees(angleBetween(...turns))).toBeLessThan(0.03);
});
