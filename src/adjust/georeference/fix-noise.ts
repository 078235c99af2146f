// How good the fixes are, from how they miss the path.
import { norm, type Vec3 } from '../../geometry/vector.js';
import { median, robustDeviation, sum } from '../../numeric/statistics.js';
import { GEOREFERENCE } from './options.js';
import type { PlacedFix } from './path.js';

/** The median length of a vector of two independent standard normal numbers. */
const MEDIAN_LENGTH = Math.sqrt(2 * Math.LN2);

export interface FixNoise {
  /** By fix: its deviation along east, north and up, and the length of its error in those. */
  deviations: Vec3[];
  misfits: number[];
  /** How many fixes in a row count as one. */
  redundancy: number;
  /** Whether they miss the path by far more than their own noise can explain. */
  isMisfit: boolean;
}

/** Stated deviations are widened if the errors show that they must be. Where there are none, the errors give them. */
export function fixNoise(fixes: readonly PlacedFix[], errors: readonly Vec3[]): FixNoise {
  const { leastNoise, unknownHeight, rejection, longestCorrelation } = GEOREFERENCE;
  const stated = fixes.flatMap(({ sigma }) => (sigma ? [sigma] : []));
  const usual = [0, 1, 2].map((axis) => median(stated.map((sigma) => sigma[axis])) || 1);
  const given = fixes.map(({ sigma = usual }) => sigma.map((value) => Math.max(value, leastNoise)));
  const ratios = errors.map((error, at) => error.map((value, axis) => value / given[at][axis]));
  // The path has taken up seven of the errors' degrees of freedom.
  const few = Math.sqrt((3 * fixes.length) / Math.max(1, 3 * fixes.length - 7));
  const least = stated.length > 0 ? 1 : leastNoise;
  const level = Math.max(least, (few * median(ratios.map(([east, north]) => Math.hypot(east, north)))) / MEDIAN_LENGTH);
  const heights = ratios.flatMap(([, , up], at) => (fixes[at].hasHeight ? [Math.abs(up)] : []));
  const vertical = Math.max(stated.length > 0 ? 1 : level, few * robustDeviation(heights) || 0);
  const deviations = given.map(([east, north, up], at): Vec3 => [
    level * east,
    level * north,
    fixes[at].hasHeight ? vertical * up : unknownHeight,
  ]);
  const whitened = errors.map(([east, north, up], at): Vec3 => [
    east / deviations[at][0],
    north / deviations[at][1],
    up / deviations[at][2],
  ]);
  const misfits = whitened.map(norm);

  // Errors with the correlation ρ from one to the next average out as if there were (1 − ρ) / (1 + ρ) times as many.
  const kept = whitened.filter((_, at) => misfits[at] < rejection);
  const product = (a: Vec3, b: Vec3): number => a[0] * b[0] + a[1] * b[1];
  const correlation =
    sum(kept.slice(1).map((each, at) => product(each, kept[at]))) / sum(kept.map((each) => product(each, each))) || 0;
  const interval = (fixes.at(-1)!.time - fixes[0].time) / fixes.length;
  const most = Math.min(longestCorrelation / interval, fixes.length / GEOREFERENCE.fewestFixes);
  const { timesStated, timesScatter, wander } = GEOREFERENCE.misfit;
  const scatter = median(
    errors.slice(1).map(([east, north], at) => Math.hypot(east - errors[at][0], north - errors[at][1])),
  );
  const missed = median(errors.map(([east, north]) => Math.hypot(east, north)));
  const isMisfit =
    stated.length > 0
      ? level > timesStated && missed > GEOREFERENCE.misfit.least
      : missed > Math.max(wander, timesScatter * scatter);
  return {
    deviations,
    misfits,
    isMisfit,
    redundancy: Math.max(1, Math.min(most, (1 + correlation) / (1 - correlation))),
  };
}
