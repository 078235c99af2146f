// What an IMU adds to a run's outputs: velocities, a pose for each sample, gravity's direction, and the biases.
import type { ImuSamples, InertialState } from '../../geometry/imu.js';
import { compose, invert, scalePose, type Pose } from '../../geometry/pose.js';
import { degrees, rotate } from '../../geometry/rotation.js';
import { add, cross, norm, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { firstNotBelow } from '../../numeric/sorted.js';
import { median } from '../../numeric/statistics.js';
import { readingAt } from '../../numeric/time-series.js';
import type { ImuSummary } from '../../results/imu-summary.js';
import { isPosed, type FrameResult } from '../../results/trajectory.js';
import { integrateBetween, type ImuState } from './between-frames.js';

interface FrameState extends ImuState {
  /** In metres: the reported frame's place on the IMU, and its speed. */
  imuFromFrame: Pose;
  speed: number;
}

interface TimedPose {
  time: number;
  worldFromRig: Pose;
}

export class InertialPath {
  /** For each frame, in the trajectory's order. */
  private readonly states: (FrameState | undefined)[] = [];

  /** Estimates are in map units, and results in the trajectory's units. */
  constructor(
    private readonly imu: { samples: ImuSamples; timeOffset: number },
    private readonly metres: { perMapUnit: number; perUnit: number },
  ) {}

  /** The result with its velocity. `estimate` is of the rig's own frame, and `rigFromImu` in metres. */
  add(
    result: FrameResult,
    estimate?: { worldFromRig: Pose; inertial?: InertialState },
    rigFromImu?: Pose,
  ): FrameResult {
    if (!isPosed(result) || !estimate?.inertial || !rigFromImu) {
      this.states.push(undefined);
      return result;
    }
    const [{ samples, timeOffset }, { perMapUnit, perUnit }, inertial] = [this.imu, this.metres, estimate.inertial];
    const time = result.time - timeOffset;
    const worldFromImu = compose(scalePose(estimate.worldFromRig, perMapUnit), rigFromImu);
    const imuFromFrame = compose(invert(worldFromImu), scalePose(result.worldFromRig, perUnit));
    const rate = subtract(readingAt(samples.times, samples.gyroscope, time), inertial.gyroscopeBias);
    const velocity = scale(inertial.velocity, perMapUnit);
    const ofFrame = add(velocity, rotate(worldFromImu.quaternionWxyz, cross(rate, imuFromFrame.translation)));
    this.states.push({ ...inertial, velocity, time, worldFromImu, imuFromFrame, speed: norm(ofFrame) });
    return { ...result, velocity: scale(ofFrame, 1 / perUnit) };
  }

  /** The reported frame's pose at each sample between two frames that have one, on the frames' clock. */
  *poses(): Generator<TimedPose> {
    const { samples, timeOffset } = this.imu;
    const reported = (time: number, worldFromImu: Pose, { imuFromFrame }: FrameState): TimedPose => ({
      time: time + timeOffset,
      worldFromRig: scalePose(compose(worldFromImu, imuFromFrame), 1 / this.metres.perUnit),
    });
    const pairs = this.neighbours();
    for (const [at, [from, to]] of pairs.entries()) {
      for (const { time, worldFromImu } of integrateBetween(samples, from, to).poses)
        yield reported(time, worldFromImu, from);
      if (pairs[at + 1]?.[0] !== to && samples.times[firstNotBelow(samples.times, to.time)] === to.time)
        yield reported(to.time, to.worldFromImu, to);
    }
  }

  /** The unit vector that points down, in the path's world. */
  gravity(): Vec3 | undefined {
    const unfelt = this.neighbours().map(([from, to]) => integrateBetween(this.imu.samples, from, to).unfelt);
    return unfelt.length > 0 ? normalize(unfelt.reduce(add)) : undefined;
  }

  summary(): ImuSummary | undefined {
    const states = this.states.filter((state) => state !== undefined);
    if (states.length === 0) return undefined;
    const speeds = states.map(({ speed }) => speed);
    const usual = (bias: 'gyroscopeBias' | 'accelerometerBias'): Vec3 => {
      const [x, y, z] = [0, 1, 2].map((axis) => median(states.map((state) => state[bias][axis])));
      return [x, y, z];
    };
    return {
      speed: { median: median(speeds), largest: speeds.reduce((a, b) => Math.max(a, b)) },
      gyroscopeBias: usual('gyroscopeBias'),
      accelerometerBias: usual('accelerometerBias'),
      timeOffset: this.imu.timeOffset,
    };
  }

  /** For each frame: the speed in m/s, and the biases' sizes in °/s and m/s². NaN where it has none. */
  sizes(): Float32Array {
    const rows = this.states.flatMap((state) =>
      state ? [state.speed, degrees(norm(state.gyroscopeBias)), norm(state.accelerometerBias)] : [NaN, NaN, NaN],
    );
    return new Float32Array(rows);
  }

  /** Nothing is integrated across a lost frame. */
  private neighbours(): [from: FrameState, to: FrameState][] {
    return this.states.flatMap((to, at): [FrameState, FrameState][] => {
      const from = this.states[at - 1];
      return from && to && from.time < to.time ? [[from, to]] : [];
    });
  }
}
