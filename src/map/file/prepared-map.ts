/**
 * The prepared map: one file with a `SparseMap`, its `LandmarkMap` and the detector's name. container.ts has the byte
 * layout, and sections.ts the order of the arrays. Reading checks the checksum and the indices, and copies no array.
 *
 *     writePreparedMap('site.rigmap', { sparse, landmarks, detector: 'rigpath', metresPerMapUnit: null });
 *     const prepared = readPreparedMap('site.rigmap');
 */
import type { DetectorName } from '../../features/extract.js';
import type { Rig } from '../../geometry/rig.js';
import type { Vec3 } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { quantile } from '../../numeric/statistics.js';
import { originText } from '../../results/figures.js';
import type { Geodetic } from '../../results/trajectory.js';
import type { MapDescription } from '../formats/read-map.js';
import type { LandmarkMap } from '../landmark-map.js';
import type { SparseMap } from '../sparse-map.js';
import { positionVariance } from '../uncertainty.js';
import { checkConsistency } from './consistency.js';
import { isContainer, readContainer, writeContainer } from './container.js';
import { headerSchema, parseHeader } from './header.js';
import { sectionsOf, viewSections } from './sections.js';

/** Raise this with any change after which new descriptors, of points or lines, no longer match stored ones. */
export const DESCRIPTOR_VERSION = 1;

/** All that a run needs of a map. */
export interface PreparedMap {
  sparse: SparseMap;
  landmarks: LandmarkMap;
  detector: DetectorName;
  /** Where the builder knows it. */
  metresPerMapUnit: number | null;
  /** One deviation of that, as a share of it, where it was estimated. */
  scaleUncertainty?: number;
  /** The rig that took its latest images, with that run's corrections: in metres, and in the files' pixels. */
  rig?: Rig;
  /** Its world is east, north and up from here, in metres. */
  origin?: Geodetic;
  /** Or its world is this one, of control points (results/coordinate-system.ts). */
  coordinateSystem?: string;
  /** The unit vector that points down in its world, where an IMU has shown it. */
  gravity?: Vec3;
}

/** Whether `path` is a file that starts as a prepared map does. It may still be damaged. */
export const isPreparedMap = (path: string): boolean => isContainer(path);

/** Atomic. The same map gives the same bytes. */
export function writePreparedMap(path: string, map: PreparedMap): void {
  const sections = sectionsOf(map);
  const header = headerSchema.parse({
    detector: map.detector,
    descriptorVersion: DESCRIPTOR_VERSION,
    metresPerMapUnit: map.metresPerMapUnit,
    scaleUncertainty: map.scaleUncertainty,
    notes: map.sparse.notes,
    views: map.sparse.views,
    landmarkViews: map.landmarks.views,
    rig: map.rig,
    origin: map.origin,
    coordinateSystem: map.coordinateSystem,
    gravity: map.gravity,
    sections: sections.map(({ name, array }) => ({ name, length: array.length })),
  });
  writeContainer(
    path,
    header,
    sections.map(({ array }) => array),
  );
}

/** Every array of the result is a view of one `SharedArrayBuffer`, so posting it to a worker copies none. */
export function readPreparedMap(path: string): PreparedMap {
  const container = readContainer(path);
  const header = parseHeader(container.header, path);
  if (header.descriptorVersion !== DESCRIPTOR_VERSION) {
    throw new InputError({
      file: path,
      problem: `its descriptors are of version ${header.descriptorVersion}, and this rigpath computes version ${DESCRIPTOR_VERSION}`,
      cure: 'Build it again with rigpath map build.',
    });
  }
  const arrays = viewSections(path, container, header.sections);
  const sparse: SparseMap = {
    ...arrays.sparse,
    lines: { ...arrays.sparse.lines, count: arrays.sparse.lines.segmentStart.length - 1 },
    views: header.views.map(({ intrinsics, ...view }) => ({
      ...view,
      intrinsics: intrinsics.kind === 'colmap' ? { ...intrinsics, file: path } : intrinsics,
    })),
    notes: header.notes,
  };
  const landmarks = { ...arrays.landmarks, views: header.landmarkViews };
  checkConsistency(path, sparse, landmarks);
  const { detector, metresPerMapUnit, scaleUncertainty, rig, origin, coordinateSystem, gravity } = header;
  return {
    sparse,
    landmarks,
    detector,
    metresPerMapUnit,
    ...(scaleUncertainty !== undefined && { scaleUncertainty }),
    ...(rig && { rig }),
    ...(origin && { origin }),
    ...(coordinateSystem && { coordinateSystem }),
    ...(gravity && { gravity }),
  };
}

export function describePreparedMap(map: PreparedMap): MapDescription {
  const { sparse, landmarks, detector, metresPerMapUnit, scaleUncertainty, rig, origin, gravity } = map;
  const deviation = scaleUncertainty === undefined ? '' : ` ± ${(100 * scaleUncertainty).toFixed(1)}%`;
  const variances = landmarks.views.map(({ covariance }) => positionVariance(covariance));
  const [usual, worst] = [0.5, 1].map((share) => Number(Math.sqrt(quantile(variances, share)).toPrecision(2)));
  const unit = metresPerMapUnit === 1 ? 'm' : 'units';
  return {
    format: 'prepared-map',
    counts: {
      images: sparse.views.length,
      points: sparse.points.length / 3,
      observations: sparse.pointObservations.landmark.length,
      lines: sparse.lines.count,
      segments: sparse.lines.segments.length / 6,
      lineObservations: sparse.lineObservations.landmark.length,
      preparedImages: landmarks.views.length,
      pointLandmarks: landmarks.points.coordinates.length / 3,
      lineLandmarks: landmarks.lines.coordinates.length / 6,
      descriptors: landmarks.points.landmarks.length + landmarks.lines.landmarks.length,
    },
    notes: [
      `Its keypoints are those of the ${detector} detector.`,
      ...(metresPerMapUnit === null
        ? []
        : [`One map unit is ${Number(metresPerMapUnit.toPrecision(4))} m${deviation}.`]),
      ...(rig ? ['It holds the rig that took its latest images, and so can be given as --rig too.'] : []),
      ...(origin ? [`Its world is east, north and up from ${originText(origin)}.`] : []),
      ...(map.coordinateSystem ? [`Its coordinate system is ${map.coordinateSystem}, from control points.`] : []),
      ...(gravity ? [`Gravity points along (${gravity.map((part) => Number(part.toFixed(4))).join(', ')}).`] : []),
      ...(worst > 0
        ? [`Its views' places are uncertain by a median of ${usual} ${unit}, and by ${worst} ${unit} at most.`]
        : []),
      ...sparse.notes,
    ],
  };
}
