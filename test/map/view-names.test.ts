import { join, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { findViewImages } from '../../src/map/view-files.js';
import { framesInMap, viewFinder } from '../../src/map/view-names.js';
import { link } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';

const mapOf = (names) => ({ views: names.map((name) => ({ name })) });

describe('viewFinder', () => {
  const find = (names, image) =>
    viewFinder(mapOf(names))({ cameraName: 'left', frameName: '003', onlyCamera: false, ...image });

  it.each([
    'left/003.jpg',
    'C:\\shots\\LEFT\\003.PNG',
    './left/data/003.png',
    'left_003.jpg',
    'all/003-left.jpg',
    '003/left.jpg',
  ])('finds %s', (name) => expect(find(['right/003.jpg', name, 'left/004.jpg'])).toBe(1));

  it.each([true, false])('takes no other camera for this one (only camera: %s)', (onlyCamera) => {
    for (const name of ['grey-left/003.jpg', 'right/003.jpg', 'grey-left_003.jpg', 'left/1003.jpg']) {
      expect(find([name], { onlyCamera, relativePath: 'left/003.jpg' }), name).toBeUndefined();
    }
  });

  it('takes a bare name for the only camera alone', () => {
    expect(find(['003.jpg'], { relativePath: 'left/003.jpg' })).toBeUndefined();
    expect(find(['003.jpg'], { onlyCamera: true })).toBe(0);
    expect(find(['holiday/003.jpg'], { onlyCamera: true, relativePath: '003.png' })).toBe(0);
  });

  it('gives nothing when in doubt', () => {
    expect(find(['a/left/003.jpg', 'b/left/003.jpg'])).toBeUndefined();
    expect(find(['a/003.jpg', 'a/004.jpg', 'b/004.jpg'], { onlyCamera: true })).toBeUndefined();
    expect(find(['left/003.png', 'left/003.jpg'], { relativePath: 'left/003.jpg' })).toBe(1);
  });

  it("goes by a file's own time stamp", () => {
    expect(find(['left/003.jpg', 'left/004.jpg'], { relativePath: 'left/004.jpg' })).toBe(1);
    expect(find(['left/003.jpg'], { relativePath: 'left/004.jpg' })).toBeUndefined();
  });
});

describe('framesInMap', () => {
  it('groups views by frame, with gaps', () => {
    const map = mapOf(['x/right/1.5.jpg', 'left/2.jpg', 'left/1.5.jpg', 'grey-left/3.jpg']);
    expect(framesInMap(map, ['left', 'right'])).toEqual([
      { name: '1.5', views: [2, 0] },
      { name: '2', views: [1, undefined] },
    ]);
  });

  it("tells apart cameras when one's name starts the other's", () => {
    const map = mapOf(['front_left_1.jpg', 'front_1.jpg']);
    expect(framesInMap(map, ['front', 'front_left'])).toEqual([{ name: '1', views: [1, 0] }]);
  });

  it('gives the only camera every view', () => {
    expect(framesInMap(mapOf(['Img2.jpg', 'img1.jpg']), ['camera'])).toEqual([
      { name: 'Img2', views: [0] },
      { name: 'img1', views: [1] },
    ]);
  });
});

describe('findViewImages', () => {
  function found(names, files, below = '') {
    const root = scratchFolder(Object.fromEntries(files.map((file) => [file, ''])));
    link(root, join(root, 'loop'));
    return findViewImages(mapOf(names), join(root, below)).map(
      (path) => path && relative(root, path).replaceAll('\\', '/'),
    );
  }

  it('forgives prefix, slash, case and extension', () => {
    const files = ['left/1.png', 'right/1.png'];
    expect(found(['D:\\old\\Left\\1.JPG', 'right/1.jpg', 'right/2.jpg'], files)).toEqual([...files, undefined]);
    expect(found(['old/a.jpg', 'b.jpg'], ['a.jpg', 'b.jpg', 'small/b.jpg'])).toEqual(['a.jpg', 'b.jpg']);
  });

  it("never gives one camera another's file", () => {
    expect(found(['grey-left/1.jpg'], ['left/1.jpg'])).toEqual([undefined]);
    expect(found(['left/1.jpg', 'right/1.jpg'], ['1.jpg'])).toEqual([undefined, undefined]);
    expect(found(['left/1.jpg', 'right/2.jpg'], ['left/1.jpg', 'left/2.jpg'], 'left')).toEqual([
      'left/1.jpg',
      undefined,
    ]);
  });

  it('stays inside the folder', () => {
    expect(found(['../outside.jpg'], ['outside.jpg', 'inside/a.jpg'], 'inside')).toEqual([undefined]);
  });
});
