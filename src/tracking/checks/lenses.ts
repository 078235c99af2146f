/**
 * Is a lens grossly wrong? That would be blamed on the rig, and its images would not track, so it is tested first. Every
 * camera is tested alone. The run's calibration corrects what is left.
 *
 * - With a map, the adjustment fits the lens to matches by appearance in a few images, from several starts if need be.
 * - With none, straight edges test the distortion (calibration/straightness.ts). They show no focal length, so where
 *   they are bent, the lens is also guessed from the motion.
 */
import { adjust } from '../../adjust/adjust.js';
import { Problem } from '../../adjust/problem.js';
import { distortionOf, lensParams, pinholeOf, RigBlocks } from '../../adjust/rig-blocks.js';
import { lensOf, type Camera } from '../../geometry/camera/camera.js';
import { compareLenses } from '../../geometry/camera/compare-lenses.js';
import type { FrameMatches } from '../../geometry/matches.js';
import { IDENTITY_POSE } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { degrees } from '../../geometry/rotation.js';
import type { Vec3 } from '../../geometry/vector.js';
import { cauchyWeight } from '../../numeric/loss.js';
import { evenSample } from '../../numeric/sampling.js';
import { sum } from '../../numeric/statistics.js';
import type { EstimatorOptions } from '../../pose/absolute/options.js';
import type { Quantity } from '../../results/calibration.js';
import type { Finding } from '../../results/trajectory.js';
import { lensInWords } from '../calibration/findings.js';
import { guessLenses } from '../calibration/first-guess/first-guess.js';
import { sampleSteps } from '../calibration/first-guess/sample-steps.js';
import { matchCount, matchesOf, roughPose } from '../calibration/map/sightings.js';
import { CALIBRATION } from '../calibration/options.js';
import { freeParts, partsOf, withFullLenses, withGivenModels } from '../calibration/parts.js';
import { NO_MATCHES, type TrackingContext } from '../frame.js';
import { lead, PlumbLines, type Vote } from './calibration/straightness.js';
import { LENS_CHECK } from './options.js';
import type { Sample, Verdict } from './sample.js';

const { images: IMAGES, fewestMatches, leastGain } = LENS_CHECK;
const WHOLE_LENS: readonly Quantity[] = ['focal', 'centre', 'distortion', 'finer'];

interface Mismatch {
  fitted: Camera;
  isUndistorted: boolean;
  evidence: string;
}

/** A lens, and for each image a soft count of the matches that it leaves within a deviation or so. */
interface LensFit {
  camera: Camera;
  supports: number[];
}

const supportOf = ({ supports }: LensFit): number => sum(supports);
const isBent = (given: Camera, other: Camera): boolean => compareLenses(given, other).bend >= CALIBRATION.findings.bend;

const alone = ({ model, params, width, height }: Camera): Rig => ({
  cameras: [{ name: '', model, params, width, height, rigFromCamera: IDENTITY_POSE }],
});

function undistorted(camera: Camera): Camera {
  const { fx, fy, cx, cy } = lensOf(camera);
  return { ...camera, model: 'PINHOLE', params: [fx, fy, cx, cy] };
}

function zoomed(camera: Camera, factor: number): Camera {
  const pinhole = pinholeOf(camera);
  return {
    ...camera,
    params: lensParams(camera, pinhole.with(0, pinhole[0] + Math.log(factor)), distortionOf(camera)),
  };
}

/** A problem of one camera, with these quantities of its lens free. */
function lensProblem(camera: Camera, quantities: readonly Quantity[]): Problem {
  const rig = withFullLenses(alone(camera));
  const problem = new Problem(new RigBlocks(rig));
  const parts = quantities.length > 0 ? partsOf(problem.rig, rig, 0) : [];
  problem.factors.push(...freeParts(parts, ({ quantity }) => (quantities.includes(quantity) ? 'wrong' : undefined)));
  return problem;
}

const lensIn = (problem: Problem, start: Camera): Camera => withGivenModels(problem.rig.rig(), alone(start)).cameras[0];

/** Chooses the matches that about suit `start`, and fits to them. */
function fitLens(
  images: readonly FrameMatches[],
  start: Camera,
  quantities: readonly Quantity[],
  options: EstimatorOptions,
): LensFit {
  const problem = lensProblem(start, quantities);
  const ends = images.map((matches) => {
    const found = roughPose(alone(start), matches, { ...options, maxIterations: LENS_CHECK.mostSamples });
    if (found && matchCount(found.matches) >= fewestMatches)
      problem.addMatches(problem.addFrame({ time: 0, worldFromRig: found.worldFromRig }), found.matches);
    return problem.observationCount;
  });
  if (problem.frames.length > 0) adjust(problem, { iterations: CALIBRATION.iterations, lossScale: 2 });
  const weights = problem.errors.map((error) => cauchyWeight(error ** 2, 1));
  return {
    camera: lensIn(problem, start),
    supports: ends.map((end, at) => sum(weights.subarray(ends[at - 1] ?? 0, end))),
  };
}

