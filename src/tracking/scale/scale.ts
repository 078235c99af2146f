/**
 * A map's scale, in metres for one of its units. The rig's baselines are the only lengths known in metres.
 *
 * 1. In a sample of frames each camera is located on its own, which needs no scale.
 * 2. The sample's poses are fitted together with one factor on the baselines (`estimateMapScale`): the generalized
 *    pose-and-scale problem of Ventura, Arth, Reitmayr and Schmalstieg, CVPR 2014.
 * 3. A map that was shot with this rig has a second estimate in its stored poses, and `chooseScale` weighs the two.
 *
 * Odometry's scale is in `odometry-scale.ts`.
 */

import type { FrameMatches } from '../../geometry/matches.js';
import { compose, invert, type Pose } from '../../geometry/pose.js';
import { scaleRig, type Rig } from '../../geometry/rig.js';
import { angleBetween, radians } from '../../geometry/rotation.js';
import { distance, norm, scale } from '../../geometry/vector.js';
import { evenPositions } from '../../numeric/sampling.js';
import { median } from '../../numeric/statistics.js';
import type { EstimatorOptions } from '../../pose/absolute/options.js';
import type { MapScale } from '../../results/trajectory.js';
import { joinMatches, selectMatches } from '../association/association.js';
import type { ObservedImage } from '../association/observed-image.js';
import { NO_MATCHES, type FrameReader, type TrackingContext } from '../frame.js';
import { bestEstimate } from '../localization/estimates.js';
import type { MapLocator } from '../localization/map-locator.js';
import { estimateMapScale } from './map-scale.js';

export const SCALE = {
  /** Frames are sampled in these totals, each of which holds the last, until the estimate's relative deviation is under `sharpEnough`. */
  sampleSizes: [4, 12, 36],
  sharpEnough: 0.007,
  /** More matches of a kind from one image add time and little else: the map's own errors then limit the scale. */
  mostMatches: 400,
  /** No rig's baselines are known better than this share, however many matches agree. */
  calibrationUncertainty: 0.01,
  /** An estimate that agrees with 1 shows a metric map only if it is this sharp: a vaguer one agrees with much else. */
  metricUncertainty: 0.03,
  /** A worse estimate of a map's scale says nothing. */
  uselessUncertainty: 0.5,
  odometry: {
    /** What a good calibration leaves between two cameras' images, in pixels. Refining their rotations removes about half. */
    calibrationPixels: 0.5,
    /** A scale with a larger relative deviation has not been observed. */
    uselessUncertainty: 0.2,
  },
} as const;

const sharpest = <Match extends { sigma?: number }>(matches: Match[]): Match[] =>
  matches.sort((a, b) => (a.sigma ?? 1) - (b.sigma ?? 1)).slice(0, SCALE.mostMatches);

export interface ScaleEstimate {
  metresPerMapUnit: number;
  relativeUncertainty: number;
}

/** Matches that do not depend on the map's scale: each camera is located on its own. */
export function scaleFreeMatches(
  locator: MapLocator,
  rig: Rig,
  images: readonly ObservedImage[],
  options: EstimatorOptions,
): FrameMatches {
  const central = locator.withRig(scaleRig(rig, 0));
  let neighbour: Pose | undefined;
  const parts = images.flatMap((image) => {
    let estimate = neighbour && central.follow([image], neighbour, options);
    if (!estimate?.found) estimate = central.relocalizeQuickly(image, options);
    if (!estimate.found) estimate = bestEstimate(central.relocalize([image], options));
    if (!estimate.found) return [];
    neighbour = estimate.worldFromRig;
    const { points, lines } = selectMatches(estimate.matches, estimate.inliers, 1);
    return [{ points: sharpest(points), lines: sharpest(lines) }];
  });
  return joinMatches(parts);
}

/**
 * The scale from a map that was shot with this rig, given each frame's stored cameraFromWorld for each camera.
 * Null unless most pairs of stored poses have the rig's shape.
 */
