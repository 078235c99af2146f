import { IDENTITY_POSE, type Pose } from '../geometry/pose.js';
import type { Rig } from '../geometry/rig.js';
import { quaternionFromRotationVector, radians } from '../geometry/rotation.js';

const RING_RADIUS = 0.33;
const CAMERAS = [
  { name: 'left', yaw: -45, focal: 758, r: 0.026 },
  { name: 'front', yaw: 0, focal: 762, r: 0.024 },
  { name: 'right', yaw: 45, focal: 755, r: 0.025 },
];

function onRing(radius: number, yawInDegrees: number, round = (metres: number): number => metres): Pose {
  const yaw = radians(yawInDegrees);
  return {
    quaternionWxyz: quaternionFromRotationVector([0, yaw, 0]),
    translation: [round(radius * Math.sin(yaw)), 0, round(radius * (Math.cos(yaw) - 1))],
  };
}

/** Three cameras on a ring, 45° and 0.25 m apart, with 4:3 images of that width. */
export function simulatedRig(width = 1024): Rig {
  const height = Math.round(0.75 * width);
  return {
    cameras: CAMERAS.map(({ name, yaw, focal, r }) => ({
      name,
      model: 'RADIAL',
      width,
      height,
      // To second order this inverts VisualSFM's 1 + r ρ², so that an NVM file can hold the lens.
      params: [(focal * width) / 1024, width / 2, height / 2, -r, Number((2.8 * r * r).toFixed(6))],
      rigFromCamera: onRing(RING_RADIUS, yaw),
    })),
  };
}

/** Two of those lenses side by side, 0.25 m apart. The left one is the rig's frame. */
export function simulatedPair(width = 1024): Rig {
  const [left, , right] = simulatedRig(width).cameras;
  return {
    cameras: [
      { ...left, rigFromCamera: IDENTITY_POSE },
      { ...right, rigFromCamera: { ...IDENTITY_POSE, translation: [0.25, 0, 0] } },
    ],
  };
}

const FAN_RADIUS = 0.15;
const tidy = (value: number): number => Number(value.toFixed(6));

/** config/rig-3x45.json: three pinhole cameras on a plane, each looking outwards. The front one is the rig's frame. */
export const FAN_RIG: Rig = {
  cameras: CAMERAS.map(({ name, yaw }) => ({
    name,
    model: 'PINHOLE',
    width: 1280,
    height: 960,
    params: [1100, 1100, 640, 480],
    rigFromCamera: onRing(FAN_RADIUS, yaw, tidy),
  })),
};
