/** When each image is exposed, and what its file says of that. Times are those of the `Motion`. */
import type { Recipe } from './recipe.js';

/** Clocks that count nanoseconds start here, in 2020, so that their stamps look like a recorder's. */
const EPOCH_SECONDS = 1_600_000_000;

export const nanosecondsAt = (time: number): bigint =>
  BigInt(EPOCH_SECONDS) * 1_000_000_000n + BigInt(Math.round(time * 1e9));

/** At the middle row. */
export const exposureTime = ({ rate = 1, shutters }: Recipe, frame: number, camera: number): number =>
  frame / rate + (shutters?.[camera].delay ?? 0);

/** True stamps still lack the `timeShift` that the rig states. */
export const stampOf = (recipe: Recipe, frame: number, camera: number): number =>
  recipe.stamps
    ? exposureTime(recipe, frame, camera) - (recipe.rig.cameras[camera].timeShift ?? 0)
    : frame / (recipe.rate ?? 1);

/** A frame's time in seconds, as a run reads it from the files. */
export const frameTime = (recipe: Recipe, frame: number): number =>
  (recipe.stamps || recipe.imu ? EPOCH_SECONDS : 0) + stampOf(recipe, frame, 0);

/** What takes a camera's stamps to the rig's clock, which is the IMU's where there is one, as in Kalibr. */
export const trueTimeShift = (recipe: Recipe, camera: number): number =>
  exposureTime(recipe, 0, camera) - stampOf(recipe, 0, camera) + (recipe.imu?.offset ?? 0);
