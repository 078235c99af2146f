/**
 * The time shift between two cameras from their rates of turning. Rigidly joined cameras turn by the same angle however
 * they are mounted, so this needs no mounts and no shared view, and a wrong focal length only scales a series.
 *
 * 1. Measure each camera's angle of rotation over steps of about a tenth of a second, by five-point motion.
 * 2. Correlate the two series at every lag, and refine the peaks by a parabola.
 * 3. A peak is clear if it is high and has no rival. If there is none, add another stretch of the recording.
 *
 *     const [best] = await shiftsByTurning(first, second, { guesses: [0], span, seed });
 *     if (best?.isClear) timeShift = best.shift;
 *
 * Source: Mair et al., "Spatio-Temporal Initialization for IMU to Camera Registration", ROBIO 2011.
 */

import type { RigCamera } from '../../../geometry/rig.js';
import { angleBetween } from '../../../geometry/rotation.js';
import { mixSeeds } from '../../../numeric/random.js';
import { evenPositions, evenSample } from '../../../numeric/sampling.js';
import { mean, sum } from '../../../numeric/statistics.js';
import type { ObservedImage } from '../../association/observed-image.js';
import { freePose, rayPairs } from '../rig/image-pair.js';
import { RIG_CHECK } from '../rig/options.js';
import { flowOf, pairKeypoints } from '../watch/keypoint-pairs.js';
import type { CameraImages } from './camera-images.js';
import { CLOCK_SEARCH } from './options.js';

const { turning: TURNING } = CLOCK_SEARCH;
const { fewestMatches, mostMatches } = RIG_CHECK.matching;

export interface ShiftPeak {
  /** The seconds to add to the second camera's stamps to bring them to the first's clock. */
  shift: number;
  correlation: number;
  /** No other shift comes near it, the guesses included. */
  isClear: boolean;
}

export interface ShiftSearch {
  /** Shifts are tried within half a stretch of each of these. */
  guesses: readonly number[];
  /** The part of the first camera's time to look in. A short one is widened. */
  span: readonly [from: number, to: number];
  seed: number;
}

/** The angle by which a camera turned between two images. Undefined where they do not show it. */
export function angleTurned(
  camera: RigCamera,
  from: ObservedImage,
  to: ObservedImage,
  seed: number,
): number | undefined {
  const pairs = pairKeypoints(from, evenPositions(from.keypoints.count, CLOCK_SEARCH.keypoints), to);
  if (pairs.length < fewestMatches) return undefined;
  // What keeps its pixel while the rest moves is a caption or a bonnet, or too far ahead to matter.
  const moved = pairs.filter((pair) => flowOf(pair) > 1 / 2);
  if (moved.length < (1 - TURNING.restingShare) * pairs.length) return 0;
  const motion = freePose(rayPairs(evenSample(moved, mostMatches), camera, camera), camera, seed);
  return motion ? angleBetween(motion.aFromB.quaternionWxyz, [1, 0, 0, 0]) : undefined;
}

/** A camera's rate of turning in even steps from its first image on. */
class RateSeries {
  /** By the step's number. The root of the rate, so that one sharp turn does not outweigh all else. */
  readonly rates = new Map<number, number>();
  private readonly tried = new Set<number>();

  constructor(
    private readonly images: CameraImages,
    private readonly step: number,
    private readonly seed: number,
  ) {}

  /** Adds the stretch around this stamp, or the one nearest to it. */
  async measure(stamp: number): Promise<void> {
    const { images, step, seed } = this;
    const [start] = images.times;
    const total = Math.round((images.times.at(-1)! - start) / step);
    const count = Math.min(total, TURNING.stretchSteps);
    const first = Math.max(0, Math.min(total - count, Math.round((stamp - start) / step - count / 2)));
    const steps = Array.from({ length: count }, (_, k) => first + k).filter((at) => !this.tried.has(at));
    const endsOf = (at: number): number[] => [at, at + 1].map((end) => images.nearest(start + end * step));
    await images.read(steps.flatMap(endsOf));
    for (const at of steps) {
      this.tried.add(at);
      const [from, to] = endsOf(at).map((position) => images.at(position));
      if (!from || !to || !(to.stamp > from.stamp)) continue;
      const angle = angleTurned(images.camera, from.image, to.image, mixSeeds(seed, at));
      if (angle !== undefined) this.rates.set(at, Math.sqrt(angle / (to.stamp - from.stamp)));
    }
  }
}

