/** So many stretches of so many consecutive frames: the work is the same for a recording of any length. */
export const SAMPLE = { stretches: 4, stretchLength: 3 } as const;

/** The test for a grossly wrong lens. Support is a soft count of the matches within about a pixel. */
export const LENS_CHECK = {
  /** Of the logarithm. Two views give a focal length to some percent, and the run's calibration corrects as much. */
  leastZoom: 0.08,
  /** The images that test a lens, and those that a wrong one is fitted to. */
  images: { test: 4, fit: 6 },
  /** Of one image. A lens has few unknowns, so more add only time. */
  matches: { points: 160, lines: 40 },
  /** Fewer right matches than this tell nothing of a lens. */
  fewestMatches: 25,
  /** Where only one frame is on the map, a fit must explain this share of its matches. A look-alike patch has fewer. */
  loneShare: 0.5,
  /** RANSAC's samples. An image that needs more has too few right matches to serve. */
  mostSamples: 300,
  /** The other lens must have this much more support. Fitting a sound lens to noise gains a few percent. */
  leastGain: 1.12,
  /** No distortion at all is preferred if it has this share of the fitted lens's support. */
  simplerShare: 0.96,
  /** How often matches are chosen and the lens is fitted in turn. */
  rounds: 5,
  /** A fit finds a focal length only from near it, so it also starts from these multiples. */
  zooms: [0.5, 0.7, 1.4, 2],
} as const;

/** The plumb-line test. */
export const STRAIGHTNESS = {
  /** The longest of an image. */
  mostSegments: 300,
  /** The sag of an edge grows as the square of its span. Under this share of the image's diagonal it is lost in noise. */
  shortestSpan: 0.08,
  /** Between two parts of an edge, as a share of their lengths together. */
  longestGap: 1,
  /** The angle in radians by which a strong distortion turns an edge as long as the diagonal. */
  mostKink: 0.5,
  /** The sag of a straight edge, in pixels. */
  noise: 0.4,
  /** The distortions that are tried, as the share by which each moves the image's corners. */
  cornerShifts: [-0.45, -0.36, -0.28, -0.21, -0.15, -0.1, -0.06, -0.03, 0.03, 0.06, 0.1, 0.16, 0.24, 0.35],
  /** Votes are also counted by cell of the image. */
  cellsASide: 6,
  /** Curved things bend either way, so another lens must straighten several times as many edges as it bends. */
  clear: { ratio: 3, fewestEdges: 25, share: 0.04, fewestCells: 8 },
} as const;
