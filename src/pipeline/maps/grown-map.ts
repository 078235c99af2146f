/**
 * `run --map A --save-map B`: the map with what this run has seen and it has not. Nothing of the old map moves.
 *
 * 1. Note frames that have a pose, a short step apart.
 * 2. Keep those that the map does not cover: new ground, or old ground that now looks otherwise (tracking/map-coverage.ts).
 * 3. Adjust them and their neighbours together, since a pose at the map's edge is vague, and build a map of them.
 * 4. Merge it in. An old landmark that a new view shows gains that view's descriptor, and is not made again.
 *    A new view remembers how uncertain its frame was.
 */
import type { Pose } from '../../geometry/pose.js';
import { scaleRig, type Rig } from '../../geometry/rig.js';
import { angleBetween } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import { buildLandmarkMap } from '../../map/build/build-landmark-map.js';
import { mergeMaps } from '../../map/build/merge-maps.js';
import { refinePoses } from '../../map/build/refine-poses.js';
import type { PosedView, RigViews } from '../../map/build/view-appearance.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import { addCovariances, covarianceOfView, withViewCovariances } from '../../map/uncertainty.js';
import { mean } from '../../numeric/statistics.js';
import type { MapScale } from '../../results/trajectory.js';
import { depthOf } from '../../tracking/localization/estimates.js';
import { MAP_GROWTH, MapCoverage } from '../../tracking/map-coverage.js';
import { support } from '../../tracking/frame.js';
import type { RunContext } from '../context.js';
import { readPosedFrames, rigMap, withRotationsOf, type PosedFrame, type RigImage } from './rig-map.js';
import type { PlacedFrame } from './shared-error.js';

type View = RigImage & PosedView;
type EstimatedFrame = PosedFrame & Pick<PlacedFrame, 'shared'> & { covariance: readonly number[] };

export class MapGrowth {
  private readonly frames: EstimatedFrame[] = [];
  /** The latest frame with a pose, where it is not the last of `frames`. */
  private passed: EstimatedFrame | undefined;
  private depth = 0;

  get isEmpty(): boolean {
    return this.frames.length === 0;
  }

  /** Step 1. Takes the run's frames in order. */
  add({ frame: { index, name, time, offsets, motion, files = [] }, estimate, shared }: PlacedFrame): void {
    // The images of a frame that only the IMU placed show nothing to map.
    if (!estimate.found || support(estimate) === 0) return;
    const { worldFromRig, covariance } = estimate;
    const posed = { index, name, time, offsets, motion, images: [...files], worldFromRig, covariance, shared };
    // A frame from a checkpoint may have no matches. Its landmarks then lie as far as the last frame's.
    this.depth = depthOf(estimate) || this.depth;
    const last = this.frames.at(-1);
    this.passed = last && this.isNear(last.worldFromRig, posed.worldFromRig) ? posed : undefined;
    if (!this.passed) this.frames.push(posed);
  }

  /** Steps 2 to 4. `metric` is the rig as the run calibrated it. */
  async grown(context: RunContext, metric: Rig, base: PreparedMap, scale: MapScale): Promise<PreparedMap> {
    const frames = [...this.frames, ...(this.passed ? [this.passed] : [])];
    const coverage = new MapCoverage(base.landmarks);
    const inMapUnits = scaleRig(metric, 1 / scale.metresPerMapUnit);
    const { estimates, ...uncovered } = await uncoveredViews(context, inMapUnits, frames, coverage);
    if (uncovered.views.length === 0) return base;
    const covariances = estimates.map(({ covariance }) => covariance);
    const { rig, views } = await refinePoses(uncovered, { error: 0, covariances }, context.step.bind(context));
    const added = await buildLandmarkMap(views, context.step.bind(context), { use: context.settings.use });
    const merged = mergeMaps(
      base.landmarks,
      added,
      views,
      views.map((view) => coverage.reobserve(view)),
    );
    const notes = [`A later run added ${views.length} images.`];
    // The new views have the rig's baselines at this run's scale, so that is the map's from now on.
    const isMeasured = scale.source !== 'unobservable';
    const unit = isMeasured
      ? { metresPerMapUnit: scale.metresPerMapUnit, scaleUncertainty: scale.relativeUncertainty ?? undefined }
      : { metresPerMapUnit: base.metresPerMapUnit, scaleUncertainty: base.scaleUncertainty };
    const grown = { ...(await rigMap(context, withRotationsOf(rig, metric), merged, views, notes, base)), ...unit };
    const firstNew = base.landmarks.views.length;
    return withViewCovariances(grown, (view, at) => {
      if (at < firstNew) return view.covariance;
      const { worldFromRig, covariance, shared } = estimates[views[at - firstNew].frame];
      return covarianceOfView(view, worldFromRig, addCovariances(covariance, shared));
    });
  }

  private isNear(a: Pose, b: Pose): boolean {
    return (
      distance(a.translation, b.translation) < MAP_GROWTH.step * this.depth &&
      angleBetween(a.quaternionWxyz, b.quaternionWxyz) < MAP_GROWTH.rotation
    );
  }
}

/** The images of the frames that the map does not cover, and of the frame on either side, to triangulate with. */
async function uncoveredViews(
  context: RunContext,
  rig: Rig,
  frames: readonly EstimatedFrame[],
  coverage: MapCoverage,
): Promise<RigViews<View> & { estimates: EstimatedFrame[] }> {
  const kept = new Map<EstimatedFrame, View[]>();
  let [at, before, wasNew]: [number, View[], boolean] = [0, [], false];
  for await (const images of readPosedFrames(context, rig, frames)) {
    const isNew = mean(images.map((image) => coverage.shareOf(image))) < MAP_GROWTH.coveredShare;
    if (isNew && before.length > 0) kept.set(frames[at - 1], before);
    if ((isNew || wasNew) && images.length > 0) kept.set(frames[at], images);
    [at, before, wasNew] = [at + 1, images, isNew];
  }
  return {
    rig,
    poses: [...kept.keys()].map(({ worldFromRig }) => worldFromRig),
    estimates: [...kept.keys()],
    views: [...kept.values()].flatMap((images, frame) => images.map((image) => ({ ...image, frame }))),
  };
}
