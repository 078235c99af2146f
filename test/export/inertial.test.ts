import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { InertialPath } from '../../src/export/inertial/inertial-path.js';
import { writeOutputs } from '../../src/export/write-outputs.js';
import { compose, scalePose } from '../../src/geometry/pose.js';
import { angleBetween, quaternionFromRotationVector, rotate } from '../../src/geometry/rotation.js';
import { distance, scale } from '../../src/geometry/vector.js';
import { readTrajectoryJson } from '../../src/ingest/trajectories/json.js';
import { FrameTable } from '../../src/results/frame-table.js';
import { carriedBy, IMU_MOUNT, sampleImu, velocityAt } from '../../src/simulate/imu.js';
import { rig, trajectoryOf } from '../report/sample.js';
import { scratchFolder } from '../support/scratch.js';

const OFFSET = 0.03;
const METRES_PER_MAP_UNIT = 4;
/** The world of a map, in which z is not up. */
const TILT = { quaternionWxyz: quaternionFromRotationVector([0.7, -0.4, 1]), translation: [1, 2, 3] };
/** The reported frame, far from the IMU. */
const RIG_FROM_FRAME = { quaternionWxyz: quaternionFromRotationVector([0, 1, 0]), translation: [0.8, -0.3, 0.5] };

const level = (time) => ({
  quaternionWxyz: quaternionFromRotationVector([0.4 * Math.sin(3 * time), 0.3 * Math.cos(5 * time), time]),
  translation: [time, Math.sin(4 * time), 0.1 * Math.sin(17 * time)],
});
const motion = (time) => compose(TILT, level(time));
const ofFrame = carriedBy(motion, RIG_FROM_FRAME);
const drawn = sampleImu(carriedBy(level, IMU_MOUNT), -0.1, 3, { rate: 400, noiseScale: 1 }, 1);
const samples = {
  times: Float64Array.from(drawn, ({ time }) => time - OFFSET),
  gyroscope: new Float64Array(drawn.flatMap(({ gyroscope }) => gyroscope)),
  accelerometer: new Float64Array(drawn.flatMap(({ accelerometer }) => accelerometer)),
};

/** Frames half a second apart, of which the fifth is lost. */
function solved(perUnit) {
  const path = new InertialPath({ samples, timeOffset: OFFSET }, { perMapUnit: METRES_PER_MAP_UNIT, perUnit });
  const trajectory = trajectoryOf(6, (k) => (k === 4 ? 'lost' : 'localized'));
  const frames = trajectory.frames.map((blank, k) => {
    const time = k / 2;
    if (k === 4) return path.add({ ...blank, time });
    const velocity = scale(velocityAt(carriedBy(motion, IMU_MOUNT), time), 1 / METRES_PER_MAP_UNIT);
    const { gyroscopeBias, accelerometerBias } = drawn.find((sample) => sample.time > time);
    const estimate = {
      worldFromRig: scalePose(motion(time), 1 / METRES_PER_MAP_UNIT),
      inertial: { velocity, gyroscopeBias, accelerometerBias },
    };
    return path.add({ ...blank, time, worldFromRig: scalePose(ofFrame(time), 1 / perUnit) }, estimate, IMU_MOUNT);
  });
  return { path, frames, trajectory };
}

describe.each([1, METRES_PER_MAP_UNIT])('an inertial path in units of %d m', (perUnit) => {
  const { path, frames, trajectory } = solved(perUnit);

  it("gives the velocity of the reported frame's origin", () => {
    for (const { time, velocity } of frames.toSpliced(4, 1))
      expect(distance(scale(velocity, perUnit), velocityAt(ofFrame, time))).toBeLessThan(0.015);
    expect(frames[4].velocity).toBeUndefined();
  });

  it('follows the true motion at every sample, and not across a lost frame', () => {
    const poses = [...path.poses()];
    const during = drawn.filter(({ time }) => time >= 0 && time <= 1.5);
    expect(poses.map(({ time }) => time)).toEqual(during.map(({ time }) => expect.closeTo(time, 12)));
    for (const { time, worldFromRig } of poses) {
      expect(distance(scale(worldFromRig.translation, perUnit), ofFrame(time).translation)).toBeLessThan(1e-3);
      expect(angleBetween(worldFromRig.quaternionWxyz, ofFrame(time).quaternionWxyz)).toBeLessThan(5e-4);
    }
  });

  it("finds gravity in the map's world, and the biases' medians", () => {
    expect(distance(path.gravity(), rotate(TILT.quaternionWxyz, [0, 0, -1]))).toBeLessThan(1e-3);
    expect(distance(path.summary().accelerometerBias, drawn[400].accelerometerBias)).toBeLessThan(0.01);
  });

  it('is written to trajectory.json and read again', () => {
    const [table, folder] = [new FrameTable(), scratchFolder()];
    for (const frame of frames) table.push(frame);
    writeOutputs(folder, { ...trajectory, frames: table }, rig);
    const read = readTrajectoryJson(join(folder, 'trajectory.json')).frames;
    expect(read.map(({ velocity }) => velocity)).toEqual(frames.map(({ velocity }) => velocity));
  });
});
