import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { IMAGE_FORMATS } from '../export/extra-exports.js';
import type { Mask } from '../features/mask.js';
import { lensOf } from '../geometry/camera/camera.js';
import type { Rig } from '../geometry/rig.js';
import { Recording } from '../ingest/frames/recording.js';
import type { MaskFolder } from '../ingest/images/mask-folder.js';
import { threadsThatFit } from '../io/address-space.js';
import { Spill } from '../io/spill.js';
import type { LandmarkMap } from '../map/landmark-map.js';
import { median } from '../numeric/statistics.js';
import type { EstimatorOptions } from '../pose/absolute/options.js';
import type { Finding } from '../results/trajectory.js';
import type { Pairing } from '../tracking/checks/sample.js';
import { checkInputs } from './options/check-inputs.js';
import { resolveSettings } from './options/load-settings.js';
import type { RunInputs, RunObservers, RunOptions } from './options/run-options.js';
import type { Settings } from './options/settings.js';
import { mappingSettings } from './sources/feature-request.js';
import { unknownRig } from './sources/guess-rig.js';
import { loadRig, wholeRigs } from './sources/load-rig.js';
import { openImages, type ImagePreparation } from './sources/open-images.js';
import type { Reductions } from './sources/reduction.js';
import { withImuMount } from './sources/run-imu.js';
import { ImagePool } from './workers/image-pool.js';
import { prefetch } from './workers/prefetch.js';

/** One thread takes the features of them all, so more workers than this only cost memory. */
const MOST_DEFAULT_WORKERS = 16;

/** Says each thing once, though a frame may be read twice. */
function warnOnce(said: Set<string>, message: string, onWarning: RunObservers['onWarning']): void {
  if (!said.has(message)) onWarning?.(message);
  said.add(message);
}

type Shared = Partial<Pick<WorkContext, 'recording' | 'pool' | 'spill' | 'warnings' | 'findings'>>;

/** What long work on images needs: settings, threads, and someone to tell. Call `close` when done. */
export class WorkContext {
  readonly workers: number;
  /** The frames of `--images`. */
  readonly recording: Recording | undefined;
  readonly pool: ImagePool;
  readonly spill: Spill;
  readonly warnings: Set<string>;
  readonly findings: Finding[];

  constructor(
    readonly settings: Settings,
    protected readonly observers: RunObservers,
    shared: Shared = {},
  ) {
    this.workers = threadsThatFit(settings.workers ?? Math.min(availableParallelism(), MOST_DEFAULT_WORKERS));
    this.recording = shared.recording;
    this.pool = shared.pool ?? new ImagePool(this.workers, undefined, this.recording);
    this.spill = shared.spill ?? new Spill();
    this.warnings = shared.warnings ?? new Set();
    this.findings = shared.findings ?? [];
  }

  get isAborted(): boolean {
    return this.observers.signal?.aborted ?? false;
  }

  warn(message: string): void {
    warnOnce(this.warnings, message, this.observers.onWarning);
  }

  report(finding: Finding): void {
    if (!this.findings.some(({ message }) => message === finding.message)) this.findings.push(finding);
  }

  /** Reports progress, lets the event loop turn, and throws if the work was aborted. */
  async step(stage: string, done: number, total: number): Promise<void> {
    this.observers.onProgress?.({ stage, done, total });
    await setImmediate();
    this.observers.signal?.throwIfAborted();
  }

  /** Loads items in order, a few ahead of their use. */
  loadAhead<Item, Result>(items: readonly Item[], load: (item: Item) => Promise<Result>): AsyncGenerator<Result> {
    const ahead = this.workers === 1 ? 1 : 2 * this.workers;
    return prefetch(items, load, { concurrency: ahead, ahead, signal: this.observers.signal });
  }

  async close(): Promise<void> {
    this.spill.close();
    await this.pool.close();
    await this.recording?.close();
  }
}

/** A run's inputs, checked and opened. */
interface OpenInputs extends ImagePreparation {
  inputs: RunInputs;
  /** In metres. */
  rig: Rig;
  /** The rig before any correction. */
  givenRig: Rig;
  pairing?: Pairing;
  timeShifts?: Corrections['timeShifts'];
  mapFocal?: number;
  foundMasks?: Corrections['foundMasks'];
}

/** What the checks may change for the stages after them. */
export interface Corrections {
  /** What moves with each camera, by the camera's name. */
  foundMasks: ReadonlyMap<string, Mask>;
  /** In metres. */
  rig: Rig;
  pairing: Pairing;
  /** By camera name: the shifts by which the images are paired, in place of the given rig's. A later rig keeps the frames. */
  timeShifts: ReadonlyMap<string, number>;
}

