/**
 * Rigid poses, and the conventions that all geometry here follows. Vectors and poses are immutable values; hot loops
 * use packed Float64Arrays. A camera looks along +z, with x to the right and y down.
 *
 *     const worldFromCamera = compose(worldFromRig, camera.rigFromCamera);
 *     const inCamera = transformPoint(invert(worldFromCamera), point);
 *
 * **The pose step.** Every Jacobian, update, prior and covariance of a pose uses the same six numbers: a translation
 * δt and then a rotation vector δθ, both in the axes of the frame that the pose maps into. That is the world for
 * worldFromRig, and the rig for rigFromCamera.
 *
 *     t ← t + δt        R ← exp(δθ) R
 *
 * So the body rotates about its own origin, and δt is the change of its position.
 *
 * The rest of the chapter: rig.ts and camera/ (lenses), matches.ts, triangulation.ts for points, and
 * interpretation-plane.ts with line-triangulation.ts for lines. The numerical limits are in options.ts.
 *
 * Sources: Solà, Deray and Atchuthan, "A micro Lie theory for state estimation in robotics", arXiv:1812.01537. Hartley
 * and Zisserman, "Multiple View Geometry in Computer Vision", 2004.
 */
import {
  conjugate,
  matrixFromQuaternion,
  multiplyQuaternions,
  normalizeQuaternion,
  quaternionFromMatrix,
  quaternionFromRotationVector,
  rotate,
  rotationStepBetween,
  rotationVectorFromQuaternion,
  stepRotation,
  type Quaternion,
} from './rotation.js';
import { add, cross, scale, subtract, vec3At, type Vec3 } from './vector.js';

/** A rigid transform. One named `bFromA` takes coordinates in frame a to frame b. */
export interface Pose {
  quaternionWxyz: Quaternion;
  translation: Vec3;
}

export const IDENTITY_POSE: Pose = { quaternionWxyz: [1, 0, 0, 0], translation: [0, 0, 0] };

export function transformPoint(bFromA: Pose, pointInA: Vec3): Vec3 {
  return add(rotate(bFromA.quaternionWxyz, pointInA), bFromA.translation);
}

/** Returns cFromA. */
export function compose(cFromB: Pose, bFromA: Pose): Pose {
  return {
    quaternionWxyz: normalizeQuaternion(multiplyQuaternions(cFromB.quaternionWxyz, bFromA.quaternionWxyz)),
    translation: transformPoint(cFromB, bFromA.translation),
  };
}

/** Returns aFromB. */
export function invert(bFromA: Pose): Pose {
  const quaternionWxyz = conjugate(bFromA.quaternionWxyz);
  return { quaternionWxyz, translation: scale(rotate(quaternionWxyz, bFromA.translation), -1) };
}

/** The same transform with lengths in another unit. */
export function scalePose(pose: Pose, factor: number): Pose {
  return { quaternionWxyz: pose.quaternionWxyz, translation: scale(pose.translation, factor) };
}

/** A share of a motion, in both angle and distance: 0 is none, 1 is all, and more extrapolates. */
export function fractionOfMotion(motion: Pose, fraction: number): Pose {
  const rotation = scale(rotationVectorFromQuaternion(motion.quaternionWxyz), fraction);
  return { quaternionWxyz: quaternionFromRotationVector(rotation), translation: scale(motion.translation, fraction) };
}

/** The pose after the step that starts at `step[at]`. */
export function stepPose({ quaternionWxyz, translation }: Pose, step: ArrayLike<number>, at = 0): Pose {
  return {
    quaternionWxyz: stepRotation(quaternionWxyz, [step[at + 3], step[at + 4], step[at + 5]]),
    translation: add(translation, [step[at], step[at + 1], step[at + 2]]),
  };
}

/** The step with which `stepPose` takes `from` to `to`. */
export function stepBetween(from: Pose, to: Pose): number[] {
  return [
    ...subtract(to.translation, from.translation),
    ...rotationStepBetween(from.quaternionWxyz, to.quaternionWxyz),
  ];
}

/** The form that hot loops use: the rotation matrix row by row, then the translation. */
export function packPose(pose: Pose): Float64Array {
  const packed = new Float64Array(12);
  packed.set(matrixFromQuaternion(pose.quaternionWxyz));
  packed.set(pose.translation, 9);
  return packed;
}

export function unpackPose(packed: Float64Array, offset = 0): Pose {
  return {
    quaternionWxyz: quaternionFromMatrix(packed.subarray(offset, offset + 9)),
    translation: [packed[offset + 9], packed[offset + 10], packed[offset + 11]],
  };
}

/** `stepPose` for a pose that is kept as its packed inverse, such as rigFromWorld. `moved` may be `inverse`. */
export function stepPackedInverse(inverse: Float64Array, step: ArrayLike<number>, moved: Float64Array): void {
  const wx = step[3];
  const wy = step[4];
  const wz = step[5];
  const angle = Math.max(Math.sqrt(wx * wx + wy * wy + wz * wz), 1e-100);
  const first = Math.sin(angle) / angle;
  const second = 2 * (Math.sin(angle / 2) / angle) ** 2;
  // The inverse is (Rᵀ, −Rᵀ t).
  const tx = step[0] - (inverse[0] * inverse[9] + inverse[3] * inverse[10] + inverse[6] * inverse[11]);
  const ty = step[1] - (inverse[1] * inverse[9] + inverse[4] * inverse[10] + inverse[7] * inverse[11]);
  const tz = step[2] - (inverse[2] * inverse[9] + inverse[5] * inverse[10] + inverse[8] * inverse[11]);
  // Rodrigues' formula on each row, which is a column of R.
  for (let row = 0, at = 0; row < 3; row++, at += 3) {
    const x = inverse[at];
    const y = inverse[at + 1];
    const z = inverse[at + 2];
    const ax = wy * z - wz * y;
    const ay = wz * x - wx * z;
    const az = wx * y - wy * x;
    moved[at] = x + first * ax + second * (wy * az - wz * ay);
    moved[at + 1] = y + first * ay + second * (wz * ax - wx * az);
    moved[at + 2] = z + first * az + second * (wx * ay - wy * ax);
    moved[9 + row] = -(moved[at] * tx + moved[at + 1] * ty + moved[at + 2] * tz);
  }
}

/** M C Mᵀ, for a pose step's covariance C and a linear map M of steps. */
export function mapCovariance(covariance: readonly number[], map: (step: readonly number[]) => number[]): number[] {
  const rows = [0, 1, 2, 3, 4, 5].map((row) => map(covariance.slice(6 * row, 6 * row + 6)));
  return rows.flatMap((_, column) => map(rows.map((row) => row[column])));
}

/** The covariance of a pose step, for a frame held rigidly at `lever` in the world's axes: δp′ = δp + δθ × lever. */
export const carriedCovariance = (covariance: readonly number[], lever: Vec3): number[] =>
  mapCovariance(covariance, (step) => [...add(vec3At(step, 0), cross(vec3At(step, 1), lever)), ...vec3At(step, 1)]);
