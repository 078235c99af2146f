// OBJ and STL files do not say which images saw a line. A hidden line can project onto a segment by chance, so an
// observation counts only if a view from another place has a segment on that line with a similar descriptor.
import { descriptorAt, hamming } from '../../features/matching/hamming.js';
import { segmentEnds } from '../../geometry/interpretation-plane.js';
import { distance } from '../../geometry/vector.js';
import { lineExtent } from '../observations.js';
import type { SparseMap } from '../sparse-map.js';
import { lineCandidates, type LineCandidate } from './line-candidates.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import type { ViewAppearance } from './view-appearance.js';

interface Observation extends LineCandidate {
  view: number;
}

export const lacksObservations = ({
  lines,
  lineObservations,
}: Pick<SparseMap, 'lines' | 'lineObservations'>): boolean => lines.count > 0 && lineObservations.landmark.length === 0;

function agree(views: readonly ViewAppearance[], a: Observation, b: Observation): boolean {
  const [first, second] = [views[a.view], views[b.view]];
  return (
    a.isAlong === b.isAlong &&
    distance(first.worldFromCamera.translation, second.worldFromCamera.translation) >
      MAP_BUILD_OPTIONS.minConfirmingBaseline * a.range &&
    hamming(first.segments.descriptors, a.segment, second.segments.descriptors, b.segment) <=
      MAP_BUILD_OPTIONS.maxConfirmingDistance
  );
}

function keepObserved(view: ViewAppearance, observations: readonly Observation[]): ViewAppearance {
  const lines = observations.map(({ line, segment }) => {
    const [startPixel, endPixel] = segmentEnds(view.segments.ends, segment);
    return { landmark: line, startPixel, endPixel };
  });
  const segments = {
    count: lines.length,
    ends: Float32Array.from(lines.flatMap(({ startPixel, endPixel }) => [...startPixel, ...endPixel])),
    descriptors: Int32Array.from(
      observations.flatMap(({ segment }) => [...descriptorAt(view.segments.descriptors, segment)]),
    ),
  };
  return { ...view, segments, observations: { ...view.observations, lines } };
}

/** Takes views with all their detected segments, and keeps those that show one of the map's lines. */
export function withLineObservations(
  map: Pick<SparseMap, 'lines'>,
  views: readonly ViewAppearance[],
): ViewAppearance[] {
  const lines = Array.from({ length: map.lines.count }, (_, line) => lineExtent(map, line));
  const byView = views.map((seen, view) => lineCandidates(lines, seen).map((candidate) => ({ ...candidate, view })));
  const byLine = lines.map((): Observation[] => []);
  for (const observation of byView.flat()) byLine[observation.line].push(observation);
  const isConfirmed = (observation: Observation): boolean =>
    byLine[observation.line].some((other) => agree(views, observation, other));
  return views.map((seen, view) => keepObserved(seen, byView[view].filter(isConfirmed)));
}
