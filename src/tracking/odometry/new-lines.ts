import { oneForEachTarget, passes } from '../../features/matching/hamming.js';
import {
  crossSteeply,
  posePlanes,
  segmentCandidates,
  type PosedSegments,
} from '../../features/matching/segment-matching.js';
import { fitLine, planeError, rangeTo } from '../../geometry/line-triangulation.js';
import type { MappedView } from './keyframe-map.js';
import { attach, observationAt } from './keyframe.js';
import { ODOMETRY } from './options.js';

const { newLines: OPTIONS } = ODOMETRY;

const posedSegments = ({ view, worldFromCamera }: MappedView): PosedSegments => ({
  planes: posePlanes(view.planes, worldFromCamera, view.planeNoise, OPTIONS.shortestPixels * view.planeNoise),
  descriptors: view.segments.descriptors,
});

/** Matches an image's free segments to its partners', to make new lines or to join theirs. Later views verify them. */
export function addLines(own: MappedView, partners: readonly MappedView[]): void {
  const ownPosed = posedSegments(own);
  for (const other of partners.slice(0, OPTIONS.mostPartners)) {
    const otherPosed = posedSegments(other);
    const clear = segmentCandidates(ownPosed, otherPosed, OPTIONS.match, (query) => own.view.lines[query] !== undefined)
      .filter(([best, rival]) => passes(OPTIONS.match, best.distance, rival?.distance ?? Infinity))
      .map(([best]) => best);
    for (const { query, target, segment } of oneForEachTarget(clear, otherPosed.planes.length)) {
      const [a, b, known] = [ownPosed.planes[query]!, otherPosed.planes[target]!, other.view.lines[target]];
      const here = observationAt(own.frame, own.camera, query);
      if (known) {
        if (planeError(a, known.segment) < OPTIONS.mostJoiningPixels) attach(known, here);
        continue;
      }
      const made = crossSteeply(a, b, OPTIONS.match) && fitLine([a, b], segment, rangeTo(segment, a.origin));
      const line = made && { segment: made.segment, covariance: made.covariance, observations: [] };
      if (line)
        for (const observation of [observationAt(other.frame, other.camera, target), here]) attach(line, observation);
    }
  }
}
