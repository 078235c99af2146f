import { expect, it } from 'vitest';
import { multiplyQuaternions, quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { trackedFrames } from '../support/replay.js';
import { simulated } from '../support/simulated.js';

const turned = (yaw, roll) =>
  multiplyQuaternions(quaternionFromRotationVector([0, yaw, 0]), quaternionFromRotationVector([0, 0, roll]));

const cameras = [
  {
    name: 'fisheye',
    model: 'OPENCV_FISHEYE',
    width: 640,
    height: 480,
    params: [240, 241, 322, 238, 0.01, -0.004, 0.001, 0],
    rigFromCamera: { quaternionWxyz: turned(-0.4, 0), translation: [-0.2, 0, 0] },
  },
  {
    name: 'omni-on-its-side',
    model: 'OMNI',
    width: 600,
    height: 520,
    params: [620, 621, 298, 262, 1.6, -0.08, 0.1, 0.0005, -0.0004],
    rigFromCamera: { quaternionWxyz: turned(0.5, Math.PI / 2), translation: [0.2, 0, 0] },
  },
];

it('localizes a simulated fisheye rig from pixels, with line inliers', async () => {
  const sequence = await simulated({ seed: 5, frames: 3, rig: { cameras } });
  const frames = await trackedFrames({ ...sequence.frames, ...sequence.survey, associate: 'pixels' });
  expect(frames.map(({ status }) => status)).toEqual(Array(3).fill('localized'));
  for (const frame of frames) {
    expect(sequence.errorOf(frame).metres).toBeLessThan(0.05);
    expect(sequence.errorOf(frame).degrees).toBeLessThan(0.3);
    expect(frame.inliers.lines).toBeGreaterThan(20);
  }
});

it('localizes it by lines alone, in a map whose lens has twice the focal length', async () => {
  const sequence = await simulated({ seed: 5, frames: 3, rig: { cameras } });
  const frames = await trackedFrames({ ...sequence.frames, ...sequence.survey, associate: 'pixels', use: 'lines' });
  expect(frames.map(({ status }) => status)).toEqual(Array(3).fill('localized'));
  for (const frame of frames) expect(sequence.errorOf(frame).metres).toBeLessThan(0.05);
});
