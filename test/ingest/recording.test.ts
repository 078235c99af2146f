import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import sharp from 'sharp';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Recording } from '../../src/ingest/frames/recording.js';
import { BrokenImageError, decodeImage } from '../../src/ingest/images/image.js';
import { listVideoFrames } from '../../src/ingest/video/frame-table.js';
import { readMp4Stamps } from '../../src/ingest/video/mp4-index.js';
import { probeVideo } from '../../src/ingest/video/probe.js';
import { VideoReader } from '../../src/ingest/video/video-reader.js';
import { Random } from '../../src/numeric/random.js';
import { describeNeeding, findCommand } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { ffmpeg, watchedFfmpeg } from '../support/video.js';

const SIZE = { width: 64, height: 48 };
const PIXELS = SIZE.width * SIZE.height;
const camerasOf = (names, size = SIZE) => names.map((name) => ({ name, ...size }));
const pattern = (frames = 60, size = '64x48') =>
  `-f lavfi -i testsrc2=s=${size}:r=10:d=${frames / 10},hue=h=20*n:b=sin(n)`;

const opened = [];
async function open(path, cameras, options = {}) {
  const said = [];
  const recording = await Recording.open(path, cameras, { warn: (message) => said.push(message), ...options });
  opened.push(recording);
  return Object.assign(recording, { said });
}
const imagesOf = (recording) =>
  Promise.all(recording.frames.flatMap(({ images }) => images.map((path) => recording.pixels(path))));

afterEach(async () => {
  await Promise.all(opened.splice(0).map((recording) => recording.close()));
  vi.unstubAllEnvs();
});

it('reads a folder of images as it is, even with a video in it', async () => {
  const folder = scratchFolder({ 'left/1.png': '', 'left.mp4': '' });
  const recording = await open(folder, camerasOf(['left']));
  expect([recording.frames[0].images, recording.isPacked]).toEqual([[join(folder, 'left/1.png')], false]);
});

it('says that ffmpeg is missing', async () => {
  const folder = scratchFolder({ 'left.mp4': '' });
  vi.stubEnv('RIGPATH_FFMPEG', join(folder, 'none'));
  await expect(open(folder, camerasOf(['left']))).rejects.toThrow(/needs ffmpeg.*RIGPATH_FFMPEG/);
});

describe('still images that hold several cameras', () => {
  const pgm = (width, height, ...greys) => Buffer.from([...Buffer.from(`P5 ${width} ${height} 255\n`), ...greys]);
  const folderOf = (width, height, more = {}) =>
    scratchFolder({ 'a1.pgm': pgm(width, height, 1, 2, 3, 4, 5, 6), 'times.txt': '7.5\n', ...more });
  const [narrow, wide, flat] = [
    [1, 2],
    [2, 2],
    [2, 1],
  ].map(([width, height]) => ({ name: `c${width}x${height}`, width, height }));

  it.each([
    [
      [wide, narrow],
      3,
      2,
      [
        [1, 2, 4, 5],
        [3, 6],
      ],
      /3 × 2 frame .* side by side, from left to right: c2x2, c1x2/,
    ],
    [
      [flat, wide],
      2,
      3,
      [
        [1, 2],
        [3, 4, 5, 6],
      ],
      /2 × 3 frame .* stacked, from top to bottom: c2x1, c2x2/,
    ],
  ])("are split in the rig's order %#", async (cameras, width, height, parts, notice) => {
    const folder = folderOf(width, height);
    const recording = await open(folder, cameras);
    const [{ name, time, images }] = recording.frames;
    expect([name, time, relative(folder, images[1])]).toEqual(['a1', 7.5, join(cameras[1].name, 'a1.pgm')]);
    expect((await imagesOf(recording)).map(({ data }) => [...data])).toEqual(parts);
    expect(recording.warnings).toEqual([expect.stringMatching(notice)]);
  });

  it('give a chosen camera its own part', async () => {
    const recording = await open(folderOf(3, 2), [narrow], { otherRigs: [[wide, narrow]] });
    expect([...(await imagesOf(recording))[0].data]).toEqual([3, 6]);
  });

  it('are refused at another size, first or later', async () => {
    await expect(open(folderOf(6, 1), [wide, narrow])).rejects.toThrow(
      /a1.pgm.*is 6 × 1.*3 × 2 side by side.*c2x2, c1x2/s,
    );
    const mixed = folderOf(3, 2, { 'a2.pgm': pgm(1, 1, 0), 'times.txt': '1\n2\n' });
    await expect(imagesOf(await open(mixed, [wide, narrow]))).rejects.toThrow(/a2.pgm.*1 × 1.*together are 3 × 2/);
  });
});

