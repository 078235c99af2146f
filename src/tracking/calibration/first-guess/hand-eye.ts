/**
 * The rotation between two cameras from their paths alone. On one rig they turn by the same rotation vector, and travel
 * in nearly the same direction. A car turns about one axis only, so it takes both.
 *
 * Sources: Park and Martin, "Robot Sensor Calibration: Solving AX = XB on the Euclidean Group", 1994. Esquivel, Woelk
 * and Koch, "Calibration of a Multi-camera Rig from Non-overlapping Views", DAGM 2007.
 */
import {
  quaternionFromMatrix,
  rotate,
  rotationVectorFromQuaternion,
  stepRotation,
  type Quaternion,
} from '../../../geometry/rotation.js';
import {
  addAcross,
  invertSymmetric,
  multiplySymmetric,
  scaledIdentity,
  traceAt,
} from '../../../geometry/symmetric3.js';
import { add, cross, distance, norm, normalize, scale, type Vec3 } from '../../../geometry/vector.js';
import { sum } from '../../../numeric/statistics.js';
import type { CameraStep } from './camera-steps.js';
import { FIRST_GUESS } from './options.js';

const { turnNoise, turnShare, directionNoise, leastParallax, gate, mostDeviation } = FIRST_GUESS.mounts;

/** One vector in the axes of each camera, in units of its noise. */
type Pair = readonly [inA: Vec3, inB: Vec3];

const errorOf = (aFromB: Quaternion, [inA, inB]: Pair): number => distance(inA, rotate(aFromB, inB));

/** Rows of a frame whose first axis is u, and whose second is across u and v. */
function triad(u: Vec3, v: Vec3): Vec3[] {
  const [first, second] = [normalize(u), normalize(cross(u, v))];
  return [first, second, cross(first, second)];
}

function rotationThrough(p: Pair, q: Pair): Quaternion {
  const [a, b] = [triad(p[0], q[0]), triad(p[1], q[1])];
  const entry = (row: number, column: number): number => sum(a.map((axis, k) => axis[row] * b[k][column]));
  return quaternionFromMatrix(Array.from({ length: 9 }, (_, at) => entry(Math.floor(at / 3), at % 3)));
}

/** The steps that two cameras both made. */
export class SharedSteps {
  private readonly turns: Pair[] = [];
  private readonly directions: Pair[] = [];

  constructor(ofA: readonly (CameraStep | undefined)[], ofB: readonly (CameraStep | undefined)[]) {
    ofA.forEach((a, at) => {
      const b = ofB[at];
      if (!a || !b) return;
      const turns = [a, b].map(({ aFromB }) => rotationVectorFromQuaternion(aFromB.quaternionWxyz));
      const noise = turnNoise + turnShare * norm(turns[0]);
      this.turns.push([scale(turns[0], 1 / noise), scale(turns[1], 1 / noise)]);
      // A turn also moves a camera by its lever, and parallax is the step's length in depths.
      const parallax = Math.min(a.parallax, b.parallax);
      const weight = 1 / (directionNoise + (FIRST_GUESS.reconstruction.mountDeviation * norm(turns[0])) / parallax);
      if (parallax > leastParallax)
        this.directions.push([scale(a.aFromB.translation, weight), scale(b.aFromB.translation, weight)]);
    });
  }

  /** Whether at least half of the turns are the same under this rotation. */
  allow(aFromB: Quaternion): boolean {
    return 2 * this.turns.filter((turn) => errorOf(aFromB, turn) < gate).length >= this.turns.length;
  }

  /** aFromB, and the deviation of its weakest axis. Undefined unless the paths agree on one rotation. */
  rotation(): { aFromB: Quaternion; deviation: number } | undefined {
    const pairs = [...this.turns, ...this.directions];
    const costOf = (rotation: Quaternion): number =>
      sum(pairs.map((pair) => Math.min(gate, errorOf(rotation, pair)) ** 2));
    let [aFromB, least]: [Quaternion | undefined, number] = [undefined, Infinity];
    pairs.forEach((first, at) => {
      for (const second of pairs.slice(0, at)) {
        const rotation = rotationThrough(first, second);
        const cost = costOf(rotation);
        if (cost < least) [aFromB, least] = [rotation, cost];
      }
    });
    let deviation = Infinity;
    for (let round = 0; aFromB && round < 5; round++) {
      const information = scaledIdentity(0);
      let gradient: Vec3 = [0, 0, 0];
      for (const pair of pairs) {
        if (errorOf(aFromB, pair) >= gate) continue;
        const [inA, turned] = [pair[0], rotate(aFromB, pair[1])];
        // Noise gives each vector a length of its own, which says nothing.
        const [length, direction] = [Math.min(norm(inA), norm(turned)), normalize(add(inA, turned))];
        if (length < gate / 2) continue;
        addAcross(information, direction, length ** 2);
        gradient = add(gradient, scale(cross(normalize(turned), normalize(inA)), length ** 2));
      }
      const covariance = invertSymmetric(information);
      if (!covariance) return undefined;
      aFromB = stepRotation(aFromB, multiplySymmetric(covariance, gradient));
      deviation = Math.sqrt(traceAt(covariance, 0));
    }
    return aFromB && deviation < mostDeviation && this.allow(aFromB) ? { aFromB, deviation } : undefined;
  }
}
