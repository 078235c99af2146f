// What we reconstruct also goes into a map's stored form, from which come its tracks, its exports and the report's picture.
import { relative, sep } from 'node:path';
import { undistorter } from '../../export/line3dpp-lens.js';
import type { ImageFeatures } from '../../features/types.js';
import type { Camera, ImageSize } from '../../geometry/camera/camera.js';
import { segmentEnds } from '../../geometry/interpretation-plane.js';
import { invert, type Pose } from '../../geometry/pose.js';
import { vec2At, type Vec2 } from '../../geometry/vector.js';
import type { BuiltLayer, BuiltMap } from '../../map/build/layer-builder.js';
import { fingerprintOf } from '../../map/file/fingerprint.js';
import { ObservationList } from '../../map/formats/builders.js';
import { storedPixel, undistortingCamera } from '../../map/observations.js';
import { noLines, noObservations, type MapView, type Observations, type SparseMap } from '../../map/sparse-map.js';
import { GREY } from '../../results/frame-detail.js';

/** One of a built map's views, as the stored map knows it. */
export interface StoredImage extends ImageFeatures {
  /** Among the stored map's views. */
  view: number;
  /** Of its file, and that file's pixels for one of its features'. */
  size: ImageSize;
  factor: number;
}

/** A rig's image as a view of a map. It goes by its file's path from `folder`. `camera` is in that file's pixels. */
export function rigView(folder: string, path: string, camera: Camera, worldFromCamera: Pose, id: number): MapView {
  const { model, params, width, height } = camera;
  return {
    name: relative(folder, path).replaceAll(sep, '/'),
    id,
    cameraFromWorld: invert(worldFromCamera),
    intrinsics: { kind: 'colmap', file: path, model, params, width, height },
    fingerprint: fingerprintOf(path),
  };
}

export const emptyMap = (notes: string[], views: MapView[] = []): SparseMap => ({
  views,
  points: new Float64Array(),
  colours: new Uint8Array(),
  lines: noLines(),
  pointObservations: noObservations(views.length),
  lineObservations: noObservations(views.length),
  notes,
});

function listOf({ viewStart, landmark, coordinates }: Observations, width: number): ObservationList {
  const list = new ObservationList(width);
  for (let view = 0; view + 1 < viewStart.length; view++)
    for (let at = viewStart[view]; at < viewStart[view + 1]; at++)
      list.add(view, landmark[at], [...coordinates.subarray(width * at, width * (at + 1))]);
  return list;
}

function joined(a: Float64Array, b: Float64Array): Float64Array {
  const both = new Float64Array(a.length + b.length);
  both.set(a);
  both.set(b, a.length);
  return both;
}

/**
 * `map` with the landmarks of `built` from the numbers `first` on, and their observations. `images` are the last views
 * of `built`. Its `views` may be more than its own observations cover.
 */
export function withBuiltLandmarks(
  map: SparseMap,
  built: BuiltMap,
  images: readonly StoredImage[],
  first = { points: 0, lines: 0 },
): SparseMap {
  const [points, segments] = [
    built.points.coordinates.subarray(3 * first.points),
    built.lines.coordinates.subarray(6 * first.lines),
  ];
  const [seenPoints, seenLines] = [listOf(map.pointObservations, 2), listOf(map.lineObservations, 4)];
  images.forEach(({ view, size, factor, keypoints, segments: { ends } }, image) => {
    const at = built.views.length - images.length + image;
    const eachRow = (layer: BuiltLayer, from: number, visit: (landmark: number, feature: number) => void): void => {
      for (let row = layer.viewStart[at]; row < layer.viewStart[at + 1]; row++)
        if (layer.landmarks[row] >= from) visit(layer.landmarks[row] - from, layer.features[row]);
    };
    const inFile = ([u, v]: Vec2): Vec2 => [factor * u, factor * v];
    eachRow(built.points, first.points, (point, feature) =>
      seenPoints.add(
        view,
        map.points.length / 3 + point,
        storedPixel(map, view, size, inFile(vec2At(keypoints.pixels, feature))),
      ),
    );
    const undistort = undistorter(undistortingCamera(map, view, size));
    eachRow(built.lines, first.lines, (line, feature) => {
      const [start, end] = segmentEnds(ends, feature).map((pixel) => undistort(inFile(pixel)));
      if (start && end) seenLines.add(view, map.lines.count + line, [...start, ...end]);
    });
  });
  const colours = new Uint8Array(map.colours.length + points.length).fill(GREY);
  colours.set(map.colours);
  const count = map.lines.count + segments.length / 6;
  const startOf = (line: number): number =>
    map.lines.segmentStart[Math.min(line, map.lines.count)] + Math.max(0, line - map.lines.count);
  return {
    ...map,
    points: joined(map.points, points),
    colours,
    lines: {
      count,
      segments: joined(map.lines.segments, segments),
      segmentStart: Uint32Array.from({ length: count + 1 }, (_, line) => startOf(line)),
    },
    pointObservations: seenPoints.groupByView(map.views.length),
    lineObservations: seenLines.groupByView(map.views.length),
  };
}
