import type { FeatureCounts } from '../../geometry/matches.js';
import { radians } from '../../geometry/rotation.js';

/** How far to look for a landmark, as an angle; how many map views to take landmarks from; how many matches an image. */
export interface Search {
  reach: number;
  views: number;
  enough: FeatureCounts;
}

export const ALL_MATCHES: FeatureCounts = { points: Infinity, lines: Infinity };

export const LOCALIZATION = {
  /** Near a prediction, samples of the landmarks are tried first. The wider one is for a jolt, and lines are too alike for it. */
  samplesFromPrediction: [
    { reach: 0.04, views: 2, enough: { points: 70, lines: 25 } },
    { reach: 0.12, views: 2, enough: { points: 50, lines: 0 } },
  ],
  /** The share of a sample's matches that must be inliers for it to stand. */
  confirmingShare: 0.5,
  fromPrediction: { reach: 0.04, views: 2, enough: ALL_MATCHES },
  /** Local-map refinement, and its cheaper form for a pose that confirmed its prediction. */
  fromEstimate: { reach: 0.004, views: 5, enough: ALL_MATCHES },
  sampleFromEstimate: { reach: 0.004, views: 5, enough: { points: 400, lines: 120 } },
  /** A prediction is trusted while the matched share keeps this much of the last frame's. */
  steadySupport: 0.6,

  /** Relocalization matches this many retrieved views for each camera, and failing that the larger number. */
  retrievedViews: [2, 6],
  /** A finished map is last tried with this ratio test. In other light, wrong matches swamp the few right ones. */
  strictRatio: 0.75,
  /** The matches of points, and of lines, in a quick relocalization. */
  quickMatches: 160,
  quickLines: 40,
  /** RANSAC's samples where a prior exists, or a rival is sought. */
  quickIterations: 1000,
  /** How many further poses are sought among the first one's outliers. */
  rivalPoses: 2,
  /** A pose with this share of the best one's inliers, somewhere else, leaves the frame ambiguous. */
  rivalShare: 0.75,
  /** For a pose that breaks a steady motion. */
  movingThings: {
    /** Within this angle of a keyframe, the view must be the keyframe's: this much of it must agree. */
    standstill: 0.004,
    wholeView: 0.9,
    /** What carries the motion on is the world, if it has this many inliers, and this share of that pose's. */
    fewestInliers: 30,
    leastShare: 0.1,
  },
  /** The search for a relocalized pose's twins. */
  twins: {
    /** The inliers that are looked up in the whole map. */
    sample: 150,
    /** A view with under this share of the votes of the pose's own could not give a rival with `rivalShare`. */
    leastShare: 0.65,
    /** One twin at the map's edge may be seen too poorly to be a rival. */
    mostViews: 3,
  },
  /** Two poses are one place if they show the landmarks within this angle of each other, in radians. */
  samePlace: 0.02,
  /** A rig in hand turns unforeseen by up to this angle, the widest search's reach. A twin shows in the position instead. */
  sway: 0.12,

  /** Verification divides each image into cells. */
  grid: { columns: 6, rows: 4 },
  /** A cell votes once it holds this many detections, and this many projected landmarks. */
  quorum: 4,
  /** It agrees when this share of what could have matched there did. Chance gives far less. */
  agreeingShare: 0.1,
  /** A pose needs one of these: a share of the voting cells that agree, or of the map-like patches that it explains. */
  least: { agreement: 0.35, explainedShare: 0.5 },
  /** And one of these, if no motion leads to it. A twin facade can fill half a view, or be most of what is map-like in it. */
  leastAlone: { agreement: 0.6, explainedShare: 0.75 },
  /** Motion leads to a pose that misses its prediction by at most this share of the step, and this angle. Twins lie farther. */
  motion: { stepShare: 0.25, angle: radians(20) },
  /**
   * A position that deviates by more than this share of the scene's depth, the reach of `fromEstimate`, may have missed
   * matches. It is vague: it is matched again from where it has got to, and stands unless odometry gives a surer one.
   */
  vagueDeviation: 0.004,
  /** Each round of that may move it by the reach, so this many cross `samePlace`. */
  mostRounds: 5,
  /** Under this agreement a twin could explain the gaps, so the pose waits to be checked from the frames after it. */
  clearAgreement: 0.75,
  /** Patches that look like the map. Lengths are in focal lengths. */
  patches: {
    /** The map views that a camera's keypoints are compared with. There is no ratio test, so that repeated things count. */
    views: 3,
    rule: { maxDistance: 70, ratio: Infinity },
    /** About a window, seen from across a street. */
    radius: 0.12,
    /** Fewer corners line up by chance in a busy texture. */
    fewestCorners: 6,
    /** Where corners and landmarks are crowded, the number must also be this many deviations above chance. */
    deviations: 3,
    /** Keypoints closer than this are one corner at two scales. */
    sameCorner: 0.008,
    /** How much a patch may stretch from one viewpoint to another. */
    strain: 0.3,
    /** Counted against every pose, so that one small sign cannot carry it. */
    assumedUnexplained: 10,
  },

  /** The second reading of a frame, with many more keypoints. */
  closerLook: {
    /** A frame with a pose gets one too if it has fewer inliers than this, a quarter of what tracking thinks enough for an image. */
    thinSupport: 100,
    /** Retrieval's voters and views. With few right matches, the right view is seldom first. */
    voters: 4000,
    retrievedViews: 10,
    /** The views around a predicted pose. */
    nearbyViews: 6,
    /** The most coherent matches of each image that RANSAC gets, and how many poses it seeks among them. */
    matches: 200,
    poses: 3,
    /** Those matches crowd on a few patches, so the pose that they give may be off by this much elsewhere in the view. */
    fromPatches: { reach: 0.015, views: 5, enough: ALL_MATCHES },
    /** Each corner is now matched about this many times, which shrinks the fit's covariance but not its error. */
    repeats: 4,
    /** After this many frames in a row with no pose the rig has left the map, and only one in so many gets a closer look. */
    patience: 12,
    strideBeyond: 8,
  },

  /** A frame is matched again if its final motion moves a landmark by this share of the reach of `fromEstimate`. */
  rematchShare: 0.25,

  /** This many lost or unclear frames keep their features, in case a later pose reaches back to them. It bounds memory. */
  mostWaitingFrames: 30,
} as const;
