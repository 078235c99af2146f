import { invert } from '../geometry/pose.js';
import { rotate } from '../geometry/rotation.js';
import {
  movePoint,
  movePointCovariance,
  movePose,
  movePoseCovariance,
  type Similarity,
} from '../geometry/similarity.js';
import type { Symmetric3 } from '../geometry/symmetric3.js';
import { vec3At, type Vec3 } from '../geometry/vector.js';
import type { PreparedMap } from './file/prepared-map.js';
import { firstViews, firstViewsIn, type LandmarkLayer } from './landmark-map.js';
import type { Observations } from './sparse-map.js';

/** Packed x, y, z triples, each moved by its own similarity. */
export function movedPoints(points: Float64Array, similarityOf: (point: number) => Similarity): Float64Array {
  const moved = new Float64Array(points.length);
  for (let at = 0; at < points.length / 3; at++) moved.set(movePoint(similarityOf(at), vec3At(points, at)), 3 * at);
  return moved;
}

function movedLayer(layer: LandmarkLayer, ofViews: readonly Similarity[], ends: 1 | 2): LandmarkLayer {
  const { viewStart, landmarks, descriptors, index } = layer;
  const first = firstViewsIn(layer);
  const covariances = layer.covariances.slice();
  first.forEach((view, at) =>
    covariances.set(
      movePointCovariance(ofViews[view], [...covariances.subarray(6 * at, 6 * at + 6)] as Symmetric3),
      6 * at,
    ),
  );
  // A point's trait is a length.
  const traits = layer.traits.map((trait, row) => (ends === 1 ? trait * ofViews[first[landmarks[row]]].scale : trait));
  const coordinates = movedPoints(layer.coordinates, (at) => ofViews[first[Math.floor(at / ends)]]);
  return { coordinates, covariances, viewStart, landmarks, descriptors, traits, index };
}

/** The map in another world. A view moves by the similarity at its centre, and a landmark with the first view that sees it. */
export function movedMap(map: PreparedMap, similarityAt: (centre: Vec3) => Similarity): PreparedMap {
  const { sparse, landmarks } = map;
  const poses = sparse.views.map(({ cameraFromWorld }) => invert(cameraFromWorld));
  const ofStored = poses.map(({ translation }) => similarityAt(translation));
  const byFirstView = (seen: Observations, count: number): Similarity[] =>
    Array.from(firstViews(seen, count), (view) => ofStored[view]);
  const [ofPoints, ofLines] = [
    byFirstView(sparse.pointObservations, sparse.points.length / 3),
    byFirstView(sparse.lineObservations, sparse.lines.count),
  ];
  const { segmentStart, segments } = sparse.lines;
  const ofSegments = ofLines.flatMap((similarity, line) =>
    new Array<Similarity>(segmentStart[line + 1] - segmentStart[line]).fill(similarity),
  );
  const ofViews = landmarks.views.map(({ worldFromCamera }) => similarityAt(worldFromCamera.translation));
  return {
    ...map,
    ...(map.gravity && { gravity: rotate(similarityAt([0, 0, 0]).motion.quaternionWxyz, map.gravity) }),
    sparse: {
      ...sparse,
      views: sparse.views.map((view, at) => ({ ...view, cameraFromWorld: invert(movePose(ofStored[at], poses[at])) })),
      points: movedPoints(sparse.points, (at) => ofPoints[at]),
      lines: { ...sparse.lines, segments: movedPoints(segments, (at) => ofSegments[at >> 1]) },
    },
    landmarks: {
      views: landmarks.views.map((view, at) => ({
        ...view,
        worldFromCamera: movePose(ofViews[at], view.worldFromCamera),
        depth: ofViews[at].scale * view.depth,
        covariance: view.covariance && movePoseCovariance(ofViews[at], view.covariance),
      })),
      points: movedLayer(landmarks.points, ofViews, 1),
      lines: movedLayer(landmarks.lines, ofViews, 2),
    },
  };
}
