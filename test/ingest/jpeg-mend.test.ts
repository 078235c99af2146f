import { join } from 'node:path';
import sharp from 'sharp';
import { expect, it } from 'vitest';
import { BrokenImageError, decodeImage } from '../../src/ingest/images/image.js';
import { markerSegments } from '../../src/ingest/images/jpeg-markers.js';
import { scratchFolder } from '../support/scratch.js';

const pixels = Uint8Array.from({ length: 64 * 48 * 3 }, (_, i) => Math.imul(i * i, 2654435761) >>> 24);
const jpeg = (options, height = 48) =>
  sharp(pixels.subarray(0, 64 * height * 3), { raw: { width: 64, height, channels: 3 } })
    .jpeg(options)
    .toBuffer();
const decoded = async (bytes) => (await decodeImage(join(scratchFolder({ 'a.jpg': bytes }), 'a.jpg'))).data;
const scanStart = (bytes) => [...markerSegments(bytes)].at(-1).end;

/** One row of four units, three times over, with `padding` before each restart marker. */
async function restarted(padding) {
  const row = await jpeg({}, 16);
  const segments = [...markerSegments(row)];
  row.writeUInt16BE(48, segments.find(({ marker }) => marker === 0xc0).start + 5);
  const [{ start, end }, interval] = [segments.at(-1), Buffer.from([0xff, 0xdd, 0, 4, 0, 4])];
  const rows = [0xd0, 0xd1, 0xd9].flatMap((marker) => [row.subarray(end, -2), Buffer.from([...padding, 0xff, marker])]);
  return Buffer.concat([row.subarray(0, start), interval, row.subarray(start, end), ...rows]);
}

it.each([false, true])('reads a JPEG with no end marker (progressive: %s)', async (progressive) => {
  const whole = await jpeg({ progressive });
  expect(await decoded(whole.subarray(0, -2))).toEqual(await decoded(whole));
});

it("reads one with zeros for its scan's parameters", async () => {
  const whole = await jpeg({});
  expect(await decoded(Buffer.from(whole).fill(0, scanStart(whole) - 3, scanStart(whole)))).toEqual(
    await decoded(whole),
  );
});

it.each([[Array(12).fill(0)], [Array(40).fill(0xaa)], [[1, 2, 3]]])('passes over padding: %j', async (padding) => {
  const [padded, plain] = [await decoded(await restarted(padding)), await decoded(await restarted([]))];
  expect(plain.every((grey, at) => Math.abs(grey - padded[at]) <= 1)).toBe(true);
});

it('refuses coded data that is left over before a restart', async () => {
  await expect(decoded(await restarted(Array.from({ length: 40 }, (_, i) => i)))).rejects.toThrow(BrokenImageError);
});

it.each([
  ['baseline', () => jpeg({})],
  ['progressive', () => jpeg({ progressive: true })],
  ['padded', () => restarted([0, 0, 0])],
])('refuses a %s file that is cut, even between scans or filled up with zeros', async (_, make) => {
  const whole = await make();
  const ends = [...whole.keys()].filter((at) => at > scanStart(whole) && at < whole.length - 8);
  for (const end of ends.filter((at) => at % 197 === 0 || (whole[at] === 0xff && whole[at + 1] !== 0)))
    for (const cut of [whole.subarray(0, end), Buffer.from(whole).fill(0, end)])
      await expect(decoded(cut).then(() => `read up to ${end}`)).rejects.toThrow(BrokenImageError);
});
