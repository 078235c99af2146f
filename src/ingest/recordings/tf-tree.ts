// The transforms of a recording that do not change: those of tf_static, and those that /tf repeats.
import { compose, IDENTITY_POSE, type Pose } from '../../geometry/pose.js';
import { angleBetween, normalizeQuaternion } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import type { Transform } from './messages.js';

const TF_OPTIONS = {
  /** In metres and radians. A transform that is repeated differs by rounding at most; a joint's encoder differs by more. */
  sameness: 1e-6,
  /** How far a quaternion's length may be from 1: launch files give a few digits. */
  lengthTolerance: 0.01,
} as const;

/** REP 105's frames that are fixed to the world. Under these, /tf is constant only while the robot stands. */
const WORLD_FRAME = /(^|[/_])(map|odom|world|earth|utm)(_frame|_combined)?$/;

interface Link extends Transform {
  isStatic: boolean;
  hasChanged: boolean;
}

const isSame = (a: Transform, b: Transform): boolean =>
  a.parent === b.parent &&
  distance(a.parentFromChild.translation, b.parentFromChild.translation) <= TF_OPTIONS.sameness &&
  angleBetween(a.parentFromChild.quaternionWxyz, b.parentFromChild.quaternionWxyz) <= TF_OPTIONS.sameness;

export interface PlacedFrame {
  root: string;
  rootFromFrame: Pose;
}

export class TfTree {
  /** By the child's name. */
  private readonly links = new Map<string, Link>();

  /** As in tf2, a later static transform replaces an earlier one, and an invalid one is ignored. */
  add({ parent, child, parentFromChild: { quaternionWxyz, translation } }: Transform, isStatic: boolean): void {
    const isRotation = Math.abs(Math.hypot(...quaternionWxyz) - 1) <= TF_OPTIONS.lengthTolerance;
    if (!isRotation || !Number.isFinite(Math.hypot(...translation)) || !parent || !child || parent === child) return;
    const given = {
      parent,
      child,
      parentFromChild: { quaternionWxyz: normalizeQuaternion(quaternionWxyz), translation },
    };
    const known = this.links.get(child);
    if (!known || (isStatic && !known.isStatic)) this.links.set(child, { ...given, isStatic, hasChanged: false });
    else if (known.isStatic === isStatic && !isSame(known, given))
      this.links.set(child, { ...given, isStatic, hasChanged: true });
  }

  /** Frames to which tf_static gives more than one place. */
  get restated(): string[] {
    return [...this.links.values()].filter((link) => link.isStatic && link.hasChanged).map(({ child }) => child);
  }

  /** Whether `frame`, which must be placed, descends from `ancestor`. */
  isUnder(frame: string, ancestor: string): boolean {
    // Above a placed frame's root, moving links may form a loop.
    for (
      let link = this.links.get(frame), left = this.links.size;
      link && left-- > 0;
      link = this.links.get(link.parent)
    )
      if (link.parent === ancestor) return true;
    return false;
  }

  /** Every frame with a fixed link, in the root of its rigid part. Frames in a loop are left out. */
  placed(): Map<string, PlacedFrame> {
    const children = new Map<string, Link[]>();
    const fixed = [...this.links.values()].filter(
      ({ isStatic, hasChanged, parent }) => isStatic || !(hasChanged || WORLD_FRAME.test(parent)),
    );
    for (const link of fixed) if (!children.get(link.parent)?.push(link)) children.set(link.parent, [link]);
    const hasParent = new Set(fixed.map(({ child }) => child));
    const roots = [...children.keys()].filter((name) => !hasParent.has(name));
    const placed = new Map(roots.map((root) => [root, { root, rootFromFrame: IDENTITY_POSE }]));
    // The loop also visits the entries that it adds.
    for (const [name, { root, rootFromFrame }] of placed)
      for (const { child, parentFromChild } of children.get(name) ?? [])
        placed.set(child, { root, rootFromFrame: compose(rootFromFrame, parentFromChild) });
    return placed;
  }
}
