// The rows of ../shared/faults/README.md, apart from calibrations.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { angleBetween } from '../../src/geometry/rotation.js';
import { distance } from '../../src/geometry/vector.js';
import { exifPosition } from '../../src/ingest/gps/exif.js';
import { readTum } from '../../src/ingest/trajectories/tum.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { rigpath } from '../support/command.js';
import { describeNeeding, findCommand } from '../support/needs.js';
import { madeOnce, scratchFolder } from '../support/scratch.js';
import { sharedPath } from './shared.js';

const fault = (path) => sharedPath('faults', path);
const MAP = ['--map', fault('site.rigmap'), '--map-scale', '1.457', '--rig', fault('rig.json')];
const FRONT = [...MAP, '--cameras', 'front'];

async function succeeding(...args) {
  const result = await rigpath(...args);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

async function run(flags, images) {
  const out = scratchFolder();
  const { stderr } = await succeeding('run', ...flags, '--images', images, '--out', out, '--workers', '1');
  return { out, stderr, frames: JSON.parse(readFileSync(join(out, 'trajectory.json'), 'utf8')).frames };
}

const NVM = ['--points', fault('nvm-quote-for-space/points.nvm'), '--map-images', fault('nvm-quote-for-space/images')];
const surveyMap = () =>
  madeOnce('nvm-quote', 'm.rigmap', (out) =>
    succeeding('map', 'build', ...NVM, '--use', 'points', '--workers', '1', '--out', out),
  );

describeNeeding('ffmpeg', Boolean(findCommand('ffmpeg')), 'videos', () => {
  it("video-codec-delay: takes no codec's delay for time", async () => {
    const { frames, stderr } = await run(MAP, fault('video-codec-delay/videos'));
    expect(frames.map(({ time, status }) => [time, status])).toEqual(
      [0, 1, 2, 3, 4, 5].map((k) => [k / 10, 'localized']),
    );
    expect(stderr).not.toMatch(/clock|unpaired/);
  });

  it('video-12-in-16-bits: gives the poses of the images', async () => {
    const posesOf = async (kind) =>
      (await run(FRONT, fault(`video-12-in-16-bits/${kind}`))).frames.map((frame) => [
        frame.worldFromRig,
        frame.inliers,
      ]);
    const poses = await posesOf('videos');
    expect(poses[0][1].lines).toBeGreaterThan(0);
    expect(poses).toEqual(await posesOf('images'));
  });
});

it("tum-stamp-names: takes the names' times", async () => {
  const { frames } = await run(FRONT, fault('tum-stamp-names/rgb'));
  expect(frames.map(({ time }) => time)).toEqual([1500000000.1, 1500000000.133333]);
});

it('jpeg-benign-warnings: reads all five, but none that is cut', async () => {
  const from = fault('jpeg-benign-warnings/images/front');
  const names = ['0-intact', '1-no-eoi', '2-sos-se-zero', '3-pad-before-restart', '4-pad-before-eoi'];
  const files = names.flatMap((name) => {
    const bytes = readFileSync(join(from, `${name}.jpg`));
    return [
      [`front/${name}.jpg`, bytes],
      [`front/cut-${name}.jpg`, bytes.subarray(0, -500)],
    ];
  });
  const { frames } = await run(FRONT, scratchFolder(Object.fromEntries(files)));
  expect(frames.filter(({ status }) => status === 'localized').map(({ name }) => name)).toEqual(names);
});

it('colmap-submodels: names the larger model', async () => {
  const sparse = fault('colmap-submodels/sparse');
  expect((await succeeding('inspect', sparse)).stdout).toMatch(/Model 1 is larger/);
  const out = join(scratchFolder(), 'out');
  const given = ['--points', sparse, '--out', out];
  for (const args of [
    ['map', 'build', '--map-images', scratchFolder()],
    ['run', '--rig', fault('rig.json')],
  ])
    expect((await rigpath(...args, ...given)).stderr).toMatch(/Model 1 is larger/);
});

it('nvm-quote-for-space: finds all 21 images', async () => {
  expect((await succeeding('inspect', await surveyMap())).stdout).toMatch(/images\s+21\b/i);
});

describeNeeding('colmap', Boolean(findCommand('colmap')), 'colmap-export-names', () => {
  function colmap(...args) {
    const { status, stdout, stderr } = spawnSync('colmap', args, { encoding: 'utf8' });
    expect(status, stdout + stderr).toBe(0);
  }

  function expectUsable(model, images) {
    const [dense, adjusted] = [scratchFolder(), scratchFolder()];
    colmap('image_undistorter', '--image_path', images, '--input_path', model, '--output_path', dense);
    const { views, points } = readSparseMap({ points: model });
    expect(views.filter(({ name }) => !existsSync(join(dense, 'images', name)))).toEqual([]);
    const briefly = ['--BundleAdjustment.max_num_iterations', '2'];
    colmap('bundle_adjuster', '--input_path', model, '--output_path', adjusted, ...briefly);
    expect(points.length).toBeGreaterThan(0);
    expect(readSparseMap({ points: adjusted }).points).toHaveLength(points.length);
  }

  it("COLMAP undistorts and adjusts a run's model", async () => {
    const images = fault('colmap-export-names/images');
    expectUsable(join((await run([...FRONT, '--export', 'colmap'], images)).out, 'colmap'), images);
  });

  it("COLMAP undistorts and adjusts a map's model", async () => {
    const out = scratchFolder();
    await succeeding('map', 'export', await surveyMap(), '--out', out);
    expectUsable(join(out, 'points'), fault('nvm-quote-for-space/images'));
  });
});

const HALF = [...MAP.slice(0, 4), '--rig', fault('front-half.json')];
const WALK = ['--rig', fault('rig-3x45.json'), '--matches', fault('walk.jsonl')];

function expectOnReference(frames) {
  const reference = readTum(fault('reference.tum'));
  expect(frames.length).toBeGreaterThan(1);
  frames.forEach(({ worldFromRig: { translation, quaternionWxyz } }, at) => {
    expect(distance(translation, reference[at].worldFromRig.translation)).toBeLessThan(0.01);
    expect(angleBetween(quaternionWxyz, reference[at].worldFromRig.quaternionWxyz)).toBeLessThan(0.002);
  });
}

it('bag-rectified-unnamed: takes the lens that the images fit', async () => {
  const bag = fault('bag-rectified-unnamed/drive.bag');
  expectOnReference((await run([...MAP.slice(0, 4), '--rig', bag], bag)).frames);
});

it.each([
  ['navsat-two-topics', [], 401.65],
  ['navsat-two-topics', ['--gps-topic', '/gps_position'], 413.65],
  ['navsat-status-unset', [], 401.65],
])('%s %j: has its origin at %d m', async (folder, flags, altitude) => {
  const out = scratchFolder();
  await succeeding('run', ...WALK, '--gps', fault(`${folder}/fixes.bag`), ...flags, '--out', out);
  expect(JSON.parse(readFileSync(join(out, 'trajectory.json'), 'utf8')).origin.altitude).toBeCloseTo(altitude, 2);
});

it.each(['exif-in-tiff', 'exif-zero-position'])('%s: has three fixes', async (folder) => {
  const paths = readdirSync(fault(`${folder}/images`)).map((name) => fault(`${folder}/images/${name}`));
  const fixes = (await Promise.all(paths.map(exifPosition))).filter(Boolean);
  expect(fixes).toMatchObject(Array(3).fill({ latitude: expect.closeTo(47, 3), longitude: expect.closeTo(8, 3) }));
});

it('realsense-sdk-bag: has two pinhole cameras, 50 mm apart', async () => {
  const out = join(scratchFolder(), 'rig.json');
  await succeeding('rig', 'convert', fault('realsense-sdk-bag/viewer.bag'), '--out', out);
  expect(JSON.parse(readFileSync(out, 'utf8')).cameras).toMatchObject(
    [0, 0.05].map((x) => ({ model: 'PINHOLE', rigFromCamera: { translation: [x, 0, 0] } })),
  );
});

it('zstd-transport: has one camera', async () => {
  const { stdout } = await succeeding('inspect', fault('zstd-transport/all-topics.bag'), '--json');
  expect(JSON.parse(stdout).counts.cameras).toBe(1);
});

describeNeeding('ffmpeg', Boolean(findCommand('ffmpeg')), 'a tagged video', () => {
  it('video-half-turn: rolls no pose', async () =>
    expectOnReference((await run(HALF, fault('video-half-turn/front.mp4'))).frames));
});

describeNeeding('COLMAP', Boolean(findCommand('colmap')), 'turned photographs', () => {
  it("export-exif-turned: COLMAP undistorts a run's export", async () => {
    const images = fault('export-exif-turned/images');
    const { out } = await run([...HALF, '--export', 'colmap'], images);
    const paths = ['--image_path', images, '--input_path', join(out, 'colmap'), '--output_path', scratchFolder()];
    expect(spawnSync('colmap', ['image_undistorter', ...paths]).status).toBe(0);
  });
});
