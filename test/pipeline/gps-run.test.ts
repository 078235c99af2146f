import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { compose, invert, scalePose } from '../../src/geometry/pose.js';
import { angleBetween, degrees } from '../../src/geometry/rotation.js';
import { distance } from '../../src/geometry/vector.js';
import { trackRig } from '../../src/index.js';
import { readPreparedMap } from '../../src/map/file/prepared-map.js';
import { positionVariance } from '../../src/map/uncertainty.js';
import { localFrame } from '../../src/results/earth.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile, runInScratch, SHORT_WALK, simulated, surveyMap } from '../support/simulated.js';

const SITE = { latitude: 52.1, longitude: -1.3, altitude: 80 };
const ANTENNA = { quaternionWxyz: [1, 0, 0, 0], translation: [0.1, -0.5, -0.3] };
const CLOCK = 100;

let sequence, truth, gps;
beforeAll(async () => {
  sequence = await simulated(SHORT_WALK);
  const { mapFromWorld } = readJsonFile(sequence.folder, 'truth.json');
  const inMetres = (pose) => scalePose(pose, sequence.metresPerMapUnit);
  // The simulator's own world has z up.
  truth = sequence.reference.map(({ worldFromRig }) => compose(invert(inMetres(mapFromWorld)), inMetres(worldFromRig)));
  const rows = truth.map((pose, time) => {
    const { latitude, longitude, altitude } = localFrame(SITE).toGeodetic(compose(pose, ANTENNA).translation);
    return time === 0 ? `${CLOCK},12,34,0\n` : `${CLOCK + time},${latitude},${longitude},${altitude}\n`;
  });
  const file = join(scratchFolder({ 'gps.csv': rows.join('') }), 'gps.csv');
  gps = { gps: file, gpsAntenna: ANTENNA.translation, gpsClockOffset: -CLOCK };
});

async function run(options) {
  const [frames, warnings] = [[], []];
  const iterator = trackRig({
    ...sequence.frames,
    workers: 1,
    onWarning: (message) => warnings.push(message),
    ...options,
  });
  for (;;) {
    const { done, value } = await iterator.next();
    if (done) return { ...value, frames, warnings };
    frames.push(value);
  }
}

function expectOnEarth({ frames, origin }) {
  for (const { time, worldFromRig } of frames) {
    const position = localFrame(SITE).toLocal(localFrame(origin).toGeodetic(worldFromRig.translation));
    expect(distance(position, truth[time].translation)).toBeLessThan(0.05);
    expect(degrees(angleBetween(worldFromRig.quaternionWxyz, truth[time].quaternionWxyz))).toBeLessThan(3);
  }
}

describe('--gps', () => {
  let saveMap, first;
  beforeAll(async () => {
    saveMap = join(scratchFolder(), 'site.rigmap');
    first = await run({ ...gps, cameras: [sequence.rig.cameras[1].name], saveMap });
  });

  it("places one camera's odometry, and its saved map places a later run", async () => {
    expectOnEarth(first);
    expect(first).toMatchObject({ units: 'metres', mapScale: { metresPerMapUnit: 1, source: 'estimated' } });
    expect(first.warnings).toEqual([
      expect.stringMatching(/1 of the 7 fixes .* rejected/),
      expect.stringMatching(/taken as upright/),
    ]);
    expect(readPreparedMap(saveMap).origin).toEqual(first.origin);
    const later = await run({ map: saveMap, frames: '2:4' });
    expect(later.origin).toEqual(first.origin);
    expectOnEarth(later);
    const ratio = positionVariance(later.frames[0].covariance) / positionVariance(first.frames[2].covariance);
    expect(ratio).toBeGreaterThan(0.8);
    expect(ratio).toBeLessThan(4);
  });

  it('places a path that is in a map of another frame and scale', async () => {
    expectOnEarth(await run({ ...gps, map: await surveyMap(sequence) }));
  });

  it("finds fixes of another datum than a saved map's, and stays in the map", async () => {
    const higher = readFileSync(gps.gps, 'utf8').replace(/[^,\n]+$/gm, (altitude) => `${Number(altitude) + 48}`);
    const file = join(scratchFolder({ 'gps.csv': higher }), 'gps.csv');
    const later = await run({ ...gps, gps: file, map: saveMap, frames: '1:5' });
    expect(later.findings).toEqual([
      { code: 'gps-mismatch', cameras: [], message: expect.stringMatching(/48\.0 m above .* datum/) },
    ]);
    expectOnEarth(later);
  });

  it('refuses fixes of another time, and an export that has no place, before any work', async () => {
    await expect(run({ gps: gps.gps })).rejects.toThrow(/--gps-clock-offset, which is -100/);
    const { status, stderr } = await runInScratch(...sequence.frameFlags, '--export', 'gpx');
    expect([status, stderr]).toEqual([2, expect.stringContaining('Give --gps')]);
  });
});

describe('--pose-of', () => {
  it("gives a camera's pose, with the covariance that its lever adds, and the rig in its frame", async () => {
    const options = { map: await surveyMap(sequence), mapScale: sequence.metresPerMapUnit, frames: ':1' };
    const { name, rigFromCamera } = sequence.rig.cameras[0];
    const [
      {
        frames: [own],
      },
      {
        frames: [camera],
        rig,
      },
    ] = [await run(options), await run({ ...options, poseOf: name })];
    const expected = compose(own.worldFromRig, scalePose(rigFromCamera, 1 / sequence.metresPerMapUnit));
    expect(distance(camera.worldFromRig.translation, expected.translation)).toBeLessThan(1e-12);
    expect(angleBetween(camera.worldFromRig.quaternionWxyz, expected.quaternionWxyz)).toBeLessThan(1e-12);
    expect(camera.covariance[21]).toBe(own.covariance[21]);
    expect(camera.covariance[3]).not.toBe(own.covariance[3]);
    expect(Math.hypot(...rig.cameras[0].rigFromCamera.translation)).toBeLessThan(1e-12);
  });

  it('refuses a name that the rig does not have', async () => {
    await expect(run({ poseOf: 'imu' })).rejects.toThrow(/no camera or frame "imu".*camchain-imucam/);
  });
});

describe('an export', () => {
  it('never replaces an input, and moves aside a file that it did not write', async () => {
    const out = scratchFolder({ 'trajectory.gpx': readFileSync(gps.gps), 'trajectory.csv': 'mine' });
    const flags = [...sequence.frameFlags, '--map', await surveyMap(sequence), '--frames', ':1', '--out', out];
    const refused = await rigpath('run', ...flags, '--gps', join(out, 'trajectory.gpx'), '--export', 'gpx');
    expect([refused.status, refused.stderr]).toEqual([2, expect.stringContaining('one of the inputs')]);
    for (const round of [1, 2])
      expect((await rigpath('run', ...flags, '--export', 'csv')).status, `run ${round}`).toBe(0);
    expect(readFileSync(join(out, 'earlier-1/trajectory.csv'), 'utf8')).toBe('mine');
    expect(existsSync(join(out, 'earlier-2'))).toBe(false);
  });
});
