import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { lensOf } from '../../../src/geometry/camera/camera.js';
import { transformPoint } from '../../../src/geometry/pose.js';
import { describeMapFile, readSparseMap } from '../../../src/map/formats/read-map.js';
import { lineExtent, storedViewSize, viewCamera, viewObservations } from '../../../src/map/observations.js';
import { scratchFolder } from '../../support/scratch.js';
import * as scene from '../small-scene.js';

const { colmapBinary, colmapText, fromCorner, IDS, K, line3dpp, LINES, NAMES, nvm, POINTS, project, SIZE } = scene;
const near = (values, digits = 5) => values.map((value) => expect.closeTo(value, digits));
const fileOf = (contents) => join(scratchFolder({ file: contents }), 'file');
const read = (points, lines?) =>
  readSparseMap({
    points: typeof points === 'string' ? fileOf(points) : scratchFolder(points),
    lines: lines === undefined ? undefined : fileOf(lines),
  });

function expectScene(map, lens, centre = [320, 240]) {
  expect(map.views.map(({ name }) => name)).toEqual(NAMES);
  expect([...map.points]).toEqual(POINTS.flat());
  expect([...map.colours.subarray(0, 3)]).toEqual([10, 20, 30]);
  map.views.forEach(({ cameraFromWorld }, view) => {
    const pixels = POINTS.map((point) => near(fromCorner(project(view, point, lens), centre)));
    const camera = lensOf(viewCamera(map, view, SIZE));
    expect(viewObservations(map, view, SIZE).points).toEqual(pixels.map((pixel, landmark) => ({ landmark, pixel })));
    expect(POINTS.map((point) => camera.pixelOf(transformPoint(cameraFromWorld, point)))).toEqual(pixels);
  });
}

function expectLines(map) {
  map.views.forEach((_, view) => {
    const pixel = (end) => near(fromCorner(project(view, end, { k: K })));
    expect(viewObservations(map, view, SIZE).lines).toEqual(
      LINES.map(([start, end], landmark) => ({ landmark, startPixel: pixel(start), endPixel: pixel(end) })),
    );
  });
}

const COLMAP_EXPORT = { r: -K, lens: { k: K }, origin: [320, 240] };

describe('NVM', () => {
  it.each([
    ['VisualSFM', { r: 0.2, lens: { r: 0.2 } }],
    ['VisualSFM with FixedK', { header: 'NVM_V3 FixedK 500 300 500 250 0' }, [300, 250]],
    ['PBA', { header: 'NVM_V3_R9T' }],
    ['COLMAP', COLMAP_EXPORT],
    ['COLMAP, off centre', { ...COLMAP_EXPORT, origin: [350, 230] }, [350, 230]],
    ['Theia', { r: K, lens: { k: K } }],
    ['OpenMVG', { origin: [320, 240] }],
  ])('reads the dialect of %s', (_, dialect, centre?) => {
    const map = read(nvm(dialect));
    expectScene(map, dialect.lens, centre);
    expect(storedViewSize(map, 0)).toBeNull();
  });

  it.each([[[0, 0]], [[320, 240]]])('finds the origin %j and keeps the lines when poses are nonsense', (origin) => {
    const map = read(nvm({ ...COLMAP_EXPORT, origin, quaternion: [0.8, 0.1, 0.3, 0.5] }), line3dpp([0, 1, 2]));
    expect(viewObservations(map, 1, SIZE).points[0].pixel).toEqual(near(fromCorner(project(1, POINTS[0], { k: K }))));
    expect(viewCamera(map, 1, SIZE).params).toEqual(expect.arrayContaining([320, 240]));
    expectLines(map);
  });

  it.each([
    [nvm().replace('\n24\n', '\n4000000000\n'), /row 8: it announces 4000000000 points/],
    [nvm().replace('\n24\n', '\n25\n'), /row 32: the file ends where a point/],
    [nvm().replace('\n24\n', '\n23\n'), /more points follow/],
    [nvm().replace(/(\d)\.(\d)/g, '$1,$2'), /decimal comma/],
    [nvm().replace('30 3 0 0', '30 3 3 0'), /row 9: image 3 is named/],
    [nvm({ quaternion: [0, 0, 0, 0] }), /row 4: .*no rotation/],
    [line3dpp(IDS), /--lines/],
  ])('names fault %#', (text, message) => expect(() => read(text)).toThrow(message));
});

