import { radians } from '../../geometry/rotation.js';

/**
 * The map builder's thresholds. A keypoint's errors are in pixels of its own pyramid level, a segment's in image
 * pixels.
 */
export const MAP_BUILD_OPTIONS = {
  /** How many other views each view is matched with. */
  neighbours: 5,
  /** Neighbours are ranked on this many of a view's landmarks, and this many of a landmark's views. */
  neighbourSample: 150,
  /** The parallax from which a shared landmark has its full weight in that ranking. */
  fullParallax: radians(3),
  /** The parallax at which the change of viewpoint halves that weight. */
  halfWeightParallax: radians(25),
  /** Matches between two views: distance from the epipolar line, Hamming distance, and the ratio test. */
  pairMatching: { tolerance: 2, maxDistance: 70, ratio: 0.85 },
  /** The largest reprojection error with which a keypoint joins a track whose point is still rough. */
  maxJoinError: 3,
  /** The largest reprojection error in a finished track. */
  maxPointError: 1.5,
  /** The least parallax of a track. */
  minParallax: radians(0.4),
  /** A keypoint this near a stored point's observation describes that point. Twice this is the point's deviation. */
  storedPointRadius: 1.5,
  /** An observation farther than this from the stored line is a wrong match. */
  maxStoredLineError: 5,
  /** The largest error of an observation after the line is fitted again. */
  maxLineError: 1.5,
  /** The deviation of the stored line as a prior of that fit, in pixels of its first view. */
  storedLineDeviation: 4,
  /** Lines stored without observations: how far a segment may lie from a line's projection. */
  maxSegmentOffset: 2,
  /** The shortest projection for which a segment is sought. */
  minProjectedLength: 10,
  /** The least overlap of projection and segment, as a share of each. */
  minOverlap: { ofShorter: 0.6, ofLonger: 0.3 },
  /** Of two lines on one segment, one at under this share of the other's range hides the other. */
  occludingRangeRatio: 0.9,
  /** The largest Hamming distance at which two views' segments confirm each other. */
  maxConfirmingDistance: 64,
  /** The least baseline of those views, over the line's range. From one place, a chance match would repeat. */
  minConfirmingBaseline: 0.02,

  /** Finding neighbours in a map with no points. */
  scouting: {
    /** Of this many nearest views, those that face the same way are tried: the nearest few, and a sample of the rest. */
    around: 128,
    nearest: 10,
    farther: 6,
    /** The coarsest keypoints of a view, which bear the most change of viewpoint. */
    keypoints: 800,
    /** Two views are from one place unless a quarter of their matches have this parallax. Their wrong matches would meet at the lens. */
    leastParallax: radians(0.2),
    /** So few keypoints leave the ratio test little to compare with, so a match must be closer than usual. */
    match: { tolerance: 2, maxDistance: 55, ratio: 0.8 },
  },
  /**
   * A recording's frame joins a map once a camera has turned this far since the last that did, or a quarter of its scene has
   * shifted by this angle, or under this share of its keypoints are found there. Closer views add size and no depth.
   */
  newView: { rotation: radians(5), parallax: radians(1.5), sharedKeypoints: 0.15 },

  /** Lines reconstructed from the map's images. */
  ownLines: {
    /** A line needs three views, and is found in fewer than a corner is, so it takes more neighbours. */
    neighbours: 8,
    shortestPixels: 15,
    /** Looser than odometry's, since views are farther apart, and a third view has its say at once. */
    match: {
      maxDistance: 90,
      crossing: { least: radians(1), most: radians(60) },
      leastShared: 0.25,
      unsharedCost: 40,
      mostRangeRatio: 3,
    },
    /** Windows repeat, so a segment keeps this many matches in each neighbour, up to this cost in bits. */
    linksToView: 3,
    mostCost: 110,
    /** A kerb can run through a whole recording. Cutting it keeps the work linear, and the line straight. */
    mostObservations: 60,
    /** A line is compared with this many nearest ones, if their directions are within this angle. */
    duplicates: { neighbours: 8, mostAngle: radians(10) },
    seedsBetweenPauses: 1000,
  },
  /** The lines that a map keeps of those that we reconstruct, here or in odometry. */
  keptLines: {
    /** Any two planes meet in a line, so it takes a third image to confirm a match. */
    fewestImages: 3,
    /** Between its interpretation planes. Below this, the poses' errors, which its covariance leaves out, decide its depth. */
    leastCrossing: radians(2),
    /** Its deviation over its distance from the nearest camera. Beyond this, the error in depth is no longer linear. */
    mostDeviation: 0.1,
  },

  /** Whether given poses fit their images. Errors are distances from the epipolar line. */
  poseFit: {
    /** The pairs of views that are looked at, and each view's keypoints. */
    pairs: 16,
    keypoints: 2000,
    /** More matches of a pair only slow the search for its motion. */
    matches: 200,
    match: { maxDistance: 60, ratio: 0.75 },
    /** Poses are rough from this median error. Such matches are good to a tenth of a pixel, and a calibration to a few tenths. */
    roughError: 0.4,
    /** From this error, as an angle, they are wrong and not rough: a search that wide would find no match that stands out. */
    wrongAngle: radians(1.5),
    /** A mistake of convention is named if mending it leaves under this share of the error. */
    mendedShare: 0.3,
    clock: {
      /** Offsets are tried this many seconds to either side, which covers GPS time's 18, in steps that a hand's shaking does not outrun. */
      reach: 20,
      step: 0.01,
      /** Two views give their rotation to about this. */
      rotationNoise: radians(0.05),
      /** An offset is kept if it leaves under this share of the error, and this share of at least so many pairs gain by it. */
      clearShare: 0.8,
      agreeingShare: 0.75,
      fewestPairs: 6,
    },
    jump: {
      /** The poses jump between two frames whose images show a motion that differs by one of these angles, */
      rotation: radians(1),
      direction: radians(5),
      /** (a step with less parallax shows no direction), */
      leastParallax: radians(1),
      /** if their error is this many times the usual one, */
      timesUsual: 6,
      /** and they explain under this share of the matches that that motion does. With more, it may be a twin window's. */
      explainedShare: 0.4,
      /** A map leaves out at most this share of its frames. */
      mostStrays: 0.3,
    },
    /** The rig's baselines measure the poses' unit by points with this parallax, if there are this many. */
    unit: { leastParallax: radians(0.5), fewestPoints: 100 },
    /** A tenth of a degree between two cameras is a tenth of such a depth, so the unit is a metre if it is this near to one. */
    metricTolerance: 0.15,
    /** A view with under this share of the usual number of confirmed points has probably a wrong pose. */
    lonelyShare: 0.03,
  },
  /** Adjusting rough poses. */
  refinement: {
    /** The first round's tolerances are this many times wider than usual, or more for rough poses. Each next has this share. */
    firstSlack: 3,
    slackRatio: 0.4,
    /** The keypoints of a view that are matched, and the points that start from it which are adjusted. */
    keypoints: 3000,
    pointsFromView: 250,
    iterations: 10,
    /** How far the cameras' calibrated rotations are trusted, as in odometry. */
    cameraRotation: radians(0.1),
  },
} as const;
