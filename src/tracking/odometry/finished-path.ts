import { adjustInSteps, type AdjustOptions } from '../../adjust/adjust.js';
import { assess, type Assessment } from '../../adjust/assess.js';
import { poseCovariance, posePrior, sizeGauge, vectorPrior } from '../../adjust/factors/priors.js';
import { RigBlocks } from '../../adjust/rig-blocks.js';
import { isTimed } from '../../geometry/motion.js';
import { carriedCovariance, IDENTITY_POSE, type Pose } from '../../geometry/pose.js';
import { longestBaseline, type Rig } from '../../geometry/rig.js';
import { subtract } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { sum } from '../../numeric/statistics.js';
import type { EstimatorOptions } from '../../pose/absolute/options.js';
import type { CalibrationEstimate } from '../../results/calibration.js';
import { estimateOf, isInexact, type Calibration } from '../calibration/calibrate.js';
import { CALIBRATION } from '../calibration/options.js';
import { freeParts, partsOf, withFullLenses, withGivenModels, type Part, type Prior } from '../calibration/parts.js';
import { refineInMotion, solveInMotion, withMotions } from '../frame-motion.js';
import { lost, type FrameEstimate, type TrackingContext } from '../frame.js';
import { odometryScaleUncertainty } from '../scale/odometry-scale.js';
import { distancesAlong, moveTogether } from './correction.js';
import { localMap } from './keyframe-map.js';
import { KeyframeProblem, sampledLandmarks, type Guest } from './keyframe-problem.js';
import { landmarksOf, type Chain, type Keyframe, type Landmarks } from './keyframe.js';
import { ODOMETRY } from './options.js';
import { currentMatches, poseOf, relativeTo, solvedOf, type RelativePose } from './relative-pose.js';

/** The priors of a rig's calibration, and what is known to be wrong of them. */
export interface CalibrationPriors extends Pick<Calibration, 'estimates' | 'period'> {
  given: Rig;
}

/** Keyframes that share a world, adjusted as a whole: the source of final poses and their covariances. */
export class FinishedPath {
  /** One deviation of the path's length, as a share of it; null where the scale is not observed. */
  scaleUncertainty: number | null = null;
  /** After `assess`. */
  estimates: CalibrationEstimate[] = [];
  protected covariances: ReadonlyMap<Keyframe, readonly number[]> | undefined;
  protected readonly inflation: number = ODOMETRY.adjustment.inflation;
  /** The next keyframe in time. */
  private successors = new Map<Keyframe, Keyframe | undefined>();
  private originCovariance: readonly number[] | undefined;

  constructor(
    /** As the adjustment has left it. */
    public rig: Rig,
    readonly keyframes: Chain,
    private readonly options: EstimatorOptions,
    /** Without them the rig is taken as exact. */
    public priors?: CalibrationPriors,
  ) {}

  get isTimed(): boolean {
    return this.keyframes.some((keyframe) => isTimed(this.rig, keyframe));
  }

  async adjust(context: TrackingContext, rounds: readonly AdjustOptions[] = ODOMETRY.adjustment.rounds): Promise<void> {
    const { keyframes, priors } = this;
    const [first] = keyframes;
    for (const round of keyframes.length > 1 ? rounds : []) {
      // Motions are held, in the path's unit. So the path keeps its size, the rig takes another, and both are then scaled.
      const problem = this.problemOf(withFullLenses(this.rig), landmarksOf(keyframes), this.isTimed);
      this.freeRotations(problem);
      for (const done of adjustInSteps(problem, round)) await context.step('adjusting', done, round.iterations);
      if (priors) this.rig = withGivenModels(problem.rig.rig(), priors.given);
      problem.writeBack();
      const [scale] = problem.rig.scale.value;
      if (scale !== 1) moveTogether(keyframes, first.worldFromRig, first.worldFromRig, 1 / Math.max(0.5, scale));
    }
  }

  /**
   * Gives consecutive frames their motions from one another. With `isSolved`, those between keyframes are first solved
   * against the landmarks as they now are. `solvedWith` is the rig whose time shifts their poses have.
   */
  retime(members: { relativePose?: RelativePose }[], isSolved: boolean, solvedWith = this.rig): void {
    const solved = members.map(({ relativePose }) => {
      const frame = solvedOf(relativePose!);
      return isSolved && relativePose!.matches ? solveInMotion(this.rig, frame, currentMatches(relativePose!)) : frame;
    });
    const moved = withMotions(this.rig, solved, solvedWith);
    members.forEach(({ relativePose }, at) => {
      const { motion, worldFromRig } = moved[at];
      if (!relativePose!.matches) Object.assign(relativePose!.keyframe, { motion, worldFromRig });
    });
    members.forEach((member, at) => {
      const { keyframe, matches } = member.relativePose!;
      if (matches) member.relativePose = { ...relativeTo(keyframe, moved[at]), matches };
    });
  }

