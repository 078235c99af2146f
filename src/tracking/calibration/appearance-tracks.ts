/**
 * Tracks that rest on no calibration. Tracking keeps only the matches that suit its rig, so they could never refute it.
 * These are matched by appearance alone, and the rig and the poses only give each a place to start from.
 */
import type { Problem } from '../../adjust/problem.js';
import { descriptorAt, matchExhaustively } from '../../features/matching/hamming.js';
import { keepingNeighbours } from '../../features/matching/neighbours.js';
import { keypointNoise, poseKeypoints } from '../../features/matching/posed-keypoints.js';
import { DESCRIPTOR_WORDS, type Keypoints } from '../../features/types.js';
import { lensOf, type Lens } from '../../geometry/camera/camera.js';
import { cameraIn } from '../../geometry/motion.js';
import { compose, type Pose } from '../../geometry/pose.js';
import { conjugate, rotate } from '../../geometry/rotation.js';
import { intersectRays, type ObservedRay } from '../../geometry/triangulation.js';
import { addScaled, distance, dot, normalize, vec2At, vec3At, type Vec3 } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { CALIBRATION } from './options.js';

const { coarse: OPTIONS } = CALIBRATION;

/** A frame of the problem, with each camera's keypoints and the usual distance to what it sees. */
export interface TrackedImages {
  frame: number;
  keypoints: readonly (Keypoints | undefined)[];
  depth: number;
}

interface View {
  frame: number;
  camera: number;
  keypoints: Keypoints;
  lens: Lens;
  pose: Pose;
  /** The keypoints as unit vectors in the world. */
  directions: Float32Array;
  depth: number;
  /** By keypoint. */
  tracks: (Track | undefined)[];
}

type Track = { view: View; keypoint: number }[];

const forwardOf = ({ pose }: View): Vec3 => rotate(pose.quaternionWxyz, [0, 0, 1]);
const angleOf = (a: View, b: View): number => Math.acos(Math.min(1, dot(forwardOf(a), forwardOf(b))));

/** The coarsest keypoints of `own` that `other` might see, were they far off and the rig as wrong as it may be. */
function sharedKeypoints(own: View, other: View): number[] {
  const { lens, pose } = other;
  const [cameraFromWorld, margin] = [conjugate(pose.quaternionWxyz), OPTIONS.margin * lens.focal];
  const shared: number[] = [];
  // Detectors list the finest level first.
  for (let at = own.keypoints.count - 1; at >= 0 && shared.length < OPTIONS.keypoints; at--) {
    const [u, v] = lens.pixelOf(rotate(cameraFromWorld, vec3At(own.directions, at))) ?? [NaN, NaN];
    if (u > -margin && v > -margin && u < lens.width + margin && v < lens.height + margin) shared.push(at);
  }
  return shared;
}

function descriptorsOf({ keypoints }: View, chosen: readonly number[]): Int32Array {
  const descriptors = new Int32Array(DESCRIPTOR_WORDS * chosen.length);
  chosen.forEach((keypoint, at) =>
    descriptors.set(descriptorAt(keypoints.descriptors, keypoint), DESCRIPTOR_WORDS * at),
  );
  return descriptors;
}

function link(a: View, b: View): void {
  const inA = sharedKeypoints(a, b);
  const inB = inA.length > 0 ? sharedKeypoints(b, a) : [];
  const pairs = matchExhaustively(descriptorsOf(a, inA), descriptorsOf(b, inB), OPTIONS.match).map((match) => {
    const [query, target] = [inA[match.query], inB[match.target]];
    return { query, target, a: vec2At(a.keypoints.pixels, query), b: vec2At(b.keypoints.pixels, target) };
  });
  for (const { query, target } of keepingNeighbours(pairs)) {
    const own = a.tracks[query] ?? [{ view: a, keypoint: query }];
    const other = b.tracks[target] ?? [{ view: b, keypoint: target }];
    // An image shows a point once.
    if (own.some(({ view }) => other.some((each) => each.view === view))) continue;
    const joined = [...own, ...other];
    for (const { view, keypoint } of joined) view.tracks[keypoint] = joined;
  }
}

const rayOf = ({ view: { pose, directions }, keypoint }: Track[number]): ObservedRay => ({
  origin: pose.translation,
  direction: normalize(vec3At(directions, keypoint)),
  noise: 1,
});

/** Where the rays from the farthest centres meet. Under a wrong rig they may not, or absurdly near or far. */
function startOf(track: Track): Vec3 {
  const [first, ...others] = track.map(rayOf);
  const [farthest] = others.sort((a, b) => distance(b.origin, first.origin) - distance(a.origin, first.origin));
  const [met, { depth }] = [intersectRays(first, farthest), track[0].view];
  const range = met ? distance(met, first.origin) : Infinity;
  return addScaled(
    first.origin,
    first.direction,
    Math.max(depth / OPTIONS.depthRange, Math.min(range, depth * OPTIONS.depthRange)),
  );
}

/** Adds the points that consecutive frames share, within a camera and between cameras whose views overlap. */
export function addAppearanceTracks(problem: Problem, run: readonly TrackedImages[]): void {
  const rig = problem.rig.rig();
  const frames = run.map(({ frame, keypoints: all, depth }) =>
    all.flatMap((keypoints, camera): View[] => {
      const own = cameraIn(rig, problem.frames[frame], camera);
      const pose = compose(problem.frames[frame].pose.value, own.rigFromCamera);
      if (!keypoints) return [];
      const { directions } = poseKeypoints(keypoints, own, pose);
      return [{ frame, camera, keypoints, lens: lensOf(own), pose, directions, depth, tracks: [] }];
    }),
  );
  frames.forEach((views, at) => {
    for (const view of views) {
      const [last] = (frames[at - 1] ?? []).toSorted((a, b) => angleOf(view, a) - angleOf(view, b));
      if (last) link(last, view);
      for (const other of views) if (other.camera < view.camera) link(other, view);
    }
  });

  for (const view of frames.flat()) {
    const own = view.tracks.filter((track) => track?.[0].view === view) as Track[];
    // A wrong match seldom has a third, and tracks between cameras are few where these overlap little.
    const isTelling = (track: Track): boolean => track.length > 2 || track[0].view.camera !== track[1].view.camera;
    const telling = evenSample(own.filter(isTelling), OPTIONS.tracksFromImage);
    const others = evenSample(
      own.filter((track) => !isTelling(track)),
      OPTIONS.tracksFromImage - telling.length,
    );
    for (const track of [...telling, ...others]) {
      problem.addPoint(startOf(track));
      for (const { view, keypoint } of track) {
        const { pixels, scales } = view.keypoints;
        problem.observe(view.frame, view.camera, keypointNoise(scales[keypoint]), ...vec2At(pixels, keypoint));
      }
    }
  }
}
