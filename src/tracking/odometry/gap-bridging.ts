/**
 * Odometry through the frames that a map gives no pose, or a vague one.
 *
 * 1. From the sharply localized frames on either side. Its pose replaces a vague one if it is the surer of the two.
 * 2. For frames that are still lost, from the vague poses too, which hold it as loosely as their covariances say.
 */
import type { Rig } from '../../geometry/rig.js';
import { withoutFeatures, withoutMatches, type FrameEstimate, type FrameReader, type TrackedFrame } from '../frame.js';
import { deviationOf } from '../localization/estimates.js';
import { FinishedPath } from './finished-path.js';
import type { KnownPose } from './keyframe.js';
import { Odometer } from './odometer.js';
import type { OdometryContext } from './odometry.js';
import { ODOMETRY } from './options.js';
import { solvedOf } from './relative-pose.js';

const { anchors: ANCHORS, longestWait } = ODOMETRY.gaps;

/** A frame that is held back. Its matches wait in the spill, where `whole` reads them. */
interface Positioned extends TrackedFrame {
  position: number;
  whole: () => FrameEstimate;
}

const putAside = ({ spill }: OdometryContext, estimate: FrameEstimate): Pick<Positioned, 'estimate' | 'whole'> => ({
  estimate: withoutMatches(estimate),
  whole: spill.put(estimate),
});

function* released(held: readonly Positioned[]): Generator<TrackedFrame> {
  for (const { frame, whole } of held) yield { frame, estimate: whole() };
}

const isLost = ({ estimate }: TrackedFrame): boolean => !estimate.found;
const isLocalized = ({ estimate }: TrackedFrame): boolean => estimate.found && !estimate.isOdometry;
const isVague = ({ estimate }: TrackedFrame): boolean => estimate.found && estimate.isVague === true;
const isSharp = (tracked: TrackedFrame): boolean => isLocalized(tracked) && !isVague(tracked);

/** What odometry needs to cross a gap, and which frames hold it in the map. `rig` is in map units. */
interface Crossing {
  context: OdometryContext;
  rig: Rig;
  read: FrameReader;
  isAnchor: (tracked: TrackedFrame) => boolean;
}

/** Whether odometry has yet to give this frame a pose, or to offer it a better one. */
const isOpen = ({ isAnchor }: Crossing, tracked: TrackedFrame): boolean =>
  isLost(tracked) || (isVague(tracked) && !isAnchor(tracked));

function knownPose({ isAnchor }: Crossing, tracked: TrackedFrame): KnownPose | undefined {
  const { estimate } = tracked;
  if (!estimate.found || !isAnchor(tracked)) return undefined;
  // The anchors on one side see the same part of the map and share its errors, so together they count as one.
  return { worldFromRig: estimate.worldFromRig, covariance: estimate.covariance.map((value) => value * ANCHORS) };
}

/** Runs odometry along `frames`, which start with anchors, and gives the open ones what it finds. */
async function crossGap(crossing: Crossing, frames: readonly Positioned[]): Promise<'done' | 'contradicted'> {
  const { context, rig, read } = crossing;
  const odometer = new Odometer(rig, context.estimator, context.spill, true);
  const { entries } = odometer;
  for await (const frame of read(frames.map(({ position }) => position))) {
    const tracked = frames[entries.length];
    odometer.push({ ...frame, motion: tracked.frame.motion }, knownPose(crossing, tracked));
    await context.step('bridging a gap', entries.length, frames.length);
    if (odometer.hasFailedFor(2)) break;
  }
  if (odometer.submaps[0]?.contradictsMap) {
    const names = frames.filter((tracked) => isOpen(crossing, tracked)).map(({ frame }) => JSON.stringify(frame.name));
    const [first, last] = [names[0], names.at(-1)!].sort();
    context.warn(
      `odometry across frames ${first} to ${last} contradicts the map beyond them, so they get no pose from it`,
    );
    return 'contradicted';
  }
  const filled = [...entries.keys()].filter((at) => isOpen(crossing, frames[at]) && entries[at].relativePose);
  if (filled.length === 0) return 'done';
  const path = new FinishedPath(rig, odometer.submaps[0].keyframes, context.estimator);
  await path.adjust(context);
  if (path.isTimed) {
    path.retime(
      entries.filter(({ relativePose }) => relativePose),
      true,
    );
    await path.adjust(context);
  }
  path.assess();
  for (const at of filled) {
    const estimate = path.solve(entries[at].relativePose!);
    const [{ frame, estimate: own }, { motion }] = [frames[at], solvedOf(entries[at].relativePose!)];
    if (estimate.found && (!own.found || deviationOf(estimate) < deviationOf(own)))
      Object.assign(frames[at], putAside(context, estimate), { frame: { ...frame, motion } });
    await context.step('bridging a gap', at + 1, frames.length);
  }
  return 'done';
}

