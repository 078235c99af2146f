// The path as georeferencing sees it: stations in a world of their own, the fixes among them, and the nodes that bend it.
import type { Pose } from '../../geometry/pose.js';
import { rotate } from '../../geometry/rotation.js';
import { add, addScaled, distance, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import { firstNotBelow } from '../../numeric/sorted.js';
import { GEOREFERENCE } from './options.js';

/** A frame with a pose. */
export interface Station {
  time: number;
  worldFromRig: Pose;
  /** Against a map, which has no drift. */
  isLocalized: boolean;
  /** Whether frames were lost just before it. */
  followsGap: boolean;
}

export interface LocalFix {
  time: number;
  /** East, north, up. */
  position: Vec3;
  /** One deviation along each, where the receiver states it. */
  sigma?: Vec3;
  hasHeight: boolean;
}

/** A place on the path: `share` of the way from one numbered thing to the next. */
export interface Between {
  from: number;
  to: number;
  share: number;
}

/** A fix, with where the rig then was in its own world, and the antenna's offset in metres along that world's axes. */
export interface PlacedFix extends LocalFix {
  /** Among the given fixes. */
  index: number;
  stations: Between;
  place: Vec3;
  lever: Vec3;
  /** In that world's units a second. */
  velocity: Vec3;
}

export const mix = (a: Vec3, b: Vec3, share: number): Vec3 => addScaled(scale(a, 1 - share), b, share);
export const centroidOf = (points: readonly Vec3[]): Vec3 =>
  add(
    points[0],
    scale(
      points.reduce((total, point) => addScaled(add(total, point), points[0], -1), [0, 0, 0]),
      1 / points.length,
    ),
  );

/** Finds where fixes fall on the path. */
export class FixPlacer {
  readonly times: number[];

  /** `stations` are in the order of time. */
  constructor(
    private readonly stations: readonly Station[],
    private readonly antenna: Vec3,
  ) {
    this.times = stations.map(({ time }) => time);
  }

  /** `shift` is added to the fix's time. */
  place(fix: LocalFix, index: number, shift: number): PlacedFix | undefined {
    const { stations, times, antenna } = this;
    const time = fix.time + shift;
    const next = firstNotBelow(times, time);
    const own = [next - 1, next].find((at) => Math.abs(times[at] - time) < 1e-3);
    const [from, to] = own === undefined ? [next - 1, next] : [own, own];
    if (from < 0 || to === stations.length || (from < to && stations[to].followsGap)) return undefined;
    if (Math.min(time - times[from], times[to] - time) > GEOREFERENCE.fixReach) return undefined;
    const share = from === to ? 0 : (time - times[from]) / (times[to] - times[from]);
    const [a, b] = [stations[from].worldFromRig, stations[to].worldFromRig];
    const { position, sigma, hasHeight } = fix;
    return {
      time,
      position,
      sigma,
      hasHeight,
      index,
      stations: { from, to, share },
      place: mix(a.translation, b.translation, share),
      lever: mix(rotate(a.quaternionWxyz, antenna), rotate(b.quaternionWxyz, antenna), share),
      velocity: this.velocityAt(time),
    };
  }

  placeAll(fixes: readonly LocalFix[], shift: number): readonly PlacedFix[] {
    const placed = fixes.flatMap((fix, index) => this.place(fix, index, shift) ?? []);
    return evenSample(placed, GEOREFERENCE.mostFixes);
  }

  /** Over long enough that the poses' own noise does not pass for changes of speed. */
  private velocityAt(time: number): Vec3 {
    const { stations, times } = this;
    const half = GEOREFERENCE.clock.speedSeconds / 2;
    const [from, to] = [
      Math.max(0, firstNotBelow(times, time - half) - 1),
      Math.min(times.length - 1, firstNotBelow(times, time + half)),
    ];
    const step = subtract(stations[to].worldFromRig.translation, stations[from].worldFromRig.translation);
    return scale(step, times[to] > times[from] ? 1 / (times[to] - times[from]) : 0);
  }
}

/** Two nodes whose similarities may differ by the drift over `length`, in the path's units. They are compared at `to`. */
export interface Edge {
  from: number;
  to: number;
  length: number;
}

export interface Nodes {
  /** Where each node lies in the path's world. */
  anchors: Vec3[];
  edges: Edge[];
  /** The nodes between which each station lies. */
  ofStations: Between[];
  /** The one that moves the map, with all stations from the first localized one to the last. */
  mapNode?: number;
}

/** Nodes about `spacing` apart. `ties` are pairs of stations that saw the same landmarks, and so cannot drift apart. */
export function nodesAlong(
  stations: readonly Station[],
  spacing: number,
  ties: readonly (readonly [number, number])[],
): Nodes {
  const places = stations.map(({ worldFromRig }) => worldFromRig.translation);
  const [first, last] = [
    stations.findIndex((each) => each.isLocalized),
    stations.findLastIndex((each) => each.isLocalized),
  ];
  const nodes: Nodes = { anchors: [], edges: [], ofStations: [] };
  const { anchors, edges, ofStations } = nodes;
  let [latest, way] = [0, 0];
  const ways = places.map((place, at) => (way += distance(place, places[Math.max(0, at - 1)])));
  places.forEach((place, at) => {
    const node = anchors.length - 1;
    if (at > first && at <= last) [latest, ofStations[at]] = [at, ofStations[first]];
    else if (at === 0 || at === first || at === places.length - 1 || distance(place, places[latest]) >= spacing) {
      const length = ways[at] - ways[latest];
      for (let inner = latest + 1; inner < at; inner++)
        ofStations[inner] = { from: node, to: node + 1, share: (ways[inner] - ways[latest]) / length || 0 };
      if (at === first) nodes.mapNode = node + 1;
      // The map's own anchor is far from where the path enters it, so the two are compared at the other node.
      const ends = at === first ? { from: node + 1, to: node } : { from: node, to: node + 1 };
      if (at > 0) edges.push({ ...ends, length: Math.max(length, spacing) });
      anchors.push(at === first ? centroidOf(places.slice(first, last + 1)) : place);
      [latest, ofStations[at]] = [at, { from: node + 1, to: node + 1, share: 0 }];
    }
  });
  const tied = new Set<number>();
  for (const [from, to] of ties.map((tie) => tie.map((at) => nearerOf(ofStations[at])).sort((a, b) => a - b))) {
    if (to - from < 2 || tied.has(from * anchors.length + to)) continue;
    tied.add(from * anchors.length + to);
    edges.push({ from, to, length: Math.max(spacing, distance(anchors[from], anchors[to])) });
  }
  return nodes;
}

export const nearerOf = ({ from, to, share }: Between): number => (share < 0.5 ? from : to);
