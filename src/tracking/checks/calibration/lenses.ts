/**
 * Is each lens the calibration's? Every camera is tested alone, so where the rig puts it plays no part.
 *
 * 1. With a map, fit the lens to matches by appearance in a few images. If that bends its rays, fit each of
 *    `LENS_HYPOTHESES`, and go on with the simplest that has about the best support.
 * 2. Otherwise, test the distortion by straight edges (straightness.ts). Test the focal length, and the distortion where
 *    edges are few, by the epipolar residuals between the camera's own frames. These fit a lens to a few percent, which
 *    is too rough for poses, so the run goes on only where the images have merely been undistorted.
 */

import type { Camera } from '../../../geometry/camera/camera.js';
import { compareLenses } from '../../../geometry/camera/compare-lenses.js';
import { degrees } from '../../../geometry/rotation.js';
import { evenSample } from '../../../numeric/sampling.js';
import { sum } from '../../../numeric/statistics.js';
import type { Finding } from '../../../results/trajectory.js';
import type { TrackingContext } from '../../frame.js';
import { CALIBRATION_CHECKS } from './options.js';
import { framePairs, separateCount, type Span } from './frame-pairs.js';
import {
  mapEvidence,
  motionEvidence,
  supportOf,
  unguidedMatches,
  type LensEvidence,
  type LensFit,
} from './lens-evidence.js';
import { LENS_HYPOTHESES, withZoom, type LensHypothesis } from './lens-hypotheses.js';
import { Evidence } from '../rig/evidence.js';
import type { Sample, Verdict } from '../sample.js';
import { lead, PlumbLines, type Vote } from './straightness.js';

const { frames, steps, fewestMatches, loneShare } = CALIBRATION_CHECKS.evidence;
const { leastBend, leastGain, simplerShare, fewestPairs, rounds, farZooms, poorShare, zoom, mostFocalDeviation } =
  CALIBRATION_CHECKS.lens;
const { undistorted, zoomed, distorted, rectified, other } = LENS_HYPOTHESES;

interface Mismatch {
  hypothesis: LensHypothesis;
  fitted: Camera;
  evidence: string;
  /** Whether `fitted` is good enough for poses. */
  isRepair: boolean;
}

const isBent = (given: Camera, fitted: Camera): boolean => compareLenses(given, fitted).bend >= leastBend;

const bestOf = (fits: readonly LensFit[]): LensFit =>
  fits.reduce((best, fit) => (supportOf(fit) > supportOf(best) ? fit : best));

/** A lens draws in more matches as it improves, so they are chosen again. */
function fitHypothesis(evidence: LensEvidence, given: Camera, { start, parts }: LensHypothesis): LensFit {
  let fit = evidence(start(given), parts, steps.correct);
  for (let round = 1; round < rounds && parts.length > 0 && supportOf(fit) > 0; round++) {
    const next = evidence(fit.camera, parts, steps.correct);
    if (supportOf(next) > supportOf(fit)) fit = next;
    else break;
  }
  return fit;
}

/** `others` are the given lens at other focal lengths, from which the hypotheses that may change it start too. */
function simplestFit(
  evidence: LensEvidence,
  given: Camera,
  hypotheses: readonly LensHypothesis[],
  others: readonly Camera[] = [],
): { hypothesis: LensHypothesis; fit: LensFit } {
  const fits = hypotheses.map((hypothesis) => {
    const starts = hypothesis.parts.some((part) => part === 'zoom' || part === 'focal') ? [given, ...others] : [given];
    return { hypothesis, fit: bestOf(starts.map((start) => fitHypothesis(evidence, start, hypothesis))) };
  });
  const best = supportOf(bestOf(fits.map(({ fit }) => fit)));
  return fits.find(({ fit }) => supportOf(fit) >= simplerShare * best)!;
}

const supportsInWords = (kind: string, given: LensFit, fit: LensFit): string =>
  `${supportOf(fit).toFixed(0)} ${kind} against ${supportOf(given).toFixed(0)}`;

