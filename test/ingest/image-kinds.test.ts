import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import sharp from 'sharp';
import { expect, it } from 'vitest';
import { BrokenImageError, decodeForCamera, decodeImage, imageSize } from '../../src/ingest/images/image.js';
import { readThumbnail } from '../../src/ingest/images/thumbnail.js';
import { InputError } from '../../src/io/input-error.js';
import { needPipes } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';
import { fileWith } from './fixtures.js';

const size = { width: 3, height: 2 };
const grey = [0, 50, 100, 150, 200, 255];
const pnm = (header, samples) => Buffer.concat([Buffer.from(header), Buffer.from(samples)]);
const triple = (values) => values.flatMap((value) => [value, value, value]);

function bmp(depth, compression, height, pixels, infoBytes = 40) {
  const palette = depth === 8 ? grey.flatMap((value) => [value, value, value, 0]) : [];
  const header = Buffer.alloc(14 + infoBytes);
  header.write('BM');
  [header.length + palette.length, infoBytes, 3, height, 1 + (depth << 16), compression].forEach((value, i) =>
    header.writeInt32LE(value, 10 + 4 * i),
  );
  header.writeUInt32LE(header.length + palette.length + pixels.length, 2);
  header.writeUInt32LE(palette.length / 4, 46);
  return Buffer.concat([header, Buffer.from([...palette, ...pixels])]);
}

const FILES = Object.entries({
  PGM: pnm('P5\n# made by a test\n3 2\n255\n', grey),
  'plain PGM': Buffer.from(`P2 3 2 255\r\n${grey.join(' ')}`),
  '12 bits in a 16-bit PGM': pnm(
    'P5 3 2 65535\n',
    grey.flatMap((value) => [value >> 4, (value << 4) & 255]),
  ),
  PPM: pnm('P6 3 2 255\n', triple(grey)),
  'BMP with a palette': bmp(8, 0, 2, [3, 4, 5, 0, 0, 1, 2, 0]),
  'BMP with runs': bmp(8, 1, 2, [0, 3, 3, 4, 5, 0, 0, 0, 1, 0, 1, 1, 1, 2, 0, 1]),
  'BMP with a long header': bmp(
    32,
    0,
    -2,
    grey.flatMap((value) => [value, value, value, 0]),
    124,
  ),
  'top-down colour BMP': bmp(24, 0, -2, triple([0, 50, 100, 0, 150, 200, 255, 0])),
});

it.each(FILES)('decodes a %s', async (_, bytes) => {
  const path = fileWith(bytes);
  expect(await decodeImage(path)).toEqual({ ...size, data: Uint8Array.from(grey) });
  expect(await imageSize(path)).toEqual(size);
  expect(await sharp(await readThumbnail(path, size, 100)).metadata()).toMatchObject(size);
});

it.each(FILES)('gives pixels or an input error for a cut or mutated %s', async (_, bytes) => {
  const property = fc.asyncProperty(fc.nat(bytes.length - 1), fc.option(fc.nat(255)), (at, value) =>
    decodeImage(fileWith(value === null ? bytes.subarray(0, at) : Uint8Array.from(bytes).with(at, value))).then(
      ({ width, height, data }) => data.length === width * height,
      (error) => error instanceof InputError,
    ),
  );
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

it('gives a 16-bit BMP its full range', async () => {
  const row = [0, 0, 0x10, 0x42, 0xff, 0x7f, 0, 0];
  expect([...(await decodeImage(fileWith(bmp(16, 0, 1, row)))).data]).toEqual([0, 132, 255]);
});

it('refuses a BMP whose runs are cut', async () => {
  const cut = Object.fromEntries(FILES)['BMP with runs'].subarray(0, -6);
  await expect(decodeImage(fileWith(cut))).rejects.toBeInstanceOf(BrokenImageError);
});

it.each([2, 3, 4, 5, 6, 7, 8])('fits EXIF orientation %i to the camera', async (orientation) => {
  const picture = sharp(Uint8Array.from(grey), { raw: { ...size, channels: 1 } }).withMetadata({ orientation });
  for (const bytes of [await picture.jpeg({ quality: 100 }).toBuffer(), await picture.png().toBuffer()]) {
    const path = fileWith(bytes);
    expect(await decodeForCamera(path, size)).toEqual({ image: await decodeImage(path), isInDoubt: orientation < 5 });
    if (orientation < 5) continue;
    const { image } = await decodeForCamera(path, { width: 2, height: 3 });
    const upright = await sharp(bytes).rotate().extractChannel(0).raw().toBuffer();
    expect(image.width).toBe(2);
    upright.forEach((value, i) => expect(Math.abs(value - image.data[i])).toBeLessThan(4));
  }
});

it('refuses too many pixels from the header', async () => {
  const jpeg = await sharp(Uint8Array.from(grey), { raw: { ...size, channels: 1 } })
    .jpeg()
    .toBuffer();
  jpeg.writeUInt32BE(0x80008000, jpeg.indexOf(Buffer.of(0xff, 0xc0)) + 5);
  for (const bytes of [jpeg, 'P5 20000 20000 255\n', bmp(24, 0, 1e9, [])])
    for (const read of [decodeImage, imageSize]) await expect(read(fileWith(bytes))).rejects.toThrow(/250 megapixels/);
});

it('does not wait on a pipe', async () => {
  needPipes();
  const path = join(scratchFolder(), 'a.png');
  execFileSync('mkfifo', [path]);
  for (const read of [decodeImage, imageSize]) await expect(read(path)).rejects.toBeInstanceOf(BrokenImageError);
  expect(await readThumbnail(path, size, 100)).toBeUndefined();
});
