/** Holds a rig, given or repaired, against the evidence: pair of cameras by pair, and by a majority of the frames. */

import { compose, invert, type Pose } from '../../../geometry/pose.js';
import type { Rig } from '../../../geometry/rig.js';
import { angleBetween, degrees, rotate } from '../../../geometry/rotation.js';
import { addScaled, cross, dot, norm, scale, subtract, type Vec3 } from '../../../geometry/vector.js';
import { median, sum } from '../../../numeric/statistics.js';
import type { Motion, RayPair } from '../../../pose/relative/estimate-motion.js';
import type { CameraPair, Evidence } from './evidence.js';
import { aFromBOf, fitPose, rayPairs, typicalError, type PairFit, type TimedRayPair } from './image-pair.js';
import { RIG_CHECK } from './options.js';

const { fit: FIT, delay: DELAY, motion: MOTION, located: LOCATED, verdict: VERDICT, smallRotation } = RIG_CHECK;

/** What one kind of evidence says of two cameras. */
export interface PairTest {
  cameras: CameraPair;
  kind: 'copy' | 'matches' | 'location' | 'motion';
  /** In how many frames it agrees with the rig, and in how many it does not. */
  agreeing: number;
  refuting: number;
  /** In matches explained: with a small correction of the rig, and without. */
  score: number;
  exactScore: number;
  /** What no error at all would score. */
  fullScore: number;
  /** For a message: what does not fit. */
  complaint: string;
  /** The matches are of something that shifts about in both views. */
  isAliased?: boolean;
}

export interface Assessment {
  tests: PairTest[];
  contradictions: PairTest[];
  score: number;
  exactScore: number;
}

/** A motion or a location can be wrong by chance, so there a tie goes to the rig. */
export const agrees = ({ kind, agreeing, refuting }: PairTest): boolean =>
  agreeing > refuting || (agreeing > 0 && agreeing === refuting && kind !== 'matches');

export const angleOf = (a: Vec3, b: Vec3): number => Math.atan2(norm(cross(a, b)), dot(a, b));

/** 1 at no error, and a half at an error of 1. */
export const closeness = (error: number): number => 1 / (1 + error * error);

const looksAlike = (aFromB: Pose): boolean =>
  angleOf(rotate(aFromB.quaternionWxyz, [0, 0, 1]), [0, 0, 1]) < RIG_CHECK.alike;

/** Whether the matches are plainly against a rig's fit, or a free pose explains far more, or far better with another baseline. */
function isRefuted(
  rays: readonly RayPair[],
  { geometry, inliers, score }: PairFit,
  freePose: () => Motion | null,
): boolean {
  if (score >= FIT.faultlessShare * rays.length) return false;
  if (rays.length >= FIT.plenty && inliers < FIT.strayShare * rays.length) return true;
  const free = freePose();
  if (!free || free.inliers < FIT.fittingShare * rays.length) return false;
  if (free.inliers >= FIT.refutingRatio * inliers) return true;
  // In a strip at the images' edges, another baseline would only absorb the lenses' errors.
  return (
    rays.length >= FIT.plenty &&
    looksAlike(geometry) &&
    angleOf(free.aFromB.translation, geometry.translation) > FIT.otherBaseline &&
    typicalError(rays, geometry) > FIT.refutingRatio * typicalError(rays, free.aFromB)
  );
}

/** The share of a full score that aFromB gets if the two images may be a part of a frame apart. */
function shareWithDelay(rays: readonly TimedRayPair[], aFromB: Pose): number {
  const fit = rays.length > 0 ? fitPose(rays, aFromB, true) : undefined;
  return fit && Math.abs(fit.geometry.delay ?? 0) <= DELAY.most ? fit.score / rays.length : 0;
}

function byMatches(evidence: Evidence, rig: Rig, cameras: CameraPair): PairTest {
  const [a, b] = cameras;
  const aFromB = aFromBOf(rig.cameras[a], rig.cameras[b]);
  const test: PairTest = {
    cameras,
    kind: 'matches',
    agreeing: 0,
    refuting: 0,
    score: 0,
    exactScore: 0,
    fullScore: 0,
    complaint: '',
  };
  let [copies, explained] = [0, 0];
  for (const position of evidence.probes) {
    const { pairs, isCopy } = evidence.matches([a, position], [b, position]);
    copies += Number(isCopy);
    if (pairs.length === 0) continue;
    const rays = rayPairs(pairs, rig.cameras[a], rig.cameras[b]);
    const fit = fitPose(rays, aFromB);
    const isContradicted = isRefuted(rays, fit, () => evidence.freePose([a, position], [b, position]));
    const fits = !isContradicted && fit.inliers >= FIT.fittingShare * pairs.length;
    const delayed = fits ? 0 : shareWithDelay(evidence.timedRays([a, position], [b, position]), aFromB);
    test.score += delayed > FIT.delayedShare ? delayed * pairs.length : fit.score;
    test.exactScore += fit.exactScore;
    test.fullScore += pairs.length;
    explained += fit.exactInliers;
    if (fits || delayed > FIT.delayedShare) test.agreeing++;
    else if (isContradicted) test.refuting++;
  }
  if (copies > evidence.probes.length / 2)
    return { ...test, kind: 'copy', agreeing: 0, refuting: copies, complaint: 'have the same images' };
  return {
    ...test,
    complaint: `share ${test.fullScore} matches, of which the rig explains only ${explained}`,
  };
}

