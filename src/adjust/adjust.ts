/**
 * The one adjustment. A problem (problem.ts) has blocks of unknowns, each held or free: poses, mounts, lenses, time shifts,
 * readouts, the scale, and any that a factor brings. Points and lines are observed in pixels under Cauchy's loss, each at
 * the time of its own image row (images/). Priors, loops and fixes are factors. Each iteration:
 *
 * 1. Linearize each landmark's observations, and eliminate it by the Schur complement (kernels/bundle).
 * 2. Add the factors.
 * 3. Solve for the blocks by sparse Cholesky, with Levenberg-Marquardt's damping.
 * 4. Back-substitute the landmarks, and keep the step if it lowers the cost.
 *
 *     const problem = new Problem(new RigBlocks(rig));
 *     problem.addMatches(problem.addFrame({ time, worldFromRig }), matches);
 *     const { pinhole } = problem.rig.at(0, time);
 *     pinhole.free = [true, false, false, false];
 *     adjust(problem, { iterations: 10 });
 *     const [refined, covariance] = [problem.rig.rig(), assess(problem)?.covarianceOf(pinhole)];
 *
 * The caller holds the gauge, by held blocks or by factors/priors.ts. The thresholds are in options.ts.
 *
 * Sources: Triggs, McLauchlan, Hartley and Fitzgibbon, "Bundle Adjustment: A Modern Synthesis", 2000.
 */
import { LandmarkSystem, stepWeighting } from './images/landmark-system.js';
import { Layout } from './layout.js';
import { ADJUST_OPTIONS } from './options.js';
import type { Problem } from './problem.js';
import { costOfFactors, ReducedSystem } from './reduced-system.js';

const { leastDamping, dampingAfterFailure, mostDamping, dampingFactor, shorterStep, negligibleGain } =
  ADJUST_OPTIONS.steps;

export interface AdjustOptions {
  /** The most steps to take. With 0, only errors and covariances are set. */
  iterations: number;
  /** Of Cauchy's loss on observations, in units of their deviations. Default 1. */
  lossScale?: number;
  /** Against the factors, observations weigh as if their deviations were this many times as large. Default 1. */
  noise?: number;
}

export interface Adjustment {
  /** Σ s² log(1 + error² / s²) for the loss scale s, and the same or the squares for the factors. */
  cost: number;
  /** The steps taken. */
  iterations: number;
}

/** Levenberg-Marquardt over the free blocks and landmarks, in place. Sets the problem's errors and covariances. */
export function adjust(problem: Problem, options: AdjustOptions): Adjustment {
  const steps = adjustInSteps(problem, options);
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}

/** As `adjust`, pausing before each step with the number taken so far. */
export function* adjustInSteps(problem: Problem, options: AdjustOptions): Generator<number, Adjustment> {
  const [{ lossScale = 1, noise = 1 }, { factors }] = [options, problem];
  const layout = new Layout(problem);
  const reduced = new ReducedSystem(layout);
  const images = problem.landmarkCount > 0 ? new LandmarkSystem(problem, layout, reduced) : undefined;
  const weighting = stepWeighting(lossScale, noise);
  let cost = costOfFactors(factors) + (images?.measure(weighting) ?? 0);

  let iterations = 0;
  let damping: number = leastDamping;
  while (iterations < options.iterations && damping <= mostDamping) {
    yield iterations;
    if (images) images.reduce(weighting);
    else reduced.clear();
    reduced.complete(factors);
    reduced.damp(damping);
    if (!reduced.matrix.factor(reduced.scales, 0)) {
      damping *= dampingFactor;
      continue;
    }
    reduced.solve(reduced.descent);
    const before = layout.blocks.map(({ value }) => value);
    const negligible = negligibleGain * (cost + 1);
    let gain = 0;
    for (const fraction of [1, shorterStep]) {
      const step = reduced.descent.map((x) => fraction * x);
      layout.blocks.forEach((block, at) => (block.value = block.moved(before[at], step.subarray(6 * at, 6 * at + 6))));
      gain = cost - costOfFactors(factors) - (images?.tryStep(step, fraction, weighting) ?? 0);
      if (gain > -negligible) break;
    }
    if (gain > 0) {
      images?.acceptStep();
      cost -= gain;
      iterations++;
      damping = Math.max(damping / Math.sqrt(dampingFactor), leastDamping);
    } else {
      layout.blocks.forEach((block, at) => (block.value = before[at]));
      damping = Math.max(damping * dampingFactor, dampingAfterFailure);
    }
    if (Math.abs(gain) < negligible) break;
  }
  images?.writeBack(lossScale);
  images?.close();
  return { cost, iterations };
}
