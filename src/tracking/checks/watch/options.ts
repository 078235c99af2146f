import { radians } from '../../../geometry/rotation.js';

/** The thresholds of the watch over every frame. Errors are in units of a keypoint's noise, its scale. */
export const WATCH = {
  /** A frame is judged among so many on either side. A slow rig needs that many to show that it moves. */
  reach: 4,
  matching: {
    /** Strict, since nothing else thins the wrong matches. */
    rule: { maxDistance: 55, ratio: 0.75 },
    /** Few keypoints can clear a frame, and only what they leave in doubt is matched with many. */
    queries: { quick: 64, dense: 500 },
    /** Twice the unknowns raise a doubt, and four times as many settle it. */
    fewest: { quick: 12, dense: 28 },
    /** The view that two cameras share is kept in this many cells a side. */
    cells: 16,
  },
  /** A smaller change of a pair is left to the adjustment, which needs both cameras' images to follow it. */
  leastAngle: radians(0.5),
  /** A pair's error may be this many times what it is in the sample, since a wrong lens or baseline shows unevenly. */
  usualSpread: 2,
  /** In seconds. Stamps on one trigger differ by less. */
  leastDelay: 1e-3,
  repeats: {
    /** A picture with fresh noise keeps over this share of so many keypoints, within this many times their scale. */
    queries: 32,
    keptShare: 0.3,
    radius: 1,
    /** Its matches have under this median flow, and this share of them is within the radius. A bonnet leaves more that move. */
    mostFlow: 0.3,
    stillShare: 0.9,
    /** A view has moved from this median flow, which no noise gives. */
    leastFlow: 2,
    /** The step after one repeated frame is twice the one before it, and that after a rest at most the same. */
    leastLeap: 1.5,
  },
  /** An image is blank with under this share of the features of another in its frame. */
  blankShare: 0.02,
  /** A message names so many stretches of frames. */
  mostStretches: 4,
} as const;
