/** The limits of the files that a run writes on request. */
export const EXPORT_OPTIONS = {
  /** Seconds since 1970 that are taken for dates: from GPS's start in 1980, which no clock's uptime reaches, to 2100. */
  dates: { first: 315_964_800, last: 4_102_444_800 },
  /** Decimals of a degree and of a metre. Both are a tenth of a millimetre. */
  degreeDecimals: 9,
  metreDecimals: 4,
  /** From about this distance to the world's origin, a float's steps are a millimetre or more. */
  farMetres: 10_000,
  /** How far a fitted lens may be from the true one anywhere, in pixels. */
  maxLensError: 1,
  /** A lens is fitted at this many pixels along each side. */
  lensSamples: 33,
  /** A viewer takes in a map or a drawn path whole, so they are even samples of at most this many. */
  mapPoints: 1_000_000,
  mapSegments: 100_000,
  pathVertices: 20_000,
  /** What an MCAP reader loads at a time. */
  chunkBytes: 1 << 20,
} as const;
