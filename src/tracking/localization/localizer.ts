/**
 * Localization of a sequence against a finished map.
 *
 * 1. Each frame is tracked from the ones before it (`Tracker`), or solved from the matches that came with it.
 * 2. A pose from pixels is refined against the landmarks of the nearest map views, and verified (`MapLocator`). One
 *    that the map holds loosely is marked vague, and keeps its wide covariance.
 * 3. A pose that a look-alike could have given stands only where the motion of its neighbours puts it.
 * 4. A frame that is lost or thinly supported is read again with many more keypoints, by the caller: a closer look.
 * 5. Lost frames, and those with gaps in their view, wait until two later frames have clear poses. They are then tracked
 *    backwards from those: a lost frame may get a pose, and a pose may meet a rival.
 *
 *     const localizer = new Localizer(rig, new MapLocator(map, rig, 'surveyed'), options);
 *     for (const frame of frames) yield* localizer.push(frame);
 *     yield* localizer.finish();
 *
 * Retrieval and then local matching is the order of Sarlin, Cadena, Siegwart and Dymczyk, "From Coarse to Fine", CVPR
 * 2019. The thresholds are in `LOCALIZATION`.
 */

import type { FrameMatches } from '../../geometry/matches.js';
import { isTimed, motionThrough, nodeOf, rigAt } from '../../geometry/motion.js';
import type { Rig } from '../../geometry/rig.js';
import { angleBetween } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import { estimatePose } from '../../pose/absolute/estimate-pose.js';
import { seededFor, type EstimatorOptions } from '../../pose/absolute/options.js';
import { inMotion } from '../frame-motion.js';
import {
  lost,
  NO_IMAGE,
  support,
  type FoundEstimate,
  type Frame,
  type FrameEstimate,
  type TrackedFrame,
} from '../frame.js';
import { predictPose, Tracker } from '../tracker.js';
import { bestEstimate, deviationOf, isSamePlace, relativeDeviation } from './estimates.js';
import type { MapLocator } from './map-locator.js';
import { LOCALIZATION } from './options.js';

const isClear = ({ estimate }: TrackedFrame): boolean =>
  estimate.found && (estimate.agreement ?? 1) >= LOCALIZATION.clearAgreement;

/** Whether the tracker's motion leads to this pose, which is evidence that no match of the frame had a part in. */
function leadsTo({ memory: { state, history } }: Tracker, time: number, estimate: FoundEstimate): boolean {
  if (state === 'initializing') return false;
  const [prediction, found] = [predictPose(history, time), estimate.worldFromRig];
  if (isSamePlace(estimate, prediction)) return true;
  const { stepShare, angle } = LOCALIZATION.motion;
  const step = distance(prediction.translation, history.at(-1)!.worldFromRig.translation);
  return (
    state === 'tracking' &&
    distance(prediction.translation, found.translation) < stepShare * step &&
    angleBetween(prediction.quaternionWxyz, found.quaternionWxyz) < angle
  );
}

/** Frames go in one by one, and come out in order once their result is final. */
export class Localizer {
  /** While no frame waits, its memory is all of the localizer's state. */
  readonly tracker = new Tracker();
  /** Lost and unclear frames, and at most one clear frame, which waits for a second to give the velocity. */
  private waiting: TrackedFrame[] = [];
  private lostInARow = 0;

  /** `rig` is in map units. `locator` is needed only for frames that have images. */
  constructor(
    private rig: Rig,
    private locator: MapLocator | undefined,
    private readonly options: EstimatorOptions,
  ) {}

  /** Whether every frame so far has been released. */
  get isDrained(): boolean {
    return this.waiting.length === 0;
  }

  /** For a rig with a further change. */
  setRig(rig: Rig): void {
    [this.rig, this.locator] = [rig, this.locator?.withRig(rig)];
  }

  /** The next frame with its motion, and its estimate from its usual features. It changes nothing. */
  firstEstimate(frame: Frame): TrackedFrame {
    return this.locate(frame, Object.assign(new Tracker(), this.tracker));
  }

  /** Whether the next frame, of which this is the first estimate, should come with `closer` images. */
  wantsCloserLook({ frame, estimate }: TrackedFrame): boolean {
    const { thinSupport, patience, strideBeyond } = LOCALIZATION.closerLook;
    if (frame.images.length === 0 || frame.given) return false;
    if (estimate.found) return support(estimate) < thinSupport;
    return this.lostInARow < patience || this.lostInARow % strideBeyond === 0;
  }

  push(given: Frame, first = this.firstEstimate(given)): TrackedFrame[] {
    const { closer } = given;
    const frame = closer ? inMotion(this.rig, { ...first.frame, closer }, first.frame.motion) : first.frame;
    const estimate = this.lookCloser(frame, first.estimate, this.tracker);
    this.lostInARow = estimate.found ? 0 : this.lostInARow + 1;
    if (estimate.found) this.advance(this.tracker, frame, estimate);
    else this.tracker.miss();
    this.waiting.push({ frame, estimate });
    const { waiting } = this;
    const { mostWaitingFrames } = LOCALIZATION;
    const retriable = waiting.some((each) => !isClear(each) && each.frame.images.length > 0);
    // Where no pose is clear for long, unclear ones must serve.
    const starts = waiting.filter(waiting.length > mostWaitingFrames ? (each) => each.estimate.found : isClear);
    if (!retriable || starts.length >= 2) return this.finish();
    return waiting.splice(0, waiting.length - mostWaitingFrames);
  }

