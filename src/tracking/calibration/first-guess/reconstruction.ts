/**
 * A small reconstruction of the keyframes, adjusted with the lenses and mounts. Points seen three times or more hold a
 * lens far better than pairs of views do, and points that two cameras see give the baselines in the path's unit.
 * Steps are only chained, so a wrong one spoils no other.
 */
import { adjustInSteps } from '../../../adjust/adjust.js';
import type { Factor } from '../../../adjust/blocks.js';
import { poseCovariance, posePrior, vectorPrior } from '../../../adjust/factors/priors.js';
import { Problem } from '../../../adjust/problem.js';
import { RigBlocks, type CameraBlocks } from '../../../adjust/rig-blocks.js';
import { lensOf } from '../../../geometry/camera/camera.js';
import { compose, IDENTITY_POSE, invert, scalePose, type Pose } from '../../../geometry/pose.js';
import { scaleRig, type Rig } from '../../../geometry/rig.js';
import { rotate } from '../../../geometry/rotation.js';
import { intersectRays } from '../../../geometry/triangulation.js';
import { addScaled, distance, type Vec3 } from '../../../geometry/vector.js';
import { evenSample } from '../../../numeric/sampling.js';
import { median } from '../../../numeric/statistics.js';
import type { Frame, TrackingContext } from '../../frame.js';
import { lengthInDepths, type CameraStep } from './camera-steps.js';
import type { FocalPrior } from './fit-lens.js';
import { halfDiagonal } from './image-matches.js';
import type { Link } from './mounts.js';
import { FIRST_GUESS } from './options.js';
import { rangesOf } from './relative-pose.js';
import type { Step } from './sample-steps.js';
import { Tracks, type Sighting } from './tracks.js';

const OPTIONS = FIRST_GUESS.reconstruction;

/** Cameras are numbered as in the frames. */
export interface Evidence {
  steps: readonly Step[];
  /** By camera and step. */
  motions: readonly (readonly (CameraStep | undefined)[])[];
  links: readonly Link[];
  priors: readonly FocalPrior[];
  /** Cameras of one kind have the same text. */
  kinds: readonly string[];
  /** The camera that is the rig's frame. */
  root: number;
}

/** worldFromRig of each keyframe, in depths. Each chain of steps starts at the origin. */
function chainedPoses({ cameras }: Rig, { steps, motions }: Evidence): Map<Frame, Pose> {
  const poses = new Map<Frame, Pose>();
  /** By camera and keypoint: the ranges in the frame at which the last step ended. */
  let known: Map<number, number>[] = [];
  steps.forEach(({ from, to }, at) => {
    const own = motions.map((ofCamera) => ofCamera[at]);
    const countOf = (camera: number): number => own[camera]?.inliers.length ?? 0;
    const lead = [...own.keys()].reduce((best, camera) => (countOf(camera) > countOf(best) ? camera : best));
    if (!own[lead]) return;
    if (!poses.has(from)) [known] = [[], poses.set(from, IDENTITY_POSE)];
    const { aFromB, inliers, parallax } = own[lead];
    const ratios = inliers
      .map((match) => (known[lead]?.get(match.inA) ?? NaN) / rangesOf(aFromB, match)[0])
      .filter((ratio) => ratio > 0 && ratio < Infinity);
    const isTied = ratios.length >= OPTIONS.fewestShared;
    const length = isTied ? median(ratios) : lengthInDepths(aFromB, inliers);
    const { rigFromCamera } = cameras[lead];
    const motion = compose(compose(rigFromCamera, scalePose(aFromB, length)), invert(rigFromCamera));
    poses.set(to, compose(poses.get(from)!, motion));
    known = cameras.map(({ rigFromCamera: mount }, camera) => {
      const step = compose(compose(invert(mount), motion), mount);
      const seen = parallax > FIRST_GUESS.mounts.leastParallax ? (own[camera]?.inliers ?? []) : [];
      return new Map(seen.map((match) => [match.inB, rangesOf(step, match)[1]]));
    });
  });
  return poses;
}

function tracksOf({ steps, motions, links }: Evidence): Sighting[][] {
  const tracks = new Tracks();
  motions.forEach((ofCamera, camera) =>
    steps.forEach(({ from, to }, at) => {
      for (const match of ofCamera[at]?.inliers ?? [])
        tracks.join({ frame: from, camera }, { frame: to, camera }, match);
    }),
  );
  for (const { a, b, shared } of links)
    for (const match of shared)
      tracks.join({ frame: match.frame, camera: a }, { frame: match.frame, camera: b }, match);
  // A point of one instant shrinks with its baseline. Many of them trap a short baseline at zero, in whatever direction.
  const moves = motions.map((ofCamera) => ofCamera.some(Boolean));
  return tracks.all().filter((track) => track.some(({ frame, camera }) => frame !== track[0].frame || !moves[camera]));
}

