/**
 * Calibration: from a rig.json or the files of Bouguet's toolbox, Kalibr, EuRoC, Basalt, KITTI, OpenCV, ROS,
 * ORB-SLAM, COLMAP or a CAD table to one `Rig`, in metres and with COLMAP's pixel convention.
 *
 * 1. Tell each file's format from its contents, and read it as a partial `Calibration` (read-calibration.ts).
 * 2. Join the parts, since lenses and positions may come from different files (join.ts).
 * 3. Choose between the raw and the rectified cameras, where a file describes both (rectified.ts).
 * 4. Supply the unit and the image sizes, or say which flag must (complete.ts).
 *
 *     const rig = readRig('camchain.yaml', { cameras: ['cam0', 'cam1'] });
 *
 * The thresholds are in options.ts.
 */
import type { ImageSize } from '../../geometry/camera/camera.js';
import type { Rig } from '../../geometry/rig.js';
import { writeFileAtomically } from '../../io/atomic-write.js';
import { withoutToolboxCopies } from './bouguet.js';
import type { Calibration, ReadingHints } from './calibration.js';
import { completeRig, withCameras, withNames } from './complete.js';
import { joinCalibrations } from './join.js';
import { readCadFile, readCalibrations } from './read-calibration.js';
import { formatRigJson, rigFromJson } from './rig-json.js';

/** What a calibration may lack. */
export interface RigHints extends ReadingHints {
  /** Of every camera's images. */
  size?: ImageSize;
  /** A CAD table, whose positions and angles replace any in the calibration. */
  extrinsics?: string;
  /** New names for the calibration's cameras, in order, or for those in `cameras`. */
  names?: readonly string[];
  /** The cameras to keep. */
  cameras?: readonly string[];
  /** Hears of each choice that was made for you. The default is Node's `process.emitWarning`. */
  warn?(message: string): void;
}

/** All that the files and folders say together. `keepsAll` keeps the cameras that `hints.cameras` leaves out. */
export function readJoinedCalibration(paths: readonly string[], hints: RigHints, keepsAll = false): Calibration {
  const parts = withoutToolboxCopies(paths).flatMap((path) => readCalibrations(path, hints));
  const table = hints.extrinsics === undefined ? undefined : readCadFile(hints.extrinsics, hints);
  const used = table ? [...parts.filter(({ cameras }) => cameras.some(({ lens }) => lens)), table] : parts;
  const { names, cameras } = hints;
  const kept = (calibration: Calibration): Calibration =>
    cameras && !keepsAll ? withCameras(calibration, cameras) : calibration;
  if (!names || names.length !== cameras?.length) return kept(joinCalibrations(used, names));
  // Fewer names than the files have lenses are for the chosen cameras.
  const lensCount = parts.flatMap((part) => part.cameras.filter(({ lens }) => lens)).length;
  if (names.length >= lensCount || cameras.every((name) => names.includes(name)))
    return kept(joinCalibrations(used, names));
  return withNames(kept(joinCalibrations(used)), new Map(cameras.map((name, at) => [name, names[at]])));
}

/** A rig.json or another tool's calibration, from a file or a folder. The format is told from the contents. */
export function readRig(path: string, hints: RigHints = {}): Rig {
  const { unit, size, rectified, warn = (message: string) => process.emitWarning(message) } = hints;
  return completeRig(readJoinedCalibration([path], hints), { unit, rectified, sizeOf: () => size, warn });
}

/** Writes a rig.json, whole or not at all. A rig that could not be read back is refused. */
export function writeRig(path: string, rig: Rig): void {
  writeFileAtomically(path, formatRigJson(rigFromJson(rig, path)));
}
