/** The rigid motions among one camera's tracks, by sequential RANSAC (Torr, Phil. Trans. R. Soc. A, 1998). */

import { IDENTITY_POSE, invert, packPose, scalePose, unpackPose } from '../../geometry/pose.js';
import { stepRotation } from '../../geometry/rotation.js';
import { add, addScaled, cross, dot, norm, normalize, scale, vec3At, type Vec3 } from '../../geometry/vector.js';
import { factorCholesky, solveCholesky } from '../../numeric/cholesky.js';
import type { Random } from '../../numeric/random.js';
import { evenSample } from '../../numeric/sampling.js';
import { median } from '../../numeric/statistics.js';
import { leadMotions } from '../../pose/relative/lead-motions.js';
import { MOVING } from './options.js';
import { errorOf, missOf, nearest, type RigidMotion, type Track } from './tracks.js';

const { groups: OPTIONS } = MOVING;

/** A sample's motion takes so many steps from rest, and the best one a step within each of these errors. */
const [SAMPLE_STEPS, GATES] = [4, [3, 2, 1.5, 1]];
/** More tracks make a motion no surer than their tolerance needs. */
const MOST_FITTED = 120;
/** A motion that explains this share of the tracks ends the search. */
const ENOUGH = 0.8;
const ORIGIN: Vec3 = [0, 0, 0];

/** One Gauss-Newton step on the tracks within `gate`. A track whose depth is free pulls only across its epipolar line. */
function stepped(motion: RigidMotion, tracks: readonly Track[], gate: number): RigidMotion {
  const [normal, step] = [new Float64Array(36), new Float64Array(6)];
  const t = vec3At(motion, 3);
  for (const track of tracks) {
    if (errorOf(track, motion) > gate) continue;
    const { x, y, z, inverseDepth, isFree } = nearest;
    const point: Vec3 = [x, y, z];
    const [turned, weight] = [addScaled(point, t, -inverseDepth), 1 / (norm(point) * track.tolerance)];
    const across = normalize(cross(track.b, isFree ? t : [0, 1, 0]));
    for (const axis of isFree ? [across] : [across, cross(track.b, across)]) {
      const [row, residual] = [[...scale(axis, inverseDepth), ...cross(turned, axis)], dot(axis, point)];
      for (let i = 0; i < 6; i++) {
        step[i] -= weight * weight * row[i] * residual;
        for (let j = 0; j < 6; j++) normal[6 * i + j] += weight * weight * row[i] * row[j];
      }
    }
  }
  // Without depths, nothing holds the step's length.
  for (let i = 0; i < 6; i++) normal[7 * i] = normal[7 * i] * (1 + 1e-4) + 1;
  if (!factorCholesky(normal, 6)) return motion;
  solveCholesky(normal, 6, step);
  const aFromB = invert(unpackPose(motion)).quaternionWxyz;
  // R ← exp(ω) R is Rᵀ ← Rᵀ exp(−ω).
  const [w, i, j, k] = stepRotation(aFromB, scale(vec3At(step, 1), -1));
  return packPose({ quaternionWxyz: [w, -i, -j, -k], translation: add(t, vec3At(step, 0)) });
}

function scoreOf(tracks: readonly Track[], motion: RigidMotion): number {
  let score = 0;
  for (const track of tracks) score += Math.max(0, 1 - errorOf(track, motion) ** 2);
  return score;
}

/** Motions that carry three points of known depth onto their rays. */
function* motionsFromDepths(deep: readonly Track[], random: Random): Generator<RigidMotion> {
  for (let drawn = 0; deep.length >= OPTIONS.fewest / 2 && drawn < OPTIONS.samples.quick; drawn++) {
    const sample = [0, 1, 2]
      .map(() => random.pick(deep))
      .map((track) => ({ ...track, least: track.inverseDepth!, most: track.inverseDepth! }));
    let motion = packPose(IDENTITY_POSE);
    for (let step = 0; step < SAMPLE_STEPS; step++) motion = stepped(motion, sample, Infinity);
    yield motion;
  }
}

/** Five-point motions, with the length that the known depths name. Without any, the tracks' bounds leave it free. */
function* motionsFromRays(
  tracks: readonly Track[],
  deep: readonly Track[],
  samples: number,
  random: Random,
): Generator<RigidMotion> {
  const pairs = tracks.map(({ a, b, tolerance }) => ({
    a,
    b,
    centreA: ORIGIN,
    centreB: ORIGIN,
    weight: 1 / tolerance,
  }));
  for (const aFromB of leadMotions(pairs, random, samples)) {
    const bFromA = invert(unpackPose(aFromB));
    const unit = packPose(bFromA);
    const lengths = deep.flatMap((track) => {
      const fits = missOf({ ...track, least: 0, most: Infinity }, unit) < track.tolerance;
      return fits && track.least > 0 ? nearest.inverseDepth / track.inverseDepth! : [];
    });
    yield lengths.length > 0 ? packPose(scalePose(bFromA, median(lengths))) : unit;
  }
}

