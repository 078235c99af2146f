import type { FrameMatches } from '../../geometry/matches.js';
import { rigAt } from '../../geometry/motion.js';
import { compose, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { firstViewsIn, observationsIn, type LandmarkMap } from '../../map/landmark-map.js';
import { evenSample } from '../../numeric/sampling.js';
import { sum } from '../../numeric/statistics.js';
import { estimatePose, refinePose, strongestPose } from '../../pose/absolute/estimate-pose.js';
import type { EstimatorOptions } from '../../pose/absolute/options.js';
import type { LandmarkOrigins } from '../../pose/absolute/shared-errors.js';
import { joinMatches, selectMatches, unsharedMatches, type DetectedMatches } from '../association/association.js';
import { coherentMatches } from '../association/coherent-matches.js';
import { matchLinesNear } from '../association/guided-lines.js';
import { matchPointsNear } from '../association/guided-points.js';
import { NearbyViews } from '../association/nearby-views.js';
import { usualOf, type ObservedImage } from '../association/observed-image.js';
import { matchToViews, retrieveViews } from '../association/retrieval.js';
import { lost, support, type FoundEstimate, type FrameEstimate, type PatchCounts } from '../frame.js';
import {
  agreement,
  countPatches,
  explainedShare,
  forPatches,
  isContradicted,
  type Expectation,
  type PlacedImage,
} from './agreement.js';
import { bestEstimate, depthOf, isAsPredicted, isNear, isSamePlace, relativeDeviation } from './estimates.js';
import { ALL_MATCHES, LOCALIZATION, type Search } from './options.js';
import { twinMatches } from './twins.js';

/** A `live` map is odometry's, made moments ago. Since a `surveyed` one was made, the scene may have changed. */
export type MapAge = 'live' | 'surveyed';

/** A neighbouring frame's pose, and where constant velocity leads from it. */
export interface SteadyMotion {
  last: Pose;
  prediction: Pose;
}

const KEEPS_PACE = lost('ambiguous', 'the only part of the view that matches keeps pace with the rig');

function originsIn({ points, lines }: LandmarkMap): LandmarkOrigins {
  const [ofPoints, ofLines] = [firstViewsIn(points), firstViewsIn(lines)];
  return (landmark, isPoint) => (isPoint ? ofPoints : ofLines)[landmark] ?? -1;
}

/** Poses of a rig against a map, from its images' features. */
export class MapLocator {
  /** `rig` is in map units. Odometry's adjustment measures the shared errors of a live map itself. */
  constructor(
    private readonly map: LandmarkMap,
    readonly rig: Rig,
    private readonly age: MapAge = 'live',
    private readonly nearby = new NearbyViews(map.views),
    readonly origins = age === 'surveyed' ? originsIn(map) : undefined,
  ) {}

  withRig(rig: Rig): MapLocator {
    return new MapLocator(this.map, rig, this.age, this.nearby, this.origins);
  }

  /** From a predicted pose. The window is wide, and a match must stand out in it, so agreement is still evidence. */
  follow(images: readonly ObservedImage[], prediction: Pose, options: EstimatorOptions): FrameEstimate {
    for (const search of LOCALIZATION.samplesFromPrediction) {
      const sampled = this.estimateNear(images, prediction, search, options);
      const tried = sampled.matches.points.length + sampled.matches.lines.length;
      if (!sampled.found || support(sampled) < LOCALIZATION.confirmingShare * tried) continue;
      const isExpected = isAsPredicted(sampled.worldFromRig, prediction, depthOf(sampled));
      const next = isExpected ? LOCALIZATION.sampleFromEstimate : LOCALIZATION.fromEstimate;
      return this.fitNear(images, sampled.worldFromRig, next, options);
    }
    const rough = this.estimateNear(images, prediction, LOCALIZATION.fromPrediction, options);
    return rough.found ? this.refineInLocalMap(images, rough.worldFromRig, options) : rough;
  }

  /** With no prediction. Returns each pose that appearance suggests, or why there is none. */
  relocalize(images: readonly ObservedImage[], options: EstimatorOptions): FrameEstimate[] {
    const ranked = images.map((image) => retrieveViews(this.map, image));
    const { retrievedViews, strictRatio } = LOCALIZATION;
    const attempt = (count: number, ratio?: number): FrameEstimate[] => {
      const matches = images.map((image, at) => matchToViews(this.map, image, ranked[at].slice(0, count), ratio));
      return this.posesAmong(images, joinMatches(matches), options);
    };
    let estimates: FrameEstimate[] = [];
    for (const count of retrievedViews) {
      estimates = attempt(count);
      if (estimates.some(({ found }) => found)) break;
    }
    if (this.age === 'surveyed' && estimates.every((each) => !each.found && each.code === 'no-consensus'))
      estimates = [...attempt(retrievedViews[1], strictRatio), ...estimates];
    const best = bestEstimate(estimates);
    return best.found && this.age === 'surveyed' ? this.withTwins(images, best, estimates, options) : estimates;
  }

  /** For a closer look's images: each pose that appearance suggests, around a prediction and in the whole map. */
  searchClosely(
    images: readonly ObservedImage[],
    prediction: Pose | undefined,
    options: EstimatorOptions,
  ): FrameEstimate[] {
    const { voters, retrievedViews, nearbyViews, matches: count, poses } = LOCALIZATION.closerLook;
    const choices: (readonly number[])[][] = [
      images.map((image) => retrieveViews(this.map, image, voters).slice(0, retrievedViews)),
    ];
    if (prediction) choices.unshift(this.place(images, prediction, nearbyViews).map(({ views }) => views));
    const [estimates, tried]: [FrameEstimate[], FoundEstimate[]] = [[], []];
    for (const views of choices) {
      const points = images.flatMap((image, at) => coherentMatches(this.map.points, image, views[at]).slice(0, count));
      let matches: FrameMatches = { points, lines: [] };
      for (let found = 0; found < poses; found++) {
        const rough = estimatePose(this.rigOf(images), matches, { ...options, solver: '3p' });
        if (!rough.found) break;
        if (!tried.some((each) => isSamePlace(each, rough.worldFromRig)))
          estimates.push(this.refineClosely(images, rough.worldFromRig, options));
        tried.push({ ...rough, matches });
        matches = selectMatches(matches, rough.inliers, 0);
      }
    }
    const best = estimates.length > 0 ? bestEstimate(estimates) : undefined;
    return best?.found ? this.withTwins(images, best, estimates, options) : estimates;
  }

  /** As `refineInLocalMap`, from a pose that may fit only part of the view. */
  refineClosely(images: readonly ObservedImage[], start: Pose, options: EstimatorOptions): FrameEstimate {
    const wide = refinePose(
      this.rigOf(images),
      this.matchNear(images, start, LOCALIZATION.closerLook.fromPatches).matches,
      start,
      options,
    );
    return this.refineInLocalMap(images, wide.found ? wide.worldFromRig : start, options);
  }

  /** Matches to the one likeliest view by appearance alone: they rest on no pose and no calibration. */
  matchByAppearance(image: ObservedImage): FrameMatches {
    return matchToViews(this.map, image, retrieveViews(this.map, image, LOCALIZATION.quickMatches).slice(0, 1));
  }

  /** The matches near a pose, whether or not they fit it. */
  matchAround(images: readonly ObservedImage[], worldFromRig: Pose, search: Search): FrameMatches {
    return this.matchNear(images, worldFromRig, search).matches;
  }

  /** As `relocalize`, from the one likeliest view and with no look at rivals: for callers who have a check of their own. */
  relocalizeQuickly(image: ObservedImage, options: EstimatorOptions): FrameEstimate {
    const { points, lines } = this.matchByAppearance(image);
    const matches = {
      points: evenSample(points, LOCALIZATION.quickMatches),
      lines: evenSample(lines, LOCALIZATION.quickLines),
    };
    const rough = estimatePose(this.rigOf([image]), matches, {
      ...options,
      maxIterations: LOCALIZATION.quickIterations,
    });
    return rough.found
      ? this.fitNear([image], rough.worldFromRig, LOCALIZATION.sampleFromEstimate, options)
      : { ...rough, matches };
  }

  /** Gathers all the matches close to a pose that other evidence gave, and fits to them and to `given`. */
  refineInLocalMap(
    images: readonly ObservedImage[],
    start: Pose,
    options: EstimatorOptions,
    given?: FrameMatches,
  ): FrameEstimate {
    return this.fitNear(images, start, LOCALIZATION.fromEstimate, options, given);
  }

  /**
   * A narrow search favours the pose that it starts from, most of all along a direction that the map holds loosely. So a
   * vague pose is matched and fitted again until it stays where it is. It remains vague: a smaller deviation may be luck.
   */
  converge(images: readonly ObservedImage[], estimate: FrameEstimate, options: EstimatorOptions): FrameEstimate {
    const { vagueDeviation, mostRounds, samePlace } = LOCALIZATION;
    if (!estimate.found || relativeDeviation(estimate) <= vagueDeviation) return estimate;
    let [last, usable] = [estimate, estimate];
    for (let round = 0; round < mostRounds; round++) {
      const next = this.refineInLocalMap(images, last.worldFromRig, options);
      if (!next.found) break;
      if (relativeDeviation(next) <= samePlace) usable = next;
      if (isSamePlace(next, last.worldFromRig, vagueDeviation)) break;
      last = next;
    }
    return { ...usable, isVague: true };
  }

  /** The estimate with all of its matches, where it has only a sample. */
  complete(images: readonly ObservedImage[], estimate: FrameEstimate, options: EstimatorOptions): FrameEstimate {
    return estimate.found && estimate.isSampled
      ? this.refineInLocalMap(images, estimate.worldFromRig, options)
      : estimate;
  }

  /**
   * The best of the estimates, unless it rests on something that moves: a live map holds a lorry alongside as it does the
   * street. What keeps pace puts the rig back where a keyframe was taken, and only part of the view bears that out.
   */
  choose(
    images: readonly ObservedImage[],
    estimates: readonly FrameEstimate[],
    motions: readonly SteadyMotion[],
    options: EstimatorOptions,
  ): FrameEstimate {
    if (this.age !== 'live' || motions.length === 0) return bestEstimate(estimates);
    const isSudden = (estimate: FrameEstimate): estimate is FoundEstimate =>
      estimate.found && !motions.some(({ prediction }) => isSamePlace(estimate, prediction));
    const others = estimates.filter((estimate) => !isSudden(estimate) || !this.keepsPace(images, estimate));
    const best = bestEstimate([KEEPS_PACE, ...others]);
    return (isSudden(best) && this.steadyWorld(images, best, motions, options)) || best;
  }

  /** Whether so much of the view agrees with a finished map that no twin could explain more. */
  vouchesFor({ agreement: share = 0 }: FoundEstimate): boolean {
    return this.age === 'surveyed' && share >= LOCALIZATION.clearAgreement;
  }

  /** The estimate, if enough of the view agrees with it, or the scene has changed and it explains what is left of the map. */
  verify(
    images: readonly ObservedImage[],
    estimate: FoundEstimate,
    least: { agreement: number; explainedShare: number },
  ): FrameEstimate {
    const { agreement: share = 1, matches } = estimate;
    if (share >= least.agreement) return estimate;
    const gaps = `at the best pose only ${Math.round(100 * share)}% of the view looks like the map`;
    if (this.age === 'live') return lost('unlike-map', gaps, matches);
    const patches = estimate.patches ?? this.patchesAt(images, estimate);
    if (explainedShare(patches) >= least.explainedShare) return { ...estimate, patches };
    return lost('unlike-map', `${gaps}, and it may be a look-alike of that part`, matches);
  }

  /** The estimate, unless more of what looks like the map lies elsewhere than where it puts it. */
  unlessContradicted(images: readonly ObservedImage[], estimate: FoundEstimate): FrameEstimate {
    const patches = estimate.patches ?? this.patchesAt(images, estimate);
    if (!isContradicted(patches)) return { ...estimate, patches };
    return lost(
      'unlike-map',
      'most of what looks like the map does not fit the best pose, so it may be a look-alike',
      estimate.matches,
    );
  }

  /** Of a closer look, the better of two counts: more keypoints find patches in poor light, and more repeats in good. */
  private patchesAt(images: readonly ObservedImage[], { worldFromRig, matches, inliers }: FoundEstimate): PatchCounts {
    const choices = images.some(({ usual }) => usual) ? [images.map(usualOf), images.map(forPatches)] : [images];
    const counts = choices.map((chosen) =>
      countPatches(
        this.map.points,
        this.place(chosen, worldFromRig, LOCALIZATION.patches.views),
        selectMatches(matches, inliers, 1),
      ),
    );
    return counts.reduce((best, each) => (explainedShare(each) > explainedShare(best) ? each : best));
  }

  /** With many more keypoints, a twin's repeated parts fill every cell. So agreement is always that of the usual ones. */
  private usualAgreement(images: readonly ObservedImage[], worldFromRig: Pose, search: Search): number {
    const { expectations, matches } = this.matchNear(images.map(usualOf), worldFromRig, search);
    return agreement(expectations, matches);
  }

  private keepsPace(images: readonly ObservedImage[], estimate: FoundEstimate): boolean {
    const { standstill, wholeView } = LOCALIZATION.movingThings;
    if ((estimate.agreement ?? 1) >= wholeView) return false;
    const [{ worldFromCamera, views }] = this.place(images.slice(0, 1), estimate.worldFromRig, 1);
    return views.some((at) =>
      isNear(worldFromCamera, this.map.views[at].worldFromCamera, depthOf(estimate), standstill),
    );
  }

  /** The pose at which other landmarks and features than a sudden estimate's carry a motion on. */
  private steadyWorld(
    images: readonly ObservedImage[],
    sudden: FoundEstimate,
    motions: readonly SteadyMotion[],
    options: EstimatorOptions,
  ): FrameEstimate | undefined {
    const taken = selectMatches(sudden.matches as DetectedMatches, sudden.inliers, 1);
    const { fewestInliers, leastShare } = LOCALIZATION.movingThings;
    for (const { last, prediction } of motions) {
      const rest = this.estimateNear(images, prediction, LOCALIZATION.fromPrediction, options, taken);
      if (!rest.found || support(rest) < Math.max(fewestInliers, leastShare * support(sudden))) continue;
      // What has not moved since the last frame may be the vehicle itself.
      if (isSamePlace(rest, prediction) && ![last, sudden.worldFromRig].some((pose) => isSamePlace(rest, pose)))
        return this.refineInLocalMap(images, rest.worldFromRig, options);
    }
    return undefined;
  }

  private estimateNear(
    images: readonly ObservedImage[],
    prior: Pose,
    search: Search,
    options: EstimatorOptions,
    taken?: DetectedMatches,
  ): FrameEstimate {
    const near = this.matchNear(images, prior, search).matches;
    const matches = taken ? unsharedMatches(near, taken) : near;
    const searchRadius = search.reach * Math.min(...images.map(({ lens }) => lens.focal));
    const maxIterations = Math.min(LOCALIZATION.quickIterations, options.maxIterations ?? Infinity);
    return {
      ...estimatePose(this.rigOf(images), matches, { ...options, prior, searchRadius, maxIterations }),
      matches,
    };
  }

  private fitNear(
    images: readonly ObservedImage[],
    start: Pose,
    search: Search,
    options: EstimatorOptions,
    given?: FrameMatches,
  ): FrameEstimate {
    const near = this.matchNear(images, start, search);
    const matches = given ? joinMatches([near.matches, given]) : near.matches;
    const estimate = refinePose(this.rigOf(images), matches, start, options, this.origins);
    if (!estimate.found) return { ...estimate, matches };
    const share = given
      ? 1
      : images.some(({ usual }) => usual)
        ? this.usualAgreement(images, estimate.worldFromRig, search)
        : agreement(near.expectations, selectMatches(matches, estimate.inliers, 1));
    const matchedShare = support(estimate) / sum(near.expectations.map(({ pixels }) => pixels.length / 2));
    const isSampled = search.enough !== ALL_MATCHES;
    const found = { ...estimate, matches, matchedShare, isSampled, agreement: share };
    return this.verify(images, found, LOCALIZATION.least);
  }

  private rigOf(images: readonly ObservedImage[]): Rig {
    const instant = images[0]?.instant;
    return instant ? rigAt(this.rig, instant) : this.rig;
  }

  private place(images: readonly ObservedImage[], worldFromRig: Pose, viewCount: number): PlacedImage[] {
    return images.map((image) => {
      const worldFromCamera = compose(worldFromRig, this.rigOf([image]).cameras[image.camera].rigFromCamera);
      return { image, worldFromCamera, views: this.nearby.around(worldFromCamera, image.lens, viewCount) };
    });
  }

  private posesAmong(images: readonly ObservedImage[], all: FrameMatches, options: EstimatorOptions): FrameEstimate[] {
    const estimates: FrameEstimate[] = [];
    for (let matches = all; estimates.length <= LOCALIZATION.rivalPoses;) {
      const estimate = estimatePose(
        this.rigOf(images),
        matches,
        estimates.length ? { ...options, maxIterations: LOCALIZATION.quickIterations } : options,
      );
      if (!estimate.found) return estimates.length ? estimates : [{ ...estimate, matches: all }];
      if (estimates.some((earlier) => earlier.found && isSamePlace(earlier, estimate.worldFromRig))) break;
      estimates.push(this.refineInLocalMap(images, estimate.worldFromRig, options));
      matches = selectMatches(matches, estimate.inliers, 0);
    }
    return estimates;
  }

  /** Adds the poses at the twins of what the camera with the most inliers sees. */
  private withTwins(
    images: readonly ObservedImage[],
    best: FoundEstimate,
    known: readonly FrameEstimate[],
    options: EstimatorOptions,
  ): FrameEstimate[] {
    const { points } = selectMatches(best.matches as DetectedMatches, best.inliers, 1);
    const [{ placed, inliers }] = this.place(images, best.worldFromRig, 0)
      .map((placed) => ({ placed, inliers: points.filter(({ camera }) => camera === placed.image.camera) }))
      .sort((a, b) => b.inliers.length - a.inliers.length);
    const quick: EstimatorOptions = { ...options, solver: '3p', maxIterations: LOCALIZATION.quickIterations };
    const estimates = [...known];
    for (const matches of twinMatches(this.map.points, placed, inliers)) {
      // A view may show several twins, which the estimator would refuse to choose among.
      const twin = strongestPose(this.rigOf(images), matches, quick);
      if (!twin || estimates.some((each) => each.found && isSamePlace(each, twin))) continue;
      estimates.push(this.refineInLocalMap(images, twin, options));
    }
    return estimates;
  }

  private matchNear(
    images: readonly ObservedImage[],
    worldFromRig: Pose,
    search: Search,
  ): { matches: DetectedMatches; expectations: Expectation[] } {
    const found = this.place(images, worldFromRig, search.views).map(({ image, worldFromCamera, views }) => {
      const radius = search.reach * image.lens.focal;
      const { points, lines } = this.map;
      const nearPoints = matchPointsNear(
        image,
        worldFromCamera,
        points,
        views.map((view) => observationsIn(points, view)),
        { radius, enough: search.enough.points },
      );
      const nearLines = matchLinesNear(
        image,
        worldFromCamera,
        lines,
        views.map((view) => observationsIn(lines, view)),
        { radius, enough: search.enough.lines },
      );
      return {
        image,
        points: nearPoints.matches,
        lines: nearLines.matches,
        pixels: nearPoints.expected.concat(nearLines.expected),
      };
    });
    return { matches: joinMatches(found), expectations: found };
  }
}
