/**
 * Whether matches by appearance contradict a rig. A wrong match lands anywhere, and a right one lands on its landmark. Only
 * a wrong calibration makes many land near it and not on it.
 */
import type { Problem } from '../../adjust/problem.js';
import { CALIBRATION } from './options.js';

const { nearMisses: OPTIONS } = CALIBRATION.coarse;

export interface Fit {
  /** A soft count of the observations that fit. */
  support: number;
  /** The most tracks that nearly fit, as a share of those that fit or nearly do, among a few frames of any two cameras. */
  nearMisses: number;
}

/** Of an adjusted problem. */
export function fitOf({ cameraCount, landmarkCount, starts, views, errors }: Problem): Fit {
  const groups = new Map<string, { near: number; missed: number }>();
  for (let landmark = 0; landmark < landmarkCount; landmark++) {
    const [from, to] = [starts[landmark], starts[landmark + 1]];
    const error = Math.max(...errors.subarray(from, to));
    if (!(error < OPTIONS.near)) continue;
    const cameras = views.subarray(from, to).map((view) => view % cameraCount);
    const key = [
      Math.min(...cameras),
      Math.max(...cameras),
      Math.floor(views[from] / cameraCount / OPTIONS.frames),
    ].join();
    const { near, missed } = groups.get(key) ?? { near: 0, missed: 0 };
    groups.set(key, { near: near + 1, missed: missed + Number(error > OPTIONS.fitting) });
  }
  // A small group's share is taken two deviations low.
  const shares = [...groups.values()].map(({ near, missed }) => missed / near - 1 / Math.sqrt(near));
  return {
    support: errors.reduce((total, error) => total + 1 / (1 + (error / OPTIONS.noise) ** 2), 0),
    nearMisses: Math.max(0, ...shares),
  };
}
