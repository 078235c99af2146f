/**
 * Cameras that drop or repeat a picture, and are whole frames out of step from there on.
 *
 * 1. For pairs of cameras that join the rig, score each probed image of one against the other's at the same position and
 *    at those nearby: by their matches, or with no overlap by their places in the map, or else by their rotations.
 * 2. Where the best offset differs between two probes, halve the interval until the slip is found.
 * 3. Take the camera that most others are in step with as the clock, or of equals one that has not slipped. Pair the
 *    others' images with its own again. An image whose partner is in doubt is left out.
 */

import { compose, invert, type Pose } from '../../../geometry/pose.js';
import { angleBetween } from '../../../geometry/rotation.js';
import { distance, dot, norm, scale } from '../../../geometry/vector.js';
import { sum } from '../../../numeric/statistics.js';
import type { RayPair } from '../../../pose/relative/estimate-motion.js';
import type { Finding } from '../../../results/trajectory.js';
import type { Check } from '../sample.js';
import { stillRepeats } from '../watch/repeats.js';
import { assess, closeness, groupsOf, type PairTest } from './assessment.js';
import { Evidence, type CameraPair, type Shot } from './evidence.js';
import { aFromBOf, fitPose, overlapOf, rayPairs, typicalError } from './image-pair.js';
import { quoted } from './mistakes.js';
import { RIG_CHECK } from './options.js';
import { lowerMedian, retimed, scoreOf, usualGeometry, withoutMotion } from './pair-timing.js';

const { matching: MATCHING, timing: TIMING, fit: FIT, located: LOCATED, motion: MOTION, smallRotation } = RIG_CHECK;
const { epipolar: EPIPOLAR, delay: DELAY } = RIG_CHECK;

/** From 0 to 1: how well camera a's image at one position goes with camera b's at another. Undefined with no evidence. */
type Agreement = (atA: number, atB: number) => number | undefined;

/** At this position of camera a, camera b's image is so many positions on. */
interface Offset {
  position: number;
  offset: number;
}

/** For each position of one camera, another camera's position at the same instant, or −1. */
type Partners = Int32Array;

const offsetsUpTo = (most: number): number[] => [0, ...Array.from({ length: most }, (_, k) => [-k - 1, k + 1]).flat()];

/** For cameras that most probes show to be a part of a frame apart, or to read their rows at other times. */
function byDelayedMatches(evidence: Evidence, [a, b]: CameraPair): Agreement | undefined {
  const { rig, probes } = evidence;
  const probed = probes.map((at) => evidence.timedRays([a, at], [b, at])).filter(({ length }) => length > 0);
  const { geometry, errors, score } = usualGeometry(probed, aFromBOf(rig.cameras[a], rig.cameras[b]));
  const atOnce = scoreOf(probed.map((rays) => typicalError(withoutMotion(rays), geometry)));
  if (!(lowerMedian(errors) < EPIPOLAR.soundError && FIT.goodShare * score > atOnce)) return undefined;
  return (atA, atB) => {
    const rays = evidence.timedRays([a, atA], [b, atB]);
    // At either end, the delay may lead beyond the images that there are.
    if (rays.length === 0 || !evidence.image([b, atB - 1]) || !evidence.image([b, atB + 1])) return undefined;
    return closeness(typicalError(rays, retimed(rays, geometry, DELAY.slack)) / TIMING.noise);
  };
}

/**
 * Neither a small error of calibration nor a delay of part of a frame must pass for an offset, so all frames share the
 * correction that fits them best.
 */
