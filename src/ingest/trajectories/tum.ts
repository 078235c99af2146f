import { refuse } from '../../io/input-error.js';
import { readPoseTable, type StampedPose } from './pose-table.js';

export type { StampedPose };

/** The poses of a table that must have times, in the file's order. */
export function readTum(path: string): StampedPose[] {
  const { format, frames } = readPoseTable(path);
  if (format === 'kitti') refuse(path, 'its rows have no times', 'A TUM row is: seconds tx ty tz qx qy qz qw.');
  return frames.filter((frame) => frame !== null);
}
