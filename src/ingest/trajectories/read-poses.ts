/**
 * Trajectories: reads TUM, KITTI, EuRoC CSV and trajectory.json as timed worldFromRig poses. The format is told from
 * the first row.
 *
 *     const { format, poses } = readPoses('reference.tum');
 *
 * Source of the TUM format: Sturm et al., "A Benchmark for the Evaluation of RGB-D SLAM Systems", IROS 2012.
 */
import { InputError } from '../../io/input-error.js';
import { splitFields } from '../../io/numbers.js';
import { readHead } from '../../io/text.js';
import type { Geodetic } from '../../results/trajectory.js';
import { EUROC_COLUMNS, readEuroc } from './euroc.js';
import { readTrajectoryJson } from './json.js';
import { KITTI_COLUMNS, readKitti } from './kitti.js';
import { readTum, type StampedPose } from './tum.js';

export type PoseFormat = 'tum' | 'kitti' | 'euroc-csv' | 'trajectory-json';

export interface PoseFile {
  format: PoseFormat;
  /** KITTI has no times, so a pose's is its row's position, from 0. */
  poses: StampedPose[];
  /** The same poses, with a null in the place of each frame that the file marks as lost. */
  frames: (StampedPose | null)[];
}

const HEAD_BYTES = 1 << 16;
/** Saved with tabs, EuRoC's rows look like TUM's. Only the header shows that w comes first. */
const TABBED_EUROC_HEADER = /^\s*"?#?timestamp(?:[^\t\n]*\t){4}[^\t\n]*w\b/i;

/** Told from the first row that is not a comment. Null for a file that is no trajectory. */
export function poseFormatOf(path: string): PoseFormat | null {
  const head = readHead(path, HEAD_BYTES);
  if (TABBED_EUROC_HEADER.test(head)) return 'euroc-csv';
  const [first] = head.replace(/#.*/g, '').trimStart().split('\n', 1);
  // A run in which every frame is lost writes an empty trajectory.tum.
  if (first === '') return path.endsWith('.tum') ? 'tum' : null;
  if (/^[[{]/.test(first)) return 'trajectory-json';
  const isEuroc = /^"?(timestamp[^,;]*|[\d.e+]+"?\s*)[,;]/i.test(first) && first.split(/[,;]/).length >= EUROC_COLUMNS;
  // Numbers with decimal commas also make many fields, but have spaces inside them.
  if (isEuroc && !/\d\s+-?\d/.test(first)) return 'euroc-csv';
  // All that is left of a header that a spreadsheet saved as "#timestamp",…
  if (first === '"') return 'euroc-csv';
  if (!/^([-+.\d]|nan\s)/i.test(first)) return null;
  return splitFields(first).length === KITTI_COLUMNS ? 'kitti' : 'tum';
}

const READERS: Record<PoseFormat, (path: string) => (StampedPose | null)[]> = {
  tum: readTum,
  kitti: readKitti,
  'euroc-csv': readEuroc,
  'trajectory-json': (path) =>
    readTrajectoryJson(path).frames.map(({ time, worldFromRig }) => worldFromRig && { time, worldFromRig }),
};

/** The origin on the Earth that a trajectory's file gives its world, if any. */
export const originOf = (path: string): Geodetic | undefined =>
  poseFormatOf(path) === 'trajectory-json' ? readTrajectoryJson(path).origin : undefined;

/** A trajectory in any format that can be read, in file order and in the file's own units. */
export function readPoses(path: string): PoseFile {
  const format = poseFormatOf(path);
  if (format === null) {
    const cure = 'Give a TUM, KITTI or EuRoC CSV file, or a trajectory.json.';
    throw new InputError({ file: path, problem: 'it is empty, or its first row is no pose', cure });
  }
  const frames = READERS[format](path);
  return { format, poses: frames.filter((frame) => frame !== null), frames };
}
