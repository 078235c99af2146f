import { picturedPositions } from '../export/report/pictures.js';
import { longestBaseline, scaleRig, type Rig } from '../geometry/rig.js';
import { norm } from '../geometry/vector.js';
import type { MapScale } from '../results/trajectory.js';
import { CalibrationWatch } from '../tracking/checks/calibration-watch.js';
import { RigWatch } from '../tracking/checks/watch/rig-watch.js';
import { withoutFeatures, withoutMatches, type TrackedFrame } from '../tracking/frame.js';
import { Localizer } from '../tracking/localization/localizer.js';
import { LOCALIZATION } from '../tracking/localization/options.js';
import { bridgeGaps } from '../tracking/odometry/gap-bridging.js';
import { chooseScale, contradicts, scaleFromFrames } from '../tracking/scale/scale.js';
import type { TrackerMemory } from '../tracking/tracker.js';
import type { Checkpoint } from './checkpoint/checkpoint.js';
import type { RunContext } from './context.js';
import { knownScale, type FrameSource, type SolvedPath } from './sources/frame-source.js';

/** A checkpoint's record: frames that are final, and all that the tracker knew after them. */
interface Stretch {
  frames: TrackedFrame[];
  memory: TrackerMemory;
}

async function* trackedFrames(
  context: RunContext,
  source: FrameSource,
  rig: Rig,
  rigWatch: RigWatch,
  checkpoint?: Checkpoint,
): AsyncGenerator<TrackedFrame> {
  const { settings } = context;
  const localizer = new Localizer(rig, source.locator?.withRig(rig), context.estimator);
  let done = 0;
  for (const { frames, memory } of checkpoint?.earlier<Stretch>() ?? []) {
    localizer.tracker.memory = memory;
    frames.forEach(({ frame }, at) => rigWatch.recall(done + at, frame));
    yield* frames;
    await context.step('reading the checkpoint', (done += frames.length), source.count);
  }

  const pictured = picturedPositions(source.count, rig.cameras.length);
  let released = done;
  const unsaved: TrackedFrame[] = [];
  for await (const frame of rigWatch.frames(done)) {
    const estimate = localizer.firstEstimate(frame);
    const closer = localizer.wantsCloserLook(frame, estimate) && (await source.readCloser?.(done, frame.images));
    const final = localizer.push(closer ? { ...frame, closer } : frame, estimate);
    for (const { frame, estimate } of checkpoint ? final : []) {
      const isShown = pictured.has(released++) || settings.export.includes('colmap');
      unsaved.push({
        frame: withoutFeatures(frame),
        estimate: isShown ? estimate : withoutMatches(estimate),
      });
    }
    if (released === ++done)
      checkpoint?.append({ frames: unsaved.splice(0), memory: localizer.tracker.memory } satisfies Stretch);
    yield* final;
    await context.step('localizing', done, source.count);
  }
  yield* localizer.finish();
}

/** Every frame against the map, in order, going on from the checkpoint. `rig` is in map units. */
async function* localizeFrames(
  context: RunContext,
  source: FrameSource,
  rig: Rig,
  rigWatch: RigWatch,
  checkpoint?: Checkpoint,
): AsyncGenerator<TrackedFrame> {
  const watch = new CalibrationWatch(rig);
  for await (const tracked of trackedFrames(context, source, rig, rigWatch, checkpoint)) {
    const { estimate } = tracked;
    if (estimate.found && !estimate.matchCounts) watch.add(estimate.worldFromRig, estimate.matches, estimate.inliers);
    yield tracked;
  }
  for (const warning of watch.warnings()) context.warn(warning);
}

/** The user's own matches are taken to be in metres, which the rig's baselines can refute. */
async function checkAssumedScale(context: RunContext, source: FrameSource): Promise<void> {
  const maxIterations = Math.min(LOCALIZATION.quickIterations, context.estimator.maxIterations ?? Infinity);
  const quick = {
    estimator: { ...context.estimator, maxIterations },
    step: context.step.bind(context),
    warn: context.warn.bind(context),
  };
  const estimate = longestBaseline(context.rig) > 0 ? await scaleFromFrames(quick, context.rig, source) : null;
  if (!estimate || !contradicts(estimate, 1)) return;
  const [scale, percent] = [Number(estimate.metresPerMapUnit.toPrecision(4)), 100 * estimate.relativeUncertainty];
  context.warn(
    `the matches are taken to be in metres, but the rig's baselines make one of their units ${scale} m ` +
      `(± ${percent.toFixed(1)}%), so the poses may be biased; give --map-scale ${scale}, or check the rig's unit`,
  );
}

/** One scale for the whole sequence, fixed before any frame is solved. */
async function mapScaleOf(context: RunContext, source: FrameSource): Promise<MapScale> {
  const { settings, rig } = context;
  const known = knownScale(context, source);
  if (context.inputs.matches && settings.mapScale === 'auto') await checkAssumedScale(context, source);
  const relativeUncertainty = settings.mapScale === 'auto' ? (source.scaleUncertainty ?? null) : null;
  if (known)
    return {
      metresPerMapUnit: known,
      source: relativeUncertainty === null ? 'given' : 'estimated',
      relativeUncertainty,
    };
  if (rig.isGuessed) {
    if (settings.units === 'metres' && !context.inputs.gps)
      context.warn(
        "the map's scale cannot be observed with no calibration, and is taken as 1 m a unit; give it with --map-scale",
      );
    return chooseScale(null, null);
  }
  const fromFrames = longestBaseline(rig) > 0 ? await scaleFromFrames(context, rig, source) : null;
  const scale = chooseScale(fromFrames, source.storedScale ?? null);
  const matters =
    settings.units === 'metres' || rig.cameras.some(({ rigFromCamera }) => norm(rigFromCamera.translation) > 0);
  if (scale.source === 'unobservable' && matters)
    context.warn(
      "the map's scale cannot be observed from these frames, and is taken as 1 m a unit; give it with --map-scale",
    );
  return scale;
}

/** A guessed rig's unit is its own, so the frames must measure it in the map. Baselines too short to measure are left out. */
async function inMapUnits(context: RunContext, source: FrameSource): Promise<Rig> {
  const { rig } = context;
  const estimate = longestBaseline(rig) > 0 ? await scaleFromFrames(context, rig, source) : null;
  return scaleRig(rig, estimate ? 1 / estimate.metresPerMapUnit : 0);
}

/** The path against a map, or from the user's own matches. */
export async function localizedPath(
  context: RunContext,
  source: FrameSource,
  checkpoint?: Checkpoint,
): Promise<SolvedPath> {
  const { settings } = context;
  const rigWatch = new RigWatch(context, context.rig, source);
  const sampled = source.locator ? { ...source, read: rigWatch.ahead() } : source;
  const mapScale = await mapScaleOf(context, sampled);
  const { isGuessed } = context.rig;
  const rig = isGuessed ? await inMapUnits(context, sampled) : scaleRig(context.rig, 1 / mapScale.metresPerMapUnit);
  const frames = localizeFrames(context, source, rig, rigWatch, checkpoint);
  const read = settings.odometry.bridgeGaps && source.readPixels && rigWatch.again(source.readPixels);
  return {
    ...(isGuessed && { rig: scaleRig(rig, mapScale.metresPerMapUnit) }),
    mapScale,
    outline: source.outline,
    frames: read ? bridgeGaps(context, rig, read, frames) : frames,
  };
}