/** Null for a sound lens, and undefined where the camera sees too little of the map to tell. */
function againstMap(sample: Sample, camera: number, options: EstimatorOptions): Mismatch | null | undefined {
  const given = sample.rig.cameras[camera];
  const matchesIn = (count: number): FrameMatches[] =>
    evenSample(sample.stretches.flat(), count).map((frame) => {
      const image = frame.images.find((each) => each.camera === camera);
      const all = (image && sample.locator?.matchByAppearance(image)) ?? frame.given ?? NO_MATCHES;
      const { points, lines } = matchesOf(all, camera, LENS_CHECK.matches);
      const renumbered = <Match>(match: Match): Match => ({ ...match, camera: 0 });
      return { points: points.map(renumbered), lines: lines.map(renumbered) };
    });
  const locatedIn = ({ supports }: LensFit): number => supports.filter(Boolean).length;
  const quick = fitLens(matchesIn(IMAGES.test), given, ['focal', 'distortion'], options);
  if (2 * locatedIn(quick) >= quick.supports.length && !isBent(given, quick.camera)) return null;

  const images = matchesIn(IMAGES.fit);
  // A lens draws in more matches as it improves, so they are chosen again.
  const improved = (start: LensFit, quantities: readonly Quantity[]): LensFit => {
    let fit = start;
    for (let round = 0; round < LENS_CHECK.rounds && supportOf(fit) > 0; round++) {
      const next = fitLens(images, fit.camera, quantities, options);
      if (supportOf(next) <= supportOf(fit)) break;
      fit = next;
    }
    return fit;
  };
  const [asGiven, plain] = [given, undistorted(given)].map((start) => fitLens(images, start, [], options));
  const far = LENS_CHECK.zooms.map((factor) => fitLens(images, zoomed(given, factor), ['focal'], options));
  const bestOf = (fits: readonly LensFit[]): LensFit => fits.reduce((a, b) => (supportOf(b) > supportOf(a) ? b : a));
  const whole = improved(bestOf([asGiven, plain, ...far]), WHOLE_LENS);
  const isUndistorted = isBent(given, plain.camera) && supportOf(plain) >= LENS_CHECK.simplerShare * supportOf(whole);
  const fit = isUndistorted ? plain : whole;

  const isLone = locatedIn(fit) < 2 && supportOf(fit) < LENS_CHECK.loneShare * sum(images.map(matchCount));
  if (supportOf(fit) < 2 * fewestMatches || isLone) return supportOf(asGiven) > 0 ? null : undefined;
  // An image that the given lens failed to locate may have missed `fewestMatches` by one.
  const mostAsGiven = sum(asGiven.supports.map((own, at) => own || Math.min(fit.supports[at], fewestMatches)));
  if (!isBent(given, fit.camera) || supportOf(fit) < leastGain * mostAsGiven) return null;
  const evidence = `${supportOf(fit).toFixed(0)} matches to the map against ${supportOf(asGiven).toFixed(0)}`;
  return { fitted: fit.camera, isUndistorted, evidence };
}

/** The lens with the distortion that moves its rays as `warp` does. */
function warped(camera: Camera, warp: (ray: Vec3) => Vec3): Camera {
  const [problem, lens] = [lensProblem(camera, ['distortion']), lensOf(camera)];
  const frame = problem.addFrame({ time: 0, worldFromRig: IDENTITY_POSE }, false);
  const shares = [0.02, 0.15, 0.3, 0.5, 0.7, 0.85, 0.98];
  for (const u of shares)
    for (const v of shares) {
      const ray = lens.rayOf([u * camera.width, v * camera.height]);
      if (!ray) continue;
      problem.addPoint(warp(ray), false);
      problem.observe(frame, 0, 1, u * camera.width, v * camera.height);
    }
  adjust(problem, { iterations: 20, lossScale: camera.width });
  return lensIn(problem, camera);
}

/** With `isSuspect`, another camera's images are undistorted, and a plain majority of edges is enough. */
function byEdges({ rig, stretches }: Sample, camera: number, isSuspect: boolean): Mismatch | null {
  const [given, images] = [rig.cameras[camera], stretches.flat().flatMap((frame) => frame.images)];
  const lines = PlumbLines.in(
    images.filter((image) => image.camera === camera),
    given,
  );
  const inWords = ({ straightened, bent }: Vote): string => `${straightened} edges made straight against ${bent} bent`;
  const plain = undistorted(given);
  const forPlain = isBent(given, plain) ? lines.voteFor(plain) : undefined;
  const isPlainBetter = forPlain && (forPlain.isClear || (isSuspect && lead(forPlain) > forPlain.bent));
  // No distortion can be better than a very wrong one, and still be wrong.
  const vote = (isPlainBetter ? lines.through(plain) : lines).voteForAnyDistortion();
  if (vote.isClear)
    return { fitted: warped(isPlainBetter ? plain : given, vote.warp), isUndistorted: false, evidence: inWords(vote) };
  return isPlainBetter ? { fitted: plain, isUndistorted: true, evidence: inWords(forPlain) } : null;
}