describe('COLMAP', () => {
  it.each([
    ['cameras.txt', colmapText()],
    ['points3D.bin', colmapBinary()],
  ])('finds the model from %s, its folder or a parent', (file, model) => {
    const root = scratchFolder(Object.fromEntries(Object.entries(model).map(([k, v]) => [`sparse/0/${k}`, v])));
    for (const path of ['', 'sparse', 'sparse/0', `sparse/0/${file}`]) {
      const map = readSparseMap({ points: join(root, path) });
      expectScene(map, { k: K });
      expect(storedViewSize(map, 2)).toEqual(SIZE);
    }
  });

  it.each(['\n', ''])('reads an image with no keypoints, followed by %j', (emptyRow) => {
    const files = colmapText();
    const map = read({ ...files, 'images.txt': `9 1 0 0 0 0 0 0 3 a  b 1\n${emptyRow}${files['images.txt']}` });
    expect(map.views[0].name).toBe('a  b 1');
    expect([...map.pointObservations.viewStart]).toEqual([0, 0, 24, 48, 72]);
  });

  it('reads a binary model by its number', () => {
    const camera = viewCamera(read(colmapBinary(17, [640, 480])), 0, SIZE);
    expect(camera).toMatchObject({ model: 'EQUIRECTANGULAR', params: [640, 480] });
  });

  it('counts with any camera model', () => {
    const files = colmapText('NEW_LENS 640 480 1 2');
    expect(describeMapFile(scratchFolder(files)).counts).toEqual({ images: 3, points: 24, observations: 72 });
    expect(() => viewCamera(read(files), 0, SIZE)).toThrow(/is not supported/);
  });

  it.each([
    ['empty text', colmapText, 'points3D.txt', '# no points\n'],
    ['absent text', colmapText, 'points3D.txt', undefined],
    ['a count of 0', colmapBinary, 'points3D.bin', Buffer.alloc(8)],
    ['no bytes', colmapBinary, 'points3D.bin', ''],
    ['absent binary', colmapBinary, 'points3D.bin', undefined],
  ])('reads the poses alone where points3D is %s', (_, model, name, contents) => {
    const files = Object.entries({ ...model(), [name]: contents }).filter(([, value]) => value !== undefined);
    const map = read(Object.fromEntries(files));
    const posesOf = ({ views }) => views.map(({ name, cameraFromWorld }) => [name, cameraFromWorld]);
    expect(posesOf(map)).toEqual(posesOf(read(model())));
    expect([map.points.length, ...map.pointObservations.viewStart]).toEqual([0, 0, 0, 0, 0]);
    expect(map.notes.join()).toMatch(/only their poses are used/);
  });

  it('names a missing file, a missing point and an impossible count', () => {
    const text = colmapText();
    expect(() => read({ 'images.txt': '', 'points3D.txt': '' })).toThrow(/lacks cameras.txt/);
    const lacking = { ...text, 'points3D.txt': text['points3D.txt'].replace(/^100 .*\n/m, '') };
    expect(() => read(lacking)).toThrow(/points3D.txt, point 100: it is missing/);
    const binary = colmapBinary();
    binary['images.bin'][4] = 1;
    expect(() => read(binary)).toThrow(/images.bin, byte 0: it announces 4294967299 images/);
  });
});

describe('Line3D++', () => {
  it.each([
    ['COLMAP by id', colmapBinary(), IDS],
    ['COLMAP by position', colmapText(), [0, 1, 2]],
    ['COLMAP in order of id', colmapText(), [1, 0, 2]],
    ['NVM by position', nvm(COLMAP_EXPORT), [0, 1, 2]],
    ['centred NVM', nvm({ r: -K, lens: { r: -K } }), [0, 1, 2]],
    ['NVM from 1', nvm(COLMAP_EXPORT), [1, 2, 3]],
    ['NVM in order of name', nvm(COLMAP_EXPORT), [2, 1, 3]],
  ])('joins %s', (_, points, ids) => expectLines(read(points, line3dpp(ids))));

  it('refuses the lines of another map', () => {
    expect(() => read(colmapText(), line3dpp([7, 2, 41]))).toThrow(/camID 41: .*another map/);
    expect(() => read(colmapText(), line3dpp([2, 40, 7]))).toThrow(/another map/);
    expect(() => read(nvm(), line3dpp([1, 2, 0]))).toThrow(/another map/);
  });

  it('spans collinear segments in any order and direction', () => {
    const map = readSparseMap({ lines: fileOf('3 5 0 0 4 0 0 0 0 0 3 0 0 -1 0 0 -2 0 0 0') });
    expect(lineExtent(map, 0).flat()).toEqual([-2, 0, 0, 5, 0, 0]);
  });

  it('reads OBJ, and a file with no lines', () => {
    const { lines } = read(nvm(), 'v 0 0 0\nv 1 2 3\nv 4 5 6\nl 1 2\nl -1 2\n');
    expect([...lines.segments]).toEqual([0, 0, 0, 1, 2, 3, 4, 5, 6, 1, 2, 3]);
    expect(read(nvm(), '').notes).toContain('The line map is empty.');
  });
});

it.each(['', '{}', '1 0 0 0 0 0 1 0\n2 0 0 0 0 0 1 0\n', '1 0 0 0 0 1 0 0 0 0 1 0\n'])('sees no map in %j', (text) => {
  expect(describeMapFile(fileOf(text))).toBeNull();
});

it.each([
  ['UTF-16 and CRLF', (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
  ['tabs and no last newline', (text) => text.replace(/(?<!é) /g, '\t').trimEnd()],
  ['blank rows and trailing spaces', (text) => `\n${text.replaceAll('\n', '  \n \n')}`],
])('reads every text format with %s', (_, save) => {
  const model = Object.fromEntries(Object.entries(colmapText()).map(([name, text]) => [name, save(text)]));
  for (const map of [
    readSparseMap({ points: scratchFolder(model), lines: fileOf(save(line3dpp(IDS))) }),
    readSparseMap({ points: fileOf(save(nvm(COLMAP_EXPORT))), lines: fileOf(save(line3dpp([0, 1, 2]))) }),
  ]) {
    expectScene(map, { k: K });
    expectLines(map);
  }
});
