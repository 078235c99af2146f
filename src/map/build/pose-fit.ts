/**
 * Whether given poses fit their images. Triangulation cannot say: it finds some matches along any epipolar line.
 *
 * 1. Match a sample of pairs of views by appearance alone, and keep the matches that some motion explains.
 * 2. Measure how far the given poses put those from their epipolar lines. The median pair decides.
 * 3. Try the usual mistakes of convention, and name one that fits much better.
 * 4. Where most poses fit, test every frame against the next, to find those that do not (`strayFrames`).
 */
import { matchExhaustively } from '../../features/matching/hamming.js';
import { observedRay, type PosedKeypoints } from '../../features/matching/posed-keypoints.js';
import { compose, IDENTITY_POSE, invert, type Pose } from '../../geometry/pose.js';
import { angleBetween, conjugate, matrixFromQuaternion, type Quaternion } from '../../geometry/rotation.js';
import { dot, norm, normalize, scale } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { median, quantile } from '../../numeric/statistics.js';
import { pairError, toRigPairs, type RayPair, type RigPair } from '../../pose/relative/epipolar.js';
import { estimateMotion, type Motion } from '../../pose/relative/estimate-motion.js';
import { RELATIVE_POSE_OPTIONS } from '../../pose/relative/options.js';
import { observationsIn, type LandmarkMap } from '../landmark-map.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import { asSingleViews, nextOf, placed, type PosedView, type RigViews } from './view-appearance.js';
import { facingViews, posedKeypointsOf } from './view-scouting.js';

const { poseFit: OPTIONS } = MAP_BUILD_OPTIONS;

export interface PoseFit {
  verdict: 'good' | 'rough' | 'wrong' | 'unknown';
  /** The median distance from the epipolar line: in pixels of the keypoints' own levels, and as an angle. */
  error: number;
  angle: number;
  /** What wrong poses probably are, if that is one of the usual mistakes. */
  mistake?: string;
  /** The error that a quarter of the pairs are under, which a few wrong poses do not raise. */
  leastError: number;
}

const turned =
  (quaternionWxyz: Quaternion) =>
  (pose: Pose): Pose =>
    compose(pose, { ...IDENTITY_POSE, quaternionWxyz });

const transposed = (pose: Pose): Pose => ({ ...pose, quaternionWxyz: conjugate(pose.quaternionWxyz) });
/** Between our camera axes and OpenGL's, either way. A transforms.json's poses have been through this once. */
const flipped = turned([0, 1, 0, 0]);

const MISTAKES: Record<string, (pose: Pose) => Pose> = {
  "inverted: from the world to the camera, in OpenCV's camera axes": invert,
  "inverted: from the world to the camera, in OpenGL's camera axes": (pose) => flipped(invert(pose)),
  'transposed: with each rotation inverted': transposed,
  "transposed: with each rotation inverted, in OpenGL's camera axes": (pose) => flipped(transposed(flipped(pose))),
  "in other camera axes than their format's, with y and z reversed, as between OpenCV's and OpenGL's or ARKit's":
    flipped,
  "a quarter turn anticlockwise from their images, seen from behind, as between a phone's portrait and landscape":
    turned([Math.SQRT1_2, 0, 0, Math.SQRT1_2]),
  "a quarter turn clockwise from their images, seen from behind, as between a phone's portrait and landscape": turned([
    Math.SQRT1_2,
    0,
    0,
    -Math.SQRT1_2,
  ]),
  'a half turn about the optical axis from their images, which are upside down to them': turned([0, 0, 0, 1]),
  "in a vehicle's axes, with x forwards and z up, where ours have z forwards and y down": turned([
    0.5, -0.5, 0.5, -0.5,
  ]),
  'quaternions with w first, read as if it were last': ({ quaternionWxyz: [w, x, y, z], translation }) => ({
    quaternionWxyz: [x, y, z, w],
    translation,
  }),
  'quaternions with w last, read as if it were first': ({ quaternionWxyz: [w, x, y, z], translation }) => ({
    quaternionWxyz: [z, w, x, y],
    translation,
  }),
};

