/** How certain an adjusted problem's blocks are, with the errors that its observations share (numeric/cluster-robust.ts). */
import { centrePulls, widenByPulls } from '../numeric/cluster-robust.js';
import { evenSample } from '../numeric/sampling.js';
import { sparseInverse } from '../numeric/sparse/sparse-inverse.js';
import { quantile, sum } from '../numeric/statistics.js';
import type { Block } from './blocks.js';
import { LandmarkSystem, plainWeighting } from './images/landmark-system.js';
import { Layout } from './layout.js';
import { ADJUST_OPTIONS } from './options.js';
import { IS_HELD, IS_LINE, OBSERVATION_SIZE, type Problem } from './problem.js';
import { ReducedSystem } from './reduced-system.js';

const { singularPivot, outlierError, leastNoise, noiseRounds, regionGrid, stretches } = ADJUST_OPTIONS.assessment;
const REGIONS = regionGrid[0] * regionGrid[1];

/** Landmarks may share errors by where each was first seen: the region of a camera's image, the camera, or the time. */
export type Clustering = 'region' | 'camera' | 'stretch';

export class Assessment {
  private inverse: Float64Array | undefined;
  /** What was free when it was made. */
  private readonly free: ReadonlyMap<Block, readonly boolean[]>;

  constructor(
    private readonly layout: Layout,
    private readonly reduced: ReducedSystem,
    /** As measured, in units of the observations' deviations. */
    readonly noise: number,
    /** How each cluster moves the solution. */
    private readonly pulls: readonly Float64Array[],
  ) {
    this.free = new Map(layout.blocks.map((block) => [block, block.free]));
  }

  /** The joint covariance of these blocks' unknowns, row-major, with zeros for what is held. */
  covarianceOf(...blocks: readonly Block[]): number[] {
    const { matrix } = this.reduced;
    const unknowns = blocks.flatMap((block) => block.free.map((_, k) => this.indexOf(block, k)));
    // The inverse on the factor's pattern serves every frame at once. Other entries take a solve.
    const columns = new Map<number, Float64Array>();
    const entry = (i: number, j: number): number => {
      if (i < j) return entry(j, i);
      if (j < 0) return 0;
      const [row, column] = [Math.floor(i / 6), Math.floor(j / 6)];
      const at = matrix.find(row, column, matrix.starts[column]);
      if (at < matrix.starts[column + 1] && matrix.rows[at] === row)
        return (this.inverse ??= sparseInverse(matrix))[36 * at + 6 * (i % 6) + (j % 6)];
      if (!columns.has(j)) matrix.solve(columns.set(j, new Float64Array(6 * matrix.size).fill(1, j, j + 1)).get(j)!);
      return columns.get(j)![i];
    };
    return widenByPulls(
      unknowns.flatMap((i) => unknowns.map((j) => entry(i, j))),
      this.pulls.map((pull) => Float64Array.from(unknowns, (i) => pull[i] ?? 0)),
    );
  }

  /** One for each unknown of the block. */
  deviationsOf(block: Block): number[] {
    const covariance = this.covarianceOf(block);
    return block.free.map((_, k) => Math.sqrt(covariance[k * (block.free.length + 1)]));
  }

  /** The variance of Σ gᵢ · stepᵢ, over any blocks. */
  varianceAlong(gradient: Iterable<readonly [Block, readonly number[]]>): number {
    const vector = new Float64Array(this.reduced.descent.length);
    for (const [block, derivatives] of gradient)
      derivatives.forEach((x, k) => this.indexOf(block, k) >= 0 && (vector[this.indexOf(block, k)] += x));
    const shared = sum(this.pulls.map((pull) => sum(pull.map((x, at) => x * vector[at])) ** 2));
    this.reduced.matrix.solveLower(vector);
    return shared + sum(vector.map((x) => x * x));
  }

  /** The Gauss-Newton step that a block would take. It is not 0 for one that was held while the problem was adjusted. */
  stepOf(block: Block): number[] {
    return block.free.map((_, k) => this.reduced.descent[this.indexOf(block, k)] ?? 0);
  }

  private indexOf(block: Block, unknown: number): number {
    return this.free.get(block)?.[unknown] ? 6 * this.layout.places.get(block)! + unknown : -1;
  }
}

