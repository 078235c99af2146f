/**
 * Trajectories: reads TUM, KITTI, EuRoC CSV, other tables with a header, and trajectory.json as timed worldFromRig
 * poses. The format is told from the contents.
 *
 *     const { format, poses } = readPoses('reference.tum');
 *
 * Source of the TUM format: Sturm et al., "A Benchmark for the Evaluation of RGB-D SLAM Systems", IROS 2012.
 */
import { InputError } from '../../io/input-error.js';
import { readHead } from '../../io/text.js';
import type { Geodetic } from '../../results/trajectory.js';
import { isTable } from '../tables/table.js';
import { readTrajectoryJson } from './json.js';
import { readPoseTable, type PoseTable, type StampedPose } from './pose-table.js';

export interface PoseFile {
  format: PoseTable['format'] | 'trajectory-json';
  /** KITTI has no times, so a pose's is its row's position, from 0. */
  poses: StampedPose[];
  /** The same poses, with a null in the place of each frame that the file marks as lost. */
  frames: (StampedPose | null)[];
  /** A table's columns that were read, in its order. */
  layout?: string[];
}

const HEAD_BYTES = 1 << 16;

/** Null for a file that is no trajectory. */
export function poseFileKind(path: string): 'json' | 'table' | null {
  const head = readHead(path, HEAD_BYTES)
    .replace(/#.*|^(```|\/\/).*/gm, '')
    .trimStart();
  // A run in which every frame is lost writes an empty trajectory.tum.
  if (head === '') return path.endsWith('.tum') ? 'table' : null;
  if (/^[[{]/.test(head)) return 'json';
  return isTable(path) ? 'table' : null;
}

/** The origin on the Earth that a trajectory's file gives its world, if any. */
export const originOf = (path: string): Geodetic | undefined =>
  poseFileKind(path) === 'json' ? readTrajectoryJson(path).origin : undefined;

function readJsonFrames(path: string): Omit<PoseFile, 'poses'> {
  const { frames } = readTrajectoryJson(path);
  return {
    format: 'trajectory-json',
    frames: frames.map(({ time, worldFromRig }) => worldFromRig && { time, worldFromRig }),
  };
}

/** A trajectory in any format that can be read, in file order. */
export function readPoses(path: string): PoseFile {
  const kind = poseFileKind(path);
  if (kind === null) {
    const cure = 'Give a TUM, KITTI or EuRoC CSV file, a table with a header, or a trajectory.json.';
    throw new InputError({ file: path, problem: 'it is empty, or its first row is no pose', cure });
  }
  const file = kind === 'json' ? readJsonFrames(path) : readPoseTable(path);
  return { ...file, poses: file.frames.filter((frame) => frame !== null) };
}
