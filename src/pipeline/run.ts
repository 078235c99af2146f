/**
 * The pipeline: one driver for the library, the command and the service. It only wires the chapters together.
 *
 * 1. Check the options and read the rig (`RunContext`).
 * 2. Check the inputs against a sample of the images, and correct what can be (`checks.ts`).
 * 3. Solve the path: against a map or given matches (`localization.ts`), or with no map (`odometry.ts`).
 * 4. With fixes or control points, move it onto them (`gps/`, `control/`). Yield each frame's result in order, once it is final.
 * 5. With `saveMap`, write odometry's map, or the given one grown by this run (`maps/`).
 * 6. Given a folder, keep a checkpoint there meanwhile, and write the outputs at the end (`OutputFolder`).
 *
 * What users can set is in `options/settings.ts`.
 */

import { EARTH_FORMATS } from '../export/extra-exports.js';
import { InertialPath } from '../export/inertial/inertial-path.js';
import { DOWN } from '../geometry/imu.js';
import { longestBaseline, scaleRig, type Rig } from '../geometry/rig.js';
import { lacksNodeFlags } from '../io/address-space.js';
import { refuse } from '../io/input-error.js';
import { writePreparedMap } from '../map/file/prepared-map.js';
import { refinedParts } from '../results/calibration-text.js';
import { geodeticIn } from '../results/coordinate-system.js';
import { inUnits, type FrameResult } from '../results/trajectory.js';
import { resultOf } from '../tracking/frame.js';
import { checkRecording, reportingFaults, withheldPath, type CheckedRecording } from './checks.js';
import { inChild } from './child/in-child.js';
import { RunContext } from './context.js';
import { controlOfRun } from './control/run-control.js';
import { placeOnEarth } from './gps/place-on-earth.js';
import { fixesOfRun } from './gps/run-fixes.js';
import { withImuInMap } from './imu-in-map.js';
import { localizedPath } from './localization.js';
import { MapGrowth } from './maps/grown-map.js';
import { inheriting, inWorld } from './maps/shared-error.js';
import { odometryPath } from './odometry.js';
import type { Progress, RunOptions, RunOutcome } from './options/run-options.js';
import { OutputFolder, type FolderOptions } from './output-folder.js';
import { namedFrame, reportedFrame } from './pose-of.js';
import type { SolvedPath } from './sources/frame-source.js';
import { loadMap } from './sources/load-map.js';
import { hasMap, sourceOpener } from './sources/open-source.js';
import { imuOfRun, mentionUnusedImu } from './sources/run-imu.js';
import { StageClock, type RunSummary } from './summary.js';

export interface FolderRunOptions extends RunOptions, FolderOptions {}

/** A run's path in its final world, and the corrected inputs that gave it. */
async function solve(
  opened: RunContext,
  folder?: OutputFolder,
): Promise<{ checked: CheckedRecording; path: SolvedPath }> {
  const { inputs, settings } = opened;
  await mentionUnusedImu(opened);
  const fixes = inputs.gps === undefined ? undefined : await fixesOfRun(opened, inputs.gps);
  const imu = await imuOfRun(opened);
  const map = (inputs.map ?? inputs.points) === undefined ? undefined : loadMap(opened);
  const control =
    inputs.control === undefined
      ? undefined
      : controlOfRun(opened, inputs.control, (fixes ?? map?.origin) !== undefined);
  const system = control?.system.name ?? map?.coordinateSystem;
  const needsOrigin = settings.export.find((format) => EARTH_FORMATS.includes(format));
  if (needsOrigin && !(system ? geodeticIn(system) : (fixes ?? map?.origin)))
    refuse(
      '--export',
      `${needsOrigin} needs the path's place on the Earth`,
      system
        ? `Give control points in a system that is tied to WGS 84, as UTM is and ${system} is not.`
        : 'Give --gps or --control, or a map that was saved with one.',
    );

  if (map?.origin && settings.mapScale !== 'auto' && settings.mapScale !== 1)
    refuse('--map-scale', 'this map lies on the Earth, in metres', 'Leave it out.');

  if (map?.coordinateSystem && settings.mapScale !== 'auto')
    refuse('--map-scale', 'control points have given this map its unit', 'Leave it out.');
  const usesFixes = fixes && !map?.coordinateSystem;
  if (fixes && !usesFixes)
    opened.warn(`${inputs.gps}: the fixes are not used, since control points have placed the map`);

  const checked = await checkRecording(
    opened,
    sourceOpener(folder !== undefined, () => map!),
    map?.sparse,
  );
  const { context, source, withheld } = checked;
  let solved = await (withheld
    ? withheldPath(withheld)(context, source)
    : hasMap(inputs)
      ? localizedPath(context, source, checked.sample!, folder?.checkpoint)
      : odometryPath(context, source, folder?.checkpoint, imu));
  if (imu && hasMap(inputs) && !withheld) solved = await withImuInMap(context, solved, imu);
  const frames = inheriting(map?.covarianceAt, reportingFaults(context, solved.frames));
  const gravity = hasMap(inputs) ? map?.gravity : solved.imu && DOWN;
  const path = {
    map: map?.whole,
    origin: map?.origin,
    coordinateSystem: map?.coordinateSystem,
    gravity,
    ...solved,
    frames,
  };
  // Odometry leaves a guessed rig in the path's unit, whose length --map-scale may give.
  if (!hasMap(inputs) && path.rig?.isGuessed) path.rig = scaleRig(path.rig, path.mapScale.metresPerMapUnit);
  const placed = usesFixes ? await placeOnEarth(context, path, path.rig ?? context.rig, fixes) : path;
  if (!control) return { checked, path: placed };
  // It brings a matrix library, which is slow to load.
  const { placeOnControl } = await import('./control/place-on-control.js');
  return { checked, path: await placeOnControl(context, placed, placed.rig ?? context.rig, control) };
}

