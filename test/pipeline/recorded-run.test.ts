// The commands on a recording of a simulated walk.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeAll, expect, it } from 'vitest';
import { rigMessages, writeMcap } from '../../bench/write-recording.js';
import { runToFolder } from '../../src/pipeline/run.js';
import { rigpath } from '../support/command.js';
import { imagePath } from '../support/replay.js';
import { scratchFolder } from '../support/scratch.js';
import { runInScratch, SHORT_WALK, simulated, surveyMap } from '../support/simulated.js';

let sequence, flags, map;
const FRAMES = 4;

beforeAll(async () => {
  sequence = await simulated(SHORT_WALK);
  map = await surveyMap(sequence);
  const { cameras } = sequence.rig;
  const imageOf = (frame, at) => ({ format: 'jpeg', data: readFileSync(imagePath(sequence, cameras[at].name, frame)) });
  const path = join(scratchFolder(), 'walk.mcap');
  await writeMcap(path, rigMessages(cameras, FRAMES, imageOf), { compression: 'zstd', chunkSize: 2 ** 16 });
  flags = ['--rig', path, '--images', path];
});

function expectTruePoses({ trajectory, stderr }) {
  expect(trajectory?.frames, stderr).toHaveLength(FRAMES);
  for (const frame of trajectory.frames)
    expect(sequence.errorOf({ ...frame, time: frame.time - 1.7e9 }).metres).toBeLessThan(0.1);
}

it('localizes with nothing but the recording, on workers and with a mask, and saves a map that serves again', async () => {
  const [{ name, width, height }] = sequence.rig.cameras;
  const black = await sharp(new Uint8Array(width * height), { raw: { width, height, channels: 1 } })
    .png()
    .toBuffer();
  const masks = scratchFolder({ [`${name}/1700000001000000000.png.png`]: black });
  const saved = join(scratchFolder(), 'grown.rigmap');
  const run = await runInScratch(...flags, '--map', map, '--masks', masks, '--workers', '2', '--save-map', saved);
  expectTruePoses(run);
  expect(run.stderr).not.toMatch(/go unused/);
  expectTruePoses(await runInScratch(...flags, '--map', saved, '--workers', '1'));
});

it('resumes to the bytes of an unbroken run', async () => {
  const options = { rig: flags[1], images: flags[1], map, workers: 1 };
  const [whole, broken, controller] = [scratchFolder(), scratchFolder(), new AbortController()];
  await runToFolder(options, whole);
  const onProgress = ({ stage, done }) => stage === 'localizing' && done === 2 && controller.abort();
  await expect(runToFolder({ ...options, onProgress, signal: controller.signal }, broken)).rejects.toThrow(/abort/);
  await runToFolder({ ...options, resume: true }, broken);
  const [expected, found] = [whole, broken].map((out) => readFileSync(join(out, 'trajectory.tum'), 'utf8'));
  expect(found).toBe(expected);
});

it('builds a map from poses and a recording', async () => {
  const rows = readFileSync(sequence.inside('reference.tum'), 'utf8').replace(
    /^\d\S*/gm,
    (time) => `${Number(time) + 1.7e9}`,
  );
  const folder = scratchFolder({ 'poses.tum': rows });
  const [poses, out] = ['poses.tum', 'own.rigmap'].map((name) => join(folder, name));
  const built = await rigpath(
    'map',
    'build',
    ...flags,
    '--poses',
    poses,
    '--map-scale',
    `${sequence.metresPerMapUnit}`,
    '--out',
    out,
    '--workers',
    '1',
  );
  expect(built.status, built.stderr).toBe(0);
  expect(JSON.parse((await rigpath('inspect', out, '--json')).stdout).counts.pointLandmarks).toBeGreaterThan(100);
});
