import { join } from 'node:path';
import { deflateSync, gzipSync } from 'node:zlib';
import zstd from '@foxglove/wasm-zstd';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { BrokenImageError, decodeImage } from '../../../src/ingest/images/image.js';
import { luma, narrowTo8Bits } from '../../../src/ingest/images/pixels.js';
import { decodeMessage } from '../../../src/ingest/recordings/decode-message.js';
import { loadRig } from '../../../src/pipeline/sources/load-rig.js';
import { scratchFolder } from '../../support/scratch.js';
import { CONTAINERS, image, open, others, recorded, stampOf } from './messages.js';

const [width, height] = [16, 12];
const colours = Array.from({ length: width * height }, (_, at) => [at, (7 * at) % 256, 255 - at]);

function decodeRaw(encoding, samplesOf, { isBigEndian = false, tail = 0 } = {}) {
  const bytesOf = (value) =>
    !encoding.includes('16') ? [value] : isBigEndian ? [value >> 8, value] : [value, value >> 8];
  const rows = Array.from({ length: height }, (_, y) => [
    ...colours.slice(y * width, (y + 1) * width).flatMap((colour, x) => samplesOf(colour, x, y).flatMap(bytesOf)),
    ...[9, 9, 9],
  ]);
  const data = Uint8Array.from([...rows.flat(), ...Array(tail).fill(128)]);
  return decodeMessage('x', { encoding, width, height, step: rows[0].length, isBigEndian, data });
}

describe('raw encodings, with padded rows', () => {
  const grey = (colour) => luma(...colour);
  it.each([
    ['mono8', (c) => [grey(c)]],
    ['8UC1', (c) => [grey(c)]],
    ['rgb8', (c) => c],
    ['bgr8', (c) => c.toReversed()],
    ['rgba8', (c) => [...c, 255]],
    ['bgra8', (c) => [...c.toReversed(), 0]],
    ['yuv422', (c) => [128, grey(c)]],
    ['uyvy', (c) => [128, grey(c)]],
    ['yuyv', (c) => [grey(c), 128]],
    ['yuv422_yuy2', (c) => [grey(c), 128]],
    ['nv12', (c) => [grey(c)], { tail: 114 }],
    ['nv21', (c) => [grey(c)], { tail: 114 }],
  ])('%s', async (encoding, samplesOf, options) => {
    expect([...(await decodeRaw(encoding, samplesOf, options)).data]).toEqual(colours.map(grey));
  });

  const wide = (colour) => colour.map((value) => 16 * value);
  it.each([
    ['mono16', (c) => [grey(wide(c))]],
    ['rgb16', wide],
    ['bgra16', (c) => [...wide(c).reverse(), 0]],
  ])('%s in either byte order', async (encoding, samplesOf) => {
    const expected = narrowTo8Bits(Uint16Array.from(colours.map(wide), grey));
    for (const isBigEndian of [false, true])
      expect((await decodeRaw(encoding, samplesOf, { isBigEndian })).data).toEqual(expected);
  });

  it.each(['rggb', 'bggr', 'gbrg', 'grbg'])('bayer_%s8 leaves no pattern, and moves nothing', async (pattern) => {
    const tint = { r: 40, g: 0, b: -20 };
    const { data } = await decodeRaw(`bayer_${pattern}8`, (_, x, y) => [
      30 + 8 * x + 3 * y + tint[pattern[2 * (y % 2) + (x % 2)]],
    ]);
    for (let y = 2; y < height - 2; y++)
      for (let x = 2; x < width - 2; x++) expect(data[y * width + x]).toBe(35 + 8 * x + 3 * y);
  });

  it('counts a short or absurd image as broken', async () => {
    for (const size of [
      { width: 4, height: 3 },
      { width: 2 ** 31, height: 2 ** 31 },
    ])
      await expect(
        decodeMessage('x', { encoding: 'mono8', step: 4, data: new Uint8Array(8), ...size }),
      ).rejects.toThrow(BrokenImageError);
  });
});

it.each([
  ['JPEG', (picture) => picture.jpeg()],
  ['progressive JPEG', (picture) => picture.jpeg({ progressive: true })],
  ['PNG', (picture) => picture.png()],
  ['16-bit PNG', (picture) => picture.toColourspace('grey16').png()],
])('decodes a %s as it does the file', async (format, encode) => {
  const bytes = await encode(
    sharp(Uint8Array.from(colours.flat()), { raw: { width, height, channels: 3 } }),
  ).toBuffer();
  const expected = await decodeImage(join(scratchFolder({ picture: bytes }), 'picture'));
  expect(await decodeMessage('x', { format, data: new Uint8Array(bytes) })).toEqual(expected);
});

