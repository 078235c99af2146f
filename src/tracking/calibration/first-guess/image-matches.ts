/** Matches between two images, by appearance and by their neighbours. Neither needs a lens. */
import { matchExhaustively } from '../../../features/matching/hamming.js';
import type { Keypoints } from '../../../features/types.js';
import type { ImageSize } from '../../../geometry/camera/camera.js';
import { vec2At, type Vec2 } from '../../../geometry/vector.js';
import { FIRST_GUESS } from './options.js';

const { rule, radius, fewestAgreeing, agreeingShare, mostStretch, sameCorner } = FIRST_GUESS.matching;

export interface ImageMatch {
  /** The keypoint in each image, and its pixel. */
  inA: number;
  inB: number;
  a: Vec2;
  b: Vec2;
  /** The coarser of their pyramid levels, in pixels. */
  scale: number;
}

export const halfDiagonal = ({ width, height }: ImageSize): number => Math.hypot(width, height) / 2;

const apart = (p: Vec2, q: Vec2): number => Math.sqrt((p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2);

/** How many pixels a match has moved. */
export const flowOf = ({ a, b }: ImageMatch): number => apart(a, b);

/** `size` is that of the first image. Right matches that are neighbours in it are neighbours in the other; wrong ones scatter. */
export function matchImages(first: Keypoints, second: Keypoints, size: ImageSize): ImageMatch[] {
  const all = matchExhaustively(first.descriptors, second.descriptors, rule)
    .map(({ query, target }) => ({
      inA: query,
      inB: target,
      a: vec2At(first.pixels, query),
      b: vec2At(second.pixels, target),
      scale: Math.max(first.scales[query], second.scales[target]),
    }))
    .sort((p, q) => p.a[0] - q.a[0]);
  const reach = radius * halfDiagonal(size);
  const [near, agreeing] = [new Int32Array(all.length), new Int32Array(all.length)];
  for (let i = 0; i < all.length; i++) {
    for (let j = i + 1; j < all.length && all[j].a[0] - all[i].a[0] < reach; j++) {
      const inFirst = apart(all[i].a, all[j].a);
      if (inFirst > reach || inFirst < sameCorner * all[i].scale) continue;
      // A keypoint's scale follows the image's, so this holds between unlike lenses too.
      const zoom = second.scales[all[i].inB] / first.scales[all[i].inA];
      const stretch = apart(all[i].b, all[j].b) / (zoom * inFirst);
      const vote = Number(stretch < mostStretch && stretch > 1 / mostStretch);
      near[i]++;
      near[j]++;
      agreeing[i] += vote;
      agreeing[j] += vote;
    }
  }
  return all.filter((_, at) => agreeing[at] >= Math.max(fewestAgreeing, agreeingShare * near[at]));
}