/** Pearson's, of step k of the first series with step k − lag of the second. NaN where they share too little. */
function correlationAt({ rates: a }: RateSeries, { rates: b }: RateSeries, lag: number): number {
  const steps = [...a.keys()].filter((at) => b.has(at - lag));
  if (steps.length < Math.max(TURNING.fewestSteps, TURNING.leastOverlap * Math.min(a.size, b.size))) return NaN;
  const [x, y] = [steps.map((at) => a.get(at)!), steps.map((at) => b.get(at - lag)!)].map((values) => {
    const centre = mean(values);
    return values.map((value) => value - centre);
  });
  const product = (p: number[], q: number[]): number => sum(p.map((value, at) => value * q[at]));
  return product(x, y) / Math.sqrt(product(x, x) * product(y, y));
}

/** The peaks within half a stretch of these lags, the highest first. Their shifts are in steps. */
function peaksNear(a: RateSeries, b: RateSeries, guesses: readonly number[]): ShiftPeak[] {
  const reach = TURNING.stretchSteps / 2;
  const lags = new Set(
    guesses.flatMap((lag) => Array.from({ length: 2 * reach + 1 }, (_, k) => Math.round(lag) - reach + k)),
  );
  const correlations = new Map([...lags].map((lag) => [lag, correlationAt(a, b, lag)]));
  const at = (lag: number): number => correlations.get(lag) ?? NaN;
  const unexplained = (correlation: number): number => 1 - Math.min(correlation, TURNING.bestCorrelation);
  // A slope that runs into the end of the range is no peak, but it is a rival.
  const summits = [...lags].filter((lag) => at(lag) > -1 && !(at(lag - 1) >= at(lag)) && !(at(lag + 1) > at(lag)));
  return summits
    .filter((lag) => !Number.isNaN(at(lag - 1) + at(lag + 1)))
    .sort((p, q) => at(q) - at(p))
    .map((lag) => {
      const [before, own, after] = [at(lag - 1), at(lag), at(lag + 1)];
      const rivals = [...summits, ...guesses.map(Math.round)].filter((other) => other !== lag);
      const isClear =
        own >= TURNING.leastCorrelation &&
        !rivals.some((other) => unexplained(at(other)) < TURNING.leadOverRival * unexplained(own));
      return { shift: lag + (after - before) / (2 * (2 * own - before - after)), correlation: own, isClear };
    });
}

/** The shifts at which two cameras' rates of turning agree best, the likeliest first. None where the rig never turns. */
export async function shiftsByTurning(
  first: CameraImages,
  second: CameraImages,
  { guesses, span: [from, to], seed }: ShiftSearch,
): Promise<ShiftPeak[]> {
  const period = Math.max(first.period, second.period);
  if (!(period > 0)) return [];
  const step = period * Math.max(1, Math.round(TURNING.stepSeconds / period));
  const [a, b] = [first, second].map((images) => new RateSeries(images, step, seed));
  const origin = first.times[0] - second.times[0];
  let peaks: ShiftPeak[] = [];
  for (const share of TURNING.stretches) {
    const middle = from + share * (to - from);
    await a.measure(middle);
    for (const guess of guesses) await b.measure(middle - guess);
    peaks = peaksNear(
      a,
      b,
      guesses.map((guess) => (guess - origin) / step),
    );
    if (peaks[0]?.isClear) break;
  }
  return peaks.map((peak) => ({ ...peak, shift: origin + peak.shift * step }));
}
