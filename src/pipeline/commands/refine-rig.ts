import { isTimed } from '../../geometry/motion.js';
import { longestBaseline, type Rig } from '../../geometry/rig.js';
import { writeRig } from '../../ingest/calibration/read-rig.js';
import { InputError } from '../../io/input-error.js';
import { sightAll } from '../../tracking/calibration/map/map-fit.js';
import { MAP_CALIBRATION } from '../../tracking/calibration/map/options.js';
import { refineOnMap, RIG_PARTS, type CameraChanges, type RigPart } from '../../tracking/calibration/map/refinement.js';
import { sampledStretches } from '../../tracking/checks/sample.js';
import { RunContext } from '../context.js';
import { mapContext } from '../map-calibration.js';
import { checkOutputFile, inputPaths } from '../options/check-outputs.js';
import type { RunOptions } from '../options/run-options.js';
import { knownScale, type FrameSource } from '../sources/frame-source.js';
import { warnOfListing } from '../sources/frame-plan.js';
import { sourceOpener } from '../sources/open-source.js';

export interface RigRefinement {
  frames: { sampled: number; located: number };
  /** Null where no frame was located. */
  rig: Rig | null;
  cameras: CameraChanges[];
  /** Whether the rig's size was kept, because the map's scale had to be fitted. */
  isSizeKept: boolean;
}

function checkParts(parts: readonly string[]): RigPart[] {
  const unknown = parts.find((part) => !RIG_PARTS.includes(part as RigPart));
  if (unknown === undefined && parts.length > 0) return parts as RigPart[];
  throw new InputError({
    file: '--refine',
    problem: `${JSON.stringify(unknown ?? '')} is no part of a rig`,
    cure: `Give any of ${RIG_PARTS.join(',')}.`,
  });
}

/** Spread over the recording, and in runs where the rig's motion matters. */
function sampledPositions({ count, planned = [] }: FrameSource, rig: Rig): number[] {
  const { stretches, length } = MAP_CALIBRATION.refining;
  const hasTimes = [{}, ...planned].some((frame) => isTimed(rig, frame));
  const stride = hasTimes ? 1 : Math.max(1, Math.floor(count / (stretches * length)));
  return sampledStretches(Math.floor(count / stride), stretches, length).flatMap((own) => own.map((at) => stride * at));
}

async function refine(context: RunContext, parts: readonly RigPart[]): Promise<RigRefinement> {
  const { rig, reductions } = context;
  warnOfListing(context);
  const source = await sourceOpener(false)(context);
  const [onMap, metresPerMapUnit] = [mapContext(context, source), knownScale(context, source)];
  const camerasOfMap = source.camerasOfMap?.() ?? [];
  const positions = sampledPositions(source, rig);
  const sightings = await sightAll(onMap, rig, source.read(positions), positions);
  const frames = { sampled: positions.length, located: sightings.length };
  if (sightings.length === 0) return { frames, rig: null, cameras: [], isSizeKept: false };

  const pixelSize = (camera: { name: string }): number => reductions.of(camera).factor;
  const refined = await refineOnMap(onMap, rig, sightings, { parts, metresPerMapUnit, camerasOfMap, pixelSize });
  const isSizeKept = parts.includes('positions') && metresPerMapUnit === null && longestBaseline(rig) > 0;
  return { frames, rig: reductions.restoreRig(refined.rig), cameras: refined.cameras, isSizeKept };
}

/** Corrects `parts` of the rig against the map, and writes it to `out` unless no frame was located. */
export async function refineRig(options: RunOptions, parts: readonly string[], out: string): Promise<RigRefinement> {
  const checked = checkParts(parts);
  const { map, points, matches } = options;
  if (options.rig === undefined)
    throw new InputError({
      file: '--rig',
      problem: 'missing',
      cure: 'Give the calibration to refine. With none, rigpath run finds one and writes rig-used.json.',
    });
  if (map === undefined && points === undefined && matches === undefined && options.lines === undefined)
    throw new InputError({
      file: '--map',
      problem: 'a rig is refined against a map, and none is given',
      cure: 'Give --map, --points or --matches. With no map, rigpath run refines the rig and writes rig-used.json.',
    });
  checkOutputFile(out, 'rig', '--out', inputPaths(options));
  const context = await RunContext.open(options);
  try {
    const refinement = await refine(context, checked);
    if (refinement.rig) writeRig(out, refinement.rig);
    return refinement;
  } finally {
    await context.close();
  }
}
