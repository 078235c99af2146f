import { adjustInSteps, type AdjustOptions } from '../../adjust/adjust.js';
import { assess } from '../../adjust/assess.js';
import { poseCovariance, posePrior, vectorPrior } from '../../adjust/factors/priors.js';
import { RigBlocks } from '../../adjust/rig-blocks.js';
import { carriedCovariance, IDENTITY_POSE, type Pose } from '../../geometry/pose.js';
import { longestBaseline, type Rig } from '../../geometry/rig.js';
import { subtract } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import type { EstimatorOptions } from '../../pose/absolute/options.js';
import { refineInMotion } from '../frame-motion.js';
import { lost, type FrameEstimate, type TrackingContext } from '../frame.js';
import { odometryScaleUncertainty } from '../scale/odometry-scale.js';
import { distancesAlong, moveTogether } from './correction.js';
import { localMap } from './keyframe-map.js';
import { KeyframeProblem } from './keyframe-problem.js';
import { landmarksOf, type Chain, type Keyframe } from './keyframe.js';
import { ODOMETRY } from './options.js';
import { currentMatches, solvedOf, type RelativePose } from './relative-pose.js';

/** Keyframes that share a world, adjusted as a whole: the source of final poses and their covariances. */
export class FinishedPath {
  /** With its cameras' rotations as the adjustment left them. */
  rig: Rig;
  /** One deviation of the path's length, as a share of it; null where the scale is not observed. */
  scaleUncertainty: number | null = null;
  private covarianceOf: ((frame: Keyframe) => number[]) | undefined;
  private originCovariance: readonly number[] | undefined;
  private readonly cameraRotationPrior: { rig: Rig; radians: number } | undefined;

  constructor(
    rig: Rig,
    readonly keyframes: Chain,
    private readonly options: EstimatorOptions,
    refinesCameras: boolean,
    /** The rig that the cameras are drawn towards, where `rig` comes from an earlier adjustment. */
    calibrated = rig,
  ) {
    this.rig = rig;
    if (refinesCameras && rig.cameras.length > 1 && keyframes.length > 2)
      this.cameraRotationPrior = { rig: calibrated, radians: ODOMETRY.adjustment.cameraRotation };
  }

  async adjust(context: TrackingContext, rounds: readonly AdjustOptions[] = ODOMETRY.adjustment.rounds): Promise<void> {
    for (const round of this.keyframes.length > 1 ? rounds : []) {
      const problem = this.problem(false);
      for (const done of adjustInSteps(problem, round)) await context.step('adjusting', done, round.iterations);
      this.rig = problem.rig.rig();
      problem.writeBack();
    }
  }

  private problem(isScaleFree: boolean): KeyframeProblem {
    const { keyframes, cameraRotationPrior } = this;
    const blocks = new RigBlocks(this.rig);
    blocks.scale.free = [isScaleFree];
    const problem = new KeyframeProblem(blocks, keyframes, keyframes[0], landmarksOf(keyframes));
    problem.factors.push(vectorPrior(blocks.scale, [1], [1]));
    cameraRotationPrior?.rig.cameras.forEach(({ rigFromCamera }, camera) => {
      const [{ mount }] = blocks.cameras[camera];
      mount.free = mount.free.map((_, k) => camera > 0 && k >= 3);
      problem.factors.push(posePrior(mount, rigFromCamera, poseCovariance(1, cameraRotationPrior.radians)));
    });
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

  /** Computes the uncertainties, once nothing will move any more. */
  assess(): void {
    const { keyframes, rig } = this;
    const [first, second] = keyframes;
    if (!second) {
      this.covarianceOf = () => new Array<number>(36).fill(0);
      this.noteScale(longestBaseline(rig) > 0 ? 0 : Infinity);
      return;
    }
    const length = distancesAlong(keyframes).at(-1)!;
    const problem = this.problem(longestBaseline(rig) > 0 && !first.prior);
    let assessment = assess(problem);
    if (!assessment) {
      // A direction that is left free then shows in the covariances of the keyframes that it moves, and costs no others.
      for (const { pose } of problem.frames)
        problem.factors.push(posePrior(pose, pose.value, poseCovariance(10 * length || 1, 1)));
      assessment = assess(problem);
    }
    if (!assessment) return;
    const { scale } = problem.rig;
    this.noteScale(scale.free[0] ? assessment.deviationsOf(scale)[0] : Infinity);
    const covariances = new Map(
      keyframes.map((keyframe) => {
        // The path's size was held and the rig's was free. In metres, p − p₀ shrinks as the rig's scale grows.
        const joint = assessment.covarianceOf(problem.poseOf(keyframe), scale);
        const offset = subtract(first.worldFromRig.translation, keyframe.worldFromRig.translation);
        const by = (k: number): number => (this.scaleUncertainty === null ? 0 : (offset[k] ?? 0));
        const entry = (i: number, j: number): number =>
          joint[7 * i + j] + by(i) * joint[42 + j] + by(j) * joint[42 + i] + by(i) * by(j) * joint[48];
        return [keyframe, Array.from({ length: 36 }, (_, at) => entry(Math.floor(at / 6), at % 6))];
      }),
    );
    this.covarianceOf = (keyframe) => covariances.get(keyframe)!;
  }

  private noteScale(deviation: number): void {
    const { depth } = localMap(this.rig, evenSample(this.keyframes, 10));
    this.scaleUncertainty = odometryScaleUncertainty(
      this.rig,
      depth,
      deviation,
      this.cameraRotationPrior !== undefined,
    );
  }

  /** A frame's final pose against the adjusted landmarks, with its keyframe's uncertainty added to its own. */
  solve(relativePose: RelativePose): FrameEstimate {
    const [matches, solved] = [currentMatches(relativePose), solvedOf(relativePose)];
    const start = solved.worldFromRig;
    const fit = refineInMotion(this.rig, solved, matches, start, this.options);
    if (!fit.found) return { ...fit, matches };
    const inherited = this.covarianceOf?.(relativePose.keyframe);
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
}
