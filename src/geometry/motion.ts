/**
 * Where a rig is between its frames. Cameras fire at times of their own, and read their rows one after another, so each
 * observation has its own pose. That pose comes from a polynomial through the frames around it.
 *
 *     const motion = motionThrough(neighbours, { time, worldFromRig });
 *     const estimate = estimatePose(rigAt(rig, { time, offsets, motion }), matches);
 */
import { compose, invert, type Pose } from './pose.js';
import { cameraAt, type Rig, type RigCamera } from './rig.js';
import {
  conjugate,
  quaternionFromRotationVector,
  rotate,
  rotationStepBetween,
  rotationVectorFromQuaternion,
} from './rotation.js';
import { norm, vec3At } from './vector.js';

/** A twist is a translation and a rotation vector in the frame's own axes, for a unit of time or a power of it. */
export interface Motion {
  /** A twist for each power of the time, from the first on. */
  powers: readonly (readonly number[])[];
  /** How well the frames around give the first: one deviation of each velocity, and of each rate of turning. */
  deviations: readonly [number, number];
  /** What the frame's own images add to the first. */
  correction: readonly number[];
  /** By camera: how much of the pose rests on its image. Absent for equal shares. */
  shares?: readonly number[];
}

export interface TimedPose {
  time: number;
  worldFromRig: Pose;
}

/** When a frame's images were taken, and how the rig moved meanwhile. */
export interface Instant {
  time: number;
  /** By camera: each image's stamp minus `time`. */
  offsets?: readonly number[];
  /** Absent where it is not known or does not matter: the rig is then taken as still. */
  motion?: Motion;
}

/** Stamps since 1970 are rounded to a quarter of a microsecond. */
const ROUNDING = 1e-6;

/** The seconds from a frame's time to the middle row of a camera's image. */
export function delayOf({ cameras }: Rig, { offsets }: Pick<Instant, 'offsets'>, camera: number): number {
  const delay = (offsets?.[camera] ?? 0) + (cameras[camera].timeShift ?? 0) - (cameras[0].timeShift ?? 0);
  return Math.abs(delay) < ROUNDING ? 0 : delay;
}

/** The seconds from a frame's time to the first row that any camera takes, and to the last. */
export function timesOf(rig: Rig, frame: Pick<Instant, 'offsets'>): [number, number] {
  const times = rig.cameras.flatMap(({ readout = 0 }, at) =>
    [-0.5, 0.5].map((row) => delayOf(rig, frame, at) + row * readout),
  );
  return [Math.min(...times), Math.max(...times)];
}

/** Whether the rig's motion matters to a frame. */
export const isTimed = (rig: Rig, frame: Pick<Instant, 'offsets'>): boolean =>
  rig.cameras.some(({ readout }, camera) => readout || delayOf(rig, frame, camera) !== 0);

/** The polynomial through poses at distinct times, about `frame`. None from fewer than two. */
export function motionThrough(nodes: readonly TimedPose[], frame: TimedPose): Motion | undefined {
  const distinct = nodes.filter(({ time }, at) => nodes.findIndex((other) => other.time === time) === at);
  if (distinct.length < 2) return undefined;
  const frameFromWorld = invert(frame.worldFromRig);
  const times = distinct.map(({ time }) => time - frame.time);
  const powers = distinct.map(() => [0, 0, 0, 0, 0, 0]);
  distinct.forEach(({ worldFromRig }, own) => {
    const { translation, quaternionWxyz } = compose(frameFromWorld, worldFromRig);
    const step = [...translation, ...rotationVectorFromQuaternion(quaternionWxyz)];
    // Lagrange's basis polynomial, one factor at a time.
    let basis = [1];
    times.forEach((time, other) => {
      if (other !== own)
        basis = [...basis, 0].map((x, power) => ((basis[power - 1] ?? 0) - time * x) / (times[own] - time));
    });
    basis.forEach((weight, power) => step.forEach((x, k) => (powers[power][k] += weight * x)));
  });
  // A series is wrong by about its last terms. They hold the poses' noise as well as what the frames are too few to show.
  const span = (Math.max(...times) - Math.min(...times)) / (times.length - 1);
  const last = [...powers.keys()].slice(powers.length > 3 ? -2 : -1);
  const deviationOf = (part: number): number =>
    Math.hypot(...last.map((power) => norm(vec3At(powers[power], part)) * span ** (power - 1)));
  return { powers: powers.slice(1), deviations: [deviationOf(0), deviationOf(1)], correction: [0, 0, 0, 0, 0, 0] };
}

/** frameFromRig, so many seconds after the frame. */
export function poseAfter(motion: Motion | undefined, seconds: number): Pose {
  const step = [0, 0, 0, 0, 0, 0];
  for (const power of motion?.powers.toReversed() ?? []) power.forEach((x, k) => (step[k] = (step[k] + x) * seconds));
  motion?.correction.forEach((x, k) => (step[k] += x * seconds));
  return { translation: vec3At(step, 0), quaternionWxyz: quaternionFromRotationVector(vec3At(step, 1)) };
}

/** The same motion with lengths in another unit. */
export function scaleMotion(motion: Motion, factor: number): Motion {
  const { powers, deviations, correction } = motion;
  const scaled = (twist: readonly number[]): number[] => twist.map((x, k) => (k < 3 ? factor * x : x));
  return {
    ...motion,
    powers: powers.map(scaled),
    deviations: [factor * deviations[0], deviations[1]],
    correction: scaled(correction),
  };
}

/**
 * A solved frame at the mean time of its matches. An error of the motion that it was solved with hardly moves that pose,
 * so these are the nodes for the next motion.
 */
export function nodeOf(rig: Rig, frame: Instant & TimedPose): TimedPose {
  const shares = frame.motion?.shares ?? rig.cameras.map(() => 1 / rig.cameras.length);
  const delay = shares.reduce((total, share, camera) => total + share * delayOf(rig, frame, camera), 0);
  return { time: frame.time + delay, worldFromRig: compose(frame.worldFromRig, poseAfter(frame.motion, delay)) };
}

/** One camera as it was for its image of a frame: an ordinary camera on a rig that stands at the frame's pose. */
export function cameraIn(rig: Rig, frame: Instant, index: number): RigCamera {
  const camera = cameraAt(rig.cameras[index], frame.time);
  if (!frame.motion) return camera;
  const { readout = 0 } = camera;
  const [delay, { motion }] = [delayOf(rig, frame, index), frame];
  if (delay === 0 && readout === 0) return camera;
  const rigFromCamera = compose(poseAfter(motion, delay), camera.rigFromCamera);
  if (readout === 0) return { ...camera, rigFromCamera };
  const [first, last] = [-0.5, 0.5].map((row) => poseAfter(motion, delay + row * readout).quaternionWxyz);
  const spin = rotate(conjugate(rigFromCamera.quaternionWxyz), rotationStepBetween(first, last));
  return { ...camera, rigFromCamera, spin };
}

/** The rig as one frame's images show it, for matching and for the one-frame estimator. `rig` itself where that is the same. */
export function rigAt(rig: Rig, frame: Instant): Rig {
  const cameras = rig.cameras.map((_, index) => cameraIn(rig, frame, index));
  return cameras.every((camera, index) => camera === rig.cameras[index]) ? rig : { ...rig, cameras };
}
