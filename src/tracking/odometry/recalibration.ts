/**
 * Odometry's self-calibration, at the two places where it comes in after a pass of tracking:
 *
 * 1. From matches that rest on no rig (`coarse-calibration`), for errors that tracking could not bear.
 * 2. From the adjusted path's own landmarks, whose long tracks and closed loops show the smallest errors.
 *
 * Tracking keeps only what suits its rig. So where the result moves the features by over a pixel, the frames are tracked
 * again, with the motions that this pass has shown.
 */
import { isTimed, scaleMotion, type Motion } from '../../geometry/motion.js';
import type { Rig } from '../../geometry/rig.js';
import { calibrate, type Calibration } from '../calibration/calibrate.js';
import { findChange, withChange } from '../calibration/changes.js';
import { CALIBRATION } from '../calibration/options.js';
import { withFullLenses } from '../calibration/parts.js';
import { withMotions } from '../frame-motion.js';
import type { FrameReader, TrackingContext } from '../frame.js';
import { CoarseCalibration, periodOf } from './coarse-calibration.js';
import { depthChange, displacement, motionDisplacement, type Motions } from './displacement.js';
import type { CalibrationPriors, FinishedPath } from './finished-path.js';
import type { Keyframe } from './keyframe.js';
import type { Odometer, OdometryFrame } from './odometer.js';
import { ODOMETRY } from './options.js';
import { solvedOf } from './relative-pose.js';

const { retracking: RETRACKING } = CALIBRATION;
/** A pass whose scale was off by more has not shown it. */
const LEAST_SCALE = 0.1;

/** What to track the frames with again. */
export interface Repetition {
  calibration: Calibration;
  motions: Motions;
}

/** One pass of tracking over every frame, with what the one before it gave. */
export interface Pass extends Partial<Repetition> {
  odometer: Odometer;
  /** The frames as it saw them, and with the images that it left out too. */
  read: FrameReader;
  readAll: FrameReader;
  mayRepeat: boolean;
}

const isRefined = ({ estimates }: Calibration): boolean => estimates.some((estimate) => estimate.isRefined);
const changeCount = ({ cameras }: Rig): number => cameras.flatMap(({ changes = [] }) => changes).length;

export class Recalibration {
  readonly priors: CalibrationPriors;
  private readonly tracked: Calibration;

  constructor(
    private readonly context: TrackingContext,
    given: Rig,
    private readonly pass: Pass,
  ) {
    const estimates = pass.calibration?.estimates.filter((estimate) => estimate.isRefined) ?? [];
    this.tracked = { rig: pass.odometer.rig, estimates, period: periodOf(pass.odometer) };
    this.priors = { ...this.tracked, given };
  }

  /** Step 1. */
  async afterTracking(): Promise<Repetition | undefined> {
    const { context, pass, tracked } = this;
    const { odometer, motions: earlier } = pass;
    if (!pass.mayRepeat) return undefined;
    const submapOf = new Map(odometer.submaps.flatMap((submap) => submap.keyframes.map((frame) => [frame, submap])));
    // A guess has no more say once it has been calibrated.
    const prior = earlier ? { ...tracked.rig, isGuessed: false } : tracked.rig;
    const { calibration: found, scale } = await this.coarse(submapOf).calibrate(prior);
    const calibration = found && {
      ...found,
      rig: { ...tracked.rig, cameras: found.rig.cameras },
      estimates: [...tracked.estimates, ...found.estimates],
    };
    const motions = this.motionsOf((calibration ?? tracked).rig, submapOf, tracked.rig);
    // With no earlier pass, each frame's motion came from the frames before it alone.
    const used = earlier
      ? []
      : odometer.entries.map(({ relativePose }) => relativePose && solvedOf(relativePose).motion);
    if (!(calibration && this.isFar(calibration)) && !this.differ(used, motions)) return undefined;
    await context.step('calibrating', 1, 1);
    const metric = (motion?: Motion): Motion | undefined =>
      motion && scaleMotion(motion, 1 / Math.max(scale, LEAST_SCALE));
    return { calibration: calibration ?? tracked, motions: motions.map(metric) };
  }

