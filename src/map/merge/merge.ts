/**
 * Merges two prepared maps of any scale, with no images, in the frame of the first, of which nothing moves.
 *
 * 1. Match the points of views that look alike, and find the similarity that most matches fit (overlap.ts).
 * 2. Adjust the added map to those points, so that drift between several overlaps is spread along it (fit-maps.ts).
 * 3. Verify: enough points are one in every view, as are most of those that lay near, and a fair share of some views' matches.
 * 4. Seek every point and line among its neighbours in the other map (guided.ts), and adjust again. An image that is in both has one pose.
 * 5. Join the maps (join.ts). An added view keeps its own uncertainty, and gains the fit's and the base map's at the overlap.
 */
import { nearestPoints } from '../../geometry/nearest-points.js';
import { carriedCovariance } from '../../geometry/pose.js';
import { subtract } from '../../geometry/vector.js';
import { median } from '../../numeric/statistics.js';
import type { PreparedMap } from '../file/prepared-map.js';
import { movedMap } from '../moved-map.js';
import { UNOBSERVED_SCALE } from '../sparse-map.js';
import { addCovariances, uncertaintyOf, withViewCovariances } from '../uncertainty.js';
import { fitMaps, type MapFit } from './fit-maps.js';
import { matchNearby } from './guided.js';
import { joinMaps, sameStoredPoints } from './join.js';
import { MAP_MERGE } from './options.js';
import { findSimilarity, isNear, matchMaps, type PointPair, type ViewPair } from './overlap.js';
import { KINDS, withTracks, type Pair, type TrackedMap } from './tracks.js';

export interface Merge {
  map: PreparedMap;
  sharedPoints: number;
  /** The base map's units for one of the added map's. */
  scale: number;
}

/** Each landmark of either map in at most one pair. The last wins. */
function oneToOne(pairs: readonly Pair[]): Pair[] {
  const ofAdded = new Map(pairs.map((pair) => [pair.added, pair]));
  return [...new Map([...ofAdded.values()].map((pair) => [pair.base, pair])).values()];
}

/** The pairs that a fit has confirmed, and those that it has brought together. */
function withNearby(base: TrackedMap, added: TrackedMap, { views, shared }: MapFit): MapFit['shared'] {
  const similarities = views.map(({ similarity }) => similarity);
  const [points, lines] = KINDS.map((kind) =>
    oneToOne([...shared[kind], ...matchNearby(kind, base, added, similarities)]),
  );
  return { points, lines };
}

/** For each view of `added` whose very image is in `base`, that map's view of it. */
function viewsOfSameImages(base: PreparedMap, added: PreparedMap): Map<number, number> {
  const imagesOf = ({ sparse, landmarks }: PreparedMap): (string | undefined)[] => {
    const prints = new Map(
      sparse.views.map(({ name, fingerprint }) => [name, fingerprint && JSON.stringify(fingerprint)]),
    );
    return landmarks.views.map(({ name }) => prints.get(name));
  };
  const inBase = new Map(imagesOf(base).map((image, view) => [image, view]));
  return new Map(
    imagesOf(added).flatMap((image, view) => (image && inBase.has(image) ? [[view, inBase.get(image)!]] : [])),
  );
}

/** The base map, whose unit the added one may be the first to measure. */
function withUnit(base: PreparedMap, added: PreparedMap, scale: number): PreparedMap {
  if (base.metresPerMapUnit !== null || added.metresPerMapUnit === null) return base;
  const notes = base.sparse.notes.filter((note) => note !== UNOBSERVED_SCALE);
  const { metresPerMapUnit, scaleUncertainty } = added;
  return { ...base, sparse: { ...base.sparse, notes }, metresPerMapUnit: metresPerMapUnit / scale, scaleUncertainty };
}

/** Step 5. */
function merged(base: PreparedMap, added: PreparedMap, { views, shared }: MapFit, overlap: readonly ViewPair[]): Merge {
  const nearest = nearestPoints(added.landmarks.views.map(({ worldFromCamera }) => worldFromCamera.translation));
  const moved = movedMap(added, (centre) => views[nearest(centre, 1)[0] ?? 0].similarity);
  const seams = overlap.map((pair) => base.landmarks.views[pair.base].worldFromCamera.translation);
  const [nearestSeam, ofBase] = [nearestPoints(seams), uncertaintyOf(base)];
  const uncertain = withViewCovariances(moved, ({ covariance, worldFromCamera: { translation } }, view) => {
    const seam = seams[nearestSeam(translation, 1)[0] ?? 0];
    const atSeam = ofBase(seam);
    const inherited = atSeam && carriedCovariance(atSeam, subtract(translation, seam));
    return addCovariances(addCovariances(views[view].covariance, covariance), inherited);
  });
  const landmarks = new Map(shared.points.map((pair) => [pair.added, pair.base]));
  const scale = median(views.map(({ similarity }) => similarity.scale));
  const measured = withUnit(base, added, scale);
  const joined = joinMaps(measured, uncertain, { landmarks, stored: sameStoredPoints(base, added, landmarks) });
  const note = `A merge added ${views.length} images, which share ${shared.points.length} points with the rest.`;
  const sparse = { ...joined.sparse, notes: [...joined.sparse.notes, note] };
  const gravity = base.gravity ?? moved.gravity;
  return {
    map: { ...measured, ...joined, sparse, rig: base.rig ?? added.rig, gravity },
    sharedPoints: shared.points.length,
    scale,
  };
}

/** Pauses often. The text says why the maps are not merged. */
export function* mergeTwoMaps(base: PreparedMap, added: PreparedMap): Generator<void, Merge | string> {
  const { fewestPoints, leastShare, leastExactShare, mostRounds } = MAP_MERGE;
  const pairs = yield* matchMaps(base.landmarks, added.landmarks);
  const [inBase, inAdded] = [withTracks(base.landmarks), withTracks(added.landmarks)];
  const start = findSimilarity(pairs);
  let [near, fit]: [Pair[], MapFit | null] = [[], null];
  for (let round = 0; start && round < mostRounds; round++) {
    const fitting = ({ added: view, matches }: ViewPair): PointPair[] =>
      matches.filter((pair) => isNear(fit?.views[view].similarity ?? start, pair));
    const found = oneToOne(pairs.flatMap(fitting));
    if (found.length < Math.max(fewestPoints, near.length + 1)) break;
    yield;
    [near, fit] = [found, fitMaps(inBase, inAdded, start, { points: found, lines: [] })];
  }
  if (!fit) return `fewer than ${fewestPoints} of their points fit together`;
  const same = new Map(fit.shared.points.map((pair) => [pair.added, pair.base]));
  const sharedIn = ({ matches }: ViewPair): PointPair[] => matches.filter((pair) => same.get(pair.added) === pair.base);
  const overlap = pairs.filter((views) => sharedIn(views).length > leastShare * views.matches.length);
  if (same.size < leastExactShare * near.length || oneToOne(overlap.flatMap(sharedIn)).length < fewestPoints)
    return 'parts of them look alike, but do not fit together';
  const sameViews = viewsOfSameImages(base, added);
  for (let round = 0; round < MAP_MERGE.guided.rounds; round++) {
    yield;
    fit = fitMaps(inBase, inAdded, start!, withNearby(inBase, inAdded, fit), sameViews) ?? fit;
  }
  return merged(base, added, fit, overlap);
}
