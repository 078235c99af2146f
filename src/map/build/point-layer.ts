import { observedRay, type PosedKeypoints } from '../../features/matching/posed-keypoints.js';
import { WindowSearch } from '../../features/matching/window-search.js';
import { scaledIdentity } from '../../geometry/symmetric3.js';
import { rayError } from '../../geometry/triangulation.js';
import { distance, vec3At, type Vec3 } from '../../geometry/vector.js';
import type { SparseMap } from '../sparse-map.js';
import { LayerBuilder, type BuiltLayer } from './layer-builder.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import { KeypointGraph } from './point-tracks.js';
import type { ViewAppearance } from './view-appearance.js';
import { posedKeypointsOf } from './view-scouting.js';

/**
 * Our own keypoints triangulated under the map's poses, since descriptors taken at another detector's positions match
 * poorly; and beside them each of the map's points that one of the remaining keypoints lies on. Yields after each pair.
 */
export function* buildPointLayer(
  map: Pick<SparseMap, 'points'>,
  views: readonly ViewAppearance[],
  pairs: readonly [number, number][],
): Generator<void, BuiltLayer> {
  const posed = views.map((view) => posedKeypointsOf(view));
  const graph = new KeypointGraph(posed);
  const layer = new LayerBuilder(views.map(({ keypoints }) => keypoints.descriptors));
  const observe = (landmark: number, position: Vec3, view: number, keypoint: number): void =>
    layer.addObservation(
      landmark,
      view,
      keypoint,
      posed[view].keypoints.scales[keypoint] * pixelLength(posed[view], position),
    );

  for (const [a, b] of pairs) yield graph.matchPair(a, b);
  for (let view = 0; view < views.length; view++) {
    for (const { position, covariance, members } of graph.tracksFrom(view)) {
      const landmark = layer.addLandmark(position, covariance);
      for (const member of members) observe(landmark, position, member.view, member.keypoint);
    }
    yield;
  }

  const adopted = new Int32Array(map.points.length / 3).fill(-1);
  views.forEach(({ keypoints, camera, observations }, view) => {
    const windows = new WindowSearch(keypoints, camera);
    for (const { landmark: point, pixel } of observations.points) {
      // Any descriptor serves here: only the position counts.
      windows.search(pixel[0], pixel[1], MAP_BUILD_OPTIONS.storedPointRadius, 0, keypoints.descriptors, 0);
      const [keypoint, position] = [windows.nearest, vec3At(map.points, point)];
      if (
        keypoint < 0 ||
        graph.isTaken(view, keypoint) ||
        rayError(observedRay(posed[view], keypoint), position) > MAP_BUILD_OPTIONS.storedPointRadius
      )
        continue;
      if (adopted[point] < 0) {
        adopted[point] = layer.addLandmark(
          position,
          scaledIdentity((2 * MAP_BUILD_OPTIONS.storedPointRadius * pixelLength(posed[view], position)) ** 2),
        );
      }
      observe(adopted[point], position, view, keypoint);
    }
  });
  return layer.finish();
}

/** The world length that one pixel covers at a point. */
const pixelLength = ({ centre, focal }: PosedKeypoints, point: Vec3): number => distance(point, centre) / focal;
