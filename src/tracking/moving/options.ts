import { radians } from '../../geometry/rotation.js';

/** The thresholds of telling the world from what moves in it. Errors are in units of a track's tolerance. */
export const MOVING = {
  /** Tracks span this long, in which a walker at 10 m moves by 2°; but at least and at most so many frames. */
  span: { seconds: 0.3, fewest: 2, most: 8 },
  tracks: {
    /** Few keypoints can clear an image, and only what they leave in doubt is matched with many. */
    queries: { quick: 200, dense: 1200 },
    /** Where under this share of them is found again, the frames are too far apart. */
    leastFound: 0.15,
    /** Under this share, the world or a thing may have gone from the view meanwhile, so the next frame is tried too. */
    wellFound: 0.4,
    /** A track's tolerance: pixels of its level, and the share of its flow that a rough lens or a readout may bend it by. */
    pixels: 1.5,
    flowShare: 0.04,
    /** The rig is not yet calibrated, so two cameras' rays may miss each other by this. */
    mostMiss: radians(0.4),
    /** A motion takes up the error that all parallaxes share. Each may be off by this more, and by this share. */
    parallaxSlack: radians(0.12),
    parallaxShare: 0.03,
    /** Nothing is nearer than this many baselines. */
    nearest: 2,
    /** A group is a repeated pattern if this share of so many tracks has a look-alike, within these bits, at rest in the world. */
    aliasing: { tried: 24, maxDistance: 64, leastShare: 1 / 3 },
  },
  groups: {
    /** The world, and two things that move. */
    most: 3,
    /** Twice a motion's unknowns make a group, and half as many raise a doubt. */
    fewest: 12,
    /** Under this share of the tracks, a group is a few outliers like any others. */
    leastShare: 0.08,
    /** Under this share, a new group must move in the image, towards both an earlier and a later frame. */
    sureShare: 0.2,
    /** A track contradicts a motion from this error on. */
    clearError: 2.5,
    /** A track is on a surface if half of this many nearest tracks are of its kind. Wrong matches lie scattered. */
    neighbours: 4,
    /** With 40% of the tracks in one group, these hold a clean sample of three, and of five, 98 times in 100. */
    samples: { quick: 60, dense: 400 },
  },
  world: {
    /** A group's area is counted in cells this wide, so that dense features add nothing to it. */
    cell: radians(10),
    /** A group that lies where something moved in the last frame keeps this share of its extent. */
    ofMoved: 0.4,
    /** The rig may be at rest if this share of the tracks is. A van may have the others. */
    restingShare: 0.2,
    /** The world must have this many times the extent of any other group. */
    lead: 1.2,
    /** A cover is known again while its flow changes by less than this share from frame to frame. */
    flowChange: 0.5,
  },
  /** Lengths are shares of the root of the image's area. */
  region: {
    cell: 0.03,
    /** A moving thing reaches this far beyond its tracks. */
    reach: 0.3,
    /** Its outline moves with it, so it gets the cells that are up to this many times nearer to the world's tracks. */
    bias: 1.5,
  },
} as const;
