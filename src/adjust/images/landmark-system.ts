/** A problem's landmarks and observations in the memory of kernels/bundle, which does the work on each landmark. */
import { Kernel } from '../../io/kernel.js';
import type { Layout } from '../layout.js';
import { ADJUST_OPTIONS } from '../options.js';
import { LANDMARK_SIZE, type Problem } from '../problem.js';
import type { ReducedSystem } from '../reduced-system.js';
import { BY_LENS_SIZE, MEASUREMENT_SIZE, writeByLens, writeMeasurements } from './measurements.js';
import { placeViews, VIEW_SIZE } from './views.js';

const { stepSlack, covarianceSlack, covarianceBoost, longestStep, suspectRise, unseenVariance } =
  ADJUST_OPTIONS.landmarks;
const { shorterStep } = ADJUST_OPTIONS.steps;

/** The kernel's scratch space for an observation's rows, and for a block's coupling. */
const [OBSERVATION_BYTES, COUPLING_BYTES] = [16 * 11 + 16, 8 * 24 + 8];
/** The first of a view's parts after its frame's pose, and the first that belongs to its lens. */
const [RIG_PARTS, LENS_PARTS] = [1, 5];

/** Each takes addresses and counts, in the order that its source gives. */
type BundleKernel = Kernel<
  Record<
    'setLandmarks' | 'setParts' | 'setMatrix' | 'setWeighting' | 'reduce' | 'writeCovariances',
    (...args: number[]) => void
  > &
    Record<'measure' | 'moveLandmarks', (...args: number[]) => number>
>;

/** An observation with error e weighs min(1, boost / (1 + e² / scale²)) / noise². */
export interface Weighting {
  scale: number;
  boost: number;
  noise: number;
  /** A landmark whose deviation is beyond this many times its range is tied to a frame that sees it, that loosely. */
  slack: number;
}

/** For steps: Cauchy's weights, and a tie that keeps a badly seen landmark from flying away. */
export const stepWeighting = (scale: number, noise: number): Weighting => ({
  scale,
  boost: 1,
  noise,
  slack: stepSlack * noise,
});
/** For covariances: full weight out to twice the scale, and a tie that claims next to nothing. */
export const plainWeighting = (scale: number, noise: number): Weighting => ({
  scale,
  boost: covarianceBoost,
  noise,
  slack: covarianceSlack,
});

/** Values for the landmarks and views, and each landmark's cost. */
interface Estimate {
  views: Float64Array;
  measurements: Float32Array;
  landmarks: Float64Array;
  costs: Float64Array;
}

/**
 * An adjustment may pause between its steps, so each has a kernel to itself until `close`. The next takes it over, since
 * a new one is slow. WebAssembly's memory never shrinks, so an idle kernel is left to the garbage collector.
 */
let idleKernel: WeakRef<BundleKernel> | undefined;

const addresses = (...arrays: ArrayBufferView[]): number[] => arrays.map(({ byteOffset }) => byteOffset);
const valuesOf = ({ views, measurements, landmarks }: Estimate): number[] => addresses(views, measurements, landmarks);

export class LandmarkSystem {
  private readonly kernel: BundleKernel = idleKernel?.deref() ?? new Kernel('bundle');
  private current: Estimate;
  private trial: Estimate;
  private readonly sums: Record<'values' | 'scales' | 'descents', Float64Array>;
  private readonly residuals: Float32Array;
  /** Only where a lens is free. */
  private readonly byLens: Float32Array | undefined;
  private readonly clusters: Int32Array;