describe('topics and cameras', () => {
  /** For each camera, the position of its topic. */
  async function picks(topics, cameras, options) {
    const messages = topics.map((topic, grey) =>
      image([topic].flat()[0], { grey, ...(Array.isArray(topic) && topic[1]) }),
    );
    const recording = await open(await recorded(messages), cameras, options);
    const images = await Promise.all(recording.frames[0].images.map((path) => path && recording.pixels(path)));
    return { picked: images.map((image) => image?.data[0]), warnings: recording.warnings.join('\n') };
  }
  const sides = ['left', 'right'];

  it.each([
    [['/stereo/right/image_raw', '/stereo/left/image_raw'], sides, [1, 0]],
    [['/cam/image_right', '/cam/image_left'], sides, [1, 0]],
    [['/a/left/color/image_raw', '/b/right/color/image_raw'], sides, [0, 1]],
    [
      ['cam1', 'cam0', 'cam2'],
      ['camera_2', 'camera_0'],
      [2, 1],
    ],
    [
      [
        ['/a/image', { frame: '/right_optical_frame' }],
        ['/b/image', { frame: 'left' }],
      ],
      sides,
      [1, 0],
    ],
    [
      ['/cam0/image_raw', '/cam1/image_raw'],
      [
        { name: 'cam0', topic: '/cam1/image_raw' },
        { name: 'cam1', topic: 'cam0/image_raw/compressed' },
      ],
      [1, 0],
    ],
    [
      [['/left/image_raw/compressed', { format: 'jpeg', data: [] }], '/left/image_rect', '/left/image_raw'],
      ['left'],
      [2],
    ],
    [
      [
        ['/depth/left/image', { encoding: '16UC1' }],
        ['/left/image/compressedDepth', { format: '32FC1; compressedDepth', data: [] }],
        '/left/image',
      ],
      ['left'],
      [2],
    ],
  ])('%j', async (topics, cameras, picked) => expect(await picks(topics, cameras)).toEqual({ picked, warnings: '' }));

  it("follows a Kalibr file's rostopic", async () => {
    const yaml = `cam0: { rostopic: /thermal/image, camera_model: pinhole, distortion_model: radtan,
  intrinsics: [5, 5, 2, 1], distortion_coeffs: [0, 0, 0, 0], resolution: [4, 2] }`;
    const { cameras } = await loadRig(join(scratchFolder({ 'camchain.yaml': yaml }), 'camchain.yaml'), { warn() {} });
    expect(await picks(['/cam0/image_raw', '/thermal/image'], cameras)).toEqual({ picked: [1], warnings: '' });
  });

  it('takes the rectified topic when asked', async () => {
    expect((await picks(['/left/image_raw', '/left/image_rect'], ['left'], { rectified: true })).picked).toEqual([1]);
  });

  it('warns of rectified images for a lens with distortion', async () => {
    expect((await picks(['/left/image_rect'], [{ name: 'left', model: 'OPENCV' }])).warnings).toMatch(
      /named as rectified/,
    );
  });

  it('goes by order only with a warning, and where the order is evident', async () => {
    expect(await picks(['/right/image', '/left/image'], ['cam0', 'cam1'])).toEqual({
      picked: [1, 0],
      warnings: expect.stringMatching(/in order/),
    });
    await expect(picks(['/front/image', '/rear/image'], sides)).rejects.toThrow(/no topic is named.*\/front\/image/);
    await expect(picks([['/left/image', { encoding: '32FC1' }]], ['left'])).rejects.toThrow(/it holds depth/);
  });
});

describe('stamps', () => {
  async function timesOf(stamps) {
    const messages = stamps.map((stamp, at) => image('/left', { stamp, recorded: stampOf(10 + at) }));
    const { frames, warnings } = await open(await recorded(messages), ['left']);
    return [frames.map(({ time }) => Math.round(10 * (time % 100))), warnings.join('\n')];
  }

  it.each([
    ['out of order', [2, 0, 1].map(stampOf), [0, 1, 2], /^$/],
    ['repeated', [0, 1, 1].map(stampOf), [0, 1], /1 images.*repeat/],
    ['zero', [0n, 0n, 0n], [10, 11, 12], /3 images.*no stamp/],
    ['stuck', [5, 5, 5].map(stampOf), [10, 11, 12], /3 images.*no stamp/],
    ['of a simulated clock', [0n, 10n ** 8n], [0, 1], /^$/],
  ])('%s', async (_, stamps, times, warning) =>
    expect(await timesOf(stamps)).toEqual([times, expect.stringMatching(warning)]),
  );
});

describe('the zstd transport', () => {
  const pixels = Uint8Array.from({ length: 2000 }, (_, at) => (at * at) % 251);
  function packed(topic, encoding, pack) {
    const head = Buffer.alloc(17);
    [0, 4, 9, 13].forEach((at, field) => head.writeUInt32LE([40, 50, 50, encoding.length][field], at));
    return image(topic, { format: 'zstd', data: Buffer.concat([head, Buffer.from(encoding), pack(pixels)]) });
  }

  it.each(CONTAINERS)('is a copy of its camera, and no other, in %s', async (form) => {
    const messages = [
      image('/cam/image_raw'),
      packed('/cam/image_raw/zstd', 'mono8', gzipSync),
      packed('/range/image/zstd', '16UC1', gzipSync),
    ];
    const recording = await open(await recorded(messages, form), ['front']);
    expect(others(recording.warnings)).toEqual([expect.stringMatching(/\/cam\/image_raw as front/)]);
  });

  it.each([
    ['gzip', gzipSync, 'plain.mcap'],
    ['zlib', deflateSync, 'plain.bag'],
    ['zstd', (bytes) => zstd.compress(bytes, 1), 'plain.db3'],
  ])('is read alone, packed as %s', async (_, pack, form) => {
    await zstd.isLoaded;
    const recording = await open(await recorded([packed('/cam/image_raw/zstd', 'mono8', pack)], form), ['cam']);
    expect(await recording.pixels(recording.frames[0].images[0])).toEqual({ width: 50, height: 40, data: pixels });
  });
});