/** Forwards from the frames before the gap, then backwards from those after it, for whatever is still open. */
async function bridge(crossing: Crossing, frames: readonly Positioned[]): Promise<'done' | 'contradicted'> {
  const before = frames.map((tracked) => ({ ...tracked }));
  for (const order of [frames, frames.toReversed()]) {
    if (!crossing.isAnchor(order[0]) || !order.some((tracked) => isOpen(crossing, tracked))) continue;
    if ((await crossGap(crossing, order)) === 'done') continue;
    frames.forEach((tracked, at) => Object.assign(tracked, before[at]));
    return 'contradicted';
  }
  return 'done';
}

/** The last few anchors, with the frames between them. */
function lastAnchors(isAnchor: Crossing['isAnchor'], frames: readonly Positioned[]): Positioned[] {
  const recent = frames.slice(-longestWait);
  const [first] = recent.filter(isAnchor).slice(-ANCHORS);
  return first ? recent.slice(recent.indexOf(first)) : [];
}

/** The held frames up to their last anchor are bridged, and those beyond it are reached from one side. */
async function fillFrom(
  crossing: Crossing,
  before: readonly Positioned[],
  held: readonly Positioned[],
): Promise<'done' | 'contradicted'> {
  const { isAnchor } = crossing;
  const end = held.findLastIndex(isAnchor) + 1;
  const [closed, beyond] = [[...lastAnchors(isAnchor, before), ...held.slice(0, end)], held.slice(end)];
  const isWanted = (frames: readonly Positioned[]): boolean => frames.some((tracked) => isOpen(crossing, tracked));
  const outcome = isWanted(held.slice(0, end)) ? await bridge(crossing, closed) : 'done';
  const lead = lastAnchors(isAnchor, closed);
  if (lead.length > 0 && isWanted(beyond)) await crossGap(crossing, [...lead, ...beyond]);
  return outcome;
}

/** Passes frames on in order, and holds back each run of lost or vague ones until odometry has tried it. `rigOf` gives the rig with its changes so far. */
export async function* bridgeGaps(
  context: OdometryContext,
  rigOf: () => Rig,
  read: FrameReader,
  frames: AsyncIterable<TrackedFrame>,
): AsyncGenerator<TrackedFrame> {
  let before: Positioned[] = [];
  let held: Positioned[] = [];
  const fill = async (): Promise<void> => {
    const rig = rigOf();
    const outcome = await fillFrom({ context, rig, read, isAnchor: isSharp }, before, held);
    if (outcome === 'done' && [...lastAnchors(isLocalized, before), ...held].some(isVague))
      await fillFrom({ context, rig, read, isAnchor: isLocalized }, before, held);
  };
  let position = 0;
  for await (const { frame, estimate } of frames) {
    const isWaiting = held.length >= longestWait;
    const kept = isWaiting ? putAside(context, estimate) : { estimate, whole: () => estimate };
    held.push({ frame: withoutFeatures(frame), position: position++, ...kept });
    const hasGap = !isSharp(held[0]);
    const isBack = held.length > ANCHORS && held.slice(isWaiting ? -1 : -ANCHORS).every(isSharp);
    // Where the map stays vague, no sharp pose is worth waiting for.
    const staysVague = isWaiting && held.slice(-longestWait).every(isLocalized);
    if (hasGap && !isBack && !staysVague) continue;
    if (hasGap) await fill();
    yield* released(held);
    const past = [...before, ...held];
    const [sharp, any] = [lastAnchors(isSharp, past), lastAnchors(isLocalized, past)];
    [before, held] = [sharp.length > any.length ? sharp : any, []];
  }
  await fill();
  yield* released(held);
}
