/**
 * Export: a run's output folder. Each format is a generator of text or bytes that touches no file; `writeOutputs`
 * streams them under temporary names and then renames them all. Numbers in trajectories read back as the same doubles.
 *
 * - Always: trajectory.json, trajectory.tum and trajectory.ply (trajectory/).
 * - From the caller: report.html (report/report.ts), and the formats of `--export` (extra-exports.ts, colmap/).
 * - What is left of an earlier run is moved away (earlier-files.ts).
 * - Maps for other tools: nvm.ts and line3dpp.ts.
 *
 *     checkOutputFolder('out'); // before the run
 *     const paths = writeOutputs('out', trajectory, rig, await gatherFiles(extraExports.files(trajectory), spill));
 */
import { join } from 'node:path';
import type { Rig } from '../geometry/rig.js';
import { checkWritable, mendFolder } from '../io/atomic-write.js';
import type { ListedTrajectory } from '../results/frame-table.js';
import { replaceRun, type NamedFile } from './earlier-files.js';
import { formatTrajectoryJson } from './trajectory/json.js';
import { formatTrajectoryPly } from './trajectory/ply.js';
import { formatTum } from './trajectory/text-formats.js';

export type { NamedFile };

const TRAJECTORY_FILES: Record<string, (trajectory: ListedTrajectory, rig: Rig) => Iterable<string>> = {
  'trajectory.json': formatTrajectoryJson,
  'trajectory.tum': ({ frames }) => formatTum(frames),
  'trajectory.ply': formatTrajectoryPly,
};

/** Call before a long run, so that it does not fail at its very end. */
export function checkOutputFolder(folder: string, otherNames: readonly string[] = []): void {
  checkWritable(folder, [...Object.keys(TRAJECTORY_FILES), ...otherNames]);
  mendFolder(folder);
}

/** Writes all of a run's files or none, and returns their paths. `rig` is in metres. */
export function writeOutputs(
  folder: string,
  trajectory: ListedTrajectory,
  rig: Rig,
  others: readonly NamedFile[] = [],
  warn?: (message: string) => void,
): string[] {
  const own = Object.entries(TRAJECTORY_FILES).map(([name, format]) => ({ name, contents: format(trajectory, rig) }));
  const files = [...own, ...others];
  const moved = replaceRun(folder, files);
  if (moved.length > 0)
    warn?.(`files that were in the way, or would have passed for this run's, were moved to ${moved.join(', ')}`);
  return files.map(({ name }) => join(folder, name));
}
