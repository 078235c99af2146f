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
 *
 *     const { rig, findings } = await firstGuess(context, cameras, source);
 *
 * The thresholds are in options.ts.
 */
import { IDENTITY_POSE, type Pose } from '../../../geometry/pose.js';
import type { Rig, RigCamera } from '../../../geometry/rig.js';
import { quantile, sum } from '../../../numeric/statistics.js';
import type { Finding } from '../../../results/trajectory.js';
import { brokenEdges } from '../../checks/calibration/straightness.js';
import type { FrameReader, TrackingContext } from '../../frame.js';
import { cameraSteps } from './camera-steps.js';
import { fitLens, type FocalPrior, type LensEvidence } from './fit-lens.js';
import { halfDiagonal } from './image-matches.js';
import { linkBetween, mountsFrom, type Link } from './mounts.js';
import { FIRST_GUESS } from './options.js';
import { asCamera, centred } from './radial-lens.js';
import { reconstruct, type Evidence } from './reconstruction.js';
import { imageOf, sampleSteps, type SampledSteps } from './sample-steps.js';

const { usualFocal, exifDeviation, siblingDeviation } = FIRST_GUESS.lens;

type Context = Pick<TrackingContext, 'step' | 'warn'>;

export interface UnknownCamera {
  /** Its lens and mount are ignored. */
  camera: RigCamera;
  /** In pixels, where EXIF gives it. */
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

async function guessLenses(
  context: Context,
  cameras: readonly UnknownCamera[],
  sample: SampledSteps,
): Promise<RigCamera[]> {
  const evidence = cameras.map(({ camera }, at) => evidenceOf(camera, at, sample));
  const guessed: RigCamera[] = [];
  const kinds = cameras.map(kindOf);
  for (const kind of new Set(kinds)) {
    const siblings = [...kinds.keys()].filter((at) => kinds[at] === kind);
    const [first, all] = [cameras[siblings[0]], siblings.map((at) => evidence[at])];
    const pooled = {
      size: first.camera,
      steps: all.flatMap(({ steps }) => steps),
      edges: all.flatMap(({ edges }) => edges),
    };
    await context.step('finding the lenses', siblings[0], cameras.length);
    const common = fitLens(pooled, priorOf(first));
    for (const at of siblings) {
      await context.step('finding the lenses', at, cameras.length);
      const lens =
        siblings.length > 1 ? fitLens(evidence[at], { focal: common[0], deviation: siblingDeviation }, common) : common;
      const { camera } = cameras[at];
      guessed[at] = { ...camera, ...asCamera(lens, camera, reachOf(evidence[at])) };
    }
  }
  return guessed;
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

/** The mounts of the group of linked cameras that saw the most steps. */
function largestGroup(motions: Evidence['motions'], links: readonly Link[]): Map<number, Pose> {
  const weightOf = (group: Map<number, Pose>): number =>
    sum([...group.keys()].map((at) => motions[at].filter(Boolean).length + 1));
  return motions.map((_, at) => mountsFrom(at, links)).reduce((a, b) => (weightOf(b) > weightOf(a) ? b : a));
}

export async function firstGuess(
  context: Context,
  unknown: readonly UnknownCamera[],
  source: { count: number; read: FrameReader },
): Promise<FirstGuess> {
  const sample = await sampleSteps(
    context,
    unknown.map(({ camera }) => camera),
    source,
  );
  const cameras = await guessLenses(context, unknown, sample);
  const motions = cameras.map((_, at) => cameraSteps(cameras, at, sample.steps));
  let links: Link[] = [];
  for (let b = 1; b < cameras.length; b++) {
    for (let a = 0; a < b; a++) {
      await context.step('finding the mounts', b, cameras.length);
      const link = linkBetween(cameras, [a, b], sample.frames, motions);
      if (link) links.push(link);
    }
  }
  for (;;) {
    const mounts = largestGroup(motions, links);
    const { rig, fitting } = await reconstruct(
      context,
      { cameras: cameras.map((camera, at) => ({ ...camera, rigFromCamera: mounts.get(at) ?? IDENTITY_POSE })) },
      {
        steps: sample.steps,
        motions: motions.map((own, at) => (mounts.has(at) ? own : [])),
        links: links.filter(({ a }) => mounts.has(a)),
        priors: unknown.map(priorOf),
        kinds: unknown.map(kindOf),
        root: Math.min(...mounts.keys()),
      },
    );
    const worst = fitting.indexOf(Math.min(...fitting));
    if (mounts.size > 1 && fitting[worst] < FIRST_GUESS.reconstruction.leastFitting) {
      links = links.filter(({ a, b }) => a !== worst && b !== worst);
      continue;
    }
    const kept = rig.cameras.filter((_, at) => mounts.has(at));
    for (const at of mounts.keys())
      if (!motions[at].some(Boolean) && !unknown[at].statedFocal)
        context.warn(
          `camera ${JSON.stringify(cameras[at].name)} does not move in these frames, or its images do not match, so they show little of its lens`,
        );
    const others = cameras.flatMap(({ name }, at) => (mounts.has(at) ? [] : name));
    return { rig: { cameras: kept, isGuessed: true }, findings: leftOut(others, kept) };
  }
}
