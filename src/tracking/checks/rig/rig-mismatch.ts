/**
 * Whether the cameras are where the rig says.
 *
 * 1. Hold the rig against matches between its cameras, and where those do not join them all, against each camera's own
 *    place in the map and its own motion (assessment.ts). A rotation of a few degrees is allowed for throughout.
 * 2. If it does not fit exactly, hold each usual mistake's repair against the same evidence (mistakes.ts), and go on with
 *    the one that clearly fits: `repairRig`.
 * 3. What is still contradicted once the cameras are in step has no repair. Go without the one camera that is to blame,
 *    or else withhold the poses: `refuseRig`.
 *
 * The thresholds are in options.ts.
 */

import { longestBaseline, type Rig, type RigCamera } from '../../../geometry/rig.js';
import { angleBetween } from '../../../geometry/rotation.js';
import { distance, scale, type Vec2 } from '../../../geometry/vector.js';
import { sum } from '../../../numeric/statistics.js';
import type { Finding } from '../../../results/trajectory.js';
import type { TrackingContext } from '../../frame.js';
import type { Check, Sample, Verdict } from '../sample.js';
import {
  agrees,
  angleOf,
  assess,
  byMotion,
  groupsOf,
  matchScore,
  type Assessment,
  type PairTest,
} from './assessment.js';
import { Evidence } from './evidence.js';
import { aFromBOf, fitPose, matchImages, overlapOf, rayPairs } from './image-pair.js';
import { mirroringOf } from './mirrored-rig.js';
import { isUnrotated, quoted, usualMistakes, type Mistake } from './mistakes.js';
import { RIG_CHECK } from './options.js';

const { matching: MATCHING, fit: FIT, verdict: VERDICT, smallRotation } = RIG_CHECK;

type Repair = Mistake & Assessment;

const mismatch = (cameras: string[], message: string): Finding => ({ code: 'rig-mismatch', cameras, message });

const without = ({ cameras }: Rig, camera: number): Rig => ({ cameras: cameras.toSpliced(camera, 1) });

const complaintOf = ({ cameras }: Rig, { cameras: [a, b], complaint }: PairTest): string =>
  `Cameras ${quoted(cameras[a])} and ${quoted(cameras[b])} ${complaint}`;

const totalOf = ({ score, exactScore }: Assessment): number => score + exactScore;

const isInexact = (test: PairTest): boolean =>
  test.kind === 'matches' && agrees(test) && test.exactScore < FIT.goodShare * test.fullScore;

/**
 * A repair that is merely not refuted could be tens of degrees off, or stand in for a fault of timing. Repeated windows
 * leave many wrong matches, so half are enough if they fit with no correction where the given rig has next to none.
 */
function fitsWell(test: PairTest, doubts: readonly PairTest[]): boolean {
  const { kind, score, exactScore, fullScore } = test;
  if (!agrees(test)) return false;
  if (score >= (kind === 'location' ? FIT.fittingShare : FIT.goodShare) * fullScore) return true;
  const isPlain = doubts.every((doubt) => doubt.score < FIT.strayShare * doubt.fullScore);
  return kind === 'matches' && isPlain && exactScore >= FIT.fittingShare * fullScore;
}

/** A mirrored image shares no matches with its neighbour until its descriptors are mirrored too. No rig describes it. */
function mirroredCamera(evidence: Evidence, { tests }: Assessment): Verdict | undefined {
  const { rig, probes } = evidence;
  const flips = ({ width, height }: RigCamera): ((pixel: Vec2) => Vec2)[] => [
    ([u, v]) => [width - u, v],
    ([u, v]) => [u, height - v],
  ];
  const candidates = tests.flatMap((test) => {
    if (test.kind !== 'matches') return [];
    const [a, b] = test.cameras.map((camera) => rig.cameras[camera]);
    if (test.score > FIT.goodShare * test.fullScore && test.fullScore >= FIT.plenty * probes.length) return [];
    const matched = probes.flatMap((position) => {
      const [imageA, imageB] = test.cameras.map((camera) => evidence.image([camera, position]));
      const pairs =
        imageA && imageB && overlapOf(imageA, a, b) > MATCHING.leastOverlap
          ? matchImages(imageA, imageB, true).pairs
          : [];
      return pairs.length > 0 ? [pairs] : [];
    });
    return (['a', 'b'] as const).flatMap((side, at) =>
      flips(side === 'a' ? a : b).flatMap((flip) => {
        const fits = matched
          .map((pairs) =>
            rayPairs(
              pairs.map((pair) => ({ ...pair, [side]: flip(pair[side]) })),
              a,
              b,
            ),
          )
          .map((rays) => ({ ...fitPose(rays, aFromBOf(a, b)), total: rays.length }))
          .filter(({ inliers, total }) => inliers >= FIT.fittingShare * total);
        const score = sum(fits.map((fit) => fit.score + fit.exactScore));
        const isClear = fits.length >= probes.length / 2 && score > FIT.refutingRatio * (test.score + test.exactScore);
        const [camera, other] = [test.cameras[at], test.cameras[1 - at]];
        return isClear ? { camera, other, score, inliers: sum(fits.map(({ inliers }) => inliers)) } : [];
      }),
    );
  });
  const [best] = candidates.sort((a, b) => b.score - a.score);
  if (!best) return undefined;
  const [camera, other] = [rig.cameras[best.camera], rig.cameras[best.other]];
  const message =
    `The images of camera ${quoted(camera)} are mirrored: flipped back, they share ${best.inliers} matches with ${quoted(other)} ` +
    'that fit the rig. The run goes without this camera. Flip its images, or turn off mirroring in its driver.';
  return { findings: [mismatch([camera.name], message)], rig: without(rig, best.camera) };
}

