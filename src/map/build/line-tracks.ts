/**
 * Reconstructs lines from the segments of posed views.
 *
 * 1. Link each segment to its few possible matches in each neighbouring view (features/matching/segment-matching.ts).
 * 2. Each link proposes a line. Score it by the links to other views that it explains: two planes always meet, so only
 *    a third view is evidence.
 * 3. Best score first, grow each line along the links, fit it, and take its segments.
 * 4. Merge lines that all their observations show to be one.
 * 5. Keep those that the views determine, each cut to the part that two observations show (line-quality.ts).
 *
 * Step 2 follows Hofer, Maurer and Bischof, "Efficient 3D Scene Abstraction Using Line Segments", CVIU 2016, with
 * descriptors added to its geometric test.
 */
import {
  crossSteeply,
  intersectPlanes,
  posePlanes,
  segmentCandidates,
  type PosedSegments,
} from '../../features/matching/segment-matching.js';
import { lensOf } from '../../geometry/camera/camera.js';
import { PackedPlanes, planesOf, planeThrough } from '../../geometry/interpretation-plane.js';
import {
  fitLine,
  middleOf,
  observationSense,
  planeError,
  positionAlong,
  rangeTo,
  type ObservedPlane,
  type TriangulatedLine,
  type WorldSegment,
} from '../../geometry/line-triangulation.js';
import { nearestPoints } from '../../geometry/nearest-points.js';
import { dot, normalize, subtract, type Vec3 } from '../../geometry/vector.js';
import { sum } from '../../numeric/statistics.js';
import { FeatureGraph } from './feature-graph.js';
import { fitAgreeing, isWellDetermined, partOf, seenSpan } from './line-quality.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import type { PosedView } from './view-appearance.js';

const { ownLines: OPTIONS, keptLines, maxJoinError } = MAP_BUILD_OPTIONS;
/** Stands in a packed list for a segment that has no plane. It is never linked. */
const NO_PLANE = { ...planeThrough([1, 0, 0], [0, 1, 0])!, length: 0 };

export interface LineMember extends ObservedPlane {
  view: number;
  segment: number;
}

export interface LineTrack extends TriangulatedLine {
  members: LineMember[];
}

/** A line while the map is built: its members are nodes of the graph, which take less room. */
interface Draft extends TriangulatedLine {
  nodes: number[];
}

const directionOf = ([start, end]: WorldSegment): Vec3 => normalize(subtract(end, start));

/** The line that these agree on, cut to what two of them show. Those that disagree are removed. */
function fitMembers(members: LineMember[], start: WorldSegment): TriangulatedLine | null {
  const slackOf = ({ origin }: ObservedPlane): number => rangeTo(start, origin);
  const fitted = fitAgreeing(members, start, slackOf, keptLines.fewestImages);
  if (!fitted) return null;
  const [from, to] = seenSpan(fitted.segment, members, 1);
  return from < to ? fitAgreeing(members, partOf(fitted.segment, from, to), slackOf, keptLines.fewestImages) : null;
}

const centresOf = (members: readonly LineMember[]): Vec3[] => [
  ...new Map(members.map(({ view, origin }) => [view, origin])).values(),
];

/** Segments of all views, linked by their possible matches. */
export class SegmentGraph {
  private readonly graph: FeatureGraph;
  /** In the world's axes. */
  private readonly planes: PackedPlanes[];
  private readonly noises: number[];
  /** By node: the score of its best line. */
  private readonly scores: Float32Array;

  constructor(private readonly views: readonly PosedView[]) {
    this.graph = new FeatureGraph(views.map(({ segments }) => segments.count));
    this.scores = new Float32Array(this.graph.nodeCount);
    this.noises = views.map(({ camera }) => 1 / lensOf(camera).focal);
    this.planes = views.map(({ segments, camera, worldFromCamera }, view) => {
      const posed = posePlanes(planesOf(segments.ends, lensOf(camera)), worldFromCamera, this.noises[view]);
      return new PackedPlanes(posed.map((seen) => seen?.plane ?? NO_PLANE));
    });
  }

  /** Step 1. */
  matchPair(a: number, b: number): void {
    const { graph } = this;
    for (const candidates of segmentCandidates(this.posed(a), this.posed(b), OPTIONS.match)) {
      for (const { query, target, distance } of candidates.slice(0, OPTIONS.linksToView))
        if (distance < OPTIONS.mostCost) graph.link(graph.nodeOf(a, query), graph.nodeOf(b, target), distance);
    }
  }

  /** Step 2, once all pairs are matched. */
  scoreView(view: number): void {
    for (let node = this.graph.nodeOf(view, 0); node < this.graph.nodeOf(view + 1, 0); node++)
      this.scores[node] = this.bestLine(node)?.score ?? 0;
  }