function byMatches(evidence: Evidence, [a, b]: CameraPair, offsets: readonly number[]): Agreement {
  const { rig, probes } = evidence;
  const stated = aFromBOf(rig.cameras[a], rig.cameras[b]);
  const raysAt = (atA: number, atB: number): RayPair[] =>
    rayPairs(evidence.matches([a, atA], [b, atB]).pairs, rig.cameras[a], rig.cameras[b]);
  const shareOf = (rays: readonly RayPair[], pose: Pose): number =>
    rays.length > 0 ? closeness(typicalError(rays, pose) / TIMING.noise) : 0;
  /** The geometry under which the probes fit best, each at the best of these offsets. */
  const bestWithin = (offsets: readonly number[]): { aFromB: Pose; total: number } => {
    const probed = probes.map((position) => offsets.map((offset) => raysAt(position, position + offset)));
    const scored = (aFromB: Pose): { aFromB: Pose; total: number } => ({
      aFromB,
      total: sum(probed.map((own) => Math.max(...own.map((rays) => shareOf(rays, aFromB))))),
    });
    const corrections = probed
      .flat()
      .map((rays) => fitPose(rays, stated).geometry)
      .filter((geometry) => geometry !== stated);
    const [asStated, [corrected]] = [scored(stated), corrections.map(scored).sort((a, b) => b.total - a.total)];
    return corrected && FIT.goodShare * corrected.total > asStated.total ? corrected : asStated;
  };
  const inStep = bestWithin([0]);
  const isInDoubt = inStep.total < FIT.goodShare * probes.length;
  const delayed = isInDoubt ? byDelayedMatches(evidence, [a, b]) : undefined;
  if (delayed) return delayed;
  const slipped = isInDoubt ? bestWithin(offsets) : inStep;
  const { aFromB } = FIT.goodShare * slipped.total > inStep.total ? slipped : inStep;
  return (atA, atB) => {
    const rays = raysAt(atA, atB);
    return rays.length > 0 ? shareOf(rays, aFromB) : undefined;
  };
}

function byLocation(evidence: Evidence, [a, b]: CameraPair): Agreement {
  const { rig, sample } = evidence;
  const { quaternionWxyz, translation: baseline } = aFromBOf(rig.cameras[a], rig.cameras[b]);
  return (atA, atB) => {
    const [ofA, ofB] = [evidence.location([a, atA]), evidence.location([b, atB])];
    if (!ofA || !ofB) return undefined;
    const seen = compose(invert(ofA.worldFromCamera), ofB.worldFromCamera);
    // With no known scale, the baseline may have any length.
    const factor = sample.knownScale
      ? 1 / sample.knownScale
      : Math.max(0, dot(seen.translation, baseline) / norm(baseline) ** 2 || 0);
    const position =
      distance(seen.translation, scale(baseline, factor)) / (LOCATED.positionNoise * Math.max(ofA.depth, ofB.depth));
    return closeness(position) * closeness(angleBetween(seen.quaternionWxyz, quaternionWxyz) / smallRotation);
  };
}

/** Rigidly joined cameras rotate by the same angle, however they are mounted. */
function byRotation(evidence: Evidence, [a, b]: CameraPair): Agreement {
  const angleAt = (camera: number, position: number): number | undefined => {
    const motion = evidence.freePose([camera, position], [camera, position - 1]);
    return motion ? angleBetween(motion.aFromB.quaternionWxyz, [1, 0, 0, 0]) : undefined;
  };
  return (atA, atB) => {
    const [ofA, ofB] = [angleAt(a, atA), angleAt(b, atB)];
    return ofA === undefined || ofB === undefined
      ? undefined
      : closeness((ofA - ofB) / (MOTION.rotationNoise + smallRotation * ofA));
  };
}

/** Finds the offsets between two cameras along the recording. */
class SlipSearch {
  private probesLeft: number = TIMING.mostProbes;

  constructor(
    private readonly evidence: Evidence,
    private readonly agreement: Agreement,
    /** How many frames before a position the agreement needs. */
    private readonly reach: number,
  ) {}

  /** The best of these offsets and those that it does not clearly beat. Empty where none fits. */
  async candidates(position: number, offsets: readonly number[]): Promise<number[]> {
    await this.evidence.read([0, ...offsets].flatMap((offset) => [-1, 0, 1].map((step) => position + offset + step)));
    // Images of different times share no matches, but a motion that was not found says nothing of the time.
    const unknown =
      this.reach > 0 ? offsets.filter((offset) => this.agreement(position, position + offset) === undefined) : [];
    const scored = offsets.map((offset) => ({ offset, score: this.agreement(position, position + offset) ?? 0 }));
    const [best] = scored.sort((a, b) => b.score - a.score);
    if (best.score < TIMING.leastAgreement) return [];
    const unbeaten = scored.filter(({ score }) => score >= TIMING.beatenShare * best.score).map(({ offset }) => offset);
    return [...unbeaten, ...unknown];
  }