/**
 * An image taken at another time looks like a camera displaced along the path: the rig carries the two cameras' motions,
 * but their matches put one ahead of the other.
 */
async function seemsOutOfStep(evidence: Evidence, { kind, cameras }: PairTest): Promise<boolean> {
  const { rig } = evidence;
  if (kind !== 'matches' || !agrees(await byMotion(evidence, rig, cameras))) return false;
  const [a, b] = cameras;
  const baseline = aFromBOf(rig.cameras[a], rig.cameras[b]).translation;
  const ahead = (await evidence.steps()).filter(([from, to]) => {
    const apart = evidence.freePose([a, from], [b, from])?.aFromB.translation;
    const travel = evidence.freePose([a, from], [a, to])?.aFromB.translation;
    if (!apart || !travel) return false;
    const fromPath = Math.min(angleOf(apart, travel), angleOf(apart, scale(travel, -1)));
    return fromPath < Math.min(angleOf(apart, baseline), RIG_CHECK.motion.alongPath);
  });
  return ahead.length >= RIG_CHECK.motion.fewestSteps;
}

/** Whether a repair leaves two cameras' relative rotation, and does something else to their baseline than reverse it. */
function onlyMoves(given: Rig, repaired: Rig, { cameras: [a, b] }: PairTest): boolean {
  const [before, after] = [given, repaired].map(({ cameras }) => aFromBOf(cameras[a], cameras[b]));
  const isReversed = angleOf(before.translation, after.translation) > Math.PI - FIT.otherBaseline;
  return angleBetween(before.quaternionWxyz, after.quaternionWxyz) < 2 * smallRotation && !isReversed;
}

/** The repairs that leave no contradiction, and that the evidence clearly prefers to the given rig. The best is first. */
async function fittingRepairs(
  evidence: Evidence,
  doubts: readonly PairTest[],
  isContradicted: boolean,
): Promise<Repair[]> {
  const given = await assess(evidence, evidence.rig, isContradicted);
  const repairs: Repair[] = [];
  const leastScore = VERDICT.tie * matchScore(evidence, evidence.rig);
  for (const mistake of usualMistakes(evidence.rig)) {
    if (matchScore(evidence, mistake.rig) < leastScore) continue;
    const repair = { ...mistake, ...(await assess(evidence, mistake.rig, isContradicted)) };
    const groups = groupsOf(
      mistake.rig.cameras.length,
      repair.tests.filter((each) => fitsWell(each, doubts)),
    );
    const isBorneOut = doubts.every(({ cameras: [a, b] }) => groups[a] === groups[b]);
    // Reversed parallax can pass for a small rotation, so a rig that is not contradicted may still be the wrong one.
    const isBetter =
      repair.score > given.score &&
      (isContradicted ||
        repair.score > VERDICT.clearGain * given.score ||
        (repair.exactScore > VERDICT.clearGain * given.exactScore && repair.exactScore > FIT.goodShare * repair.score));
    if (repair.contradictions.length === 0 && isBorneOut && isBetter) repairs.push(repair);
  }
  return repairs.sort((a, b) => totalOf(b) - totalOf(a));
}

