import { describe, expect, it } from 'vitest';
import { poseBlock, vectorBlock } from '../../src/adjust/blocks.js';
import { inertialFactor, levelBlock, walkFactor } from '../../src/adjust/factors/inertial.js';
import { preintegrate } from '../../src/adjust/factors/preintegration.js';
import { STANDARD_GRAVITY } from '../../src/geometry/imu.js';
import { scalePose, stepPose } from '../../src/geometry/pose.js';
import { rotationStepBetween } from '../../src/geometry/rotation.js';
import { subtract } from '../../src/geometry/vector.js';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { carriedBy, GRAVITY, IMU_MOUNT, velocityAt } from '../../src/simulate/imu.js';
import { samplesOf, waved } from '../tracking/inertial-scene.js';
import { expectJacobians } from './jacobians.js';

const NO_BIAS = [0, 0, 0, 0, 0, 0];

function factorOf(samples, from, to, units = 1) {
  const [first, second] = [from, to].map((time) => ({
    pose: poseBlock(scalePose(waved(time), units)),
    velocity: vectorBlock(velocityAt(carriedBy(waved, IMU_MOUNT), time)),
    bias: vectorBlock(NO_BIAS),
  }));
  const imu = {
    mount: poseBlock(IMU_MOUNT),
    timeOffset: vectorBlock([0]),
    level: levelBlock([1, 0, 0, 0]),
    scale: vectorBlock([units]),
  };
  return inertialFactor(imu, first, second, preintegrate(samples, from, to, NO_BIAS, 0));
}

describe('the inertial factor', () => {
  // The simulated gravity is a little above the standard one, so the samples are of a path that sinks by the difference.
  const sinking = (time) => stepPose(waved(time), [0, 0, ((STANDARD_GRAVITY + GRAVITY[2]) * time ** 2) / 2, 0, 0, 0]);
  const exact = samplesOf(sinking, 3, { noiseScale: 0 });

  it.each([0.002, 0.05, 0.7])('is met by the true motion over %d s, in any unit', (seconds) => {
    for (const { residual } of factorOf(exact, 1, 1 + seconds, 3).rows()) expect(Math.abs(residual)).toBeLessThan(0.5);
  });

  it('has the derivatives of its residuals, away from the solution too', () => {
    const random = new Random(1);
    const factor = factorOf(exact, 1, 1.4, 0.7);
    for (const block of factor.blocks)
      block.value = block.moved(
        block.value,
        NO_BIAS.map(() => 0.01 * random.normal()),
      );
    expectJacobians(factor, 1e-4);
    expectJacobians(walkFactor(vectorBlock([1, 2]), vectorBlock([3, 5]), [0.1, 2]));
  });

  it('follows the biases and the time offset as summing again does', () => {
    const sumAt = (parameters) => preintegrate(exact, 1, 1.5, parameters.slice(0, 6), parameters[6]);
    const start = sumAt([...NO_BIAS, 0]);
    start.byParameters.forEach((stated, at) => {
      const { rotation, velocity, position } = sumAt([...NO_BIAS, 0].with(at, 1e-4));
      const change = [
        ...rotationStepBetween(start.rotation, rotation),
        ...subtract(velocity, start.velocity),
        ...subtract(position, start.position),
      ];
      const error = Math.hypot(...change.map((x, k) => x / 1e-4 - stated[k]));
      expect(error / Math.hypot(...stated)).toBeLessThan(0.01);
    });
  });

  it('states the noise that the samples have', () => {
    const random = new Random(2);
    const noisy = (values, density) => values.map((x) => x + density * Math.sqrt(200) * random.normal());
    const squares = Array.from({ length: 150 }, () => {
      const gyroscope = noisy(exact.gyroscope, exact.noise.gyroscope);
      const accelerometer = noisy(exact.accelerometer, exact.noise.accelerometer);
      return mean(
        factorOf({ ...exact, gyroscope, accelerometer }, 1, 1.3)
          .rows()
          .map(({ residual }) => residual ** 2),
      );
    });
    expect(mean(squares)).toBeGreaterThan(0.85);
    expect(mean(squares)).toBeLessThan(1.15);
  });
});
