/** A trajectory's units, and its distance from the origin. */
import type { Vec3 } from '../geometry/vector.js';
import type { FrameList, ListedTrajectory } from '../results/frame-table.js';
import { EXPORT_OPTIONS } from './options.js';

export const unitsPerMapUnit = ({ units, metresPerMapUnit }: ListedTrajectory): number =>
  units === 'metres' ? metresPerMapUnit : 1;

export const unitsPerMetre = ({ units, metresPerMapUnit }: ListedTrajectory): number =>
  units === 'metres' ? 1 : 1 / metresPerMapUnit;

export function firstPosition(frames: FrameList): Vec3 | undefined {
  for (const { worldFromRig } of frames) if (worldFromRig) return worldFromRig.translation;
  return undefined;
}

/** What to subtract from positions that are too far out for floats. It is whole numbers, which a float holds exactly. */
export function farOffset(trajectory: ListedTrajectory): Vec3 | undefined {
  const first = firstPosition(trajectory.frames);
  if (!first || Math.hypot(...first) < EXPORT_OPTIONS.farMetres * unitsPerMetre(trajectory)) return undefined;
  const [x, y, z] = first.map((value) => Math.fround(Math.round(value)));
  return [x, y, z];
}
