import { radians } from '../../../geometry/rotation.js';

/** The thresholds of the checks of where the cameras are and whether they are in step. */
export const RIG_CHECK = {
  /** A drawing or another unit's calibration is off by a few degrees, and a mistake by tens. */
  smallRotation: radians(8),
  /** And its focal lengths by up to this share. That looks like a displacement along the axis, but at every depth alike. */
  smallZoom: 0.05,
  /** Cameras that look within this angle of each other share most of their view and errors, so their baseline is seen. */
  alike: radians(20),
  matching: {
    rule: { maxDistance: 65, ratio: 0.8 },
    /** More keypoints of the first image, or more matches, add time and no certainty. */
    mostQueries: 1000,
    mostMatches: 200,
    /** Three times what determines a relative pose. */
    fewestMatches: 15,
    /** Two sensors never agree this well, in pixels and in bits, on this share of their keypoints. A file encoded twice does. */
    copy: { pixels: 0.1, bits: 12, share: 0.3 },
    /** Cameras that share this much of their view by the rig may have matches, and from the second share they should. */
    leastOverlap: 0.05,
    wideOverlap: 0.5,
  },
  fit: {
    /** An inlier's largest error, in units of its noise. */
    inlierThreshold: 2.5,
    /** Descriptors do not match across a wider angle. */
    mostParallax: radians(40),
    /** Each Gauss-Newton step narrows the gate by this factor, from `smallRotation` down to the threshold. */
    narrowing: 0.6,
    steps: 14,
    /** Matches beyond this many gates have no weight, and the zoom is freed once the gate is this share of `smallZoom`. */
    farGates: 2,
    zoomGate: 0.25,
    /** A rig fits two images if it explains this share of their matches, most of which are right. */
    fittingShare: 0.5,
    /** It is refuted if a free relative pose explains this many times as many. */
    refutingRatio: 2,
    /** No such pose is needed against a rig that explains under this share of this many matches: a plane has two. */
    strayShare: 0.2,
    plenty: 50,
    /** A free pose whose baseline is this far from the rig's also refutes it, if its errors are that many times smaller. */
    otherBaseline: radians(30),
    /** Errors are compared at this quantile: above the distant points, and below the wrong matches. */
    quantile: 0.7,
    /** A right rig scores over this share of the matches, and from the second there is nothing left to explain. */
    goodShare: 0.85,
    faultlessShare: 0.92,
    /** With a delay, a match has a second chance to be wrong, in the frames beside it. */
    delayedShare: 0.75,
  },
  /** Delays between cameras that the adjustment models. They are counted in steps from one frame to the next. */
  delay: {
    /** From this a camera is shifted by a frame. It is well over a half, where either frame's image serves as well. */
    nearest: 0.7,
    /** What that has let pass is not doubted later, so this is a little more. Beyond it, an image has slipped. */
    most: 0.8,
    /** A delay that the sample shows may differ by this much in another frame, since stamps jitter. */
    slack: 0.25,
    /** Where it shows none, there may still be this much. */
    leastSlack: 0.1,
    /** A pixel's flow within a step departs by about this share from a line through two frames, or a parabola through three. */
    unsteadiness: { line: 0.3, parabola: 0.1 },
  },
  /** Errors of a pair's matches, in units of their noise. */
  epipolar: {
    /** Right matches under a right rig have about half of this typical error. */
    soundError: 0.8,
    /** A lens that is a little off, or a rig that vibrates, leaves up to this. */
    roughError: 1.6,
    /** A geometry is refuted by one whose error is this many times smaller. */
    refutingRatio: 2.5,
  },
  motion: {
    /** Under this parallax two views do not show the direction of travel. */
    leastParallax: radians(1),
    /** Where the rig moves slowly, steps of these many frames are tried in turn. */
    gaps: [1, 4, 16],
    /** What five points leave uncertain in one camera's rotation, and in its direction of travel. */
    rotationNoise: radians(0.75),
    directionNoise: radians(12),
    /** The scene is taken to be this many baselines away or more, which bounds the lever's share of a step. */
    nearestScene: 2,
    /** The lengths that are tried for a step, in units of the shortest that this allows. */
    stepFactors: [1, 1.5, 2.5, 4, 8, 16],
    /** With no parallax, a camera has moved if it has turned by this many times the noise. */
    leastTurn: 4,
    /** A late camera is displaced within this angle of the path. */
    alongPath: radians(45),
    /** One step can follow a passing vehicle, or the twin solution of a plane. */
    fewestSteps: 2,
  },
  located: {
    /** A camera located alone is off by up to this share of the scene's depth, mostly along its axis. */
    positionNoise: 0.02,
    /** Across the axis it is located several times better. */
    sidewaysNoise: 0.005,
    /** It is on the wrong side from this angle to the baseline. */
    reversed: radians(135),
  },
  verdict: {
    /** A motion or a location that agrees counts as this many matches. */
    poseWeight: 20,
    /** It counts by half at these shares of its tolerance: for a rig that is a little off, and for an exact one. */
    toleranceShares: { corrected: 1 / 2, exact: 1 / 8 },
    /** Repairs whose scores are within this share of the best one's fit as well as it does. */
    tie: 0.9,
    /** With no contradiction, a repair must score this many times what the given rig does. */
    clearGain: 1.15,
  },
  timing: {
    /** Offsets are looked for up to this many frames. */
    mostFrames: 8,
    /** Matches agree by half at this error, in units of their nominal noise. Right ones have under half of it. */
    noise: 0.6,
    /** A pairing beats another if it has this agreement, out of 1, and the other under this share of it. */
    leastAgreement: 0.35,
    beatenShare: 0.55,
    /** The most frames examined to find where a camera slips: enough to halve a million down to one, twice. */
    mostProbes: 40,
  },
} as const;
