/** The thresholds of the adjustment. What a caller chooses is in `AdjustOptions`. */
export const ADJUST_OPTIONS = {
  /** Levenberg-Marquardt. Damping is a share of the diagonal before elimination. */
  steps: {
    /** Just above rounding: a long chain's scale and bending are so weak that any more would hold them back. */
    leastDamping: 1e-13,
    /** The least damping after a step that raised the cost. */
    dampingAfterFailure: 1e-8,
    /** The adjustment gives up beyond this. */
    mostDamping: 1e3,
    /** A failed step multiplies the damping by this; a good one divides it by the square root. */
    dampingFactor: 100,
    /** This share of a failed step is tried before more damping, since it needs no new factorization. */
    shorterStep: 0.3,
    /** The adjustment ends at a gain below this share of (cost + 1). */
    negligibleGain: 1e-6,
    /** Up to this many blocks are taken as all joined, and are not reordered. */
    mostDenseBlocks: 12,
  },
  landmarks: {
    /** The longest step of a landmark against the camera that sees it, as a share of its range. */
    longestStep: 0.5,
    /** A landmark whose own cost rises by more squared loss scales than this may have overshot. */
    suspectRise: 1,
    /** In a step, a landmark whose deviation is over this many times its range is tied to a frame that sees it. */
    stepSlack: 0.5,
    /** The same for covariances, where the tie must claim next to nothing. */
    covarianceSlack: 100,
    /** Multiplies Cauchy's weights for covariances, up to 1. With 5, errors to twice the scale count in full. */
    covarianceBoost: 5,
    /** Of a landmark that no camera has ahead of it: huge in any unit, yet safe to multiply. */
    unseenVariance: 1e30,
  },
  assessment: {
    /** A pivot below this share of its diagonal entry is rounding. */
    singularPivot: 1e-13,
    /** An observation whose error is over this many times the measured noise is an outlier. */
    outlierError: 4,
    /** The least noise believed, as a share of the nominal. */
    leastNoise: 1e-3,
    /** How often the noise and its inliers are measured in turn. */
    noiseRounds: 4,
    /** The columns and rows of the regions of an image whose landmarks may share errors. */
    regionGrid: [4, 3],
    /** And so may those of each of this many stretches of the frames. */
    stretches: 6,
  },
} as const;