  /** Steps 3 to 5. Yields null now and then, so that the caller can pause. */
  *tracks(): Generator<LineTrack | null> {
    const { scores, graph } = this;
    const seeds = Uint32Array.from(scores.keys()).filter((node) => scores[node] > 0);
    const drafts: Draft[] = [];
    for (const [done, node] of seeds.sort((a, b) => scores[b] - scores[a] || a - b).entries()) {
      if (done % OPTIONS.seedsBetweenPauses === 0) yield null;
      const draft = graph.isTaken(node) ? null : this.grow(node);
      if (!draft) continue;
      for (const member of draft.nodes) graph.take(member);
      drafts.push(draft);
    }
    for (const { nodes, ...line } of this.withoutDuplicates(drafts)) {
      const members = nodes.map((node) => this.member(node));
      if (isWellDetermined(line, centresOf(members))) yield { ...line, members };
    }
  }

  private posed(view: number): PosedSegments {
    const { count, descriptors } = this.views[view].segments;
    const planes = Array.from({ length: count }, (_, segment) => {
      const member = this.member(this.graph.nodeOf(view, segment));
      return member.plane.length >= OPTIONS.shortestPixels * member.noise ? member : null;
    });
    return { planes, descriptors };
  }

  private member(node: number): LineMember {
    const view = this.graph.viewOf(node);
    const segment = node - this.graph.nodeOf(view, 0);
    const origin = this.views[view].worldFromCamera.translation;
    return { view, segment, origin, plane: this.planes[view].at(segment)!, noise: this.noises[view] };
  }

  private draftOf(members: LineMember[], start: WorldSegment): Draft | null {
    const line = fitMembers(members, start);
    if (!line || centresOf(members).length < keptLines.fewestImages) return null;
    return { ...line, nodes: members.map(({ view, segment }) => this.graph.nodeOf(view, segment)) };
  }

  private bestLine(node: number): { segment: WorldSegment; score: number } | null {
    const links = this.graph.freeLinks(node).map(({ target, cost }) => ({ seen: this.member(target), cost }));
    if (links.length < keptLines.fewestImages - 1) return null;
    const own = this.member(node);
    let best: { segment: WorldSegment; score: number } | null = null;
    for (const { seen: proposer } of links) {
      const crossing = crossSteeply(own, proposer, OPTIONS.match) && intersectPlanes(own, proposer, OPTIONS.match);
      if (!crossing) continue;
      const gains = new Map<number, number>();
      for (const { seen, cost } of links) {
        const gain = (1 - cost / OPTIONS.mostCost) * (1 - (planeError(seen, crossing.segment) / maxJoinError) ** 2);
        if (gain > (gains.get(seen.view) ?? 0)) gains.set(seen.view, gain);
      }
      const score = gains.size + 1 < keptLines.fewestImages ? 0 : sum(gains.values());
      if (score > (best?.score ?? 0)) best = { segment: crossing.segment, score };
    }
    return best;
  }

  private grow(node: number): Draft | null {
    let segment = this.bestLine(node)?.segment;
    if (!segment) return null;
    const nodes = [node];
    const members = [this.member(node)];
    for (let next = 0; next < nodes.length && nodes.length < OPTIONS.mostObservations; next++) {
      const known = nodes.length;
      for (const { target } of this.graph.freeLinks(nodes[next])) {
        const seen = nodes.includes(target) ? null : this.member(target);
        if (!seen || !(planeError(seen, segment) < maxJoinError) || observationSense(seen, segment) < 0) continue;
        nodes.push(target);
        members.push(seen);
      }
      if (nodes.length > known)
        segment = fitLine(members, segment, rangeTo(segment, members[0].origin))?.segment ?? segment;
    }
    return this.draftOf(members, segment);
  }

  /** Step 4. Descriptors change with the viewpoint and segments break, so one edge can start several lines. */
  private withoutDuplicates(drafts: readonly Draft[]): Draft[] {
    const nearest = nearestPoints(drafts.map(({ segment }) => middleOf(segment)));
    const kept: (Draft | null)[] = [...drafts];
    drafts.forEach(({ segment }, at) => {
      for (const other of nearest(middleOf(segment), OPTIONS.duplicates.neighbours)) {
        const merged = other !== at && kept[at] && kept[other] && this.merged(kept[at], kept[other]);
        if (merged) [kept[at], kept[other]] = [merged, null];
      }
    });
    return kept.filter((draft) => draft !== null);
  }

  private merged(a: Draft, b: Draft): Draft | null {
    if (dot(directionOf(a.segment), directionOf(b.segment)) < Math.cos(OPTIONS.duplicates.mostAngle)) return null;
    const { origin, plane } = this.member(b.nodes[0]);
    const [from, to] = [plane.start, plane.end].map((ray) => positionAlong(a.segment, origin, ray));
    if (!(from < 1 && to > 0)) return null;
    const members = [...a.nodes, ...b.nodes].map((node) => this.member(node));
    const joint = fitLine(members, a.segment, rangeTo(a.segment, origin));
    if (!joint || members.some((seen) => !(planeError(seen, joint.segment) <= MAP_BUILD_OPTIONS.maxLineError)))
      return null;
    return this.draftOf(members, joint.segment);
  }
}
