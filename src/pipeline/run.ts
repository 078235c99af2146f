/**
 * The pipeline: one driver for the library, the command and the service. It only wires the chapters together.
 *
 * 1. Check the options and read the rig (`RunContext`).
 * 2. Check the inputs against a sample of the images, and correct what can be (`checks.ts`).
 * 3. Solve the path: against a map or given matches (`localization.ts`), or with no map (`odometry.ts`).
 * 4. Yield each frame's result in order, once it is final.
 * 5. With `saveMap`, write odometry's map, or the given one grown by this run (`maps/`).
 * 6. Given a folder, keep a checkpoint there meanwhile, and write the outputs at the end (`OutputFolder`).
 *
 * What users can set is in `options/settings.ts`.
 */

import { inUnits, type FrameResult } from '../results/trajectory.js';
import { resultOf } from '../tracking/frame.js';
import { checkRecording, reportingFaults, withheldPath } from './checks.js';
import { RunContext } from './context.js';
import { localizedPath } from './localization.js';
import { MapGrowth } from './maps/grown-map.js';
import { odometryPath } from './odometry.js';
import type { Progress, RunOptions, RunOutcome } from './options/run-options.js';
import { OutputFolder, type FolderOptions } from './output-folder.js';
import { loadMap, type LoadedMap } from './sources/load-map.js';
import { hasMap, sourceOpener } from './sources/open-source.js';
import { StageClock, type RunSummary } from './summary.js';

export interface FolderRunOptions extends RunOptions, FolderOptions {}

async function* drive(
  options: RunOptions,
  openFolder?: (context: RunContext) => OutputFolder,
): AsyncGenerator<FrameResult, RunOutcome> {
  const context = await RunContext.open(options);
  const { inputs, settings } = context;
  let folder: OutputFolder | undefined;
  try {
    folder = openFolder?.(context);
    let map: LoadedMap | undefined;
    const checked = await checkRecording(
      context,
      sourceOpener(folder !== undefined, (first) => (map = loadMap(first))),
    );
    const growth = map && inputs.saveMap ? new MapGrowth() : undefined;
    const solvePath = checked.withheld ? withheldPath(checked.withheld) : hasMap(inputs) ? localizedPath : odometryPath;
    const {
      rig: workingRig = checked.context.rig,
      mapScale,
      outline,
      frames,
    } = await solvePath(checked.context, checked.source, folder?.checkpoint);
    const rig = context.reductions.restoreRig(workingRig);
    folder?.begin(rig, outline, (context.maskFolder ?? checked.context.foundMasks) !== undefined);
    for await (const solved of reportingFaults(checked.context, frames)) {
      const tracked = context.reductions.restoreFrame(solved, rig);
      const result = inUnits(resultOf(tracked), settings.units === 'metres' ? mapScale.metresPerMapUnit : 1);
      folder?.add(tracked, result);
      growth?.add(solved);
      yield result;
    }
    await growth?.save(checked.context, inputs.saveMap!, await map!.whole(), mapScale);
    const outcome = { rig, mapScale, units: settings.units, findings: context.findings };
    await folder?.write(outcome, checked.withheld ? 0 : checked.source.framesWithTracks);
    return outcome;
  } catch (error) {
    folder?.abandon(error);
    throw error;
  } finally {
    await context.close();
  }
}

/** Yields every selected frame's final result, in order, and returns what holds for the whole run. */
export function trackRig(options: RunOptions): AsyncGenerator<FrameResult, RunOutcome> {
  return drive(options);
}

/** As `trackRig`, and writes the outputs to the folder `out`. A run that does not finish leaves at most its checkpoint. */
export async function runToFolder({ overlay, resume, ...options }: FolderRunOptions, out: string): Promise<RunSummary> {
  OutputFolder.check(out);
  const clock = new StageClock();
  const onProgress = (progress: Progress): void => {
    clock.enter(progress.stage);
    options.onProgress?.(progress);
  };
  let folder: OutputFolder | undefined;
  const run = drive(
    { ...options, onProgress },
    (context) => (folder = new OutputFolder(out, context, clock, { overlay, resume })),
  );
  while (!(await run.next()).done);
  return folder!.summary!;
}
