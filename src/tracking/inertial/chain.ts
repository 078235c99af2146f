/** An IMU's factors along frames in the order of time, with the blocks that they bring. */
import { poseBlock, vectorBlock, type Block, type Factor } from '../../adjust/blocks.js';
import {
  inertialFactor,
  levelBlock,
  walkFactor,
  type ImuBlocks,
  type StateBlocks,
} from '../../adjust/factors/inertial.js';
import { preintegrate } from '../../adjust/factors/preintegration.js';
import { poseCovariance, posePrior, vectorPrior } from '../../adjust/factors/priors.js';
import type { ImuSamples } from '../../geometry/imu.js';
import type { Pose } from '../../geometry/pose.js';
import type { Quaternion } from '../../geometry/rotation.js';
import { firstNotBelow } from '../../numeric/sorted.js';
import { median, rootMeanSquare } from '../../numeric/statistics.js';
import { INERTIAL } from './options.js';

const { priors: PRIORS } = INERTIAL;
/** Frames that are closer in time are one instant. */
const LEAST_STEP = 1e-3;

/** An IMU on its rig and its clock. */
export interface MountedImu {
  samples: ImuSamples;
  /** An IMU time plus this is a frame time. */
  timeOffset: number;
  rigFromImu: Pose;
  /** What was known of those two before any adjustment. */
  prior: { timeOffset: number; rigFromImu: Pose; isGiven: boolean };
}

/** The same in a world. */
export interface InertialModel extends MountedImu {
  /** The level frame has z up. */
  worldFromLevel: Quaternion;
  unitsPerMetre: number;
  /** In the order of time. Velocities are in m/s. */
  states: readonly { time: number; velocity: readonly number[]; bias: readonly number[] }[];
}

export interface ChainNode {
  time: number;
  pose: Block<Pose>;
}

export const covers = ({ samples: { times }, timeOffset }: MountedImu, time: number): boolean =>
  time - timeOffset >= times[0] - INERTIAL.overhang && time - timeOffset <= times.at(-1)! + INERTIAL.overhang;

/** In the order of time, those that the samples cover, and one for each instant. */
export const coveredBy = <Timed extends { time: number }>(imu: MountedImu, frames: readonly Timed[]): Timed[] =>
  frames
    .filter(({ time }) => covers(imu, time))
    .sort((a, b) => a.time - b.time)
    .filter(({ time }, at, all) => at === 0 || time - all[at - 1].time > LEAST_STEP);

/** Of frames in the order of time: the first, each that is `spacing` after the last one taken, and those that must stay. */
export function spaced<Timed extends { time: number }>(
  frames: readonly Timed[],
  spacing: number,
  mustStay: (frame: Timed, at: number) => boolean = () => false,
): Timed[] {
  let last = -Infinity;
  return frames.filter((frame, at) => {
    const isTaken = frame.time - last >= spacing || mustStay(frame, at);
    if (isTaken) last = frame.time;
    return isTaken;
  });
}

/** Finds the state at a time or the next after it, or else the last. */
export function statesNear({ states }: InertialModel): (time: number) => InertialModel['states'][number] {
  const times = states.map(({ time }) => time);
  return (time) => states[Math.min(firstNotBelow(times, time), times.length - 1)];
}

const bySensor = ([gyroscope, accelerometer]: readonly number[]): number[] =>
  [gyroscope, accelerometer].flatMap((x) => [x, x, x]);

export class InertialChain {
  readonly blocks: ImuBlocks;
  readonly states: (StateBlocks & ChainNode)[] = [];
  readonly factors: Factor[] = [];
  /** Those of the factors that hold the samples. */
  readonly steps: Factor[] = [];

  /** `nodes` are as `coveredBy` gives them. Unless it `isCalibrating`, the mount, the clock and gravity are held. */
  constructor(
    private readonly start: InertialModel,
    nodes: readonly ChainNode[],
    scale: ImuBlocks['scale'],
    isCalibrating: boolean,
  ) {
    const { samples, timeOffset, prior } = start;
    const blocks = (this.blocks = {
      mount: poseBlock(start.rigFromImu, isCalibrating),
      timeOffset: vectorBlock([timeOffset], isCalibrating),
      level: levelBlock(start.worldFromLevel, isCalibrating),
      scale,
    });
    const [position, rotation] = prior.isGiven ? PRIORS.givenMount : PRIORS.foundMount;
    this.factors.push(
      posePrior(blocks.mount, prior.rigFromImu, poseCovariance(position, rotation)),
      vectorPrior(blocks.timeOffset, [prior.timeOffset], [PRIORS.timeOffset]),
    );
    const stateAt = statesNear(start);
    const walks = [samples.noise.gyroscopeWalk, samples.noise.accelerometerWalk];
    let biasFrom = -Infinity;
    for (const { time, pose } of nodes) {
      const [known, last] = [stateAt(time), this.states.at(-1)];
      const isNewBias = time - biasFrom >= INERTIAL.biasSpan;
      const state = {
        time,
        pose,
        velocity: vectorBlock(known.velocity),
        bias: isNewBias ? vectorBlock(known.bias) : last!.bias,
      };
      this.states.push(state);
      this.factors.push(vectorPrior(state.velocity, [0, 0, 0], [PRIORS.speed, PRIORS.speed, PRIORS.speed]));
      if (!last) {
        const mean = isCalibrating ? bySensor([0, 0]) : known.bias;
        this.factors.push(vectorPrior(state.bias, mean, bySensor(isCalibrating ? PRIORS.bias : PRIORS.knownBias)));
      } else if (isNewBias) {
        this.factors.push(
          walkFactor(last.bias, state.bias, bySensor(walks.map((x) => x * Math.sqrt(time - biasFrom)))),
        );
      }
      if (isNewBias) biasFrom = time;
      if (last && time - last.time <= INERTIAL.longestStep)
        this.steps.push(
          inertialFactor(blocks, last, state, preintegrate(samples, last.time, time, last.bias.value, timeOffset)),
        );
    }
    this.factors = this.factors.concat(this.steps);
  }

  makeRobust(): void {
    for (const step of this.steps) step.lossScale = INERTIAL.lossScale;
  }

  /**
   * As the blocks now have it. A data sheet's noise is that of an IMU at rest, without vibration or errors of gain. So where
   * the residuals are larger than it allows, the noise is raised to them.
   */
  model(): InertialModel {
    const { mount, timeOffset, level, scale } = this.blocks;
    const { samples } = this.start;
    const residuals = this.steps.map((step) => step.rows().map(({ residual }) => residual));
    const excess = (from: number, to: number): number =>
      Math.max(1, median(residuals.map((own) => rootMeanSquare(own.slice(from, to)))) / USUAL_RESIDUAL || 1);
    const { gyroscope, accelerometer } = samples.noise;
    const noise = {
      ...samples.noise,
      gyroscope: gyroscope * excess(0, 3),
      accelerometer: accelerometer * excess(3, 9),
    };
    return {
      ...this.start,
      samples: { ...samples, noise },
      timeOffset: timeOffset.value[0],
      rigFromImu: mount.value,
      worldFromLevel: level.value,
      unitsPerMetre: scale.value[0],
      states: this.states.map(({ time, velocity, bias }) => ({ time, velocity: velocity.value, bias: bias.value })),
    };
  }
}

/** In deviations. The unknowns take up about half of a step's errors. */
const USUAL_RESIDUAL = 0.6;