export function scaleFromStoredPoses(
  rig: Rig,
  frames: readonly (readonly (Pose | undefined)[])[],
): ScaleEstimate | null {
  const ratios: number[] = [];
  let pairs = 0;
  for (const poses of frames) {
    poses.forEach((aFromWorld, a) => {
      poses.slice(0, a).forEach((bFromWorld, b) => {
        const calibrated = compose(invert(rig.cameras[a].rigFromCamera), rig.cameras[b].rigFromCamera);
        const metres = norm(calibrated.translation);
        if (!aFromWorld || !bFromWorld || metres === 0) return;
        pairs++;
        const stored = compose(aFromWorld, invert(bFromWorld));
        const ratio = metres / norm(stored.translation);
        const isRotatedAlike = angleBetween(stored.quaternionWxyz, calibrated.quaternionWxyz) < radians(1);
        if (isRotatedAlike && distance(scale(stored.translation, ratio), calibrated.translation) < 0.2 * metres)
          ratios.push(ratio);
      });
    });
  }
  if (ratios.length < Math.max(3, pairs / 2)) return null;
  const metresPerMapUnit = median(ratios);
  const deviation = 1.48 * median(ratios.map((ratio) => Math.abs(ratio / metresPerMapUnit - 1)));
  return { metresPerMapUnit, relativeUncertainty: Math.max(1e-3, (1.25 * deviation) / Math.sqrt(ratios.length)) };
}

const agrees = ({ metresPerMapUnit, relativeUncertainty }: ScaleEstimate, other: number, deviations: number): boolean =>
  Math.abs(Math.log(metresPerMapUnit / other)) <=
  deviations * Math.hypot(relativeUncertainty, SCALE.calibrationUncertainty);

/** Whether the frames rule out a scale that was assumed. */
export const contradicts = (estimate: ScaleEstimate, assumed: number): boolean =>
  estimate.relativeUncertainty < SCALE.uselessUncertainty && !agrees(estimate, assumed, 4);

/** The frames' own estimate rules; the stored poses' replaces it where it agrees and is sharper. 1 is kept where a sharp one fits it. */
export function chooseScale(fromFrames: ScaleEstimate | null, fromStoredPoses: ScaleEstimate | null): MapScale {
  let estimate = fromFrames && fromFrames.relativeUncertainty < SCALE.uselessUncertainty ? fromFrames : null;
  if (fromStoredPoses) {
    const isSharper = fromStoredPoses.relativeUncertainty < (estimate?.relativeUncertainty ?? Infinity);
    if (!estimate || (isSharper && agrees(estimate, fromStoredPoses.metresPerMapUnit, 4))) estimate = fromStoredPoses;
  }
  if (!estimate) return { metresPerMapUnit: 1, source: 'unobservable', relativeUncertainty: null };
  const relativeUncertainty = Math.hypot(estimate.relativeUncertainty, SCALE.calibrationUncertainty);
  return relativeUncertainty <= SCALE.metricUncertainty && agrees(estimate, 1, 2)
    ? { metresPerMapUnit: 1, source: 'metric', relativeUncertainty }
    : { metresPerMapUnit: estimate.metresPerMapUnit, source: 'estimated', relativeUncertainty };
}

/** The scale from as few of `count` frames as give it sharply. `rig` is in metres. */
export async function scaleFromFrames(
  context: TrackingContext,
  rig: Rig,
  { count, read, locator }: { count: number; read: FrameReader; locator?: MapLocator },
): Promise<ScaleEstimate | null> {
  const { estimator } = context;
  const samples = new Map<number, FrameMatches>();
  const total = Math.min(count, Math.max(...SCALE.sampleSizes));
  let estimate: ScaleEstimate | null = null;
  for (const size of SCALE.sampleSizes) {
    const positions = evenPositions(count, size).filter((position) => !samples.has(position));
    const next = positions.values();
    for await (const { images, given } of read(positions, true)) {
      const fromPixels = locator ? scaleFreeMatches(locator, rig, images, estimator) : NO_MATCHES;
      samples.set(next.next().value!, joinMatches([fromPixels, given ?? NO_MATCHES]));
      await context.step("measuring the map's scale", Math.min(samples.size, total), total);
    }
    estimate = estimateMapScale(rig, [...samples.values()], estimator);
    if (samples.size === count || (estimate && estimate.relativeUncertainty < SCALE.sharpEnough)) break;
  }
  return estimate;
}