  /** Goes backwards from the latest poses to the lost and unclear frames before them, and releases every frame. */
  finish(): TrackedFrame[] {
    const backwards = new Tracker();
    this.lostInARow = 0;
    for (const tracked of this.waiting.toReversed()) {
      const { frame, estimate } = tracked;
      if (!isClear(tracked) && backwards.memory.state !== 'initializing' && frame.images.length > 0) {
        const retried = estimate.found
          ? { frame, estimate: this.challenge(frame, estimate, backwards) }
          : this.retry(frame, backwards);
        if (retried.estimate.found || estimate.found) Object.assign(tracked, retried);
      }
      if (tracked.estimate.found) this.advance(backwards, tracked.frame, tracked.estimate);
      else backwards.miss();
    }
    return this.waiting.splice(0);
  }

  private advance(tracker: Tracker, frame: Frame, { worldFromRig, matchedShare = 1 }: FoundEstimate): void {
    const { time, given } = frame;
    const node = frame.motion ? nodeOf(this.rig, { ...frame, worldFromRig }) : { time, worldFromRig };
    tracker.advance(node, given ? Infinity : matchedShare);
  }

  private retry(given: Frame, backwards: Tracker): TrackedFrame {
    const { frame, estimate } = this.locate({ ...given, motion: undefined }, Object.assign(new Tracker(), backwards));
    return { frame, estimate: this.lookCloser(frame, estimate, backwards) };
  }

  /** What the frame's `closer` images make of an estimate. It stands unless they give a pose, and not a vaguer one. */
  private lookCloser(frame: Frame, estimate: FrameEstimate, tracker: Tracker): FrameEstimate {
    const { index, time, closer: images } = frame;
    if (!images) return estimate;
    const [locator, options] = [this.locator!, seededFor(this.options, index)];
    const { history } = tracker.memory;
    const prediction = history.length > 0 ? predictPose(history, time) : undefined;
    const estimates = estimate.found
      ? [locator.refineClosely(images, estimate.worldFromRig, options)]
      : locator.searchClosely(images, prediction, options);
    const best = this.confirm({ ...frame, images }, bestEstimate([NO_IMAGE, ...estimates]), tracker);
    if (!best.found || (best.isVague && estimate.found && deviationOf(estimate) < deviationOf(best))) return estimate;
    // The next frame compares its own share with this one, which must therefore be of the usual keypoints.
    return { ...best, matchedShare: estimate.found ? estimate.matchedShare : 1 };
  }

  /** Where the frames after this one lead to another place, the two places compete. */
  private challenge(frame: Frame, estimate: FoundEstimate, backwards: Tracker): FrameEstimate {
    const { index, images, time } = frame;
    const prediction = predictPose(backwards.memory.history, time);
    if (isSamePlace(estimate, prediction)) return estimate;
    const [locator, options] = [this.locator!, seededFor(this.options, index)];
    const rival = locator.follow(images, prediction, options);
    if (!rival.found || isSamePlace(estimate, rival.worldFromRig)) return estimate;
    const best = bestEstimate([estimate, rival].map((each) => locator.complete(images, each, options)));
    return best.found && isSamePlace(estimate, best.worldFromRig) ? estimate : this.confirm(frame, best, backwards);
  }

  private confirm({ images, time }: Frame, fitted: FrameEstimate, tracker: Tracker): FrameEstimate {
    if (!fitted.found) return fitted;
    const repeats = images[0].usual ? LOCALIZATION.closerLook.repeats : 1;
    const estimate = { ...fitted, covariance: fitted.covariance.map((value) => value * repeats) };
    const { agreement = 1, matches } = estimate;
    const deviation = relativeDeviation(estimate);
    // Rivals and twins are told apart by their places, and such a pose has none.
    if (deviation > LOCALIZATION.samePlace)
      return lost('unconstrained', 'the parts of the map that are in view disagree on the position', matches);
    if (deviation > LOCALIZATION.vagueDeviation) estimate.isVague = true;
    if (agreement >= LOCALIZATION.clearAgreement || leadsTo(tracker, time, estimate)) return estimate;
    return agreement >= LOCALIZATION.leastAlone.agreement
      ? this.locator!.unlessContradicted(images, estimate)
      : this.locator!.verify(images, estimate, LOCALIZATION.leastAlone);
  }

  private locate(given: Frame, tracker: Tracker): TrackedFrame {
    const options = seededFor(this.options, given.index);
    const locator = given.images.length > 0 ? this.locator : undefined;
    if (given.given) {
      const { frame, estimate } = this.fromMatches(given, given.given, tracker, options);
      if (!locator) return { frame, estimate };
      if (estimate.found)
        return { frame, estimate: locator.refineInLocalMap(frame.images, estimate.worldFromRig, options, frame.given) };
    }
    if (!locator) return { frame: given, estimate: NO_IMAGE };
    const { frame, estimate } = tracker.trackInMotion(locator, given, options);
    return { frame, estimate: this.confirm(frame, locator.converge(frame.images, estimate, options), tracker) };
  }

  /** As `Tracker.trackInMotion`, from matches that came with the frame. */
  private fromMatches(given: Frame, matches: FrameMatches, tracker: Tracker, options: EstimatorOptions): TrackedFrame {
    const [{ rig }, { history }] = [this, tracker.memory];
    const solve = (frame: Frame): TrackedFrame => ({
      frame,
      estimate: { ...estimatePose(rigAt(rig, frame), matches, options), matches },
    });
    if (history.length === 0 || !isTimed(rig, given)) return solve(inMotion(rig, given, undefined));
    const expected = { time: given.time, worldFromRig: predictPose(history, given.time) };
    const first = solve(inMotion(rig, given, motionThrough(history, expected)));
    const again = first.estimate.found && solve(tracker.arrival(rig, first.frame, first.estimate.worldFromRig).frame);
    return again && again.estimate.found ? again : first;
  }
}
