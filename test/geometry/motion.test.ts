import { describe, expect, it } from 'vitest';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { cameraIn, motionThrough, poseAfter, rigAt } from '../../src/geometry/motion.js';
import { compose, IDENTITY_POSE, invert, stepBetween, transformPoint } from '../../src/geometry/pose.js';
import { quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { add, scale } from '../../src/geometry/vector.js';
import { Random } from '../../src/numeric/random.js';
import { pixelIn } from '../adjust/simulated-problem.js';

/** A hand's sway at 2 Hz, from a random pose. */
function swaying(random, metres = 0.02) {
  const [start, axis, way] = [
    { quaternionWxyz: random.rotation(), translation: random.box(50) },
    random.box(0.03),
    random.box(metres),
  ];
  const poseAt = (time) =>
    compose(start, {
      quaternionWxyz: quaternionFromRotationVector(scale(axis, Math.sin(4 * Math.PI * time + 1))),
      translation: add(scale(way, 50 * time), scale(way, Math.cos(4 * Math.PI * time))),
    });
  const nodes = [-2, -1, 0, 1, 2]
    .map((k) => 0.05 * k + (k && random.uniform(-0.01, 0.01)))
    .map((time) => ({ time, worldFromRig: poseAt(time) }));
  return { poseAt, frame: { ...nodes[2], motion: motionThrough(nodes, nodes[2]) } };
}

const CAMERA = {
  name: 'a',
  model: 'PINHOLE',
  params: [500, 500, 320, 240],
  width: 640,
  height: 480,
  rigFromCamera: IDENTITY_POSE,
};

describe("a frame's motion", () => {
  it('gives the poses between frames, within what it states', () => {
    for (let seed = 1; seed <= 20; seed++) {
      const { poseAt, frame } = swaying(new Random(seed));
      const error = stepBetween(poseAt(0.02), compose(frame.worldFromRig, poseAfter(frame.motion, 0.02)));
      for (const part of [0, 1]) {
        const size = Math.hypot(...error.slice(3 * part, 3 * part + 3));
        expect(size).toBeLessThan(Math.min(2e-4, 0.02 * frame.motion.deviations[part]));
      }
    }
  });

  it('is unknown from one time', () => {
    const node = { time: 3, worldFromRig: IDENTITY_POSE };
    expect(motionThrough([node, node], node)).toBeUndefined();
  });

  it('leaves a rig with one trigger and global shutters as it is', () => {
    const rig = { cameras: [CAMERA, { ...CAMERA, timeShift: 1.5 }] };
    expect(rigAt(rig, { ...swaying(new Random(1)).frame, offsets: [0, -1.5] })).toBe(rig);
  });

  it('gives a late camera with a rolling shutter a lens that turns with it', () => {
    const random = new Random(4);
    const rig = { cameras: [CAMERA, { ...CAMERA, timeShift: 0.02, readout: 0.02 }] };
    const { frame } = swaying(random, 0);
    const camera = cameraIn(rig, frame, 1);
    const worldFromCamera = compose(frame.worldFromRig, camera.rigFromCamera);
    for (let trial = 0; trial < 50; trial++) {
      const pixel = [random.uniform(20, 620), random.uniform(20, 460)];
      const point = transformPoint(worldFromCamera, scale(lensOf(camera).rayOf(pixel), 10));
      const [back, truth] = [
        lensOf(camera).pixelOf(transformPoint(invert(worldFromCamera), point)),
        pixelIn(rig, frame, 1, point),
      ];
      expect(Math.hypot(back[0] - pixel[0], back[1] - pixel[1])).toBeLessThan(0.01);
      // The lens leaves out how the rate of turning changes within the readout.
      expect(Math.hypot(truth[0] - pixel[0], truth[1] - pixel[1])).toBeLessThan(0.2);
    }
  });
});