  /** The offsets at the probes, where they are known. One that differs from the last must hold in a second frame too. */
  async atProbes(offsets: readonly number[]): Promise<Offset[]> {
    const { probes, sample } = this.evidence;
    const last = sample.count - 1;
    const found: Offset[] = [];
    let current = 0;
    for (const position of new Set([...probes, last])) {
      // Nothing can beat an agreement this good.
      const isSure = current === 0 && (this.agreement(position, position) ?? 0) >= TIMING.beatenShare;
      const candidates = isSure ? [current] : await this.candidates(position, [...new Set([current, ...offsets])]);
      if (candidates.length === 0) continue;
      if (!candidates.includes(current)) {
        const [offset] = candidates;
        const isRefutedAtEnd =
          position === last && this.reach === 0 && this.agreement(position, position + current) !== undefined;
        if (!isRefutedAtEnd && !(await this.holdsNearby(position, offset, current))) continue;
        current = offset;
      }
      found.push({ position, offset: current });
    }
    return found;
  }

  /** The positions in (from, to) whose offsets decide where the change is. Where nothing moves, none does. */
  async between(from: Offset, to: Offset): Promise<Offset[]> {
    if (from.offset === to.offset) return [];
    const [low, high] = [Math.min(from.offset, to.offset), Math.max(from.offset, to.offset)];
    const offsets = Array.from({ length: high - low + 1 }, (_, k) => low + k);
    const inside = [1 / 2, 3 / 4, 1 / 4, 1, 0].map(
      (share) => from.position + 1 + Math.round(share * (to.position - from.position - 2)),
    );
    for (const position of new Set(inside)) {
      const hasPartners = position + low >= 0 && position + high < this.evidence.sample.count;
      if (position <= from.position || position >= to.position || !hasPartners || this.probesLeft-- <= 0) continue;
      const candidates = await this.candidates(position, offsets);
      if (candidates.length === 0 || (candidates.includes(from.offset) && candidates.includes(to.offset))) continue;
      const middle = { position, offset: candidates[0] };
      return [...(await this.between(from, middle)), middle, ...(await this.between(middle, to))];
    }
    return [];
  }

  private async holdsNearby(position: number, offset: number, rival: number): Promise<boolean> {
    const winners = new Map<number, number>();
    for (const step of [1, 2, -1, -2]) {
      const partner = position + step + offset;
      const candidates =
        partner >= 0 && partner < this.evidence.sample.count
          ? await this.candidates(position + step, [offset, rival])
          : [];
      if (candidates.length === 1) winners.set(step, candidates[0]);
    }
    // The slip may be just before this position, but nothing after it may speak for the old offset.
    return [...winners.values()].includes(offset) && winners.get(1) !== rival && winners.get(2) !== rival;
  }
}

function sharedView(evidence: Evidence, [a, b]: CameraPair): number {
  const image = evidence.probes.map((position) => evidence.image([a, position])).find(Boolean);
  return image ? overlapOf(image, evidence.rig.cameras[a], evidence.rig.cameras[b]) : 0;
}

/** Cameras far out of step share no matches, though they should share most of their view. */
const lacksMatches = (evidence: Evidence, { kind, cameras, agreeing }: PairTest): boolean =>
  kind === 'matches' && agreeing === 0 && sharedView(evidence, cameras) > MATCHING.wideOverlap;

