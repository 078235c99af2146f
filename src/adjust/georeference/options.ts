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
  mostFixes: 20_000,
  fewestFixes: 3,
  /** No fix is believed to better than this, which a slight error of its time or of the antenna's place would cost. */
  leastNoise: 0.03,
  /** What a plain receiver under open sky is off by, along east, north and up. It stands for an accuracy that is not stated. */
  receiver: { deviations: [1.5, 1.5, 3] },
  /** Stands for a height that a fix does not have. */
  unknownHeight: 300,
  /** A receiver's errors wander, so close fixes count for less than their number. They are taken as independent after this many seconds. */
  longestCorrelation: 20,
  /** A fix is rejected beyond this many deviations, which a good one passes once in 5,000. */
  rejection: 4.4,
  /** The first guess is the best of so many samples of fixes, scored on this many. */
  guesses: { samples: 300, scored: 200 },
  /** Rounds of Gauss-Newton: first under Cauchy's loss, and then with fixes either kept or rejected. */
  iterations: { robust: 8, plain: 4 },
  /** Where the fixes leave a tilt less sure than this, the rig is taken as upright, to within the same angle. Until that is known, loosely. */
  upright: { deviation: radians(2), loosely: radians(30) },
  /** So is the roll about a path narrower than this share of its length: a steady bend of a thousandth would tilt it as much. */
  straightWidth: 0.03,
  /** Where they leave its slope less sure than `upright` asks, the path is taken as level, to within this angle. */
  level: radians(3),
  /** The path's unit is held only to this share, until the fixes have shown whether they agree with the rig. */
  looseScale: 0.5,
  /** What the rig says of a tilt or of the scale is dropped where the fixes differ from it by this many deviations. */
  contradiction: 3,
  /**
   * Fixes are of another path if they miss this one by this many times their stated deviation, or with none stated by this many times
   * their scatter from one to the next and more than a receiver under open sky wanders. An antenna's unknown place explains the `least`.
   */
  misfit: { timesStated: 5, timesScatter: 5, wander: 2.5, least: 1 },
  /** Shifts of the fixes' clock that are tried, in seconds, on stretches of so many. GPS time is 18 s ahead of UTC. */
  clock: { shifts: [-18, -2, -1, -0.5, 0.5, 1, 2, 18], stretchSeconds: 30, stretches: 5, clearShare: 0.5 },
  /** The fixes must spread over this many times their noise to give the path a heading. */
  leastSpread: 1.5,
} as const;
