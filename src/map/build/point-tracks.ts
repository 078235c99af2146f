import { matchAlongEpipolarLines } from '../../features/matching/epipolar-matching.js';
import { observedRay, type PosedKeypoints } from '../../features/matching/posed-keypoints.js';
import {
  intersectRays,
  parallax,
  rayError,
  triangulatePoint,
  type ObservedRay,
  type TriangulatedPoint,
} from '../../geometry/triangulation.js';
import type { Vec3 } from '../../geometry/vector.js';
import { FeatureGraph } from './feature-graph.js';
import { MAP_BUILD_OPTIONS } from './options.js';

export interface TrackMember {
  view: number;
  keypoint: number;
  ray: ObservedRay;
}

export interface PointTrack extends TriangulatedPoint {
  members: TrackMember[];
}

/** Keypoints of all views, linked by their pairwise matches. */
export class KeypointGraph {
  private readonly graph: FeatureGraph;

  constructor(private readonly views: readonly PosedKeypoints[]) {
    this.graph = new FeatureGraph(views.map(({ keypoints }) => keypoints.count));
  }

  matchPair(a: number, b: number): void {
    const { graph, views } = this;
    for (const { query, target, distance } of matchAlongEpipolarLines(
      views[a],
      views[b],
      MAP_BUILD_OPTIONS.pairMatching,
    ))
      graph.link(graph.nodeOf(a, query), graph.nodeOf(b, target), distance);
  }

  isTaken(view: number, keypoint: number): boolean {
    return this.graph.isTaken(this.graph.nodeOf(view, keypoint));
  }

  /** Triangulates the tracks that start at this view's free keypoints, and takes their members. */
  *tracksFrom(view: number): Generator<PointTrack> {
    const { graph } = this;
    for (let node = graph.nodeOf(view, 0); node < graph.nodeOf(view + 1, 0); node++) {
      const track = graph.isTaken(node) ? null : this.growTrack(node);
      if (!track) continue;
      for (const member of track.members) graph.take(this.nodeOf(member));
      yield track;
    }
  }

  private nodeOf({ view, keypoint }: TrackMember): number {
    return this.graph.nodeOf(view, keypoint);
  }

  private member(node: number): TrackMember {
    const view = this.graph.viewOf(node);
    const keypoint = node - this.graph.nodeOf(view, 0);
    return { view, keypoint, ray: observedRay(this.views[view], keypoint) };
  }

  private freeNeighbours(node: number, present: readonly TrackMember[]): TrackMember[] {
    return this.graph
      .freeLinks(node)
      .filter(({ target }) => !present.some(({ view }) => view === this.graph.viewOf(target)))
      .map(({ target }) => this.member(target));
  }

  private growTrack(node: number): PointTrack | null {
    const members = [this.member(node)];
    let position = bestIntersection(members[0].ray, this.freeNeighbours(node, members));
    for (let next = 0; position && next < members.length; next++) {
      const known = members.length;
      for (const neighbour of this.freeNeighbours(this.nodeOf(members[next]), members)) {
        if (rayError(neighbour.ray, position) < MAP_BUILD_OPTIONS.maxJoinError) members.push(neighbour);
      }
      if (members.length > known) position = triangulatePoint(raysOf(members), position, 1)?.position ?? null;
    }
    return position && fitTrack(members, position);
  }
}

const raysOf = (members: readonly TrackMember[]): ObservedRay[] => members.map(({ ray }) => ray);

/** The crossing with one neighbour that most of the others agree with. */
function bestIntersection(ray: ObservedRay, neighbours: readonly TrackMember[]): Vec3 | null {
  let best: Vec3 | null = null;
  let bestScore = 0;
  for (const neighbour of neighbours) {
    const point = intersectRays(ray, neighbour.ray);
    if (!point) continue;
    const score = neighbours.reduce(
      (total, other) => total + Math.max(0, 1 - (rayError(other.ray, point) / MAP_BUILD_OPTIONS.maxJoinError) ** 2),
      0,
    );
    if (score > bestScore) [best, bestScore] = [point, score];
  }
  return best;
}

/** Fits the point, dropping the worst member until the rest agree. */
function fitTrack(members: TrackMember[], start: Vec3): PointTrack | null {
  while (members.length >= 2 && parallax(raysOf(members)) >= MAP_BUILD_OPTIONS.minParallax) {
    const point = triangulatePoint(raysOf(members), start);
    if (!point) return null;
    const errors = members.map(({ ray }) => rayError(ray, point.position));
    const worst = errors.reduce((a, b) => Math.max(a, b));
    if (worst <= MAP_BUILD_OPTIONS.maxPointError) return { ...point, members };
    members.splice(errors.indexOf(worst), 1);
  }
  return null;
}