  /** Step 2, for a path whose keyframes have their motions. It takes the result, unless the frames must be tracked again. */
  async afterAdjusting(
    path: FinishedPath,
    members: OdometryFrame[],
    pathOf: ReadonlyMap<Keyframe, FinishedPath>,
  ): Promise<Repetition | undefined> {
    const { context, pass, tracked } = this;
    const calibration = await this.calibratePath(path, pathOf);
    const motions = this.motionsOf(calibration.rig, pathOf, path.rig);
    // A later pass had a calibration that its matches fit, and a new one moves mostly along what they leave free. But
    // cameras that were turned against one another gave it wrong depths.
    const rig = isRefined(calibration) ? calibration.rig : path.rig;
    const isTurned = depthChange(pass.odometer, rig) > RETRACKING.shareOfDepth;
    if (pass.mayRepeat && isTurned) return { calibration: { ...calibration, rig }, motions };
    const isNews = !pass.calibration || changeCount(calibration.rig) > changeCount(tracked.rig);
    if (pass.mayRepeat && ((isNews && this.isFar(calibration)) || this.differ(pass.motions ?? [], motions)))
      return { calibration, motions };
    if (!isRefined(calibration)) return undefined;

    const [{ rig: solvedWith }, [wide, narrow]] = [path, ODOMETRY.adjustment.rounds];
    [path.rig, path.priors] = [calibration.rig, { ...this.priors, ...calibration }];
    path.retime(members, false, solvedWith);
    const lossScale = Math.max(wide.lossScale, displacement(pass.odometer, calibration.rig));
    await path.adjust(context, [{ ...wide, lossScale }, narrow]);
    return undefined;
  }

  private async calibratePath(path: FinishedPath, pathOf: ReadonlyMap<Keyframe, FinishedPath>): Promise<Calibration> {
    const { context, priors } = this;
    const fit = (start: Rig, lossScales: number[]): Promise<Calibration> =>
      calibrate(context, path.sampledProblem(withFullLenses(start)), { ...priors, lossScales });
    let calibration = await fit(path.rig, priors.given.isGuessed ? [2, 1] : []);
    const items = path.keyframes.toSorted((a, b) => a.time - b.time);
    const problemOf = async (rig: Rig): Promise<ReturnType<FinishedPath['sampledProblem']>> => path.sampledProblem(rig);
    for (let count = changeCount(path.rig); count < CALIBRATION.changes.most; count++) {
      // The path fits its own rig, so one linear step serves only for that.
      const [rig, lossScales] = isRefined(calibration) ? [calibration.rig, [2]] : [path.rig, []];
      const change = await findChange(context, rig, { items, problemOf, lossScales });
      if (!change) break;
      const located = await this.coarse(pathOf).betweenKeyframes(calibration.rig, change);
      calibration = await fit(withChange(calibration.rig, located), [4, 1]);
    }
    return calibration;
  }

  private coarse(worldOf: ReadonlyMap<Keyframe, unknown>): CoarseCalibration {
    return new CoarseCalibration(this.context, this.pass.odometer, this.pass.readAll, (frame) => worldOf.get(frame));
  }

  private isFar({ rig }: Calibration): boolean {
    return displacement(this.pass.odometer, rig) > RETRACKING.pixels;
  }

  private differ(before: Motions, after: Motions): boolean {
    return motionDisplacement(this.pass.odometer, before, after) > RETRACKING.motionPixels;
  }

  /** None where they do not matter to `rig`. */
  private motionsOf(rig: Rig, worldOf: ReadonlyMap<Keyframe, unknown>, solvedWith: Rig): Motions {
    const { entries } = this.pass.odometer;
    const motions: (Motion | undefined)[] = [];
    for (const world of entries.some(({ frame }) => isTimed(rig, frame)) ? new Set(worldOf.values()) : []) {
      const own = [...entries.keys()].filter((at) => {
        const { relativePose } = entries[at];
        return relativePose && worldOf.get(relativePose.keyframe) === world;
      });
      const solved = own.map((at) => solvedOf(entries[at].relativePose!));
      withMotions(rig, solved, solvedWith).forEach(({ motion }, at) => (motions[own[at]] = motion));
    }
    return motions;
  }
}
