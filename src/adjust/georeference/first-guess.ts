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
import { evenSample } from '../../numeric/sampling.js';
import { median } from '../../numeric/statistics.js';
import { GEOREFERENCE } from './options.js';
import type { PlacedFix } from './path.js';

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
export function firstGuess(fixes: readonly PlacedFix[], up: Vec3, mayTilt: boolean): Similarity | null {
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
  return best && best.guess;
}
