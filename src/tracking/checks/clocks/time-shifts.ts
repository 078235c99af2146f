/**
 * Cameras that were started by hand, or that stamp by different clocks, and are whole frames apart throughout.
 *
 * 1. Join the cameras that the sample shows to be in step: by their matches, or with no shared view by their angles of
 *    turning. That is all that a sound rig pays.
 * 2. For each other camera, try the matches at the shifts that are likely: the given one, and that of equal starts.
 * 3. Otherwise correlate the rates of turning (turning-rates.ts), and try the matches at its peaks
 *    (shift-by-matches.ts). Where the matches say nothing, a clear peak stands alone.
 *
 * The shift becomes the camera's `timeShift`, and the frames are paired by it. What remains of a frame is left to the
 * adjustment, and a camera that slips midway to ../rig/out-of-step.ts.
 */

import type { Rig } from '../../../geometry/rig.js';
import { mixSeeds } from '../../../numeric/random.js';
import { median } from '../../../numeric/statistics.js';
import type { Finding } from '../../../results/trajectory.js';
import { groupsOf } from '../rig/assessment.js';
import { Evidence, type CameraPair } from '../rig/evidence.js';
import { aFromBOf, rayPairs, typicalError, type TimedRayPair } from '../rig/image-pair.js';
import { quoted } from '../rig/mistakes.js';
import { RIG_CHECK } from '../rig/options.js';
import { lowerMedian, showsTiming, usualGeometry, withoutMotion } from '../rig/pair-timing.js';
import type { Check } from '../sample.js';
import { SharedView } from '../watch/keypoint-pairs.js';
import { CameraImages } from './camera-images.js';
import { CLOCK_SEARCH } from './options.js';
import { MatchedShifts } from './shift-by-matches.js';
import { angleTurned, shiftsByTurning, type ShiftSearch } from './turning-rates.js';

const { matches: MATCHES, turning: TURNING } = CLOCK_SEARCH;
const { epipolar: EPIPOLAR, delay: DELAY, matching: MATCHING } = RIG_CHECK;

export interface FoundShift {
  /** The seconds to add to the second camera's stamps to bring them to the first's clock. */
  shift: number;
  by: 'matches' | 'turning';
}

/** The share of a's view that b sees too. Mounts that are only guessed promise none. */
const overlapOf = ({ cameras, isGuessed }: Rig, [a, b]: CameraPair): number =>
  isGuessed ? 0 : new SharedView(cameras[a], cameras[b]).share;

/** Undefined where the matches are too few to tell, though the rig does not promise many. */
function areInStepByMatches(evidence: Evidence, [a, b]: CameraPair): boolean | undefined {
  const { rig, probes } = evidence;
  const stated = aFromBOf(rig.cameras[a], rig.cameras[b]);
  const seen = probes.filter((at) => evidence.image([a, at]) && evidence.image([b, at]));
  const matched = seen.filter((at) => evidence.matches([a, at], [b, at]).pairs.length > 0);
  if (matched.length <= seen.length / 2)
    return seen.length > 0 && overlapOf(rig, [a, b]) > MATCHING.wideOverlap ? false : undefined;
  const plain = matched.map((at) => rayPairs(evidence.matches([a, at], [b, at]).pairs, rig.cameras[a], rig.cameras[b]));
  const timed = (at: number): TimedRayPair[] => evidence.timedRays([a, at], [b, at]);
  const isExact = plain.map((rays) => typicalError(rays, stated) < EPIPOLAR.soundError);
  if (!isExact.includes(false)) return true;
  const frames = matched.map((at, k): TimedRayPair[] => (timed(at).length > 0 ? timed(at) : plain[k]));
  // One frame that fits while the rig moves rules a constant shift out.
  if (frames.some((rays, k) => isExact[k] && showsTiming(rays, stated))) return true;
  const { geometry, errors } = usualGeometry(frames, stated, Infinity);
  const { delay = 0 } = geometry;
  const total = delay + median(frames.map(([{ motion }]) => motion?.delay ?? 0));
  const fitting = errors.filter((error) => error < EPIPOLAR.soundError).length;
  if (fitting >= MATCHES.fittingShare * frames.length)
    return Math.max(Math.abs(delay), Math.abs(total)) <= DELAY.nearest;
  // In a strip at the images' edges, the lenses' errors may be all that the matches show.
  const isRough = Math.abs(delay) <= DELAY.nearest && lowerMedian(errors) < EPIPOLAR.roughError;
  return isRough && overlapOf(rig, [a, b]) <= MATCHING.wideOverlap ? undefined : false;
}

/** A pair that is in step in its first frames has slipped since, and the images may show which camera did. */
async function startsInStep(evidence: Evidence, [a, b]: CameraPair): Promise<boolean> {
  const stated = aFromBOf(evidence.rig.cameras[a], evidence.rig.cameras[b]);
  await evidence.read([0, 1, 2]);
  return [0, 1].some((at) => {
    const rays = evidence.timedRays([a, at], [b, at]);
    return (
      rays.length > 0 && typicalError(withoutMotion(rays), stated) < EPIPOLAR.soundError && showsTiming(rays, stated)
    );
  });
}

