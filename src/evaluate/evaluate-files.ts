/**
 * Evaluation: an estimated trajectory against a reference. The settings are in options.ts.
 *
 * 1. Pair the poses by nearest time, or by row for KITTI files (pairing.ts).
 * 2. If asked, align the estimate's positions to the reference's, rigidly or with scale (umeyama.ts).
 * 3. Measure each pair's absolute pose error (APE), each step's relative pose error (RPE), and the drift over
 *    stretches of 100 to 800 m (errors.ts).
 *
 *     const { ape, rpe, drift } = evaluateFiles('out/trajectory.tum', 'reference.tum', { align: 'rigid' });
 *
 * Sources: Sturm et al., "A Benchmark for the Evaluation of RGB-D SLAM Systems", IROS 2012 (APE and RPE, here with
 * evo's conventions); Umeyama, 1991 (the alignment); KITTI's odometry benchmark (the drift).
 */
import { compose, IDENTITY_POSE, scalePose } from '../geometry/pose.js';
import type { Similarity } from '../geometry/similarity.js';
import { readPoses, type PoseFile } from '../ingest/trajectories/read-poses.js';
import { InputError } from '../io/input-error.js';
import {
  distancesAlong,
  kittiDrift,
  motionBetween,
  rotationError,
  statisticsOf,
  translationError,
  type Drift,
  type ErrorStatistics,
} from './errors.js';
import { DEFAULT_EVALUATION, type Alignment, type EvaluationOptions } from './options.js';
import { pairByRow, pairByTime, type PosePair } from './pairing.js';
import { fitSimilarity } from '../geometry/umeyama.js';

export interface TrajectorySummary {
  format: string;
  poses: number;
  /** Frames that the file marks as lost. */
  lost: number;
  /** Over the paired poses, after the alignment. */
  pathLength: number;
}

/** Lengths are in the reference's unit. */
export interface Evaluation {
  pairs: number;
  pairedBy: 'time' | 'row';
  align: Alignment;
  /** What the alignment multiplied the estimate by. */
  scale: number;
  ape: ErrorStatistics;
  apeDegrees: ErrorStatistics;
  /** Null for a single pair. */
  rpe: ErrorStatistics | null;
  rpeDegrees: ErrorStatistics | null;
  drift: Drift | null;
  estimate: TrajectorySummary;
  reference: TrajectorySummary;
}

type NamedPoses = PoseFile & { path: string };

function readSomePoses(path: string): NamedPoses {
  const file = readPoses(path);
  if (file.poses.length > 0) return { ...file, path };
  throw new InputError({ file: path, problem: 'it holds no pose', cure: 'Give a trajectory with at least one.' });
}

function pairedRows(estimate: NamedPoses, reference: NamedPoses): PosePair[] {
  const cure = 'KITTI poses have no times and pair by row: give two files of the same frames, or two with times.';
  if (estimate.frames.length !== reference.frames.length) {
    const problem = `it has ${estimate.frames.length} frames, and ${reference.path} has ${reference.frames.length}`;
    throw new InputError({ file: estimate.path, problem, cure });
  }
  const pairs = pairByRow(estimate.frames, reference.frames);
  if (pairs.length > 0) return pairs;
  throw new InputError({ file: estimate.path, problem: `no row has a pose both here and in ${reference.path}`, cure });
}

function pairedTimes(estimate: NamedPoses, reference: NamedPoses, maxSeconds: number): PosePair[] {
  const pairs = pairByTime(estimate.poses, reference.poses, maxSeconds);
  if (pairs.length > 0) return pairs;
  const span = ({ poses }: PoseFile): string => `${poses[0].time} to ${poses.at(-1)!.time}`;
  throw new InputError({
    file: estimate.path,
    problem: `none of its times (${span(estimate)}) is within ${maxSeconds} s of one in ${reference.path} (${span(reference)})`,
    cure: 'Put both on one clock, in seconds, or raise --max-time-difference.',
  });
}

function alignmentOf(pairs: readonly PosePair[], align: Alignment, file: string): Similarity {
  if (align === 'none') return { scale: 1, motion: IDENTITY_POSE };
  const from = pairs.map(({ estimate }) => estimate.translation);
  const to = pairs.map(({ reference }) => reference.translation);
  const fit = fitSimilarity(from, to, align === 'similarity');
  if (fit !== null) return fit;
  const problem = `its ${pairs.length} paired positions fix no alignment, which needs three that are not on one line in both files`;
  throw new InputError({ file, problem, cure: 'Use --align none, or a path that turns.' });
}

/** APE and RPE as evo defines them, and drift as KITTI does. */
export function evaluateFiles(
  estimatePath: string,
  referencePath: string,
  options: Partial<EvaluationOptions> = {},
): Evaluation {
  const {
    align = DEFAULT_EVALUATION.align,
    maxTimeDifference = DEFAULT_EVALUATION.maxTimeDifference,
    metresPerUnit = DEFAULT_EVALUATION.metresPerUnit,
  } = options;
  const files = { estimate: readSomePoses(estimatePath), reference: readSomePoses(referencePath) };
  const byRow = files.estimate.format === 'kitti' || files.reference.format === 'kitti';
  const unaligned = byRow
    ? pairedRows(files.estimate, files.reference)
    : pairedTimes(files.estimate, files.reference, maxTimeDifference);
  const { scale, motion } = alignmentOf(unaligned, align, estimatePath);
  const pairs = unaligned.map((pair) => ({ ...pair, estimate: compose(motion, scalePose(pair.estimate, scale)) }));
  const steps = pairs.slice(1).map((pair, index) => motionBetween(pairs[index], pair));
  const summary = (side: keyof PosePair): TrajectorySummary => {
    const { format, poses, frames } = files[side];
    const pathLength = distancesAlong(pairs.map((pair) => pair[side])).at(-1)!;
    return { format, poses: poses.length, lost: frames.length - poses.length, pathLength };
  };
  return {
    pairs: pairs.length,
    pairedBy: byRow ? 'row' : 'time',
    align,
    scale,
    ape: statisticsOf(pairs.map(translationError)),
    apeDegrees: statisticsOf(pairs.map(rotationError)),
    rpe: steps.length > 0 ? statisticsOf(steps.map(translationError)) : null,
    rpeDegrees: steps.length > 0 ? statisticsOf(steps.map(rotationError)) : null,
    drift: kittiDrift(pairs, metresPerUnit),
    estimate: summary('estimate'),
    reference: summary('reference'),
  };
}