/** Two views, all their matches, and those of them that one motion explains. */
export interface MatchedPair {
  a: number;
  b: number;
  all: RigPair[];
  matches: RigPair[];
  motion: Motion;
}

const inOwnFrame = (view: PosedView): PosedKeypoints =>
  posedKeypointsOf({ ...view, worldFromCamera: IDENTITY_POSE }, 1, OPTIONS.keypoints);

/** Each match's distance from its epipolar line, in units of its noise. */
export function epipolarErrors(matches: readonly RigPair[], { quaternionWxyz, translation }: Pose): number[] {
  const direction = scale(translation, 1 / (norm(translation) || 1));
  const motion = Float64Array.from([...matrixFromQuaternion(quaternionWxyz), ...direction, 0]);
  return matches.map((match) => RELATIVE_POSE_OPTIONS.search.inlierThreshold * Math.sqrt(pairError(match, motion)));
}

function matchedPair(views: readonly PosedView[], a: number, b: number): MatchedPair | undefined {
  const [first, second] = [inOwnFrame(views[a]), inOwnFrame(views[b])];
  const rays = matchExhaustively(first.keypoints.descriptors, second.keypoints.descriptors, OPTIONS.match)
    .map(({ query, target }): RayPair => {
      const [rayA, rayB] = [observedRay(first, query), observedRay(second, target)];
      return {
        cameraA: 0,
        rayA: rayA.direction,
        cameraB: 0,
        rayB: rayB.direction,
        noise: Math.max(rayA.noise, rayB.noise),
      };
    })
    .filter(({ rayA, rayB }) => Number.isFinite(rayA[0] + rayB[0]));
  const { rig } = asSingleViews([views[a]]);
  const sample = evenSample(rays, OPTIONS.matches);
  const motion = estimateMotion(rig, sample, a);
  if (!motion) return undefined;
  const matches = toRigPairs(rig, sample, sample[0]);
  const errors = epipolarErrors(matches, motion.aFromB);
  return {
    a,
    b,
    motion,
    all: matches,
    matches: matches.filter((_, at) => errors[at] < RELATIVE_POSE_OPTIONS.search.inlierThreshold),
  };
}

/** Pairs a view with one of another frame. Wrong poses choose wrong neighbours, so its camera's next is tried first. */
function pairer({ views }: RigViews): (view: number) => MatchedPair | undefined {
  const facing = facingViews(views);
  return (view) => {
    const nearest = facing[view].find((at) => views[at].frame !== views[view].frame) ?? -1;
    for (const other of new Set([nextOf(views, view), nearest])) {
      const pair = other < 0 ? undefined : matchedPair(views, view, other);
      if (pair?.matches.length) return pair;
    }
    return undefined;
  };
}

const motionOf = (views: readonly PosedView[], { a, b }: MatchedPair): Pose =>
  compose(invert(views[a].worldFromCamera), views[b].worldFromCamera);

function fitOf(views: readonly PosedView[], pairs: readonly MatchedPair[]): PoseFit {
  if (pairs.length === 0) return { verdict: 'unknown', error: 0, angle: 0, leastError: 0 };
  const { inlierThreshold } = RELATIVE_POSE_OPTIONS.search;
  const fits = pairs.map((pair) => {
    const { matches } = pair;
    const errors = epipolarErrors(matches, motionOf(views, pair));
    return [median(errors), median(errors.map((error, at) => error / (inlierThreshold * matches[at].weight)))];
  });
  const [error, angle] = [0, 1].map((measure) => median(fits.map((fit) => fit[measure])));
  return {
    verdict: error < OPTIONS.roughError ? 'good' : angle < OPTIONS.wrongAngle ? 'rough' : 'wrong',
    error,
    angle,
    leastError: quantile(
      fits.map(([each]) => each),
      0.25,
    ),
  };
}

export function samplePairs(given: RigViews): MatchedPair[] {
  const pairOf = pairer(given);
  return evenSample([...given.views.keys()], OPTIONS.pairs).flatMap((view) => pairOf(view) ?? []);
}