/** Null for a sound lens, and undefined where the camera sees too little of the map to tell. */
function againstMap({ estimator }: TrackingContext, sample: Sample, camera: number): Mismatch | null | undefined {
  const given = sample.rig.cameras[camera];
  const evidenceOf = (count: number): LensEvidence =>
    mapEvidence(
      evenSample(sample.stretches.flat(), count).map((frame) => unguidedMatches(sample, frame)[camera]),
      estimator,
    );
  const quick = evidenceOf(frames.test)(other.start(given), ['zoom', 'centre', 'radial'], steps.test);
  const located = quick.supports.filter((support) => support >= fewestMatches).length;
  if (2 * located >= quick.supports.length && !isBent(given, quick.camera)) return null;

  const evidence = evidenceOf(frames.name);
  const rough = bestOf([1, ...farZooms].map((factor) => fitHypothesis(evidence, withZoom(given, factor), zoomed)));
  const others = isBent(given, rough.camera) ? [rough.camera] : [];
  const { hypothesis, fit } = simplestFit(evidence, given, Object.values(LENS_HYPOTHESES), others);
  const asGiven = evidence(given, [], steps.correct);
  const isLone = fit.supports.filter((support) => support >= fewestMatches).length < 2 && fit.share < loneShare;
  if (supportOf(fit) < 2 * fewestMatches || isLone) return supportOf(asGiven) > 0 ? null : undefined;
  const { bend, isWhole } = compareLenses(given, fit.camera);
  // An image that the given lens failed to locate may have missed `fewestMatches` by one.
  const mostAsGiven = sum(asGiven.supports.map((own, at) => own || Math.min(fit.supports[at], fewestMatches)));
  if (bend < leastBend || supportOf(fit) < leastGain * mostAsGiven) return null;
  const isRepair = isWhole && !(fit.focalDeviation > mostFocalDeviation * fit.camera.params[0]);
  return { hypothesis, fitted: fit.camera, evidence: supportsInWords('matches to the map', asGiven, fit), isRepair };
}

/** With `isSuspect`, another camera's images are undistorted, and a plain majority of edges is enough. */
function byStraightness(lines: PlumbLines, given: Camera, isSuspect: boolean): Mismatch | null {
  const inWords = ({ straightened, bent }: Vote): string => `${straightened} edges made straight against ${bent} bent`;
  const plain = undistorted.start(given);
  const forPlain = isBent(given, plain) ? lines.voteFor(plain) : undefined;
  const isPlainBetter = forPlain && (forPlain.isClear || (isSuspect && lead(forPlain) > forPlain.bent));
  // No distortion can be better than a very wrong one, and still be wrong.
  const vote = (isPlainBetter ? lines.through(plain) : lines).voteForAnyDistortion();
  if (vote.isClear) return { hypothesis: distorted, fitted: given, evidence: inWords(vote), isRepair: false };
  return isPlainBetter ? { hypothesis: undistorted, fitted: plain, evidence: inWords(forPlain), isRepair: true } : null;
}

/** The motion evidence of at most so many pairs of frames, and the frames of each. */
type Motions = (count: number) => Promise<LensEvidence & { spans: Span[] }>;

const gainsIn = (at: number, fit: LensFit, asGiven: LensFit, least: number): boolean =>
  asGiven.supports[at] > 0 && fit.supports[at] > least * asGiven.supports[at];

/** Whether a fit has so many times the support of the given lens, in all and in several pairs of frames. */
function gains(fit: LensFit, asGiven: LensFit, least: number): boolean {
  const gaining = asGiven.supports.filter((_, at) => gainsIn(at, fit, asGiven, least));
  return supportOf(fit) >= least * supportOf(asGiven) && gaining.length >= fewestPairs;
}

/** Half of what a finding takes is reason to look at more frames. */
const halfOf = (gain: number): number => (1 + gain) / 2;

const ofMotion = (hypothesis: LensHypothesis, asGiven: LensFit, fit: LensFit): Mismatch => ({
  hypothesis,
  fitted: fit.camera,
  evidence: supportsInWords('matches between frames', asGiven, fit),
  isRepair: hypothesis === undistorted,
});

