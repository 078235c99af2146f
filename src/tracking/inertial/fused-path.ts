import { adjust, adjustInSteps } from '../../adjust/adjust.js';
import type { Assessment } from '../../adjust/assess.js';
import { vectorBlock, type Row } from '../../adjust/blocks.js';
import { vectorPrior } from '../../adjust/factors/priors.js';
import { timesOf } from '../../geometry/motion.js';
import { carriedCovariance, compose, IDENTITY_POSE, invert, type Pose } from '../../geometry/pose.js';
import { mapStates, scaleRig, type Rig } from '../../geometry/rig.js';
import {
  conjugate,
  multiplyQuaternions,
  quaternionFromMatrix,
  rotate,
  type Quaternion,
} from '../../geometry/rotation.js';
import { AXES, cross, norm, normalize, scale, subtract, vec3At } from '../../geometry/vector.js';
import type { Spill } from '../../io/spill.js';
import { addCovariances } from '../../map/uncertainty.js';
import { evenSample } from '../../numeric/sampling.js';
import { median } from '../../numeric/statistics.js';
import { withFullLenses, withGivenModels } from '../calibration/parts.js';
import { MEDIAN_ERROR } from '../frame-motion.js';
import type { FrameEstimate, TrackedFrame, TrackingContext } from '../frame.js';
import { moveTogether } from '../odometry/correction.js';
import { FinishedPath } from '../odometry/finished-path.js';
import type { Guest, KeyframeProblem } from '../odometry/keyframe-problem.js';
import { landmarksOf, type Chain, type Keyframe, type Landmarks } from '../odometry/keyframe.js';
import type { OdometryFrame } from '../odometry/odometer.js';
import { relativeTo, solvedOf, type RelativePose } from '../odometry/relative-pose.js';
import { retime } from '../odometry/retirement.js';
import { SCALE } from '../scale/scale.js';
import { coveredBy, InertialChain, spaced, type InertialModel } from './chain.js';
import { pivotOf } from './linear-start.js';
import { measuredMotion } from './measured-motion.js';
import { INERTIAL } from './options.js';
import { smoother, withImu, type VisualFrame } from './smoother.js';

const { adjustment: OPTIONS } = INERTIAL;
/** The sine of the angle from the vertical within which a camera looks straight up or down. */
const STEEP = 0.2;

/** worldFromLevel, turned about z so that x is where the camera looks; for one that looks up or down, the top of its image. */
function headedLevel(worldFromLevel: Quaternion, worldFromCamera: Quaternion): Quaternion {
  const up = rotate(worldFromLevel, AXES[2]);
  const [ahead, top] = [AXES[2], scale(AXES[1], -1)].map((axis) => cross(up, rotate(worldFromCamera, axis)));
  const left = normalize(norm(ahead) > STEEP ? ahead : top);
  return conjugate(quaternionFromMatrix([...cross(left, up), ...left, ...up]));
}

/** Odometry's keyframes and landmarks in one adjustment with an IMU's factors. They are in metres, and in the end have z up. */
export class FusedPath extends FinishedPath {
  /** One deviation of the time offset, after `assess`. */
  offsetDeviation = Infinity;
  /** The images weigh against the IMU as they did in the adjustment. */
  protected override readonly inflation = OPTIONS.imageInflation;
  private scaleDeviation = 1;
  /** How far the calibration's errors leave the scale open that the baselines give; null where they give none. */
  private readonly ofBaselines: number | null;
  /** What the baselines have been multiplied by, so that the images agree with the IMU's scale. */
  private stretch = 1;
  private readonly own: ReadonlySet<Keyframe>;
  private readonly guests: OdometryFrame[];
  /** Of the latest problem. */
  private chain: InertialChain | undefined;
  /** Of the frame that was solved last, against exact landmarks. */
  private ownCovariance: readonly number[] = [];
  /** The frame at which the world starts. */
  private origin: OdometryFrame | undefined;

