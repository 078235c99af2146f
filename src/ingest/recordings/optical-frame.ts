// A camera's frame_id should be its optical frame, with z ahead and y down (REP 103). Many drivers and simulators give its
// link instead, which has x ahead and z up, and keep the optical frame beside it in tf.
import { compose, IDENTITY_POSE, invert, type Pose } from '../../geometry/pose.js';
import { angleBetween, radians, rotate } from '../../geometry/rotation.js';
import { norm } from '../../geometry/vector.js';
import type { PlacedFrame, TfTree } from './tf-tree.js';

export const LINK_FROM_OPTICAL: Pose = { ...IDENTITY_POSE, quaternionWxyz: [0.5, -0.5, 0.5, -0.5] };
/** A calibration turns an optical frame by a degree or two from where it is drawn. */
const SAME_AXES = radians(5);
/** Metres. No two lenses are this close. */
export const SAME_CENTRE = 1e-3;

export const isNamedOptical = (frame: string): boolean => /optical/i.test(frame);
export const isNamedLink = (frame: string): boolean => /_link$/.test(frame) && !isNamedOptical(frame);
const wordsOf = (name: string): string[] => name.toLowerCase().split(/[/_]/);
const stemOf = (frame: string): string => frame.replace(/(_(link|optical|frame))+$/i, '');

/** The frame itself, unless tf shows that it is a link. Of a link's several cameras, `path`, the topic's, names one. */
export function opticalFrameOf(frame: string, path: readonly string[], tf: TfTree): string {
  const placed = tf.placed();
  const own = placed.get(frame);
  if (!own || isNamedOptical(frame)) return frame;
  const words = path.flatMap(wordsOf);
  const candidates = [...placed].flatMap(([name, { root, rootFromFrame }]) => {
    const isTwin = isNamedOptical(name) && stemOf(name) === stemOf(frame);
    if (root !== own.root || !(isTwin || tf.isUnder(name, frame))) return [];
    const { quaternionWxyz, translation } = compose(invert(own.rootFromFrame), rootFromFrame);
    const distance = norm(translation);
    const isOptical =
      angleBetween(quaternionWxyz, LINK_FROM_OPTICAL.quaternionWxyz) < SAME_AXES ||
      (isNamedOptical(name) && (isTwin || isNamedLink(frame) || distance < SAME_CENTRE));
    // Words that the link has too say nothing of which camera is meant.
    const shared = wordsOf(name).filter((word) => words.includes(word) && !wordsOf(frame).includes(word)).length;
    return isOptical ? [{ name, shared, isTwin, distance }] : [];
  });
  candidates.sort((a, b) => b.shared - a.shared || Number(b.isTwin) - Number(a.isTwin) || a.distance - b.distance);
  return candidates[0]?.name ?? frame;
}

/** Whether a frame's z is a vehicle's up. */
export function isUpright(placed: PlacedFrame | undefined): boolean {
  if (!placed || !/(^|\/)base_(link|footprint)$/.test(placed.root)) return false;
  return rotate(placed.rootFromFrame.quaternionWxyz, [0, 0, 1])[2] > Math.SQRT1_2;
}

/** Whether a frame with no optical one beside it is a link all the same. */
export const isUprightLink = (frame: string, placed: PlacedFrame | undefined): boolean =>
  isNamedLink(frame) && isUpright(placed);
