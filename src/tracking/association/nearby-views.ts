import { lensOf, type Lens } from '../../geometry/camera/camera.js';
import type { Pose } from '../../geometry/pose.js';
import { rotate } from '../../geometry/rotation.js';
import { distance, dot, type Vec3 } from '../../geometry/vector.js';
import type { LandmarkView } from '../../map/landmark-map.js';
import { ASSOCIATION } from './options.js';

const VIEWS_IN_LEAF = 8;
const AXES = [0, 1, 2];

interface Viewpoint {
  centre: Vec3;
  forward: Vec3;
  /** Roughly half the field of view, in radians. */
  halfAngle: number;
}

function viewpoint(worldFromCamera: Pose, lens: Lens): Viewpoint {
  const halfAngle = Math.atan(Math.max(lens.width, lens.height) / (2 * lens.focal));
  return { centre: worldFromCamera.translation, forward: rotate(worldFromCamera.quaternionWxyz, [0, 0, 1]), halfAngle };
}

/** The step between two viewpoints in scene depths, plus a term for the share of the field that they do not share. */
function difference(a: Viewpoint, b: Viewpoint, depth: number): number {
  const angle = Math.acos(Math.max(-1, Math.min(1, dot(a.forward, b.forward)))) / (a.halfAngle + b.halfAngle);
  return distance(a.centre, b.centre) / depth + angle * angle;
}

/** A tree of boxes, each holding the whole reach of its views, so that no cell size has to suit every depth. */
interface Region {
  low: number[];
  high: number[];
  /** A leaf has views, and any other region has two halves. */
  views: number[];
  halves: Region[];
}

function regionOf(all: readonly LandmarkView[], views: number[]): Region {
  const place = (view: number, axis: number): number => all[view].worldFromCamera.translation[axis];
  const bounds = (depths: number): { low: number[]; high: number[] } => ({
    low: AXES.map((axis) => views.reduce((x, v) => Math.min(x, place(v, axis) - depths * all[v].depth), Infinity)),
    high: AXES.map((axis) => views.reduce((x, v) => Math.max(x, place(v, axis) + depths * all[v].depth), -Infinity)),
  });
  if (views.length <= VIEWS_IN_LEAF) return { ...bounds(ASSOCIATION.viewReach), views, halves: [] };
  const { low, high } = bounds(0);
  const widest = AXES.reduce((a, b) => (high[b] - low[b] > high[a] - low[a] ? b : a));
  views.sort((a, b) => place(a, widest) - place(b, widest));
  const middle = views.length >>> 1;
  const halves = [regionOf(all, views.slice(0, middle)), regionOf(all, views.slice(middle))];
  return { ...bounds(ASSOCIATION.viewReach), views: [], halves };
}

/** Visits every view that reaches `point`, and a few that do not. */
function visitNear({ low, high, views, halves }: Region, point: Vec3, visit: (view: number) => void): void {
  if (AXES.some((axis) => point[axis] < low[axis] || point[axis] > high[axis])) return;
  for (const view of views) visit(view);
  for (const half of halves) visitNear(half, point, visit);
}

/** Finds the map's views that see most nearly what a camera does. */
export class NearbyViews {
  private readonly viewpoints: Viewpoint[];
  private readonly root: Region;

  constructor(private readonly views: readonly LandmarkView[]) {
    this.viewpoints = views.map((view) => viewpoint(view.worldFromCamera, lensOf(view.camera)));
    this.root = regionOf(
      views,
      [...views.keys()].filter((view) => views[view].depth > 0),
    );
  }

  /** Up to `count` views, the most alike first. */
  around(worldFromCamera: Pose, lens: Lens, count: number): number[] {
    const here = viewpoint(worldFromCamera, lens);
    const ranked: [view: number, difference: number][] = [];
    visitNear(this.root, here.centre, (view) => {
      const there = this.viewpoints[view];
      const { depth } = this.views[view];
      if (distance(here.centre, there.centre) < ASSOCIATION.viewReach * depth)
        ranked.push([view, difference(here, there, depth)]);
    });
    const chosen: number[] = [];
    for (const [view, unlikeness] of ranked.sort((a, b) => a[1] - b[1] || a[0] - b[0])) {
      if (chosen.length === count || unlikeness > ASSOCIATION.widestViewDifference) break;
      // A later visit's view was added because the place looked otherwise.
      const repeats = (other: number): boolean =>
        this.views[other].visit === this.views[view].visit &&
        difference(this.viewpoints[other], this.viewpoints[view], this.views[view].depth) < ASSOCIATION.sameView;
      if (!chosen.some(repeats)) chosen.push(view);
    }
    return chosen;
  }
}