function bestMotion(all: readonly Track[], samples: number, random: Random): RigidMotion {
  const tracks = evenSample(all, MOST_FITTED);
  const deep = tracks.filter(({ inverseDepth }) => inverseDepth !== undefined);
  let best = packPose(IDENTITY_POSE);
  let [bestScore, bestRough] = [scoreOf(tracks, best), 0];
  const isEnough = (): boolean => tracks.filter((track) => errorOf(track, best) < 1).length >= ENOUGH * tracks.length;
  if (isEnough()) return best;
  for (const motions of [motionsFromDepths(deep, random), motionsFromRays(tracks, deep, samples, random)]) {
    for (const rough of motions) {
      const roughScore = scoreOf(tracks, rough);
      if (roughScore <= bestRough) continue;
      bestRough = roughScore;
      const motion = GATES.reduce((last, gate) => stepped(last, tracks, gate), rough);
      const score = scoreOf(tracks, motion);
      if (score > bestScore) [best, bestScore] = [motion, score];
      if (isEnough()) return best;
    }
  }
  return best;
}

/** Those of `some` that lie together, among `all`. */
export function onSurfaces(some: readonly Track[], all: readonly Track[]): Track[] {
  const [members, { neighbours }] = [new Set(some), OPTIONS];
  const others = all.filter((track) => !members.has(track));
  const half = neighbours / 2;
  return some.filter(({ pixel }) => nthDistance(pixel, some, half + 1) < nthDistance(pixel, others, half + 1));
}

/** The distance from a pixel to the nth nearest of the tracks, which may include its own. */
export function nthDistance([u, v]: Track['pixel'], tracks: readonly Track[], n: number): number {
  const least: number[] = Array<number>(n).fill(Infinity);
  for (const { pixel } of tracks) {
    let squared = (pixel[0] - u) ** 2 + (pixel[1] - v) ** 2;
    if (squared >= least[n - 1]) continue;
    for (let at = 0; at < n; at++) if (squared < least[at]) [least[at], squared] = [squared, least[at]];
  }
  return Math.sqrt(least[n - 1]);
}

/** The tracks that lie together, and that contradict all of the motions. */
function unexplained(tracks: readonly Track[], motions: readonly RigidMotion[]): Track[] {
  const rest = tracks.filter((track) => motions.every((motion) => errorOf(track, motion) > OPTIONS.clearError));
  return onSurfaces(rest, tracks);
}

/** Whether one motion leaves enough over for a closer look. */
export function mayHoldSeveral(tracks: readonly Track[], random: Random): boolean {
  const { length } = unexplained(tracks, [bestMotion(tracks, OPTIONS.samples.quick, random)]);
  return length >= Math.max(OPTIONS.fewest, OPTIONS.leastShare * tracks.length) / 2;
}

/**
 * The first is sought among the `likely` tracks, if they are enough. Among all, a motion between the world's and a
 * lorry's may fit the lorry and the far scenery.
 */
export function rigidMotions(tracks: readonly Track[], likely: readonly Track[], random: Random): RigidMotion[] {
  const motions: RigidMotion[] = [];
  const first = likely.length >= 2 * OPTIONS.fewest ? likely : tracks;
  for (let rest = first; motions.length < OPTIONS.most && rest.length >= OPTIONS.fewest;) {
    const motion = bestMotion(rest, OPTIONS.samples.dense, random);
    if (rest.filter((track) => errorOf(track, motion) < 1).length < OPTIONS.fewest) break;
    motions.push(motion);
    rest = unexplained(tracks, motions);
  }
  return motions;
}

/** The tracks that lie together, fit one motion and contradict another. Far scenery often fits both. */
export function tracksOnlyOf(tracks: readonly Track[], own: RigidMotion, other: RigidMotion): Track[] {
  const only = (a: RigidMotion, b: RigidMotion): Track[] =>
    tracks.filter((track) => errorOf(track, a) < 1 && errorOf(track, b) > OPTIONS.clearError);
  const some = only(own, other);
  return onSurfaces(some, [...some, ...only(other, own)]);
}
