/** Frames in which each camera is located on its own, so that neither the rig's errors nor the map's scale matter. */
import type { FeatureCounts, FrameMatches } from '../../../geometry/matches.js';
import { rigAt } from '../../../geometry/motion.js';
import { compose, invert, scalePose, type Pose } from '../../../geometry/pose.js';
import { cameraAt, scaleRig, type Rig } from '../../../geometry/rig.js';
import { angleBetween, rotate } from '../../../geometry/rotation.js';
import { addScaled, dot, subtract } from '../../../geometry/vector.js';
import { evenSample } from '../../../numeric/sampling.js';
import { median } from '../../../numeric/statistics.js';
import { estimatePose } from '../../../pose/absolute/estimate-pose.js';
import { resolveOptions, type EstimatorOptions } from '../../../pose/absolute/options.js';
import { joinMatches, selectMatches } from '../../association/association.js';
import { imageAt, type ObservedImage } from '../../association/observed-image.js';
import type { SolvedInstant } from '../../frame-motion.js';
import type { Frame, FrameEstimate } from '../../frame.js';
import { bestEstimate } from '../../localization/estimates.js';
import type { MapLocator } from '../../localization/map-locator.js';
import { LOCALIZATION } from '../../localization/options.js';
import { MAP_CALIBRATION } from './options.js';

const { locating: LOCATING, searches: SEARCHES } = MAP_CALIBRATION;

/** A frame in the map, with matches that no rig has chosen. */
export interface Sighting extends SolvedInstant {
  frame: Frame;
  /** Among the selected frames. */
  position: number;
  matches: FrameMatches;
  /** Where the cameras that were located alone put the rig, if it had no size. The first has the most matches. */
  own: { camera: number; worldFromRig: Pose }[];
}

/** What frames are located with. There is no locator where all matches are given. */
export interface Locating {
  locator?: MapLocator;
  estimator: EstimatorOptions;
}

export const matchCount = ({ points, lines }: FrameMatches): number => points.length + lines.length;

/** At most so many of one camera's matches. */
export function matchesOf({ points, lines }: FrameMatches, camera: number, most?: FeatureCounts): FrameMatches {
  const isOwn = (match: { camera: number }): boolean => match.camera === camera;
  return {
    points: evenSample(points.filter(isOwn), most?.points ?? Infinity),
    lines: evenSample(lines.filter(isOwn), most?.lines ?? Infinity),
  };
}

/** The pose that these matches give a rig that may be off, with the matches that about suit it. */
export function roughPose(
  rig: Rig,
  matches: FrameMatches,
  options: EstimatorOptions,
): { worldFromRig: Pose; matches: FrameMatches } | undefined {
  const { pointThreshold, lineThreshold, maxIterations } = resolveOptions(options);
  const estimate = estimatePose(rig, matches, {
    ...options,
    pointThreshold: LOCATING.loosening * pointThreshold,
    lineThreshold: LOCATING.loosening * lineThreshold,
    maxIterations: Math.min(maxIterations, LOCALIZATION.quickIterations),
    requiredInlierShare: null,
  });
  return estimate.found
    ? { worldFromRig: estimate.worldFromRig, matches: selectMatches(matches, estimate.inliers, 1) }
    : undefined;
}

/** An image's pose, and the matches in a wide window about it. Most often the hint is near enough to serve for that window. */
function locateImage(
  central: MapLocator,
  image: ObservedImage,
  hint: Pose | undefined,
  options: EstimatorOptions,
): { worldFromRig: Pose; matches: FrameMatches } | undefined {
  const { far, wide } = SEARCHES;
  const withLines = (worldFromRig: Pose, points: FrameMatches): ReturnType<typeof locateImage> => {
    const lines = central.matchAround([image], worldFromRig, { ...wide, enough: { ...wide.enough, points: 0 } });
    return { worldFromRig, matches: joinMatches([points, lines]) };
  };
  let estimate: FrameEstimate | undefined;
  if (hint) {
    const points = central.matchAround([image], hint, far);
    const near = roughPose(rigAt(central.rig, image.instant!), points, { ...options, prior: hint });
    if (near && matchCount(near.matches) >= LOCALIZATION.confirmingShare * far.enough.points)
      return withLines(near.worldFromRig, points);
    estimate = central.follow([image], hint, options);
  }
  if (!estimate?.found) estimate = central.relocalizeQuickly(image, options);
  return estimate.found
    ? withLines(estimate.worldFromRig, central.matchAround([image], estimate.worldFromRig, far))
    : undefined;
}

