/** The part of an image that moving things cover, on a grid of cells. */

import { descriptorAt } from '../../features/matching/hamming.js';
import { WindowSearch } from '../../features/matching/window-search.js';
import { DESCRIPTOR_WORDS } from '../../features/types.js';
import type { ImageSize } from '../../geometry/camera/camera.js';
import type { ObservedImage } from '../association/observed-image.js';
import type { MovingRegion } from '../frame.js';
import { MOVING } from './options.js';
import { nthDistance } from './rigid-groups.js';
import type { Track } from './tracks.js';

const { cell, reach, bias } = MOVING.region;

type Cells = MovingRegion['cells'];

function gridOf({ width, height }: ImageSize): { side: number; columns: number; rows: number } {
  const side = cell * Math.sqrt(width * height);
  return { side, columns: Math.ceil(width / side), rows: Math.ceil(height / side) };
}

export function isInside(cells: Cells, size: ImageSize, u: number, v: number): boolean {
  const { side, columns, rows } = gridOf(size);
  const indexOf = (position: number, count: number): number => Math.max(0, Math.min(count - 1, (position / side) | 0));
  return cells[indexOf(v, rows) * columns + indexOf(u, columns)] === 1;
}

/** The cells that are nearer to the moving tracks than to the world's. The second nearest counts, as one may be wrong. */
export function cellsAround(size: ImageSize, moving: readonly Track[], world: readonly Track[]): Cells {
  const { side, columns, rows } = gridOf(size);
  return new Uint8Array(columns * rows).map((_, at) => {
    const centre = [side * ((at % columns) + 0.5), side * (Math.floor(at / columns) + 0.5)] as const;
    const toMoving = nthDistance(centre, moving, 2);
    return Number(toMoving < (side * reach) / cell && toMoving < bias * nthDistance(centre, world, 2));
  });
}

export function allCells(size: ImageSize): Cells {
  const { columns, rows } = gridOf(size);
  return new Uint8Array(columns * rows).fill(1);
}

function descriptorsOf(descriptors: Int32Array, kept: readonly number[]): Int32Array {
  const chosen = new Int32Array(kept.length * DESCRIPTOR_WORDS);
  kept.forEach((feature, at) => chosen.set(descriptorAt(descriptors, feature), at * DESCRIPTOR_WORDS));
  return chosen;
}

const rowsOf = (values: Float32Array, width: number, kept: readonly number[]): Float32Array =>
  new Float32Array(width * kept.length).map((_, at) => values[width * kept[Math.floor(at / width)] + (at % width)]);

/** The image without the features in these cells. A segment goes if an end or its middle is in one. */
export function imageOutside(image: ObservedImage, cells: Cells): ObservedImage {
  const { lens, keypoints: old, segments, planes } = image;
  const { ends } = segments;
  const points = [...old.scales.keys()].filter(
    (at) => !isInside(cells, lens, old.pixels[2 * at], old.pixels[2 * at + 1]),
  );
  const lines = [...planes.keys()].filter((at) => {
    const [u0, v0, u1, v1] = ends.subarray(4 * at, 4 * at + 4);
    return ![0, 0.5, 1].some((t) => isInside(cells, lens, u0 + t * (u1 - u0), v0 + t * (v1 - v0)));
  });
  const keypoints = {
    count: points.length,
    pixels: rowsOf(old.pixels, 2, points),
    scales: rowsOf(old.scales, 1, points),
    descriptors: descriptorsOf(old.descriptors, points),
  };
  return {
    ...image,
    keypoints,
    segments: {
      count: lines.length,
      ends: rowsOf(ends, 4, lines),
      descriptors: descriptorsOf(segments.descriptors, lines),
    },
    windows: new WindowSearch(keypoints, lens),
    planes: lines.map((at) => planes[at]),
  };
}
