import { describe, expect, it } from 'vitest';
import { NO_SEGMENTS } from '../../src/features/types.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { compose, IDENTITY_POSE, invert, transformPoint } from '../../src/geometry/pose.js';
import { angleBetween, degrees, quaternionFromRotationVector, radians } from '../../src/geometry/rotation.js';
import { distance, norm, normalize } from '../../src/geometry/vector.js';
import { Random } from '../../src/numeric/random.js';
import { observeImage } from '../../src/tracking/association/observed-image.js';
import { firstGuess } from '../../src/tracking/calibration/first-guess/first-guess.js';

let random = new Random(7);
const between = (low, high) => random.uniform(low, high);

/** Simulated corners on the walls of a room 16 m wide and 6 m high, each with a descriptor of its own. */
const CORNERS = Array.from({ length: 16_000 }, (_, at) => {
  const point = [between(-8, 8), between(-3, 3), between(-8, 8)];
  point[at % 3] = Math.sign(point[at % 3]) * [8, 3, 8][at % 3] * between(0.85, 1);
  return { point, descriptor: Array.from({ length: 8 }, () => (random.next() * 2 ** 32) | 0) };
});

const pose = (turn, translation = [0, 0, 0]) => ({ quaternionWxyz: quaternionFromRotationVector(turn), translation });
const PATHS = {
  hand: (t) =>
    pose([0.2 * Math.sin(7 * t), 1.5 * t, 0.15 * Math.sin(5 * t)], [4 * t - 2, 0.4 * Math.sin(6 * t), 2 * t]),
  car: (t) => pose([0, 1.5 * t * t, 0], [2.5 * t ** 3 - 2, 0, 5 * t - 3]),
  straight: (t) => pose([0, 0, 0], [0, 0, 5 * t - 3]),
  other: (t) => pose([0.5 * t, -0.4 * Math.sin(9 * t), 0], [0, t, 3 * t]),
  still: () => IDENTITY_POSE,
};

const lens = (model, focal, ...terms) => ({
  model,
  width: 800,
  height: 600,
  params: [focal, focal, 406, 296, ...terms],
});
const PLAIN = lens('PINHOLE', 600);
const mounted = (name, yaw, translation, optics = PLAIN) => ({
  name,
  ...optics,
  rigFromCamera: pose([0, radians(yaw), 0], translation),
});

function keypointsOf(camera, worldFromRig) {
  const [own, cameraFromWorld] = [lensOf(camera), invert(compose(worldFromRig, camera.rigFromCamera))];
  const seen = [];
  for (const { point, descriptor } of CORNERS) {
    const inCamera = transformPoint(cameraFromWorld, point);
    const pixel = normalize(inCamera)[2] > -0.1 && own.pixelOf(inCamera);
    if (!pixel || !own.contains(...pixel)) continue;
    // One corner in ten is found in a wrong place.
    const error = random.chance(0.1) ? 40 : 0.6;
    if (seen.push({ pixel: pixel.map((x) => x + between(-error, error)), descriptor }) === 350) break;
  }
  return {
    count: seen.length,
    pixels: Float32Array.from(seen.flatMap(({ pixel }) => pixel)),
    scales: new Float32Array(seen.length).fill(1),
    descriptors: Int32Array.from(seen.flatMap(({ descriptor }) => descriptor)),
  };
}

/** A camera may have a `path` of its own. */
async function guess(cameras, path, { count = 10, statedFocal } = {}) {
  random = new Random(1);
  const blanks = cameras.map(({ name }) => mounted(name, 0, [0, 0, 0], lens('PINHOLE', 800)));
  const frameAt = (index) => ({
    index,
    name: String(index),
    time: index,
    images: cameras.map((camera, at) => {
      const keypoints = keypointsOf(camera, (camera.path ?? path)(index / count));
      return observeImage({ keypoints, segments: NO_SEGMENTS }, blanks, at);
    }),
  });
  const warnings = [];
  const context = { step: async () => {}, warn: (message) => warnings.push(message) };
  const unknown = blanks.map((camera) => ({ camera, statedFocal }));
  return { ...(await firstGuess(context, unknown, { count, read: (positions) => positions.map(frameAt) })), warnings };
}

const focalError = (found, truth) => Math.abs(lensOf(found).focal / lensOf(truth).focal - 1);
const rotationError = (found, truth) =>
  degrees(angleBetween(found.rigFromCamera.quaternionWxyz, truth.rigFromCamera.quaternionWxyz));

