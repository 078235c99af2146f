import { describe, expect, it } from 'vitest';
import { poseAfter } from '../../src/geometry/motion.js';
import { compose, IDENTITY_POSE, invert, scalePose, stepBetween } from '../../src/geometry/pose.js';
import { angleBetween, degrees, rotate } from '../../src/geometry/rotation.js';
import { movePose } from '../../src/geometry/similarity.js';
import { distance, scale } from '../../src/geometry/vector.js';
import { positionVariance } from '../../src/map/uncertainty.js';
import { CHI_SQUARE_6_AT_95, squaredMahalanobis } from '../../src/numeric/cholesky.js';
import { median } from '../../src/numeric/statistics.js';
import { carriedBy, IMU_MOUNT, velocityAt } from '../../src/simulate/imu.js';
import { fuseInMap } from '../../src/tracking/inertial/in-map.js';
import { initialize } from '../../src/tracking/inertial/initialization.js';
import { measuredMotion } from '../../src/tracking/inertial/measured-motion.js';
import { driven, framesOf, samplesOf, steady, waved } from './inertial-scene.js';

const UNKNOWN = { metresPerMapUnit: 1, source: 'unobservable', relativeUncertainty: null };
const METRIC = { metresPerMapUnit: 1, source: 'given', relativeUncertainty: null };
const rigWith = (imu) => ({ cameras: [{ rigFromCamera: IDENTITY_POSE }], ...(imu && { frames: { imu } }) });

function fuse(samples, frames, { mount = IMU_MOUNT, mapScale = UNKNOWN } = {}) {
  const [findings, warnings] = [[], []];
  const reporter = { report: (finding) => findings.push(finding), warn: (message) => warnings.push(message) };
  const fused = fuseInMap(reporter, samples, rigWith(mount), frames, mapScale);
  expect(findings.filter(({ code }) => code !== 'imu-mismatch')).toEqual([]);
  return { ...fused, said: findings.map(({ message }) => message).join(' '), warnings };
}

const changed = (values, change) =>
  values.map((_, at) => change([...values.subarray(at - (at % 3), at - (at % 3) + 3)])[at % 3]);
const withBoth = (samples, change) => ({
  ...samples,
  gyroscope: changed(samples.gyroscope, change),
  accelerometer: changed(samples.accelerometer, change),
});

