import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { stepPose } from '../../src/geometry/pose.js';
import { radians } from '../../src/geometry/rotation.js';
import { readTum } from '../../src/ingest/trajectories/tum.js';
import { distance, vec3At } from '../../src/geometry/vector.js';
import { readPreparedMap } from '../../src/map/file/prepared-map.js';
import { Random } from '../../src/numeric/random.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { dataset, frameFlags, mapFiles, runAndScore } from './datasets.js';

async function built(...flags) {
  const out = join(scratchFolder(), 'site.rigmap');
  const { status, stderr } = await rigpath('map', 'build', ...flags, '--out', out);
  expect(status, stderr).toBe(0);
  return out;
}

const scored = async (name, ...flags) =>
  (await runAndScore(dataset(name, 'reference.tum'), ...frameFlags(name), ...flags)).score;

/** The reference without the queries' rows, each pose moved by these deviations along every axis. */
function surveyPoses(street, metres, degrees) {
  const random = new Random(7);
  const rows = readTum(dataset(street, 'reference.tum')).map(({ time, worldFromRig }, at) => {
    const step = [metres, radians(degrees)].flatMap((size) => [0, 1, 2].map(() => size * random.normal()));
    const {
      translation,
      quaternionWxyz: [w, ...xyz],
    } = stepPose(worldFromRig, step);
    return at % 3 === 1 ? '' : `${[time, ...translation, ...xyz, w].join(' ')}\n`;
  });
  return ['--poses', join(scratchFolder({ 'poses.tum': rows.join('') }), 'poses.tum')];
}

describe('maps that we build of real images', () => {
  it('castle, from poses alone', async () => {
    const map = await built('--points', dataset('castle', 'map-poses'), '--images', dataset('castle', 'images'));
    const both = await scored('castle', '--map', map, '--frames', '1::2');
    expect(both).toMatchObject({ within: 15, gross: 0 });
    expect(both.medianM).toBeLessThan(0.02);
    expect(await scored('castle', '--map', map, '--frames', '1::2', '--use', 'lines')).toMatchObject({
      within: 15,
      gross: 0,
    });
  });

  it('street-turn, from its reference', async () => {
    const map = await built(...frameFlags('street-turn'), ...surveyPoses('street-turn', 0, 0));
    const score = await scored('street-turn', '--map', map, '--frames', '1::3');
    expect(score.within).toBe(5);
    expect(score.medianM).toBeLessThan(0.003);
  });

  it('street-turn at rest has no landmark at the lens', async () => {
    const map = await built(
      ...frameFlags('street-turn'),
      '--poses',
      dataset('street-turn', 'reference.tum'),
      '--frames',
      ':2',
    );
    const { points, views } = readPreparedMap(map).landmarks;
    const ranges = Array.from(points.landmarks, (point) =>
      distance(vec3At(points.coordinates, point), views[0].worldFromCamera.translation),
    );
    expect(ranges.length).toBeGreaterThan(100);
    expect(Math.min(...ranges)).toBeGreaterThan(0.1);
  });

  it('street-canyon, from rough poses', async () => {
    const map = await built(
      ...frameFlags('street-canyon'),
      ...surveyPoses('street-canyon', 0.02, 0.3),
      '--refine-poses',
    );
    expect((await scored('street-canyon', '--map', map, '--frames', '1::3')).within).toBe(5);
  });

  it('kitti-drive, by our own lines alone', async () => {
    const { points } = mapFiles('kitti-drive', 'map-survey');
    const map = ['--points', points, '--map-images', dataset('kitti-drive', 'map-survey', 'images')];
    expect(await scored('kitti-drive', ...map, '--use', 'lines', '--frames', '::3')).toMatchObject({
      within: 36,
      gross: 0,
    });
  });

  it('kitti-drive, saved from its start and grown by the rest', async () => {
    const folder = scratchFolder();
    const [a, b] = ['a.rigmap', 'b.rigmap'].map((name) => join(folder, name));
    const run = (frames, ...flags) =>
      rigpath('run', ...frameFlags('kitti-drive'), '--frames', frames, '--out', folder, ...flags);
    await run(':40:2', '--save-map', a);
    await run('30::2', '--map', a, '--save-map', b);
    await run('1::2', '--map', b);
    const { frames } = JSON.parse(readFileSync(join(folder, 'trajectory.json'), 'utf8'));
    expect(frames.map(({ status }) => status)).toEqual(Array(54).fill('localized'));
    const reference = dataset('kitti-drive', 'reference.tum');
    const { stdout } = await rigpath(
      'eval',
      join(folder, 'trajectory.tum'),
      reference,
      '--align',
      'similarity',
      '--json',
    );
    expect(JSON.parse(stdout).rpe.max).toBeLessThan(0.08);
  });
});