  /** With enough of the landmarks to calibrate by, a free scale, and nothing else of the rig free. */
  sampledProblem(rig: Rig, most: number = CALIBRATION.mostObservations): KeyframeProblem {
    const { keyframes } = this;
    const images = sum(keyframes.map(({ views }) => views.filter(Boolean).length));
    const inImage = Math.max(CALIBRATION.fewestInImage, most / images);
    const problem = this.problemOf(rig, sampledLandmarks(landmarksOf(keyframes), inImage), true);
    // A direction that is left free then shows in the covariances of the keyframes that it moves, and costs no others.
    const loosely = poseCovariance(10 * distancesAlong(keyframes).at(-1)! || 1, 1);
    const poses = problem.frames.map(({ pose }) => pose);
    for (const pose of poses) problem.factors.push(posePrior(pose, pose.value, loosely));
    // A guessed rig's baselines are measured in the path, which is its own unit.
    if (rig.isGuessed && longestBaseline(rig) > 0 && !keyframes[0].prior)
      problem.factors.push(...sizeGauge(problem.poseOf(keyframes[0]), poses));
    return problem;
  }

  /** Makes `origin` the world's frame. */
  startAt(origin: Pose): void {
    moveTogether(this.keyframes, origin, IDENTITY_POSE);
  }

  /** The adjustment holds its first keyframe. A world at any other frame adds that frame's uncertainty to every pose. */
  restOn(origin: RelativePose): void {
    if (origin.keyframe === this.keyframes[0] && !origin.matches) return;
    const estimate = this.solve(origin);
    if (estimate.found) this.originCovariance = estimate.covariance;
  }

  /** Computes the uncertainties, once nothing will move any more. They include the calibration's and the scale's. */
  assess(): void {
    const { rig, priors } = this;
    const problem = this.sampledProblem(withFullLenses(rig), ODOMETRY.adjustment.assessedObservations);
    const parts = this.partsOf(problem);
    problem.factors.push(...freeParts(parts, (part) => this.priorOf(part) ?? 'sound'));
    const assessment = assess(problem, { inflation: this.inflation });
    if (!assessment) return;
    this.estimates = parts.map((part) => estimateOf(priors!.given, part, this.isWrong(part), assessment));
    this.takeUncertainties(problem, assessment);
    const inTime = this.keyframes.toSorted((a, b) => a.time - b.time);
    this.successors = new Map(inTime.map((keyframe, at) => [keyframe, inTime.at(at + 1)]));
  }

  protected takeUncertainties(problem: KeyframeProblem, assessment: Assessment): void {
    const { keyframes } = this;
    const [first] = keyframes;
    const { scale } = problem.rig;
    // Parts that pass as sound were held, so the path is off by the step that freeing them would take.
    const [growth] = assessment.stepOf(scale);
    const deviation = keyframes.length > 1 ? Math.hypot(assessment.deviationsOf(scale)[0], growth) : 0;
    this.scaleUncertainty = scale.free[0] ? this.baselineUncertainty(deviation) : null;
    const covarianceOf = (keyframe: Keyframe): number[] => {
      // The path's size was held and the rig's was free. In metres, p − p₀ shrinks as the rig's scale grows.
      const step = [...assessment.stepOf(problem.poseOf(keyframe)), growth];
      const joint = assessment
        .covarianceOf(problem.poseOf(keyframe), scale)
        .map((x, at) => x + step[at % 7] * step[Math.floor(at / 7)]);
      const offset = subtract(first.worldFromRig.translation, keyframe.worldFromRig.translation);
      const by = (k: number): number => (this.scaleUncertainty === null ? 0 : (offset[k] ?? 0));
      const variance = (this.scaleUncertainty ?? 0) ** 2;
      const entry = (i: number, j: number): number =>
        joint[7 * i + j] + by(i) * joint[42 + j] + by(j) * joint[42 + i] + by(i) * by(j) * variance;
      return Array.from({ length: 36 }, (_, at) => entry(Math.floor(at / 6), at % 6));
    };
    this.covariances = new Map(keyframes.map((keyframe) => [keyframe, covarianceOf(keyframe)]));
  }

