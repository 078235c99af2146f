import { join } from 'node:path';
import { expect, it } from 'vitest';
import { decodeForCamera } from '../../src/ingest/images/image.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { imageFit, sampleObservations } from '../../src/map/image-fit.js';
import { storedViewSize, viewObservations } from '../../src/map/observations.js';
import { wrongImages } from '../../src/pipeline/sources/map-images.js';
import { dataset } from './datasets.js';

const CANYON = { points: dataset('street-canyon', 'map-all/points'), images: dataset('street-canyon', 'images') };
const KITTI = {
  points: dataset('kitti-drive', 'map-survey/points'),
  images: dataset('kitti-drive', 'map-survey/images'),
};

/** The frames of one camera that are trusted, when frame i has the image of `source(i)`. `fits` overrules their own tests. */
async function trusted({ points, images: folder }, camera, frames, source, fits = {}) {
  const map = readSparseMap({ points });
  const names = map.views.map(({ name }) => name);
  const own = names.filter((name) => name.startsWith(camera)).sort();
  const images = [];
  for (const frame of frames) {
    const [view, path] = [names.indexOf(own[frame]), join(folder, own[source(frame)])];
    const size = storedViewSize(map, view);
    const { image } = await decodeForCamera(path, size);
    const fit = fits[frame] ?? imageFit(image, sampleObservations(viewObservations(map, view, size)));
    images.push({ frame, view, path, size, fit });
  }
  const wrong = await wrongImages({ step: async () => {} }, map, images);
  return images.filter((image) => !wrong.includes(image)).map(({ frame }) => frame);
}

const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
const ALL = range(0, 16);

it('trusts no image that passes by chance among many that fail', async () => {
  expect(await trusted(CANYON, 'front', ALL, (frame) => 15 - frame, { 0: 'fits', 1: 'fits', 15: 'fits' })).toEqual([]);
});

it('trusts no pair of renumbered images that a steady speed makes alike', async () => {
  expect(await trusted(KITTI, 'grey-left', range(8, 26), (frame) => frame + 1)).toEqual([]);
});

it('keeps a right minority, together or scattered', async () => {
  const right = [2, 9, 10];
  expect(await trusted(CANYON, 'left', ALL, (frame) => (right.includes(frame) ? frame : 15 - frame))).toEqual(right);
});

it('drops only the few wrong images, and keeps those with too few points to prove themselves', async () => {
  const source = (frame) => ({ 3: 6, 6: 3 })[frame] ?? frame;
  const kept = await trusted(CANYON, 'right', range(0, 14), source, { 1: 'unproven', 5: 'fits' });
  expect(kept).toEqual(range(0, 14).filter((frame) => source(frame) === frame));
});

it('keeps the right images of a map whose points are no blobs or corners', async () => {
  const fits = Object.fromEntries(ALL.map((frame) => [frame, 'refuted']));
  const kept = await trusted(CANYON, 'front', ALL, (frame) => (frame === 5 ? 12 : frame), fits);
  expect(kept).toEqual(ALL.filter((frame) => frame !== 5));
});