  /** `mostClusters` is for `reduce`. */
  constructor(
    private readonly problem: Problem,
    layout: Layout,
    private readonly reduced: ReducedSystem,
    mostClusters = 1,
  ) {
    idleKernel = undefined;
    const [{ kernel }, { matrix }] = [this, reduced];
    const { landmarkCount: count, observationCount: observations, starts } = problem;
    kernel.reset();
    let mostRows = 2;
    for (let index = 0; index < count; index++) mostRows = Math.max(mostRows, starts[index + 1] - starts[index] + 2);
    const tables = [
      problem.kinds.subarray(0, count),
      starts.subarray(0, count + 1),
      problem.views.subarray(0, observations),
    ];
    const uploaded = tables.map((table) => kernel.upload(table));
    kernel.call.setLandmarks(count, ...uploaded, kernel.allocate(OBSERVATION_BYTES * mostRows), mostRows);
    const [viewBlocks, ...pattern] = [layout.viewBlocks, matrix.starts, matrix.rows].map((table) =>
      kernel.upload(table),
    );
    const couplings = kernel.allocate(COUPLING_BYTES * matrix.size);

    const hasFreeLens = layout.hasFree(LENS_PARTS);
    const [ofMeasurements, ofLens] = [MEASUREMENT_SIZE * observations, hasFreeLens ? observations : 0];
    const ofEstimate = [VIEW_SIZE * problem.frames.length * problem.cameraCount, LANDMARK_SIZE * count, count];
    const doubles = [
      matrix.values.length,
      6 * matrix.size,
      6 * matrix.size * mostClusters,
      ...ofEstimate,
      ...ofEstimate,
    ];
    const singles = [2 * observations, BY_LENS_SIZE * ofLens, ofMeasurements, MEASUREMENT_SIZE * ofLens];
    const [atDoubles, atSingles] = [
      doubles.map((n) => kernel.allocate(8 * n)),
      singles.map((n) => kernel.allocate(4 * n)),
    ];
    const atClusters = kernel.allocate(4 * count);
    // Growing the memory detaches its views, so they are made last.
    const [values, scales, descents, ...parts] = doubles.map(
      (n, k) => new Float64Array(kernel.buffer, atDoubles[k], n),
    );
    const [residuals, byLens, measurements, others] = singles.map(
      (n, k) => new Float32Array(kernel.buffer, atSingles[k], n),
    );
    this.clusters = new Int32Array(kernel.buffer, atClusters, count);
    [this.sums, this.residuals, this.byLens] = [
      { values, scales, descents },
      residuals,
      hasFreeLens ? byLens : undefined,
    ];
    this.current = { views: parts[0], landmarks: parts[1], costs: parts[2], measurements };
    this.trial = {
      views: parts[3],
      landmarks: parts[4],
      costs: parts[5],
      measurements: hasFreeLens ? others : measurements,
    };
    kernel.call.setParts(viewBlocks, byLens.byteOffset, Number(layout.hasFree(RIG_PARTS)));
    kernel.call.setMatrix(matrix.size, ...pattern, values.byteOffset, scales.byteOffset, couplings);

    const rig = problem.rig.rig();
    this.current.landmarks.set(problem.coordinates.subarray(0, LANDMARK_SIZE * count));
    placeViews(problem, rig, this.current.views);
    writeMeasurements(problem, rig, measurements);
  }

  /** The cost of the observations. */
  measure(weighting: Weighting): number {
    const { current, residuals } = this;
    this.weigh(weighting);
    return (
      this.kernel.call.measure(...valuesOf(current), ...addresses(current.costs, residuals)) / weighting.noise ** 2
    );
  }

  /** After `measure`: each observation's error. */
  errors(): Float32Array<ArrayBuffer> {
    const [{ residuals }, errors] = [this, new Float32Array(this.problem.observationCount)];
    for (let at = 0; at < errors.length; at++)
      errors[at] = Math.sqrt(residuals[2 * at] ** 2 + residuals[2 * at + 1] ** 2);
    return errors;
  }

  /** Fills the reduced system from the observations. With each landmark's cluster, gives a descent for each cluster. */
  reduce(weighting: Weighting, clusters?: Int32Array): Float64Array[] {
    const { problem, reduced, byLens } = this;
    const { values, scales, descents } = this.sums;
    if (byLens) {
      this.measure(weighting);
      writeByLens(problem, this.current.measurements, this.residuals, byLens);
    }
    for (const sums of [values, scales, descents]) sums.fill(0);
    if (clusters) this.clusters.set(clusters);
    this.weigh(weighting);
    this.kernel.call.reduce(...valuesOf(this.current), descents.byteOffset, clusters ? this.clusters.byteOffset : 0);
    reduced.matrix.values.set(values);
    reduced.scales.set(scales);
    reduced.descent.set(descents.subarray(0, scales.length));
    const count = clusters?.reduce((most, cluster) => Math.max(most, cluster + 1), 0) ?? 0;
    return Array.from({ length: count }, (_, at) => descents.slice(at * scales.length, (at + 1) * scales.length));
  }

  /**
   * Once the blocks have taken `step`: the cost with the landmarks that go with it. `fraction` is the share of the full
   * Gauss-Newton step that `step` is.
   */
  tryStep(step: Float64Array, fraction: number, weighting: Weighting): number {
    const { problem, current, trial } = this;
    const rig = problem.rig.rig();
    placeViews(problem, rig, trial.views);
    if (this.byLens) writeMeasurements(problem, rig, trial.measurements);
    this.sums.descents.set(step);
    this.weigh(weighting);
    const arrays = [current, trial].flatMap((estimate) => [...valuesOf(estimate), estimate.costs.byteOffset]);
    const limits = [fraction, longestStep, suspectRise, shorterStep];
    return this.kernel.call.moveLandmarks(...arrays, this.sums.descents.byteOffset, ...limits) / weighting.noise ** 2;
  }

  acceptStep(): void {
    [this.current, this.trial] = [this.trial, this.current];
  }

  /** Gives the problem its landmarks, with their errors and covariances. */
  writeBack(lossScale: number): void {
    const { problem, current, trial } = this;
    this.measure(plainWeighting(lossScale, 1));
    this.kernel.call.writeCovariances(...valuesOf(current), unseenVariance, trial.landmarks.byteOffset);
    problem.coordinates.set(current.landmarks);
    [problem.errors, problem.covariances] = [this.errors(), trial.landmarks.slice()];
  }

  close(): void {
    idleKernel = new WeakRef(this.kernel);
  }

  private weigh({ scale, boost, noise, slack }: Weighting): void {
    this.kernel.call.setWeighting(scale, boost, noise, slack);
  }
}
