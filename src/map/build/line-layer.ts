import { posePlanes } from '../../features/matching/segment-matching.js';
import { lensOf } from '../../geometry/camera/camera.js';
import { planesOf } from '../../geometry/interpretation-plane.js';
import { planeError, rangeTo, observationSense, type ObservedPlane } from '../../geometry/line-triangulation.js';
import { lineExtent } from '../observations.js';
import type { SparseMap } from '../sparse-map.js';
import { LayerBuilder, type BuiltLayer } from './layer-builder.js';
import { fitAgreeing } from './line-quality.js';
import { SegmentGraph, type LineMember, type LineTrack } from './line-tracks.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import type { PosedView, ViewAppearance } from './view-appearance.js';

function observationsByLine(views: readonly ViewAppearance[], lineCount: number): LineMember[][] {
  const byLine: LineMember[][] = Array.from({ length: lineCount }, () => []);
  views.forEach(({ camera, worldFromCamera, segments, observations }, view) => {
    const lens = lensOf(camera);
    posePlanes(planesOf(segments.ends, lens), worldFromCamera, 1 / lens.focal).forEach((seen, segment) => {
      if (seen) byLine[observations.lines[segment].landmark].push({ ...seen, view, segment });
    });
  });
  return byLine;
}

function addTrack(layer: LayerBuilder, { segment, covariance, members }: LineTrack): void {
  const landmark = layer.addLandmark(segment.flat(), covariance);
  for (const member of members)
    layer.addObservation(landmark, member.view, member.segment, observationSense(member, segment));
}

/** The map's lines, fitted again to our own measurements of them, with how they look from each view. */
export function storedLineLayer(map: Pick<SparseMap, 'lines'>, views: readonly ViewAppearance[]): BuiltLayer {
  const { maxStoredLineError, storedLineDeviation } = MAP_BUILD_OPTIONS;
  const layer = new LayerBuilder(views.map(({ segments }) => segments.descriptors));
  observationsByLine(views, map.lines.count).forEach((all, line) => {
    const stored = lineExtent(map, line);
    const members = all.filter((observation) => planeError(observation, stored) < maxStoredLineError);
    const slackOf = ({ noise, origin }: ObservedPlane): number => storedLineDeviation * noise * rangeTo(stored, origin);
    const fitted = fitAgreeing(members, stored, slackOf, 1);
    if (fitted) addTrack(layer, { ...fitted, members });
  });
  return layer.finish();
}

/** Lines reconstructed from the views' own segments. Yields after each pair and each view, and then now and then. */
export function* ownLineLayer(
  views: readonly PosedView[],
  pairs: readonly [number, number][],
): Generator<void, BuiltLayer> {
  const graph = new SegmentGraph(views);
  const layer = new LayerBuilder(views.map(({ segments }) => segments.descriptors));
  for (const [a, b] of pairs) yield graph.matchPair(a, b);
  for (const view of views.keys()) yield graph.scoreView(view);
  for (const track of graph.tracks()) {
    if (track) addTrack(layer, track);
    else yield;
  }
  return layer.finish();
}
