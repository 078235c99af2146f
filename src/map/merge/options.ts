/** The thresholds of merging two maps. */
export const MAP_MERGE = {
  /** So many of a view's descriptors vote for the other map's views, with those within this distance. */
  voters: 150,
  voteDistance: 56,
  /** Each view is matched with its likeliest few, up to so many pairs in all. */
  partners: 3,
  mostPairs: 400,
  match: { maxDistance: 64, ratio: 0.85 },
  /** The pairs of views that propose a similarity, and the triples that each tries. */
  proposers: 30,
  triples: 200,
  /** Two points are one if this near, as a share of their range: the error of a depth from a few degrees of parallax. */
  nearness: 0.02,
  /** After the adjustment, each must also lie within so many deviations of the other in the views that show them. */
  mostError: 2,
  /** Chance gives a handful of such points, and a repeated window some tens. */
  fewestPoints: 50,
  /** This share of the near points must be such. At a place that only looks alike, they are near and stay apart. */
  leastExactShare: 2 / 3,
  /** Views overlap if this share of their matches are such. At a place that looks alike, only what repeats can be. */
  leastShare: 0.15,
  /** Each adjustment may bring more points near, where the added map had drifted. */
  mostRounds: 3,
  /** Then a landmark is sought among so many neighbours in space, within so many pixels and this distance of descriptors. */
  guided: { neighbours: 8, pixels: 6, maxDistance: 72, rounds: 2 },
  /** A view takes part in the adjustment with its share of so many landmarks of each kind, or at least so many. */
  mostLandmarks: 20_000,
  fewestInView: 50,
  /** Of a view whose pose was given: its deviation in radians, and in depths of its scene. */
  givenPose: 1e-4,
  iterations: 15,
} as const;
