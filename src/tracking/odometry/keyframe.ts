import { keypointNoise, poseKeypoints } from '../../features/matching/posed-keypoints.js';
import type { ImageFeatures } from '../../features/types.js';
import { rotatePlane, type PlaneList } from '../../geometry/interpretation-plane.js';
import type { ObservedPlane, WorldSegment } from '../../geometry/line-triangulation.js';
import { cameraIn, type Instant } from '../../geometry/motion.js';
import { compose, IDENTITY_POSE, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { rotate } from '../../geometry/rotation.js';
import type { Symmetric3 } from '../../geometry/symmetric3.js';
import type { ObservedRay } from '../../geometry/triangulation.js';
import { normalize, vec3At, type Vec3 } from '../../geometry/vector.js';
import { imageAt, observeImage, type ObservedImage } from '../association/observed-image.js';
import type { Frame } from '../frame.js';

export interface KeyframeObservation {
  frame: Keyframe;
  camera: number;
  /** Index into that view's keypoints or segments. */
  feature: number;
}

interface Track {
  observations: KeyframeObservation[];
  /** For nominal noise and exact poses. A line's is that of its middle, across the line. */
  covariance: Symmetric3;
}

export interface Point extends Track {
  position: Vec3;
}

export interface Line extends Track {
  segment: WorldSegment;
}

export type Landmark = Point | Line;

export interface Landmarks {
  points: Point[];
  lines: Line[];
}

/** An image of a keyframe, with the landmark that each of its features shows. */
export interface KeyView extends ImageFeatures {
  /** The features as directions in the camera's frame, with their nominal deviations in radians. */
  rays: Float32Array;
  rayNoises: Float32Array;
  planes: PlaneList;
  planeNoise: number;
  file: string | undefined;
  points: (Point | undefined)[];
  lines: (Line | undefined)[];
  /** In a compact view: which of the image's features each row holds, ascending. */
  features?: Record<Kind, Uint32Array>;
}

export interface Keyframe extends Instant {
  name: string;
  worldFromRig: Pose;
  prior: KnownPose | undefined;
  views: (KeyView | undefined)[];
  /** The keyframe that it was placed against. Where the rig leaves ground that it has seen before, the path branches. */
  parent: Keyframe | undefined;
  /** What corrections have multiplied the lengths around it by. */
  scale: number;
  /** All features of each camera, however compact the views are. */
  features: () => (ImageFeatures | undefined)[];
}

/** What other evidence says of a frame's pose. */
export interface KnownPose {
  worldFromRig: Pose;
  covariance: readonly number[];
}

/** Keyframes in the order of time. */
export type Chain = readonly Keyframe[];

export const KINDS = ['points', 'lines'] as const;
export type Kind = (typeof KINDS)[number];

export function makeView(rig: Rig, image: ObservedImage, file: string | undefined): KeyView {
  const { camera, keypoints, segments, planes, lens, instant } = image;
  return {
    file,
    keypoints,
    segments,
    rays: poseKeypoints(keypoints, instant ? cameraIn(rig, instant, camera) : rig.cameras[camera], IDENTITY_POSE)
      .directions,
    rayNoises: keypoints.scales.map((scale) => keypointNoise(scale) / lens.focal),
    planes,
    planeNoise: 1 / lens.focal,
    points: new Array<undefined>(keypoints.count).fill(undefined),
    lines: new Array<undefined>(segments.count).fill(undefined),
    features: undefined,
  };
}

export function makeKeyframe(
  rig: Rig,
  { name, time, offsets, motion, images, files }: Frame,
  worldFromRig: Pose,
): Keyframe {
  const views: Keyframe['views'] = rig.cameras.map(() => undefined);
  for (const image of images) views[image.camera] = makeView(rig, image, files?.[image.camera]);
  const features = views.map((view) => view && { keypoints: view.keypoints, segments: view.segments });
  return {
    name,
    time,
    offsets,
    motion,
    worldFromRig,
    views,
    prior: undefined,
    parent: undefined,
    scale: 1,
    features: () => features,
  };
}

export function imagesOf(rig: Rig, { time, offsets, motion, features }: Keyframe): ObservedImage[] {
  return features().flatMap((own, camera) =>
    own ? imageAt(rig, observeImage(own, rig.cameras, camera), { time, offsets, motion }) : [],
  );
}

/** Each keyframe's first child, with which the path went on. */
export function heirsOf(keyframes: Chain): Map<Keyframe, Keyframe> {
  return new Map(keyframes.toReversed().flatMap((keyframe) => (keyframe.parent ? [[keyframe.parent, keyframe]] : [])));
}

export const cameraPose = (rig: Rig, frame: Keyframe, camera: number): Pose =>
  compose(frame.worldFromRig, cameraIn(rig, frame, camera).rigFromCamera);

export const observationAt = (frame: Keyframe, camera: number, feature: number): KeyframeObservation => ({
  frame,
  camera,
  feature,
});

const slotsOf = ({ frame, camera }: KeyframeObservation, kind: Kind): (Landmark | undefined)[] =>
  frame.views[camera]![kind];
export const kindOf = (landmark: Landmark): Kind => ('position' in landmark ? 'points' : 'lines');

/** Refused if the feature is taken, or if that image already shows this point. A line may be seen in several parts. */
export function attach(landmark: Landmark, observation: KeyframeObservation): boolean {
  const kind = kindOf(landmark);
  const slots = slotsOf(observation, kind);
  const isSameImage = ({ frame, camera }: KeyframeObservation): boolean =>
    frame === observation.frame && camera === observation.camera;
  if (slots[observation.feature] || (kind === 'points' && landmark.observations.some(isSameImage))) return false;
  slots[observation.feature] = landmark;
  landmark.observations.push(observation);
  return true;
}

/** Frees the features of the observations that fail the test. A landmark left with one observation loses that too. */
export function keepObservations(
  landmark: Landmark,
  isKept: (observation: KeyframeObservation, index: number) => boolean,
): void {
  if (landmark.observations.length > 1 && landmark.observations.every(isKept)) return;
  const kept = landmark.observations.filter(isKept);
  landmark.observations.forEach((observation, index) => {
    if (kept.length < 2 || !isKept(observation, index))
      slotsOf(observation, kindOf(landmark))[observation.feature] = undefined;
  });
  landmark.observations = kept.length < 2 ? [] : kept;
}

/** Makes `observation` an observation of `landmark`, which takes over any landmark that the feature showed before. */
export function absorb(landmark: Landmark, observation: KeyframeObservation): void {
  const other = slotsOf(observation, kindOf(landmark))[observation.feature];
  if (other === landmark) return;
  const observations = other?.observations ?? [observation];
  if (other) keepObservations(other, () => false);
  for (const moved of observations) attach(landmark, moved);
}

/** Makes two landmarks of each that `side` shares with other keyframes. */
export function separate(side: ReadonlySet<Keyframe>): void {
  const { points, lines } = landmarksOf([...side]);
  for (const landmark of [...points, ...lines]) {
    const own = landmark.observations.filter(({ frame }) => side.has(frame));
    if (own.length === landmark.observations.length) continue;
    keepObservations(landmark, ({ frame }) => !side.has(frame));
    const twin = { ...landmark, covariance: [...landmark.covariance] as Symmetric3, observations: [] };
    if (own.length > 1) for (const observation of own) attach(twin, observation);
  }
}

/** Each landmark that these keyframes see, once. */
export function landmarksOf(keyframes: readonly Keyframe[]): Landmarks {
  const [points, lines] = [new Set<Point>(), new Set<Line>()];
  for (const view of keyframes.flatMap(({ views }) => views)) {
    for (const point of view?.points ?? []) if (point) points.add(point);
    for (const line of view?.lines ?? []) if (line) lines.add(line);
  }
  return { points: [...points], lines: [...lines] };
}

export function rayOf(
  rig: Rig,
  { frame, camera, feature }: KeyframeObservation,
  pose = cameraPose(rig, frame, camera),
): ObservedRay {
  const { rays, rayNoises } = frame.views[camera]!;
  const direction = normalize(rotate(pose.quaternionWxyz, vec3At(rays, feature)));
  return { origin: pose.translation, direction, noise: rayNoises[feature] };
}

export function planeOf(
  rig: Rig,
  { frame, camera, feature }: KeyframeObservation,
  pose = cameraPose(rig, frame, camera),
): ObservedPlane {
  const { planes, planeNoise } = frame.views[camera]!;
  return { origin: pose.translation, plane: rotatePlane(pose.quaternionWxyz, planes.at(feature)!), noise: planeNoise };
}