/** Whether most of the sample's steps show two cameras turning alike. Those that show nothing do not count. */
function turnAlike(
  evidence: Evidence,
  cameras: CameraPair,
  angleAt: (camera: number, to: number) => number | undefined,
): boolean {
  const differs = evidence.probes
    .flatMap((at) => [at, at + 1])
    .flatMap((to) => {
      const [a, b] = cameras.map((camera) => angleAt(camera, to));
      if (a === undefined || b === undefined) return [];
      return Math.abs(a - b) > TURNING.angleNoise + TURNING.angleShare * Math.max(a, b);
    });
  return differs.filter(Boolean).length <= differs.length / 4;
}

/** For each camera, the first camera with which the sample shows it in step. */
function groupsInStep(evidence: Evidence, areApart: (pair: CameraPair) => boolean, seed: number): number[] {
  const { cameras } = evidence.rig;
  const angles = new Map<string, number | undefined>();
  const angleAt = (camera: number, to: number): number | undefined => {
    const [key, before, own] = [`${camera} ${to}`, evidence.image([camera, to - 1]), evidence.image([camera, to])];
    if (!angles.has(key))
      angles.set(key, before && own && angleTurned(cameras[camera], before, own, mixSeeds(seed, to)));
    return angles.get(key);
  };
  const [joined, refuted]: { cameras: CameraPair }[][] = [[], []];
  const areJoined = ([a, b]: CameraPair): boolean => {
    const groups = groupsOf(cameras.length, joined);
    return groups[a] === groups[b];
  };
  const pairs = evidence.cameraPairs.filter((pair) => !areApart(pair));
  for (const pair of pairs) {
    const isInStep = areJoined(pair) || !overlapOf(evidence.rig, pair) ? undefined : areInStepByMatches(evidence, pair);
    if (isInStep !== undefined) (isInStep ? joined : refuted).push({ cameras: pair });
  }
  // Matches that speak against two groups are not overruled by the weaker test.
  const joinsRefuted = (pair: CameraPair): boolean => {
    const groups = groupsOf(cameras.length, [...joined, { cameras: pair }]);
    return refuted.some(({ cameras: [a, b] }) => groups[a] === groups[b] && !areJoined([a, b]));
  };
  for (const pair of pairs)
    if (!areJoined(pair) && !joinsRefuted(pair) && turnAlike(evidence, pair, angleAt)) joined.push({ cameras: pair });
  return groupsOf(cameras.length, joined);
}

/** The share of the shorter recording that the other covers too, at this shift. Not above 0 where there is none. */
function commonTime({ times: a }: CameraImages, { times: b }: CameraImages, shift: number): number {
  const common = Math.min(a.at(-1)!, b.at(-1)! + shift) - Math.max(a[0], b[0] + shift);
  return common / Math.min(a.at(-1)! - a[0], b.at(-1)! - b[0]);
}

/**
 * The shift of camera b against camera a, in whole frames; undefined where the images do not show it. With no
 * `sharedView`, the cameras' mounts are not used, and their lenses may be rough.
 */
export async function findTimeShift(
  a: CameraImages,
  b: CameraImages,
  { given = 0, sharedView = false, span = [a.times[0], a.times.at(-1)!], seed = 1 }: TimeShiftOptions = {},
): Promise<FoundShift | undefined> {
  if (!(a.period > 0 && b.period > 0)) return undefined;
  const equalStarts = a.times[0] - b.times[0];
  const isOtherClock =
    Math.abs(equalStarts - given) > (TURNING.stretchSteps / 2) * Math.max(TURNING.stepSeconds, b.period);
  const guesses = commonTime(a, b, given) <= 0 ? [equalStarts] : isOtherClock ? [given, equalStarts] : [given];
  const matched = new MatchedShifts(a, b, span);
  const confirmed = async (starts: readonly (number | undefined)[]): Promise<FoundShift | undefined> => {
    for (const start of sharedView ? starts : []) {
      const fit = start === undefined ? undefined : await matched.bestNear(start);
      if (fit?.isConfirmed) return { shift: fit.shift, by: 'matches' };
    }
    return undefined;
  };
  const near = await confirmed([...guesses, equalStarts]);
  if (near) return near;
  const peaks = await shiftsByTurning(a, b, { guesses, span, seed });
  const far =
    (await confirmed(peaks.slice(0, MATCHES.peaks).map(({ shift }) => shift))) ??
    (sharedView ? await confirmed([await matched.likeliest()]) : undefined);
  return far ?? (peaks[0]?.isClear ? { shift: matched.inWholeFrames(peaks[0].shift), by: 'turning' } : undefined);
}