export interface AssessOptions {
  /** Default: by region and by camera. */
  clusterings?: readonly Clustering[];
  /** Observations weigh as if their deviations were this many times the measured noise. Default 1. */
  inflation?: number;
}

/** Null where the problem leaves a direction free. Rounding can hide that, so the caller must hold the gauge. */
export function assess(problem: Problem, options: AssessOptions = {}): Assessment | null {
  const { clusterings = ['region', 'camera'], inflation = 1 } = options;
  const layout = new Layout(problem);
  const reduced = new ReducedSystem(layout);
  let [noise, groups]: [number, Float64Array[][]] = [1, []];
  if (problem.landmarkCount > 0) {
    const images = new LandmarkSystem(problem, layout, reduced, Math.max(stretches, REGIONS * problem.cameraCount));
    images.measure(plainWeighting(1, 1));
    noise = measureNoise(problem, images.errors());
    const weighting = plainWeighting((outlierError / 2) * noise, inflation * noise);
    const byRegion = images.reduce(weighting, regionsOf(problem));
    const byCamera = problem.rig.cameras.map((_, at) => total(byRegion.slice(REGIONS * at, REGIONS * (at + 1))));
    groups = clusterings.map((kind) =>
      kind === 'stretch' ? images.reduce(weighting, stretchesOf(problem)) : kind === 'region' ? byRegion : byCamera,
    );
    reduced.descent.set(total(byRegion));
    images.close();
  }
  reduced.complete(problem.factors);
  if (!reduced.matrix.factor(reduced.scales, singularPivot)) return null;
  const used = groups.map((descents) => descents.filter((descent) => descent.some(Boolean)));
  for (const descent of [reduced.descent, ...used.flat()]) reduced.solve(descent);
  return new Assessment(layout, reduced, noise, used.flatMap(centrePulls));
}

const total = (descents: readonly Float64Array[]): Float64Array =>
  descents.reduce((a, b) => b.map((x, at) => x + (a[at] ?? 0)), new Float64Array(0));

/** Each landmark's first observation; for one with none, any. */
const firstsOf = ({ starts, landmarkCount, observationCount }: Problem): Int32Array =>
  starts.slice(0, landmarkCount).map((first) => Math.min(first, observationCount - 1));

/** Which of so many equally full parts each value is in. */
function partsOf(values: readonly number[], count: number): number[] {
  const sample = evenSample(values, 1000);
  const edges = Array.from({ length: count - 1 }, (_, edge) => quantile(sample, (edge + 1) / count));
  return values.map((value) => edges.filter((edge) => value > edge).length);
}

function regionsOf(problem: Problem): Int32Array {
  const [{ views, pixels, cameraCount }, firsts] = [problem, firstsOf(problem)];
  const [columns, rows] = regionGrid.map((cells, axis) =>
    partsOf(
      Array.from(firsts, (first) => pixels[OBSERVATION_SIZE * first + axis]),
      cells,
    ),
  );
  return firsts.map((first, at) => (views[first] % cameraCount) * REGIONS + columns[at] * regionGrid[1] + rows[at]);
}

function stretchesOf(problem: Problem): Int32Array {
  const { views, frames, cameraCount } = problem;
  const times = Array.from(firstsOf(problem), (first) => frames[Math.floor(views[first] / cameraCount)]?.time);
  return Int32Array.from(partsOf(times, stretches));
}

/** The inliers' squared errors over their redundancy. Nominal where nothing is redundant. */
function measureNoise({ starts, kinds, landmarkCount, frames }: Problem, errors: Float32Array): number {
  let noise = 1;
  for (let round = 0; round < noiseRounds; round++) {
    let squares = 0;
    let redundancy = -sum(frames.map(({ pose }) => pose.free.filter(Boolean).length));
    for (let index = 0; index < landmarkCount; index++) {
      let rows = 0;
      for (let observation = starts[index]; observation < starts[index + 1]; observation++) {
        if (!(errors[observation] < outlierError * noise)) continue;
        squares += errors[observation] ** 2;
        rows += 2;
      }
      redundancy += Math.max(0, rows - (kinds[index] & IS_HELD ? 0 : kinds[index] & IS_LINE ? 4 : 3));
    }
    if (redundancy <= 0) break;
    noise = Math.max(Math.sqrt(squares / redundancy), leastNoise);
  }
  return noise;
}