  /** `keyframes` are those of `main` and of the pieces that have been moved into its world. */
  constructor(
    main: FinishedPath,
    keyframes: Chain,
    private readonly entries: readonly OdometryFrame[],
    options: TrackingContext['estimator'],
    public model: InertialModel,
  ) {
    super(main.rig, keyframes, options, main.priors);
    this.own = new Set(keyframes);
    this.ofBaselines = this.rig.isGuessed ? null : this.baselineUncertainty(0);
    const placed = coveredBy(
      model,
      entries.filter((entry) => this.isPlaced(entry)).map((entry) => ({ entry, time: entry.frame.time })),
    );
    const [shortest, longest] = OPTIONS.spacing;
    const spacing = Math.min(longest, Math.max(shortest, (placed.at(-1)!.time - placed[0].time) / OPTIONS.mostGuests));
    const bordersGap = (at: number): boolean =>
      [at - 1, at + 1].some((other) => Math.abs(placed[other]?.time - placed[at].time) > spacing);
    this.guests = spaced(placed, spacing, ({ entry }, at) => !entry.relativePose!.matches || bordersGap(at))
      .flatMap(({ entry }) => (entry.relativePose!.matches ? entry : []))
      .slice(0, OPTIONS.mostGuests);
  }

  holds(keyframe: Keyframe): boolean {
    return this.own.has(keyframe);
  }

  /** Adjusts everything together. */
  async fuse(context: TrackingContext): Promise<void> {
    const { keyframes, priors } = this;
    for (const [round, iterations] of OPTIONS.rounds.entries()) {
      if (round === 1 && this.isTimed) this.takeMotions();
      const problem = this.problemOf(withFullLenses(this.rig), landmarksOf(keyframes), true);
      this.freeRotations(problem);
      adjust(problem, { iterations: 0 });
      const noise = (OPTIONS.imageInflation * median(problem.errors)) / MEDIAN_ERROR;
      // At first the poses and the samples are far apart, and a robust loss would take every step for an outlier.
      if (round === 0) adjust(problem, { iterations: OPTIONS.plainSteps, noise });
      this.chain!.makeRobust();
      for (const done of adjustInSteps(problem, { iterations, noise }))
        await context.step('fusing the IMU', done, iterations);
      if (priors) this.rig = withGivenModels(problem.rig.rig(), priors.given);
      problem.writeBack();
      const model = this.chain!.model();
      const metres = 1 / Math.max(0.1, model.unitsPerMetre);
      moveTogether(keyframes, keyframes[0].worldFromRig, keyframes[0].worldFromRig, metres);
      this.model = { ...model, unitsPerMetre: 1 };
      this.stretchRig(problem.rig.scale.value[0] * metres);
    }
    this.rig = { ...this.rig, frames: { ...this.rig.frames, imu: this.model.rigFromImu } };
  }

  /** Puts the world at the first frame that gets a pose, with z up, and computes the uncertainties. */
  anchor(): void {
    // No uncertainty is needed yet, and the assessment is costly.
    this.covariances = new Map(this.keyframes.map((keyframe) => [keyframe, new Array<number>(36).fill(0)]));
    const first = this.entries.slice(
      0,
      this.entries.findIndex((entry) => this.isPlaced(entry)) + INERTIAL.smoothing.margin,
    );
    const frames = first.map((entry) => this.visualFrame(entry, this.solved(entry)));
    const fusedOf = smoother(this.model, frames, this.scaleDeviation);
    const at = frames.findIndex((frame) => frame.seen ?? fusedOf(frame));
    const { worldFromRig } = at < 0 ? this.keyframes[0] : (fusedOf(frames[at]) ?? frames[at].seen!);
    this.origin = first[at];
    const camera = multiplyQuaternions(worldFromRig.quaternionWxyz, this.rig.cameras[0].rigFromCamera.quaternionWxyz);
    this.startAt({ ...worldFromRig, quaternionWxyz: headedLevel(this.model.worldFromLevel, camera) });
    this.covariances = undefined;
    this.assess();
  }

  override startAt(origin: Pose): void {
    super.startAt(origin);
    const { quaternionWxyz: turn } = invert(origin);
    const states = this.model.states.map((state) => ({ ...state, velocity: rotate(turn, vec3At(state.velocity, 0)) }));
    this.model = { ...this.model, worldFromLevel: multiplyQuaternions(turn, this.model.worldFromLevel), states };
  }

