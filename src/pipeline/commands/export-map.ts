import { join } from 'node:path';
import { formatCloudPly } from '../../export/client/cloud.js';
import { formatDxf } from '../../export/client/dxf.js';
import { formatLas } from '../../export/client/las.js';
import { statedSystem } from '../../export/client/stated-system.js';
import { formatColmapBinary } from '../../export/colmap/binary.js';
import { asColmapCamera } from '../../export/colmap/camera.js';
import { LEAST_TRACK_LENGTH, type ColmapModel, type ColmapPoint } from '../../export/colmap/model.js';
import { replaceFiles } from '../../export/earlier-files.js';
import { hasRationalTerms, preferPolynomial, undistorter } from '../../export/line3dpp-lens.js';
import { formatLine3dpp, formatLinesObj, type Line3dppLine } from '../../export/line3dpp.js';
import { storedCamera, storedPixel, storedPose } from '../../export/stored-pixels.js';
import { lensOf, type Camera, type ImageSize } from '../../geometry/camera/camera.js';
import { invert, transformPoint } from '../../geometry/pose.js';
import { vec3At, type Vec3 } from '../../geometry/vector.js';
import { refuseOverwriting } from '../../io/overwriting.js';
import { determinedPoints } from '../../map/determined-points.js';
import { readPreparedMap, type PreparedMap } from '../../map/file/prepared-map.js';
import { storedViewSize, viewCamera, viewObservations } from '../../map/observations.js';
import type { SparseMap } from '../../map/sparse-map.js';

export interface ExportedMap {
  counts: { images: number; points: number; lines: number; cloud: number };
  /** What to give `--points` and `--lines`. A map without lines gets an empty file. */
  points: string;
  lines: string;
  /** The lines' segments, for a 3D viewer. */
  obj: string;
  /** For a client: the cloud as PLY and LAS, the lines as DXF, and what their coordinates are. */
  ply: string;
  las: string;
  dxf: string;
  system: string;
  warnings: string[];
}

interface ExportedView {
  /** Of the view as the map has it. `camera` is of its file's stored pixels. */
  size: ImageSize;
  camera: Camera;
  cameraId: number;
}

/** NVM stores no size. An image that was missing when the map was built borrows one, which moves no ray. */
function sizesOf({ sparse, landmarks }: PreparedMap, warnings: string[]): ImageSize[] {
  const prepared = new Map(landmarks.views.map(({ name, camera }) => [name, camera]));
  const sizes = sparse.views.map(({ name }, view) => storedViewSize(sparse, view) ?? prepared.get(name));
  const unknown = sizes.filter((size) => !size).length;
  if (unknown > 0)
    warnings.push(`the map does not hold the size of ${unknown} images; they are given that of its first`);
  return sizes.map((size) => size ?? landmarks.views[0].camera);
}

/** Views with equal intrinsics share a camera. */
function camerasOf(map: SparseMap, sizes: readonly ImageSize[]): { cameras: Camera[]; views: ExportedView[] } {
  const distinct = new Map<string, Omit<ExportedView, 'size'>>();
  const views = sizes.map((size, view) => {
    const own = viewCamera(map, view, size);
    const { turn = 1 } = map.views[view];
    const key = JSON.stringify([own, turn]);
    if (!distinct.has(key))
      distinct.set(key, {
        camera: storedCamera(preferPolynomial(asColmapCamera(own)), turn),
        cameraId: distinct.size + 1,
      });
    return { size, ...distinct.get(key)! };
  });
  return { cameras: [...distinct.values()].map(({ camera }) => camera), views };
}

