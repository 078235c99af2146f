// How the fixes agree with the path that was fitted to them.
import { norm, vec3At, type Vec3 } from '../../geometry/vector.js';
import { median } from '../../numeric/statistics.js';
import { GEOREFERENCE } from './options.js';
import type { PathFit } from './path-fit.js';

const { misfit, receiver, leastSpread, rejection } = GEOREFERENCE;

export interface Agreement {
  /** The indices of the fixes that were kept, and the number of those that were rejected. */
  used: number[];
  rejected: number;
  /** The longest run of rejected ones. */
  strays?: { count: number; from: number; to: number };
  /** Of the kept fixes from the path. */
  medianError: number;
  /** Whether they miss it, or wander, by far more than their accuracy. */
  isRough: boolean;
}

/** Fixes that contradict the path, and so do not place it. */
export interface Mismatch {
  /** `shape`: they are of another path. `offset`: they have its shape, but lie elsewhere than a placed map does. */
  contradicts: 'shape' | 'offset';
  medianError: number;
  /** From that map to the fixes. */
  offset: Vec3;
}

function levelError(fit: PathFit): number {
  const misses = fit.misses();
  return median(fit.kept.map((at) => Math.hypot(misses[at][0], misses[at][1])));
}

function straysOf({ fixes, kept }: PathFit): Agreement['strays'] {
  const bounds = [-1, ...kept, fixes.length];
  const counts = bounds.slice(1).map((next, at) => next - bounds[at] - 1);
  const at = counts.reduce((best, count, each) => (count > counts[best] ? each : best), 0);
  if (counts[at] === 0) return undefined;
  return { count: counts[at], from: fixes[bounds[at] + 1].index, to: fixes[bounds[at + 1] - 1].index };
}

/** `placedMap` has the deviations of a map that stays where it is. Its errors are no fault of the fixes. */
function isWorseThan(fit: PathFit, placedMap: Vec3 | undefined, times: number): boolean {
  const { noise, levels } = fit;
  const [accuracy] = noise.usual;
  const shown = accuracy * Math.max(noise.spreadOf(fit.misses())[0], levels.wander[0] / receiver.wanderShare);
  const allowed = times * Math.hypot(accuracy, placedMap?.[0] ?? 0);
  return shown > allowed && levelError(fit) > Math.max(misfit.least, allowed / 2);
}

export function agreementOf(fit: PathFit, placedMap: Vec3 | undefined): Agreement {
  const [{ fixes, kept }, misses] = [fit, fit.misses()];
  return {
    used: kept.map((at) => fixes[at].index),
    rejected: fixes.length - kept.length,
    strays: straysOf(fit),
    medianError: median(
      kept.map((at) => (fixes[at].hasHeight ? norm(misses[at]) : Math.hypot(misses[at][0], misses[at][1]))),
    ),
    isRough: isWorseThan(fit, placedMap, misfit.usual.times),
  };
}

/** `clockOffset` is what was added to the fixes' times. */
export function mismatchOf(fit: PathFit, placedMap: Vec3 | undefined, clockOffset: number): Mismatch | null {
  const [{ medianError }, offset] = [agreementOf(fit, placedMap), vec3At(fit.offset.value, 0)];
  const { times, share } = Math.abs(clockOffset) > misfit.retimed.seconds ? misfit.retimed : misfit.usual;
  if (isWorseThan(fit, placedMap, times) && levelError(fit) > share * fit.layout().radius)
    return { contradicts: 'shape', medianError, offset };
  const axes = fit.fixes.some(({ hasHeight }) => hasHeight) ? [0, 1, 2] : [0, 1];
  const allowed = (axis: number): number =>
    rejection * Math.hypot(fit.noise.usual[axis], placedMap?.[axis] ?? 0) + misfit.least;
  return axes.some((axis) => Math.abs(offset[axis]) > allowed(axis))
    ? { contradicts: 'offset', medianError, offset }
    : null;
}

/** Whether the fixes spread beyond their noise. */
export function hasHeading(fit: PathFit): boolean {
  const { noise, kept } = fit;
  const spread = noise.spreadOf(fit.misses());
  return fit.layout().radius > leastSpread * median(kept.map((at) => noise.deviationsOf(at, spread)[0]));
}
