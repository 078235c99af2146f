import { radians } from '../../../geometry/rotation.js';

/** The thresholds of the search for cameras' time shifts. */
export const CLOCK_SEARCH = {
  /** Keypoints an image. They only have to give five-point motion. */
  keypoints: 800,
  turning: {
    /** Rates are measured over about this many seconds: a hand turns to and fro a few times a second. */
    stepSeconds: 0.1,
    /** A camera is read in stretches of so many steps, and shifts are tried up to half of that: 12 s. */
    stretchSteps: 240,
    /** Where in the recording a stretch is read, one after another until the shift is clear. */
    stretches: [1 / 2, 1 / 6, 5 / 6],
    /** Two series must have so many steps in common, and this share of the shorter one. Fewer agree by chance. */
    fewestSteps: 10,
    leastOverlap: 1 / 3,
    /** A camera is at rest if this share of its matches keep their pixels. */
    restingShare: 0.8,
    /** A clear peak has this correlation, and every other leaves this many times as much unexplained. */
    leastCorrelation: 0.7,
    leadOverRival: 2,
    /** No two cameras' rates agree better than this by more than chance. */
    bestCorrelation: 0.99,
    /** What five points leave uncertain in a step's angle, and a rough lens as a share of it. */
    angleNoise: radians(0.15),
    angleShare: 0.15,
  },
  matches: {
    /** So many frames are tried at a shift, and this share of them must fit: one may be blurred. */
    probes: 6,
    fittingShare: 0.75,
    /** The peaks of the correlation from which the matches are tried. */
    peaks: 3,
  },
} as const;
