import type { PosedKeypoints } from '../../features/matching/posed-keypoints.js';
import { lensOf } from '../../geometry/camera/camera.js';
import { middleOf, observationSense, type WorldSegment } from '../../geometry/line-triangulation.js';
import type { Pose } from '../../geometry/pose.js';
import { cameraAt, type Rig } from '../../geometry/rig.js';
import { matrixFromQuaternion } from '../../geometry/rotation.js';
import { distance, type Vec3 } from '../../geometry/vector.js';
import { LayerBuilder, type BuiltLayer, type BuiltMap } from '../../map/build/layer-builder.js';
import { isWellDetermined, partOf, seenSpan } from '../../map/build/line-quality.js';
import { isDeterminedPoint } from '../../map/determined-points.js';
import type { LandmarkView } from '../../map/landmark-map.js';
import { median } from '../../numeric/statistics.js';
import type { MapOutline } from '../../results/frame-detail.js';
import { selectMatches, type DetectedMatches } from '../association/association.js';
import type { FoundEstimate } from '../frame.js';
import { MapLocator } from '../localization/map-locator.js';
import {
  cameraPose,
  KINDS,
  landmarksOf,
  observationAt,
  planeOf,
  type Keyframe,
  type KeyView,
  type Landmark,
  type Line,
  type Point,
} from './keyframe.js';
import { ODOMETRY } from './options.js';

export interface MappedView {
  frame: Keyframe;
  camera: number;
  view: KeyView;
  worldFromCamera: Pose;
}

/** Keyframes as a map to localize in, and what its numbers stand for. It does not follow their later changes. */
export interface KeyframeMap {
  map: BuiltMap;
  views: MappedView[];
  points: Point[];
  lines: Line[];
}

interface LayerSource<Kind> {
  landmarksIn(view: KeyView): readonly (Kind | undefined)[];
  descriptorsIn(view: KeyView): Int32Array;
  coordinatesOf(landmark: Kind): readonly number[];
  traitOf(landmark: Kind, view: MappedView, feature: number): number;
}

function layerOf<Kind extends Landmark>(
  views: readonly MappedView[],
  isKept: (landmark: Kind) => boolean,
  source: LayerSource<Kind>,
): [BuiltLayer, Kind[]] {
  const layer = new LayerBuilder(views.map(({ view }) => source.descriptorsIn(view)));
  const numbers = new Map<Kind, number>();
  views.forEach((mapped, view) => {
    source.landmarksIn(mapped.view).forEach((landmark, feature) => {
      if (!landmark || !isKept(landmark)) return;
      let number = numbers.get(landmark);
      if (number === undefined)
        numbers.set(landmark, (number = layer.addLandmark(source.coordinatesOf(landmark), landmark.covariance)));
      layer.addObservation(number, view, feature, source.traitOf(landmark, mapped, feature));
    });
  });
  return [layer.finish(), [...numbers.keys()]];
}

function depthOf({ view, worldFromCamera: { translation } }: MappedView): number {
  const ranges: number[] = [];
  for (const point of view.points) if (point) ranges.push(distance(point.position, translation));
  for (const line of view.lines) if (line) ranges.push(distance(middleOf(line.segment), translation));
  return median(ranges) || 0;
}

export function posedKeypoints({ view, worldFromCamera }: MappedView): PosedKeypoints {
  const { rays, keypoints, planeNoise } = view;
  const m = matrixFromQuaternion(worldFromCamera.quaternionWxyz);
  const directions = new Float32Array(rays.length);
  for (let at = 0; at < rays.length; at += 3) {
    for (let row = 0; row < 3; row++)
      directions[at + row] = m[3 * row] * rays[at] + m[3 * row + 1] * rays[at + 1] + m[3 * row + 2] * rays[at + 2];
  }
  return { keypoints, centre: worldFromCamera.translation, focal: 1 / planeNoise, directions };
}

export function mappedViews(rig: Rig, keyframes: readonly Keyframe[]): MappedView[] {
  return keyframes.flatMap((frame) =>
    frame.views.flatMap((view, camera) =>
      view ? { frame, camera, view, worldFromCamera: cameraPose(rig, frame, camera) } : [],
    ),
  );
}

export function landmarkViewOf(rig: Rig, mapped: MappedView): LandmarkView {
  const { name, model, params, width, height } = cameraAt(rig.cameras[mapped.camera], mapped.frame.time);
  const { frame, worldFromCamera } = mapped;
  return {
    name: `${name}/${frame.name}`,
    camera: { model, params, width, height },
    worldFromCamera,
    depth: depthOf(mapped),
  };
}

/**
 * With `isWitness`, it holds only the landmarks that such keyframes have seen twice, and so can place on their own.
 * `segments` gives lines other ends, or with null leaves them out.
 */
