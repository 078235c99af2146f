/**
 * Checks of the inputs against a sample of the images. Inliers near a prediction say nothing of a wrong calibration, so
 * each check uses evidence that does not rest on what it checks, and tries the usual mistakes as hypotheses.
 *
 *     for (const check of CHECKS) {
 *       const { findings, rig } = await check(context, sample);
 *     }
 *
 * The order matters: each check sees the sample as the ones before it have corrected it.
 */

import { alignClocks } from './clocks/time-shifts.js';
import { maskFixedPattern } from './fixed-pattern/fixed-pattern.js';
import { checkLenses } from './lenses.js';
import { pairFrames } from './rig/out-of-step.js';
import { refuseRig, repairRig } from './rig/rig-mismatch.js';
import type { Check } from './sample.js';

export const CHECKS: readonly Check[] = [
  // 1. Which images belong together.
  alignClocks,

  // 2. What moves with the camera.
  maskFixedPattern,

  // 3. A lens that is grossly wrong.
  checkLenses,

  // 4. Where the cameras are, and whether they are in step.
  repairRig,
  pairFrames,
  refuseRig,
];

/** Those that blame no calibration, for a rig that is only a guess. */
export const CHECKS_OF_IMAGES: readonly Check[] = [maskFixedPattern, checkLenses];
