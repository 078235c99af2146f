import type { Rig } from '../../geometry/rig.js';
import { showSize } from '../../ingest/calibration/calibration.js';
import { writeRig } from '../../ingest/calibration/read-rig.js';
import { someOf } from '../../ingest/frames/folder.js';
import { checkOutputFile } from '../options/check-outputs.js';
import { loadRig, type LoadRigOptions } from '../sources/load-rig.js';
import { describePair, rounded } from './describe-calibration.js';

/** A larger rig lists only each camera against the one before it. */
const MOST_CAMERAS_FOR_ALL_PAIRS = 6;

/** Labels and texts: each camera's lens, then where the second camera of each pair is from the first. */
export function rigSummary({ cameras, frames = {} }: Rig): [label: string, text: string][] {
  const lenses = cameras.map((camera): [string, string] => [
    `Camera ${camera.name}`,
    `${camera.model}, ${showSize(camera)}, focal length ${rounded(camera.params[0])} px`,
  ]);
  const pairs = cameras.flatMap((a, i) =>
    cameras
      .slice(i + 1, cameras.length > MOST_CAMERAS_FOR_ALL_PAIRS ? i + 2 : undefined)
      .map((b): [string, string] => [`${a.name} to ${b.name}`, describePair(a.rigFromCamera, b.rigFromCamera)]),
  );
  const names = Object.keys(frames);
  return [...lenses, ...pairs, ...(names.length > 0 ? [['Other frames', someOf(names)] as [string, string]] : [])];
}

/** Joins calibration files into one rig, and writes it to `out` as a rig.json. */
export async function convertRig(paths: readonly string[], out: string, options: LoadRigOptions): Promise<Rig> {
  checkOutputFile(out, 'rig', '--out', [...paths, options.extrinsics, options.images]);
  const rig = await loadRig(paths, { ...options, ignored: out, onLayoutWarning: options.warn });
  writeRig(out, rig);
  return rig;
}
