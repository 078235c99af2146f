/** The evidence on which the readers decide what a map's files leave unsaid. */
export const MAP_READING_OPTIONS = {
  /** The most observations of a view that are reprojected. */
  samplesPerView: 200,
  /** The fewest points from which a view's fit is judged. */
  minPoints: 5,
  /** The fewest lines for that. An NVM view needs more, because its principal point is fitted too. */
  minLines: { colmap: 1, nvm: 6 },
  /** How many pixels outside its image an NVM keypoint may lie. */
  imageMargin: 5,
  /** The share of negative coordinates that shows an origin at the image's centre, where about half are. */
  minNegativeShare: 0.05,
  /** Another meaning of NVM's r is taken if it leaves at most this share of the usual one's error. */
  otherDistortionRatio: 0.9,
  /** A view's lines may be this many pixels off, or this many times as far off as its points. */
  maxLineError: { pixels: 3, timesPointError: 5 },
  /** Another meaning of Line3D++'s camID is taken if it leaves at most this share of the usual one's misfit. */
  otherNumberingRatio: 0.5,
  /** A line file is refused if its coordinates are rounded by more than this share of the median segment's length. */
  maxRoundingShare: 0.05,
  /** The largest cosine between the axes of a transforms.json's matrix. Two decimals leave about this much. */
  maxAxisSkew: 0.02,
  /** How many pixels a supported lens may lie from the file's, at worst: about a keypoint's own error. */
  maxLensError: 1,
} as const;