describeNeeding('ffmpeg', Boolean(findCommand('ffmpeg')), 'videos', () => {
  const H264 = '-c:v libx264 -preset veryfast -g 12 -bf 3';
  const timeout = 60_000;
  const encoded = (name, options, source = pattern()) => {
    const file = join(scratchFolder(), name);
    ffmpeg(`${source} ${options}`, file);
    return file;
  };
  const rewritten = (file, change) => (writeFileSync(file, change(readFileSync(file))), file);
  const copied = (name, before, source, after = '') => {
    const file = join(scratchFolder(), name);
    ffmpeg(`${before} -i`, source, ...`-c copy ${after}`.trim().split(' '), file);
    return file;
  };
  /** One plain pass through the whole file. */
  function everyFrame(file) {
    const bytes = ffmpeg('-threads 1 -i', file, ...'-vsync passthrough -pix_fmt gray -f rawvideo -'.split(' '));
    return Array.from({ length: bytes.length / PIXELS }, (_, at) => bytes.subarray(at * PIXELS, (at + 1) * PIXELS));
  }
  async function readerOf(file) {
    const [video, said] = [await probeVideo(file, () => true), []];
    const table = await listVideoFrames(video);
    const reader = new VideoReader(video, table, { warn: (message) => said.push(message) }, 0);
    opened.push(reader);
    return { reader, table, said };
  }

  it.each([
    ['B-frames in MP4', false, () => encoded('a.mp4', H264)],
    ['open groups in Matroska', false, () => encoded('a.mkv', `${H264} -x264-params open-gop=1`)],
    ['a transport stream', false, () => encoded('a.ts', H264)],
    ['a variable rate', false, () => encoded('a.mp4', `-vf setpts=N+N*N/20 -vsync passthrough ${H264}`)],
    ['an edit list', false, () => copied('a.mp4', '-ss 0.7', encoded('b.mp4', H264))],
    ['a cut between keyframes', false, () => copied('a.mp4', '-copyts', encoded('b.mp4', H264), '-ss 0.5 -copyinkf')],
    ['B-frames in AVI, which has no stamps', true, () => encoded('a.avi', '-c:v mpeg4 -bf 2')],
    ['a program stream', true, () => encoded('a.mpg', '-c:v mpeg2video -bf 2')],
    [
      'joined files',
      true,
      () =>
        rewritten(encoded('a.ts', H264, pattern(30)), (bytes) =>
          Buffer.concat([bytes, readFileSync(encoded('b.ts', `-vf negate ${H264}`, pattern(30)))]),
        ),
    ],
  ])('seeks to the very frame, with %s', { timeout }, async (kind, isDecodedToList, make) => {
    const file = make();
    const truth = everyFrame(file);
    const { reader, table, said } = await readerOf(file);
    expect([table.stamps.length, table.checksums !== undefined]).toEqual([truth.length, isDecodedToList]);
    const last = truth.length - 1;
    const order = [last, 35, 36, ...Array.from({ length: 12 }, (_, at) => 25 - at), 0, last - 9];
    const found = [];
    for (const position of order) {
      const { data } = await reader.frame(position);
      found.push(truth.findIndex((frame) => frame.equals(data)));
    }
    expect(found).toEqual(order);
    if (!/cut|joined/.test(kind)) expect(said).toEqual([]);
  });

  it.each([
    ['B-frames', () => encoded('a.mp4', H264)],
    ['negative delays', () => encoded('a.mp4', `${H264} -movflags negative_cts_offsets`)],
    [
      'a late start, sound and a variable rate',
      () => encoded('a.mov', `-f lavfi -i sine=d=1 -vf setpts=9+N+N*N/20 -vsync passthrough ${H264}`),
    ],
    ['an edit list', () => copied('a.mp4', '-ss 0.7', encoded('b.mp4', H264))],
  ])('lists an MP4 with %s from its index, at the times that decoding gives', { timeout }, async (_, make) => {
    const file = make();
    const rows = ffmpeg('-copyts -i', file, ...'-an -vsync passthrough -enc_time_base -1 -f framecrc -'.split(' '));
    const watch = watchedFfmpeg();
    vi.stubEnv('RIGPATH_FFMPEG', watch.command);
    const { table } = await readerOf(file);
    expect([...table.stamps]).toEqual(
      [...String(rows).matchAll(/^0, *\d+, *(\d+)/gm)].map(([, stamp]) => Number(stamp)),
    );
    expect(watch.calls().filter((call) => call.includes('framecrc') && !call.includes('-frames:v 1 '))).toEqual([
      expect.stringContaining(' -ss '),
    ]);
  });

  it('does not list the frames that an MP4 has lost by being cut short', { timeout }, async () => {
    const whole = encoded('a.mp4', '-c:v mpeg4 -movflags faststart');
    const { table, said } = await readerOf(rewritten(whole, (bytes) => bytes.subarray(0, bytes.length >> 1)));
    expect(Math.abs(table.stamps.length - everyFrame(whole).length)).toBeLessThanOrEqual(1);
    expect(said).toEqual([expect.stringMatching(/damaged/)]);
  });

  it('survives any damage to an index', () => {
    const [file, random] = [encoded('a.mp4', H264), new Random(2)];
    const bytes = readFileSync(file);
    const start = bytes.indexOf('moov') - 4;
    const counts = Array.from({ length: 300 }, () => {
      const spoiled = Buffer.from(bytes);
      spoiled[start + random.below(bytes.length - start)] = random.below(256);
      writeFileSync(file, spoiled);
      return readMp4Stamps(file)?.shown.length;
    });
    expect(counts).toEqual(expect.arrayContaining([60, undefined]));
  });

  it('starts ffmpeg seldom, at a seek, and leaves none running', { timeout }, async () => {
    const file = encoded('a.mp4', H264);
    const watch = watchedFfmpeg();
    vi.stubEnv('RIGPATH_FFMPEG', watch.command);
    const { reader } = await readerOf(file);
    const listing = watch.calls().length;
    for (let position = 40; position < 55; position++) await reader.frame(position);
    expect(watch.calls().slice(listing)).toEqual([expect.stringMatching(/ -ss 3\.\d+ /)]);
    for (let position = 46; position > 22; position--) await reader.frame(position);
    expect(watch.calls().length).toBe(listing + 4);
    await reader.close();
    expect(watch.running()).toEqual([]);
  });

  it('gives each frame once, at its own time, whatever the names', { timeout }, async () => {
    const folder = scratchFolder();
    const input = Buffer.concat([10, 70, 130, 190].map((value) => Buffer.alloc(PIXELS, value)));
    const uneven = '-v error -f rawvideo -pix_fmt gray -s 64x48 -r 10 -i - -vf setpts=N*N -vsync passthrough -c:v png';
    execFileSync('ffmpeg', [...uneven.split(' '), join(folder, 'é b.MOV')], { input });
    copyFileSync(join(folder, 'é b.MOV'), join(folder, '-a:%d.mp4'));
    const recording = await open(folder, camerasOf(['-a:%d', 'é b']));
    expect([recording.frames.map(({ time }) => time), recording.warnings]).toEqual([[0, 0.1, 0.4, 0.9], []]);
    expect((await imagesOf(recording)).map(({ data }) => data[0])).toEqual([10, 10, 70, 70, 130, 130, 190, 190]);
  });

  it('keeps the order of joined files, and says that their clock goes back', { timeout }, async () => {
    const file = rewritten(encoded('a.ts', H264, pattern(10)), (bytes) => Buffer.concat([bytes, bytes]));
    const { frames, warnings } = await open(file, camerasOf(['a']));
    expect(frames.map(({ name }) => Number(name))).toEqual([...Array(20).keys()]);
    expect(frames[19].time - frames[0].time).toBeCloseTo(1.9, 6);
    expect(warnings).toEqual([expect.stringMatching(/frame 10: the video's clock/)]);
  });

  it.each([
    ['colour', 3, 'srgb', 'bgr0'],
    ['16-bit', 1, 'grey16', 'gray16le'],
  ])('makes the same grey of a lossless %s frame as of its file', async (_, channels, space, format) => {
    const [random, png] = [new Random(1), join(scratchFolder(), 'a.png')];
    const noise = Uint8Array.from({ length: PIXELS * channels }, () => 60 + random.below(90));
    await sharp(noise, { raw: { ...SIZE, channels } })
      .toColourspace(space)
      .toFile(png);
    ffmpeg('-i', png, '-c:v', 'ffv1', '-pix_fmt', format, `${png}.mkv`);
    expect(await imagesOf(await open(`${png}.mkv`, camerasOf(['a'])))).toEqual([await decodeImage(png)]);
  });

  it('turns a video upright, unless only its stored size fits', { timeout }, async () => {
    const file = encoded('a.mp4', H264, pattern(3));
    const stored = everyFrame(file)[0];
    // A quarter turn, in the track header's matrix.
    rewritten(file, (bytes) => {
      [0, 0x10000, 0, -0x10000, 0].forEach((value, at) =>
        bytes.writeInt32BE(value, bytes.indexOf('tkhd') + 44 + 4 * at),
      );
      return bytes;
    });
    const [upright] = await imagesOf(await open(file, camerasOf(['a'], { width: 48, height: 64 })));
    expect([upright.width, upright.data[47]]).toEqual([48, stored[0]]);
    expect(stored.equals((await imagesOf(await open(file, camerasOf(['a']))))[0].data)).toBe(true);
  });

  it('keeps the frames after a damaged one in their places', { timeout }, async () => {
    const file = encoded('a.mov', '-c:v png -pix_fmt gray', pattern(10));
    const truth = everyFrame(file);
    rewritten(file, (bytes) => {
      let at = 0;
      for (let frame = 0; frame <= 7; frame++) at = bytes.indexOf('\x89PNG', at + 1, 'latin1');
      return bytes.fill(0, at, at + 40);
    });
    const recording = await open(file, camerasOf(['a']));
    const read = ({ images }) =>
      recording.pixels(images[0]).then(
        ({ data }) => truth.findIndex((frame) => frame.equals(data)),
        (error) => error,
      );
    expect(await Promise.all(recording.frames.map(read))).toEqual([
      0,
      1,
      2,
      3,
      4,
      5,
      6,
      expect.any(BrokenImageError),
      8,
      9,
    ]);
    expect(recording.said).toEqual([expect.stringMatching(/a.mov: the video is damaged/)]);
  });

  it('refuses a frame size that changes midway', { timeout }, async () => {
    const later = readFileSync(encoded('b.ts', `${H264} -output_ts_offset 2`, pattern(10, '48x64')));
    const file = rewritten(encoded('a.ts', H264, pattern(10)), (bytes) => Buffer.concat([bytes, later]));
    await expect(open(file, camerasOf(['a'])).then(imagesOf)).rejects.toThrow(/frame 10: .* from 64 × 48 to 48 × 64/);
  });

  it('splits a stereo video, which it decodes once, and refuses one of another size', { timeout }, async () => {
    const file = encoded('stereo.mp4', H264, pattern(20));
    const watch = watchedFfmpeg();
    vi.stubEnv('RIGPATH_FFMPEG', watch.command);
    const recording = await open(join(file, '..'), camerasOf(['left', 'right'], { width: 64, height: 24 }));
    expect(
      Buffer.concat((await imagesOf(recording)).map(({ data }) => data)).equals(Buffer.concat(everyFrame(file))),
    ).toBe(true);
    expect(watch.calls().filter((call) => call.includes('rawvideo'))).toHaveLength(1);
    expect(recording.warnings).toEqual([
      expect.stringMatching(/stereo.mp4: .* stacked, from top to bottom: left, right/),
    ]);
    await expect(open(file, camerasOf(['left', 'right']))).rejects.toThrow(
      /is 64 × 48.* 128 × 48 side by side or 64 × 96 stacked/,
    );
  });

  it.each([
    ["ffconcat version 1.0\nfile 'other.bin'\n", /not a plain video/],
    ['no video', /ffmpeg failed on it/],
  ])('refuses a video that holds %j', async (text, message) => {
    const folder = scratchFolder({ 'left.mp4': text, 'other.bin': '' });
    await expect(open(folder, camerasOf(['left']))).rejects.toThrow(message);
  });

  it('stops when aborted', async () => {
    const controller = new AbortController();
    const opening = open(scratchFolder({ 'left.mp4': '' }), camerasOf(['left']), { signal: controller.signal });
    controller.abort();
    await expect(opening).rejects.toMatchObject({ name: 'AbortError' });
  });
});