function pointModel(map: SparseMap, views: readonly ExportedView[]): Omit<ColmapModel, 'cameras'> {
  const points = Array.from({ length: map.points.length / 3 }, (_, at): ColmapPoint => ({
    id: at + 1,
    position: vec3At(map.points, at),
    colour: vec3At(map.colours, at),
    errorSum: 0,
    track: [],
  }));
  const seenIn = views.map(({ size }, view) => viewObservations(map, view, size).points);
  const lengths = new Uint32Array(points.length);
  for (const observations of seenIn) for (const { landmark } of observations) lengths[landmark]++;
  const isKept = (point: number): boolean => lengths[point] >= LEAST_TRACK_LENGTH;
  const images = views.map(({ size, camera, cameraId }, view) => {
    const [{ name, turn = 1, cameraFromWorld: upright }, lens] = [map.views[view], lensOf(camera)];
    const cameraFromWorld = turn === 1 ? upright : invert(storedPose(invert(upright), turn));
    const kept = seenIn[view].filter(({ landmark }) => isKept(landmark));
    const keypoints = kept.map(({ landmark, pixel: own }, keypoint) => {
      const pixel = storedPixel(own, size, turn);
      const { id, position, track } = points[landmark];
      const seen = lens.pixelOf(transformPoint(cameraFromWorld, position));
      track.push({ imageId: view + 1, keypoint });
      points[landmark].errorSum += seen ? Math.hypot(seen[0] - pixel[0], seen[1] - pixel[1]) : NaN;
      return { pixel, pointId: id };
    });
    return { name: name.replaceAll('\\', '/'), cameraId, cameraFromWorld, keypoints };
  });
  return { images, points: points.filter((_, at) => isKept(at)) };
}

/** As Line3D++ writes them beside a COLMAP model: by IMAGE_ID, and in undistorted pixels. */
function lineRows(map: SparseMap, views: readonly ExportedView[]): Line3dppLine[] {
  const { count, segments, segmentStart } = map.lines;
  const seen = Array.from({ length: count }, (): Line3dppLine['observations'][number][] => []);
  views.forEach(({ size, camera }, view) => {
    const undistort = undistorter(camera);
    viewObservations(map, view, size).lines.forEach(({ landmark, startPixel, endPixel }, segment) => {
      const [start, end] = [startPixel, endPixel].map((pixel) =>
        undistort(storedPixel(pixel, size, map.views[view].turn ?? 1)),
      );
      if (start && end) seen[landmark].push({ image: view + 1, segment, start, end });
    });
  });
  const endsAt = (at: number): [Vec3, Vec3] => [vec3At(segments, 2 * at), vec3At(segments, 2 * at + 1)];
  return seen.map((observations, line) => ({
    segments: Array.from({ length: segmentStart[line + 1] - segmentStart[line] }, (_, at) =>
      endsAt(segmentStart[line] + at),
    ),
    observations,
  }));
}

/** Writes a prepared map's views, points and lines for other tools and for a client, in the map's units. */
export function exportMap(file: string, folder: string): ExportedMap {
  const prepared = readPreparedMap(file);
  const map = prepared.sparse;
  const warnings: string[] = [];
  const { cameras, views } = camerasOf(map, sizesOf(prepared, warnings));
  if (map.lines.count > 0 && cameras.some(hasRationalTerms))
    warnings.push(
      "a camera needs FULL_OPENCV's k4 to k6, which Line3D++'s format ignores; its 2D segments may not fit the lines",
    );
  const rows = lineRows(map, views);
  const model = { cameras, ...pointModel(map, views) };
  const leftOut = map.points.length / 3 - model.points.length;
  if (leftOut > 0) warnings.push(`${leftOut} points are left out, as COLMAP needs each to be seen twice`);
  const [cloud, system] = [determinedPoints(map), statedSystem(prepared)];
  const files = [
    ...Object.entries(formatColmapBinary(model)).map(([name, contents]) => ({ name: `points/${name}`, contents })),
    { name: 'lines.txt', contents: formatLine3dpp(rows) },
    { name: 'lines.obj', contents: formatLinesObj(rows) },
    { name: 'points.ply', contents: formatCloudPly(cloud, system) },
    { name: 'points.las', contents: formatLas(cloud, system) },
    { name: 'lines.dxf', contents: formatDxf(map.lines.segments, system) },
    // DXF has no place for it. A GIS looks for a file of the same name.
    { name: 'lines.prj', contents: system.wkt },
  ];
  for (const { name } of files) refuseOverwriting(join(folder, name), [file]);
  const moved = replaceFiles(folder, files);
  if (moved.length > 0) warnings.push(`files that were in the way were moved to ${moved.join(', ')}`);
  return {
    counts: {
      images: views.length,
      points: model.points.length,
      lines: map.lines.count,
      cloud: cloud.points.length / 3,
    },
    points: join(folder, 'points'),
    lines: join(folder, 'lines.txt'),
    obj: join(folder, 'lines.obj'),
    ply: join(folder, 'points.ply'),
    las: join(folder, 'points.las'),
    dxf: join(folder, 'lines.dxf'),
    system: system.description,
    warnings,
  };
}