export interface TimeShiftOptions extends Partial<Pick<ShiftSearch, 'span' | 'seed'>> {
  /** The shift that is assumed so far. */
  given?: number;
  /** The cameras' mounts are known, and by them the two see some of the same. */
  sharedView?: boolean;
}

function shiftFinding(rig: Rig, [a, b]: CameraPair, change: number, period: number, by: FoundShift['by']): Finding {
  const [own, other] = [quoted(rig.cameras[b]), quoted(rig.cameras[a])];
  const frames = Math.round(Math.abs(change) / period);
  // Frames with no times are a unit apart.
  const amount =
    period === 1 ? `${frames} frame${frames === 1 ? '' : 's'}` : `${Number(Math.abs(change).toFixed(3))} s`;
  const evidence = by === 'matches' ? 'only so do their matches fit the rig' : 'only so do the two turn alike';
  const message =
    `The images of camera ${own} were taken ${amount} ${change > 0 ? 'later' : 'earlier'} than their times say, against those of ${other}: ${evidence}. ` +
    'The cameras were probably started by hand, or have clocks of their own. ' +
    `The run pairs the images again, and frames keep the times of ${quoted(rig.cameras[0])}. ` +
    "Give the camera's timeShift in the rig, as rig-used.json and `rigpath check --fix` have it.";
  return { code: 'out-of-step', cameras: [rig.cameras[b].name], message };
}

function unknownClockFinding({ cameras }: Rig, camera: number): Finding {
  const message =
    `The stamps of camera ${quoted(cameras[camera])} have no time in common with those of ${quoted(cameras[0])}, and the images do not show which belong together. ` +
    'It probably has a clock of its own. The run goes without this camera. Give its timeShift in the rig.';
  return { code: 'out-of-step', cameras: [cameras[camera].name], message };
}

export const alignClocks: Check = async (context, sample) => {
  const { rig, clocks } = sample;
  if (rig.cameras.length < 2 || !clocks) return { findings: [] };
  const images = rig.cameras.map((camera, at) => new CameraImages(camera, clocks.series[at]));
  const shifts = rig.cameras.map(({ timeShift = 0 }) => timeShift);
  const isUsable = images.map(({ period }) => period > 0);
  const inCommon = ([a, b]: CameraPair): number =>
    isUsable[a] && isUsable[b] ? commonTime(images[a], images[b], shifts[b] - shifts[a]) : 0;
  // The sample may hold no frame of two cameras that have little time in common.
  const areApart = (pair: CameraPair): boolean => inCommon(pair) < TURNING.leastOverlap;
  const [evidence, seed] = [Evidence.of(context, sample), context.estimator.seed ?? 1];
  const groups = groupsInStep(evidence, areApart, seed);

  const findings: Finding[] = [];
  const leftOut = new Set<number>();
  const placed = new Set(isUsable[0] ? [0] : []);
  const isPlaced = (camera: number): boolean => placed.has(groups[camera]) && !leftOut.has(camera);
  // Each group in turn is held against the camera already placed that looks most like one of its own.
  const links = evidence.cameraPairs.flatMap(([a, b]): CameraPair[] => [
    [a, b],
    [b, a],
  ]);
  for (let link; (link = links.find(([a, b]) => isPlaced(a) && !placed.has(groups[b]) && isUsable[b]));) {
    const [a, b] = link;
    const given = shifts[b] - shifts[a];
    const span = [clocks.span[0] + shifts[0] - shifts[a], clocks.span[1] + shifts[0] - shifts[a]] as const;
    const sharedView = overlapOf(rig, link) > MATCHING.leastOverlap;
    const found = await findTimeShift(images[a], images[b], { given, sharedView, span, seed });
    const members = [...rig.cameras.keys()].filter((camera) => groups[camera] === groups[b]);
    const change = found ? found.shift - given : 0;
    const frames = Math.abs(change) / images[b].period;
    const isSlip =
      sharedView && frames > 1 / 2 && frames <= RIG_CHECK.timing.mostFrames && (await startsInStep(evidence, link));
    if (!found && inCommon(link) <= 0) {
      for (const camera of members) leftOut.add(camera);
      findings.push(...members.map((camera) => unknownClockFinding(rig, camera)));
    } else if (found && frames > 1 / 2 && !isSlip) {
      for (const camera of members) shifts[camera] += change;
      findings.push(...members.map((camera) => shiftFinding(rig, [a, camera], change, images[b].period, found.by)));
    }
    placed.add(groups[b]);
  }
  if (findings.length === 0) return { findings };
  const cameras = rig.cameras
    .map((camera, at) => (shifts[at] === (camera.timeShift ?? 0) ? camera : { ...camera, timeShift: shifts[at] }))
    .filter((_, at) => !leftOut.has(at));
  const timeShifts = new Map(rig.cameras.map(({ name }, at) => [name, shifts[at]]));
  return { findings, rig: { ...rig, cameras }, timeShifts };
};