/** Whether the calibration puts the camera named left on the left of the one named right. Undefined with no such names. */
function isAsNamed({ cameras }: Rig): boolean | undefined {
  const [left, right] = [/left/i, /right/i].map((side) => cameras.find(({ name }) => side.test(name)));
  return left && right && left !== right ? aFromBOf(left, right).translation[0] > 0 : undefined;
}

/**
 * The images show only where the cameras are from one another, so several mistakes can fit alike. A repair that leaves a
 * camera with the rig's own axes is likelier. So is a fault of the images, if the calibration agrees with its own names.
 */
function likeliest(given: Rig, repairs: readonly Repair[]): Repair[] {
  const preferences = [
    ({ rig }: Repair) => rig.cameras.some(isUnrotated),
    ({ isOfImages, cameras }: Repair) => cameras.length > 1 && isOfImages === isAsNamed(given),
  ];
  let tied = repairs.filter((repair) => totalOf(repair) >= VERDICT.tie * totalOf(repairs[0]));
  for (const isPreferred of preferences) if (tied.some(isPreferred)) tied = tied.filter(isPreferred);
  return tied;
}

/** Whether the poses of two rigs mean the same, but for a small error of calibration. */
const areAlike = (a: Rig, b: Rig): boolean =>
  a.cameras.every(({ rigFromCamera: own }, at) => {
    const other = b.cameras[at].rigFromCamera;
    return (
      angleBetween(own.quaternionWxyz, other.quaternionWxyz) < smallRotation &&
      distance(own.translation, other.translation) <= longestBaseline(a) / 2
    );
  });

/** The camera without which the others agree, if there is just one. */
function cameraToBlame({ cameras }: Rig, { contradictions, tests }: Assessment): number | undefined {
  const suspects = [...cameras.keys()].filter((camera) =>
    contradictions.every((each) => each.cameras.includes(camera)),
  );
  const cleared = suspects.filter((camera) => {
    const others = tests.filter((each) => agrees(each) && !each.cameras.includes(camera));
    return new Set(groupsOf(cameras.length, others)).size === 2;
  });
  return cameras.length > 2 && cleared.length === 1 ? cleared[0] : undefined;
}

export const repairRig: Check = async (context, sample) => {
  const evidence = Evidence.of(context, sample);
  const { rig } = evidence;
  if (rig.cameras.length < 2) return { findings: [] };
  const given = await assess(evidence, rig);
  const mirrored = mirroredCamera(evidence, given);
  if (mirrored) return mirrored;

  const isContradicted = given.contradictions.length > 0;
  const doubts = isContradicted ? given.contradictions : given.tests.filter(isInexact);
  if (doubts.length === 0) return { findings: [] };
  const [best, ...tied] = likeliest(rig, await fittingRepairs(evidence, doubts, isContradicted));
  const mirroring = mirroringOf(context, evidence, best?.rig ?? rig);
  if (mirroring.verdict === 'mirrored' && (best || isContradicted)) {
    const fitting = mirroring.isByMap
      ? 'they fit the rig and are found in the map'
      : 'they fit the rig better than with any other usual mistake undone';
    const message = `The images of every camera are mirrored: flipped left to right, ${fitting}. No pose is given. Flip the images, or turn off mirroring in the cameras' driver.`;
    return {
      findings: [
        mismatch(
          rig.cameras.map(({ name }) => name),
          message,
        ),
      ],
      withholds: true,
    };
  }
  if (!best) return { findings: [] };
  const orMirrored =
    mirroring.verdict === 'possible'
      ? " They fit as well if every camera's images are mirrored, and the path would then be the mirror image of the true one: look for writing in an image, and if it is reversed, flip the images and leave the rig as it is."
      : mirroring.isByMap
        ? ' The map finds the images as they are, so they are not mirrored.'
        : '';
  // At a steady speed, a late camera can pass for one that is mounted elsewhere.
  if (
    best.tests.some(isInexact) &&
    (onlyMoves(rig, best.rig, doubts[0]) || (await seemsOutOfStep(evidence, doubts[0])))
  )
    return { findings: [] };

  const complaint = isContradicted
    ? complaintOf(rig, doubts[0])
    : complaintOf(rig, { ...doubts[0], complaint: 'share matches that miss their epipolar lines or meet behind them' });
  const rival = tied.find((other) => !areAlike(best.rig, other.rig));
  // Motion fixes a camera's rotation only in part, and its position hardly at all.
  const seen = groupsOf(
    rig.cameras.length,
    best.tests.filter((each) => each.kind !== 'motion' && fitsWell(each, doubts)),
  );
  const isSettled = !rival && doubts.every(({ cameras: [a, b] }) => seen[a] === seen[b]);
  // Where the calibration contradicts its own names, mirrored images would be a second mistake.
  if (isSettled && isAsNamed(rig) !== false && mirroring.verdict === 'possible') {
    const message = `${complaint}. The images fit if ${best.cause}, and as well if every camera's images are mirrored, which gives the mirror image of that path. No pose is given. Look for writing in an image: if it is reversed, flip the images, and otherwise the first cause holds. ${best.cure}, or use the rig that \`rigpath check --fix\` writes.`;
    return { findings: [mismatch(best.cameras, message)], rig: best.rig, withholds: true };
  }
  if (isSettled) {
    const message = `${complaint}. The images fit if ${best.cause}, so the run goes on with that repair. ${best.cure}, or use the rig that \`rigpath check --fix\` writes.${orMirrored}`;
    return { findings: [mismatch(best.cameras, message)], rig: best.rig };
  }
  if (cameraToBlame(rig, await assess(evidence, rig, true)) !== undefined) return { findings: [] };
  const doubt = rival ? `and as well if ${rival.cause}` : "but only the cameras' motions say so";
  const message =
    `${complaint}. The images fit if ${best.cause}, ${doubt}. No pose is given. ` +
    'Check the rig against the cameras themselves; `rigpath check --fix` writes the rig for the first cause named.' +
    orMirrored;
  return { findings: [mismatch(best.cameras, message)], rig: best.rig, withholds: true };
};