/** What every stage of one run needs. Its inputs do not change once it is open: `corrected` gives another context. */
export class RunContext extends WorkContext {
  readonly inputs: RunInputs;
  /** In the pixels that features are detected at. `reductions.restoreRig` gives it in those of the files. */
  readonly rig: Rig;
  readonly givenRig: Rig;
  readonly pairing: Pairing | undefined;
  readonly timeShifts?: Corrections['timeShifts'];
  readonly reductions: Reductions;
  readonly maskFolder?: MaskFolder;
  readonly foundMasks?: Corrections['foundMasks'];
  /** The usual focal length of the map's views, where frames are read to be matched to them. */
  readonly mapFocal: number | undefined;
  readonly estimator: EstimatorOptions;

  private constructor(
    settings: Settings,
    observers: RunObservers,
    private readonly opened: OpenInputs,
    shared: Shared,
  ) {
    super(settings, observers, shared);
    ({ inputs: this.inputs, rig: this.rig, givenRig: this.givenRig, pairing: this.pairing } = opened);
    ({ reductions: this.reductions, maskFolder: this.maskFolder, foundMasks: this.foundMasks } = opened);
    ({ mapFocal: this.mapFocal, timeShifts: this.timeShifts } = opened);
    this.estimator = { ...settings.estimator, solver: settings.solver, seed: settings.seed };
  }

  /** The same run, with the same threads, warnings and findings. Only the first context is closed. */
  corrected(corrections: Partial<Corrections>): RunContext {
    return new RunContext(this.settings, this.observers, { ...this.opened, ...corrections }, this);
  }

  forMap({ views }: LandmarkMap): RunContext {
    const mapFocal = median(views.map(({ camera }) => lensOf(camera).focal));
    return new RunContext(this.settings, this.observers, { ...this.opened, mapFocal }, this);
  }

  /** The same run, reading its frames as a map's images: from their pixels, and with more features. */
  forMapping(): RunContext {
    return new RunContext(mappingSettings(this.settings), this.observers, this.opened, this);
  }

  /** The same run, reading both kinds of feature from every image, whatever the poses are to rest on. */
  forGuessing(): RunContext {
    return new RunContext({ ...this.settings, associate: 'pixels', use: 'both' }, this.observers, this.opened, this);
  }

  /** Checks the options and reads the rig, or with none finds the cameras. Call `close` when done. `mayGuess`: the work could do with no rig. */
  static async open(options: RunOptions, mayGuess = false): Promise<RunContext> {
    const {
      rig: rigFile,
      images,
      masks,
      points,
      lines,
      mapImages,
      map,
      matches,
      gps,
      control,
      imu,
      imuNoise,
      saveMap,
      signal,
      onProgress,
      onWarning,
      ...chosen
    } = options;
    const inputs = {
      rig: rigFile,
      images,
      masks,
      points,
      lines,
      mapImages,
      map,
      matches,
      gps,
      control,
      imu,
      imuNoise,
      saveMap,
    };
    const settings = resolveSettings(chosen);
    checkInputs(inputs, settings);
    signal?.throwIfAborted();

    const warnings = new Set<string>();
    const warn = (message: string): void => warnOnce(warnings, message, onWarning);
    const hints = {
      unit: settings.rigUnit ?? undefined,
      cameras: settings.cameras ?? undefined,
      rectified: settings.rectified,
    };
    const onIndex = (done: number, total: number): void =>
      onProgress?.({ stage: 'indexing the recording', done, total });
    const takesGuess = mayGuess && images !== undefined && matches === undefined;
    const loading = { ...hints, images, signal, onIndex, warn, takesGuess };
    const loaded = await (rigFile === undefined ? unknownRig(inputs, loading) : loadRig(rigFile, loading));
    const rig = await withImuMount(loaded, imu, { topic: settings.imuTopic ?? undefined, signal, onIndex });
    const recording =
      images === undefined
        ? undefined
        : await Recording.open(images, rig.cameras, {
            toleranceSeconds: settings.syncTolerance,
            otherRigs: rigFile === undefined ? [] : wholeRigs(rigFile, hints),
            rectified: settings.rectified,
            findsTurns: settings.export.some((format) => IMAGE_FORMATS.includes(format)),
            onIndex,
            signal,
            warn,
            onVideo: (done, total) => onProgress?.({ stage: "listing the videos' frames", done, total }),
          });
    const preparation = await openImages(rig, inputs, recording, settings, warn).catch(async (error) => {
      await recording?.close();
      throw error;
    });
    const reduced = preparation.reductions.rig;
    const opened = { inputs, ...preparation, rig: reduced, givenRig: reduced };
    return new RunContext(settings, { signal, onProgress, onWarning }, opened, { warnings, recording });
  }
}
