/**
 * The offset of given poses' clock from their images'. A rig that turns or sways fits its poses at one offset only.
 *
 * 1. Over all offsets, compare each pair of views' rotation, as its matches show it, with the poses'.
 * 2. Around the best, and around none, minimize the matches' distances from their epipolar lines.
 * 3. Keep the offset if most pairs fit clearly better with it, than both without it and with its opposite. Interpolating
 *    between noisy poses smooths them, which would pass for a gain in either direction.
 */
import { compose, invert, type Pose } from '../../geometry/pose.js';
import { angleBetween } from '../../geometry/rotation.js';
import { mean, median } from '../../numeric/statistics.js';
import { MAP_BUILD_OPTIONS } from './options.js';
import { epipolarErrors, poseFit, samplePairs, type MatchedPair } from './pose-fit.js';
import { placed, type PosedView, type RigViews } from './view-appearance.js';

const { clock: OPTIONS } = MAP_BUILD_OPTIONS.poseFit;

/** `count` steps to either side, the nearest first, so that a tie goes to it. */
const around = (centre: number, step: number, count: number): number[] =>
  Array.from({ length: 2 * count + 1 }, (_, at) => centre + (at % 2 ? (at + 1) / 2 : -at / 2) * step);

function leastOf(offsets: readonly number[], costOf: (offset: number) => number): number {
  const costs = offsets.map(costOf);
  return offsets[costs.indexOf(Math.min(...costs))];
}

/**
 * The seconds to add to the poses' times, or 0 where the images show no offset. `poseAt` gives worldFromRig
 * at a time on the poses' clock.
 */
export function poseClockOffset(
  given: RigViews<PosedView & { time: number }>,
  poseAt: (time: number) => Pose | undefined,
): number {
  const { rig, views } = given;
  const pairs = samplePairs(given);
  if (pairs.length < OPTIONS.fewestPairs) return 0;
  /** By pair; NaN where the poses do not reach it. */
  const logErrors = (offset: number, errorOf: (pair: MatchedPair, aFromB: Pose) => number): number[] =>
    pairs.map((pair) => {
      const [a, b] = [views[pair.a], views[pair.b]].map(({ time, mount }) => {
        const worldFromRig = poseAt(time - offset);
        return worldFromRig && compose(worldFromRig, rig.cameras[mount].rigFromCamera);
      });
      return a && b ? Math.log(errorOf(pair, compose(invert(a), b))) : NaN;
    });
  const costOf = (logs: readonly number[]): number => {
    const reached = logs.filter(Number.isFinite);
    return reached.length > pairs.length / 2 ? mean(reached) : Infinity;
  };
  const ofRotations = (offset: number): number[] =>
    logErrors(offset, ({ motion }, { quaternionWxyz }) =>
      Math.hypot(angleBetween(motion.aFromB.quaternionWxyz, quaternionWxyz), OPTIONS.rotationNoise),
    );
  const ofMatches = (offset: number): number[] =>
    logErrors(offset, ({ matches }, aFromB) => median(epipolarErrors(matches, aFromB)));
  const matchCost = (offset: number): number => costOf(ofMatches(offset));

  const rough = leastOf(around(0, OPTIONS.step, OPTIONS.reach / OPTIONS.step), (offset) => costOf(ofRotations(offset)));
  let offset = leastOf([...around(0, OPTIONS.step, 20), ...around(rough, OPTIONS.step, 10)], matchCost);
  const reachOf = (shift: number): number => ofRotations(shift).filter(Number.isFinite).length;
  for (const step of [OPTIONS.step / 10, OPTIONS.step / 100]) {
    // A step that moves a poor pair off the poses is no gain.
    const reach = reachOf(offset);
    offset = leastOf(
      around(offset, step, 9).filter((near) => reachOf(near) >= reach),
      matchCost,
    );
  }

  const found = ofMatches(offset);
  const beats = (other: number): boolean => {
    const gains = ofMatches(other)
      .map((log, at) => found[at] - log)
      .filter(Number.isFinite);
    const better = gains.filter((gain) => gain < 0).length;
    return !(mean(gains) > Math.log(OPTIONS.clearShare) || better < OPTIONS.agreeingShare * gains.length);
  };
  if (!beats(0) || !beats(-offset)) return 0;
  // Poses in another convention, or of other images, fit at no offset, but less badly at some.
  const times = new Map(views.map(({ frame, time }) => [frame, time]));
  const shifted = given.poses.map((_, frame) => poseAt(times.get(frame)! - offset));
  const reached = pairs.filter(({ a, b }) => shifted[views[a].frame] && shifted[views[b].frame]);
  const moved = placed(
    given,
    shifted.map((pose, frame) => pose ?? given.poses[frame]),
  );
  return poseFit(given, pairs).mistake || poseFit(moved, reached).verdict === 'wrong' ? 0 : offset;
}
