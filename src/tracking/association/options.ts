/** Descriptor distances are bits out of 256, and a `ratio` is that of the nearest to the second nearest. */
export const ASSOCIATION = {
  /** A line's noise against a keypoint's: both ends measure one edge, and a long edge is seldom quite straight. */
  lineNoise: 1.5,
  /** A landmark less certain than this from the camera, in squared pixels for unit noise, could only be matched by luck. */
  widestVariance: 100,
  /** A view's observations are visited in this many interleaved passes, so that each pass covers the whole image. */
  passes: 16,

  guidedPoints: { maxDistance: 75, ratio: 0.85 },
  guidedLines: {
    maxDistance: 95,
    /** In pixels: a shorter line would not be detected. */
    shortest: 15,
    /** The share of the shorter of detection and projection that the other must cover. */
    leastOverlap: 0.4,
    /** The cost of lying at the window's edge, in bits. */
    offsetCost: 15,
  },

  /** Matches by appearance alone. */
  retrievedPoints: { maxDistance: 70, ratio: 0.85 },
  retrievedLines: { maxDistance: 70, ratio: 0.9 },
  /** How neighbours bear such a match out. Lengths are in focal lengths. */
  coherence: {
    /** About a window, seen from across a street; and one corner, found twice. */
    radius: 0.06,
    sameCorner: 0.008,
    /** Neighbours lie at one depth, up to the error of their keypoints' sizes: a pyramid level each. */
    sizeRatio: 1.6,
    /** Their distance in the world over that in the image. A slanted wall is longer than it looks. */
    stretch: { least: 0.65, most: 2 },
    /** Counted against every match, so that a lone pair cannot lead. */
    assumedAgainst: 10,
  },
  /** A feature votes if an observation is nearer than this. Those within the margin of the nearest share its vote. */
  votingDistance: 60,
  votingMargin: 8,
  mostVoters: 600,

  /** A map view counts as near within this many of its depths, and this difference (see `difference`). */
  viewReach: 2,
  widestViewDifference: 2.5,
  /** Views that differ by less, as from a rig at rest, show the same landmarks. */
  sameView: 0.01,
} as const;
