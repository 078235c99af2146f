import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterEach, beforeAll, expect, it, vi } from 'vitest';
import { decodeImage } from '../../src/ingest/images/image.js';
import { readPreparedMap } from '../../src/map/file/prepared-map.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { checkInputFiles } from '../../src/pipeline/commands/check-recording.js';
import { runToFolder } from '../../src/pipeline/run.js';
import { describeNeeding, findCommand } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { SHORT_WALK, simulated } from '../support/simulated.js';
import { ffmpeg, watchedFfmpeg } from '../support/video.js';

const features = { maxKeypoints: 500, maxSegments: 100 };

describeNeeding('ffmpeg', Boolean(findCommand('ffmpeg')), 'a run on lossless videos', () => {
  let walk, names, videos, stacked, masks;

  async function run(options, out = scratchFolder()) {
    const summary = await runToFolder({ ...walk.frames, features, workers: 1, ...options }, out);
    expect(summary.frames.lost).toBe(0);
    return readFileSync(join(out, 'trajectory.json'), 'utf8');
  }

  beforeAll(async () => {
    walk = await simulated(SHORT_WALK);
    names = walk.rig.cameras.map(({ name }) => name);
    const [{ width, height }] = walk.rig.cameras;
    const images = await Promise.all(
      names.map((name) => {
        const folder = walk.inside(`images/${name}`);
        return Promise.all(readdirSync(folder).map(async (file) => (await decodeImage(join(folder, file))).data));
      }),
    );
    // A frame a second has the times that the folder's frames have.
    const encode = (file, rows, frames) => {
      const raw = join(scratchFolder({ raw: Buffer.concat(frames) }), 'raw');
      ffmpeg(`-f rawvideo -pix_fmt gray -s ${width}x${rows} -r 1 -i`, raw, '-c:v', 'ffv1', '-g', '3', file);
    };
    [videos, stacked, masks] = [scratchFolder(), join(scratchFolder(), 'all.mkv'), scratchFolder()];
    names.forEach((name, camera) => encode(join(videos, `${name}.mkv`), height, images[camera]));
    encode(
      stacked,
      names.length * height,
      images[0].flatMap((_, frame) => images.map((frames) => frames[frame])),
    );

    const grey = new Uint8Array(width * height).fill(255, (width * height) / 2);
    mkdirSync(join(masks, names[1]));
    writeFileSync(
      join(masks, names[1], '000003.png'),
      await sharp(grey, { raw: { width, height, channels: 1 } })
        .png()
        .toBuffer(),
    );
  }, 120_000);
  afterEach(() => vi.unstubAllEnvs());

  it('exports its posed images and their colours, which COLMAP undistorts as they are', async () => {
    const [tinted, out, name] = [scratchFolder(), scratchFolder(), names[0]];
    ffmpeg(
      '-i',
      join(videos, `${name}.mkv`),
      '-vf',
      'format=rgb24,colorchannelmixer=bb=0',
      '-c:v',
      'ffv1',
      join(tinted, `${name}.mkv`),
    );
    const options = { images: tinted, cameras: [name], frames: ':5', export: ['colmap', 'nerfstudio'] };
    await expect(run(options, tinted)).rejects.toThrow(/among the input's/);
    const saveMap = join(out, 'site.rigmap');
    await run({ ...options, saveMap }, out);
    const [model, transforms] = [join(out, 'colmap'), join(out, 'transforms.json')];
    for (const { colours } of [readSparseMap({ points: model }), readPreparedMap(saveMap).sparse]) {
      expect(new Set(colours.filter((_, at) => at % 3 === 2))).toEqual(new Set([0]));
      expect(new Set(colours).size).toBeGreaterThan(30);
    }
    expect(readFileSync(join(out, 'transforms-points.ply'), 'utf8')).toMatch(/end_header\n(\S+ \S+ \S+ \d+ \d+ 0\n)+$/);
    const { frames } = JSON.parse(readFileSync(transforms, 'utf8'));
    const { channels } = await sharp(join(out, frames[4].file_path)).stats();
    expect(channels.map(({ max }) => max > 0)).toEqual([true, true, false]);
    if (!findCommand('colmap')) return;
    const paths = ['--image_path', join(out, 'images'), '--input_path', model, '--output_path', join(out, 'dense')];
    execFileSync('colmap', ['image_undistorter', ...paths], { stdio: 'ignore' });
    expect(readdirSync(join(out, 'dense/images', name))).toHaveLength(5);
  }, 60_000);

  it('gives the bytes that their frames give, with a slice, a mask and any workers', { timeout: 120_000 }, async () => {
    const options = { masks, frames: '1:6' };
    const expected = await run(options);
    expect(await run({ ...options, images: videos })).toBe(expected);

    const [out, controller, watch] = [scratchFolder(), new AbortController(), watchedFfmpeg()];
    vi.stubEnv('RIGPATH_FFMPEG', watch.command);
    const split = { ...options, images: stacked, workers: 2, saveMap: join(scratchFolder(), 'a.rigmap') };
    const onProgress = ({ stage, done }) => stage === 'tracking' && done === 3 && controller.abort();
    await expect(run({ ...split, onProgress, signal: controller.signal }, out)).rejects.toThrow(/abort/);
    expect([watch.calls().length > 2, watch.running()]).toEqual([true, []]);
    expect(await run({ ...split, resume: true }, out)).toBe(expected);
    expect(readPreparedMap(split.saveMap).sparse.views[1].name).toBe(`${names[1]}/000001.png`);
  });

  it("serves as the map's own images", { timeout: 120_000 }, async () => {
    const options = { points: walk.inside('map-all/points.nvm'), associate: 'pixels', frames: '2:5' };
    expect(await run({ ...options, images: stacked })).toBe(await run(options));
  });

  it('checks one chosen camera of a frame that holds all', { timeout: 120_000 }, async () => {
    const options = { ...walk.frames, features, workers: 1, cameras: [names[1]] };
    expect(await checkInputFiles({ ...options, images: stacked })).toEqual(await checkInputFiles(options));
  });
});