/** Edges bend alike under a wrong focal length and a wrong distortion. The motion tells which, and gives the focal length. */
async function asZooms(context: TrackingContext, sample: Sample, cameras: number[]): Promise<[number, Mismatch][]> {
  const all = sample.rig.cameras;
  const distorted = cameras.filter((at) => isBent(all[at], undistorted(all[at])));
  if (distorted.length === 0) return [];
  const unknown = all.map((camera) => ({ camera }));
  const guesses = (await guessLenses(context, unknown, await sampleSteps(context, all, sample)))(1);
  return distorted.flatMap((at): [number, Mismatch][] => {
    const zoom = lensOf(guesses[at]).focal / lensOf(all[at]).focal;
    const fitted = zoomed(all[at], zoom);
    const [near, far] = [fitted, undistorted(fitted)].map((lens) => compareLenses(guesses[at], lens).bend);
    const isZoom = Math.abs(Math.log(zoom)) > LENS_CHECK.leastZoom && 2 * near < far;
    return isZoom ? [[at, { fitted, isUndistorted: false, evidence: 'by its edges and its motion' }]] : [];
  });
}

function findingOf({ cameras }: Rig, found: readonly [camera: number, Mismatch][]): Finding {
  const sentences = found.map(([camera, { fitted, isUndistorted, evidence }]) => {
    const given = cameras[camera];
    const lens = isUndistorted ? 'no distortion' : lensInWords(given, { ...given, ...fitted });
    const bend = degrees(compareLenses(given, fitted).bend).toFixed(1);
    return `camera ${JSON.stringify(given.name)} fits ${lens} (${evidence}; rays differ by ${bend}°)`;
  });
  const [cause, cure] = found[0][1].isUndistorted
    ? [
        'The images have been undistorted, and the calibration is of the raw ones',
        'Use the raw images, or the calibration of the undistorted ones',
      ]
    : [
        'The images have been cropped, resized, padded or rectified, or are raw where the calibration is not, or it is of another lens',
        'Use a calibration of the images as they are, such as that one',
      ];
  return {
    code: 'lens-mismatch',
    cameras: found.map(([camera]) => cameras[camera].name),
    message: `Better than its calibration, ${sentences.join('; ')}. ${cause}. The run goes on with the lens that fits, which is in rig-used.json. ${cure}.`,
  };
}

/** A guessed lens is corrected by a map, with no finding. */
export async function checkLenses(context: TrackingContext, sample: Sample): Promise<Verdict> {
  const { rig } = sample;
  const hasMap = sample.locator !== undefined || sample.stretches.flat().some(({ given }) => given);
  // A panorama has no lens to get wrong, and a lens with changes has been calibrated on these very images.
  const tested = [...rig.cameras.keys()].filter(
    (at) => rig.cameras[at].model !== 'EQUIRECTANGULAR' && !rig.cameras[at].changes,
  );
  const found = new Map<number, Mismatch>();
  const unmapped: number[] = [];
  for (const camera of tested) {
    const mismatch = hasMap ? againstMap(sample, camera, context.estimator) : undefined;
    if (mismatch) found.set(camera, mismatch);
    if (mismatch === undefined && !rig.isGuessed) unmapped.push(camera);
    await context.step('checking the lenses', camera + 1, rig.cameras.length);
  }
  // Where the map bears out some lenses, a camera that is not on it has little say in the poses, and may be blocked.
  if (found.size === 0 && unmapped.length < tested.length) return { findings: [] };
  for (const isSuspect of [false, true]) {
    if (isSuspect && ![...found.values()].some(({ isUndistorted }) => isUndistorted)) break;
    for (const camera of unmapped.filter((each) => !found.has(each))) {
      const mismatch = byEdges(sample, camera, isSuspect);
      if (mismatch) found.set(camera, mismatch);
    }
  }
  if (found.size === 0) return { findings: [] };
  const bent = unmapped.filter((camera) => found.has(camera));
  for (const [camera, mismatch] of await asZooms(context, sample, bent)) found.set(camera, mismatch);

  const kinds = [true, false].map((kind) => [...found].filter(([, { isUndistorted }]) => isUndistorted === kind));
  const cameras = rig.cameras.map((camera, at) => {
    const { model, params } = found.get(at)?.fitted ?? camera;
    return { ...camera, model, params };
  });
  const findings = rig.isGuessed ? [] : kinds.filter(({ length }) => length > 0).map((own) => findingOf(rig, own));
  return { findings, rig: { ...rig, cameras } };
}
