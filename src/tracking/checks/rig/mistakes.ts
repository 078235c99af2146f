/** The usual mistakes in describing a rig, each with the rig that undoes it. */

import { CAMERA_MODELS } from '../../../geometry/camera/camera-models.js';
import { invert, type Pose } from '../../../geometry/pose.js';
import type { Rig, RigCamera } from '../../../geometry/rig.js';
import {
  angleBetween,
  multiplyQuaternions,
  normalizeQuaternion,
  quaternionFromMatrix,
  quaternionFromRotationVector,
  radians,
  type Quaternion,
} from '../../../geometry/rotation.js';
import { AXES, norm, scale } from '../../../geometry/vector.js';

export interface Mistake {
  /** The repaired rig. Its frame is the one that the user meant. */
  rig: Rig;
  /** Names. */
  cameras: string[];
  /** Whether it is the images that are wrong, and not the calibration. */
  isOfImages: boolean;
  /** Follows "the images fit if". */
  cause: string;
  cure: string;
}

export const quoted = ({ name }: RigCamera): string => JSON.stringify(name);

export const isUnrotated = ({ rigFromCamera }: RigCamera): boolean =>
  angleBetween(rigFromCamera.quaternionWxyz, [1, 0, 0, 0]) < 1e-6;

const isOrigin = (camera: RigCamera): boolean => isUnrotated(camera) && norm(camera.rigFromCamera.translation) === 0;

const turned = ({ quaternionWxyz, translation }: Pose, turn: Quaternion): Pose => ({
  quaternionWxyz: normalizeQuaternion(multiplyQuaternions(quaternionWxyz, turn)),
  translation,
});

const reordered = ({ quaternionWxyz: [x, y, z, w], translation }: Pose): Pose => ({
  quaternionWxyz: normalizeQuaternion([w, x, y, z]),
  translation,
});

/** Other conventions for a camera's axes. The columns are our x (right), y (down) and z (ahead) in them. */
const CONVENTIONS: [name: string, theirsFromOurs: number[]][] = [
  ['x right, y up and z back, as in OpenGL and Blender', [1, 0, 0, 0, -1, 0, 0, 0, -1]],
  ['x ahead, y left and z up, as in a ROS camera_link', [0, 0, 1, -1, 0, 0, 0, -1, 0]],
  ['x ahead, y right and z down, as in aviation', [0, 0, 1, 1, 0, 0, 0, 1, 0]],
];

function ofWholeFile({ cameras }: Rig): Mistake[] {
  const mistake = (repair: (pose: Pose) => Pose, cause: string, cure: string): Mistake => ({
    rig: { cameras: cameras.map((camera) => ({ ...camera, rigFromCamera: repair(camera.rigFromCamera) })) },
    cameras: cameras.map(({ name }) => name),
    isOfImages: false,
    cause,
    cure,
  });
  const [inverse, order] = [
    'the transforms are inverted (cameraFromRig given as rigFromCamera)',
    'the quaternions are in x y z w order',
  ];
  return [
    mistake(invert, inverse, 'Invert each transform'),
    // 1 0 0 0 in the other order is a half turn, which nobody means by it.
    ...(cameras.some(isUnrotated)
      ? []
      : [
          mistake(reordered, order, 'Put w first'),
          mistake(
            (pose) => invert(reordered(pose)),
            `${inverse} and ${order}`,
            'Put w first and invert each transform',
          ),
        ]),
    ...CONVENTIONS.map(([name, theirsFromOurs]) =>
      mistake(
        (pose) => turned(pose, quaternionFromMatrix(theirsFromOurs)),
        `the cameras' axes are ${name}`,
        'Give each camera x right, y down and z ahead',
      ),
    ),
  ];
}

function exchanges({ cameras }: Rig, at: number, other: number): Mistake[] {
  const [a, b] = [cameras[at], cameras[other]];
  const mistake = (newA: RigCamera, newB: RigCamera, isOfImages: boolean, what: string, cure: string): Mistake => ({
    rig: { cameras: cameras.with(at, newA).with(other, newB) },
    cameras: [a.name, b.name],
    isOfImages,
    cause: `the ${what} of ${quoted(a)} and ${quoted(b)} are exchanged`,
    cure,
  });
  const mistakes: Mistake[] = [];
  // Exchanged images take their lenses with them. The shifts stay, as the frames were paired by them.
  const inPlaceOf = (own: RigCamera, { name, timeShift }: RigCamera): RigCamera => ({ ...own, name, timeShift });
  if (a.width === b.width && a.height === b.height)
    mistakes.push(mistake(inPlaceOf(b, a), inPlaceOf(a, b), true, 'images', 'Exchange their folders'));
  // Nobody gives the origin to the wrong camera.
  if (!isOrigin(a) && !isOrigin(b)) {
    const [newA, newB] = [
      { ...a, rigFromCamera: b.rigFromCamera },
      { ...b, rigFromCamera: a.rigFromCamera },
    ];
    mistakes.push(mistake(newA, newB, false, 'transforms', 'Exchange them in the calibration'));
  }
  return mistakes;
}

/** The lens of the same images turned by 180°. Tangential and thin-prism terms are even in the pixel, so change sign. */
function upsideDownLens({ model, params, width, height }: RigCamera): number[] {
  return CAMERA_MODELS[model].paramNames.map((name, at) => {
    if (name === 'cx' || name === 'cy') return (name === 'cx' ? width : height) - params[at];
    return /^(p|s[xy]?)\d$/.test(name) ? -params[at] : params[at];
  });
}

function turns({ cameras }: Rig, at: number): Mistake[] {
  const camera = cameras[at];
  const mistake = (axis: number, angle: number): Mistake => {
    const rigFromCamera = turned(camera.rigFromCamera, quaternionFromRotationVector(scale(AXES[axis], radians(angle))));
    return {
      rig: { cameras: cameras.with(at, { ...camera, rigFromCamera }) },
      cameras: [camera.name],
      isOfImages: false,
      cause: `${quoted(camera)} is turned by ${angle}° about its ${['x', 'y', 'optical'][axis]} axis`,
      cure: 'Correct its rotation',
    };
  };
  const rolled = mistake(2, 180);
  return [
    ...[2, 1, 0].flatMap((axis) => [180, 90, -90].map((angle) => mistake(axis, angle))),
    {
      ...rolled,
      rig: { cameras: cameras.with(at, { ...rolled.rig.cameras[at], params: upsideDownLens(camera) }) },
      isOfImages: true,
      cause: `the images of ${quoted(camera)} are upside down`,
      cure: 'Turn them by 180°',
    },
  ];
}

/** The likelier come first. */
export function usualMistakes(rig: Rig): Mistake[] {
  const indices = [...rig.cameras.keys()];
  return [
    ...indices.flatMap((other) => indices.slice(0, other).flatMap((at) => exchanges(rig, at, other))),
    ...ofWholeFile(rig),
    ...indices.flatMap((at) => turns(rig, at)),
  ];
}
