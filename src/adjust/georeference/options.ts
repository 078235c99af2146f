import { radians } from '../../geometry/rotation.js';

/** Lengths are metres. */
export const GEOREFERENCE = {
  /** Odometry is taken as rigid over this distance, or over more where the path would have more nodes than this. */
  nodeSpacing: 5,
  mostNodes: 4000,
  /**
   * Odometry's drift, as the deviation of a random walk after 100 m. These are a few times what good recordings show, since
   * a path that is held too stiffly keeps errors of metres, and one held too loosely gains only decimetres.
   */
  drift: { position: 0.1, rotation: radians(0.2), scale: 0.005, oneCameraScale: 0.02 },
  /** Between two frames the path is taken as straight, so a fix must be within this many seconds of one. */
  fixReach: 0.75,
  /** More fixes than this are thinned: they share their errors. */
  mostFixes: 8000,
  fewestFixes: 3,
  /** No fix is believed to better than this, which a slight error of its time or of the antenna's place would cost. */
  leastNoise: 0.03,
  receiver: {
    /** What a plain one under open sky is off by, along east, north and up. It stands for an accuracy that is not stated. */
    deviations: [1.5, 1.5, 3],
    /** Half of any accuracy's variance wanders, as multipath does, over so many seconds. The atmosphere's half outlasts a recording. */
    wanderShare: Math.SQRT1_2,
    seconds: 60,
    /** The wander is taken as straight for this long. */
    knotSeconds: 1,
  },
  /** Stands for a height that a fix does not have. */
  unknownHeight: 300,
  /** A fix is rejected beyond this many deviations, which a good one passes once in 5,000. */
  rejection: 4.4,
  /** The first guess is the best of so many samples of fixes, scored on this many. */
  guesses: { samples: 300, scored: 200 },
  /** Rounds of adjustment: two kinds under Cauchy's loss, and then with fixes either kept or rejected; and for the clock. Each has so many steps. */
  rounds: { rough: 3, robust: 4, plain: 2, timing: 3 },
  iterations: 3,
  upright: {
    /** Where the fixes leave a tilt less sure than this, the rig is taken as upright, to within the same angle. Until that is known, loosely. */
    deviation: radians(2),
    loosely: radians(30),
    /** Cameras that look along the path by less than this cosine may be rolled about it by anything. */
    leastAlong: 0.5,
    unknown: radians(90),
  },
  /** So is the roll about a path narrower than this share of its length: a steady bend of a thousandth would tilt it as much. */
  straightWidth: 0.03,
  /** Where they leave its slope less sure than `upright` asks, the path is taken as level, to within this angle. */
  level: radians(3),
  /** Where an IMU has shown which way is up, neither is assumed: both tilts are known to this angle, an accelerometer's bias. */
  gravity: radians(0.5),
  /** The path's unit is held only to this share, until the fixes have shown whether they agree with the rig. */
  looseScale: 0.5,
  /** What the rig says of a tilt or of the scale is dropped where the fixes differ from it by this many deviations. So is their clock. */
  contradiction: 3,
  misfit: {
    /** An antenna's unknown place explains so many metres. */
    least: 1,
    /**
     * Fixes are rough if they wander or scatter by `times` their accuracy, and miss the path by half as much. They are of another path if
     * that is also this share of its radius: between tall houses a receiver is rough, and still places a long drive.
     */
    usual: { times: 3, share: 0.15 },
    /** A clock that is moved by seconds can make another drive look alike, so they must then fit as good fixes do. */
    retimed: { times: 1.5, share: 0.05, seconds: 1 },
  },
  clock: {
    /** Before the path shows more. Most clocks agree, and some are a second off. */
    deviation: 0.5,
    /** While the path is asked for it. */
    looseDeviation: 5,
    /** With so few fixes, an offset must be twice as many of its deviations. */
    fewFixes: 10,
    /** Velocities are taken over at least so many seconds. */
    speedSeconds: 0.5,
    /** The clock is corrected at most this often. */
    corrections: 3,
    /** Shifts are searched in quarters of a second up to `near`, which covers GPS time's 18, and then in whole ones. */
    near: 30,
    farthest: 3700,
    /** None may leave less than this share of the time in which there are both fixes and frames. */
    keptOverlap: 0.75,
    /** They are compared on so many stretches of at most so many seconds, by so many fixes of each. */
    stretches: 5,
    stretchSeconds: 60,
    fixesCompared: 30,
    /** So many of the best, this far apart, are fitted. One with this share of the best's evidence fits as well. */
    peaks: 8,
    peakWidth: 3,
    rivalShare: 0.9,
    /** The best must leave under this share of the error; or, as it brings more fixes onto the path, have this many times the evidence. */
    clearShare: 0.5,
    clearGain: 1.5,
  },
  /** A step in the heights is of at least so many metres, shows in the medians of `window` fixes, and has the `fewestFixes` on either side. */
  heightSteps: { least: 3, window: 5, fewestFixes: 3, tried: 3, most: 6 },
  /** The fixes must spread over this many times their noise to give the path a heading. */
  leastSpread: 1.5,
} as const;