  /** A frame's final pose against the adjusted landmarks, with its keyframe's uncertainty added to its own. */
  solve(relativePose: RelativePose): FrameEstimate {
    const [fit, start] = [this.fit(relativePose), poseOf(relativePose)];
    if (!fit.found) return fit;
    const { matches } = fit;
    const inherited = this.inheritedBy(relativePose);
    if (!inherited) return lost('unconstrained', 'the adjusted path leaves some pose free', matches);
    const ofOrigin = this.originCovariance && carriedCovariance(this.originCovariance, start.translation);
    const covariance = fit.covariance.map((value, at) => value + inherited[at] + (ofOrigin?.[at] ?? 0));
    return {
      ...fit,
      worldFromRig: relativePose.matches ? fit.worldFromRig : start,
      covariance,
      matches,
      isOdometry: true,
    };
  }

  /** A frame rests on the landmarks of the keyframes on both sides of it, and on the scale for its way from its own. */
  private inheritedBy(relativePose: RelativePose): readonly number[] | undefined {
    const { keyframe, instant } = relativePose;
    const own = this.covariances?.get(keyframe);
    if (!own || !instant) return own;
    const next = this.successors.get(keyframe);
    const later = (next && this.covariances!.get(next)) ?? own;
    const share =
      next && instant.time > keyframe.time
        ? Math.min(1, (instant.time - keyframe.time) / (next.time - keyframe.time))
        : 0;
    const way = subtract(poseOf(relativePose).translation, keyframe.worldFromRig.translation);
    const by = (k: number): number => (way[k] ?? 0) * (this.scaleUncertainty ?? 0);
    return own.map((x, at) => x + share * (later[at] - x) + by(at % 6) * by(Math.floor(at / 6)));
  }

  /** Against the landmarks as they now are, taken as exact. */
  protected fit(relativePose: RelativePose): FrameEstimate {
    const [matches, solved] = [currentMatches(relativePose), solvedOf(relativePose)];
    return { ...refineInMotion(this.rig, solved, matches, solved.worldFromRig, this.options), matches };
  }

  /** The scale's, from the adjustment's own `deviation` of it. */
  protected baselineUncertainty(deviation: number): number | null {
    const { depth } = localMap(this.rig, evenSample(this.keyframes, 10));
    return odometryScaleUncertainty(this.rig, depth, deviation, this.priors !== undefined);
  }

  /** Known poses give the scale themselves, and a guessed rig has none to give. */
  protected problemOf(
    rig: Rig,
    landmarks: Landmarks,
    isScaleFree: boolean,
    guests?: readonly Guest[],
  ): KeyframeProblem {
    const { keyframes } = this;
    const blocks = new RigBlocks(rig);
    blocks.scale.free = [isScaleFree && longestBaseline(rig) > 0 && !keyframes[0].prior && !rig.isGuessed];
    const problem = new KeyframeProblem(blocks, keyframes, keyframes[0], landmarks, guests);
    problem.factors.push(vectorPrior(blocks.scale, [1], [1]));
    return problem;
  }

  /**
   * A tenth of a degree changes a stereo pair's scale by percents, so rotations are free even in a sound rig. The other
   * parts are known as well from a sample of the landmarks.
   */
  protected freeRotations(problem: KeyframeProblem): void {
    const turns = this.partsOf(problem).filter(({ quantity }) => quantity === 'rotation' && this.keyframes.length > 2);
    problem.factors.push(...freeParts(turns, (part) => this.priorOf(part) ?? 'sound'));
  }

  private partsOf({ rig }: KeyframeProblem): Part[] {
    return this.priors ? partsOf(rig, withFullLenses(this.priors.given), this.priors.period) : [];
  }

  private get isInexact(): boolean {
    return isInexact(this.priors?.estimates.filter(({ isRefined }) => isRefined) ?? []);
  }

  private priorOf(part: Part): Prior | undefined {
    return this.isWrong(part) ? 'wrong' : this.isInexact ? 'inexact' : undefined;
  }

  private isWrong({ camera, quantity, from }: Part): boolean {
    const { name } = this.rig.cameras[camera];
    return this.priors!.estimates.some(
      (each) =>
        each.isRefined && each.camera === name && each.quantity === quantity && (each.from ?? -Infinity) === from,
    );
  }
}
