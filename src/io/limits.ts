const MEBIBYTE = 2 ** 20;

/** Bounds on input, set well above real use so that a wrong or damaged file is refused quickly. */
export const LIMITS = {
  /** A text file that is read whole, such as a calibration. Maps are streamed and have no such bound. */
  wholeTextBytes: 256 * MEBIBYTE,
  /** One row of a streamed file. COLMAP puts all of an image's keypoints in one row. */
  rowLength: 64 * MEBIBYTE,
  /** One row of a table. */
  tableRowLength: MEBIBYTE,
  /** Lists and objects inside one another. */
  jsonDepth: 64,
  /** An image's name in a binary map. */
  nameBytes: 4096,
  /** Points in a COLMAP model; a `Map` of their ids holds little more. */
  colmapPoints: 16_000_000,
  /** A recording's compressed chunk once unpacked, and any one message. Recorders write chunks of about 1 MiB. */
  chunkBytes: 256 * MEBIBYTE,
} as const;

export const inMebibytes = (bytes: number): string => `${bytes / MEBIBYTE} MiB`;
