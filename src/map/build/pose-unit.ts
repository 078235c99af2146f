// The unit of given poses, from the rig's baselines. No epipolar line depends on it, so pose-fit.ts cannot see it.
import { matchAlongEpipolarLines } from '../../features/matching/epipolar-matching.js';
import { observedRay } from '../../features/matching/posed-keypoints.js';
import { scaleRig } from '../../geometry/rig.js';
import { intersectRays, parallax } from '../../geometry/triangulation.js';
import { distance } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { median, robustDeviation } from '../../numeric/statistics.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import { nextOf, placed, type PosedView, type RigViews } from './view-appearance.js';
import { posedKeypointsOf } from './view-scouting.js';

const { poseFit: OPTIONS, scouting, refinement } = MAP_BUILD_OPTIONS;

/** By keypoint of `a`: its distance, where `b` sees it with enough parallax. */
function rangesFrom(a: PosedView, b: PosedView): Map<number, number> {
  const [first, second] = [a, b].map((view) => posedKeypointsOf(view, refinement.firstSlack, OPTIONS.keypoints));
  const ranges = new Map<number, number>();
  for (const { query, target } of matchAlongEpipolarLines(first, second, scouting.match)) {
    const rays = [observedRay(first, query), observedRay(second, target)];
    const point = parallax(rays) >= OPTIONS.unit.leastParallax && intersectRays(rays[0], rays[1]);
    if (point) ranges.set(query, distance(point, first.centre));
  }
  return ranges;
}

/**
 * Metres for one unit of the poses, given the rig in metres: a point's distance by two cameras of one frame, over that
 * by two frames of one camera. Null where the cameras share too little.
 */
export function measureUnit(metric: RigViews): { metres: number; uncertainty: number } | null {
  const { views, poses, rig } = metric;
  const sample = evenSample([...views.keys()], 2 * OPTIONS.pairs).flatMap((view) => {
    const { frame, mount } = views[view];
    const next = nextOf(views, view);
    const partners = views.filter((other) => other.frame === frame && other.mount !== mount);
    const inMetres = new Map(partners.flatMap((partner) => [...rangesFrom(views[view], partner)]));
    return next < 0 || inMetres.size === 0 ? [] : [{ view, next, inMetres }];
  });
  let unit: { metres: number; uncertainty: number } | null = null;
  // A camera's own step depends a little on the unit, through its lever on the rig. The first round takes it as none.
  for (let round = 0; round < 2; round++) {
    const inUnits: PosedView[] = placed(metric, poses, scaleRig(rig, unit ? 1 / unit.metres : 0)).views;
    const byView = sample.map(({ view, next, inMetres }) =>
      [...rangesFrom(inUnits[view], inUnits[next])].flatMap(([keypoint, range]) =>
        inMetres.has(keypoint) ? [Math.log(inMetres.get(keypoint)! / range)] : [],
      ),
    );
    if (byView.flat().length < OPTIONS.unit.fewestPoints) return null;
    const [centre, medians] = [median(byView.flat()), byView.filter(({ length }) => length > 0).map(median)];
    const deviation = robustDeviation(medians.map((each) => Math.abs(each - centre)));
    unit = { metres: Math.exp(centre), uncertainty: deviation / Math.sqrt(medians.length) };
  }
  return unit;
}
