/**
 * Ground control points in the adjustment. Each is a block, held to its survey by a prior and to the frames by its marks.
 * The frames and their points are free, so that the path bends onto the points.
 *
 * 1. Start from a similarity (first-guess.ts), with the points that agree with it.
 * 2. Adjust. A point that is set aside keeps its marks and loses its prior, so its error is still measured.
 * 3. A used point with residual r and covariance C, surveyed with variance σ², would miss by (I − C / σ²)⁻¹ r if it were left
 *    out. That over its deviation is Baarda's test.
 * 4. Take in the points that pass it, or set aside the one that fails it worst, and go back to 2.
 *
 * Source: Baarda, "A Testing Procedure for Use in Geodetic Networks", 1968.
 */
import type { PointMatch } from '../../geometry/matches.js';
import { scaleMotion, type Instant, type TimedPose } from '../../geometry/motion.js';
import { scaleRig, type Rig } from '../../geometry/rig.js';
import { movePoint, movePose, type Similarity } from '../../geometry/similarity.js';
import { invertSymmetric, multiplySymmetric, type Symmetric3 } from '../../geometry/symmetric3.js';
import type { ObservedRay } from '../../geometry/triangulation.js';
import { add, distance, dot, scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import { sum } from '../../numeric/statistics.js';
import { adjustInSteps } from '../adjust.js';
import { assess, type Assessment } from '../assess.js';
import { vectorBlock, type Block } from '../blocks.js';
import { CarriedWorld, frameDepths, similarityBetween } from '../carried-world.js';
import { markFactor } from '../factors/marks.js';
import { poseCovariance, posePrior, vectorPrior } from '../factors/priors.js';
import { Problem } from '../problem.js';
import { RigBlocks } from '../rig-blocks.js';
import { areSpread } from './first-guess.js';
import { CONTROL } from './options.js';

/** Lengths are those of the path's own world, but for `surveyed`. */
export interface ControlFrame extends Instant, TimedPose {
  /** Its inliers. Frames that show one point give it the same coordinates. */
  matches: readonly PointMatch[];
  /** Where a map or fixes hold its pose: their covariance. */
  held?: readonly number[];
}

export interface MarkedPoint {
  surveyed: Vec3;
  /** Where its marks meet. */
  seen: Vec3;
  /** The rays are in the rig's frame. */
  marks: { frame: number; ray: ObservedRay }[];
  /** At the start. */
  isUsed: boolean;
}

export interface ControlInputs {
  rig: Rig;
  frames: readonly ControlFrame[];
  points: readonly MarkedPoint[];
  start: Similarity;
  /** Where the points are too few, `start` is the fixes': the deviations of its rotation and of its scale. */
  trust?: { rotation: number; scale: number };
  /** Of a surveyed coordinate. */
  deviation: number;
}

export interface PointFit {
  isUsed: boolean;
  /** Adjusted less surveyed. */
  residual: Vec3;
  /** The same without its own survey. Null where the other points would not place the path. */
  leftOut: Vec3 | null;
  /** That in units of its deviation. */
  size: number;
}

export interface ControlFit {
  points: PointFit[];
  /** By frame: how it and its surroundings move, and the covariance of its new pose. */
  frames: { similarity: Similarity; covariance: number[] }[];
  /** How whatever holds the frames moves, with the covariance of that at the first frame. */
  whole: { similarity: Similarity; covariance: number[] };
  /** By how many times the used points agree less well than is assumed; at least 1. */
  excess: number;
  scaleDeviation: number;
}

/** The points that two frames show, thinned evenly. */
function addLandmarks(problem: Problem, frames: readonly ControlFrame[], start: Similarity): void {
  const tracks = new Map<string, { frame: number; match: PointMatch }[]>();
  frames.forEach(({ matches }, frame) => {
    for (const match of matches)
      if (!tracks.get(match.point.join())?.push({ frame, match })) tracks.set(match.point.join(), [{ frame, match }]);
  });
  const shared = [...tracks.values()].filter((track) => track[0].frame !== track.at(-1)!.frame);
  const stride = Math.ceil(sum(shared.map(({ length }) => length)) / CONTROL.mostObservations);
  for (const track of shared.filter((_, at) => at % stride === 0)) {
    problem.addPoint(movePoint(start, track[0].match.point));
    for (const { frame, match } of track) problem.observe(frame, match.camera, match.sigma ?? 1, ...match.pixel);
  }
}

/** Step 3. Also gives the point's share of the redundancy. */
function testPoint(
  residual: Vec3,
  covariance: readonly number[],
  deviation: number,
  isUsed: boolean,
): PointFit & { redundancy: number } {
  const [sign, floor] = [isUsed ? -1 : 1, CONTROL.leastRedundancy];
  const plusIdentity = (diagonal: number): Symmetric3 =>
    [0, 1, 2, 4, 5, 8].map((at) => (at % 4 ? 0 : diagonal) + (sign * covariance[at]) / deviation ** 2) as Symmetric3;
  const [own, floored] = [plusIdentity(1), invertSymmetric(plusIdentity(1 + floor))];
  const inverse = invertSymmetric(own);
  return {
    isUsed,
    residual,
    leftOut: !isUsed ? residual : inverse ? multiplySymmetric(inverse, residual) : null,
    size: floored ? Math.sqrt(dot(residual, multiplySymmetric(floored, residual))) / deviation : 0,
    redundancy: own[0] + own[3] + own[5],
  };
}

/** Pauses before each step of each adjustment. Null where the frames and points leave the path free. */
export function* fitToControl({
  rig,
  frames,
  points,
  start,
  trust,
  deviation,
}: ControlInputs): Generator<number, ControlFit | null> {
  const problem = new Problem(new RigBlocks(scaleRig(rig, start.scale)));
  for (const { time, offsets, motion, worldFromRig } of frames)
    problem.addFrame({
      time,
      offsets,
      motion: motion && scaleMotion(motion, start.scale),
      worldFromRig: movePose(start, worldFromRig),
    });
  addLandmarks(problem, frames, start);
  const poses = problem.frames.map(({ pose }) => pose);
  const blocks = points.map(({ seen }) => vectorBlock(movePoint(start, seen)));
  const depths = frameDepths(problem);
  const world = new CarriedWorld(start, frames[0].worldFromRig);
  const extent = Math.max(...points.map(({ surveyed }) => distance(surveyed, poses[0].value.translation)));
  const heldCount = frames.filter(({ held }) => held).length;
  // Nothing says how held frames share their errors. So where landmarks tie them, they count as one between them.
  const sharing = problem.landmarkCount > 0 ? heldCount : 1;
  // The points measure the baselines too.
  problem.rig.scale.free = [problem.landmarkCount > 0];
  const lasting = [
    ...points.flatMap(({ marks }, at) =>
      marks.map(({ frame, ray }) =>
        markFactor(poses[frame], blocks[at], { ...ray, origin: scale(ray.origin, start.scale) }),
      ),
    ),
    ...frames.flatMap(({ held, worldFromRig }, at) => (held ? world.tie(poses[at], worldFromRig, held, sharing) : [])),
    // What nothing else holds stays where it is.
    ...poses.map((pose) => posePrior(pose, pose.value, poseCovariance(100 * extent, 10))),
    posePrior(world.node.pose, world.node.pose.value, poseCovariance(100 * extent, trust?.rotation ?? 10)),
    vectorPrior(world.node.logScale, world.node.logScale.value, [trust?.scale ?? 10]),
    vectorPrior(problem.rig.scale, [1], [1]),
  ];
  const used = points.map(({ isUsed }) => isUsed);
  const setFactors = (): void => {
    const priors = points.flatMap(({ surveyed }, at) =>
      used[at] ? vectorPrior(blocks[at], surveyed, [deviation, deviation, deviation]) : [],
    );
    problem.factors.length = 0;
    for (const factor of [...lasting, ...priors]) problem.factors.push(factor);
  };
  const { inflation, iterations, mostError } = CONTROL;
  setFactors();
  // Fixes may have bent the path against its images, so their noise is measured once it has settled.
  yield* adjustInSteps(problem, { iterations, lossScale: CONTROL.lossScale, noise: inflation });
  const noise = assess(problem, { clusterings: [] })?.noise ?? 1;

  /** Whether the other points place the path. Beside fixes that takes `fewest` of them. */
  const placesWithout = (point: number, fewest: number): boolean => {
    const others = points.filter((_, at) => used[at] && at !== point);
    return trust ? others.length >= fewest : areSpread(others.map(({ seen }) => seen));
  };
  // Each point is set aside at most once, and taken in at most once before that and once after, so this ends.
  const wasTakenIn = new Set<number>();
  const wasSetAside = new Set<number>();
  for (;;) {
    setFactors();
    yield* adjustInSteps(problem, { iterations, lossScale: CONTROL.lossScale * noise, noise: inflation * noise });
    const assessment = assess(problem, { clusterings: [], inflation });
    if (!assessment) return null;
    const fits = points.map(({ surveyed }, at) => {
      const residual = subtract(vec3At(blocks[at].value, 0), surveyed);
      // The test magnifies whatever the adjustment has left undone, so it takes the step that remains.
      const settled = add(residual, vec3At(assessment.stepOf(blocks[at]), 0));
      return { ...testPoint(settled, assessment.covarianceOf(blocks[at]), deviation, used[at]), residual };
    });
    const inUse = fits.filter(({ isUsed }) => isUsed);
    const squares = sum(inUse.map(({ residual }) => dot(residual, residual))) / deviation ** 2;
    const measured = Math.sqrt(
      squares / Math.max(CONTROL.leastRedundancy, sum(inUse.map(({ redundancy }) => redundancy))),
    );
    const [excess, limit] = [Math.max(1, measured), mostError * Math.max(1, CONTROL.doubtOfAgreement * measured)];
    const passing = [...fits.keys()].filter((at) => !used[at] && !wasTakenIn.has(at) && fits[at].size < limit);
    const [worst] = [...fits.keys()].filter((at) => used[at]).sort((a, b) => fits[b].size - fits[a].size);
    if (passing.length > 0) {
      for (const at of passing) {
        used[at] = true;
        wasTakenIn.add(at);
      }
    } else if (fits[worst].size > mostError && !wasSetAside.has(worst) && placesWithout(worst, 2)) {
      used[worst] = false;
      wasSetAside.add(worst);
      wasTakenIn.delete(worst);
    } else return resultOf(fits, excess, assess(problem, { inflation }) ?? assessment);
  }

  function resultOf(fits: PointFit[], excess: number, assessment: Assessment): ControlFit {
    const covarianceOf = (block: Block): number[] => assessment.covarianceOf(block).map((value) => value * excess ** 2);
    const after = frameDepths(problem);
    const spread = Math.max(
      ...points.flatMap((a, at) =>
        points.map((b, other) => (used[at] && used[other] ? distance(a.surveyed, b.surveyed) : 0)),
      ),
    );
    return {
      points: fits.map((fit, at) => (placesWithout(at, 1) ? fit : { ...fit, leftOut: null })),
      frames: frames.map(({ worldFromRig }, at) => ({
        similarity: similarityBetween(worldFromRig, poses[at].value, start.scale * (after[at] / depths[at] || 1)),
        covariance: covarianceOf(poses[at]),
      })),
      whole: { similarity: world.similarity, covariance: covarianceOf(world.node.pose) },
      excess,
      scaleDeviation: Math.min((Math.SQRT2 * excess * deviation) / spread, trust?.scale ?? Infinity),
    };
  }
}
