/**
 * One frame's inliers, linearized in its pose p and in the calibration c. That gives two things:
 *
 * - The step that this frame alone asks of each focal length and rotation.
 * - How the pose follows the calibration, S = −H_pp⁻¹ H_pc, which is Cov(p, c) Cov(c, c)⁻¹ under any prior on c. An error of
 *   c with the second moments M adds S M Sᵀ to the pose's covariance: Schmidt's "consider" term.
 */
import { assess, type Assessment } from '../../../adjust/assess.js';
import type { Block, Factor } from '../../../adjust/blocks.js';
import { vectorPrior } from '../../../adjust/factors/priors.js';
import { Problem } from '../../../adjust/problem.js';
import { RigBlocks } from '../../../adjust/rig-blocks.js';
import type { FrameMatches } from '../../../geometry/matches.js';
import { isTimed } from '../../../geometry/motion.js';
import type { Rig } from '../../../geometry/rig.js';
import { factorCholesky, solveCholesky, solveLower } from '../../../numeric/cholesky.js';
import { sum } from '../../../numeric/statistics.js';
import type { SolvedInstant } from '../../frame-motion.js';
import { CALIBRATION } from '../options.js';
import { freeParts, partsOf, withFullLenses, type Part } from '../parts.js';
import { narrowed } from './map-fit.js';
import { MAP_CALIBRATION } from './options.js';
import { matchCount, matchesOf } from './sightings.js';

const { least: LEAST } = CALIBRATION.changes;
const { matches: MOST_MATCHES, suspicion: SUSPICION } = MAP_CALIBRATION.monitor;
/** As a share of a sound calibration's deviations: a prior that all but holds a part. */
const ALL_BUT_HELD = 0.01;

/** One unknown of a calibration. Its key names the same one in any problem of that rig. */
interface Unknown {
  key: string;
  block: Block;
  at: number;
}

const unknownsOf = (parts: readonly Part[], { scale }: RigBlocks): Unknown[] => [
  ...parts.flatMap(({ camera, quantity, block, terms }) =>
    terms.map(({ name, unknown }) => ({ key: `${camera} ${quantity} ${name}`, block, at: unknown })),
  ),
  ...(scale.free[0] ? [{ key: 'scale', block: scale, at: 0 }] : []),
];

function covarianceOf(assessment: Assessment, unknowns: readonly Omit<Unknown, 'key'>[]): number[][] {
  const blocks = [...new Set(unknowns.map(({ block }) => block))];
  const owners = blocks.flatMap((block) => block.free.map(() => block));
  const [all, places] = [
    assessment.covarianceOf(...blocks),
    unknowns.map(({ block, at }) => owners.indexOf(block) + at),
  ];
  return places.map((i) => places.map((j) => all[i * owners.length + j]));
}

/** What stays uncertain of a calibration: the second moments of its unknowns' errors. Plain data. */
export interface CalibrationError {
  keys: string[];
  moments: number[][];
}

/** Of these free parts, and of a free scale. One that was kept as given is also off by the step that it would take. */
export function errorOf(assessment: Assessment, parts: readonly Part[], blocks: RigBlocks): CalibrationError {
  const unknowns = unknownsOf(parts, blocks);
  const steps = unknowns.map(({ block, at }) => assessment.stepOf(block)[at]);
  const moments = covarianceOf(assessment, unknowns).map((row, i) => row.map((x, j) => x + steps[i] * steps[j]));
  return { keys: unknowns.map(({ key }) => key), moments };
}

/**
 * For parts that were all kept as given. They may be exact, as a rendered rig's are, or merely sound. From even odds, the
 * odds of exact are the posterior's density at the given values over the prior's (Savage and Dickey's ratio).
 */
export function keptErrorOf(assessment: Assessment, parts: readonly Part[], blocks: RigBlocks): CalibrationError {
  const error = errorOf(assessment, parts, blocks);
  const deviations = parts.flatMap(({ terms }) => terms.map(({ sound }) => sound));
  const [size, unknowns] = [deviations.length, unknownsOf(parts, blocks).slice(0, deviations.length)];
  const factor = Float64Array.from(
    covarianceOf(assessment, unknowns).flatMap((row, i) => row.map((x, j) => x / (deviations[i] * deviations[j]))),
  );
  if (!factorCholesky(factor, size)) return error;
  const steps = Float64Array.from(unknowns, ({ block, at }, k) => assessment.stepOf(block)[at] / deviations[k]);
  solveLower(factor, size, steps);
  const odds = Math.exp(-sum(steps.map((x, k) => x ** 2 / 2 + Math.log(factor[k * (size + 1)]))));
  const share = (at: number): number => (at < size ? 1 / Math.sqrt(1 + odds) : 1);
  return { ...error, moments: error.moments.map((row, i) => row.map((x, j) => x * share(i) * share(j))) };
}

