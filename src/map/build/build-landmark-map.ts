/**
 * Builds the map that images are matched against, from views whose poses are known, whoever found those. Map files hold
 * no descriptors, so these come from the map's own images. The poses stay fixed; pose-fit.ts checks them first.
 *
 * 1. Pair each view with the neighbours that best triangulate what it sees: by the stored points, or by scouting.
 * 2. Match each pair's keypoints along epipolar lines, grow tracks from the matches, and triangulate them.
 * 3. Add each stored point that a keypoint outside those tracks lies on.
 * 4. Fit each stored line again to the segments detected on it. For a line file without observations, find them first.
 *    With no stored lines, reconstruct our own (line-tracks.ts).
 * 5. Index the descriptors for retrieval (../descriptor-tree.ts).
 *
 *     const landmarks = await buildLandmarkMap(viewsWithFeatures, async (stage, done, total) => {}, { map, use: 'both' });
 *
 * The thresholds are in options.ts. Step 2 is triangulation under known poses, as in Schönberger and Frahm,
 * "Structure-from-Motion Revisited", CVPR 2016.
 */
import { middleOf } from '../../geometry/line-triangulation.js';
import { distance, vec3At, type Vec3 } from '../../geometry/vector.js';
import { median } from '../../numeric/statistics.js';
import { observationsIn, type LandmarkMap } from '../landmark-map.js';
import { lineExtent, type ViewObservations } from '../observations.js';
import { noLines, noObservations, type SparseMap } from '../sparse-map.js';
import type { BuiltMap } from './layer-builder.js';
import { ownLineLayer, storedLineLayer } from './line-layer.js';
import { lacksObservations, withLineObservations } from './line-observations.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import { buildPointLayer } from './point-layer.js';
import type { PosedView, ViewAppearance } from './view-appearance.js';
import { rankNeighbours, viewPairs, type Anchors } from './view-neighbours.js';
import { scoutNeighbours } from './view-scouting.js';

/** Awaited between steps, to show progress or to abort by throwing. */
export type OnStep = (stage: string, done: number, total: number) => Promise<void>;

type StoredLandmarks = Pick<SparseMap, 'points' | 'lines' | 'lineObservations'>;

const NOTHING_STORED: StoredLandmarks = {
  points: new Float64Array(),
  lines: noLines(),
  lineObservations: noObservations(0),
};

/** Runs work that yields about `total` times. */
export async function inSteps<Result>(
  steps: Generator<unknown, Result>,
  onStep: OnStep,
  stage: string,
  total: number,
): Promise<Result> {
  for (let done = 1; ; done++) {
    const step = steps.next();
    if (step.done) return step.value;
    await onStep(stage, Math.min(done, total), total);
  }
}

export function anchorsOf(map: StoredLandmarks, observations: ViewObservations): Anchors {
  const anchors: Anchors = new Map();
  for (const { landmark } of observations.points) anchors.set(landmark, vec3At(map.points, landmark));
  for (const { landmark } of observations.lines) anchors.set(-1 - landmark, middleOf(lineExtent(map, landmark)));
  return anchors;
}

/** The points that a view sees, and the middles of its lines. */
export function placesSeen({ points, lines }: Omit<LandmarkMap, 'views'>, view: number): Vec3[] {
  return [
    ...Array.from(observationsIn(points, view).landmarks, (point) => vec3At(points.coordinates, point)),
    ...Array.from(observationsIn(lines, view).landmarks, (line) =>
      middleOf([vec3At(lines.coordinates, 2 * line), vec3At(lines.coordinates, 2 * line + 1)]),
    ),
  ];
}

export const medianRange = (places: readonly Vec3[], centre: Vec3): number =>
  median(places.map((place) => distance(place, centre))) || 0;

/** The landmarks of these views, with their appearance. Keypoints are needed even for lines, unless the map has points. */
export async function buildLandmarkMap(
  posed: readonly (PosedView | ViewAppearance)[],
  onStep: OnStep,
  { map = NOTHING_STORED, use }: { map?: StoredLandmarks; use: 'both' | 'points' | 'lines' },
): Promise<BuiltMap> {
  const detected = posed.map((view) => ({ observations: { points: [], lines: [] }, ...view }));
  const appearances = lacksObservations(map) ? withLineObservations(map, detected) : detected;
  const count = appearances.length;
  const anchors = appearances.map((view) => anchorsOf(map, view.observations));
  const centres = appearances.map(({ worldFromCamera }) => worldFromCamera.translation);
  const neighbours = appearances.some(({ observations }) => observations.points.length > 0)
    ? rankNeighbours(centres, anchors)
    : await inSteps(scoutNeighbours(appearances), onStep, "pairing the map's images", count);

  const pairs = use === 'lines' ? [] : viewPairs(neighbours);
  const points = await inSteps(
    buildPointLayer(map, appearances, pairs),
    onStep,
    'preparing the map',
    pairs.length + count,
  );
  const linePairs = viewPairs(neighbours, MAP_BUILD_OPTIONS.ownLines.neighbours);
  const lines =
    map.lines.count > 0 || appearances.every(({ segments }) => segments.count === 0)
      ? storedLineLayer(map, appearances)
      : await inSteps(
          ownLineLayer(appearances, linePairs),
          onStep,
          "reconstructing the map's lines",
          linePairs.length + count,
        );

  const views = appearances.map(({ name, camera, worldFromCamera }, view) => {
    const places = anchors[view].size > 0 ? [...anchors[view].values()] : placesSeen({ points, lines }, view);
    return { name, camera, worldFromCamera, depth: medianRange(places, centres[view]) };
  });
  return { views, points, lines };
}
