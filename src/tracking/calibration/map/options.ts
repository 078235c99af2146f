import { radians } from '../../../geometry/rotation.js';
import type { Search } from '../../localization/options.js';

/** The thresholds of calibration against a map. Its priors, and what counts as a change, are in ../options.ts. */
export const MAP_CALIBRATION = {
  /** Locating each camera on its own. */
  locating: {
    /** Thresholds are so many times the usual: a wrong lens leaves errors that no pose removes. */
    loosening: 3,
    /** A camera that is turned by more against the frame's best one was located in the wrong place. */
    largestTurn: radians(15),
  },
  /** A narrow window favours the rig that guided it, so the first ones are wide. More matches would share their errors. */
  searches: {
    /** Lines are too alike for this one. */
    far: { reach: 0.05, views: 2, enough: { points: 120, lines: 0 } },
    wide: { reach: 0.012, views: 3, enough: { points: 120, lines: 30 } },
    narrow: { reach: 0.004, views: 5, enough: { points: 250, lines: 70 } },
    dense: { reach: 0.004, views: 5, enough: { points: 600, lines: 120 } },
  } satisfies Record<string, Search>,
  /** Cauchy's scales in turn: for a rig that fits, and for one that may be off by degrees. */
  lossScales: { near: [4, 1], far: [32, 8, 2] },
  /** A rig fits if each camera's median error is under this many deviations. */
  fittingError: 1.5,
  /**
   * A map shows an error far more sharply than odometry does, and passes it on to the poses undiminished. So only this share
   * of a sound calibration's deviations is let stand: at first, and once the rig is known to be off.
   */
  tolerance: { first: 0.2, then: 0.05 },
  /** Where the checks' sample leaves something open: so many stretches of so many frames, or more for the motion's sake. */
  further: { stretches: 8, length: 3, timedLength: 6 },
  /** Another camera defines the rig's frame if that leaves under this share of the mounts' changes. */
  steadierShare: 0.6,
  /** Fewer located frames do not show how errors scatter. */
  fewestFrames: 3,
  /** A scale with a larger relative deviation is worth further frames. */
  sharpScale: 0.007,

  monitor: {
    /** Of each image's inliers. */
    matches: { points: 50, lines: 10 },
    /** A frame is examined from this share of the least change, at this many deviations. Its inliers understate a change. */
    suspicion: { share: 0.6, deviations: 3 },
    /** After a false alarm it takes this many times as much, which then falls by `decay` in each frame. */
    backOff: { factor: 1.5, decay: 0.95 },
    /** It is examined too if a camera keeps under this share of the inliers that it had, which were at least so many. */
    starved: { share: 0.35, plenty: 30 },
    /** New values come from so many frames. */
    frames: 4,
    /** They must fit at least so many of a camera's matches within two deviations, and this share of them. */
    fitting: { fewest: 25, share: 0.35 },
    /** A camera that seems to have moved by more of the longest baseline is out of step, or has been exchanged. */
    longestShift: 0.25,
    /** Of two cameras, one is known to be the knocked one if the path is this many times smoother for it. */
    smoother: 3,
  },

  /** `rig refine`. */
  refining: {
    stretches: 8,
    length: 5,
    /** Positions are fitted in the map's units, which a scene beyond this many baselines does not tie to the rig's. */
    farthestScene: 1000,
    /** The last fits, each on new matches. Their loss resists a part of the map that is a pixel or two off. */
    sharpRounds: 2,
    sharpLoss: [1, 0.5],
    /** A lens within this angle of the map's is the one that the map was made with. */
    sameLens: radians(0.02),
    /** A change of this many deviations is made, however large they are. */
    contradiction: 4,
    /** Beyond these deviations, a fitted value is likely to be worse than a drawing's or a data sheet's. */
    largestDeviations: { rotation: radians(0.3), metres: 0.02, shareOfBaseline: 0.05, shareOfFocal: 0.01 },
  },
} as const;
