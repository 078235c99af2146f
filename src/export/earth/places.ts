import { scale } from '../../geometry/vector.js';
import { localFrame } from '../../results/earth.js';
import type { ListedTrajectory } from '../../results/frame-table.js';
import type { FrameResult, Geodetic } from '../../results/trajectory.js';
import { unitsPerMetre } from '../world.js';

/** Returns a function that gives a frame's place: none for a lost frame, or in a world that is not on the Earth. */
export function placerOf(trajectory: ListedTrajectory): (frame: FrameResult) => Geodetic | undefined {
  const earth = trajectory.origin && localFrame(trajectory.origin);
  const metresPerUnit = 1 / unitsPerMetre(trajectory);
  return ({ worldFromRig }) =>
    worldFromRig ? earth?.toGeodetic(scale(worldFromRig.translation, metresPerUnit)) : undefined;
}
