import { descriptorAt, matchExhaustively } from '../../../features/matching/hamming.js';
import { DESCRIPTOR_WORDS } from '../../../features/types.js';
import { lensOf } from '../../../geometry/camera/camera.js';
import type { RigCamera } from '../../../geometry/rig.js';
import { rotate } from '../../../geometry/rotation.js';
import { vec2At } from '../../../geometry/vector.js';
import { evenSample } from '../../../numeric/sampling.js';
import type { ObservedImage } from '../../association/observed-image.js';
import type { Frame } from '../../frame.js';
import { aFromBOf, type PixelPair } from '../rig/image-pair.js';
import { WATCH } from './options.js';

const { rule, cells: CELLS } = WATCH.matching;

export interface KeypointPair extends PixelPair {
  /** Of the first image. */
  keypoint: number;
}

export const imageOf = (frame: Frame | undefined, camera: number): ObservedImage | undefined =>
  frame?.images.find((image) => image.camera === camera);

export const flowOf = ({ a, b, noise }: PixelPair): number => Math.hypot(a[0] - b[0], a[1] - b[1]) / noise;

/** The chosen keypoints of one image that are found in another, by appearance alone. */
export function pairKeypoints(
  { keypoints: a }: ObservedImage,
  chosen: readonly number[],
  { keypoints: b }: ObservedImage,
): KeypointPair[] {
  const queries = new Int32Array(chosen.length * DESCRIPTOR_WORDS);
  chosen.forEach((keypoint, at) => queries.set(descriptorAt(a.descriptors, keypoint), at * DESCRIPTOR_WORDS));
  return matchExhaustively(queries, b.descriptors, rule).map(({ query, target }) => ({
    keypoint: chosen[query],
    target,
    a: vec2At(a.pixels, chosen[query]),
    b: vec2At(b.pixels, target),
    noise: Math.max(a.scales[chosen[query]], b.scales[target]),
  }));
}

/** The part of camera a's view that camera b sees too, by the rig, in a distant scene. */
export class SharedView {
  private readonly cells: Uint8Array;

  constructor(
    private readonly a: RigCamera,
    b: RigCamera,
  ) {
    const [own, other, bFromA] = [lensOf(a), lensOf(b), aFromBOf(b, a).quaternionWxyz];
    this.cells = new Uint8Array(CELLS * CELLS).map((_, cell) => {
      const [column, row] = [(cell % CELLS) + 0.5, Math.floor(cell / CELLS) + 0.5];
      const ray = own.rayOf([(column * a.width) / CELLS, (row * a.height) / CELLS]);
      const pixel = ray && other.pixelOf(rotate(bFromA, ray));
      return Number(pixel !== null && other.contains(...pixel));
    });
  }

  /** From 0 to 1. */
  get share(): number {
    return this.cells.filter(Boolean).length / this.cells.length;
  }

  get isEmpty(): boolean {
    return !this.cells.includes(1);
  }

  /** At most `most` of the keypoints in it, of an image of camera a. */
  keypointsOf({ keypoints: { count, pixels } }: ObservedImage, most: number): readonly number[] {
    const [across, down] = [CELLS / this.a.width, CELLS / this.a.height];
    const inside: number[] = [];
    for (let at = 0; at < count; at++)
      if (this.cells[((pixels[2 * at + 1] * down) | 0) * CELLS + ((pixels[2 * at] * across) | 0)]) inside.push(at);
    return evenSample(inside, most);
  }
}
