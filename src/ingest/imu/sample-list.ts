import type { ImuSamples } from '../../geometry/imu.js';
import { refuse } from '../../io/input-error.js';
import { IMU_READING } from './options.js';

export type ImuReadings = Omit<ImuSamples, 'noise'>;

/** A time, the gyroscope's three values, and the accelerometer's. */
const WIDTH = 7;
const PAGE = 2 ** 14;

/** Collects a file's samples with no object for each. */
export class SampleList {
  count = 0;
  private readonly pages: Float64Array[] = [];

  constructor(private readonly file: string) {}

  add(sample: readonly number[]): void {
    if (this.count === IMU_READING.mostSamples)
      refuse(this.file, `it has more than ${IMU_READING.mostSamples} samples of an IMU`, 'Cut it into parts.');
    if (this.count % PAGE === 0) this.pages.push(new Float64Array(WIDTH * PAGE));
    this.pages.at(-1)!.set(sample, WIDTH * (this.count++ % PAGE));
  }

  setTime(sample: number, time: number): void {
    this.pages[Math.floor(sample / PAGE)][WIDTH * (sample % PAGE)] = time;
  }

  /** In the order of time. Of samples that share a time, the first is kept. */
  readings(): ImuReadings {
    const value = (sample: number, at: number): number =>
      this.pages[Math.floor(sample / PAGE)][WIDTH * (sample % PAGE) + at];
    const all = new Uint32Array(this.count).map((_, sample) => sample);
    const isRising = (sample: number, at: number): boolean => at === 0 || value(sample, 0) > value(all[at - 1], 0);
    const order = all.every(isRising) ? all : all.sort((a, b) => value(a, 0) - value(b, 0) || a - b).filter(isRising);
    const column = (first: number, width: number): Float64Array =>
      new Float64Array(width * order.length).map((_, at) => value(order[Math.floor(at / width)], first + (at % width)));
    return { times: column(0, 1), gyroscope: column(1, 3), accelerometer: column(4, 3) };
  }
}
