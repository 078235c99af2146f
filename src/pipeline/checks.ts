import { picturedPositions } from '../export/report/pictures.js';
import type { Rig } from '../geometry/rig.js';
import type { SparseMap } from '../map/sparse-map.js';
import type { Finding } from '../results/trajectory.js';
import { CHECKS, CHECKS_OF_IMAGES } from '../tracking/checks/checks.js';
import { alignClocks } from '../tracking/checks/clocks/time-shifts.js';
import { sampledStretches, type Check, type Sample } from '../tracking/checks/sample.js';
import { asPublished, FaultLog } from '../tracking/checks/watch/faults.js';
import { withoutRepeats } from '../tracking/checks/watch/rig-watch.js';
import { lost, withoutFeatures, type Frame, type TrackedFrame } from '../tracking/frame.js';
import type { RunContext } from './context.js';
import { cameraClocks } from './sources/camera-clocks.js';
import { warnOfListing } from './sources/frame-plan.js';
import { knownScale, type FrameSource, type SolvedPath } from './sources/frame-source.js';
import { guessRig } from './sources/guess-rig.js';
import { framesAlone, type SourceOpener } from './sources/open-source.js';

export interface CheckedRecording {
  /** With every correction. Its `findings` say what was wrong. */
  context: RunContext;
  source: FrameSource;
  /** Why no frame may get a pose. */
  withheld?: Finding;
  /** As the last check saw it. */
  sample?: Sample;
  /** The likeliest repair of a rig for which the poses are withheld. */
  guessedRig?: Rig;
}

async function sampleOf(context: RunContext, source: FrameSource, open: SourceOpener): Promise<Sample> {
  const stretches = sampledStretches(source.count);
  const positions = stretches.flat();
  const frames: Frame[] = [];
  const { count, locator } = source;
  const read = withoutRepeats(context.rig, source);
  for await (const frame of read(positions, true))
    await context.step('checking the inputs', frames.push(frame), positions.length);
  return {
    rig: context.rig,
    stretches: stretches.map((stretch) => frames.splice(0, stretch.length)),
    positions: stretches,
    count,
    read,
    masked: async (foundMasks) => (await open(context.corrected({ foundMasks }))).read,
    clocks: cameraClocks(context, source.planned),
    locator,
    knownScale: knownScale(context, source),
  };
}

/** Runs checks on a sample of the frames, each with the corrections of the ones before it. */
async function runChecks(first: RunContext, open: SourceOpener, checks: readonly Check[]): Promise<CheckedRecording> {
  let context = first;
  try {
    let source = await open(first);
    if (source.withheld) return { context, source, withheld: source.withheld };
    let sample = await sampleOf(context, source, open);
    for (const check of checks) {
      const { findings, withholds, ...corrections } = await check(context, sample);
      for (const finding of findings) context.report(finding);
      if (withholds) return { context, source, withheld: findings[0], guessedRig: corrections.rig };
      if (Object.keys(corrections).length === 0) continue;
      context = context.corrected(corrections);
      source = await open(context);
      sample = await sampleOf(context, source, open);
    }
    return { context, source, sample };
  } finally {
    warnOfListing(context);
  }
}

/** Runs `CHECKS`. A run with no rig first finds which images belong together, and guesses a rig from them. */
export async function checkRecording(
  opened: RunContext,
  open: SourceOpener,
  map?: SparseMap,
): Promise<CheckedRecording> {
  if (!opened.rig.isGuessed) return runChecks(opened, open, CHECKS);
  const hasClocks = opened.rig.cameras.length > 1;
  const aligned = hasClocks ? (await runChecks(opened, framesAlone, [alignClocks])).context : opened;
  // A rig in no known unit is an earlier run's guess.
  const guessed = opened.inputs.rig === undefined ? await guessRig(aligned, map) : aligned;
  return runChecks(guessed, open, CHECKS_OF_IMAGES);
}

/** The frames as the outputs take them. After the last, reports what the watch over the rig saw in them. */
export async function* reportingFaults(
  context: RunContext,
  frames: AsyncIterable<TrackedFrame>,
): AsyncGenerator<TrackedFrame> {
  const log = new FaultLog(context.rig);
  for await (const tracked of frames) {
    log.add(tracked.frame);
    yield asPublished(tracked);
  }
  for (const finding of log.findings()) context.report(finding);
  for (const warning of log.warnings()) context.warn(warning);
}

/** Every frame, of which only those that the report pictures are read. */
async function* listedFrames({ rig }: RunContext, { count, read, planned }: FrameSource): AsyncGenerator<Frame> {
  if (!planned) return yield* read([...Array(count).keys()]);
  const pictured = picturedPositions(count, rig.cameras.length);
  for (const [position, { index, name, time, images: files }] of planned.entries()) {
    if (pictured.has(position)) yield* read([position]);
    else yield { index, name, time, files, images: [] };
  }
}

/** In place of solving the path: every frame is lost, for this finding. */
export function withheldPath({ code }: Finding): (context: RunContext, source: FrameSource) => Promise<SolvedPath> {
  const estimate = lost('withheld', `with the ${code} that the images show, any pose could be wrong`);
  return async (context, source) => {
    async function* frames(): AsyncGenerator<TrackedFrame> {
      let done = 0;
      for await (const frame of listedFrames(context, source)) {
        yield { frame: withoutFeatures(frame), estimate };
        await context.step('listing the frames', ++done, source.count);
      }
    }
    return {
      mapScale: { metresPerMapUnit: 1, source: 'unobservable', relativeUncertainty: null },
      outline: source.outline,
      frames: frames(),
    };
  };
}
