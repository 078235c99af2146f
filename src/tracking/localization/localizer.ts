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

import type { Rig } from '../../geometry/rig.js';
import { angleBetween } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import { estimatePose } from '../../pose/absolute/estimate-pose.js';
import { seededFor, type EstimatorOptions } from '../../pose/absolute/options.js';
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

function advance(tracker: Tracker, { time, given }: Frame, { worldFromRig, matchedShare = 1 }: FoundEstimate): void {
  tracker.advance({ time, worldFromRig }, given ? Infinity : matchedShare);
}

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
    private readonly rig: Rig,
    private readonly locator: MapLocator | undefined,
    private readonly options: EstimatorOptions,
  ) {}

  /** The next frame's estimate from its usual features. It changes nothing. */
  firstEstimate(frame: Frame): FrameEstimate {
    return this.locate(frame, Object.assign(new Tracker(), this.tracker));
  }

  /** Whether the next frame, of which this is the first estimate, should come with `closer` images. */
  wantsCloserLook(frame: Frame, estimate: FrameEstimate): boolean {
    const { thinSupport, patience, strideBeyond } = LOCALIZATION.closerLook;
    if (frame.images.length === 0 || frame.given) return false;
    if (estimate.found) return support(estimate) < thinSupport;
    return this.lostInARow < patience || this.lostInARow % strideBeyond === 0;
  }

  push(frame: Frame, first = this.firstEstimate(frame)): TrackedFrame[] {
    const estimate = this.lookCloser(frame, first, this.tracker);
    this.lostInARow = estimate.found ? 0 : this.lostInARow + 1;
    if (estimate.found) advance(this.tracker, frame, estimate);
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
        const retried = estimate.found ? this.challenge(frame, estimate, backwards) : this.retry(frame, backwards);
        if (retried.found || estimate.found) tracked.estimate = retried;
      }
      if (tracked.estimate.found) advance(backwards, frame, tracked.estimate);
      else backwards.miss();
    }
    return this.waiting.splice(0);
  }

  private retry(frame: Frame, backwards: Tracker): FrameEstimate {
    return this.lookCloser(frame, this.locate(frame, Object.assign(new Tracker(), backwards)), backwards);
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

  private locate(frame: Frame, tracker: Tracker): FrameEstimate {
    const { index, images, given } = frame;
    const options = seededFor(this.options, index);
    const locator = images.length > 0 ? this.locator : undefined;
    if (given) {
      const estimate = estimatePose(this.rig, given, options);
      if (!locator) return { ...estimate, matches: given };
      if (estimate.found) return locator.refineInLocalMap(images, estimate.worldFromRig, options, given);
    }
    if (!locator) return NO_IMAGE;
    return this.confirm(frame, locator.converge(images, tracker.track(locator, frame, options), options), tracker);
  }
}
