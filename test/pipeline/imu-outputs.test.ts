import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { transformPoint } from '../../src/geometry/pose.js';
import { quaternionFromRotationVector, rotate } from '../../src/geometry/rotation.js';
import { distance, scale, subtract } from '../../src/geometry/vector.js';
import { readTum } from '../../src/ingest/trajectories/tum.js';
import { readPreparedMap, writePreparedMap } from '../../src/map/file/prepared-map.js';
import { movedMap } from '../../src/map/moved-map.js';
import { median } from '../../src/numeric/statistics.js';
import { runToFolder } from '../../src/pipeline/run.js';
import { localFrame } from '../../src/results/earth.js';
import { dataOf } from '../report/sample.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile } from '../support/simulated.js';

const SITE = { latitude: 52.1, longitude: -1.3, altitude: 80 };
/** The simulated street, turned about the vertical. */
const EARTH_FROM_WORLD = { quaternionWxyz: quaternionFromRotationVector([0, 0, 2]), translation: [0, 0, 0] };

const folder = scratchFolder();
const inside = (name) => join(folder, 'sequence', name);
const [imu, map] = [inside('imu.csv'), join(folder, 'site.rigmap')];

async function run(options) {
  const [out, warnings] = [scratchFolder(), []];
  const inputs = { rig: inside('rig.json'), images: inside('images'), workers: 1 };
  const summary = await runToFolder({ ...inputs, onWarning: (text) => warnings.push(text), ...options }, out);
  const report = dataOf(readFileSync(join(out, 'report.html'), 'utf8'));
  return { out, summary, warnings, report, frames: readJsonFile(out, 'trajectory.json').frames };
}

let first, states;
beforeAll(async () => {
  await rigpath(
    'simulate',
    '--out',
    inside(''),
    ...'--hand-held --frames 30 --stereo --width 320 --no-maps --imu'.split(' '),
  );
  ({ states } = readJsonFile(inside('truth.json')).imu);
  const rows = readTum(inside('reference.tum')).map(({ time, worldFromRig }) => {
    const place = localFrame(SITE).toGeodetic(transformPoint(EARTH_FROM_WORLD, worldFromRig.translation));
    return `${time},${place.latitude},${place.longitude},${place.altitude},0.005\n`;
  });
  const gps = join(folder, 'gps.csv');
  writeFileSync(gps, rows.join(''));
  first = await run({ imu, gps, poseOf: 'imu', export: ['imu'], saveMap: map });
});

it("gives the velocity of the frame that is asked for, along the Earth's axes", () => {
  const errors = first.frames.map(({ velocity }, at) =>
    distance(velocity, rotate(EARTH_FROM_WORLD.quaternionWxyz, states[at].imuVelocity)),
  );
  expect(median(errors)).toBeLessThan(0.05);
  expect(distance(first.summary.imu.gyroscopeBias, states[15].gyroscopeBias)).toBeLessThan(0.005);
  expect(first.report.imu).toMatchObject(first.summary.imu);
});

it("exports a pose for each sample, which meets the frames' poses and velocities", () => {
  const poses = readTum(join(first.out, 'trajectory-imu.tum'));
  expect(poses).toHaveLength(290);
  for (const { time, worldFromRig, velocity } of first.frames.slice(1, -1)) {
    const [before, after] = poses.slice(poses.findLastIndex((pose) => pose.time < time));
    const step = subtract(after.worldFromRig.translation, before.worldFromRig.translation);
    expect(distance(before.worldFromRig.translation, worldFromRig.translation)).toBeLessThan(0.01);
    expect(distance(scale(step, 1 / (after.time - before.time)), velocity)).toBeLessThan(0.05);
  }
});

it('keeps gravity in the map for a later run, which says that it has an IMU at hand', async () => {
  const saved = readPreparedMap(map);
  expect(saved.gravity).toEqual([0, 0, -1]);
  const motion = { quaternionWxyz: quaternionFromRotationVector([Math.PI / 2, 0, 0]), translation: [0, 0, 0] };
  const turned = join(folder, 'turned.rigmap');
  writePreparedMap(turned, { ...movedMap(saved, () => ({ scale: 1, motion })), origin: undefined });
  const later = await run({ map: turned, frames: ':3' });
  expect(distance(later.report.gravity, [0, 1, 0])).toBeLessThan(1e-9);
  expect(later.warnings).toContainEqual(expect.stringContaining(`${imu} holds an IMU's samples`));
  expect(later.frames.map(({ status, velocity }) => [status, velocity])).toEqual(
    Array(3).fill(['localized', undefined]),
  );
});
