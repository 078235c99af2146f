import { compose, type Pose } from '../geometry/pose.js';
import { quaternionFromRotationVector, radians } from '../geometry/rotation.js';
import { mixSeeds, Random } from '../numeric/random.js';
import { sum } from '../numeric/statistics.js';
import type { Recipe } from './recipe.js';
import type { Leg } from './scene/route.js';
import { smoothCentreLine, walkerAside, walkPose } from './walk.js';

/** worldFromRig at any time, in seconds from the first frame's stamp. */
export type Motion = (time: number) => Pose;

/** Sine waves: their frequencies in hertz, and the peak of each one's rate of change. */
type Spectrum = readonly (readonly [hertz: number, peakRate: number])[];

/** In degrees a second: looking about, the swing of the arm, and the jolts of the steps. */
const TURNING: Spectrum = [
  [0.2, 10],
  [0.5, 16],
  [0.9, 14],
  [1.7, 11],
  [2.8, 7],
];
/** Of that, about the rig's x, y and z: a hand pans most, and rolls least. */
const TURNING_SHARES = [0.9, 1.3, 0.7];
/** In metres a second. */
const REACHING: Spectrum = [
  [0.5, 0.1],
  [1.1, 0.07],
  [2.3, 0.03],
];
const PACE: Spectrum = [
  [0.13, 0.3],
  [0.45, 0.15],
];

/** Each wave is detuned, so that no two axes keep step and the motion never repeats. */
function seededWaves(spectrum: Spectrum, random: Random): (time: number) => number {
  const waves = spectrum.map(([hertz, peakRate]) => {
    const angular = 2 * Math.PI * hertz * random.uniform(0.85, 1.15);
    return { angular, amplitude: peakRate / angular, phase: random.uniform(0, 2 * Math.PI) };
  });
  return (time) => sum(waves.map(({ angular, amplitude, phase }) => amplitude * Math.sin(angular * time + phase)));
}

export function motionOf(
  route: readonly Leg[],
  recipe: Pick<Recipe, 'seed' | 'firstFrame' | 'day' | 'handHeld' | 'imu'>,
): Motion {
  const { seed, firstFrame, day, handHeld, imu } = recipe;
  const centre = handHeld || imu ? smoothCentreLine(route) : undefined;
  const walk = (metres: number): Pose =>
    walkPose(route, seed, metres, day?.includes('aside') ? walkerAside(route, metres) : undefined, centre);
  if (!handHeld) return (time) => walk(firstFrame + time);

  const random = new Random(mixSeeds(seed, 10));
  const pace = seededWaves(PACE, random);
  const turns = TURNING_SHARES.map(() => seededWaves(TURNING, random));
  const reaches = TURNING_SHARES.map(() => seededWaves(REACHING, random));
  return (time) => {
    const at = firstFrame + time;
    const turn = (axis: number): number => radians(TURNING_SHARES[axis] * turns[axis](at));
    return compose(walk(at + pace(at)), {
      quaternionWxyz: quaternionFromRotationVector([turn(0), turn(1), turn(2)]),
      translation: [reaches[0](at), reaches[1](at), reaches[2](at)],
    });
  };
}
