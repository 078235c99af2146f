import { radians } from '../../geometry/rotation.js';

/** The thresholds of the inertial chapter, in seconds, metres and radians. Deviations are one sigma. */
export const INERTIAL = {
  /** Frames further apart are not tied by the IMU: its position has drifted by metres by then. */
  longestStep: 10,
  /** Pieces of a path are joined across at most this long, in which a consumer IMU drifts by some decimetres. */
  longestJoin: 5,
  /** A frame with no pose from its images is lost where the IMU leaves its position vaguer than this, beside its neighbours'. */
  mostDeviation: 0.25,
  /** A frame may lie so far outside the samples, whose nearest then serves. */
  overhang: 0.02,

  turning: {
    /** Rates are compared over at least this long, which averages the poses' noise and keeps a hand's 3 Hz. */
    span: 0.09,
    /** Over a larger angle, rates no longer add like vectors. */
    mostAngle: radians(35),
    fewest: 8,
    most: 400,
    /** The clock is first searched this far from where the rig has it, in steps of the second; then wherever the samples reach. */
    reach: 1,
    step: 0.01,
    mostOffsets: 20_000,
    /** The same recording leaves at most this share of the rates' variance unexplained; far off in time, the second. */
    mostUnexplained: [0.25, 0.05],
    /** In rad/s: what the noise of poses and a drifting bias may leave. */
    quiet: 0.03,
    /** A gain within this share of a unit's is that unit. */
    unitTolerance: 0.2,
    /** A mount that is off by less is refined, and by more is a finding. */
    mountTolerance: radians(5),
  },

  start: {
    /** Over a shorter step, the noise of positions outweighs a gentle acceleration. */
    spacing: 0.24,
    /** In m/s²: what errors of attitude and bias leave in the linear fit, and the most that the right samples leave. */
    noise: 0.1,
    mostMisfit: 0.7,
    positionNoise: 0.005,
    /** The share by which the fitted gravity may be off. */
    gravityTolerance: 0.1,
    /** A scale is taken where it is so many deviations from 0. Otherwise the scene is taken to be `usualDepth` away. */
    significance: 3,
    usualDepth: 5,
    /** Where the rig turned about one axis alone, so many mounts around it are tried. */
    headings: 12,
  },

  priors: {
    /** A consumer IMU's biases when it is switched on, in rad/s and m/s². */
    bias: [0.1, 0.2],
    /** What the whole path leaves open of them, for a stretch of it. */
    knownBias: [0.002, 0.05],
    /** Position and rotation of a calibrated mount, and of one that was found here. */
    givenMount: [0.01, radians(0.5)],
    foundMount: [0.2, radians(10)],
    timeOffset: 0.02,
    speed: 1000,
    /** The error of an accelerometer's gain, which is that of a scale from it. */
    gain: 0.005,
  },
  /** A clock that is off by more is a finding. */
  clockTolerance: 0.005,
  /** The biases are constant for this long. */
  biasSpan: 0.5,
  /** Of Cauchy's loss on an inertial factor's nine rows, and on a pose's six: a knock that saturates the IMU, or a wrong pose. */
  lossScale: 8,

  adjustment: {
    /** Frames between keyframes take part, so that the IMU's steps are short: this far apart, and at most so many. */
    spacing: [0.09, 2],
    mostGuests: 200,
    guestPoints: 150,
    /** The steps of each round. Samples are summed again between rounds, and the loss is robust after a few plain steps. */
    rounds: [4, 5, 5],
    plainSteps: 3,
    /** Features share errors with their neighbours and from frame to frame, so against the IMU they count as so many times as noisy as they look. */
    imageInflation: 4,
  },

  /** What a frame's images may add to the motion that the IMU measured, in m/s and rad/s. */
  motionDeviations: [0.02, 0.005],

  /** Every frame is smoothed in a window of so many, with so many more on each side. */
  smoothing: { window: 400, margin: 60, iterations: 4, mostCalibrated: 600 },
} as const;
