/** Two maps in one frame as one map. The base map keeps its numbers, and a shared point gains the other's observations. */
import type { Symmetric3 } from '../../geometry/symmetric3.js';
import { vec3At } from '../../geometry/vector.js';
import { LayerBuilder } from '../build/layer-builder.js';
import type { PreparedMap } from '../file/prepared-map.js';
import { observationsIn, type LandmarkLayer } from '../landmark-map.js';
import type { Observations, SparseMap } from '../sparse-map.js';

type Numbers = Uint8Array | Uint32Array | Float64Array;

function joined<Kind extends Numbers>(a: Kind, b: ArrayLike<number>): Kind {
  const both = new (a.constructor as new (length: number) => Kind)(a.length + b.length);
  both.set(a);
  both.set(b, a.length);
  return both;
}

/** Runs that follow those of `a`. */
const joinedStarts = (a: Uint32Array, b: Uint32Array): Uint32Array =>
  joined(
    a,
    b.slice(1).map((start) => start + a.at(-1)!),
  );

/** The numbers of `count` added items: that of the same item in the base, or else the next from `first`. */
function renumbered(count: number, first: number, same: ReadonlyMap<number, number>): number[] {
  let next = first;
  return Array.from({ length: count }, (_, item) => same.get(item) ?? next++);
}

function joinLayers(
  base: LandmarkLayer,
  added: LandmarkLayer,
  width: number,
  same: ReadonlyMap<number, number>,
): LandmarkLayer {
  const seenIn = [base, added].map((layer) =>
    Array.from(layer.viewStart.subarray(1), (_, view) => observationsIn(layer, view)),
  );
  const builder = new LayerBuilder(seenIn.flat().map(({ descriptors }) => descriptors));
  const copy = ({ coordinates, covariances }: LandmarkLayer, at: number): number =>
    builder.addLandmark(coordinates.subarray(width * at, width * (at + 1)), [
      ...covariances.subarray(6 * at, 6 * at + 6),
    ] as Symmetric3);
  for (let at = 0; at < base.coordinates.length / width; at++) copy(base, at);
  const numbers = Array.from({ length: added.coordinates.length / width }, (_, at) => same.get(at) ?? copy(added, at));
  seenIn
    .flat()
    .forEach(({ landmarks, traits }, view) =>
      landmarks.forEach((landmark, row) =>
        builder.addObservation(view < seenIn[0].length ? landmark : numbers[landmark], view, row, traits[row]),
      ),
    );
  return builder.finish();
}

const joinObservations = (
  base: Observations,
  added: Observations,
  numberOf: (landmark: number) => number,
): Observations => ({
  viewStart: joinedStarts(base.viewStart, added.viewStart),
  landmark: joined(base.landmark, added.landmark.map(numberOf)),
  coordinates: joined(base.coordinates, added.coordinates),
});

/** For each landmark, the stored point that it is. One from another tool's model may be none. */
function storedPointOf({ sparse, landmarks }: PreparedMap): (landmark: number) => number | undefined {
  const places = new Map<string, number>();
  for (let at = 0; at < sparse.points.length / 3; at++) places.set(vec3At(sparse.points, at).join(), at);
  return (landmark) => places.get(vec3At(landmarks.points.coordinates, landmark).join());
}

/** The added map's stored points that are the base map's. Call before either is moved. */
export function sameStoredPoints(
  base: PreparedMap,
  added: PreparedMap,
  same: ReadonlyMap<number, number>,
): Map<number, number> {
  const [inBase, inAdded] = [storedPointOf(base), storedPointOf(added)];
  const pairs = Array.from(same, ([own, other]) => [inAdded(own), inBase(other)]);
  return new Map(pairs.filter((pair): pair is [number, number] => !pair.includes(undefined)));
}

/** `same` gives the base map's number for each of the added map's shared landmarks, and stored points. */
export function joinMaps(
  base: PreparedMap,
  added: PreparedMap,
  same: Record<'landmarks' | 'stored', ReadonlyMap<number, number>>,
): Pick<PreparedMap, 'sparse' | 'landmarks'> {
  const [a, b] = [base.sparse, added.sparse];
  const firstVisit = 1 + base.landmarks.views.reduce((latest, { visit = 0 }) => Math.max(latest, visit), 0);
  const firstId = 1 + a.views.reduce((last, { id }) => Math.max(last, id), 0);
  const taken = new Set(a.views.map(({ name }) => name));
  // Recordings often reuse file names, and other tools need each of a model's to be its own.
  const nameOf = (name: string): string => (taken.has(name) ? `visit-${firstVisit}/${name}` : name);
  const numbers = renumbered(b.points.length / 3, a.points.length / 3, same.stored);
  const isNew = (_: number, at: number): boolean => !same.stored.has(Math.floor(at / 3));
  const sparse: SparseMap = {
    views: [...a.views, ...b.views.map((view, at) => ({ ...view, name: nameOf(view.name), id: firstId + at }))],
    points: joined(a.points, b.points.filter(isNew)),
    colours: joined(a.colours, b.colours.filter(isNew)),
    lines: {
      count: a.lines.count + b.lines.count,
      segments: joined(a.lines.segments, b.lines.segments),
      segmentStart: joinedStarts(a.lines.segmentStart, b.lines.segmentStart),
    },
    pointObservations: joinObservations(a.pointObservations, b.pointObservations, (point) => numbers[point]),
    lineObservations: joinObservations(a.lineObservations, b.lineObservations, (line) => a.lines.count + line),
    notes: a.notes,
  };
  const views = added.landmarks.views.map((view) => ({
    ...view,
    name: nameOf(view.name),
    visit: firstVisit + (view.visit ?? 0),
  }));
  return {
    sparse,
    landmarks: {
      views: [...base.landmarks.views, ...views],
      points: joinLayers(base.landmarks.points, added.landmarks.points, 3, same.landmarks),
      lines: joinLayers(base.landmarks.lines, added.landmarks.lines, 6, new Map()),
    },
  };
}