export function poseFit(given: RigViews, pairs = samplePairs(given)): PoseFit {
  const fit = fitOf(given.views, pairs);
  if (fit.verdict === 'unknown') return fit;
  const [{ mistake, verdict, error }] = Object.entries(MISTAKES)
    .map(([name, mend]) => ({ mistake: name, ...fitOf(placed(given, given.poses.map(mend)).views, pairs) }))
    .sort((a, b) => a.error - b.error);
  // On a straight drive, a mistake can leave errors that pass for small ones.
  const isMended = verdict !== 'wrong' && error < OPTIONS.mendedShare * fit.error;
  return isMended ? { ...fit, verdict: 'wrong', mistake } : fit;
}

/** Frames whose poses contradict their neighbours', and the pairs of frames between which the poses jump. */
export interface Strays {
  frames: Set<number>;
  jumps: [number, number][];
}

/** A step is a `jump` where the images show another motion than the poses do, and leave no doubt. */
function judgeStep(views: readonly PosedView[], pair: MatchedPair, usual: PoseFit): 'fits' | 'jump' | 'unclear' {
  const { timesUsual, explainedShare, rotation, direction, leastParallax } = OPTIONS.jump;
  const [given, seen] = [motionOf(views, pair), pair.motion.aFromB];
  const tolerance = Math.max(
    OPTIONS.roughError,
    timesUsual * (usual.verdict === 'rough' ? usual.error : usual.leastError),
  );
  if (fitOf(views, [pair]).error < tolerance) return 'fits';
  const isOther =
    angleBetween(given.quaternionWxyz, seen.quaternionWxyz) > rotation ||
    (pair.motion.parallax > leastParallax &&
      dot(normalize(given.translation), normalize(seen.translation)) < Math.cos(direction));
  const explained = epipolarErrors(pair.all, given).filter((error) => error < tolerance / 2).length;
  return isOther && explained < explainedShare * pair.matches.length ? 'jump' : 'unclear';
}

/** Frames that fit each other make a group. Of two groups that contradict each other, the smaller strays. Yields after each view. */
export function* strayFrames(given: RigViews, usual: PoseFit): Generator<void, Strays> {
  const { views } = given;
  const pairOf = pairer(given);
  const leaders = [...given.poses.keys()];
  const groupOf = (frame: number): number => {
    while (leaders[frame] !== frame) frame = leaders[frame] = leaders[leaders[frame]];
    return frame;
  };
  const steps = new Map<number, { to: number; verdict: ReturnType<typeof judgeStep> }>();
  for (const [view, { frame }] of views.entries()) {
    // One camera that bears a step out is enough: a lorry may fill another's view.
    const pair = steps.get(frame)?.verdict === 'fits' ? undefined : pairOf(view);
    const step = pair && { to: views[pair.b].frame, verdict: judgeStep(views, pair, usual) };
    if (step && (step.verdict !== 'unclear' || !steps.has(frame))) steps.set(frame, step);
    yield;
  }
  for (const [frame, { to, verdict }] of steps) if (verdict !== 'jump') leaders[groupOf(frame)] = groupOf(to);
  const sizes = new Uint32Array(leaders.length);
  for (const frame of leaders.keys()) sizes[groupOf(frame)]++;
  const jumps = [...steps]
    .map(([frame, { to }]): [number, number] => [frame, to])
    .filter(([a, b]) => groupOf(a) !== groupOf(b) && (a < b || steps.get(b)?.to !== a));
  const strays = new Set(jumps.map((ends) => ends.map(groupOf)).map(([a, b]) => (sizes[a] < sizes[b] ? a : b)));
  return { frames: new Set([...leaders.keys()].filter((frame) => strays.has(groupOf(frame)))), jumps };
}

/** The views with far fewer points that three views confirm than is usual in this map. */
export function lonelyViews({ views, points }: LandmarkMap): number[] {
  const seenBy = new Uint32Array(points.coordinates.length / 3);
  for (const landmark of points.landmarks) seenBy[landmark]++;
  const counts = views.map(
    (_, view) => observationsIn(points, view).landmarks.filter((point) => seenBy[point] > 2).length,
  );
  const fewest = OPTIONS.lonelyShare * median(counts);
  return [...views.keys()].filter((view) => counts[view] < fewest);
}