/** `hint` is about where the rig is. Its pose is at first that of a rig with no size: see `placed`. */
export function sight(
  { locator, estimator }: Locating,
  rig: Rig,
  frame: Frame,
  position: number,
  hint?: Pose,
): Sighting | undefined {
  const { time, offsets, given } = frame;
  const central = scaleRig(rig, 0);
  const still = rigAt(central, { time });
  const inMap = locator?.withRig(central);
  const images = inMap ? frame.images.map((image) => imageAt(central, image, { time })) : [];
  const locateAll = (start?: Pose): (Sighting['own'][number] & { matches: FrameMatches })[] =>
    rig.cameras.flatMap((_, camera) => {
      const image = images.find((each) => each.camera === camera);
      const own =
        (image && locateImage(inMap!, image, start, estimator)) ??
        (given && roughPose(still, matchesOf(given, camera, SEARCHES.narrow.enough), estimator));
      start = own?.worldFromRig ?? start;
      return own ? { camera, ...own } : [];
    });

  let located = locateAll(hint);
  if (located.length === 0 && images.length > 0) {
    const estimate = bestEstimate(inMap!.relocalize(images, estimator));
    if (estimate.found) located = locateAll(estimate.worldFromRig);
  }
  const [best] = located.sort((a, b) => matchCount(b.matches) - matchCount(a.matches));
  if (!best) {
    // No camera may have enough of the given matches alone.
    const together = given && rig.cameras.length > 1 ? roughPose(still, given, estimator) : undefined;
    return together && { frame, position, time, offsets, ...together, own: [] };
  }
  const turnOf = ({ worldFromRig }: typeof best): number =>
    angleBetween(worldFromRig.quaternionWxyz, best.worldFromRig.quaternionWxyz);
  const own = located.filter((each) => rig.isGuessed || turnOf(each) < LOCATING.largestTurn);
  const matches = joinMatches(own.map((each) => each.matches));
  return { frame, position, time, offsets, worldFromRig: best.worldFromRig, matches, own };
}

/** The map's units for one of the rig's, roughly: the median over pairs of cameras. Undefined with no such pair. */
export function roughScale({ cameras }: Rig, sightings: readonly Sighting[]): number | undefined {
  const ratios = sightings.flatMap(({ own: [best, ...others] }) =>
    others.flatMap(({ camera, worldFromRig }) => {
      const [from, to] = [best.camera, camera].map((at) => cameras[at].rigFromCamera.translation);
      const baseline = rotate(worldFromRig.quaternionWxyz, subtract(to, from));
      const ratio =
        dot(baseline, subtract(worldFromRig.translation, best.worldFromRig.translation)) / dot(baseline, baseline);
      return Number.isFinite(ratio) ? ratio : [];
    }),
  );
  return ratios.length > 0 ? median(ratios) : undefined;
}

/** With the pose at which a rig of this scale has its best camera where that was located. */
export function placed(rig: Rig, scale: number, sighting: Sighting): Sighting {
  const [best] = sighting.own;
  if (!best) return sighting;
  const { quaternionWxyz, translation } = best.worldFromRig;
  const lever = rotate(quaternionWxyz, cameraAt(rig.cameras[best.camera], sighting.time).rigFromCamera.translation);
  return { ...sighting, worldFromRig: { quaternionWxyz, translation: addScaled(translation, lever, -scale) } };
}

/** A guessed rig with its cameras where the map puts them against the first, in the map's units. */
export function mountedAsLocated(rig: Rig, sightings: readonly Sighting[]): Rig {
  const { cameras } = scaleRig(rig, Math.max(0, roughScale(rig, sightings) ?? 0));
  const placeOf = ({ own }: Sighting, camera: number): Pose | undefined => {
    const found = own.find((each) => each.camera === camera);
    return found && compose(found.worldFromRig, scalePose(cameras[camera].rigFromCamera, 0));
  };
  const mounted = cameras.map((camera, at) => {
    const mounts = sightings.flatMap((sighting) => {
      const [first, own] = [placeOf(sighting, 0), placeOf(sighting, at)];
      return at > 0 && first && own ? compose(cameras[0].rigFromCamera, compose(invert(first), own)) : [];
    });
    const spreadOf = ({ quaternionWxyz }: Pose): number =>
      median(mounts.map((other) => angleBetween(quaternionWxyz, other.quaternionWxyz)));
    const [rigFromCamera = camera.rigFromCamera] = mounts.toSorted((a, b) => spreadOf(a) - spreadOf(b));
    return { ...camera, rigFromCamera };
  });
  return { ...rig, cameras: mounted };
}