/** The part of a rig's score that is cheap to measure. */
export function matchScore(evidence: Evidence, { cameras }: Rig): number {
  const scores = evidence.cameraPairs.flatMap(([a, b]) =>
    evidence.probes.map((position) => {
      const rays = rayPairs(evidence.matches([a, position], [b, position]).pairs, cameras[a], cameras[b]);
      return fitPose(rays, aFromBOf(cameras[a], cameras[b])).score;
    }),
  );
  return sum(scores);
}

/** From errors in units of their tolerance, which allows for a rig that is a few degrees off. */
function fromErrors(
  cameras: CameraPair,
  kind: PairTest['kind'],
  errors: readonly number[],
  complaint: string,
): PairTest {
  const refuting = errors.filter((error) => error > 1).length;
  const scoreAt = (share: number): number => VERDICT.poseWeight * sum(errors.map((error) => closeness(error / share)));
  return {
    cameras,
    kind,
    agreeing: errors.length - refuting,
    refuting,
    score: scoreAt(VERDICT.toleranceShares.corrected),
    exactScore: scoreAt(VERDICT.toleranceShares.exact),
    fullScore: VERDICT.poseWeight * errors.length,
    complaint,
  };
}

function byLocation(evidence: Evidence, rig: Rig, cameras: CameraPair): PairTest {
  const stated = aFromBOf(rig.cameras[cameras[0]], rig.cameras[cameras[1]]);
  const sideways = ([x, y]: Vec3): Vec3 => [x, y, 0];
  const frames = evidence.probes.flatMap((position) => {
    const [a, b] = cameras.map((camera) => evidence.location([camera, position]));
    if (!a || !b) return [];
    const seen = compose(invert(a.worldFromCamera), b.worldFromCamera);
    const rotation = angleBetween(seen.quaternionWxyz, stated.quaternionWxyz);
    const isReversed =
      looksAlike(stated) &&
      norm(sideways(seen.translation)) > LOCATED.sidewaysNoise * a.depth &&
      angleOf(sideways(seen.translation), stated.translation) > LOCATED.reversed;
    return { seen: seen.quaternionWxyz, angle: isReversed ? Math.PI : rotation };
  });
  // A wrong rig is wrong alike in every frame. A camera that was located at a look-alike is not.
  const isRepeated = (own: (typeof frames)[number]): boolean =>
    frames.some((other) => other !== own && angleBetween(own.seen, other.seen) < smallRotation);
  const angles = frames.filter((own) => own.angle < smallRotation || isRepeated(own)).map(({ angle }) => angle);
  const complaint = `are ${Math.round(degrees(median(angles)))}° from how the rig has them when each is located in the map alone`;
  return fromErrors(
    cameras,
    'location',
    angles.map((angle) => angle / smallRotation),
    complaint,
  );
}

/**
 * By how much aFromB fails to carry b's motion into a's, in units of the tolerance. The rotations must be the same in a's
 * axes, and b travels along s dₐ + (R − I) t, where the length s of a's step is unknown but not tiny.
 */
export function motionError(a: Motion, b: Motion, aFromB: Pose): number {
  const { quaternionWxyz: rotation, translation: direction } = a.aFromB;
  const rotationOnly: Pose = { ...aFromB, translation: [0, 0, 0] };
  const carried = compose(compose(rotationOnly, b.aFromB), invert(rotationOnly));
  const turn = angleBetween(rotation, [1, 0, 0, 0]);
  const rotationError =
    angleBetween(rotation, carried.quaternionWxyz) / (2 * MOTION.rotationNoise + smallRotation * turn);
  if (Math.min(a.parallax, b.parallax) < MOTION.leastParallax) return rotationError;

  const lever = subtract(rotate(rotation, aFromB.translation), aFromB.translation);
  const shortest = a.parallax * MOTION.nearestScene * norm(aFromB.translation);
  const directions = MOTION.stepFactors.map((factor) => addScaled(scale(direction, factor * shortest), lever, 1));
  const angles = [direction, ...directions.filter((each) => norm(each) > 0)].map((each) =>
    angleOf(each, carried.translation),
  );
  return Math.max(rotationError, Math.min(...angles) / (MOTION.directionNoise + smallRotation));
}