describe('an IMU with simulated poses', () => {
  const [samples, frames] = [samplesOf(waved, 6), framesOf(waved, 6, { units: 0.2 })];

  function expectTruth({ model, mapScale }) {
    expect(mapScale.metresPerMapUnit / 5).toBeCloseTo(1, 1.6);
    expect(degrees(distance(rotate(model.worldFromLevel, [0, 0, 1]), [0, 0, 1]))).toBeLessThan(0.5);
  }

  it('gives the scale, gravity and velocities, and finds no fault', () => {
    const fused = fuse(samples, frames);
    expectTruth(fused);
    const errors = frames.map(({ time }, at) =>
      distance(scale(fused.fusedAt(at).inertial.velocity, 5), velocityAt(carriedBy(waved, IMU_MOUNT), time)),
    );
    expect(median(errors)).toBeLessThan(0.02);
    expect([fused.said, fused.warnings]).toEqual(['', []]);
  });

  it.each([0.03, -0.4, -1.6e9])('finds a clock that is %d s ahead, and a mount that the rig lacks', (ahead) => {
    const fused = fuse({ ...samples, times: samples.times.map((time) => time + ahead) }, frames, { mount: null });
    expectTruth(fused);
    expect(Math.abs(fused.model.timeOffset + ahead)).toBeLessThan(0.001);
    expect(degrees(angleBetween(fused.model.rigFromImu.quaternionWxyz, IMU_MOUNT.quaternionWxyz))).toBeLessThan(0.3);
    expect(fused.said).toMatch(ahead > 0 ? /clock is (29|30)\.\d ms ahead/ : /clock is .* behind/);
  });

  it.each([
    [/degrees a second/, { ...samples, gyroscope: samples.gyroscope.map(degrees) }],
    [/reads in g,/, { ...samples, accelerometer: samples.accelerometer.map((x) => x / 9.80665) }],
    [/opposite sign/, { ...samples, accelerometer: samples.accelerometer.map((x) => -x) }],
    [/gyroscope's z, x, y\. /, withBoth(samples, ([x, y, z]) => [y, z, x])],
    [/gyroscope's y, x, z\. [^.]*\.$/, withBoth(samples, ([x, y, z]) => [y, x, z])],
    [/gyroscope's x, y, -z\. [^.]*\.$/, withBoth(samples, ([x, y, z]) => [x, y, -z])],
    [/turned by 30°/, withBoth(samples, (reading) => rotate([0.96593, 0.25882, 0, 0], reading))],
  ])('names and repairs %s', (message, faulty) => {
    const fused = fuse(faulty, frames);
    expect(fused.said).toMatch(message);
    expectTruth(fused);
  });

  it.each([
    [/another recording/, samplesOf((time) => waved(20 - 0.6 * time), 6)],
    [/reads 3.0\d times/, { ...samples, gyroscope: samples.gyroscope.map((x) => 3 * x) }],
    [/gravity alone/, { ...samples, accelerometer: samples.accelerometer.map((x) => x / 3) }],
    [
      /accelerometer does not move/,
      { ...samples, accelerometer: changed(samples.accelerometer, ([x, y, z]) => [y, x, z]) },
    ],
  ])('leaves out what it cannot repair: %s', (message, faulty) => {
    const { said, model } = fuse(faulty, frames);
    expect(said).toMatch(message);
    expect(model).toBeUndefined();
  });

  it('says that a steady speed shows no scale', () => {
    const { mapScale, warnings, said } = fuse(samplesOf(steady, 6), framesOf(steady, 6, { units: 0.2 }));
    expect([mapScale.source, said]).toEqual(['unobservable', '']);
    expect(warnings.join()).toMatch(/accelerates too little/);
  });

  it('finds the mount on a car, which turns about one axis alone', () => {
    const { model, mapScale } = fuse(samplesOf(driven, 15), framesOf(driven, 15, { units: 0.2 }), { mount: null });
    expect(degrees(angleBetween(model.rigFromImu.quaternionWxyz, IMU_MOUNT.quaternionWxyz))).toBeLessThan(1);
    expect(Math.abs(mapScale.metresPerMapUnit / 5 - 1)).toBeLessThan(3 * mapScale.relativeUncertainty);
  });

  it('bridges a gap with a covariance that grows, and loses frames far beyond the last image', () => {
    const isBlack = (time) => (time > 19 && time < 21) || time > 24;
    const seen = framesOf(waved, 30, { isBlack });
    const { fusedAt } = fuse(samplesOf(waved, 30), seen, { mapScale: METRIC });
    const fused = seen.map((_, at) => fusedAt(at));
    const variance = (time) => positionVariance(fused[20 * time].covariance);
    expect(variance(20)).toBeGreaterThan(variance(19));
    expect(variance(26)).toBeGreaterThan(4 * variance(25));
    expect(fused.slice(0, 20 * 26)).not.toContain(undefined);
    expect(fused.at(-1)).toBeUndefined();
    const bridged = [...fused.keys()].filter((at) => fused[at] && !seen[at].seen);
    const covered = bridged.filter((at) => {
      const error = stepBetween(fused[at].worldFromRig, waved(seen[at].time));
      return squaredMahalanobis(fused[at].covariance, error) < CHI_SQUARE_6_AT_95;
    });
    expect(covered.length / bridged.length).toBeGreaterThan(0.85);
  });

  it('is not led astray by a wrong pose, or by samples that are missing', () => {
    const seen = framesOf(waved, 6);
    seen[50].seen.worldFromRig = compose(seen[50].seen.worldFromRig, { ...IDENTITY_POSE, translation: [2, 0, 0] });
    const without = (values, width) => values.filter((_, at) => at < 900 * width || at >= 1000 * width);
    const { times, gyroscope, accelerometer, noise } = samples;
    const gapped = {
      times: without(times, 1),
      gyroscope: without(gyroscope, 3),
      accelerometer: without(accelerometer, 3),
      noise,
    };
    const { fusedAt } = fuse(gapped, seen, { mapScale: METRIC });
    const errors = seen.map(({ time }, at) => distance(fusedAt(at).worldFromRig.translation, waved(time).translation));
    expect(Math.max(...errors)).toBeLessThan(0.012);
  });

  it('measures the motion around a frame', () => {
    const { model, fusedAt } = fuse(samples, frames);
    const motion = measuredMotion(model, fusedAt(60), 3, [-0.04, 0.03]);
    for (const delay of [-0.04, 0.03]) {
      const truth = scalePose(compose(invert(waved(3)), waved(3 + delay)), 0.2);
      expect(Math.hypot(...stepBetween(poseAfter(motion, delay), truth))).toBeLessThan(2e-4);
    }
  });

  it('places a piece that has a world and a unit of its own', () => {
    const other = { scale: 7, motion: { quaternionWxyz: [0.5, 0.5, -0.5, 0.5], translation: [3, 1, 2] } };
    const poses = framesOf(waved, 10).map(({ time, seen }) => ({ time, worldFromRig: seen.worldFromRig }));
    const later = poses
      .slice(120)
      .map(({ time, worldFromRig }) => ({ time, worldFromRig: movePose(other, worldFromRig) }));
    const pieces = [poses.slice(0, 100), later].map((own) => ({ poses: own, pivot: [0, 0, 0], scale: { metres: 1 } }));
    const { placements } = initialize({}, samplesOf(waved, 10), rigWith(IMU_MOUNT), pieces);
    const placed = movePose(placements[1], later.at(-1).worldFromRig);
    expect(distance(placed.translation, poses.at(-1).worldFromRig.translation)).toBeLessThan(0.15);
  });
});
