/**
 * The gyroscope against the path's rates of turning: ω_rig = gain · Q (ω_imu − bias), with Q orthogonal. At each offset of the
 * clock that is Procrustes' problem, and the offset that explains most is the IMU's.
 */
import type { SingularValueDecomposition } from 'ml-matrix';
import type { ImuSamples } from '../../geometry/imu.js';
import type { TimedPose } from '../../geometry/motion.js';
import {
  conjugate,
  matrixFromQuaternion,
  multiplyQuaternions,
  quaternionFromMatrix,
  rotationVectorFromQuaternion,
  type Quaternion,
} from '../../geometry/rotation.js';
import { add, addScaled, dot, norm, scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import { matrices } from '../../io/matrices.js';
import { evenSample } from '../../numeric/sampling.js';
import { firstNotBelow } from '../../numeric/sorted.js';
import { sum } from '../../numeric/statistics.js';
import { spaced } from './chain.js';
import { INERTIAL } from './options.js';

const { turning: OPTIONS } = INERTIAL;

/** The rig's mean rate between two frames, in its own axes. */
export interface Turn {
  from: number;
  to: number;
  rate: Vec3;
}

/** From pieces of a path, each in the order of time. */
export function turnsOf(pieces: readonly (readonly TimedPose[])[]): readonly Turn[] {
  const turns = pieces.flatMap((poses) =>
    spaced(poses, OPTIONS.span).flatMap((to, at, all) => {
      const from = all[at - 1];
      if (!from || to.time - from.time > INERTIAL.longestStep) return [];
      const [a, b] = [from, to].map(({ worldFromRig }) => worldFromRig.quaternionWxyz);
      const angle = rotationVectorFromQuaternion(multiplyQuaternions(conjugate(a), b));
      return norm(angle) < OPTIONS.mostAngle
        ? { from: from.time, to: to.time, rate: scale(angle, 1 / (to.time - from.time)) }
        : [];
    }),
  );
  // A long step may hide turns that undo each other, so the shorter ones serve where there are enough.
  const short = turns.filter(({ from, to }) => to - from < 1);
  return evenSample(short.length >= 2 * OPTIONS.fewest ? short : turns, OPTIONS.most);
}

/** The two sets of rates at one offset. Variances and covariances are summed over the axes. */
export class RateFit {
  readonly count: number;
  readonly ofRig: { mean: Vec3; variance: number };
  readonly ofImu: { mean: Vec3; variance: number };
  /** The share of the variance that the best gain and Q leave. */
  readonly unexplained: number;
  private readonly covariance = matrices().Matrix.zeros(3, 3);
  private readonly parts: SingularValueDecomposition;

  constructor(
    readonly timeOffset: number,
    rig: readonly Vec3[],
    imu: readonly Vec3[],
  ) {
    const count = (this.count = rig.length);
    [this.ofRig, this.ofImu] = [rig, imu].map((rates) => {
      const mean = scale(rates.reduce(add), 1 / count);
      return { mean, variance: sum(rates.map((rate) => dot(rate, rate))) / count - dot(mean, mean) };
    });
    for (let i = 0; i < 3; i++)
      for (let j = 0; j < 3; j++) {
        const product = rig.reduce((total, rate, at) => total + rate[i] * imu[at][j], 0);
        this.covariance.set(i, j, product / count - this.ofRig.mean[i] * this.ofImu.mean[j]);
      }
    this.parts = new (matrices().SingularValueDecomposition)(this.covariance);
    const explained = sum(this.parts.diagonal) ** 2 / (this.ofRig.variance * this.ofImu.variance);
    this.unexplained = Number.isFinite(explained) ? Math.max(1 - explained, 0) : 1;
  }

  get gain(): number {
    return sum(this.parts.diagonal) / this.ofImu.variance;
  }

  /** Whether only a mirror image fits. Turns in a plane fit both. */
  get isMirrored(): boolean {
    return this.handedness < 0 && 4 * this.gain * this.parts.diagonal[2] > this.unexplained * this.ofRig.variance;
  }

  /** The rig's axis about which the mount stays unknown, where it turned about that alone. */
  get onlyAxis(): Vec3 | undefined {
    const variance = (this.unexplained * this.ofRig.variance) / (this.count * this.gain * this.parts.diagonal[1]);
    const isShown = variance < (OPTIONS.mountTolerance / 3) ** 2;
    return isShown ? undefined : vec3At(this.parts.leftSingularVectors.getColumn(0), 0);
  }

  /** The best rigFromImu, for readings that are negated if they are mirrored. */
  get rotation(): Quaternion {
    const { leftSingularVectors: u, rightSingularVectors: v } = this.parts;
    const signs = this.isMirrored ? [-1, -1, -1] : [1, 1, this.handedness];
    return quaternionFromMatrix(u.mmul(matrices().Matrix.diag(signs)).mmul(v.transpose()).to1DArray());
  }

  /** The variance that a mount and a gain leave. */
  misfit(rigFromImu: Quaternion, gain: number): number {
    const shared = sum(
      matrixFromQuaternion(rigFromImu).map((x, at) => x * this.covariance.get(Math.floor(at / 3), at % 3)),
    );
    return this.ofRig.variance + gain ** 2 * this.ofImu.variance - 2 * gain * shared;
  }

  private get handedness(): number {
    const { determinant } = matrices();
    return Math.sign(determinant(this.parts.leftSingularVectors) * determinant(this.parts.rightSingularVectors));
  }
}

/** The fit at any offset; none where the samples cover too few of the turns. */
export function rateFitter(
  { times, gyroscope }: ImuSamples,
  turns: readonly Turn[],
): (offset: number) => RateFit | undefined {
  const angles = new Float64Array(gyroscope.length);
  for (let at = 3; at < angles.length; at++) {
    const step = Math.floor(at / 3);
    angles[at] = angles[at - 3] + ((gyroscope[at - 3] + gyroscope[at]) / 2) * (times[step] - times[step - 1]);
  }
  // How many gaps lie before each sample. A turn across one is not compared.
  const gaps = new Int32Array(times.length);
  for (let at = 1; at < times.length; at++)
    gaps[at] = gaps[at - 1] + Number(times[at] - times[at - 1] > 2 * OPTIONS.span);
  const angleAt = (step: number, time: number): Vec3 => {
    const share = (time - times[step - 1]) / (times[step] - times[step - 1]);
    return addScaled(scale(vec3At(angles, step - 1), 1 - share), vec3At(angles, step), share);
  };
  return (offset) => {
    const [rig, imu]: Vec3[][] = [[], []];
    for (const { from, to, rate } of turns) {
      const [first, last] = [firstNotBelow(times, from - offset), firstNotBelow(times, to - offset)];
      if (first < 1 || last >= times.length || gaps[last] !== gaps[first - 1]) continue;
      rig.push(rate);
      imu.push(scale(subtract(angleAt(last, to - offset), angleAt(first, from - offset)), 1 / (to - from)));
    }
    return rig.length >= Math.max(OPTIONS.fewest, turns.length / 4) ? new RateFit(offset, rig, imu) : undefined;
  };
}

/** The best fit between two offsets, to a fraction of a millisecond. */
export function bestFit(
  fitAt: (offset: number) => RateFit | undefined,
  low: number,
  high: number,
): RateFit | undefined {
  let best: RateFit | undefined;
  let step = Math.max(OPTIONS.step, (high - low) / OPTIONS.mostOffsets);
  for (; step > OPTIONS.step / 100; step /= 5) {
    for (let at = 0; low + at * step <= high; at++) {
      const fit = fitAt(low + at * step);
      if (fit && fit.unexplained < (best?.unexplained ?? Infinity)) best = fit;
    }
    if (!best) break;
    [low, high] = [best.timeOffset - step, best.timeOffset + step];
  }
  return best;
}
