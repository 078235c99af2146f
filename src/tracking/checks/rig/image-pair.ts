/** Matches between two images from appearance alone, and how well a relative pose explains them. */

import { mirrorDescriptors } from '../../../features/keypoints/mirror.js';
import { descriptorAt, matchExhaustively } from '../../../features/matching/hamming.js';
import { keepingNeighbours } from '../../../features/matching/neighbours.js';
import { DESCRIPTOR_WORDS } from '../../../features/types.js';
import { lensOf, type Camera } from '../../../geometry/camera/camera.js';
import { compose, IDENTITY_POSE, invert, type Pose } from '../../../geometry/pose.js';
import type { RigCamera } from '../../../geometry/rig.js';
import { angleBetween, rotate, stepRotation } from '../../../geometry/rotation.js';
import {
  addScaled,
  cross,
  dot,
  norm,
  normalize,
  scale,
  vec2At,
  vec3At,
  type Vec2,
  type Vec3,
} from '../../../geometry/vector.js';
import { DenseSolver, type NormalEquations } from '../../../numeric/least-squares.js';
import { cauchyWeight } from '../../../numeric/loss.js';
import { evenPositions, evenSample } from '../../../numeric/sampling.js';
import { quantile, sum } from '../../../numeric/statistics.js';
import { estimateMotion, type Motion, type RayPair } from '../../../pose/relative/estimate-motion.js';
import type { ObservedImage } from '../../association/observed-image.js';
import { RIG_CHECK } from './options.js';

const { matching: MATCHING, fit: FIT, smallRotation, smallZoom } = RIG_CHECK;

export interface PixelPair {
  a: Vec2;
  b: Vec2;
  /** In pixels. */
  noise: number;
  /** The keypoint of the second image. */
  target: number;
}

export interface ImageMatches {
  /** Empty where there are too few to tell anything. */
  pairs: readonly PixelPair[];
  /** The two are one picture. */
  isCopy: boolean;
}

export const aFromBOf = (a: RigCamera, b: RigCamera): Pose => compose(invert(a.rigFromCamera), b.rigFromCamera);

/** What keeps its pixel is left out: a caption or a flaw of the optics is the same in every image, whatever the rig. */
export function matchImages(
  { keypoints: a }: ObservedImage,
  { keypoints: b }: ObservedImage,
  asMirrored = false,
): ImageMatches {
  const targets = asMirrored ? mirrorDescriptors(b.descriptors) : b.descriptors;
  const chosen = evenPositions(a.count, MATCHING.mostQueries);
  const queries = new Int32Array(chosen.length * DESCRIPTOR_WORDS);
  chosen.forEach((keypoint, at) => queries.set(descriptorAt(a.descriptors, keypoint), at * DESCRIPTOR_WORDS));
  const all = matchExhaustively(queries, targets, MATCHING.rule).map(({ query: at, target, distance: bits }) => {
    const query = chosen[at];
    const [inA, inB] = [vec2At(a.pixels, query), vec2At(b.pixels, target)];
    const flow = Math.hypot(inA[0] - inB[0], inA[1] - inB[1]);
    const isSame = bits <= MATCHING.copy.bits && flow < MATCHING.copy.pixels;
    return { a: inA, b: inB, target, noise: Math.max(a.scales[query], b.scales[target]), flow, isSame };
  });
  const moved = all.filter(({ flow, noise }) => flow > noise);
  const isCopy =
    all.filter(({ isSame }) => isSame).length > Math.max(MATCHING.fewestMatches, MATCHING.copy.share * chosen.length);
  const pairs = isCopy ? [] : keepingNeighbours(evenSample(moved, MATCHING.mostMatches));
  return { pairs: pairs.length < MATCHING.fewestMatches ? [] : pairs, isCopy };
}

/** The share of what this image of camera a shows that camera b sees too, by the rig, in a distant scene. */
export function overlapOf({ keypoints, lens }: ObservedImage, a: RigCamera, b: RigCamera): number {
  const [bFromA, other] = [aFromBOf(b, a).quaternionWxyz, lensOf(b)];
  const indices = evenPositions(keypoints.count, MATCHING.mostMatches);
  const seen = indices.filter((at) => {
    const ray = lens.rayOf(vec2At(keypoints.pixels, at));
    const pixel = ray && other.pixelOf(rotate(bFromA, ray));
    return pixel && other.contains(...pixel);
  });
  return seen.length / Math.max(1, indices.length);
}