/** An overlay, a padded border or a bowed wiper is straight in the image and not in the world. Matches do not heed it. */
async function motionShowsDistortion(motions: Motions, given: Camera): Promise<boolean> {
  const few = await motions(frames.test);
  // A wrong focal length bends edges too, so each lens may choose its own.
  const [bent, plain] = [given, undistorted.start(given)].map((lens) => fitHypothesis(few, lens, zoomed));
  return gains(bent, plain, halfOf(leastGain));
}

async function distortionByMotion(motions: Motions, given: Camera): Promise<Mismatch | null> {
  const few = await motions(frames.test);
  const quick = few(distorted.start(given), ['radial'], steps.test);
  if (!isBent(given, quick.camera) || !gains(quick, few(given, [], steps.test), halfOf(leastGain))) return null;
  const evidence = await motions(frames.correctByMotion);
  const asGiven = evidence(given, [], steps.correct);
  const { hypothesis, fit } = simplestFit(evidence, given, [undistorted, distorted]);
  return isBent(given, fit.camera) && gains(fit, asGiven, leastGain) ? ofMotion(hypothesis, asGiven, fit) : null;
}

async function zoomByMotion(motions: Motions, given: Camera): Promise<Mismatch | null> {
  const [focal] = given.params;
  const changeOf = ({ camera }: LensFit): number => Math.abs(Math.log(camera.params[0] / focal));
  const few = await motions(frames.test);
  const near = few(given, zoomed.parts, steps.test);
  const far =
    near.share < poorShare ? farZooms.map((factor) => few(withZoom(given, factor), zoomed.parts, steps.test)) : [];
  const quick = bestOf([near, ...far.filter((fit) => supportOf(fit) >= leastGain * supportOf(near))]);
  const [small, large] = zoom.levels;
  // A fit that is still on its way to a large change has gained nothing yet.
  const isSuspect =
    changeOf(quick) >= large.change / 2 ||
    (changeOf(quick) >= small.change / 2 &&
      supportOf(quick) >= halfOf(small.gain) * supportOf(few(given, [], steps.test)));
  if (!isSuspect) return null;
  const evidence = await motions(frames.correctByMotion);
  const [fit, asGiven] = [fitHypothesis(evidence, quick.camera, zoomed), evidence(given, [], steps.correct)];
  // What a sound lens's flaws pass for depends on the motion, and a focal length does not. So a gain that they could
  // give counts only where separate steps each show more.
  const telling = evidence.spans.filter((_, at) => gainsIn(at, fit, asGiven, small.gain));
  const isZoomed =
    (gains(fit, asGiven, leastGain) || separateCount(telling) >= fewestPairs) &&
    changeOf(fit) >= (zoom.leastDeviations * fit.focalDeviation) / focal &&
    zoom.levels.some(({ change, gain }) => changeOf(fit) >= change && gains(fit, asGiven, gain));
  if (!isZoomed) return null;
  // What slides across the image, such as a lorry's side, fits ever better as the focal length grows. A lens has a peak.
  const beyond = evidence(withZoom(fit.camera, fit.camera.params[0] / focal), [], steps.correct);
  return supportOf(fit) >= halfOf(large.gain) * supportOf(beyond) ? ofMotion(zoomed, asGiven, fit) : null;
}