async function saveMap(
  context: RunContext,
  file: string,
  { map, mapScale, gravity, latestRig, rig = context.rig }: SolvedPath,
  growth?: MapGrowth,
): Promise<void> {
  if (!map || growth?.isEmpty) return context.warn(`no frame got a pose, so ${file} is not written`);
  const built = growth ? await growth.grown(context, latestRig?.() ?? rig, await map(), mapScale) : await map();
  const saved = { ...built, gravity };
  if (!context.rig.isGuessed) return writePreparedMap(file, saved);
  // A later run would take the baselines of a map's rig for metres.
  const hasUnit = mapScale.source !== 'unobservable' || longestBaseline(rig) === 0;
  writePreparedMap(file, { ...saved, rig: hasUnit ? context.reductions.restoreRig(rig) : undefined });
}

async function* drive(
  options: RunOptions,
  openFolder?: (context: RunContext) => OutputFolder,
): AsyncGenerator<FrameResult, RunOutcome> {
  const context = await RunContext.open(options, true);
  const { inputs, settings, givenRig, reductions } = context;
  let folder: OutputFolder | undefined;
  try {
    // A wrong name is refused before any long work. An IMU's place may yet be found.
    if (settings.poseOf !== null && !(settings.poseOf === 'imu' && inputs.imu)) namedFrame(settings.poseOf, givenRig);
    folder = openFolder?.(context);
    if (inputs.saveMap) await context.recording?.findTurns();
    const { checked, path } = await solve(context, folder);
    const { mapScale, origin, coordinateSystem, control, gps } = path;
    const growth = hasMap(inputs) && inputs.saveMap ? new MapGrowth() : undefined;
    // Odometry's map is whole by now, and a caller may stop at any frame.
    if (inputs.saveMap && !growth) await saveMap(checked.context, inputs.saveMap, path);

    const latestRig = (): Rig => path.latestRig?.() ?? path.rig ?? checked.context.rig;
    let reported = reportedFrame(context, latestRig(), mapScale);
    // A coordinate system has its own unit.
    const units =
      coordinateSystem && mapScale.metresPerMapUnit !== 1
        ? 'map'
        : (origin ?? coordinateSystem)
          ? 'metres'
          : settings.units;
    const perMapUnit = mapScale.metresPerMapUnit;
    const inertial =
      path.imu && new InertialPath(path.imu, { perMapUnit, perUnit: units === 'metres' ? 1 : perMapUnit });
    folder?.begin(reported.rig, path.outline, (context.maskFolder ?? checked.context.foundMasks) !== undefined);
    for await (const solved of path.frames) {
      growth?.add(solved);
      if (reported.solved !== latestRig()) reported = reportedFrame(context, latestRig(), mapScale);
      const { frame, estimate } = reductions.restoreFrame(
        { frame: solved.frame, estimate: inWorld(solved) },
        reported.rig,
      );
      const tracked = { frame, estimate: reported.estimateOf({ frame, estimate }) };
      const posed = inUnits(resultOf(tracked), units === 'metres' ? perMapUnit : 1);
      const rigFromImu = (latestRig().frames ?? givenRig.frames)?.imu;
      const result = inertial?.add(posed, estimate.found ? estimate : undefined, rigFromImu) ?? posed;
      folder?.add(tracked, result, reported.camerasIn(frame));
      yield result;
    }
    const gravity = path.gravity ?? inertial?.gravity();
    if (growth) await saveMap(checked.context, inputs.saveMap!, { ...path, gravity }, growth);
    const { rig } = reportedFrame(context, latestRig(), mapScale);
    const outcome = {
      rig,
      mapScale,
      units,
      findings: context.findings,
      ...(origin && { origin }),
      ...(coordinateSystem && { coordinateSystem }),
      ...(control && { control }),
    };
    const calibration = refinedParts(
      path.calibration ?? [],
      { ...rig, isGuessed: givenRig.isGuessed },
      (camera) => reductions.of(camera).factor,
    );
    await folder?.write(outcome, {
      inertial,
      gravity,
      framesWithTracks: checked.withheld ? 0 : checked.source.framesWithTracks,
      gps,
      calibration,
    });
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
  return lacksNodeFlags() ? inChild('trackRig', options) : drive(options);
}

/** As `trackRig`, and writes the outputs to the folder `out`. A run that does not finish leaves at most its checkpoint. */
export async function runToFolder(
  { config, overlay, resume, ...options }: FolderRunOptions,
  out: string,
): Promise<RunSummary> {
  OutputFolder.check(out);
  const clock = new StageClock();
  const onProgress = (progress: Progress): void => {
    clock.enter(progress.stage);
    options.onProgress?.(progress);
  };
  let folder: OutputFolder | undefined;
  const run = drive(
    { ...options, onProgress },
    (context) => (folder = new OutputFolder(out, context, clock, { config, overlay, resume })),
  );
  while (!(await run.next()).done);
  return folder!.summary!;
}
