import { join, relative } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { listFrames } from '../../src/ingest/frames/frames.js';
import { InputError } from '../../src/io/input-error.js';
import { link } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';

const rigOf = (names) => ({ cameras: names.split(' ').map((name) => ({ name })) });
function list(cameras, images, others = {}, options = {}) {
  const folder = scratchFolder({ ...Object.fromEntries(images.map((name) => [name, ''])), ...others });
  const { frames, warnings } = listFrames(folder, rigOf(cameras), options);
  const files = frames.map((frame) => frame.images.map((path) => path && relative(folder, path).replaceAll('\\', '/')));
  return { folder, frames, files, times: frames.map(({ time }) => time), said: warnings.join('\n') };
}

describe('cameras', () => {
  it.each([
    ['left right', ['Left/1.JPG', 'RIGHT/1.png'], '1'],
    ['caméra_é b', ['came\u0301ra_e\u0301/a 1.bmp', 'b/a 1.pgm'], 'a 1'],
    ['P3 cam2', ['image_03/data/1.png', 'image_2/1.png'], '1'],
    ['right left', ['right_0001.png', 'left_0001.png'], '0001'],
    ['cam1 cam10', ['0001-cam1.jpg', '0001-cam10.jpg'], '0001'],
    ['left right', ['left01.jpg', 'right01.jpg'], '01'],
    ['front front_left', ['front_7.jpg', 'front_left_7.jpg'], '7'],
    ['a(1) b', ['run_a(1)_7.jpg', 'run_b_7.jpg'], 'run_7'],
  ])('%s are found in %j', (cameras, images, name) => {
    const { files, frames, said } = list(cameras, images, { 'Thumbs.db': '', '._left_2.png': '' });
    expect([files, frames[0].name, said]).toEqual([[images], name, '']);
  });

  it('takes one camera out of a flat folder of two', () => {
    expect(list('right', ['left_1.png', 'right_1.png']).files).toEqual([['right_1.png']]);
  });

  it('warns when it goes by order', () => {
    const { files, said } = list('cam0 cam1', ['right/1.png', 'left/1.png']);
    expect(files).toEqual([['left/1.png', 'right/1.png']]);
    expect(said).toMatch(/left as cam0, right as cam1/);
  });

  it.each([
    ['cam1 cam2', ['cam0/1.png', 'cam1/1.png'], /another start/],
    ['right left', ['cam0/1.png', 'cam1/1.png'], /no images of the rig/],
    ['front rear', ['left/1.png', 'right/1.png'], /no images of the rig/],
    ['cam2', ['image_2/1.png', 'image_02/1.png'], /unclear/],
  ])('%s are not guessed from %j', (cameras, images, message) => {
    expect(() => list(cameras, images)).toThrow(message);
  });

  it('keeps a broken link, so that later frames keep their times', () => {
    const folder = scratchFolder({ 'a/2.png': '', 'times.txt': '5\n6' });
    link('gone', join(folder, 'a/1.png'));
    link('loop', join(folder, 'loop'));
    expect(listFrames(folder, rigOf('a')).frames.at(-1)).toMatchObject({ name: '2', time: 6 });
  });
});

const stamps = ['1403636579763555584', '1403636579813555456', '1403636579863555584'];
const csv = (some) => `#timestamp [ns],filename\n${some.map((stamp) => `${stamp},${stamp}.png\n`).join('')}`;
const dates = (late) => [1, 2, 3].map((tenth) => `2011-09-26 13:02:25.${tenth}0${late}000000\n`).join('');
const counted = (folder) => [0, 1, 2].map((i) => `${folder}/000000000${i}.png`);
const TEXTS = [
  ['cam0/data.csv', csv(stamps), stamps.map((stamp) => `cam0/data/${stamp}.png`)],
  ['image_00/timestamps.txt', dates(0), counted('image_00/data')],
  ['times.txt', '0.0e+00\n1.0e-01\n2.1e-01\n', counted('image_0')],
];

describe('times', () => {
  it('reads EuRoC, whose cameras list different frames', () => {
    const images = [0, 1].flatMap((i) => stamps.slice(i).map((stamp) => `mav0/cam${i}/data/${stamp}.png`));
    const lists = { 'mav0/cam0/data.csv': csv(stamps), 'mav0/cam1/data.csv': csv(stamps.slice(1)) };
    const { folder, frames, files, times, said } = list('cam0 cam1', images, { ...lists, 'mav0/imu0/data.csv': '1,2' });
    expect(files).toEqual([
      [images[0], undefined],
      [images[1], images[3]],
      [images[2], images[4]],
    ]);
    expect(times[0]).toBe(Number('1403636579.763555584'));
    expect(said).toMatch(/1 images \(1403636579763555584\) are left unpaired/);
    expect(listFrames(join(folder, 'mav0'), rigOf('cam0 cam1')).frames).toEqual(frames);
  });

  it('reads part of a KITTI drive, within the tolerance', () => {
    const images = [...counted('image_02/data').slice(1), ...counted('image_03/data').slice(1)];
    const texts = { 'image_02/timestamps.txt': dates(0), 'image_03/timestamps.txt': dates(6) };
    expect(list('cam2 cam3', images, texts)).toMatchObject({ times: [1317042145.2, 1317042145.3], said: '' });
    const strict = list('cam2 cam3', images, texts, { toleranceSeconds: 0.001 });
    expect(new Set(strict.frames.map(({ name }) => name)).size).toBe(4);
    expect(strict.said).toMatch(/typically 6 ms apart/);
  });

  it('pairs jittered stamps with gaps as they were taken', () => {
    const shot = fc.option(fc.integer({ min: -4, max: 4 }), { freq: 4 });
    const property = fc.property(fc.array(fc.tuple(shot, shot, shot), { minLength: 1, maxLength: 6 }), (rows) => {
      const taken = [[0, 0, 0], ...rows].map((row, i) =>
        row.map((jitter, c) =>
          jitter === null ? undefined : `${'abc'[c]}/${1403636579000 + 50 * i + jitter}000000.png`,
        ),
      );
      const { files } = list('a b c', taken.flat().filter(Boolean), {}, { toleranceSeconds: 0.01 });
      expect(files).toEqual(taken.filter((row) => row.some(Boolean)));
    });
    fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it.each(['1.40364E+18', '1,40364E+18'])('refuses the rounded stamp %s', (stamp) => {
    expect(() => list('cam0', TEXTS[0][2], { 'cam0/data.csv': `${stamp},${stamps[0]}.png` })).toThrow(/row 1.*rounds/);
  });

  it.each(TEXTS)('reads %s however it was saved', (file, text, images) => {
    const expected = list('cam0', images, { [file]: text }).times;
    const untidy = `\n${text.replace(/[ ,](?=\d)/g, '\t').replaceAll('\n', ' \r\n\r\n')}`;
    for (const variant of [`\uFEFF${text}`, Buffer.from(`\uFEFF${text}`, 'utf16le'), untidy, text.trimEnd()])
      expect(list('cam0', images, { [file]: variant })).toMatchObject({ times: expected, said: '' });
  });

  it.each(TEXTS)('gives times or an input error for a cut or mutated %s', (file, text, images) => {
    const place = fc.nat(text.length);
    const property = fc.property(place, fc.string({ maxLength: 3 }), fc.boolean(), (at, noise, isCut) => {
      try {
        const damaged = text.slice(0, at) + (isCut ? '' : noise + text.slice(at + 1));
        return list('cam0', images, { [file]: damaged }).times.every(Number.isFinite);
      } catch (error) {
        return error instanceof InputError;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });
});
