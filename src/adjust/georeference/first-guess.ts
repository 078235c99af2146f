// One similarity that puts the path near its fixes, whatever its frame and scale, and though many fixes are wild.
import {
  conjugate,
  multiplyQuaternions,
  quaternionFromMatrix,
  rotate,
  type Quaternion,
} from '../../geometry/rotation.js';
import { movePoint, type Similarity } from '../../geometry/similarity.js';
import { addScaled, cross, distance, norm, normalize, subtract, type Vec3 } from '../../geometry/vector.js';
import { Random } from '../../numeric/random.js';
import { evenPositions, evenSample } from '../../numeric/sampling.js';
import { median, sum } from '../../numeric/statistics.js';
import { GEOREFERENCE } from './options.js';
import { placeFixes, type LocalFix, type PlacedFix, type Station } from './path.js';

/** The axes whose first is `along`, and whose second lies towards `beside`. */
function axesOf(along: Vec3, beside: Vec3): Quaternion {
  const [x, z] = [normalize(along), normalize(cross(along, beside))];
  const y = cross(z, x);
  return quaternionFromMatrix([0, 1, 2].flatMap((row) => [x[row], y[row], z[row]]));
}

/**
 * The least median of errors (Rousseeuw 1984). Two fixes give all but the roll about the line through them. That is taken from
 * `up`, the rig's in the path's world; or with `mayTilt`, also from a third fix. Null where the rig never moved.
 */
export function firstGuess(
  fixes: readonly PlacedFix[],
  up: Vec3,
  mayTilt: boolean,
): { guess: Similarity; error: number } | null {
  const random = new Random(1);
  const scored = evenSample(fixes, GEOREFERENCE.guesses.scored);
  let best: { guess: Similarity; error: number } | null = null;
  for (let sample = 0; sample < GEOREFERENCE.guesses.samples; sample++) {
    const [a, b, c] = [random.pick(fixes), random.pick(fixes), random.pick(fixes)];
    const [along, onEarth] = [subtract(b.place, a.place), subtract(b.position, a.position)];
    const isUpright = !mayTilt || sample % 2 === 0;
    const quaternionWxyz = multiplyQuaternions(
      axesOf(onEarth, isUpright ? [0, 0, 1] : subtract(c.position, a.position)),
      conjugate(axesOf(along, isUpright ? up : subtract(c.place, a.place))),
    );
    const scale = norm(onEarth) / norm(along);
    const translation = addScaled(a.position, rotate(quaternionWxyz, a.place), -scale);
    const guess = { scale, motion: { quaternionWxyz, translation } };
    const error = median(scored.map(({ place, position }) => distance(movePoint(guess, place), position)));
    if (scale > 0 && error < (best?.error ?? Infinity)) best = { guess, error };
  }
  return best;
}

/**
 * The seconds to add to the fixes' times, if that makes them fit clearly better; else 0. The whole fit would bend to a wrong
 * clock, so short stretches are compared, in which odometry is rigid. At a steady speed on a straight road nothing shows.
 */
export function betterClock(stations: readonly Station[], fixes: readonly LocalFix[], antenna: Vec3, up: Vec3): number {
  const { shifts, stretchSeconds, stretches, clearShare } = GEOREFERENCE.clock;
  const [start, end] = [stations[0].time, stations.at(-1)!.time];
  const starts = evenPositions(Math.ceil((end - start) / stretchSeconds), stretches).map(
    (at) => start + at * stretchSeconds,
  );
  const errors = [0, ...shifts].map((shift) => {
    const placed = placeFixes(
      stations,
      fixes.map((fix) => ({ ...fix, time: fix.time + shift })),
      antenna,
    );
    return starts.map((from) => {
      const within = placed.filter(({ time }) => time >= from && time < from + stretchSeconds);
      return { count: within.length, error: within.length > 0 ? firstGuess(within, up, true)?.error : undefined };
    });
  });
  const [asGiven] = errors;
  const shares = errors.map((shifted) => {
    // A few fixes fit anything.
    const compared = [...starts.keys()].filter(
      (at) =>
        Math.min(asGiven[at].count, shifted[at].count) >=
        Math.max(3 * GEOREFERENCE.fewestFixes, clearShare * asGiven[at].count),
    );
    const total = (each: typeof shifted): number =>
      sum(compared.map((at) => Math.max(each[at].error ?? 0, GEOREFERENCE.leastNoise)));
    return total(shifted) / total(asGiven) || 1;
  });
  const best = Math.min(...shares);
  return best < clearShare ? [0, ...shifts][shares.indexOf(best)] : 0;
}