/** Camera b's partners of camera a's images. Undefined where the two are in step. */
async function partnersOf(evidence: Evidence, test: PairTest): Promise<Partners | undefined> {
  const { cameras, kind, refuting } = test;
  const { probes, sample } = evidence;
  const searchWithin = async (most: number): Promise<[SlipSearch, Offset[]]> => {
    const offsets = offsetsUpTo(most);
    await evidence.read(probes.flatMap((position) => offsets.map((offset) => position + offset)));
    const agreement =
      kind === 'matches'
        ? byMatches(evidence, cameras, offsets)
        : (kind === 'location' ? byLocation : byRotation)(evidence, cameras);
    const search = new SlipSearch(evidence, agreement, Number(kind === 'motion'));
    return [search, await search.atProbes(offsets)];
  };
  let [search, found] = await searchWithin(1);
  const isSuspect = refuting > 0 || lacksMatches(evidence, test) || found.some(({ offset }) => offset !== 0);
  const isUnsettled = probes.some((probe) => !found.some(({ position, offset }) => position === probe && offset === 0));
  if (isSuspect && isUnsettled && kind !== 'motion') [search, found] = await searchWithin(TIMING.mostFrames);
  if (found.every(({ offset }) => offset === 0)) return undefined;

  // A rig at rest agrees with any offset, so a slip may lie before the last probe that seemed in step.
  const known: Offset[] = [{ position: -1, offset: 0 }];
  for (const [at, own] of found.entries()) {
    const next = found.slice(at).find(({ offset }) => offset !== own.offset);
    if (next && (await search.candidates(own.position, [own.offset, next.offset])).length > 1) continue;
    known.push(...(await search.between(known.at(-1)!, own)), own);
  }
  known.push({ position: sample.count, offset: known.at(-1)!.offset });
  const partners = new Int32Array(sample.count).fill(-1);
  known.slice(1).forEach(({ position: end, offset }, at) => {
    const start = known[at].offset === offset ? known[at].position + 1 : end;
    for (let position = start; position <= Math.min(end, sample.count - 1); position++)
      if (position + offset >= 0 && position + offset < sample.count) partners[position] = position + offset;
  });
  return partners;
}

/** The pairs of cameras to compare: a forest, of the best evidence that there is. */
async function joiningPairs(evidence: Evidence): Promise<PairTest[]> {
  const { rig } = evidence;
  const { tests } = await assess(evidence, rig);
  const usable = tests.filter((each) => {
    if (each.kind !== 'matches') return each.kind !== 'copy' && each.agreeing + each.refuting > 0;
    return (
      each.agreeing > 0 ||
      lacksMatches(evidence, each) ||
      (each.refuting > 0 && sharedView(evidence, each.cameras) > MATCHING.leastOverlap)
    );
  });
  const rank = ({ kind }: PairTest): number => ['matches', 'location', 'motion'].indexOf(kind);
  const forest: PairTest[] = [];
  for (const test of usable.sort((a, b) => rank(a) - rank(b) || b.score - a.score)) {
    const groups = groupsOf(rig.cameras.length, forest);
    if (groups[test.cameras[0]] !== groups[test.cameras[1]]) forest.push(test);
  }
  return forest;
}

interface Link {
  cameras: CameraPair;
  partners: Partners;
}

const unchanged = (count: number): Partners => Int32Array.from({ length: count }, (_, position) => position);

/** Each camera's partners of the clock's images. Cameras that no link reaches are left as they are. */
function pairedWith(clock: number, links: readonly Link[], cameraCount: number, count: number): Partners[] {
  const paired = new Map([[clock, unchanged(count)]]);
  for (const [camera, own] of paired) {
    for (const {
      cameras: [a, b],
      partners,
    } of links) {
      if (camera === a && !paired.has(b))
        paired.set(
          b,
          own.map((position) => partners[position] ?? -1),
        );
      if (camera !== b || paired.has(a)) continue;
      const inverse = new Int32Array(count).fill(-1);
      partners.forEach((partner, position) => partner >= 0 && (inverse[partner] = position));
      paired.set(
        a,
        own.map((position) => inverse[position] ?? -1),
      );
    }
  }
  return Array.from({ length: cameraCount }, (_, camera) => paired.get(camera) ?? unchanged(count));
}

/** Where the rig is slow, no other camera bears a repeat out, and the sample still holds it. */
const isRepeat = (evidence: Evidence, [camera, position]: Shot): boolean =>
  evidence.frame(position)?.faults?.some((fault) => fault.camera === camera && fault.kind === 'repeated') ||
  stillRepeats((offset) => evidence.frame(position + offset), camera);

/**
 * The cameras that have left the times of their files. A camera falls behind only by repeating a picture, so where an
 * offset changes with no repeat, the one that gets ahead has dropped a picture.
 */
