// Simulated features all round a short path, and rigs that move among them.
import type { Keypoints } from '../../src/features/types.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { compose, IDENTITY_POSE, invert, transformPoint, type Pose } from '../../src/geometry/pose.js';
import type { RigCamera } from '../../src/geometry/rig.js';
import { quaternionFromRotationVector, radians } from '../../src/geometry/rotation.js';
import { scale, type Vec3 } from '../../src/geometry/vector.js';
import { Random } from '../../src/numeric/random.js';

export const pose = (degrees: Vec3, translation: Vec3 = [0, 0, 0]): Pose => ({
  quaternionWxyz: quaternionFromRotationVector(scale(degrees, radians(1))),
  translation,
});
const camera = (name: string, rigFromCamera: Pose, focal = 400): RigCamera => ({
  name,
  model: 'PINHOLE',
  width: 640,
  height: 480,
  params: [focal, focal, 320, 240],
  rigFromCamera,
});
export const STEREO = [camera('left', IDENTITY_POSE), camera('right', pose([0, 0, 0], [0.4, 0, 0]))];
export const FAN = [
  camera('a', pose([2, -50, 1], [-0.2, 0, -0.1]), 390),
  camera('b', IDENTITY_POSE),
  camera('c', pose([-1, 46, 3], [0.15, 0.02, -0.05]), 415),
];
export const BACK_TO_BACK = [camera('front', IDENTITY_POSE), camera('rear', pose([0, 170, 0], [0, 0, -0.5]))];

export const PATHS = {
  drive: (time: number): Pose => pose([0, 20 * Math.sin(time / 2), 0], [0, 0, 0.6 * time - 6]),
  hand: (time: number): Pose =>
    pose(
      [3 * Math.sin(time / 1.7) + 2 * Math.sin(time / 5.3), 9 * Math.sin(time / 4.1) + 4 * Math.sin(time / 2.3), 0],
      [Math.sin(time / 9), 0.2 * Math.sin(time / 2), 2 * Math.sin(time / 15)],
    ),
  rest: (): Pose => IDENTITY_POSE,
  spin: (time: number): Pose => pose([0, 7 * time, 0]),
};
export const COUNT = 20;

const random = new Random(1);
const LANDMARKS = Array.from({ length: 2500 }, () => ({
  point: random.direction().map((value) => value * random.uniform(9, 20)) as unknown as Vec3,
  descriptor: Array.from({ length: 8 }, () => random.below(2 ** 32)),
}));

export function keypointsOf(
  { rigFromCamera, ...own }: RigCamera,
  /** For a rolling shutter, by the row: from −1/2 at the top to 1/2. */
  worldFromRig: Pose | ((row: number) => Pose),
  seed: number,
  deviation = 0.2,
): Keypoints {
  const [noise, lens] = [new Random(seed), lensOf(own)];
  const isRolling = typeof worldFromRig === 'function';
  const cameraFromWorld = (row: number): Pose =>
    invert(compose(isRolling ? worldFromRig(row) : worldFromRig, rigFromCamera));
  const middle = cameraFromWorld(0);
  const seen = LANDMARKS.flatMap(({ point, descriptor }) => {
    let pixel = lens.pixelOf(transformPoint(middle, point));
    for (let round = 0; isRolling && round < 2 && pixel && lens.contains(...pixel); round++)
      pixel = lens.pixelOf(transformPoint(cameraFromWorld(pixel[1] / own.height - 0.5), point));
    return pixel && lens.contains(...pixel)
      ? { pixel: pixel.map((x) => x + deviation * noise.normal()), descriptor }
      : [];
  });
  return {
    count: seen.length,
    pixels: Float32Array.from(seen.flatMap(({ pixel }) => pixel)),
    scales: new Float32Array(seen.length).fill(1),
    descriptors: Int32Array.from(seen.flatMap(({ descriptor }) => descriptor)),
  };
}
