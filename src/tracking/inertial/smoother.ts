/**
 * Frames against landmarks that stay where they are. A frame's observations then bear on its own pose alone, so its fitted pose
 * and covariance stand for them exactly, to first order. With the IMU's factors between the frames, each gets a velocity and
 * biases, and those that their images gave no pose get one.
 */
import { adjust } from '../../adjust/adjust.js';
import { assess, type Assessment } from '../../adjust/assess.js';
import { poseBlock, vectorBlock } from '../../adjust/blocks.js';
import { preintegrate } from '../../adjust/factors/preintegration.js';
import { posePrior, vectorPrior } from '../../adjust/factors/priors.js';
import { Problem } from '../../adjust/problem.js';
import { compose, invert, stepBetween, type Pose } from '../../geometry/pose.js';
import { conjugate } from '../../geometry/rotation.js';
import { scale, vec3At } from '../../geometry/vector.js';
import { addCovariances, positionVariance } from '../../map/uncertainty.js';
import { squaredMahalanobis } from '../../numeric/cholesky.js';
import { NO_MATCHES, type FoundEstimate, type FrameEstimate } from '../frame.js';
import { coveredBy, InertialChain, spaced, statesNear, type InertialModel } from './chain.js';
import { INERTIAL } from './options.js';

const { smoothing: OPTIONS } = INERTIAL;

/** What a frame's images say of its pose. */
export interface VisualPose {
  worldFromRig: Pose;
  covariance: readonly number[];
  /** The covariance of the error that it shares with the landmarks around it, which smoothing leaves as it is. */
  inherited?: readonly number[];
}

export interface VisualFrame {
  time: number;
  seen?: VisualPose;
}

export type FusedPose = Required<Pick<FoundEstimate, 'worldFromRig' | 'covariance' | 'inertial'>>;

/** For each frame, the nearest in time that has a visual pose, if the IMU reaches that far. */
function nearestSeen(frames: readonly VisualFrame[]): (VisualFrame | undefined)[] {
  const sweep = (order: readonly VisualFrame[]): (VisualFrame | undefined)[] => {
    let last: VisualFrame | undefined;
    return order.map((frame) => (last = frame.seen ? frame : last));
  };
  const [before, after] = [sweep(frames), sweep(frames.toReversed()).reverse()];
  return frames.map(({ time }, at) => {
    const [back, ahead] = [before[at], after[at]].map((other) => Math.abs((other?.time ?? Infinity) - time));
    return Math.min(back, ahead) > INERTIAL.longestJoin ? undefined : back <= ahead ? before[at] : after[at];
  });
}

/** The frames' own poses, and for the others a neighbour's as the gyroscope turns it. Positions are linear, and need no start. */
function firstPoses(model: InertialModel, frames: readonly VisualFrame[], anchors: readonly VisualFrame[]): Pose[] {
  const [{ samples, timeOffset, rigFromImu }, stateAt] = [model, statesNear(model)];
  const mount: Pose = { ...rigFromImu, translation: [0, 0, 0] };
  return frames.map(({ time, seen }, at) => {
    if (seen) return seen.worldFromRig;
    const anchor = anchors[at];
    const [from, to] = [Math.min(time, anchor.time), Math.max(time, anchor.time)];
    const { rotation } = preintegrate(samples, from, to, stateAt(time).bias, timeOffset);
    const turn: Pose = { quaternionWxyz: time > anchor.time ? rotation : conjugate(rotation), translation: [0, 0, 0] };
    return [anchor.seen!.worldFromRig, mount, turn, invert(mount)].reduce(compose);
  });
}

interface Fit {
  chain: InertialChain;
  assessment: Assessment | null;
}

/** Adjusts `poses`, one for each frame. `scale` is what is known of the world's units for a metre, with its relative deviation. */
function fit(
  model: InertialModel,
  frames: readonly VisualFrame[],
  poses: readonly Pose[],
  [units, deviation]: readonly [number, number],
  isCalibrating: boolean,
): Fit {
  const nodes = frames.map(({ time }, at) => ({ time, pose: poseBlock(poses[at]) }));
  const size = vectorBlock([model.unitsPerMetre]);
  const chain = new InertialChain(model, nodes, size, isCalibrating);
  const priors = frames.flatMap(({ seen }, at) =>
    seen ? posePrior(nodes[at].pose, seen.worldFromRig, seen.covariance) : [],
  );
  const problem = new Problem();
  for (const factor of [...chain.factors, ...priors, vectorPrior(size, [units], [units * deviation])])
    problem.factors.push(factor);
  adjust(problem, OPTIONS);
  chain.makeRobust();
  for (const prior of priors) prior.lossScale = INERTIAL.lossScale;
  adjust(problem, OPTIONS);
  return { chain, assessment: assess(problem) };
}

export interface CalibratedModel {
  model: InertialModel;
  /** As a share of the scale, and in seconds. */
  scaleDeviation: number;
  offsetDeviation: number;
}

