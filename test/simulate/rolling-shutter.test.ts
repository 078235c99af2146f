import { expect, it } from 'vitest';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { invert, transformPoint } from '../../src/geometry/pose.js';
import { distance, vec3At } from '../../src/geometry/vector.js';
import { mean } from '../../src/numeric/statistics.js';
import { simulatedRig } from '../../src/simulate/default-rig.js';
import { findObservations } from '../../src/simulate/maps/observations.js';
import { motionOf } from '../../src/simulate/motion.js';
import { NIGHT, NOON } from '../../src/simulate/render/lighting.js';
import { renderView } from '../../src/simulate/render/render-view.js';
import { pointAtItsRow, sweepOf } from '../../src/simulate/render/rolling-shutter.js';
import { buildStreet } from '../../src/simulate/scene/street.js';

const CLEAN = { noise: 0, blur: [0, 0] };
const street = buildStreet(3);
const motion = motionOf(street.route, { seed: 3, firstFrame: 0, handHeld: true });
const [, camera] = simulatedRig(200).cameras;
const fisheye = { model: 'OPENCV_FISHEYE', width: 131, height: 99, params: [35, 35, 66, 48, -0.02, 0.003, 0, 0] };

it.each([
  { camera, time: 7, readout: 0.1, light: NOON },
  { camera: fisheye, time: 41, readout: -0.1, light: NOON },
  { camera: simulatedRig(96).cameras[1], time: 20, readout: 0.06, light: NIGHT },
])('shows in each pair of rows what a global shutter would then, at $time s', ({ camera, time, readout, light }) => {
  const lighting = { ...light, ...CLEAN };
  const sweep = sweepOf((seconds) => motion(time + seconds), readout);
  const rolling = renderView(street, camera, motion(time), lighting, sweep);
  const meanGap = (view, row) => {
    const [from, to] = [row, row + 2].map((v) => 3 * v * camera.width);
    return mean(Array.from(view.rgb.subarray(from, to), (value, at) => Math.abs(value - rolling.rgb[from + at])));
  };
  expect(meanGap(renderView(street, camera, motion(time), lighting), camera.height - 4)).toBeGreaterThan(0.5);
  for (let row = 0; row < camera.height; row += 14) {
    const pose = motion(time + readout * ((row + 1) / camera.height - 0.5));
    expect(meanGap(renderView(street, camera, pose, lighting), row)).toBeLessThan(0.05);
  }
});

it('puts a landmark in the row that was exposed when the camera saw it there', () => {
  const [time, readout, lens] = [7, 0.1, lensOf(camera)];
  const sweep = sweepOf((seconds) => motion(time + seconds), readout);
  const view = renderView(street, camera, motion(time), NOON, sweep);
  const { corners } = findObservations(street, camera, motion(time), view, sweep);
  expect(corners.length).toBeGreaterThan(50);
  for (const corner of corners) {
    const point = vec3At(street.corners, corner);
    const pixel = lens.pixelOf(pointAtItsRow(lens, motion(time), sweep, point));
    const pose = motion(time + readout * (pixel[1] / camera.height - 0.5));
    expect(distance([...lens.pixelOf(transformPoint(invert(pose), point)), 0], [...pixel, 0])).toBeLessThan(0.01);
  }
});