export function rayPairs(pairs: readonly PixelPair[], cameraA: Camera, cameraB: Camera): RayPair[] {
  const [lensA, lensB] = [lensOf(cameraA), lensOf(cameraB)];
  return pairs.flatMap(({ a, b, noise }) => {
    const [rayA, rayB] = [lensA.rayOf(a), lensB.rayOf(b)];
    return rayA && rayB
      ? { cameraA: 0, cameraB: 0, rayA, rayB, noise: noise / Math.min(lensA.focal, lensB.focal) }
      : [];
  });
}

/** The relative pose that the matches give with no rig. Its translation is a unit vector. */
export function freePose(rays: readonly RayPair[], camera: RigCamera, seed: number): Motion | null {
  return estimateMotion({ cameras: [{ ...camera, rigFromCamera: IDENTITY_POSE }] }, rays, seed);
}

/**
 * How ray b moves from frame to frame: t steps on, it is b + t · velocity + t² · curvature. With that, a match between
 * images of different times is brought to one time (Albl et al., "On the Two-View Geometry of Unsynchronized Cameras",
 * CVPR 2017).
 */
export interface RayMotion {
  velocity: Vec3;
  curvature: Vec3;
  /** The share of the velocity by which that may be off between frames. */
  unsteadiness: number;
  /** By how many steps b's pixel was exposed after a's, as far as stamps and calibration say. */
  delay: number;
  /** By how much b's row is below a's, in image heights. */
  rows: number;
}

export interface TimedRayPair extends RayPair {
  motion?: RayMotion;
}

/** aFromB, and what a calibration may leave out. */
export interface PairGeometry extends Pose {
  /** A factor on b's focal length. */
  zoom?: number;
  /** In steps between frames: b's delay beyond the stated one, and the same for the time that a readout takes. */
  delay?: number;
  readout?: number;
}

/** What a fit may change. */
export interface Freedom {
  /** The rotation and the zoom. */
  mount: boolean;
  /** The delay and the readout. */
  timing?: boolean;
}

export interface PairFit {
  /** The given geometry, with at most a small correction. */
  geometry: PairGeometry;
  /** With that correction, and without. */
  inliers: number;
  exactInliers: number;
  /** The sum over inliers of 1 − error. */
  score: number;
  exactScore: number;
}

/** The unknowns are a rotation vector, the zoom, the delay and the readout. */
const solver = new DenseSolver(6, 7);

/**
 * Ray b must lie in the plane of ray a and the baseline t, and meet a in front. With n the plane's normal and e = n × a
 * the direction in it away from t, the residuals are n · b, and by how much the parallax e · b is negative or too large.
 */
class EpipolarErrors {
  private readonly matches: { a: Vec3; b: Vec3; n: Vec3; e: Vec3; threshold: number; motion?: RayMotion }[];
  private readonly mostParallax: number;

  constructor(rays: readonly TimedRayPair[], baseline: Vec3) {
    const hasBaseline = norm(baseline) > 0;
    this.mostParallax = hasBaseline ? FIT.mostParallax : 0;
    this.matches = rays.map(({ rayA: a, rayB: b, noise, motion }) => {
      const n = normalize(cross(hasBaseline ? baseline : [1, 0, 0], a));
      return { a, b, n, e: cross(n, a), threshold: FIT.inlierThreshold * noise, motion };
    });
  }

  /** Each match's squared error, relative to its threshold. With `equations`, adds those near `gate` radians or under. */
  at(geometry: PairGeometry, equations?: NormalEquations, gate = 0): number[] {
    const { quaternionWxyz, zoom = 1, delay = 0, readout = 0 } = geometry;
    const axis = rotate(quaternionWxyz, [0, 0, 1]);
    return this.matches.map(({ a, b: seen, n, e, threshold: ofNoise, motion }) => {
      const t = motion ? -(motion.delay + delay + readout * motion.rows) : 0;
      const own = motion ? addScaled(addScaled(seen, motion.velocity, t), motion.curvature, t * t) : seen;
      const threshold = motion ? Math.hypot(ofNoise, FIT.inlierThreshold * interpolationError(motion, t)) : ofNoise;
      const b = rotate(quaternionWxyz, normalize([own[0], own[1], zoom * own[2]]));
      const [across, parallax] = [dot(n, b), Math.atan2(dot(e, b), dot(a, b))];
      const along = parallax < 0 ? parallax : Math.max(0, parallax - this.mostParallax);
      const [square, limit] = [across * across + along * along, Math.max(gate, threshold) ** 2];
      if (equations && square < FIT.farGates ** 2 * limit) {
        const weight = cauchyWeight(square, limit / 2) / threshold ** 2;
        const byZoom = scale(addScaled(axis, b, -own[2]), own[2]);
        const speed = motion && rotate(quaternionWxyz, addScaled(motion.velocity, motion.curvature, 2 * t));
        const addRow = (direction: Vec3, residual: number): void => {
          const byDelay = speed ? -dot(speed, direction) : 0;
          const byReadout = byDelay * (motion?.rows ?? 0);
          equations.addRow([...cross(b, direction), dot(byZoom, direction), byDelay, byReadout, residual], weight);
        };
        addRow(n, across);
        if (along !== 0) addRow(e, along);
      }
      return square / threshold ** 2;
    });
  }
}

