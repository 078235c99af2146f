import { RIG_PARTS, type RigPart } from '../../adjust/rig/calibrate.js';
import { cameraChanges, type CameraChanges } from '../../adjust/rig/changes.js';
import type { RigState } from '../../adjust/rig/fit-rig.js';
import { RigModel } from '../../adjust/rig/rig-model.js';
import { longestBaseline, type Rig } from '../../geometry/rig.js';
import { writeRig } from '../../ingest/calibration/read-rig.js';
import { InputError } from '../../io/input-error.js';
import { evenPositions } from '../../numeric/sampling.js';
import { locateCameras, refineAgainstMap } from '../../tracking/checks/locate-cameras.js';
import type { Frame } from '../../tracking/frame.js';
import { RunContext } from '../context.js';
import { checkOutputFile, inputPaths } from '../options/check-outputs.js';
import type { RunOptions } from '../options/run-options.js';
import { knownScale } from '../sources/frame-source.js';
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

const MOST_FRAMES = 40;

function checkParts(parts: readonly string[]): RigPart[] {
  const unknown = parts.find((part) => !RIG_PARTS.includes(part as RigPart));
  if (unknown === undefined && parts.length > 0) return parts as RigPart[];
  throw new InputError({
    file: '--refine',
    problem: `${JSON.stringify(unknown ?? '')} is no part of a rig`,
    cure: `Give any of ${RIG_PARTS.join(',')}.`,
  });
}

async function refine(context: RunContext, parts: readonly RigPart[]): Promise<RigRefinement> {
  const { rig, estimator } = context;
  warnOfListing(context);
  const source = await sourceOpener(false)(context);
  const metresPerMapUnit = knownScale(context, source);
  const positions = evenPositions(source.count, MOST_FRAMES);
  const sampled = positions.length;

  const model = new RigModel(rig);
  // The cameras' centres are linear in an unknown scale, so it can start from nothing.
  const start: RigState = { values: model.unchanged(metresPerMapUnit ? 1 / metresPerMapUnit : 0), frames: [] };
  const evidence: Frame[] = [];
  let done = 0;
  for await (const frame of source.read(positions)) {
    const located = locateCameras(rig, source.locator, frame, estimator);
    if (located) {
      start.frames.push(located);
      evidence.push(frame);
    }
    await context.step('locating each camera', ++done, sampled);
  }
  const frames = { sampled, located: evidence.length };
  if (evidence.length === 0) return { frames, rig: null, cameras: [], isSizeKept: false };

  const fit = await refineAgainstMap(context, source.locator, evidence, model, start, parts, metresPerMapUnit !== null);
  const isSizeKept = parts.includes('positions') && metresPerMapUnit === null && longestBaseline(rig) > 0;
  const { reductions } = context;
  const cameras = cameraChanges(model, fit, (camera) => reductions.of(camera).factor);
  return { frames, rig: reductions.restoreRig(model.rig(fit.values)), cameras, isSizeKept };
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
      cure: 'Give --map, --points or --matches.',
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
