import type { Rig } from '../../geometry/rig.js';
import type { ControlResult, Finding, Geodetic, MapScale, Units } from '../../results/trajectory.js';
import type { PartialSettings } from './settings.js';

/** Paths, named as the flags of `rigpath run`. */
export interface RunInputs {
  /** The calibration. Without it, each folder, video or topic of `images` is a camera, and the run calibrates them. */
  rig?: string;
  images?: string;
  /** A folder of PNG masks, whose black pixels are ignored: `<camera>.png`, or `<image's path>.png`. */
  masks?: string;
  points?: string;
  lines?: string;
  mapImages?: string;
  map?: string;
  matches?: string;
  /** Fixes: a CSV or GPX file, a recording with NavSatFix, a GoPro's video, or the word `exif`. */
  gps?: string;
  /** Ground control points, as in OpenDroneMap's gcp_list.txt. The path is in their coordinate system. */
  control?: string;
  /** An IMU's samples: a table, a recording with sensor_msgs/Imu, or a GoPro's video. */
  imu?: string;
  /** Kalibr's imu.yaml or EuRoC's sensor.yaml. The default suits a consumer IMU. */
  imuNoise?: string;
  /** Where to write the map that odometry builds, or the given one grown by this run. */
  saveMap?: string;
}

export interface Progress {
  /** A few words for the work in hand, such as `localizing`. */
  stage: string;
  done: number;
  total: number;
}

export interface RunObservers {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  onWarning?: (message: string) => void;
}

export interface RunOptions extends RunInputs, PartialSettings, RunObservers {}

/** What holds for a run as a whole. */
export interface RunOutcome {
  /** As the run used it, with any correction. In metres; or, with no `rig` and nothing that gives a length, in the path's unit. */
  rig: Rig;
  mapScale: MapScale;
  units: Units;
  /** What the images show to be wrong with the inputs. `trackRig` always gives it. */
  findings?: Finding[];
  /** With `gps`, or a map that was saved with it: the world is east, north and up from here, in metres. */
  origin?: Geodetic;
  /** With `control`, or a map that was saved with it: `LOCAL`, `EPSG:25832` or a PROJ string. */
  coordinateSystem?: string;
  /** How each control point fits. */
  control?: ControlResult[];
}
