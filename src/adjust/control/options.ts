/** What is assumed of control points, whose file states no accuracy. */
export const CONTROL = {
  /** Of each coordinate, in metres: RTK or a total station. Points that agree less well widen it. */
  surveyDeviation: 0.02,
  /** Of a mark, in pixels: a click. */
  markDeviation: 1,
  /** A mark this many deviations from where the point's others put it is on something else. */
  mostMarkError: 10,
  /** A point is mistyped if, when left out, it misses by this many deviations. A sound one does so once in 65,000. */
  mostError: 5,
  /** A few points may by chance agree this many times better than they were surveyed. */
  doubtOfAgreement: 2,
  /** The first guess starts without points that miss it by this many times the median. */
  startingMiss: 3,
  /** And tries so many triples of points. */
  triples: 500,
  /** Points lie on one line, and leave the roll about it open, where they are this narrow beside their length. */
  leastWidth: 0.02,
  /** No drift makes most points miss by this share of their spread. They are then of another site, or mirrored. */
  mostMiss: 0.05,
  /** Features share the errors of their lens, so they count as if their noise were this many times that measured. */
  inflation: 2,
  /** Below this share, the other points say too little of a direction of this one to fail it. */
  leastRedundancy: 0.002,
  /** Landmarks are thinned to about so many observations. */
  mostObservations: 200_000,
  /** A frame takes part once less than this share of its points are those of the last that did. */
  sharedWithLast: 0.7,
  /** Of the features, in deviations, as the assessment has it. */
  lossScale: 2,
  iterations: 20,
  /** In metres, across the ground: fixes that are this far from the points are of another place or system. */
  mostShift: 100,
} as const;