async function withoutMap(
  context: TrackingContext,
  sample: Sample,
  camera: number,
  isSuspect: boolean,
): Promise<Mismatch | null> {
  const given = sample.rig.cameras[camera];
  const motions: Motions = async (count) => {
    const pairs = await framePairs(Evidence.of(context, sample), count);
    const spans = pairs.filter(({ own }) => own.some(({ a }) => a.camera === camera));
    const own = spans.flatMap((pair) => pair.own.filter(({ a }) => a.camera === camera));
    return Object.assign(motionEvidence(own, context.estimator.seed ?? 0), { spans });
  };
  const images = sample.stretches.flat().flatMap((frame) => frame.images.filter((image) => image.camera === camera));
  const lines = PlumbLines.in(images, given);
  const byEdges = byStraightness(lines, given, isSuspect);
  const isMisled = byEdges?.hypothesis === undistorted && (await motionShowsDistortion(motions, given));
  const areEdgesEnough = !isMisled && (byEdges !== null || lines.arePlenty);
  const distortion = areEdgesEnough ? byEdges : await distortionByMotion(motions, given);
  if (!distortion) return zoomByMotion(motions, given);
  // Cropping changes the distortion across the image too.
  if (!distortion.isRepair)
    return (isBent(given, undistorted.start(given)) && (await zoomByMotion(motions, given))) || distortion;
  // Undistorting may also have chosen a new focal length.
  const zoomedToo = await zoomByMotion(motions, distortion.fitted);
  return zoomedToo ? { ...zoomedToo, hypothesis: rectified } : distortion;
}

function findingOf(
  { rig }: Sample,
  hypothesis: LensHypothesis,
  found: Map<number, Mismatch>,
  isRepaired: boolean,
): Finding {
  const own = [...found].filter(([, mismatch]) => mismatch.hypothesis === hypothesis);
  const sentences = own.map(([camera, { fitted, evidence }]) => {
    const given = rig.cameras[camera];
    const { bend } = compareLenses(given, fitted);
    const size = bend > 0 ? `; rays differ by ${degrees(bend).toFixed(1)}°` : '';
    return `camera ${JSON.stringify(given.name)} fits ${hypothesis.lens(given, fitted)} (${evidence}${size})`;
  });
  const outcome = isRepaired
    ? 'The run goes on with the lens that fits, which is in rig-used.json'
    : 'These images do not give the lens well enough for poses';
  return {
    code: 'lens-mismatch',
    cameras: own.map(([camera]) => rig.cameras[camera].name),
    message: `Better than its calibration, ${sentences.join('; ')}. ${hypothesis.cause}. ${outcome}. ${hypothesis.cure}.`,
  };
}

export async function checkLenses(context: TrackingContext, sample: Sample): Promise<Verdict> {
  const { cameras } = sample.rig;
  const hasMap = sample.locator !== undefined || sample.stretches.flat().some(({ given }) => given);
  // A panorama has no lens to get wrong.
  const tested = [...cameras.keys()].filter((camera) => cameras[camera].model !== 'EQUIRECTANGULAR');
  const found = new Map<number, Mismatch>();
  const unmapped: number[] = [];
  for (const camera of tested) {
    const mismatch = hasMap ? againstMap(context, sample, camera) : undefined;
    if (mismatch) found.set(camera, mismatch);
    if (mismatch === undefined) unmapped.push(camera);
    await context.step('checking the lenses', camera + 1, cameras.length);
  }
  // Where the map bears out some lenses, a camera that is not on it has little say in the poses, and may be blocked.
  if (found.size === 0 && unmapped.length < tested.length) return { findings: [] };
  for (const isSuspect of [false, true]) {
    if (isSuspect && ![...found.values()].some(({ hypothesis }) => hypothesis === undistorted)) break;
    for (const camera of unmapped.filter((each) => !found.has(each))) {
      const mismatch = await withoutMap(context, sample, camera, isSuspect);
      if (mismatch) found.set(camera, mismatch);
    }
  }
  if (found.size === 0) return { findings: [] };

  const mismatches = [...found.values()].sort((a, b) => Number(a.isRepair) - Number(b.isRepair));
  const isRepaired = mismatches[0].isRepair;
  const hypotheses = new Set(mismatches.map(({ hypothesis }) => hypothesis));
  const findings = [...hypotheses].map((hypothesis) => findingOf(sample, hypothesis, found, isRepaired));
  if (!isRepaired) return { findings, withholds: true };
  const repaired = cameras.map((camera, index) => {
    const { model, params } = found.get(index)?.fitted ?? camera;
    return { ...camera, model, params };
  });
  return { findings, rig: { cameras: repaired } };
}