/** Refines the mount, the clock, gravity and the scale on a sample of the frames. `scaleDeviation` is the start's. */
export function calibrateOnPoses(
  start: InertialModel,
  frames: readonly VisualFrame[],
  scaleDeviation: number,
): CalibratedModel {
  const posed = coveredBy(
    start,
    frames.filter(({ seen }) => seen),
  );
  const [shortest, longest] = [INERTIAL.start.spacing, INERTIAL.adjustment.spacing[1]];
  const spacing = Math.min(longest, Math.max(shortest, (posed.at(-1)!.time - posed[0].time) / OPTIONS.mostCalibrated));
  const sample = spaced(posed, spacing).slice(0, 2 * OPTIONS.mostCalibrated);
  const poses = sample.map(({ seen }) => seen!.worldFromRig);
  let result = { model: start, scaleDeviation, offsetDeviation: Infinity };
  for (let round = 0; round < INERTIAL.adjustment.rounds.length; round++) {
    const { chain, assessment } = fit(result.model, sample, poses, [start.unitsPerMetre, scaleDeviation], true);
    if (!assessment) break;
    const [model, { scale: size, timeOffset }] = [chain.model(), chain.blocks];
    const [[ofScale], [offsetDeviation]] = [size, timeOffset].map((block) => assessment.deviationsOf(block));
    result = { model, scaleDeviation: ofScale / model.unitsPerMetre, offsetDeviation };
  }
  return result;
}

/** Neighbouring frames see the same landmarks, so about this share of a pose's variance does not average out. */
const SHARED_VARIANCE = 0.5;

function smoothWindow(
  model: InertialModel,
  window: readonly VisualFrame[],
  scaleDeviation: number,
): Map<VisualFrame, FusedPose> {
  const nearest = nearestSeen(window);
  const [frames, anchors] = [window.filter((_, at) => nearest[at]), nearest.filter((anchor) => anchor !== undefined)];
  const fused = new Map<VisualFrame, FusedPose>();
  if (frames.length < 2) return fused;
  const { chain, assessment } = fit(
    model,
    frames,
    firstPoses(model, frames, anchors),
    [model.unitsPerMetre, scaleDeviation],
    false,
  );
  const [units] = chain.blocks.scale.value;
  chain.states.forEach(({ pose, velocity, bias }, at) => {
    // A frame that no step reaches keeps its prior's speed.
    if (!assessment || !(assessment.deviationsOf(velocity)[0] < INERTIAL.priors.speed / 10)) return;
    const [{ seen }, anchor, own] = [frames[at], anchors[at].seen!, assessment.covarianceOf(pose)];
    if (!seen && !(positionVariance(own) - positionVariance(anchor.covariance) < (INERTIAL.mostDeviation * units) ** 2))
      return;
    let covariance = addCovariances(
      own.map((x, k) => x + SHARED_VARIANCE * anchor.covariance[k]),
      anchor.inherited,
    );
    // Where the images and the IMU contradict each other, either may be right.
    const step = seen && stepBetween(seen.worldFromRig, pose.value);
    if (step && squaredMahalanobis(seen.covariance, step) > INERTIAL.lossScale ** 2)
      covariance = covariance.map((x, k) => x + step[k % 6] * step[Math.floor(k / 6)]);
    const inertial = {
      velocity: scale(vec3At(velocity.value, 0), units),
      gyroscopeBias: vec3At(bias.value, 0),
      accelerometerBias: vec3At(bias.value, 1),
    };
    fused.set(frames[at], { worldFromRig: pose.value, covariance, inertial });
  });
  return fused;
}

/** Gives a frame's fused pose, if it has one. Asked in the order of time, it holds one window at once and solves each once. */
export function smoother(
  model: InertialModel,
  frames: readonly VisualFrame[],
  scaleDeviation: number,
): (frame: VisualFrame) => FusedPose | undefined {
  const covered = coveredBy(model, frames);
  const windowOf = new Map(covered.map((frame, at) => [frame, Math.floor(at / OPTIONS.window)]));
  let held: { number: number; fused: Map<VisualFrame, FusedPose> } | undefined;
  /** The margin counts frames with a visual pose, so that a gap at a window's end is held from both sides. */
  const widened = (from: number, side: number): number => {
    let [at, count] = [from, 0];
    while (covered[at + side] && count < OPTIONS.margin && Math.abs(at - from) < OPTIONS.window)
      if (covered[(at += side)].seen) count++;
    return at;
  };
  return (frame) => {
    const number = windowOf.get(frame);
    if (number === undefined) return undefined;
    if (held?.number !== number) {
      const [first, last] = [widened(number * OPTIONS.window, -1), widened((number + 1) * OPTIONS.window - 1, 1)];
      held = { number, fused: smoothWindow(model, covered.slice(first, last + 1), scaleDeviation) };
    }
    return held.fused.get(frame);
  };
}

/** A frame's estimate with what the IMU adds. One that only the IMU places is odometry with no matches. */
export function withImu(estimate: FrameEstimate, fused: FusedPose | undefined): FrameEstimate {
  if (!fused) return estimate;
  if (estimate.found) return { ...estimate, ...fused };
  return {
    found: true,
    ...fused,
    matches: NO_MATCHES,
    inliers: { points: new Uint8Array(), lines: new Uint8Array() },
    inlierCounts: { points: 0, lines: 0 },
    reprojectionError: 0,
    iterations: 0,
    isOdometry: true,
  };
}