export interface Probed {
  /** The largest significant step, as a multiple of the least change. */
  drift: number;
  /** As measured, in units of the matches' deviations. */
  noise: number;
  /** S, by the keys of its columns. */
  response: ReadonlyMap<string, readonly number[]>;
}

/** S M Sᵀ. */
export function poseCovarianceFrom({ response }: Probed, { keys, moments }: CalibrationError): number[] {
  const covariance = new Array<number>(36).fill(0);
  const columns = keys.map((key) => response.get(key));
  columns.forEach((column, i) => {
    if (!column) return;
    const row = [0, 0, 0, 0, 0, 0];
    columns.forEach((other, j) => other?.forEach((x, k) => (row[k] += moments[i][j] * x)));
    for (let at = 0; at < 36; at++) covariance[at] += column[Math.floor(at / 6)] * row[at % 6];
  });
  return covariance.map((x, at) => (x + covariance[6 * (at % 6) + Math.floor(at / 6)]) / 2);
}

export class FrameProbe {
  private readonly blocks: RigBlocks;
  private readonly priors: Factor[];
  private readonly unknowns: Unknown[];

  /** `rig` has no changes. `period` is 0 where frames have no motion. */
  constructor(rig: Rig, scale: number, period: number) {
    const full = withFullLenses({ ...rig, isGuessed: false });
    this.blocks = new RigBlocks(full, scale);
    const parts = narrowed(partsOf(this.blocks, full, period), ALL_BUT_HELD);
    this.priors = freeParts(parts, ({ quantity }) => (quantity in LEAST ? 'wrong' : 'sound'));
    this.blocks.scale.free = [scale > 0];
    const deviation = ALL_BUT_HELD * CALIBRATION.priors.position.sound * scale;
    if (scale > 0) this.priors.push(vectorPrior(this.blocks.scale, [scale], [deviation]));
    this.unknowns = unknownsOf(parts, this.blocks);
  }

  probe(frame: SolvedInstant, inliers: FrameMatches): Probed | undefined {
    const { unknowns } = this;
    const problem = new Problem(this.blocks);
    const index = problem.addFrame(frame);
    if (isTimed(this.blocks.start, frame)) problem.freeMotion(index);
    const images = this.blocks.cameras.map((_, camera) => matchesOf(inliers, camera, MOST_MATCHES));
    for (const matches of images) problem.addMatches(index, matches);
    problem.factors.push(...this.priors);
    const assessment = problem.landmarkCount > 0 ? assess(problem, { clusterings: [] }) : null;
    if (!assessment) return undefined;

    const ofPose = [0, 1, 2, 3, 4, 5].map((at) => ({ block: problem.frames[index].pose, at }));
    const [size, covariance] = [unknowns.length, covarianceOf(assessment, [...unknowns, ...ofPose])];
    const factor = Float64Array.from(covariance.slice(0, size).flatMap((row) => row.slice(0, size)));
    if (!factorCholesky(factor, size)) return undefined;
    const rows = covariance.slice(size).map((row) => Float64Array.from(row.slice(0, size)));
    for (const row of rows) solveCholesky(factor, size, row);
    const response = new Map(unknowns.map(({ key }, at) => [key, rows.map((row) => row[at])]));

    const steps = unknowns.map(({ block, at }) => assessment.stepOf(block)[at]);
    const placeOf = (key: string): number => unknowns.findIndex((each) => each.key === key);
    /** Of the differences between pairs of unknowns. One that is held has no place, and counts as 0. */
    const sizeOf = (pairs: readonly (readonly number[])[], least: number): number => {
      const entry = (i: number, j: number): number => covariance[i]?.[j] ?? 0;
      const square = sum(pairs.map(([i, j]) => ((steps[i] ?? 0) - (steps[j] ?? 0)) ** 2));
      const variance = sum(pairs.map(([i, j]) => entry(i, i) + entry(j, j) - 2 * entry(i, j)));
      return square > SUSPICION.deviations ** 2 * variance ? Math.sqrt(square) / least : 0;
    };
    const counts = images.map(matchCount);
    const best = counts.indexOf(Math.max(...counts));
    const drifts = images.flatMap((_, camera) => {
      const turn = ['x', 'y', 'z'].map((axis) => [camera, best].map((each) => placeOf(`${each} rotation ${axis}`)));
      return [sizeOf(turn, LEAST.rotation), sizeOf([[placeOf(`${camera} focal focal`), -1]], LEAST.focal)];
    });
    return { drift: Math.max(...drifts), noise: assessment.noise, response };
  }
}
