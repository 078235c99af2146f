import { resolve } from 'node:path';
import type { Vec3 } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { readPreparedMap, type PreparedMap } from '../../map/file/prepared-map.js';
import { warnOfLargerModel } from '../../map/formats/colmap-submodels.js';
import { readSparseMap } from '../../map/formats/read-map.js';
import type { SparseMap } from '../../map/sparse-map.js';
import { uncertaintyOf, withStatedPlacement, type InheritedCovariance } from '../../map/uncertainty.js';
import type { Geodetic } from '../../results/trajectory.js';
import type { RunContext } from '../context.js';
import type { PlannedFrame } from './frame-plan.js';
import { wrongFrames, type WrongFrames } from './map-images.js';
import { mapImagesOf, prepareMap, withFingerprints } from './prepare-map.js';

/** A run's map, whether it came prepared or as the mapping tools' files. */
export interface LoadedMap {
  sparse: SparseMap;
  /** The scale that a prepared map records. */
  metresPerMapUnit: number | null;
  scaleUncertainty?: number;
  origin?: Geodetic;
  coordinateSystem?: string;
  gravity?: Vec3;
  /** What a pose at a place inherits of a prepared map's own uncertainty. */
  covarianceAt?: InheritedCovariance;
  /** The views that the frames' images are named after, and are not. */
  wrongFrames(frames: readonly PlannedFrame[]): Promise<WrongFrames>;
  /** Costly for a map that is not prepared, and not needed for tracks. */
  prepared(): Promise<PreparedMap | undefined>;
  /** As `map build` would save it. */
  whole(): Promise<PreparedMap>;
}

/** Of a map that is not prepared, at most `mostViews` consecutive views will be. */
export function loadMap(context: RunContext, mostViews?: number): LoadedMap {
  const { inputs, settings } = context;
  if (inputs.map === undefined) {
    const sparse = readSparseMap(inputs);
    warnOfLargerModel(inputs.points, context);
    if (inputs.lines && sparse.lines.count === 0) context.warn(`${inputs.lines} holds no lines`);
    const { folder, flag } = mapImagesOf(inputs);
    // Masks describe the frames, and so the map's images only where those are the same files.
    const masks =
      folder && inputs.images && resolve(folder) === resolve(inputs.images) ? context.maskFolder : undefined;
    let wrong: Promise<WrongFrames> | undefined;
    let prepared: Promise<PreparedMap> | undefined;
    const prepare = (): Promise<PreparedMap> =>
      (prepared ??= prepareMap(context, sparse, { file: inputs.points!, folder: folder!, flag, masks, mostViews }));
    return {
      sparse,
      metresPerMapUnit: null,
      wrongFrames: (frames) => (wrong ??= wrongFrames(context, sparse, frames)),
      prepared: async () => (folder ? prepare() : undefined),
      whole: async () => withFingerprints(context, await prepare(), folder!),
    };
  }
  const file = inputs.map;
  const whole = withStatedPlacement(readPreparedMap(file));
  const { sparse, landmarks, detector, metresPerMapUnit, scaleUncertainty } = whole;
  if (settings.use !== 'both' && landmarks[settings.use].landmarks.length === 0)
    throw new InputError({
      file,
      problem: `this map holds no ${settings.use} that images can be matched to`,
      cure: 'Leave out --use, or build the map with that kind.',
    });
  const forDetector = (): PreparedMap => {
    if (detector === settings.features.detector) return whole;
    throw new InputError({
      file,
      problem: `it was built with the ${detector} detector, and this run uses ${settings.features.detector}`,
      cure: `Give --detector ${detector} (the setting features.detector), or build the map again.`,
    });
  };
  return {
    sparse,
    metresPerMapUnit,
    scaleUncertainty,
    origin: whole.origin,
    coordinateSystem: whole.coordinateSystem,
    gravity: whole.gravity,
    covarianceAt: uncertaintyOf(whole),
    // Its fingerprints have already told them apart.
    wrongFrames: async () => ({ views: new Set() }),
    prepared: async () => forDetector(),
    whole: async () => forDetector(),
  };
}

/** Whether a prepared map holds the rig that built it. */
export const keepsRig = (file: string): boolean => readPreparedMap(file).rig !== undefined;