export function mapOfKeyframes(
  rig: Rig,
  keyframes: readonly Keyframe[],
  isWitness?: (keyframe: Keyframe) => boolean,
  segments?: ReadonlyMap<Line, WorldSegment | null>,
): KeyframeMap {
  const views = mappedViews(rig, keyframes);
  const isKept = ({ observations }: Landmark): boolean =>
    !isWitness || observations.filter(({ frame }) => isWitness(frame)).length >= 2;
  const focals = rig.cameras.map((camera) => lensOf(camera).focal);
  const [pointLayer, points] = layerOf<Point>(views, isKept, {
    landmarksIn: (view) => view.points,
    descriptorsIn: (view) => view.keypoints.descriptors,
    coordinatesOf: ({ position }) => position,
    traitOf: ({ position }, { view, camera, worldFromCamera }, feature) =>
      (view.keypoints.scales[feature] * distance(position, worldFromCamera.translation)) / focals[camera],
  });
  const [lineLayer, lines] = layerOf<Line>(views, (line) => isKept(line) && segments?.get(line) !== null, {
    landmarksIn: (view) => view.lines,
    descriptorsIn: (view) => view.segments.descriptors,
    coordinatesOf: (line) => (segments?.get(line) ?? line.segment).flat(),
    traitOf: ({ segment }, { frame, camera, worldFromCamera }, feature) =>
      observationSense(planeOf(rig, observationAt(frame, camera, feature), worldFromCamera), segment),
  });
  const landmarkViews = views.map((view) => landmarkViewOf(rig, view));
  return { map: { views: landmarkViews, points: pointLayer, lines: lineLayer }, views, points, lines };
}

/** A locator's matches always say which feature they use. */
export const inliersOf = (estimate: FoundEstimate): DetectedMatches =>
  selectMatches(estimate.matches as DetectedMatches, estimate.inliers, 1);

export interface FoundLandmark {
  landmark: Landmark;
  camera: number;
  /** Among all features of that image. */
  feature: number;
}

/** The landmarks of `map` that an estimate found, and where. */
export function foundLandmarks(estimate: FoundEstimate, map: KeyframeMap): FoundLandmark[] {
  const inliers = inliersOf(estimate);
  return KINDS.flatMap((kind) =>
    inliers[kind].map(({ landmark, camera, feature }) => ({ landmark: map[kind][landmark], camera, feature })),
  ).filter(({ landmark }) => landmark.observations.length > 0);
}

/** Where the images that show a landmark were taken. */
function centresOf(rig: Rig, { observations }: Landmark): Vec3[] {
  const images = new Map(observations.map((seen) => [seen.frame.views[seen.camera], seen]));
  return [...images.values()].map(({ frame, camera }) => cameraPose(rig, frame, camera).translation);
}

/** The part of a line that may be drawn and saved; null if it is ill determined. */
export function determinedSegment(rig: Rig, line: Line): WorldSegment | null {
  const { segment, observations } = line;
  if (!isWellDetermined(line, centresOf(rig, line))) return null;
  const span = seenSpan(
    segment,
    observations.map((observation) => planeOf(rig, observation)),
  );
  const [from, to] = [Math.max(span[0], 0), Math.min(span[1], 1)];
  if (to - from >= ODOMETRY.newLines.leastSeenShare) return segment;
  return from < to ? partOf(segment, from, to) : null;
}

export function outlineOf(rig: Rig, keyframes: readonly Keyframe[]): MapOutline {
  const { points, lines } = landmarksOf(keyframes);
  const images = mappedViews(rig, keyframes).length;
  return {
    points: Float64Array.from(
      points.flatMap((point) =>
        isDeterminedPoint(point.position, centresOf(rig, point), images) ? point.position : [],
      ),
    ),
    segments: Float64Array.from(lines.flatMap((line) => determinedSegment(rig, line)?.flat() ?? [])),
  };
}

/** A few neighbouring keyframes, ready to localize in. */
export interface LocalMap extends KeyframeMap {
  locator: MapLocator;
  /** The usual distance to what they see; 0 where they see nothing. */
  depth: number;
}

export function localMap(
  rig: Rig,
  keyframes: readonly Keyframe[],
  isWitness?: (keyframe: Keyframe) => boolean,
): LocalMap {
  const mapped = mapOfKeyframes(rig, keyframes, isWitness);
  const depth = median(mapped.map.views.map((view) => view.depth).filter(Boolean)) || 0;
  return { ...mapped, locator: new MapLocator(mapped.map, rig), depth };
}

/** The usual distance to what a keyframe sees; 0 where it sees nothing. */
export const depthAt = (rig: Rig, keyframe: Keyframe): number =>
  median(mappedViews(rig, [keyframe]).map(depthOf).filter(Boolean)) || 0;
