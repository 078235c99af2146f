/**
 * How good the fixes are, from how they miss the path. A fix's error has three parts: its own noise, a wander that it
 * shares with the fixes near it in time, and an offset that all share. No miss shows the last. All are measured in each
 * fix's accuracy, which is the stated one, or a plain receiver's.
 */
import { addScaled, norm, subtract, type Vec3 } from '../../geometry/vector.js';
import { mean, median, robustDeviation } from '../../numeric/statistics.js';
import { timesEach } from '../factors/fixes.js';
import { GEOREFERENCE } from './options.js';
import { mix, nearerOf, type Between, type LocalFix, type PlacedFix } from './path.js';

/** The median length of a vector of two independent standard normal numbers. */
const MEDIAN_LENGTH = Math.sqrt(2 * Math.LN2);

/** The levels of wander that are tried, in steps of √2 from a hundredth of the accuracy. */
const WANDER_LEVELS = Array.from({ length: 40 }, (_, at) => 0.01 * Math.SQRT2 ** at);

/** The accuracy of a fix that states none: that of the others, or a plain receiver's. */
export function usualAccuracy(fixes: readonly LocalFix[]): Vec3 {
  const stated = fixes.flatMap(({ sigma }) => (sigma ? [sigma] : []));
  if (stated.length === 0) return GEOREFERENCE.receiver.deviations;
  const along = (axis: number): number => Math.max(median(stated.map((sigma) => sigma[axis])), GEOREFERENCE.leastNoise);
  return [along(0), along(1), along(2)];
}

/** The share of its wander that a receiver keeps over some seconds. */
export const keptOver = (seconds: number): number => Math.exp(-seconds / GEOREFERENCE.receiver.seconds);

const larger = (a: Vec3, b: Vec3): Vec3 => [Math.max(a[0], b[0]), Math.max(a[1], b[1]), Math.max(a[2], b[2])];
const over = (a: Vec3, b: Vec3): Vec3 => [a[0] / b[0], a[1] / b[1], a[2] / b[2]];

export interface NoiseLevels {
  /** Deviations along east, north and up, as multiples of each fix's accuracy. */
  own: Vec3;
  wander: Vec3;
}

export class FixNoise {
  readonly usual: Vec3;
  readonly accuracies: Vec3[];
  /** The wander is straight between these times. Each fix lies between two of them. */
  readonly knots: number[] = [];
  readonly knotsOf: Between[];
  private readonly isStated: boolean;

  constructor(private readonly fixes: readonly PlacedFix[]) {
    const { leastNoise, receiver, mostNodes } = GEOREFERENCE;
    this.usual = usualAccuracy(fixes);
    this.isStated = fixes.some(({ sigma }) => sigma);
    this.accuracies = fixes.map(({ sigma = this.usual }) => larger(sigma, [leastNoise, leastNoise, leastNoise]));
    const { knots } = this;
    const spacing = Math.max(receiver.knotSeconds, (fixes.at(-1)!.time - fixes[0].time) / mostNodes);
    const before = fixes.map(({ time }) => (time < knots.at(-1)! + spacing ? knots.length : knots.push(time)) - 1);
    if (fixes.at(-1)!.time > knots.at(-1)!) knots.push(knots.at(-1)! + spacing);
    this.knotsOf = before.map((from, at) => {
      const since = fixes[at].time - knots[from];
      return since > 0
        ? { from, to: from + 1, share: since / (knots[from + 1] - knots[from]) }
        : { from, to: from, share: 0 };
    });
  }

  /** Of a fix's own noise, in metres. None is believed to be better than it states. */
  deviationsOf(fix: number, own: Vec3): Vec3 {
    const { leastNoise: least, unknownHeight } = GEOREFERENCE;
    const floor: Vec3 = this.isStated ? this.accuracies[fix] : [least, least, least];
    const [east, north, up] = larger(timesEach(this.accuracies[fix], own), floor);
    return [east, north, this.fixes[fix].hasHeight ? up : unknownHeight];
  }

  /** The length of each miss, in those deviations. */
  misfits(misses: readonly Vec3[], own: Vec3): number[] {
    return misses.map((miss, at) => norm(over(miss, this.deviationsOf(at, own))));
  }