  /** Every frame's final estimate. `otherwise` says what became of those that are not on this path. */
  async *frames(
    context: Pick<TrackingContext, 'step'> & { spill: Spill },
    otherwise: (entry: OdometryFrame) => FrameEstimate,
  ): AsyncGenerator<TrackedFrame> {
    const { entries } = this;
    const [held, frames]: [(() => FrameEstimate)[], VisualFrame[]] = [[], []];
    for (const entry of entries) {
      const estimate = this.solved(entry) ?? otherwise(entry);
      frames.push(this.visualFrame(entry, estimate));
      await context.step('solving frames', held.push(context.spill.put(estimate)), entries.length);
    }
    const fusedOf = smoother(this.model, frames, this.scaleDeviation);
    let ofOrigin: readonly number[] | undefined;
    for (const [at, entry] of entries.entries()) {
      let estimate = withImu(held[at](), fusedOf(frames[at]));
      if (estimate.found && entry === this.origin) {
        estimate = { ...estimate, worldFromRig: { ...estimate.worldFromRig, translation: IDENTITY_POSE.translation } };
        // The adjustment holds its first keyframe. A world at any other frame adds that frame's uncertainty to every pose.
        if (entry.frame.time !== this.keyframes[0].time) ofOrigin = estimate.covariance;
      } else if (estimate.found && ofOrigin) {
        const carried = carriedCovariance(ofOrigin, estimate.worldFromRig.translation);
        estimate = { ...estimate, covariance: addCovariances(estimate.covariance, carried) };
      }
      yield { frame: entry.frame, estimate };
      await context.step('finishing', at + 1, entries.length);
    }
  }

  protected override problemOf(rig: Rig, landmarks: Landmarks, isScaleFree: boolean): KeyframeProblem {
    const guests = this.guests.flatMap(({ relativePose }): Guest[] => {
      const solved = solvedOf(relativePose!);
      const fit = this.fit(relativePose!);
      if (!fit.found) return [];
      const points = fit.matches.points.filter((_, at) => fit.inliers.points[at]);
      return [{ ...solved, worldFromRig: fit.worldFromRig, points: evenSample(points, OPTIONS.guestPoints) }];
    });
    // A guessed rig's lengths are the path's unit. So are those of a rig at rest, whose path has no size to hold.
    const isUnit = rig.isGuessed || this.keyframes.length === 1;
    const problem = super.problemOf(rig, landmarks, isScaleFree && !isUnit, guests);
    const { scale: ofRig } = problem.rig;
    ofRig.free = [!isUnit];
    const size = isUnit || this.ofBaselines ? vectorBlock([1]) : ofRig;
    if (isUnit) problem.factors.push(vectorPrior(size, [1], [1]));
    if (this.ofBaselines) {
      const [{ stretch }, weight] = [this, 1 / this.ofBaselines];
      const jacobians = [[weight * stretch], [-weight]];
      const rows = (): Row[] => [{ residual: weight * (stretch * ofRig.value[0] - size.value[0]), jacobians }];
      problem.factors.push({ blocks: [ofRig, size], rows });
    }
    this.chain = new InertialChain(this.model, coveredBy(this.model, problem.frames), size, true);
    for (const factor of this.chain.factors) problem.factors.push(factor);
    return problem;
  }

  /** In a level world in metres, the errors of gravity and of the scale move every pose. */
  protected override takeUncertainties(problem: KeyframeProblem, assessment: Assessment): void {
    const { scale: size, level, timeOffset } = this.chain!.blocks;
    const [[deviation], [offsetDeviation]] = [size, timeOffset].map((block) => assessment.deviationsOf(block));
    const { uselessUncertainty } = SCALE.odometry;
    const shareOfImu = Math.max(0, 1 - (deviation / (this.ofBaselines ?? Infinity)) ** 2);
    // A bias beyond its prior has taken up some other error, of gain or of tilt, and the scale trades against those too.
    const biases = this.model.states.map(({ bias }) => Math.max(...bias.slice(3).map(Math.abs)));
    const excess = Math.max(0, median(biases) / INERTIAL.priors.bias[1] - 1);
    const total = Math.hypot(deviation * (1 + shareOfImu * excess), shareOfImu * INERTIAL.priors.gain);
    [this.scaleDeviation, this.offsetDeviation] = [total, offsetDeviation];
    this.scaleUncertainty = total < uselessUncertainty ? total : null;

    const start = this.keyframes[0].worldFromRig.translation;
    const covarianceOf = (keyframe: Keyframe): number[] => {
      const joint = assessment.covarianceOf(problem.poseOf(keyframe), size, level);
      joint[60] = total ** 2;
      const offset = subtract(start, keyframe.worldFromRig.translation);
      const tilts = AXES.slice(0, 2).map((axis) => rotate(level.value, axis));
      const columns = [
        ...[0, 1, 2, 3, 4, 5].map((own) => [0, 0, 0, 0, 0, 0].with(own, 1)),
        [...offset, 0, 0, 0],
        ...tilts.map((axis) => [...cross(axis, offset), ...scale(axis, -1)]),
      ];
      const entry = (i: number, j: number): number =>
        joint.reduce((sum, x, at) => sum + columns[Math.floor(at / 9)][i] * x * columns[at % 9][j], 0);
      return Array.from({ length: 36 }, (_, at) => entry(Math.floor(at / 6), at % 6));
    };
    this.covariances = new Map(this.keyframes.map((keyframe) => [keyframe, covarianceOf(keyframe)]));
  }

