/**
 * `run --map A --save-map B`: the map with what this run has seen and it has not. Nothing of the old map moves.
 *
 * 1. Note frames that have a pose, a short step apart.
 * 2. Keep those that the map does not cover: new ground, or old ground that now looks otherwise (tracking/map-coverage.ts).
 * 3. Build a map of them and their neighbours, as from any posed images.
 * 4. Merge it in. An old landmark that a new view shows gains that view's descriptor, and is not made again.
 */
import type { Pose } from '../../geometry/pose.js';
import { scaleRig, type Rig } from '../../geometry/rig.js';
import { angleBetween } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import { buildLandmarkMap } from '../../map/build/build-landmark-map.js';
import { mergeMaps } from '../../map/build/merge-maps.js';
import type { PosedView } from '../../map/build/view-appearance.js';
import { writePreparedMap, type PreparedMap } from '../../map/file/prepared-map.js';
import { mean } from '../../numeric/statistics.js';
import type { MapScale } from '../../results/trajectory.js';
import type { TrackedFrame } from '../../tracking/frame.js';
import { depthOf } from '../../tracking/localization/map-locator.js';
import { MAP_GROWTH, MapCoverage } from '../../tracking/map-coverage.js';
import type { RunContext } from '../context.js';
import { readPosedFrames, rigMap, type PosedFrame, type RigImage } from './rig-map.js';

type View = RigImage & PosedView;

export class MapGrowth {
  private readonly frames: PosedFrame[] = [];
  /** The latest frame with a pose, where it is not the last of `frames`. */
  private passed: PosedFrame | undefined;
  private depth = 0;

  /** Step 1. Takes the run's frames in order. */
  add({ frame: { index, name, time, files = [] }, estimate }: TrackedFrame): void {
    if (!estimate.found) return;
    const posed = { index, name, time, images: [...files], worldFromRig: estimate.worldFromRig };
    // A frame from a checkpoint may have no matches. Its landmarks then lie as far as the last frame's.
    this.depth = depthOf(estimate) || this.depth;
    const last = this.frames.at(-1);
    this.passed = last && this.isNear(last.worldFromRig, posed.worldFromRig) ? posed : undefined;
    if (!this.passed) this.frames.push(posed);
  }

  /** Steps 2 to 4. */
  async save(context: RunContext, path: string, base: PreparedMap, scale: MapScale): Promise<void> {
    const frames = [...this.frames, ...(this.passed ? [this.passed] : [])];
    if (frames.length === 0) return context.warn(`no frame got a pose, so ${path} is not written`);
    const coverage = new MapCoverage(base.landmarks);
    const views = await uncoveredViews(context, scaleRig(context.rig, 1 / scale.metresPerMapUnit), frames, coverage);
    const added = await buildLandmarkMap(views, context.step.bind(context), { use: context.settings.use });
    const merged = mergeMaps(
      base.landmarks,
      added,
      views,
      views.map((view) => coverage.reobserve(view)),
    );
    const notes = views.length > 0 ? [`A later run added ${views.length} images.`] : [];
    // The new views have the rig's baselines at this run's scale, so that is the map's from now on.
    const isMeasured = views.length > 0 && scale.source !== 'unobservable';
    const unit = isMeasured
      ? { metresPerMapUnit: scale.metresPerMapUnit, scaleUncertainty: scale.relativeUncertainty ?? undefined }
      : { metresPerMapUnit: base.metresPerMapUnit, scaleUncertainty: base.scaleUncertainty };
    writePreparedMap(path, { ...rigMap(context, context.rig, merged, views, notes, base), ...unit });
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
  frames: readonly PosedFrame[],
  coverage: MapCoverage,
): Promise<View[]> {
  const views: View[] = [];
  let [before, wasNew]: [View[], boolean] = [[], false];
  for await (const images of readPosedFrames(context, rig, frames)) {
    const shares = images.map((image) => coverage.shareOf(image));
    const isNew = shares.length > 0 && mean(shares) < MAP_GROWTH.coveredShare;
    if (process.env.DBG) console.log(images[0].name, shares.map((x) => x.toFixed(2)).join(' '));
    if (isNew || wasNew) views.push(...before, ...images);
    [before, wasNew] = [isNew || wasNew ? [] : images, isNew];
  }
  return views;
}
