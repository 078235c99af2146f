/** How the true rig differs from rig.json: by errors of calibration, and by changes on the way. */
import { CAMERA_MODELS } from '../geometry/camera/camera-models.js';
import type { Camera } from '../geometry/camera/camera.js';
import { compose, type Pose } from '../geometry/pose.js';
import type { Rig, RigCamera } from '../geometry/rig.js';
import { quaternionFromRotationVector, radians } from '../geometry/rotation.js';
import { scale } from '../geometry/vector.js';
import { mixSeeds, Random } from '../numeric/random.js';

/** Each error has exactly this size. The seed decides its sign or direction. */
export interface RigErrors {
  /** A share of the focal length. */
  focal?: number;
  /** Pixels, of the principal point. */
  centre?: number;
  /** Of the first radial term. */
  distortion?: number;
  /** Degrees. */
  rotation?: number;
  /** Metres. */
  position?: number;
}

/** What happens to a camera just before a frame, and stays. */
export interface RigChange {
  camera: string;
  frame: number;
  /** The share by which its focal length grows. */
  zoom?: number;
  /** A knock, in a seeded direction. */
  degrees?: number;
  metres?: number;
}

const TERMS = { focal: ['f', 'fx', 'fy'], centre: ['cx', 'cy'], distortion: ['k', 'k0', 'k1', 'r'] };
export type LensTerm = keyof typeof TERMS;

/** Where a term is among a camera's parameters; -1 if its model has none. */
export const indexOfTerm = ({ model }: Camera, term: LensTerm): number =>
  CAMERA_MODELS[model].paramNames.findIndex((name) => TERMS[term].includes(name));

const zoomed = ({ model, params }: Camera, share: number): number[] =>
  params.map((value, at) => (TERMS.focal.includes(CAMERA_MODELS[model].paramNames[at]) ? value * (1 + share) : value));

function displaced(mount: Pose, degrees: number, metres: number, random: Random): Pose {
  const quaternionWxyz = quaternionFromRotationVector(scale(random.direction(), radians(degrees)));
  const translation = scale(random.direction(), metres);
  return degrees || metres ? compose(mount, { quaternionWxyz, translation }) : mount;
}

/** The rig as a calibration gave it. The first camera's mount is right, since it is what ties the rig's frame to the images. */
export function miscalibrated(rig: Rig, errors: RigErrors, seed: number): Rig {
  const { focal = 0, centre = 0, distortion = 0, rotation = 0, position = 0 } = errors;
  const random = new Random(mixSeeds(seed, 12));
  const cameras = rig.cameras.map((camera, index) => {
    const params = zoomed(camera, focal * random.pick([-1, 1]));
    const [bearing, sign] = [random.uniform(0, 2 * Math.PI), random.pick([-1, 1])];
    if (centre) {
      params[indexOfTerm(camera, 'centre')] += centre * Math.cos(bearing);
      params[indexOfTerm(camera, 'centre') + 1] += centre * Math.sin(bearing);
    }
    if (distortion) params[indexOfTerm(camera, 'distortion')] += distortion * sign;
    const { rigFromCamera } = camera;
    return {
      ...camera,
      params,
      rigFromCamera: index === 0 ? rigFromCamera : displaced(rigFromCamera, rotation, position, random),
    };
  });
  const imu = rig.frames?.imu;
  return {
    ...rig,
    cameras,
    ...(imu && { frames: { ...rig.frames, imu: displaced(imu, rotation, position, random) } }),
  };
}

/** The camera that each change leaves, in order of time. */
export function changedCameras(
  rig: Rig,
  changes: readonly RigChange[],
  seed: number,
): { frame: number; camera: RigCamera }[] {
  const random = new Random(mixSeeds(seed, 13));
  const current = new Map(rig.cameras.map((camera) => [camera.name, camera]));
  return changes
    .toSorted((a, b) => a.frame - b.frame)
    .map(({ camera: name, frame, zoom = 0, degrees = 0, metres = 0 }) => {
      const before = current.get(name)!;
      const camera = {
        ...before,
        params: zoomed(before, zoom),
        rigFromCamera: displaced(before.rigFromCamera, degrees, metres, random),
      };
      current.set(name, camera);
      return { frame, camera };
    });
}