  /** The adjustment had all of the rig's lengths multiplied by this. The baselines keep that, and the first camera its place. */
  private stretchRig(factor: number): void {
    const shift = scale(pivotOf(this.rig), factor - 1);
    const shifted = (pose: Pose): Pose => ({ ...pose, translation: subtract(pose.translation, shift) });
    const { cameras } = scaleRig(this.rig, factor);
    const moved = cameras.map((camera) =>
      mapStates(camera, (state) => ({ ...state, rigFromCamera: shifted(state.rigFromCamera) })),
    );
    this.rig = { ...this.rig, cameras: moved };
    this.model = { ...this.model, rigFromImu: shifted(this.model.rigFromImu) };
    for (const keyframe of this.keyframes)
      keyframe.worldFromRig = compose(keyframe.worldFromRig, { ...IDENTITY_POSE, translation: shift });
    this.stretch *= factor;
  }

  /**
   * Where images have times of their own, gives each frame the motion that the IMU measured, in place of a curve through its
   * neighbours.
   */
  private takeMotions(): void {
    const members = this.entries.filter((entry) => this.isPlaced(entry));
    const frames = members.map(({ frame: { time }, relativePose }): VisualFrame => {
      const fit = this.fit(relativePose!);
      return { time, seen: fit.found ? { worldFromRig: fit.worldFromRig, covariance: fit.covariance } : undefined };
    });
    const fusedOf = smoother(this.model, frames, INERTIAL.priors.gain);
    const solved = members.map(({ relativePose }, at) => {
      const [frame, fused] = [solvedOf(relativePose!), fusedOf(frames[at])];
      const motion = fused && measuredMotion(this.model, fused, frame.time, timesOf(this.rig, frame));
      return motion
        ? { ...frame, worldFromRig: fused.worldFromRig, motion: { ...motion, shares: frame.motion?.shares } }
        : frame;
    });
    members.forEach(({ relativePose }, at) => {
      if (!relativePose!.matches) retime(this.rig, relativePose!.keyframe, solved[at]);
    });
    members.forEach((member, at) => {
      const { keyframe, matches } = member.relativePose!;
      if (matches) member.relativePose = { ...relativeTo(keyframe, solved[at]), matches };
    });
  }

  protected override fit(relativePose: RelativePose): FrameEstimate {
    const fit = super.fit(relativePose);
    if (fit.found) this.ownCovariance = fit.covariance;
    return fit;
  }

  private isPlaced({ relativePose }: OdometryFrame): boolean {
    return relativePose !== undefined && this.own.has(relativePose.keyframe);
  }

  private solved(entry: OdometryFrame): FrameEstimate | undefined {
    return this.isPlaced(entry) ? this.solve(entry.relativePose!) : undefined;
  }

  private visualFrame({ frame: { time } }: OdometryFrame, estimate: FrameEstimate | undefined): VisualFrame {
    if (!estimate?.found) return { time };
    const inherited = estimate.covariance.map((x, at) => x - this.ownCovariance[at]);
    return { time, seen: { worldFromRig: estimate.worldFromRig, covariance: this.ownCovariance, inherited } };
  }
}
