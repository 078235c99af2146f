/** Our geometry in the shapes of Foxglove's schemas. */
import type { Pose } from '../../geometry/pose.js';
import type { Vec3 } from '../../geometry/vector.js';

export const WORLD_FRAME = 'world';
export const RIG_FRAME = 'rig';
/** The prefix keeps a camera named `rig` or `world` apart. */
export const cameraFrame = (name: string): string => `${RIG_FRAME}/${name}`;

export interface Timestamp {
  sec: number;
  nsec: number;
}

export const vectorOf = ([x, y, z]: Vec3): object => ({ x, y, z });

export function poseOf({ translation, quaternionWxyz: [w, x, y, z] }: Pose): { position: object; orientation: object } {
  return { position: vectorOf(translation), orientation: { x, y, z, w } };
}

export function transformOf(timestamp: Timestamp, parent: string, child: string, parentFromChild: Pose): object {
  const { position: translation, orientation: rotation } = poseOf(parentFromChild);
  return { timestamp, parent_frame_id: parent, child_frame_id: child, translation, rotation };
}
