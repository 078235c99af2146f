import { scale } from '../../geometry/vector.js';
import { geodeticIn } from '../../results/coordinate-system.js';
import { localFrame } from '../../results/earth.js';
import type { ListedTrajectory } from '../../results/frame-table.js';
import type { FrameResult, Geodetic } from '../../results/trajectory.js';
import { unitsPerMetre } from '../world.js';

/** Returns a function that gives a frame's place: none for a lost frame, or in a world that is not on the Earth. */
export function placerOf(trajectory: ListedTrajectory): (frame: FrameResult) => Geodetic | undefined {
  const { origin, coordinateSystem } = trajectory;
  const toGeodetic = origin ? localFrame(origin).toGeodetic : geodeticIn(coordinateSystem);
  const factor = origin ? 1 / unitsPerMetre(trajectory) : 1;
  return ({ worldFromRig }) => (worldFromRig ? toGeodetic?.(scale(worldFromRig.translation, factor)) : undefined);
}