async function slippedCameras(evidence: Evidence, { cameras: [a, b], partners }: Link): Promise<number[]> {
  const slipped: number[] = [];
  let [last, offset] = [-1, 0];
  for (const [position, partner] of partners.entries()) {
    if (partner < 0) continue;
    const change = partner - position - offset;
    const [from, to] = [Math.min(last, last + offset) + 1, Math.max(position, partner)];
    // Over a long doubt the rig was at rest, and there no repeat shows.
    if (change !== 0 && position - last <= TIMING.mostFrames) {
      const between = Array.from({ length: to - from + 1 }, (_, k) => from + k);
      await evidence.read([from - 1, ...between]);
      const still = [a, b].filter((camera) => between.some((at) => isRepeat(evidence, [camera, at])));
      // Cameras that merely started at different times have no culprit.
      slipped.push(...(still.length > 0 || last < 0 ? still : [change > 0 ? a : b]));
    }
    [last, offset] = [position, partner - position];
  }
  return slipped;
}

async function findingOf(evidence: Evidence, clock: number, camera: number, partners: Partners): Promise<Finding> {
  const { cameras } = evidence.rig;
  const changes: string[] = [];
  let current = 0;
  for (const [position, partner] of partners.entries()) {
    if (partner < 0 || partner - position === current) continue;
    current = partner - position;
    await evidence.read([partner]);
    const frames = `${Math.abs(current)} frame${Math.abs(current) === 1 ? '' : 's'}`;
    const amount = current === 0 ? 'at the same time again' : `${frames} ${current < 0 ? 'later' : 'earlier'}`;
    changes.push(
      `${amount} from ${Math.min(position, partner) === 0 ? 'the start' : `frame ${JSON.stringify(evidence.frame(partner)!.name)} on`}`,
    );
  }
  const unpaired = partners.filter((partner) => partner < 0).length;
  const message =
    `The images of camera ${quoted(cameras[camera])} were taken, against those of ${quoted(cameras[clock])} in the same frames, ${changes.join(', and ')}: ` +
    'only so do the two fit the rig. A camera probably dropped or repeated a frame, or started at another time. ' +
    `The run pairs the images again, with the times of ${quoted(cameras[clock])}, and ${unpaired} of ${partners.length} frames go without ${quoted(cameras[camera])}. ` +
    "Renumber the files, or give each image's time.";
  return { code: 'out-of-step', cameras: [cameras[camera].name], message };
}

export const pairFrames: Check = async (context, sample) => {
  const evidence = Evidence.of(context, sample);
  const { rig, count } = sample;
  // Frames of the user's own matches have no files to pair again.
  if (rig.cameras.length < 2 || !sample.stretches[0][0].files) return { findings: [] };
  const slipped: { cameras: CameraPair; partners?: Partners }[] = [];
  for (const test of await joiningPairs(evidence))
    slipped.push({ cameras: test.cameras, partners: await partnersOf(evidence, test) });
  if (slipped.every(({ partners }) => !partners)) return { findings: [] };

  const links = slipped.map(({ cameras, partners = unchanged(count) }) => ({ cameras, partners }));
  const clocks = [...rig.cameras.keys()].filter((clock) => links.some(({ cameras }) => cameras.includes(clock)));
  const culprits: number[] = [];
  for (const link of links) culprits.push(...(await slippedCameras(evidence, link)));
  const slipsOf = (camera: number): number => culprits.filter((each) => each === camera).length;
  const [{ clock, paired }] = clocks
    .map((clock) => ({ clock, paired: pairedWith(clock, links, rig.cameras.length, count) }))
    .map((each) => ({
      ...each,
      kept: sum(each.paired.map((own) => own.filter((partner, at) => partner === at).length)),
    }))
    .filter(({ kept }) => kept < rig.cameras.length * count)
    .sort((a, b) => b.kept - a.kept || slipsOf(a.clock) - slipsOf(b.clock));
  const moved = [...rig.cameras.keys()].filter((camera) =>
    paired[camera].some((partner, at) => partner >= 0 && partner !== at),
  );
  const findings: Finding[] = [];
  for (const camera of moved) findings.push(await findingOf(evidence, clock, camera, paired[camera]));
  return { findings, pairing: new Map(moved.map((camera) => [rig.cameras[camera].name, paired[camera]])) };
};
