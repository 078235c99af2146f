/**
 * Steps in the fixes' heights, as between two flights of a drone that takes its height from a barometer. A tilt of the whole
 * path explains most of such a step, so it is found by its suddenness, and each stretch then gets a datum of its own.
 */
import { median, sum } from '../../numeric/statistics.js';
import { keptOver } from './fix-noise.js';
import { GEOREFERENCE } from './options.js';
import type { PathFit } from './path-fit.js';

const { heightSteps: OPTIONS, rejection, receiver } = GEOREFERENCE;

/** The largest changes from one fix to the next that last, and that neither noise nor wander explains. */
function suspects(fit: PathFit): { at: number; least: number }[] {
  const { fixes, noise } = fit;
  const misses = fit.misses();
  const scatter = noise.scatterOf(misses);
  const heights = [...fixes.keys()].filter((at) => fixes[at].hasHeight);
  const medianOf = (from: number, to: number): number =>
    median(heights.slice(Math.max(0, from), to).map((at) => misses[at][2]));
  const found = heights.flatMap((at, k) => {
    if (Math.min(k, heights.length - k) < OPTIONS.fewestFixes || fit.steps.includes(at)) return [];
    const before = heights[k - 1];
    const wander = receiver.wanderShare * Math.sqrt(2 - 2 * keptOver(fixes[at].time - fixes[before].time));
    const deviations = [before, at].map((fix) => noise.deviationsOf(fix, scatter)[2] / Math.sqrt(OPTIONS.fewestFixes));
    const least = Math.max(OPTIONS.least, rejection * Math.hypot(...deviations, wander * noise.accuracies[at][2]));
    const sudden = misses[at][2] - misses[before][2];
    if (Math.abs(sudden) < least) return [];
    const lasting = medianOf(k, k + OPTIONS.window) - medianOf(k - OPTIONS.window, k);
    const size = Math.min(Math.abs(sudden), Math.sign(sudden) * lasting);
    return size > least ? { at, least, size } : [];
  });
  return found.sort((a, b) => b.size - a.size).slice(0, OPTIONS.tried);
}

/** In metres, how much higher the fixes are after the step at a fix than before. */
export function stepAt({ steps, datums }: PathFit, fix: number): number {
  const stretch = steps.indexOf(fix);
  return datums[stretch + 1].value[2] - datums[stretch].value[2];
}

/** The fit with the steps that the heights show. `refit` gives an estimate with these steps, or null. */
export function withHeightSteps(first: PathFit, refit: (steps: number[]) => PathFit | null): PathFit {
  const scatter = first.noise.scatterOf(first.misses());
  const costOf = (fit: PathFit): number =>
    sum(first.noise.misfits(fit.misses(), scatter).map((x) => Math.log1p(x * x)));
  let fit = first;
  while (fit.steps.length < OPTIONS.most) {
    const [best] = suspects(fit)
      .flatMap(({ at, least }) => {
        const stepped = refit([...fit.steps, at].sort((a, b) => a - b));
        return stepped && Math.abs(stepAt(stepped, at)) > least ? { stepped, cost: costOf(stepped) } : [];
      })
      .sort((a, b) => a.cost - b.cost);
    if (!(best?.cost < costOf(fit))) break;
    fit = best.stepped;
  }
  return fit;
}
