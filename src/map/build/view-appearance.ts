import type { ImageFeatures } from '../../features/types.js';
import type { Camera } from '../../geometry/camera/camera.js';
import { compose, IDENTITY_POSE, type Pose } from '../../geometry/pose.js';
import { cameraIn, type Instant } from '../../geometry/motion.js';
import type { Rig } from '../../geometry/rig.js';
import type { ViewObservations } from '../observations.js';

/** An image's features, and where it was taken. */
export interface PosedView extends ImageFeatures {
  name: string;
  camera: Camera;
  worldFromCamera: Pose;
}

/**
 * A map view together with what its image shows. Segment i is that of `observations.lines[i]`, where the map stores
 * observations of lines. Otherwise the segments are all that were detected.
 */
export interface ViewAppearance extends PosedView {
  observations: ViewObservations;
}

/** Views that were taken together, by a rig whose lengths are in the poses' unit. */
export interface RigViews<View extends PosedView = PosedView> {
  rig: Rig;
  /** worldFromRig, by frame. */
  poses: readonly Pose[];
  /** In the order of their frames. `mount` is the index of the rig's camera. With an `instant`, a view is that camera as it then was. */
  views: (View & { frame: number; mount: number; instant?: Instant })[];
}

/** The same images, placed by other poses or another rig. */
export function placed<View extends PosedView>(
  { views, rig: own }: RigViews<View>,
  poses: readonly Pose[],
  rig = own,
): RigViews<View> {
  const poseOf = ({ frame, mount, instant }: RigViews['views'][number]): Pose =>
    compose(poses[frame], (instant ? cameraIn(rig, instant, mount) : rig.cameras[mount]).rigFromCamera);
  return { rig, poses, views: views.map((view) => ({ ...view, worldFromCamera: poseOf(view) })) };
}

export function withoutFrames<View extends PosedView>(
  { rig, poses, views }: RigViews<View>,
  frames: ReadonlySet<number>,
): RigViews<View> {
  const numbers = new Map([...poses.keys()].filter((frame) => !frames.has(frame)).map((frame, at) => [frame, at]));
  return {
    rig,
    poses: poses.filter((_, frame) => numbers.has(frame)),
    views: views.flatMap((view) => (numbers.has(view.frame) ? [{ ...view, frame: numbers.get(view.frame)! }] : [])),
  };
}

/** Each view as a frame of its own. The rig's lens is not used, since each view has one. */
export function asSingleViews<View extends PosedView>(views: readonly View[]): RigViews<View> {
  return {
    rig: { cameras: views.slice(0, 1).map(({ camera }) => ({ ...camera, name: '', rigFromCamera: IDENTITY_POSE })) },
    poses: views.map(({ worldFromCamera }) => worldFromCamera),
    views: views.map((view, frame) => ({ ...view, frame, mount: 0 })),
  };
}

/** The next view of the same camera, or -1. */
export function nextOf(views: RigViews['views'], view: number): number {
  for (let at = view + 1; at < views.length; at++) if (views[at].mount === views[view].mount) return at;
  return -1;
}