/** On the first ray, where that from the farthest other view meets it. */
function startOf({ cameras }: Rig, poses: ReadonlyMap<Frame, Pose>, track: readonly Sighting[]): Vec3 {
  const [first, ...others] = track.map(({ frame, camera, pixel }) => {
    const { quaternionWxyz, translation } = compose(poses.get(frame)!, cameras[camera].rigFromCamera);
    return { origin: translation, direction: rotate(quaternionWxyz, lensOf(cameras[camera]).rayOf(pixel)!), noise: 1 };
  });
  const other = others.reduce((a, b) => (distance(b.origin, first.origin) > distance(a.origin, first.origin) ? b : a));
  const point = intersectRays(first, other);
  const range = point ? distance(point, first.origin) : Infinity;
  return addScaled(first.origin, first.direction, Math.min(Math.max(range, 1 / OPTIONS.farthest), OPTIONS.farthest));
}

function siblingPrior({ pinhole: a }: CameraBlocks, { pinhole: b }: CameraBlocks): Factor {
  const weight = 1 / (Math.SQRT2 * FIRST_GUESS.lens.siblingDeviation);
  return {
    blocks: [a, b],
    rows: () => [{ residual: weight * (a.value[0] - b.value[0]), jacobians: [[weight], [-weight]] }],
    lossScale: FIRST_GUESS.lens.priorWidth,
  };
}

/** Frees the focal length, the principal point and two radial terms of each lens, and each mount but the root's. */
function freeCalibration({ start, cameras }: RigBlocks, { priors, kinds, root }: Evidence): Factor[] {
  return cameras.flatMap(([blocks], at) => {
    const [{ pinhole, distortion, mount }, camera] = [blocks, start.cameras[at]];
    const [centre, unit] = [[camera.width / 2, camera.height / 2], halfDiagonal(camera)];
    pinhole.free = [true, true, true, false];
    distortion.free = distortion.value.map((_, k) => k < 2);
    mount.free = mount.free.map(() => at !== root);
    const spread = OPTIONS.centreDeviation * unit;
    const sibling = kinds.slice(0, at).lastIndexOf(kinds[at]);
    const focalPrior = vectorPrior(pinhole, [Math.log(priors[at].focal * unit)], [priors[at].deviation]);
    return [
      sibling < 0
        ? { ...focalPrior, lossScale: FIRST_GUESS.lens.priorWidth }
        : siblingPrior(blocks, cameras[sibling][0]),
      vectorPrior(pinhole, [0, ...centre], [Infinity, spread, spread]),
      vectorPrior(distortion, distortion.value.slice(0, 2), OPTIONS.distortionDeviations),
      posePrior(mount, mount.value, poseCovariance(OPTIONS.mountDeviation, 1)),
    ];
  });
}

/** The adjusted rig, for each camera the share of its observations that fit, and their mean loss. `rig` is in depths. */
export async function reconstruct(
  context: Pick<TrackingContext, 'step'>,
  rig: Rig,
  evidence: Evidence,
): Promise<{ rig: Rig; fitting: number[]; cost: number }> {
  const poses = chainedPoses(rig, evidence);
  const tracks = tracksOf(evidence).filter((track) => track.every(({ frame }) => poses.has(frame)));
  if (tracks.length === 0) return { rig: scaleRig(rig, OPTIONS.depth), fitting: rig.cameras.map(() => 1), cost: 0 };

  const problem = new Problem(new RigBlocks(rig));
  problem.factors.push(...freeCalibration(problem.rig, evidence));
  const numbers = new Map(
    [...poses].map(([frame, worldFromRig]) => [frame, problem.addFrame({ time: frame.time, worldFromRig })]),
  );
  // Loose enough to bend nothing, these hold each chain's place and size.
  for (const { pose } of problem.frames) problem.factors.push(posePrior(pose, pose.value, poseCovariance(1, 1)));
  for (const track of evenSample(tracks, OPTIONS.mostPoints)) {
    problem.addPoint(startOf(rig, poses, track));
    for (const { frame, camera, pixel, scale } of track)
      problem.observe(numbers.get(frame)!, camera, FIRST_GUESS.lens.keypointNoise * scale, ...pixel);
  }
  let cost = 0;
  for (const [done, round] of OPTIONS.rounds.entries()) {
    const steps = adjustInSteps(problem, { ...round, noise: OPTIONS.noise });
    let next;
    while (!(next = steps.next()).done) await context.step('adjusting the first guess', done, OPTIONS.rounds.length);
    cost = next.value.cost / problem.observationCount;
  }

  const { cameraCount, views, errors, starts } = problem;
  const fitting = rig.cameras.map((_, camera) => {
    const own = errors.subarray(0, problem.observationCount).filter((_, at) => views[at] % cameraCount === camera);
    return own.length > 0 ? own.filter((error) => error < OPTIONS.mostError).length / own.length : 1;
  });
  const ranges = Array.from({ length: problem.landmarkCount }, (_, at) =>
    distance(
      problem.positionOf(at),
      problem.frames[Math.floor(views[starts[at]] / cameraCount)].pose.value.translation,
    ),
  );
  return { rig: scaleRig(problem.rig.rig(), OPTIONS.depth / median(ranges)), fitting, cost };
}
