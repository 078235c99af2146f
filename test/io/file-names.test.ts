import { mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { listFrames } from '../../src/ingest/frames/frames.js';
import { readImageFile } from '../../src/ingest/images/image-file.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { findViewImages } from '../../src/map/view-files.js';
import { viewFinder } from '../../src/map/view-names.js';
import { scratchFolder } from '../support/scratch.js';

const WORDS = [
  ['Windows-1252', 'cœur–é', '639c757296e9'],
  ['Windows-1250', 'łódź', 'b3f3649f'],
  ['Windows-1251', 'Фото', 'd4eef2ee'],
  ['code page 866', 'кадр', 'aaa0a4e0'],
  ['KOI8-R', 'кадр', 'cbc1c4d2'],
  ['Shift-JIS, with the bytes of \\ and |', '表ポ', '955c837c'],
  ['GBK', '照片', 'd5d5c6ac'],
  ['GBK that is valid UTF-8', '图', 'cdbc'],
  ['Big5', '照片', 'b7d3a4f9'],
  ['EUC-KR', '사진', 'bbe7c1f8'],
];

describe.each(WORDS)('names in %s', (_, word, hex) => {
  const legacy = (text) => Buffer.from(text.replaceAll('@', Buffer.from(hex, 'hex').toString('latin1')), 'latin1');
  const files = {
    'points.nvm': legacy('NVM_V3\n2\n@1.jpg 500 1 0 0 0 0 0 0 0 0\nD:\\@\\@2.jpg 500 1 0 0 0 1 0 0 0 0\n0\n'),
    'model/cameras.txt': '1 PINHOLE 640 480 500 500 320 240\n',
    'model/images.txt': legacy('1 1 0 0 0 0 0 0 1 @1.jpg\n\n2 1 0 0 0 1 0 0 1 @2.jpg\n\n'),
    'cam/data.csv': legacy('1000000000,@1.jpg\n2000000000,@2.jpg\n'),
  };
  // Only Linux lets a name on disk be any bytes.
  it.for(process.platform === 'linux' ? ['UTF-8', 'the same bytes'] : ['UTF-8'])('find files named in %s', (kind) => {
    const folder = scratchFolder(files);
    const data = join(folder, 'cam/data');
    mkdirSync(data);
    for (const k of ['1', '2']) {
      const name = kind === 'UTF-8' ? Buffer.from(`${word}${k}.jpg`) : legacy(`@${k}.jpg`);
      writeFileSync(Buffer.concat([Buffer.from(`${data}/`), name]), k);
    }
    const read = (path) => readImageFile(path).toString();
    const { frames } = listFrames(folder, { cameras: [{ name: 'cam' }] });
    expect(frames.map(({ time, images }) => [time, read(images[0])])).toEqual([
      [1, '1'],
      [2, '2'],
    ]);
    for (const points of ['points.nvm', 'model']) {
      const map = readSparseMap({ points: join(folder, points) });
      expect(findViewImages(map, data).map(read)).toEqual(['1', '2']);
      const find = viewFinder(map);
      expect(
        frames.map(({ name, images }) =>
          find({ cameraName: 'cam', frameName: name, relativePath: relative(data, images[0]), onlyCamera: true }),
        ),
      ).toEqual([0, 1]);
    }
  });
});

it('matches no other name beyond ASCII', () => {
  const map = { views: [{ name: 'café1.jpg' }, { name: '東1.jpg' }] };
  expect(findViewImages(map, 'in', ['cafè1.jpg', '西1.jpg'])).toEqual([undefined, undefined]);
});
