import { radians } from '../../../geometry/rotation.js';

/** Lengths in an image are in half diagonals, unless they are called pixels. */
export const FIRST_GUESS = {
  matching: {
    rule: { maxDistance: 65, ratio: 0.8 },
    /** A match is kept if, of the matches within this radius, this many and this share are its neighbours in both images. */
    radius: 0.15,
    fewestAgreeing: 3,
    agreeingShare: 0.4,
    /** By how much a change of viewpoint may stretch the distance between neighbours. */
    mostStretch: 1.7,
    /** Keypoints this few pixels apart are one corner, and a match that moves less is fixed to the camera. */
    sameCorner: 3,
    /** Two images with fewer matches show no motion. */
    fewest: 30,
  },
  sample: {
    /** A long recording is sampled in this many stretches, of at most this many keyframes. */
    stretches: 6,
    keyframes: 6,
    /** A quarter of the matches should move this far between keyframes: a lens shows only in what crosses it. */
    flow: 0.15,
    /** A step is not lengthened to where a camera keeps fewer matches, or less than this share: only the far ones last. */
    ampleMatches: 100,
    keptShare: 0.3,
  },
  lens: {
    /** Focal lengths to start from: of equidistant fisheyes, and of lenses with no distortion. */
    fisheyeStarts: [0.4, 0.65, 1],
    plainStarts: [1, 1.7, 3.5],
    /** What is expected with no other knowledge: 70° across the diagonal, give or take half. Deviations are of logarithms. */
    usualFocal: { focal: 1.4, deviation: 0.5 },
    /** EXIF rounds the focal length, and does not say how the sensor was cropped. */
    exifDeviation: 0.05,
    /** Lenses of one make differ by a percent or two. */
    siblingDeviation: 0.02,
    /** An expectation may be plain wrong, so its pull fades beyond this many deviations. */
    priorWidth: 3,
    /** Of the two terms of distortion, at the corner or at one focal length from the centre, whichever is nearer. */
    distortionDeviations: [0.3, 0.05],
    /** Of the first term where it is positive: a pincushion is always slight. */
    pincushionDeviation: 0.03,
    /** The steps that compare the starts, the steps of the final fit, and the matches of each. */
    trialSteps: 8,
    mostSteps: 30,
    mostMatches: 200,
    mostEdges: 600,
    /** In pixels: of a keypoint on the finest level, and the sag of a straight edge. */
    keypointNoise: 0.7,
    edgeNoise: 0.4,
    /** A motion is sought with this many times the noise, since the lens is still wrong. */
    searchSlack: 2,
    searchMatches: 70,
    searchIterations: 100,
    /** What the model lacks, such as the principal point, is common to a step's matches. They count as this many. */
    independentMatches: 40,
    /** A lens is ordinary if two radial terms follow its curve this closely. */
    ordinaryFit: 0.002,
  },
  mounts: {
    /** The noise of a ray while the principal points are unknown. */
    rayNoise: radians(0.15),
    mostMatches: 600,
    /** A point is taken to be no farther than this many times the distance between its two views. */
    farthest: 1000,
    /** Two cameras are first compared in this many frames, since most pairs of a large rig share nothing. */
    probedFrames: 6,
    /** Views overlap if one relative pose explains this many of their matches, and this share. */
    fewestInliers: 40,
    inlierShare: 0.4,
    /** The error of a step's rotation: this much, and this share of it, as from a wrong focal length. */
    turnNoise: radians(0.25),
    turnShare: 0.05,
    /** Of a step's direction, which also differs between the cameras by their levers. */
    directionNoise: radians(5),
    /** With less parallax, a step has no direction. */
    leastParallax: radians(0.5),
    /** Beyond this many deviations, two cameras did not make the same step. */
    gate: 3,
    /** Paths alone join two cameras only if they hold every axis of the rotation this well. */
    mostDeviation: radians(8),
  },
  attempts: {
    /** A camera turns on the spot if its parallax is under this share of its turn. These factors on its focal length are then tried. */
    turningParallax: 0.4,
    zooms: [0.7, 1.4],
    /** An attempt is repeated from its own result while that changes the logarithm of a focal length by this much. */
    settledFocal: 0.05,
    mostRepeats: 2,
  },
  reconstruction: {
    /** The scene's usual depth in the guessed rig's unit, which is then not far from a metre. */
    depth: 10,
    /** A step takes its length from the one before it if they share this many points. Otherwise the depth is taken to stay. */
    fewestShared: 8,
    /** In depths: where a point with no parallax starts. */
    farthest: 30,
    mostPoints: 8000,
    /** The loss narrows as the calibration improves. Errors are in units of a keypoint's noise. */
    rounds: [
      { iterations: 5, lossScale: 12 },
      { iterations: 10, lossScale: 3 },
      { iterations: 15, lossScale: 1 },
    ],
    /** Neighbouring keypoints share errors, so against the priors they weigh as if they were this many times as noisy. */
    noise: 3,
    /** A principal point is seldom farther from the image's centre. */
    centreDeviation: 0.02,
    /** Of k1 and k2, about the fit to two views. */
    distortionDeviations: [0.05, 0.05],
    /** In depths: a rig is small beside its scene, unless the images show otherwise. */
    mountDeviation: 0.05,
    /** A camera is not fixed to the rig if less than this share of its observations have at most this error. */
    leastFitting: 0.5,
    mostError: 3,
  },
} as const;
