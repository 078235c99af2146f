import { picturedPositions } from '../export/report/pictures.js';
import { lensOf } from '../geometry/camera/camera.js';
import type { Rig } from '../geometry/rig.js';
import { imageAt } from '../tracking/association/observed-image.js';
import { CalibrationMonitor, type MonitorMemory } from '../tracking/calibration/map/monitor.js';
import type { FoundChange } from '../tracking/calibration/map/new-values.js';
import type { Sample } from '../tracking/checks/sample.js';
import { RigWatch } from '../tracking/checks/watch/rig-watch.js';
import { withoutFeatures, withoutMatches, type FrameReader, type TrackedFrame } from '../tracking/frame.js';
import { FinalMotions, type PastFrames } from '../tracking/localization/final-motions.js';
import { Localizer } from '../tracking/localization/localizer.js';
import { bridgeGaps } from '../tracking/odometry/gap-bridging.js';
import type { TrackerMemory } from '../tracking/tracker.js';
import type { Checkpoint } from './checkpoint/checkpoint.js';
import type { RunContext } from './context.js';
import { calibrateRun, mapContext, warnOfScale } from './map-calibration.js';
import type { FrameSource, SolvedPath } from './sources/frame-source.js';

/** All that the tracker and the monitor knew after a frame. */
interface Memories {
  memory: TrackerMemory;
  monitor: MonitorMemory;
  changeCount: number;
}

/** A checkpoint's record: frames that are final, the changes found in them, and all that was known after them. */
interface Stretch extends Memories {
  frames: TrackedFrame[];
  changes: FoundChange[];
  past: PastFrames;
}

/** The same frames, with their images seen through the lenses of `rig`. */
const throughLenses = (rig: Rig, read: FrameReader): FrameReader =>
  async function* (positions, isKept) {
    for await (const frame of read(positions, isKept)) {
      const images = frame.images.map((image) =>
        image.lens === lensOf(rig.cameras[image.camera]) ? image : imageAt(rig, image, { time: frame.time }),
      );
      yield { ...frame, images };
    }
  };

/** One pass over the frames against the map. */
class Localization {
  watch: RigWatch;
  private readonly localizer: Localizer;
  private readonly motions: FinalMotions;

  constructor(
    private readonly context: RunContext,
    private readonly source: FrameSource,
    private readonly monitor: CalibrationMonitor,
    private readonly checkpoint?: Checkpoint,
  ) {
    const rig = monitor.rigInMap;
    this.watch = new RigWatch(context, monitor.rig, source);
    this.localizer = new Localizer(rig, source.locator?.withRig(rig), context.estimator);
    this.motions = new FinalMotions(() => monitor.rigInMap, source.locator, context.estimator);
  }

  /** Every frame in order, going on from the checkpoint. */
  async *frames(): AsyncGenerator<TrackedFrame> {
    const { context, source, monitor, localizer, motions, checkpoint } = this;
    let done = 0;
    for (const stretch of checkpoint?.earlier<Stretch>() ?? []) {
      [localizer.tracker.memory, monitor.memory, motions.past] = [stretch.memory, stretch.monitor, stretch.past];
      for (const change of stretch.changes) monitor.apply(change);
      if (stretch.changes.length > 0) this.takeChange(done);
      stretch.frames.forEach(({ frame }, at) => this.watch.recall(done + at, frame));
      yield* stretch.frames;
      await context.step('reading the checkpoint', (done += stretch.frames.length), source.count);
    }

    const pictured = picturedPositions(source.count, monitor.rig.cameras.length);
    const unsaved: TrackedFrame[] = [];
    /** By the number of frames done, wherever the localizer held none back. A run can go on from those. */
    const memories = new Map<number, Memories>();
    let [released, savedChanges] = [done, monitor.changes.length];
    const release = (frames: readonly TrackedFrame[], isLast: boolean): TrackedFrame[] => {
      motions.push(frames);
      const final: TrackedFrame[] = [];
      for (let next; (next = motions.next(isLast));) {
        const { frame, estimate } = monitor.withUncertainty(next);
        final.push({ frame, estimate });
        if (!checkpoint) continue;
        const isShown = pictured.has(released++) || context.settings.export.includes('colmap');
        unsaved.push({ frame: withoutFeatures(frame), estimate: isShown ? estimate : withoutMatches(estimate) });
        const known = memories.get(released);
        if (!known) continue;
        const changes = monitor.changes.slice(savedChanges, (savedChanges = known.changeCount));
        checkpoint.append({ ...known, frames: unsaved.splice(0), changes, past: motions.past } satisfies Stretch);
        memories.delete(released);
      }
      return final;
    };

    while (done < source.count) {
      for await (const frame of this.watch.frames(done)) {
        const first = localizer.firstEstimate(frame);
        if (await monitor.examine(done, first, localizer.tracker.memory.history)) {
          this.takeChange(done);
          break;
        }
        const closer = localizer.wantsCloserLook(first) && (await source.readCloser?.(done, frame.images));
        const seen = closer && closer.map((image) => imageAt(monitor.rig, image, { time: frame.time }));
        const frames = localizer.push(seen ? { ...frame, closer: seen } : frame, first);
        done++;
        if (checkpoint && localizer.isDrained)
          memories.set(done, {
            memory: localizer.tracker.memory,
            monitor: monitor.memory,
            changeCount: monitor.changes.length,
          });
        yield* release(frames, false);
        await context.step('localizing', done, source.count);
      }
    }
    yield* release(localizer.finish(), true);
    for (const finding of monitor.findings(context.rig)) context.report(finding);
  }

  /** The frames from this position on are tracked and watched with the monitor's rig. */
  private takeChange(position: number): void {
    const { faults } = this.watch;
    this.localizer.setRig(this.monitor.rigInMap);
    this.watch = new RigWatch(this.context, this.monitor.rig, this.source);
    for (const [at, own] of faults) if (at < position) this.watch.faults.set(at, own);
  }
}

/** The path against a map, or from the user's own matches. */
export async function localizedPath(
  context: RunContext,
  opened: FrameSource,
  sample: Sample,
  checkpoint?: Checkpoint,
): Promise<SolvedPath> {
  const calibration = await calibrateRun(context, opened, sample);
  warnOfScale(context, calibration);
  const { rig, mapScale } = calibration;
  const source = { ...opened, read: throughLenses(rig, opened.read) };
  const monitor = new CalibrationMonitor(mapContext(context, source), calibration, source);
  const localization = new Localization(context, source, monitor, checkpoint);
  const pixels = context.settings.odometry.bridgeGaps && source.readPixels && throughLenses(rig, source.readPixels);
  const read: FrameReader | undefined = pixels ? (...wanted) => localization.watch.again(pixels)(...wanted) : undefined;
  return {
    rig,
    latestRig: () => monitor.rig,
    calibration: monitor.estimates,
    mapScale,
    outline: source.outline,
    frames: read ? bridgeGaps(context, () => monitor.rigInMap, read, localization.frames()) : localization.frames(),
  };
}
