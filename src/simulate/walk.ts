import type { Pose } from '../geometry/pose.js';
import {
  multiplyQuaternions,
  normalizeQuaternion,
  quaternionFromRotationVector,
  radians,
  type Quaternion,
} from '../geometry/rotation.js';
import { addScaled, subtract, type Vec3 } from '../geometry/vector.js';
import { mixSeeds, Random } from '../numeric/random.js';
import { leftward, pointOnRoute, type Leg } from './scene/route.js';

/** One way of going down the street. Lengths are metres. */
export interface Walker {
  /** To the left of the centre line. */
  offset: number;
  height: number;
  /** Tells one walker's gait from another's. */
  gait: number;
}

const WALKER: Walker = { offset: -0.45, height: 1.65, gait: 0 };
export const SURVEYOR: Walker = { offset: 0.55, height: 1.85, gait: 1 };

/** By the right kerb and above the parked vans, 4 m from the surveyor's line. It gives way to a passage's walls. */
export function walkerAside(route: readonly Leg[], metres: number): Walker {
  const gaps = route
    .filter(({ isPassage }) => isPassage)
    .map(({ from, to }) => Math.max(from - metres, metres - to, 0));
  const openness = (1 - Math.cos(Math.PI * Math.min(1, Math.min(...gaps) / 12))) / 2;
  return { ...WALKER, offset: -1 - 2.5 * openness, height: 2.2 };
}

/** The deviation of the Gaussian that rounds the street's corners. */
const ROUNDING = 3;
/** Takes a camera's axes (x right, y down, z ahead) to a world in which it looks along x, with z up. */
const LEVEL: Quaternion = [0.5, -0.5, 0.5, -0.5];

function roundedCentre(route: readonly Leg[], metres: number): Vec3 {
  let [sum, total]: [Vec3, number] = [[0, 0, 0], 0];
  for (let step = -40; step <= 40; step++) {
    const at = metres + (step / 10) * ROUNDING;
    const weight = Math.exp(-0.5 * (step / 10) ** 2);
    sum = addScaled(sum, pointOnRoute(route, at), weight);
    total += weight;
  }
  return [sum[0] / total, sum[1] / total, 0];
}

/** A point of the street's rounded centre line, after so many metres. */
export type CentreLine = (metres: number) => Vec3;

/** The rounded line is made of short straight pieces. This cubic B-spline of it has two derivatives, as an IMU needs. */
export function smoothCentreLine(route: readonly Leg[]): CentreLine {
  const knots = new Map<number, Vec3>();
  const knot = (metres: number): Vec3 => {
    if (!knots.has(metres)) knots.set(metres, roundedCentre(route, metres));
    return knots.get(metres)!;
  };
  return (metres) => {
    const whole = Math.floor(metres);
    const [t, s] = [metres - whole, 1 - (metres - whole)];
    const weights = [s ** 3, 4 - 6 * t * t + 3 * t ** 3, 4 - 6 * s * s + 3 * s ** 3, t ** 3];
    return weights.reduce<Vec3>((sum, weight, at) => addScaled(sum, knot(whole - 1 + at), weight / 6), [0, 0, 0]);
  };
}

/** worldFromRig for a rig that looks along its z axis: rotated by `heading` from x, then tilted up and rolled. */
export function standingPose(position: Vec3, heading: number, pitch = 0, roll = 0): Pose {
  const level = multiplyQuaternions(quaternionFromRotationVector([0, 0, heading]), LEVEL);
  const quaternionWxyz = normalizeQuaternion(
    multiplyQuaternions(level, quaternionFromRotationVector([pitch, 0, roll])),
  );
  return { quaternionWxyz, translation: position };
}

/** worldFromRig after `metres` of the street, with a walker's wander, sway and bob. `metres` may be any real number. */
export function walkPose(
  route: readonly Leg[],
  seed: number,
  metres: number,
  walker = WALKER,
  centre: CentreLine = (at) => roundedCentre(route, at),
): Pose {
  const phases = new Random(mixSeeds(seed, 4, walker.gait));
  const wave = (period: number): number => Math.sin(2 * Math.PI * (metres / period + phases.next()));
  const along = metres + 0.25 * wave(23) + 0.02 * wave(0.73);
  const ahead = subtract(centre(along + 0.6), centre(along - 0.6));
  const heading = Math.atan2(ahead[1], ahead[0]);
  const left = walker.offset + 0.25 * wave(31) + 0.04 * wave(1.46);
  const [x, y] = addScaled(centre(along), leftward(heading), left);
  return standingPose(
    [x, y, walker.height + 0.025 * wave(0.73)],
    heading + radians(3 * wave(17) + wave(1.46)),
    radians(5 + 1.2 * wave(11) + 0.7 * wave(0.73)),
    radians(0.8 * wave(19) + wave(1.46)),
  );
}