describe('the first guess at a lens', () => {
  it.each([
    ['a plain lens', PLAIN, 'OPENCV'],
    // A narrow view shows its focal length less well.
    ['a long lens', lens('PINHOLE', 1400), 'OPENCV', 0.05],
    ['a very wide lens with no distortion', lens('PINHOLE', 280), 'OPENCV'],
    ['a barrel', lens('OPENCV', 650, -0.25, 0.06, 0, 0), 'OPENCV'],
    ['an action camera', lens('OPENCV_FISHEYE', 370, 0.05, 0, 0, 0), 'OPENCV_FISHEYE'],
    ['a fisheye of 190°', lens('OPENCV_FISHEYE', 190, -0.02, 0, 0, 0), 'OPENCV_FISHEYE'],
  ])('finds %s', async (_, optics, model, bound = 0.03) => {
    const camera = mounted('camera', 0, [0, 0, 0], optics);
    const { rig, findings } = await guess([camera], PATHS.hand);
    const [found] = rig.cameras;
    expect([found.model, rig.isGuessed, findings]).toEqual([model, true, []]);
    expect(focalError(found, camera)).toBeLessThan(bound);
    const edge = [640, 420];
    expect(degrees(distance(lensOf(found).rayOf(edge), lensOf(camera).rayOf(edge)))).toBeLessThan(0.6);
  });

  it('keeps to EXIF where the path shows no focal length, and overrules it where the path does', async () => {
    const camera = mounted('camera', 90, [0, 0, 0]);
    const straight = await guess([camera], PATHS.straight, { statedFocal: 900 });
    expect(straight.rig.cameras[0].params[0] / 900).toBeCloseTo(1, 1);
    const turning = await guess([camera], PATHS.hand, { statedFocal: 900 });
    expect(focalError(turning.rig.cameras[0], camera)).toBeLessThan(0.02);
  });

  it('says that a camera at rest shows no lens', async () => {
    const { warnings } = await guess([mounted('camera', 0, [0, 0, 0])], PATHS.still);
    expect(warnings).toEqual([expect.stringMatching(/camera "camera" does not move/)]);
  });
});

describe('the first guess at the mounts', () => {
  it('puts two baselines in one unit, with unlike lenses', async () => {
    const wide = lens('OPENCV_FISHEYE', 370, 0.05, 0, 0, 0);
    const cameras = [mounted('a', 0, [0, 0, 0]), mounted('b', 30, [0.2, 0, 0]), mounted('c', -40, [-0.5, 0, 0], wide)];
    const { rig, findings } = await guess(cameras, PATHS.hand);
    expect(findings).toEqual([]);
    rig.cameras.forEach((found, at) => {
      expect(focalError(found, cameras[at])).toBeLessThan(0.02);
      expect(rotationError(found, cameras[at])).toBeLessThan(0.5);
    });
    const [, b, c] = rig.cameras.map(({ rigFromCamera }) => rigFromCamera.translation);
    expect(distance(normalize(b), [1, 0, 0])).toBeLessThan(0.1);
    expect(Math.abs(norm(c) / norm(b) / 2.5 - 1)).toBeLessThan(0.1);
  });

  it.each(['hand', 'car'])('joins cameras that share no view, by their paths in a %s', async (path) => {
    const cameras = [mounted('a', 0, [0, 0, 0]), mounted('b', 150, [0.1, 0, -0.3])];
    const { rig, findings } = await guess(cameras, PATHS[path]);
    expect(findings).toEqual([]);
    // Each principal point is 0.7° from the centre, which level turns cannot tell from a rotation.
    expect(rotationError(rig.cameras[1], cameras[1])).toBeLessThan(1.5);
  });

  it.each([
    ['shares no view on a straight path', PATHS.straight, mounted('a', 180, [0, 0, -0.3])],
    ['is of another recording', PATHS.hand, { ...mounted('a', 0, [0, 0, 0]), path: PATHS.other }],
    ['stands still', PATHS.hand, { ...mounted('a', 0, [0, 0, 0]), path: PATHS.still }],
  ])('leaves out a camera that %s', async (_, path, odd) => {
    const { rig, findings } = await guess([odd, mounted('b', 0, [0, 0, 0]), mounted('c', 0, [0.2, 0, 0])], path);
    expect(rig.cameras.map(({ name }) => name)).toEqual(['b', 'c']);
    expect(rig.cameras[0].rigFromCamera).toEqual(IDENTITY_POSE);
    expect(findings).toEqual([expect.objectContaining({ code: 'rig-mismatch', cameras: ['a'] })]);
  });
});