/** An angle. It is 0 at the frames themselves, and greatest midway. */
const interpolationError = ({ velocity, unsteadiness }: RayMotion, t: number): number =>
  Math.abs(t * (1 - Math.abs(t))) * unsteadiness * norm(velocity);

const scoreOf = (errors: readonly number[]): number => sum(errors.map((error) => (error < 1 ? 1 - error : 0)));
const inliersOf = (errors: readonly number[]): number => errors.filter((error) => error < 1).length;

/** The error, in units of their noise, that all but the worst of the matches stay under. Distant points fit any baseline. */
export const typicalError = (rays: readonly TimedRayPair[], geometry: PairGeometry): number =>
  FIT.inlierThreshold * Math.sqrt(quantile(new EpipolarErrors(rays, geometry.translation).at(geometry), FIT.quantile));

const clamp = (value: number, [low, high]: readonly [number, number]): number => Math.min(high, Math.max(low, value));

/** Gauss-Newton on Cauchy's loss, within a gate that narrows from the largest small rotation. */
export function refit(
  rays: readonly TimedRayPair[],
  start: PairGeometry,
  { mount, timing }: Freedom,
): Required<PairGeometry> {
  const { translation } = start;
  const errors = new EpipolarErrors(rays, translation);
  const geometryOf = ([w, x, y, z, zoom, delay, readout]: Float64Array): Required<PairGeometry> => ({
    quaternionWxyz: [w, x, y, z],
    translation,
    zoom,
    delay,
    readout,
  });
  const state = Float64Array.of(...start.quaternionWxyz, start.zoom ?? 1, start.delay ?? 0, start.readout ?? 0);
  const within = (size: number, isFree: unknown): number => (isFree ? 1 / size ** 2 : Number.MAX_SAFE_INTEGER);
  solver.gaussNewton(
    {
      linearize(at, equations, step) {
        const gate = smallRotation * FIT.narrowing ** step;
        errors.at(geometryOf(at), equations, gate);
        for (let axis = 0; axis < 3; axis++) equations.hold(axis, within(smallRotation, mount));
        // The rotation and the delay come first, or the others would follow the wrong matches within a wide gate.
        const isNarrow = gate <= FIT.zoomGate * smallZoom;
        equations.hold(3, within(smallZoom, mount && isNarrow));
        equations.hold(4, within(1, timing));
        equations.hold(5, within(1, timing && isNarrow));
      },
      retract(from, step, moved) {
        moved.set([
          ...stepRotation(geometryOf(from).quaternionWxyz, vec3At(step, 0)),
          clamp(from[4] + step[3], [1 - smallZoom, 1 + smallZoom]),
          // The parabola holds little beyond the frames beside, and a sensor is read within a frame.
          clamp(from[5] + step[4], [-3 / 2, 3 / 2]),
          clamp(from[6] + step[5], [-1, 1]),
        ]);
      },
    },
    state,
    FIT.steps,
  );
  return geometryOf(state);
}

/** How well aFromB explains the matches, if its rotation and a focal length may be slightly off, and perhaps b's time. */
export function fitPose(rays: readonly TimedRayPair[], given: PairGeometry, timing = false): PairFit {
  const errors = new EpipolarErrors(rays, given.translation);
  const exact = errors.at(given);
  const [exactInliers, exactScore] = [inliersOf(exact), scoreOf(exact)];
  const asGiven = { geometry: given, inliers: exactInliers, exactInliers, score: exactScore, exactScore };
  const isInReach = exact.some(
    (error, at) => Math.sqrt(error) * FIT.inlierThreshold * rays[at].noise < FIT.farGates * smallRotation,
  );
  if (!isInReach || exactScore >= FIT.faultlessShare * rays.length) return asGiven;
  const geometry = refit(rays, given, { mount: true, timing });
  const after = errors.at(geometry);
  const isBetter =
    angleBetween(given.quaternionWxyz, geometry.quaternionWxyz) < smallRotation && scoreOf(after) > exactScore;
  return isBetter ? { ...asGiven, geometry, inliers: inliersOf(after), score: scoreOf(after) } : asGiven;
}
