import type { FrameMatches } from '../../geometry/matches.js';
import type { ImuSamples } from '../../geometry/imu.js';
import type { Rig } from '../../geometry/rig.js';
import type { Vec3 } from '../../geometry/vector.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import type { CalibrationEstimate } from '../../results/calibration.js';
import type { MapOutline } from '../../results/frame-detail.js';
import type { ControlResult, Finding, Geodetic, MapScale } from '../../results/trajectory.js';
import type { ObservedImage } from '../../tracking/association/observed-image.js';
import type { FrameReader } from '../../tracking/frame.js';
import type { MapLocator } from '../../tracking/localization/map-locator.js';
import type { ScaleEstimate } from '../../tracking/scale/scale.js';
import type { RunContext } from '../context.js';
import type { PlacedFrame } from '../maps/shared-error.js';
import type { Settings } from '../options/settings.js';
import type { GpsSummary } from '../summary.js';
import type { PlannedFrame } from './frame-plan.js';

/** A run's selected frames, whichever inputs they come from. */
export interface FrameSource {
  count: number;
  read: FrameReader;
  /** The frames' names, times and files, where those are known without reading them. */
  planned?: readonly PlannedFrame[];
  /** The same with every image's features, where the run may look at pixels. */
  readPixels?: FrameReader;
  /** Some images of the frame at a position again, with many more keypoints. */
  readCloser?: (position: number, images: readonly ObservedImage[]) => Promise<ObservedImage[]>;
  outline?: MapOutline;
  /** With no map: each frame's image files. */
  files?: readonly (string | undefined)[][];
  /** Present where some frames are matched from pixels. */
  locator?: MapLocator;
  /** How many frames have matches from the map's stored tracks. */
  framesWithTracks?: number;
  /** Why no frame may get a pose, where opening them has shown it. */
  withheld?: Finding;
  /** The cameras whose lens is one that the map was made with. */
  camerasOfMap?(): string[];
  /** What the map's stored poses say of its scale. */
  storedScale?: ScaleEstimate | null;
  /** Metres per map unit, where the map itself records it. */
  knownScale?: number | null;
  /** Its relative deviation, where the map's builder only estimated it. */
  scaleUncertainty?: number;
}

export interface SolvedPath {
  /** What the images say of each part of the rig's calibration. */
  calibration?: CalibrationEstimate[];
  /** Where solving the path has refined it. In metres. */
  rig?: Rig;
  /** The same with the changes that the frames so far have shown. */
  latestRig?(): Rig;
  mapScale: MapScale;
  /** The map as the report draws it. */
  outline?: MapOutline;
  /** Odometry's map, or the given one, in the path's world. */
  map?(): Promise<PreparedMap>;
  /** Where that world is on the Earth, and how the fixes put it there. */
  origin?: Geodetic;
  gps?: GpsSummary;
  /** Or the system that control points have put it in, and how they fit. */
  coordinateSystem?: string;
  control?: ControlResult[];
  /** The samples as repaired. An IMU's time plus `timeOffset` is a frame's. The refined mount is `rig.frames.imu`. */
  imu?: { samples: ImuSamples; timeOffset: number };
  /** The unit vector that points down in that world, where an IMU has shown it. */
  gravity?: Vec3;
  /** The times of pairs of odometry's frames that saw the same landmarks. */
  ties?(): [number, number][];
  frames: AsyncIterable<PlacedFrame>;
}

export function usedMatches({ points, lines }: FrameMatches, use: Settings['use']): FrameMatches {
  return { points: use === 'lines' ? [] : points, lines: use === 'points' ? [] : lines };
}

/** Metres per map unit, where that is known without the rig. */
export function knownScale({ settings, inputs }: RunContext, source: FrameSource): number | null {
  if (settings.mapScale !== 'auto') return settings.mapScale;
  return inputs.matches ? 1 : (source.knownScale ?? null);
}
