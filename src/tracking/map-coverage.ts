/** How well a map already holds what a view shows. A map grows only by the views that it does not cover. */
import { lensOf } from '../geometry/camera/camera.js';
import { rotatePlane } from '../geometry/interpretation-plane.js';
import { observationSense } from '../geometry/line-triangulation.js';
import { radians } from '../geometry/rotation.js';
import { distance } from '../geometry/vector.js';
import type { Reobservations } from '../map/build/merge-maps.js';
import type { PosedView } from '../map/build/view-appearance.js';
import { observationsIn, type LandmarkMap } from '../map/landmark-map.js';
import { matchLinesNear } from './association/guided-lines.js';
import { matchPointsNear } from './association/guided-points.js';
import { NearbyViews } from './association/nearby-views.js';
import { observeImage } from './association/observed-image.js';

export const MAP_GROWTH = {
  /** A run's frames are looked at after each such step, in scene depths, or rotation: about two for each of odometry's keyframes. */
  step: 0.05,
  rotation: radians(5),
  /** The map views that an image is compared with. Each visit to a place may have left its own. */
  views: 8,
  /** Its pose is known, so a landmark is sought within this many pixels. */
  radius: 2,
  /** Only a map view within this many of its depths can cover it: a little over the step between odometry's keyframes. */
  reach: 0.12,
  /** It is covered if it shows this share of all that such a view does. In the same light it shows over twice as much. */
  coveredShare: 0.25,
} as const;

export class MapCoverage {
  private readonly nearby: NearbyViews;

  constructor(private readonly map: LandmarkMap) {
    this.nearby = new NearbyViews(map.views);
  }

  /** The largest share of one close map view's landmarks that this view shows. */
  shareOf(view: PosedView): number {
    const { points, lines } = this.map;
    const isClose = (near: number): boolean => {
      const { worldFromCamera, depth } = this.map.views[near];
      return distance(worldFromCamera.translation, view.worldFromCamera.translation) < MAP_GROWTH.reach * depth;
    };
    const shares = this.viewsNear(view)
      .filter(isClose)
      .map((near) => {
        const found = this.reobserve(view, [near]);
        const held = observationsIn(points, near).landmarks.length + observationsIn(lines, near).landmarks.length;
        return (found.points.length + found.lines.length) / held;
      });
    return Math.max(0, ...shares.filter(Number.isFinite));
  }

  /** The map's landmarks that this view shows. */
  reobserve(view: PosedView, views = this.viewsNear(view)): Reobservations {
    const { points, lines } = this.map;
    const { worldFromCamera } = view;
    const { translation: origin, quaternionWxyz } = worldFromCamera;
    const image = observeImage(view, [view.camera], 0);
    const window = { radius: MAP_GROWTH.radius, enough: Infinity };
    const nearPoints = matchPointsNear(
      image,
      worldFromCamera,
      points,
      views.map((near) => observationsIn(points, near)),
      window,
    );
    const nearLines = matchLinesNear(
      image,
      worldFromCamera,
      lines,
      views.map((near) => observationsIn(lines, near)),
      window,
    );
    return {
      points: nearPoints.matches.map(({ landmark, feature, point }) => {
        return {
          landmark,
          feature,
          trait: (view.keypoints.scales[feature] * distance(point, origin)) / image.lens.focal,
        };
      }),
      lines: nearLines.matches.map(({ landmark, feature, start, end }) => {
        const plane = rotatePlane(quaternionWxyz, image.planes[feature]!);
        return { landmark, feature, trait: observationSense({ origin, plane, noise: 1 }, [start, end]) };
      }),
    };
  }

  private viewsNear({ worldFromCamera, camera }: PosedView): number[] {
    return this.nearby.around(worldFromCamera, lensOf(camera), MAP_GROWTH.views);
  }
}
