import type { Symmetric3 } from '../../geometry/symmetric3.js';
import { observationsIn, type LandmarkLayer, type LandmarkMap } from '../landmark-map.js';
import { medianRange, placesSeen } from './build-landmark-map.js';
import { LayerBuilder, type BuiltLayer, type BuiltMap } from './layer-builder.js';
import type { PosedView } from './view-appearance.js';

/** One of an old map's landmarks, found in a new view. */
export interface Reobservation {
  landmark: number;
  feature: number;
  /** See `ViewDescriptors`. */
  trait: number;
}

export type Reobservations = Record<'points' | 'lines', Reobservation[]>;

function mergeLayers(
  old: LandmarkLayer,
  added: BuiltLayer,
  descriptors: readonly Int32Array[],
  found: readonly Reobservation[][],
  width: number,
): BuiltLayer {
  const oldViews = Array.from({ length: old.viewStart.length - 1 }, (_, view) => observationsIn(old, view));
  const layer = new LayerBuilder([...oldViews.map((seen) => seen.descriptors), ...descriptors]);
  const copy = ({ coordinates, covariances }: LandmarkLayer, at: number): number =>
    layer.addLandmark(coordinates.subarray(width * at, width * (at + 1)), [
      ...covariances.subarray(6 * at, 6 * at + 6),
    ] as Symmetric3);
  for (let landmark = 0; landmark < old.coordinates.length / width; landmark++) copy(old, landmark);
  oldViews.forEach(({ landmarks, traits }, view) =>
    landmarks.forEach((landmark, row) => layer.addObservation(landmark, view, row, traits[row])),
  );

  // A new landmark that any view has found to be an old one is that one's duplicate, and is left out.
  const isDuplicate = new Uint8Array(added.coordinates.length / width);
  found.forEach((seen, view) => {
    const features = new Set(seen.map(({ feature }) => feature));
    for (const { landmark, feature, trait } of seen)
      layer.addObservation(landmark, oldViews.length + view, feature, trait);
    for (let row = added.viewStart[view]; row < added.viewStart[view + 1]; row++)
      if (features.has(added.features[row])) isDuplicate[added.landmarks[row]] = 1;
  });
  const numbers = Array.from(isDuplicate, (duplicate, landmark) => (duplicate ? -1 : copy(added, landmark)));
  found.forEach((_, view) => {
    for (let row = added.viewStart[view]; row < added.viewStart[view + 1]; row++) {
      const landmark = numbers[added.landmarks[row]];
      if (landmark >= 0) layer.addObservation(landmark, oldViews.length + view, added.features[row], added.traits[row]);
    }
  });
  return layer.finish();
}

/**
 * The old map, whose views and landmarks keep their numbers and places, and then `added`, which was built from `views`
 * in the same frame. `found` has the old landmarks that each of those shows: they gain its descriptors.
 */
export function mergeMaps(
  old: LandmarkMap,
  added: BuiltMap,
  views: readonly PosedView[],
  found: readonly Reobservations[],
): BuiltMap {
  const layers = {
    points: mergeLayers(
      old.points,
      added.points,
      views.map(({ keypoints }) => keypoints.descriptors),
      found.map(({ points }) => points),
      3,
    ),
    lines: mergeLayers(
      old.lines,
      added.lines,
      views.map(({ segments }) => segments.descriptors),
      found.map(({ lines }) => lines),
      6,
    ),
  };
  const visit = 1 + old.views.reduce((latest, view) => Math.max(latest, view.visit ?? 0), 0);
  const newViews = added.views.map((view, at) => {
    const depth = medianRange(placesSeen(layers, old.views.length + at), view.worldFromCamera.translation);
    return { ...view, depth, visit };
  });
  return { views: [...old.views, ...newViews], ...layers };
}
