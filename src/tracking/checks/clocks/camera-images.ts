/** One camera's images on its own clock, read on demand and once. */

import type { RigCamera } from '../../../geometry/rig.js';
import type { ObservedImage } from '../../association/observed-image.js';
import type { StampedImage } from '../rig/pair-timing.js';
import { median } from '../../../numeric/statistics.js';

export interface ImageSeries {
  /** Each image's stamp in seconds, ascending. */
  times: readonly number[];
  /** The images at these positions, in this order. Undefined for one that is broken. */
  read(positions: readonly number[]): AsyncIterable<ObservedImage | undefined> | Iterable<ObservedImage | undefined>;
}

export class CameraImages {
  readonly times: readonly number[];
  /** The median interval. */
  readonly period: number;
  private readonly images = new Map<number, ObservedImage | undefined>();

  constructor(
    readonly camera: RigCamera,
    private readonly series: ImageSeries,
  ) {
    const { times } = series;
    [this.times, this.period] = [times, median(times.slice(1).map((time, at) => time - times[at]))];
  }

  /** The position of the image nearest to a stamp, or −1 if none is within a period. */
  nearest(stamp: number): number {
    const { times } = this;
    let [low, high] = [0, times.length - 1];
    while (low < high) {
      const half = (low + high) >> 1;
      if (stamp - times[half] <= times[half + 1] - stamp) high = half;
      else low = half + 1;
    }
    return Math.abs(times[low] - stamp) < 0.75 * this.period ? low : -1;
  }

  async read(positions: readonly number[]): Promise<void> {
    const missing = [...new Set(positions)].filter((at) => at in this.times && !this.images.has(at));
    let done = 0;
    for await (const image of this.series.read(missing.sort((a, b) => a - b))) this.images.set(missing[done++], image);
  }

  /** If it has been read. */
  at(position: number): StampedImage | undefined {
    const image = this.images.get(position);
    return image && { image, stamp: this.times[position] };
  }

  /** The positions that have been read. */
  get known(): number[] {
    return [...this.images.keys()];
  }
}