/** A camera at rest says nothing, and one that sees only its own vehicle seems to be. */
const hasMoved = (motion: Motion | null): motion is Motion =>
  motion !== null &&
  (motion.parallax > MOTION.leastParallax ||
    angleBetween(motion.aFromB.quaternionWxyz, [1, 0, 0, 0]) > MOTION.leastTurn * MOTION.rotationNoise);

export async function byMotion(evidence: Evidence, rig: Rig, cameras: CameraPair): Promise<PairTest> {
  const aFromB = aFromBOf(rig.cameras[cameras[0]], rig.cameras[cameras[1]]);
  const errors = (await evidence.steps()).flatMap(([from, to]) => {
    const [a, b] = cameras.map((camera) => evidence.freePose([camera, from], [camera, to]));
    return hasMoved(a) && hasMoved(b) ? motionError(a, b, aFromB) : [];
  });
  const refuting = errors.filter((error) => error > 1).length;
  return fromErrors(
    cameras,
    'motion',
    errors,
    `move in ways that the rig does not allow in ${refuting} of ${errors.length} steps`,
  );
}

/**
 * Two cameras that see two copies of a poster share matches that ask for quite another rotation. If the map finds both
 * cameras rotated as the rig has them, its test takes the place of the matches'. If it cannot tell, the matches
 * count only where they ask for the same rotation from frame to frame, as a wrong rig's do.
 */
function despiteAliasing(evidence: Evidence, test: PairTest): PairTest {
  const { kind, cameras, refuting } = test;
  if (kind !== 'matches' || refuting === 0 || agrees(test)) return test;
  const [a, b] = cameras;
  const stated = aFromBOf(evidence.rig.cameras[a], evidence.rig.cameras[b]).quaternionWxyz;
  const asked = evidence.probes.flatMap((position) => evidence.freePose([a, position], [b, position])?.aFromB ?? []);
  const rotatedAlike = asked.filter(({ quaternionWxyz }) => angleBetween(quaternionWxyz, stated) < 2 * smallRotation);
  if (rotatedAlike.length >= refuting / 2) return test;
  const angles = evidence.probes.flatMap((position) => evidence.guidedError(cameras, position) ?? []);
  const errors = angles.map((angle) => angle / smallRotation);
  const located = fromErrors(cameras, 'location', errors, 'are not rotated in the map as the rig has them');
  if (agrees(located)) return located;
  const repeated = asked.filter((own) =>
    asked.some((other) => other !== own && angleBetween(own.quaternionWxyz, other.quaternionWxyz) < smallRotation),
  );
  const isErratic = evidence.sample.locator && located.refuting < MOTION.fewestSteps && repeated.length <= refuting / 2;
  return isErratic ? { ...test, refuting: 0, isAliased: true } : test;
}

/** For each camera, the lowest camera to which these tests join it. */
export function groupsOf(count: number, tests: readonly { cameras: CameraPair }[]): number[] {
  let groups = [...Array(count).keys()];
  for (const { cameras } of tests) {
    const [low, high] = cameras.map((camera) => groups[camera]).sort((a, b) => a - b);
    groups = groups.map((group) => (group === high ? low : group));
  }
  return groups;
}

/**
 * Matches between cameras are the strongest evidence, then the map, then motion. Cameras that a stronger kind has joined
 * are not doubted for a weaker one, nor for matches between look-alikes. Unless `isThorough`, it is then not measured.
 */
export async function assess(evidence: Evidence, rig: Rig, isThorough = false): Promise<Assessment> {
  const tests: PairTest[] = [];
  const contradictions: PairTest[] = [];
  const areJoined = ([a, b]: CameraPair, by: readonly PairTest[]): boolean => {
    const groups = groupsOf(rig.cameras.length, by.filter(agrees));
    return groups[a] === groups[b];
  };
  const fewest = Math.min(MOTION.fewestSteps, evidence.probes.length);
  for (const measure of [byMatches, byLocation, byMotion]) {
    const stronger = [...tests];
    let own: PairTest[] = [];
    // What shifts about in a view passes for the camera's motion too.
    const misled = measure === byMotion ? stronger.flatMap(({ cameras, isAliased }) => (isAliased ? cameras : [])) : [];
    for (const cameras of evidence.cameraPairs.filter((pair) => !pair.some((camera) => misled.includes(camera))))
      if (isThorough || !areJoined(cameras, [...stronger, ...(measure === byMatches ? own : [])]))
        own.push(await measure(evidence, rig, cameras));
    if (measure === byMatches && rig === evidence.rig) own = own.map((each) => despiteAliasing(evidence, each));
    tests.push(...own);
    const isOverruled = ({ cameras, kind }: PairTest): boolean =>
      kind !== 'copy' && areJoined(cameras, kind === 'matches' ? own : stronger);
    contradictions.push(...own.filter((each) => each.refuting >= fewest && !agrees(each) && !isOverruled(each)));
  }
  return {
    tests,
    contradictions,
    score: sum(tests.map(({ score }) => score)),
    exactScore: sum(tests.map(({ exactScore }) => exactScore)),
  };
}
