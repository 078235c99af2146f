/**
 * Adjusts an added map's views to the landmarks that it shares with a base map, whose views are held. A landmark keeps no
 * pixels, so its own projections stand for its observations: near a map's optimum, they say the same of its shape.
 */
import { adjust } from '../../adjust/adjust.js';
import { assess } from '../../adjust/assess.js';
import { CarriedWorld, frameDepths, similarityBetween } from '../../adjust/carried-world.js';
import { poseCovariance, posePrior } from '../../adjust/factors/priors.js';
import { Problem } from '../../adjust/problem.js';
import { RigBlocks } from '../../adjust/rig-blocks.js';
import { lensOf, type Camera } from '../../geometry/camera/camera.js';
import { IDENTITY_POSE, invert, transformPoint } from '../../geometry/pose.js';
import { movePoint, movePose, type Similarity } from '../../geometry/similarity.js';
import { distance, type Vec2, type Vec3 } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { median } from '../../numeric/statistics.js';
import { observationsIn, type LandmarkView } from '../landmark-map.js';
import { addCovariances } from '../uncertainty.js';
import { MAP_MERGE } from './options.js';
import { KINDS, type Kind, type Pair, type TrackedMap } from './tracks.js';

export interface MapFit {
  /** By added view: how it and its surroundings move, and the covariance of its pose against the base map. */
  views: { similarity: Similarity; covariance: number[] }[];
  /** The pairs that are one landmark in every view. */
  shared: Record<Kind, Pair[]>;
}

/** Every view is given this one lens, which sees all round, so that any number of cameras make one problem. */
function panorama(views: readonly LandmarkView[]): Camera {
  const height = Math.round(Math.PI * median(views.map(({ camera }) => lensOf(camera).focal)));
  return { model: 'EQUIRECTANGULAR', width: 2 * height, height, params: [2 * height, height] };
}

/** `sameViews` gives the base map's view for an added one of the same image. Null where the pairs leave the added map free. */
export function fitMaps(
  base: TrackedMap,
  added: TrackedMap,
  start: Similarity,
  pairs: Record<Kind, readonly Pair[]>,
  sameViews: ReadonlyMap<number, number> = new Map(),
): MapFit | null {
  const camera = panorama([...base.views, ...added.views]);
  const problem = new Problem(new RigBlocks({ cameras: [{ ...camera, name: '', rigFromCamera: IDENTITY_POSE }] }));
  const pixelOf = ({ worldFromCamera }: LandmarkView, point: Vec3): Vec2 | null =>
    lensOf(camera).pixelOf(transformPoint(invert(worldFromCamera), point));
  added.views.forEach(({ worldFromCamera }, time) =>
    problem.addFrame({ time, worldFromRig: movePose(start, worldFromCamera) }),
  );
  for (const { worldFromCamera: worldFromRig } of base.views) problem.addFrame({ time: 0, worldFromRig }, false);

  const observe = (map: TrackedMap, kind: Kind, landmark: number): void => {
    const { ends, rows, views } = map.tracks[kind][landmark];
    views.forEach((view, at) => {
      const [first, last = first] = ends.map((end) => pixelOf(map.views[view], end));
      // A point's trait is the length of a pixel of its level.
      const range = distance(ends[0], map.views[view].worldFromCamera.translation);
      const deviation = kind === 'points' ? (map.points.traits[rows[at]] * lensOf(camera).focal) / range : 1;
      if (first && last)
        problem.observe(view + (map === base ? added.views.length : 0), 0, deviation, ...first, ...last);
    });
  };
  const addLandmark = ([first, last]: readonly Vec3[]): number =>
    last ? problem.addLine([first, last]) : problem.addPoint(first);
  const numbers = new Map<Pair, number>();
  for (const kind of KINDS) {
    for (const pair of pairs[kind]) {
      numbers.set(pair, addLandmark(base.tracks[kind][pair.base].ends));
      observe(added, kind, pair.added);
      observe(base, kind, pair.base);
    }
    const inView = Math.max(MAP_MERGE.fewestInView, MAP_MERGE.mostLandmarks / added.views.length);
    const others = new Set(
      added.views.flatMap((_, view) =>
        evenSample([...observationsIn(added[kind], view).landmarks], Math.floor(inView)),
      ),
    );
    for (const pair of pairs[kind]) others.delete(pair.added);
    for (const landmark of others) {
      addLandmark(added.tracks[kind][landmark].ends.map((end) => movePoint(start, end)));
      observe(added, kind, landmark);
    }
  }

  // The map bends no further than it is unsure. Nothing says how its views share their errors, so they count as one.
  const world = new CarriedWorld(
    start,
    added.views[added.tracks.points[pairs.points[0].added].views[0]].worldFromCamera,
  );
  const depth = median(added.views.map((view) => view.depth).filter(Boolean));
  const floor = poseCovariance(MAP_MERGE.givenPose * depth, MAP_MERGE.givenPose);
  added.views.forEach(({ worldFromCamera, covariance }, view) => {
    const own = covariance?.map((value) => value * added.views.length);
    problem.factors.push(world.tie(problem.frames[view].pose, worldFromCamera, addCovariances(floor, own)));
  });

  for (const [view, other] of sameViews) {
    const within = poseCovariance(MAP_MERGE.givenPose * depth * start.scale, MAP_MERGE.givenPose);
    problem.factors.push(posePrior(problem.frames[view].pose, base.views[other].worldFromCamera, within));
  }

  const before = frameDepths(problem);
  // The first loss is as wide as the similarity is rough.
  for (const lossScale of [MAP_MERGE.nearness * lensOf(camera).focal, 1])
    adjust(problem, { iterations: MAP_MERGE.iterations, lossScale });
  const { starts, errors } = problem;
  const fits = (pair: Pair): boolean =>
    errors
      .subarray(starts[numbers.get(pair)!], starts[numbers.get(pair)! + 1])
      .every((error) => error < MAP_MERGE.mostError);
  const shared = { points: pairs.points.filter(fits), lines: pairs.lines.filter(fits) };
  // Only the shared points have errors, so the noise that is measured is too small. It is taken as a pixel.
  const measured = assess(problem, { clusterings: [] });
  const assessment = measured && assess(problem, { clusterings: [], inflation: 1 / measured.noise });
  if (!assessment) return null;
  const after = frameDepths(problem);
  const views = added.views.map(({ worldFromCamera }, view) => {
    const { pose } = problem.frames[view];
    const scale = start.scale * (after[view] / before[view]) || world.similarity.scale;
    return {
      similarity: similarityBetween(worldFromCamera, pose.value, scale),
      covariance: assessment.covarianceOf(pose),
    };
  });
  return { views, shared };
}
