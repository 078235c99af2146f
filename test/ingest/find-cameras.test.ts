import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { Recording } from '../../src/ingest/frames/recording.js';
import { exifFocal } from '../../src/ingest/images/exif-focal.js';
import { unknownRig } from '../../src/pipeline/sources/guess-rig.js';
import { scratchFolder } from '../support/scratch.js';

const grey = (width, height) => sharp({ create: { width, height, channels: 3, background: 'grey' } });
const [PNG, SMALL] = [await grey(64, 48).png().toBuffer(), await grey(32, 20).png().toBuffer()];
const folderOf = (names) => scratchFolder(Object.fromEntries(names.split(' ').map((name) => [name, PNG])));
const rigIn = (images, { cameras, masks } = {}) => unknownRig({ images, masks }, { cameras, warn() {} });

describe('the cameras of a recording with no calibration', () => {
  it.each([
    ['1.png 2.png', ['camera']],
    ['data/1.png data/2.png', ['camera']],
    ['image_01.png image_02.png', ['camera']],
    ['1.png 2.png thumbnails/1.png', ['camera']],
    ['1.png 2.png preview.mp4', ['camera']],
    ['cam10/1.png cam10/2.png cam2/1.png cam2/2.png poster.png', ['cam2', 'cam10']],
    ['mav0/cam0/data/1.png mav0/cam0/data/2.png mav0/cam1/data/1.png mav0/cam1/data/2.png', ['cam0', 'cam1']],
    ['left_1.png left_2.png right_1.png right_2.png', ['left', 'right']],
    ['1-cam0.png 2-cam0.png 1-cam1.png 2-cam1.png', ['cam0', 'cam1']],
  ])('of %s are %j, and open with every image', async (files, names) => {
    const folder = folderOf(files);
    const { cameras } = await rigIn(folder);
    expect(cameras.map(({ name, width, height }) => [name, width, height])).toEqual(
      names.map((name) => [name, 64, 48]),
    );
    const { frames } = await Recording.open(folder, cameras, { warn() {} });
    expect(frames.map(({ images }) => images.filter(Boolean).length)).toEqual([names.length, names.length]);
  });

  it('have the size of most of their images', async () => {
    const { cameras } = await rigIn(scratchFolder({ '1.png': SMALL, '2.png': 'broken', '3.png': PNG, '4.png': PNG }));
    expect(cameras[0].width).toBe(64);
  });

  it('are not the masks, and follow --cameras', async () => {
    const folder = folderOf('a/1.png b/1.png masks/a.png');
    const names = async (options) => (await rigIn(folder, options)).cameras.map(({ name }) => name);
    expect(await names({ masks: join(folder, 'masks') })).toEqual(['a', 'b']);
    expect(await names({ cameras: ['b'] })).toEqual(['b']);
    await expect(names({ cameras: ['c'] })).rejects.toThrow(/--cameras: .* has no camera "c"/);
  });

  it.each([
    [{ 'notes.txt': '' }, /no images or videos \(the folder holds notes.txt\)/],
    [{ 'a/1.png': 'broken' }, /1\.png/],
  ])('are refused for %j', async (files, message) => {
    await expect(rigIn(scratchFolder(files))).rejects.toThrow(message);
  });
});

describe("EXIF's focal length", () => {
  const plane = { FocalLength: '8/1', FocalPlaneXResolution: '2540/1', FocalPlaneResolutionUnit: '2' };
  it.each([
    ['a 35 mm equivalent', [360, 240], { FocalLengthIn35mmFilm: '50' }, 500],
    ['the same upright', [240, 360], { FocalLengthIn35mmFilm: '50' }, 500],
    ['a band of a 4 : 3 sensor', [320, 180], { FocalLengthIn35mmFilm: '26' }, 240.4],
    ["the focal plane's resolution", [360, 240], plane, 800],
    ['a focal length alone', [360, 240], { FocalLength: '8/1', FocalLengthIn35mmFilm: '0' }, undefined],
  ])('from %s', async (_, [width, height], IFD2, focal) => {
    const folder = scratchFolder({ 'a.jpg': await grey(width, height).withExif({ IFD2 }).jpeg().toBuffer() });
    expect(await exifFocal(join(folder, 'a.jpg'), { width, height })).toEqual(focal && expect.closeTo(focal, 1));
  });
});