export const refuseRig: Check = async (context, sample) => {
  const evidence = Evidence.of(context, sample);
  const { rig } = evidence;
  if (rig.cameras.length < 2 || (await assess(evidence, rig)).contradictions.length === 0) return { findings: [] };
  const given = await assess(evidence, rig, true);
  const first = given.contradictions.find(({ kind }) => kind === 'copy') ?? given.contradictions[0];
  const isLate = await seemsOutOfStep(evidence, first);
  const [cause, cure] =
    first.kind === 'copy'
      ? ["One camera's files were probably given for both", 'Give each camera its own images']
      : isLate
        ? [
            'Their images were probably not taken together, and no whole number of the selected frames pairs them',
            "Synchronize the cameras, or give each image's time",
          ]
        : [
            'None of the usual mistakes clearly explains that',
            'Check that the calibration is of this rig, and each folder of its camera',
          ];
  const blamed = cameraToBlame(rig, given);
  const outcome =
    blamed === undefined
      ? 'No pose is given'
      : `The other cameras agree, so the run goes without ${quoted(rig.cameras[blamed])}`;
  const finding: Finding = {
    code: isLate ? 'out-of-step' : 'rig-mismatch',
    cameras: (blamed === undefined ? first.cameras : [blamed]).map((camera) => rig.cameras[camera].name),
    message: `${complaintOf(rig, first)}. ${cause}. ${outcome}. ${cure}.`,
  };
  return blamed === undefined
    ? { findings: [finding], withholds: true }
    : { findings: [finding], rig: without(rig, blamed) };
};

/** In words, how far the evidence covers the rig. */
export async function rigCoverage(
  context: TrackingContext,
  sample: Sample,
): Promise<{ checked: string[]; unchecked: string[] }> {
  const { cameras } = sample.rig;
  if (cameras.length < 2) return { checked: [], unchecked: ["the rig's shape and timing: there is one camera"] };
  const agreeing = (await assess(Evidence.of(context, sample), sample.rig)).tests.filter(agrees);
  const means = { matches: 'the matches between them', location: 'their places in the map', motion: 'their motions' };
  const checked = Object.entries(means).flatMap(([kind, words]) => {
    const pairs = agreeing
      .filter((each) => each.kind === kind)
      .map((each) => each.cameras.map((at) => quoted(cameras[at])).join(' with '));
    return pairs.length > 0 ? `cameras ${pairs.join(', ')}, by ${words}` : [];
  });
  const apart = groupsOf(cameras.length, agreeing).flatMap((group, at) => (group === 0 ? [] : quoted(cameras[at])));
  const unchecked = ["the baselines' lengths, which no image shows"];
  if (agreeing.some(({ kind }) => kind === 'motion'))
    unchecked.push('the timing of cameras that share no view, except where the rate of turning changes');
  if (apart.length > 0)
    unchecked.push(
      `${apart.join(', ')} against ${quoted(cameras[0])}: they share no view, and show no motion or map to compare`,
    );
  return { checked, unchecked };
}