  /** The size of the misses, of whatever kind they are. */
  spreadOf(misses: readonly Vec3[]): Vec3 {
    // The path has taken up seven of their degrees of freedom.
    const few = Math.sqrt((3 * misses.length) / Math.max(1, 3 * misses.length - 7));
    return this.robustSize(
      misses.map((miss, at) => ({ ratio: over(miss, this.accuracies[at]), hasHeight: this.fixes[at].hasHeight })),
      few,
    );
  }

  /** The fixes' own noise, from how far each miss lies from the line between its neighbours'. No wander or drift changes that. */
  scatterOf(misses: readonly Vec3[]): Vec3 {
    const { fixes } = this;
    const kept = this.notWild(misses);
    const bends = kept.slice(2).map((after, at) => {
      const three = [kept[at], kept[at + 1], after];
      const [a, b, c] = three.map((fix) => over(misses[fix], this.accuracies[fix]));
      const [start, time, end] = three.map((fix) => fixes[fix].time);
      const share = (time - start) / (end - start) || 0;
      const ratio = addScaled([0, 0, 0], subtract(b, mix(a, c, share)), 1 / Math.hypot(1, share, 1 - share));
      return { ratio, hasHeight: three.every((fix) => fixes[fix].hasHeight) };
    });
    return this.robustSize(bends, 1);
  }

  /** `misses` hold the wander, and `rests` are what its estimate leaves of them. */
  measure(misses: readonly Vec3[], rests: readonly Vec3[]): NoiseLevels {
    const own = larger(this.scatterOf(misses), this.spreadOf(rests));
    const misfits = this.misfits(rests, own);
    const members = this.knots.map((): number[] => []);
    misfits.forEach((misfit, at) => misfit < GEOREFERENCE.rejection && members[nearerOf(this.knotsOf[at])].push(at));
    const seriesOf = (axis: number): Reading[] =>
      members.flatMap((near, knot) => {
        const of = (valueOf: (fix: number) => number): number[] =>
          near.map((fix) => valueOf(fix) / this.accuracies[fix][axis]);
        const variance = mean(of((fix) => this.deviationsOf(fix, own)[axis]).map((x) => x * x)) / near.length;
        return near.length > 0 ? { time: this.knots[knot], value: mean(of((fix) => misses[fix][axis])), variance } : [];
      });
    const [level, vertical] = [likeliestWander([0, 1].map(seriesOf)), likeliestWander([seriesOf(2)])];
    return { own, wander: [level, level, vertical] };
  }

  private notWild(misses: readonly Vec3[]): number[] {
    const misfits = this.misfits(misses, this.spreadOf(misses));
    return [...misfits.keys()].filter((at) => misfits[at] < GEOREFERENCE.rejection);
  }

  /** A receiver's heights are no better than its places, so too few of them cannot pass for exact. */
  private robustSize(errors: readonly { ratio: Vec3; hasHeight: boolean }[], factor: number): Vec3 {
    const level = (factor * median(errors.map(({ ratio }) => Math.hypot(ratio[0], ratio[1])))) / MEDIAN_LENGTH || 0;
    const heights = errors.flatMap(({ ratio, hasHeight }) => (hasHeight ? [Math.abs(ratio[2])] : []));
    const least = this.isStated ? 0 : (level * this.usual[0]) / this.usual[2];
    return [level, level, Math.max(least, factor * robustDeviation(heights) || 0)];
  }
}

interface Reading {
  time: number;
  value: number;
  variance: number;
}

/** The deviation of the Gauss-Markov process that these series most likely read, by a Kalman filter's innovations. */
function likeliestWander(allSeries: readonly Reading[][]): number {
  const costs = WANDER_LEVELS.map((level) => {
    let cost = 0;
    for (const series of allSeries) {
      let [estimate, variance, last] = [0, 0, -Infinity];
      for (const reading of series) {
        const kept = keptOver(reading.time - last);
        [estimate, variance, last] = [
          kept * estimate,
          kept ** 2 * variance + (1 - kept ** 2) * level ** 2,
          reading.time,
        ];
        const [innovation, total] = [reading.value - estimate, variance + reading.variance];
        cost += Math.log(total) + innovation ** 2 / total;
        [estimate, variance] = [estimate + (variance / total) * innovation, (variance * reading.variance) / total];
      }
    }
    return cost;
  });
  return WANDER_LEVELS[Math.max(0, costs.indexOf(Math.min(...costs)))];
}
