/**
 * The fixes' clock: a search for an offset that is too large for the adjustment, and the test of one that it has found.
 * At a steady speed on a straight road nothing shows an offset. It then stays in the covariance.
 */
import { movePoint } from '../../geometry/similarity.js';
import { distance, type Vec3 } from '../../geometry/vector.js';
import { evenPositions } from '../../numeric/sampling.js';
import { firstNotBelow } from '../../numeric/sorted.js';
import { median, quantile, sum } from '../../numeric/statistics.js';
import { firstGuess } from './first-guess.js';
import { usualAccuracy } from './fix-noise.js';
import { GEOREFERENCE } from './options.js';
import type { FixPlacer, LocalFix, PlacedFix } from './path.js';

const { clock: OPTIONS, fewestFixes } = GEOREFERENCE;

/** A stretch's distances from each fix to the one a third of it further: on the Earth, and along the path. */
function chordsOf(fixes: readonly PlacedFix[]): [number, number][] {
  const step = Math.ceil(fixes.length / 3);
  return fixes.map((a, at) => {
    const b = fixes[(at + step) % fixes.length];
    return [distance(a.position, b.position), distance(a.place, b.place)];
  });
}

/** How far those differ, but for a scale. It needs no fit, and so is quick, but a mirror image passes. */
function chordErrors(fixes: readonly PlacedFix[]): number[] {
  const chords = chordsOf(fixes);
  const factor = median(chords.map(([onEarth, own]) => onEarth / own || 0));
  return chords.map(([onEarth, own]) => Math.abs(onEarth - factor * own));
}

function fittedErrors(fixes: readonly PlacedFix[], up: Vec3): number[] {
  const guess = firstGuess(fixes, up, true);
  return fixes.map(({ place, position }) => (guess ? distance(movePoint(guess, place), position) : Infinity));
}

/** The few fixes that a shift leaves on the path fit it more easily, so it may not move many of them off. */
export function keepsOverlap({ times }: FixPlacer, fixes: readonly LocalFix[], shift: number): boolean {
  const overlap = (by: number): number =>
    Math.min(times.at(-1)!, fixes.at(-1)!.time + by) - Math.max(times[0], fixes[0].time + by);
  return overlap(shift) >= OPTIONS.keptOverlap * overlap(0);
}

/**
 * The seconds to add to the fixes' times, where they miss the path as they are and fit it clearly better at another; else 0.
 * The whole path would bend to a wrong clock, so short stretches are compared, in which odometry is rigid.
 */
export function searchClock(placer: FixPlacer, fixes: readonly LocalFix[], up: Vec3): number {
  const [start, end] = [placer.times[0], placer.times.at(-1)!];
  const times = fixes.map(({ time }) => time);
  const count = Math.ceil((end - start) / OPTIONS.stretchSeconds);
  const span = (end - start) / count;
  const starts = evenPositions(count, OPTIONS.stretches).map((at) => start + at * span);
  const [accuracy] = usualAccuracy(fixes);

  /** A shift's evidence is the log of how much better the path predicts the fixes than chance does, times the time that they cover. */
  const judge = (shift: number, errorsOf: (placed: PlacedFix[]) => number[]): { evidence: number; error: number } => {
    const stretches = starts.flatMap((from) => {
      const [first, last] = [from - 1e-3, from + span + 1e-3].map((time) => firstNotBelow(times, time - shift));
      const sample = evenPositions(last - first, OPTIONS.fixesCompared);
      const placed = sample.flatMap((at) => placer.place(fixes[first + at], first + at, shift) ?? []);
      if (placed.length < 2 * fewestFixes) return [];
      // Half of a stretch fits at many shifts.
      const error = Math.max(quantile(errorsOf(placed), 0.75), accuracy / 3);
      const gain = Math.log(median(chordsOf(placed).map(([onEarth]) => onEarth)) / error);
      const weight = ((placed.length - fewestFixes) * (times[last - 1] - times[first])) / sample.length;
      return { evidence: gain > 0 ? weight * gain : 0, error };
    });
    return {
      evidence: sum(stretches.map(({ evidence }) => evidence)),
      error: median(stretches.map(({ error }) => error)),
    };
  };
  const fitted = (shift: number): ReturnType<typeof judge> & { shift: number } => ({
    shift,
    ...judge(shift, (placed) => fittedErrors(placed, up)),
  });
  const asGiven = fitted(0);
  if (OPTIONS.clearShare * asGiven.error <= accuracy / 3) return 0;

  // Among hours of fixes some stretch fits better by chance, so those that are as good as their accuracy stay near.
  const reach = asGiven.error < accuracy ? OPTIONS.near : OPTIONS.farthest;
  const [earliest, latest] = [Math.max(start - times.at(-1)!, -reach), Math.min(end - times[0], reach)];
  const tried: { shift: number; evidence: number }[] = [];
  for (let shift = Math.ceil(earliest); shift <= latest; shift += Math.abs(shift + 0.1) < OPTIONS.near ? 0.25 : 1)
    if (keepsOverlap(placer, fixes, shift)) tried.push({ shift, evidence: judge(shift, chordErrors).evidence });
  const peaks: number[] = [];
  for (const { shift } of tried.sort((a, b) => b.evidence - a.evidence || Math.abs(a.shift) - Math.abs(b.shift)))
    if (peaks.length < OPTIONS.peaks && peaks.every((peak) => Math.abs(peak - shift) > OPTIONS.peakWidth))
      peaks.push(shift);
  const judged = peaks.map(fitted);
  const most = Math.max(...judged.map(({ evidence }) => evidence));
  // A survey's strips and a track's laps repeat. Of shifts that fit alike, only a usual one can be preferred.
  const [best, ...rivals] = judged
    .filter(({ evidence }) => evidence > OPTIONS.rivalShare * most)
    .sort((a, b) => Math.abs(a.shift) - Math.abs(b.shift));
  if (!best || (rivals.length > 0 && Math.abs(best.shift) > OPTIONS.near)) return 0;
  const isClear =
    best.error < OPTIONS.clearShare * asGiven.error || best.evidence > OPTIONS.clearGain * asGiven.evidence;
  return isClear && best.evidence > asGiven.evidence && !(best.error > asGiven.error) ? best.shift : 0;
}

/** The offset to go on with, where an adjustment of so many fixes at `offset` has shown what their times still lack. */
export function correctedClock(
  offset: number,
  { seconds, deviation }: { seconds: number; deviation: number },
  count: number,
): number {
  // Few fixes measure their own noise poorly, as in Student's test.
  if (!(Math.abs(offset + seconds) > GEOREFERENCE.contradiction * (1 + OPTIONS.fewFixes / count) * deviation)) return 0;
  if (Math.abs(seconds) < deviation) return offset;
  // Leap seconds, and clocks that were set by hand, are off by whole ones.
  const [better, whole] = [offset + seconds, Math.round(offset + seconds) || 0];
  return Math.abs(better - whole) < 2 * deviation && deviation < 0.25 ? whole : better;
}
