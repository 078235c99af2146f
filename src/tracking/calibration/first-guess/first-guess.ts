/**
 * A first guess at a rig of which only the images are known. It need only be near enough for tracking to start, and for
 * the run's own calibration to converge.
 *
 * 1. Take keyframes from all over the recording, and match each camera's from one to the next (sample-steps.ts).
 * 2. Fit each lens to those matches and to straight edges, from several starts (fit-lens.ts), and choose its model
 *    (radial-lens.ts). EXIF, and the other cameras of the same size, are priors.
 * 3. Link each pair of cameras by what both see, or else by their paths (mounts.ts, hand-eye.ts). The largest group
 *    that links join is the rig, and its first camera is the rig's frame.
 * 4. Reconstruct the keyframes, and adjust lenses and mounts with them (reconstruction.ts). That puts all baselines in
 *    one unit.
 * 5. Repeat 3 and 4 (join-rig.ts) from other lenses where two views could not tell, and keep the best fit.
 *
 *     const { rig, findings } = await firstGuess(context, cameras, source);
 *
 * The thresholds are in options.ts.
 */
import type { Rig, RigCamera } from '../../../geometry/rig.js';
import { angleBetween } from '../../../geometry/rotation.js';
import { median, quantile } from '../../../numeric/statistics.js';
import type { Finding } from '../../../results/trajectory.js';
import { brokenEdges } from '../../checks/calibration/straightness.js';
import type { FrameReader, TrackingContext } from '../../frame.js';
import { fitLens, type FocalPrior, type LensEvidence } from './fit-lens.js';
import { halfDiagonal } from './image-matches.js';
import { RigJoiner, type Attempt } from './join-rig.js';
import { FIRST_GUESS } from './options.js';
import { asCamera, centred, type RadialLens } from './radial-lens.js';
import { imageOf, sampleSteps, type SampledSteps } from './sample-steps.js';

const { usualFocal, exifDeviation, siblingDeviation } = FIRST_GUESS.lens;
const { turningParallax, zooms, settledFocal, mostRepeats } = FIRST_GUESS.attempts;

type Context = Pick<TrackingContext, 'step' | 'warn'>;

export interface UnknownCamera {
  /** Its lens and mount are ignored. */
  camera: RigCamera;
  /** In pixels, where EXIF or a map suggests it. */
  statedFocal?: number;
}

export interface FirstGuess {
  /** Without the cameras that could not be joined. */
  rig: Rig;
  findings: Finding[];
}

function evidenceOf(size: RigCamera, camera: number, { frames, steps }: SampledSteps): LensEvidence {
  const images = frames.flatMap((frame) => imageOf(frame, camera) ?? []);
  return {
    size,
    steps: steps.map(({ matches }) => matches[camera]).filter(({ length }) => length > 0),
    edges: images.flatMap(brokenEdges),
  };
}

/** How far out from the centre the lens shows the scene: a circular fisheye's corners are black. */
function reachOf({ size, steps }: LensEvidence): number {
  const radii = steps.flat().map(({ a }) => Math.hypot(...centred(a, size)));
  return Math.min(1, 1.1 * quantile(radii, 0.995)) || 1;
}

const priorOf = ({ camera, statedFocal }: UnknownCamera): FocalPrior =>
  statedFocal ? { focal: statedFocal / halfDiagonal(camera), deviation: exifDeviation } : usualFocal;

/** Cameras of one size and stated focal length are likely of one make. */
const kindOf = ({ camera, statedFocal }: UnknownCamera): string => `${camera.width} ${camera.height} ${statedFocal}`;

/** Gives the cameras with their focal lengths multiplied by `zoom`, which leaves edges as straight. */
export async function guessLenses(
  context: Context,
  cameras: readonly UnknownCamera[],
  sample: SampledSteps,
): Promise<(zoom: number) => readonly RigCamera[]> {
  const evidence = cameras.map(({ camera }, at) => evidenceOf(camera, at, sample));
  const lenses: RadialLens[] = [];
  const kinds = cameras.map(kindOf);
  for (const kind of new Set(kinds)) {
    const siblings = [...kinds.keys()].filter((at) => kinds[at] === kind);
    const all = siblings.map((at) => evidence[at]);
    const pooled = { ...all[0], steps: all.flatMap(({ steps }) => steps), edges: all.flatMap(({ edges }) => edges) };
    await context.step('finding the lenses', siblings[0], cameras.length);
    const common = fitLens(pooled, priorOf(cameras[siblings[0]]));
    for (const at of siblings) {
      await context.step('finding the lenses', at, cameras.length);
      const prior = { focal: common[0], deviation: siblingDeviation };
      lenses[at] = siblings.length > 1 ? fitLens(evidence[at], prior, common) : common;
    }
  }
  return (zoom) =>
    lenses.map(([focal, ...distortion], at) => {
      const { camera } = cameras[at];
      return { ...camera, ...asCamera([zoom * focal, ...distortion], camera, reachOf(evidence[at])) };
    });
}

function leftOut(names: readonly string[], kept: readonly RigCamera[]): Finding[] {
  const others = kept.map(({ name }) => JSON.stringify(name)).join(', ');
  return names.map((name) => ({
    code: 'rig-mismatch',
    cameras: [name],
    message:
      `Camera ${JSON.stringify(name)} is left out, since neither its view nor its path shows where it is beside ${others}. ` +
      'It may be of another recording or out of step, or the rig may turn too little. ' +
      'Give a calibration with --rig, or name the cameras to use with --cameras.',
  }));
}

/** Whether the cameras mostly turn on the spot. Two views then fit any focal length, with some translation to make up. */
function mostlyTurns({ motions }: Attempt): boolean {
  const shares = motions
    .flat()
    .flatMap((step) => (step ? step.parallax / angleBetween(step.aFromB.quaternionWxyz, [1, 0, 0, 0]) : []));
  return median(shares) < turningParallax;
}

export async function firstGuess(
  context: Context,
  unknown: readonly UnknownCamera[],
  source: { count: number; read: FrameReader },
): Promise<FirstGuess> {
  const blanks = unknown.map(({ camera }) => camera);
  const sample = await sampleSteps(context, blanks, source);
  const lenses = await guessLenses(context, unknown, sample);
  const joiner = new RigJoiner(context, sample, unknown.map(priorOf), unknown.map(kindOf));
  let start = lenses(1);
  let best = await joiner.attempt(start);
  const tryFrom = async (cameras: readonly RigCamera[]): Promise<void> => {
    const other = await joiner.attempt(cameras);
    if ((other.joined.size - best.joined.size || best.cost - other.cost) > 0) best = other;
  };
  for (const zoom of mostlyTurns(best) ? zooms : []) await tryFrom(lenses(zoom));
  // Motions and links that were found under a lens so wrong are worth finding again.
  const hasMoved = ({ params }: RigCamera, at: number): boolean =>
    Math.abs(Math.log(params[0] / start[at].params[0])) > settledFocal;
  for (let round = 0; round < mostRepeats && best.cameras.some(hasMoved); round++)
    await tryFrom((start = best.cameras));

  const { cameras, joined, motions } = best;
  for (const at of joined)
    if (!motions[at].some(Boolean) && !unknown[at].statedFocal)
      context.warn(
        `camera ${JSON.stringify(cameras[at].name)} does not move in these frames, or its images do not match, so they show little of its lens`,
      );
  const kept = cameras.filter((_, at) => joined.has(at));
  const others = cameras.flatMap(({ name }, at) => (joined.has(at) ? [] : name));
  return { rig: { cameras: kept, isGuessed: true }, findings: leftOut(others, kept) };
}
