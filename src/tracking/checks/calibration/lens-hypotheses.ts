/** The usual ways in which images come to differ from their calibration's lens. */

import { CAMERA_MODELS, type CameraModelName } from '../../../geometry/camera/camera-models.js';
import { lensOf, type Camera } from '../../../geometry/camera/camera.js';
import type { LensPart } from './lens-evidence.js';

export interface LensHypothesis {
  /** Where its fit starts, and what that may change. */
  start(given: Camera): Camera;
  parts: readonly LensPart[];
  /** The fitted lens in words, the likely mistake, and its cure. */
  lens(given: Camera, fitted: Camera): string;
  cause: string;
  cure: string;
}

/** The nearest model with two radial terms, for those that have fewer. Its further parameters start at zero. */
const WITH_RADIAL_TERMS: Partial<Record<CameraModelName, CameraModelName>> = {
  SIMPLE_PINHOLE: 'RADIAL',
  SIMPLE_RADIAL: 'RADIAL',
  PINHOLE: 'FULL_OPENCV',
  SIMPLE_FISHEYE: 'RADIAL_FISHEYE',
  SIMPLE_RADIAL_FISHEYE: 'RADIAL_FISHEYE',
  FISHEYE: 'OPENCV_FISHEYE',
};

function withRadialTerms(camera: Camera): Camera {
  const model = WITH_RADIAL_TERMS[camera.model] ?? camera.model;
  return { ...camera, model, params: CAMERA_MODELS[model].paramNames.map((_, at) => camera.params[at] ?? 0) };
}

function withoutDistortion(camera: Camera): Camera {
  const { fx, fy, cx, cy } = lensOf(camera);
  return { ...camera, model: 'PINHOLE', params: [fx, fy, cx, cy] };
}

export function withZoom(camera: Camera, factor: number): Camera {
  const focalCount = CAMERA_MODELS[camera.model].paramNames.indexOf('cx');
  return { ...camera, params: camera.params.map((value, at) => (at < focalCount ? factor * value : value)) };
}

function geometryOf(given: Camera, fitted: Camera): string {
  const [before, after] = [lensOf(given), lensOf(fitted)];
  const shift = Math.hypot(after.cx - before.cx, after.cy - before.cy);
  const [x, y] = [after.fx / before.fx, after.fy / before.fy].map((factor) => factor.toFixed(2));
  return (
    (x === y ? `${x} times the focal length` : `${x} and ${y} times the focal lengths`) +
    (shift > 0 ? `, and the principal point moved by ${shift.toFixed(0)} pixels` : '')
  );
}

const RESIZED_CURE =
  'Use the images as they were taken, or a calibration of them as they are, as from rig convert --resize';
const asGiven = (given: Camera): Camera => given;

type HypothesisName = 'undistorted' | 'zoomed' | 'distorted' | 'rectified' | 'cropped' | 'other';

/** With the fewest unknowns first. The last holds all that the calibration's model can show. */
export const LENS_HYPOTHESES: Readonly<Record<HypothesisName, LensHypothesis>> = {
  undistorted: {
    start: withoutDistortion,
    parts: [],
    lens: () => 'no distortion',
    cause: 'The images have been undistorted, and the calibration is of the raw ones',
    cure: 'Use the raw images, or the calibration of the undistorted ones',
  },
  zoomed: {
    start: asGiven,
    parts: ['zoom'],
    lens: geometryOf,
    cause: 'The images have been cropped and resized, or the focal length is wrong',
    cure: RESIZED_CURE,
  },
  distorted: {
    start: withRadialTerms,
    parts: ['radial', 'finer'],
    lens: () => 'another distortion',
    cause: 'The images are raw and the calibration is of undistorted ones, or its distortion terms are wrong',
    cure: 'Use the calibration of these images, with all of its distortion terms in order',
  },
  rectified: {
    start: withoutDistortion,
    parts: ['focal', 'centre'],
    lens: (given, fitted) => `no distortion and ${geometryOf(given, fitted)}`,
    cause: 'The images have been rectified, cropped or resized',
    cure: RESIZED_CURE,
  },
  cropped: {
    start: asGiven,
    parts: ['focal', 'centre'],
    lens: geometryOf,
    cause: 'The images have been cropped, resized or padded',
    cure: RESIZED_CURE,
  },
  other: {
    start: withRadialTerms,
    parts: ['zoom', 'centre', 'radial', 'finer'],
    lens: (given, fitted) => `another distortion and ${geometryOf(given, fitted)}`,
    cause: 'The calibration is of another lens',
    cure: 'Calibrate this camera as it is',
  },
};
