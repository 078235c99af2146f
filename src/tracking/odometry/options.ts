import { radians } from '../../geometry/rotation.js';

/** Distances along the path are in scene depths, and errors in units of a feature's noise, unless said otherwise. */
export const ODOMETRY = {
  /** A frame with fewer keypoints and segments is black, blank or blurred. */
  fewestFeatures: 20,
  /** A new submap starts once tracking has failed for both this many frames and this long. */
  patience: { frames: 4, seconds: 0.4 },
  /** An observation with a larger error after an adjustment is dropped. */
  mostError: 1.5,

  twoView: {
    match: { maxDistance: 65, ratio: 0.8 },
    mostPairs: 1000,
    fewestInliers: 30,
    /** A submap starts from two views only with this much parallax. */
    leastParallax: radians(1),
    epipolarError: 2.5,
    /** A length is believed if this many landmarks, and half of all, name it to within this share. */
    fewestLengths: 8,
    lengthTolerance: 0.2,
    /** Two views overrule a pose from landmarks if they explain this many times its matches. */
    overrulingRatio: 1.25,
    /** The first landmarks may all lie in a narrow overlap, where a rotation and a step aside look alike. */
    ratioAtStart: 1.03,
  },

  keyframes: {
    /** How many of the latest are tracked against, and how many are adjusted together. */
    tracked: 3,
    window: 4,
    /** One is made after this step or this rotation; or after the small step, once support has halved or is thin. */
    step: 0.1,
    rotation: radians(8),
    smallStep: 0.015,
    /** With fewer inliers, a pose may be too far off for a first search along epipolar lines to find much. */
    thinSupport: 250,
    /** With a rolling shutter or delays, the first search is this many times as wide. A wider one finds few matches that stand out. */
    startingSlack: 4,
    /** The matches that another frame keeps for its final fit. */
    keptMatches: { points: 400, lines: 120 },
    /** And so many times as many where its images have times of their own: each must then show its own pose. */
    keptInMotion: 4,
  },

  retirement: {
    /** Thinning trades accuracy for memory, so a run keeps all landmarks of this many images, in about 50 MB. */
    wholeImages: 300,
    /** Beyond them, it leaves each image this many. */
    keptInImage: { points: 250, lines: 80 },
  },

  newPoints: {
    match: { tolerance: 2, maxDistance: 65, ratio: 0.8 },
    leastParallax: radians(0.3),
    /** More landmarks in one image cost time and add little. */
    mostInImage: 500,
    /** A point with more observations than this is not moved to suit a new one. */
    fewObservations: 3,
  },

  newLines: {
    /** See `SegmentRule`. */
    match: {
      maxDistance: 80,
      ratio: 0.85,
      crossing: { least: radians(1), most: radians(25) },
      leastShared: 0.4,
      unsharedCost: 50,
      mostRangeRatio: 2,
    },
    shortestPixels: 20,
    mostJoiningPixels: 2,
    mostPartners: 3,
    /** A line's ends date from its first, rough depth. If its images show less than this share of it, it is cut to what they show. */
    leastSeenShare: 0.5,
  },

  loops: {
    /** Keyframes between two looks for a loop, and between a closed loop and the next look. */
    stride: 3,
    strideAfterLoop: 10,
    /** Keyframes nearer than this along the path are neighbours, and no loop. */
    shortest: 2,
    /** The most that a loop may correct, as a share of its length. A look-alike place would ask for much more. */
    mostDrift: 0.08,
    fewestInliers: 60,
    /** The features that vote in retrieval. */
    voters: 200,
    /** Another keyframe is a revisit if the path to it is longer than the straight way by this much. */
    leastDetour: 0.5,
    /** Revisits are sought among this many of the nearest views. */
    viewsConsidered: 12,
  },

  verification: {
    /** A pose found on other evidence is the same one within this angle, in radians, as the landmarks show it. */
    samePlace: 0.05,
    /** A rival place with fewer inliers contradicts nothing. */
    fewestRivalInliers: 40,
    /** A keyframe is thinly supported under this share of its neighbours' points. */
    thinShare: 0.6,
    /** The points that tie a keyframe to others: three place it, and the rest check it. */
    fewestTies: 8,
  },

  adjustment: {
    /** Each round takes at most so many steps, and then drops outliers. A wide loss first draws a closed loop together. */
    rounds: [
      { iterations: 6, lossScale: 2 },
      { iterations: 4, lossScale: 1 },
    ],
    /** Merged landmarks strain a path, and under a robust loss it gives way only slowly. Two rounds leave it bent. */
    settling: { iterations: 30, lossScale: 1 },
    /** The uncertainties are measured on about this many observations. */
    assessedObservations: 60_000,
    /** A track's errors last over its keyframes, so about four of its observations tell as much as one independent one. */
    inflation: 2,
    /** Where images have times of their own, the frames' motions and their poses are found in turn so often, before the calibration and after it. */
    motionRounds: 2,
    /** The earliest group of submaps is the path, unless it has under this share of the largest one's frames. */
    leastShare: 0.2,
  },

  gaps: {
    /** This many localized frames on each side of a gap hold its odometry in the map. */
    anchors: 4,
    /** Odometry contradicts the returning map beyond this share of the way travelled, or this angle for each depth of it. */
    mostDrift: 0.05,
    mostRotationDrift: radians(2),
    /** Under patchy coverage, a gap that has held this many frames back ends at the next localized one. */
    longestWait: 40,
  },
} as const;
