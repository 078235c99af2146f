import { radians } from '../../geometry/rotation.js';

/** The priors and thresholds of self-calibration. */
export const CALIBRATION = {
  /**
   * The deviation of each given value: in a sound calibration, as two tools' results for one rig differ; in a wrong one, as
   * a drawing's or another unit's does; and in a first guess from the images.
   */
  priors: {
    rotation: { sound: radians(0.1), wrong: radians(3), guessed: radians(5) },
    /** As a share of the longest baseline. */
    position: { sound: 0.005, wrong: 0.1, guessed: 0.5 },
    focal: { sound: 0.003, wrong: 0.2, guessed: 0.3 },
    /** As a share of the focal length. */
    centre: { sound: 0.003, wrong: 0.05, guessed: 0.02 },
    aspect: { sound: 0.0003, wrong: 0.01, guessed: 0.002 },
    /** How far a term moves the pixels (root mean square), as a share of the image's half diagonal. */
    distortion: { sound: 0.0005, wrong: 0.05, guessed: 0.05 },
    finer: { sound: 0.0002, wrong: 0.01, guessed: 0.005 },
    /** A trigger holds a millisecond. Anything else is a share of the frames' period: a whole one is found by pairing. */
    seconds: { sound: 0.001, wrong: 0.5 },
  },
  /** The logarithm of the odds that a part of a calibration is sound. With the priors' widths, it takes about four deviations. */
  soundOdds: 5,
  /**
   * A distortion, a shift or a readout must leave at most this share of the typical error. A real camera has other flaws
   * that are worth a tenth of it, and such a part would take those up.
   */
  mostErrorLeft: 0.9,
  /** A linear step of this many deviations is worth following to its end. */
  suspectDeviations: 3,
  /** The most steps at each scale of the loss. */
  iterations: 4,
  /** Observations share their errors, so against the priors they weigh as if their deviations were this many times the loss's scale. */
  tempering: 3,

  /** The first fit, on matches by appearance. */
  coarse: {
    /** About this many images, but at least this many keyframes, in runs of at least this many. */
    images: 40,
    fewestFrames: 12,
    run: 6,
    /** The coarsest keypoints of each image match over the widest steps. */
    keypoints: 700,
    match: { maxDistance: 60, ratio: 0.8 },
    /** More tracks that start in one image add only time. */
    tracksFromImage: 120,
    /** Images are matched where they would overlap if the rig were off by this angle, or the scene near enough for it. */
    margin: radians(6),
    /** A track starts no nearer and no farther than this factor from the scene's usual depth. */
    depthRange: 10,
    /** Errors in deviations, of which a keypoint's real noise is about `noise`. Under a sound rig, a track seldom nearly fits. */
    nearMisses: { noise: 0.5, fitting: 1, near: 16, frames: 3, most: 0.3, mostUnchanged: 0.5 },
    /** The result must raise the support by this factor. Freeing a sound rig gains a percent or two from noise. */
    leastGain: 1.03,
    /** Cauchy's scales in turn, in deviations. The first draws in what an error of some degrees has displaced. */
    lossScales: [8, 3, 1],
  },
  /** The last fit takes the longest tracks, up to this many observations. Beyond that, shared errors limit it. */
  mostObservations: 25_000,
  /** A long recording's images each keep this many all the same, to hold their poses. */
  fewestInImage: 80,
  /** Frames are tracked again if the calibration moves their features by this many pixels, or their motions do, or if it changes depths by this share; at most so often. */
  retracking: { pixels: 1, motionPixels: 1.5, shareOfDepth: 0.1, mostPasses: 5 },

  /** A lens or mount that changes during the recording. */
  changes: {
    /** The keyframes are compared in this many stretches, and then those around the likeliest change. */
    stretches: 6,
    /** A change is this many of its deviations, and at least this large: a warming rig drifts by less. */
    deviations: 5,
    least: { rotation: radians(0.12), focal: 0.008 },
    most: 4,
    /** Keyframes on each side. The motion of the first and last frames is extrapolated, and can pass for a change. */
    fewestKeyframes: 2,
  },

  /** What is worth a finding. Smaller corrections are made, and only listed. */
  findings: {
    /** Calibrations of one rig by different tools differ by less than this angle. */
    angle: radians(0.25),
    /** Two lenses of one make differ by half of this. */
    bend: radians(0.5),
    shareOfBaseline: 0.25,
    shareOfPeriod: 0.25,
  },
} as const;
