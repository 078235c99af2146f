import { existsSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { USUAL_FILES } from '../export/earlier-files.js';
import { ExtraExports, gatherFiles, IMAGE_FORMATS } from '../export/extra-exports.js';
import { IMAGES_FOLDER } from '../export/posed-images.js';
import type { InertialPath } from '../export/inertial/inertial-path.js';
import { Report, type Overlay } from '../export/report/report.js';
import { checkOutputFolder, writeOutputs } from '../export/write-outputs.js';
import { longestBaseline, type Rig } from '../geometry/rig.js';
import type { Vec3 } from '../geometry/vector.js';
import { formatRigJson } from '../ingest/calibration/rig-json.js';
import { colourAt, encodeColour } from '../ingest/images/colour-image.js';
import { originOf, readPoses } from '../ingest/trajectories/read-poses.js';
import { removeTemporaries } from '../io/atomic-write.js';
import { InputError, refuse } from '../io/input-error.js';
import { formatJson } from '../io/json.js';
import { liesIn, refuseOverwriting } from '../io/overwriting.js';
import { localFrame } from '../results/earth.js';
import type { FrameDetail, MapOutline } from '../results/frame-detail.js';
import { FrameTable, type FrameList, type ListedTrajectory } from '../results/frame-table.js';
import { TRAJECTORY_FORMAT_VERSION, type FrameResult, type Geodetic } from '../results/trajectory.js';
import { detailOf, type TrackedFrame } from '../tracking/frame.js';
import { Checkpoint, CHECKPOINT_FILE } from './checkpoint/checkpoint.js';
import { runFingerprint } from './checkpoint/run-fingerprint.js';
import type { RunContext } from './context.js';
import { colourImage } from './maps/point-colours.js';
import { inputPaths } from './options/check-outputs.js';
import type { RunInputs, RunOutcome } from './options/run-options.js';
import { hasMap } from './sources/open-source.js';
import { summarizeFrames, type RunSummary, type StageClock } from './summary.js';

export const REPORT_FILE = 'report.html';
/** Times have a file of their own, so that the trajectory's files repeat byte for byte. */
const TIMINGS_FILE = 'timings.json';
/** Always written, so that an earlier run's cannot pass for this one's. */
const RIG_FILE = 'rig-used.json';

/** Less work than this is not worth a checkpoint that cannot be used. */
const CHEAP_MILLISECONDS = 60_000;

const shortName = (path: string): string => `${basename(dirname(resolve(path)))}/${basename(path)}`;

function trajectoryOf(
  frames: FrameList,
  { mapScale, units, findings, origin, coordinateSystem, control }: RunOutcome,
): ListedTrajectory {
  const { metresPerMapUnit, ...evidence } = mapScale;
  return {
    formatVersion: TRAJECTORY_FORMAT_VERSION,
    metresPerMapUnit,
    mapScale: evidence,
    units,
    findings,
    origin,
    coordinateSystem,
    control,
    frames,
  };
}

/** Even if an input were moved aside, the same command would next read the output in its place. */
function refuseCollisions(
  folder: string,
  formats: readonly string[],
  inputs: RunInputs,
  otherInputs: readonly (string | undefined)[],
): void {
  const exported = formats.flatMap(
    (format) =>
      ({ colmap: ['colmap', 'colmap/images.bin'], nerfstudio: ['transforms.json'], imu: ['trajectory-imu.tum'] })[
        format
      ] ?? `trajectory.${format}`,
  );
  const outputs = [...USUAL_FILES, CHECKPOINT_FILE, 'trajectory-local.ply', ...exported].map((name) =>
    join(folder, name),
  );
  for (const output of outputs) refuseOverwriting(output, [...inputPaths(inputs), ...otherInputs]);
  const { saveMap } = inputs;
  if (saveMap === undefined) return;
  refuseOverwriting(saveMap, otherInputs, '--save-map');
  const taken = outputs.find((output) => liesIn(output, saveMap) || liesIn(saveMap, output));
  if (taken) refuse(saveMap, `the run needs this place for ${taken}`, 'Give --save-map another name.');
}

/** An overlay's positions from another origin on the Earth. The report does not draw its rotations. */
function fromOrigin({ name, poses }: Overlay, own: Geodetic, other: Geodetic): Overlay {
  const [{ toGeodetic }, { toLocal }] = [localFrame(own), localFrame(other)];
  const moved = poses.map(({ worldFromRig, ...pose }) => {
    return { ...pose, worldFromRig: { ...worldFromRig, translation: toLocal(toGeodetic(worldFromRig.translation)) } };
  });
  return { name, poses: moved };
}

/** Writes what `trackRig` yielded and returned as trajectory.json, .tum and .ply, all or none. Returns their paths. */
export function writeTrajectory(folder: string, frames: readonly FrameResult[], outcome: RunOutcome): string[] {
  checkOutputFolder(folder);
  return writeOutputs(folder, trajectoryOf(frames, outcome), outcome.rig);
}

export interface FolderOptions {
  /** The file that the settings came from, which no output may replace. */
  config?: string;
  /** Trajectory files for the report to draw beside this run's. */
  overlay?: readonly string[];
  /** Go on from the checkpoint in the output folder, if it is of this run. */
  resume?: boolean;
}

/** What the summary and the report say beyond the trajectory. */
interface RunDetails extends Pick<RunSummary, 'framesWithTracks' | 'gps' | 'calibration'> {
  inertial?: InertialPath;
  gravity?: Vec3;
}

/** A run's output folder: its checkpoint while the run goes on, and all of its files at the end. */
export class OutputFolder {
  readonly checkpoint: Checkpoint;
  /** Once the files are written. */
  summary: RunSummary | undefined;
  private readonly frames = new FrameTable();
  private readonly lostFrames: RunSummary['lostFrames'] = {};
  private readonly overlays: (Overlay & { origin?: Geodetic })[];
  private report: Report;
  private extras: ExtraExports;

  /** Refuses a folder that cannot be written, before any long work. */
  static check(path: string): void {
    checkOutputFolder(path, [REPORT_FILE, TIMINGS_FILE, RIG_FILE]);
  }

  constructor(
    private readonly path: string,
    private readonly context: RunContext,
    private readonly clock: StageClock,
    { config, overlay = [], resume = false }: FolderOptions,
  ) {
    const { inputs, settings, rig } = context;
    refuseCollisions(path, settings.export, inputs, [config, ...overlay]);
    const unpacked = join(path, IMAGES_FOLDER);
    const unpacks = context.recording?.isPacked && IMAGE_FORMATS.some((format) => settings.export.includes(format));
    // Beside their videos, the images would be read in their place by the next run.
    if (unpacks && (liesIn(unpacked, inputs.images!) || liesIn(inputs.images!, unpacked)))
      refuse(unpacked, "the export's images would be written among the input's", 'Give another --out.');
    if (resume) removeTemporaries(path);
    this.checkpoint = new Checkpoint(path, runFingerprint(inputs, settings, path), resume, (message) =>
      context.warn(message),
    );
    this.overlays = overlay.map((file) => ({
      name: shortName(file),
      poses: readPoses(file).poses,
      origin: originOf(file),
    }));
    this.report = new Report(rig);
    // Refuses a lens that an export cannot hold, before any long work.
    this.extras = this.extrasFor(rig);
    for (const warning of this.extras.warnings) context.warn(warning);
  }

  /** Call before the first frame, with the rig that the run will use. */
  begin(rig: Rig, outline: MapOutline | undefined, hasMasks: boolean): void {
    this.report = new Report(rig, hasMasks);
    this.extras = this.extrasFor(rig);
    if (outline) this.extras.setMap(outline);
    if (outline) this.report.setMap(outline, !hasMap(this.context.inputs));
  }

  add(tracked: TrackedFrame, result: FrameResult, cameras: FrameDetail['cameras']): void {
    const detail = { ...detailOf(tracked), cameras };
    for (const output of [this.report, this.extras]) output.addFrame(this.frames.length, detail);
    if (!tracked.estimate.found) (this.lostFrames[tracked.estimate.code] ??= []).push(result.name);
    this.frames.push(result);
  }

  async write(
    outcome: RunOutcome,
    { framesWithTracks = 0, gps, calibration, inertial, gravity }: RunDetails,
  ): Promise<void> {
    const { context, frames, lostFrames, overlays, clock } = this;
    await this.extras.readImages(async (path, camera, done, total) => {
      await context.step('reading the images in colour', done, total);
      const image = await colourImage(context, path, camera);
      return image && { colourAt: (pixel) => colourAt(image, pixel), encode: () => encodeColour(image, path) };
    });
    await context.step('writing', 0, 1);
    const trajectory = trajectoryOf(frames, outcome);
    const seconds = (performance.now() - clock.started) / 1000;
    const timings = { totalSeconds: seconds, framesPerSecond: frames.length / seconds, stageSeconds: clock.seconds };
    // A report is passed around, so it does not show where its inputs lie.
    const paths = Object.entries(context.inputs).filter((input): input is [string, string] => Boolean(input[1]));
    const inputs = Object.fromEntries(paths.map(([flag, path]) => [flag, path === 'exif' ? path : shortName(path)]));
    const shortened = (message: string): string =>
      paths
        .map(([, path]) => path)
        .filter((path) => isAbsolute(path))
        .sort((a, b) => b.length - a.length)
        .reduce((text, path) => text.split(path).join(shortName(path)), message);
    const about = {
      hasMap: hasMap(context.inputs),
      settings: context.settings,
      inputs,
      inertial,
      gravity,
      warnings: [...context.warnings].map(shortened),
      overlays: overlays.map(({ origin, ...overlay }) =>
        origin && outcome.origin ? fromOrigin(overlay, origin, outcome.origin) : overlay,
      ),
    };
    const hasNoUnit =
      context.givenRig.isGuessed && outcome.mapScale.source === 'unobservable' && longestBaseline(outcome.rig) > 0;
    const files = writeOutputs(
      this.path,
      trajectory,
      outcome.rig,
      [
        ...(await gatherFiles(this.extras.files(trajectory, outcome.rig, inertial), context.spill)),
        { name: RIG_FILE, contents: formatRigJson(outcome.rig, hasNoUnit) },
        { name: TIMINGS_FILE, contents: formatJson(timings) },
        { name: REPORT_FILE, contents: this.report.format(trajectory, about) },
      ],
      (message) => context.warn(message),
    );
    this.checkpoint.remove();
    const { mapScale, units, findings, origin, coordinateSystem, control } = outcome;
    this.summary = {
      ...summarizeFrames(frames),
      hasMap: about.hasMap,
      lostFrames,
      framesWithTracks,
      mapScale,
      units,
      findings,
      ...(calibration?.length && { calibration }),
      origin,
      coordinateSystem,
      control,
      gps,
      imu: inertial?.summary(),
      files,
      seconds,
    };
  }

  private extrasFor(rig: Rig): ExtraExports {
    const { settings, spill, recording } = this.context;
    const hasImageFiles = recording !== undefined && !recording.isPacked;
    return new ExtraExports(settings.export, rig, spill, {
      folder: this.path,
      hasImageFiles,
      unpacks: recording?.isPacked,
      // Unpacked images are written as their cameras see them.
      ...(hasImageFiles && { imageFolder: recording.path, turnOf: recording.turnOf.bind(recording) }),
    });
  }

  /** A run that failed keeps its checkpoint, unless it is of moments' work on an input that must now be changed. */
  abandon(error: unknown): void {
    const { checkpoint, context, clock } = this;
    const isInInput =
      error instanceof InputError &&
      existsSync(error.file) &&
      statSync(error.file).isFile() &&
      !liesIn(error.file, this.path) &&
      error.file !== context.inputs.saveMap &&
      inputPaths(context.inputs).some((input) => input && liesIn(error.file, input));
    if (isInInput && performance.now() - clock.started < CHEAP_MILLISECONDS && !checkpoint.isResumed)
      checkpoint.discard();
    else checkpoint.flush();
    if (checkpoint.exists) context.warn('the same command with --resume goes on from here');
  }
}
