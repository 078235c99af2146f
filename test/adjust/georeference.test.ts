import { describe, expect, it } from 'vitest';
import { georeference } from '../../src/adjust/georeference/georeference.js';
import { compose, invert, scalePose, stepBetween, stepPose, transformPoint } from '../../src/geometry/pose.js';
import {
  angleBetween,
  degrees,
  multiplyQuaternions,
  quaternionFromRotationVector,
  radians,
} from '../../src/geometry/rotation.js';
import { movePose } from '../../src/geometry/similarity.js';
import { add, addScaled, distance } from '../../src/geometry/vector.js';
import { positionVariance } from '../../src/map/uncertainty.js';
import { CHI_SQUARE_6_AT_95, squaredMahalanobis } from '../../src/numeric/cholesky.js';
import { Random } from '../../src/numeric/random.js';
import { mean, rootMeanSquare } from '../../src/numeric/statistics.js';

/** Cameras that look east: upright, on their side, and straight down. */
const LEVEL = [0.5, -0.5, 0.5, -0.5];
const ON_ITS_SIDE = multiplyQuaternions(LEVEL, quaternionFromRotationVector([0, 0, Math.PI / 2]));
const DOWN = multiplyQuaternions(LEVEL, quaternionFromRotationVector([-Math.PI / 2, 0, 0]));

/** A simulated drive at a metre a second, as drifting odometry would give it in a frame and unit of its own. */
function drive(
  seed,
  { count = 1000, bend = 0, noise = 2, wild = 0.05, mount = LEVEL, antenna = [0, 0, 0], drift = 1 } = {},
) {
  const random = new Random(seed);
  const truth = [];
  for (let at = 0, [place, heading] = [[0, 0, 0], random.uniform(0, 6)]; at < count; at++, heading += bend) {
    place = add(place, [Math.cos(heading), Math.sin(heading), 0]);
    truth.push({
      translation: place,
      quaternionWxyz: multiplyQuaternions(quaternionFromRotationVector([0, 0, heading]), mount),
    });
  }
  let [pose, unit] = [{ quaternionWxyz: random.rotation(), translation: random.box(50) }, random.uniform(0.05, 20)];
  const stations = truth.map((own, time) => {
    const step = scalePose(
      compose(invert(truth[Math.max(0, time - 1)]), own),
      (unit *= 1 + drift * 5e-4 * random.normal()),
    );
    pose = stepPose(compose(pose, step), [0, 0, 0, ...[0, 1, 2].map(() => drift * radians(0.01) * random.normal())]);
    return { time, worldFromRig: pose, isLocalized: drift === 0, followsGap: false };
  });
  const isWild = truth.map(() => random.chance(wild));
  const fixes = truth.map((own, time) => {
    const error = isWild[time]
      ? random.direction().map((x) => x * random.uniform(40, 500))
      : [0, 1, 2].map(() => noise * random.normal());
    return { time, position: add(transformPoint(own, antenna), error), hasHeight: true };
  });
  const inputs = { stations, fixes, antenna, up: [0, -1, 0], forward: [0, 0, 1], ties: [] };
  return { truth, inputs, wildCount: isWild.filter(Boolean).length };
}

function errorsOf({ truth, inputs }, fit = georeference(inputs)) {
  const poses = inputs.stations.map(({ worldFromRig }, at) => movePose(fit.similarityAt(at), worldFromRig));
  return {
    fit,
    poses,
    metres: rootMeanSquare(poses.map((pose, at) => distance(pose.translation, truth[at].translation))),
    degrees: Math.max(...poses.map((pose, at) => degrees(angleBetween(pose.quaternionWxyz, truth[at].quaternionWxyz)))),
  };
}

describe('a simulated kilometre with noisy and wild fixes', () => {
  it.each([1, 2, 3])('is held to well under their noise, with an honest covariance (seed %i)', (seed) => {
    const scene = drive(seed, { bend: 0.004 });
    const { fit, poses, metres } = errorsOf(scene);
    expect(metres).toBeLessThan(0.6);
    expect(fit).toMatchObject({ isRough: false, clock: { offset: 0 }, heightSteps: [] });
    expect(fit.rejected).toBeGreaterThanOrEqual(scene.wildCount);
    expect(fit.rejected).toBeLessThanOrEqual(scene.wildCount + 3);
    const inside = poses.map(
      (pose, at) =>
        +(squaredMahalanobis(fit.covarianceAt(at), stepBetween(pose, scene.truth[at])) < CHI_SQUARE_6_AT_95),
    );
    expect(mean(inside)).toBeGreaterThan(0.85);
  });

  it('bears a third of them wild', () => {
    expect(errorsOf(drive(4, { bend: 0.004, wild: 0.33 })).metres).toBeLessThan(0.8);
  });
});

describe('the roll about the path', () => {
  it.each([[LEVEL], [DOWN]])('comes from the rig where the path is straight', (mount) => {
    const { fit, degrees: error } = errorsOf(drive(5, { count: 300, mount }));
    expect(fit.assumed).toEqual(['upright']);
    expect(error).toBeLessThan(1);
  });

  it('is stated as unknown where the cameras look across a straight path', () => {
    const mount = multiplyQuaternions(quaternionFromRotationVector([0, 0, Math.PI / 2]), DOWN);
    const { fit, degrees: error } = errorsOf(drive(5, { count: 100, mount }));
    const covariance = fit.covarianceAt(50);
    expect(fit.isRollUnknown).toBe(true);
    expect(error).toBeLessThan(2 * degrees(Math.sqrt(covariance[21] + covariance[28])));
  });

  it('comes from the fixes where it bends, even for a camera on its side', () => {
    const { fit, degrees: error } = errorsOf(drive(6, { count: 300, bend: 0.01, mount: ON_ITS_SIDE }));
    expect(fit.assumed).toEqual([]);
    expect(error).toBeLessThan(1.5);
  });

  it('comes from the rig, and the path is level, where the fixes have no heights', () => {
    const scene = drive(7, { count: 300, bend: 0.01 });
    scene.inputs.fixes = scene.inputs.fixes.map(({ time, position }) => ({
      time,
      position: position.with(2, 0),
      hasHeight: false,
    }));
    const { fit, metres } = errorsOf(scene);
    expect(fit.assumed).toEqual(['upright', 'level']);
    expect(metres).toBeLessThan(0.8);
  });
});

it("allows for the antenna's offset, and for fixes between the frames", () => {
  const scene = drive(8, { count: 201, bend: 0.02, noise: 0.01, antenna: [0.5, -1, -1] });
  const everyOther = (items, first) => items.filter((_, at) => at % 2 === first);
  const halved = (items) => items.map((item) => ({ ...item, time: item.time / 2 }));
  const inputs = {
    ...scene.inputs,
    stations: halved(everyOther(scene.inputs.stations, 0)),
    fixes: halved(everyOther(scene.inputs.fixes, 1)),
  };
  expect(errorsOf({ truth: everyOther(scene.truth, 0), inputs }).metres).toBeLessThan(0.03);
});

it('moves a map as one body', () => {
  const scene = drive(9, { count: 200, bend: 0.01, drift: 0 });
  const { fit, metres } = errorsOf(scene);
  expect(fit.similarityAt(0).scale).toBe(fit.similarityAt(199).scale);
  expect(metres).toBeLessThan(0.7);
});

it('keeps together two laps that saw the same landmarks', () => {
  const scene = drive(10, { count: 400, bend: (2 * Math.PI) / 200, drift: 0 });
  const stations = scene.inputs.stations.map((station) => ({ ...station, isLocalized: false }));
  const gapOf = (ties) => {
    const { poses } = errorsOf({ ...scene, inputs: { ...scene.inputs, stations, ties } });
    return mean(poses.slice(200).map((pose, at) => distance(pose.translation, poses[at].translation)));
  };
  expect(gapOf(Array.from({ length: 200 }, (_, at) => [at, at + 200]))).toBeLessThan(gapOf([]) / 5);
});

it('places a path by three fixes that no similarity quite fits', () => {
  const scene = drive(23, { count: 3, noise: 0, wild: 0, drift: 0 });
  scene.inputs.fixes[1].position = add(scene.inputs.fixes[1].position, [0.2, 0, 0]);
  expect(errorsOf(scene).fit.used).toEqual([0, 1, 2]);
});

it('gives no place to a path that is shorter than the noise', () => {
  expect(georeference(drive(11, { count: 4, noise: 5, wild: 0 }).inputs)).toBeNull();
});

it('keeps the path level under cameras that look down by 30°, where the heights are rough', () => {
  const mount = multiplyQuaternions(LEVEL, quaternionFromRotationVector([radians(-30), 0, 0]));
  const scene = drive(12, { count: 100, noise: 4, wild: 0, mount });
  scene.inputs.fixes = scene.inputs.fixes.filter(({ time }) => time % 9 === 0);
  expect(errorsOf(scene).metres).toBeLessThan(4);
});

describe('fixes that contradict the path', () => {
  it('do not place it if they are of another one', () => {
    const [{ inputs }, other] = [drive(13, { count: 150 }), drive(14, { count: 150, bend: 0.025, noise: 0.2 })];
    expect(georeference({ ...inputs, fixes: other.inputs.fixes }).contradicts).toBe('shape');
  });

  it('still place a long one if they are only rough, with a covariance to match', () => {
    const [scene, random] = [drive(22, { count: 300, bend: 0.005, noise: 0.3, wild: 0 }), new Random(1)];
    let wander = [0, 0, 0];
    for (const fix of scene.inputs.fixes) {
      wander = addScaled(
        [0, 1, 2].map(() => 2 * random.normal()),
        wander,
        0.95,
      );
      fix.position = add(fix.position, wander);
    }
    const errors = errorsOf(scene);
    expect(errors.fit.isRough).toBe(true);
    expect(worstOf(errors, scene.truth)).toBeLessThan(2);
  });

  it("overrule the rig's scale", () => {
    const scene = drive(15, { count: 100, bend: 0.01, noise: 0.5 });
    const metres = georeference(scene.inputs).similarityAt(50).scale;
    const withScale = (factor) =>
      errorsOf({ ...scene, inputs: { ...scene.inputs, scale: { metres: factor * metres, deviation: 0.01 } } });
    expect(withScale(1).fit.assumed).toContain('scale');
    expect(withScale(1.25).fit.assumed).not.toContain('scale');
    expect(withScale(1.25).metres).toBeLessThan(0.3);
  });

  it('do not place it beside a map that lies on the Earth, if they are of another datum', () => {
    const { truth, inputs } = drive(17, { count: 60, bend: 0.02, noise: 0.1, wild: 0, drift: 0 });
    const stations = inputs.stations.map((station, at) => ({ ...station, worldFromRig: truth[at] }));
    const shifted = (by) => {
      const fixes = inputs.fixes.map((fix) => ({ ...fix, position: add(fix.position, by) }));
      return georeference({ ...inputs, stations, fixes, placedMap: [1, 1, 2] });
    };
    expect(shifted([0, 0, 48])).toMatchObject({
      contradicts: 'offset',
      offset: [0, 0, 48].map((x) => expect.closeTo(x, 0)),
    });
    expect(shifted([2, -2, 3]).similarityAt(30).motion.translation).toEqual([0, 0, 0].map((x) => expect.closeTo(x)));
  });

  it('get a datum of their own where their heights step, and do not tilt it', () => {
    const scene = drive(18, { count: 150, bend: 0.03, noise: 0.5, wild: 0, mount: DOWN });
    for (const fix of scene.inputs.fixes.slice(100)) fix.position = add(fix.position, [0, 0, 12]);
    const { fit, metres, degrees: error } = errorsOf(scene);
    expect(fit.heightSteps).toEqual([{ fix: 100, metres: expect.closeTo(12, 0) }]);
    expect(metres).toBeLessThan(0.3);
    expect(error).toBeLessThan(1);
  });
});

/** The largest error of a position, in its stated deviations. */
const worstOf = ({ fit, poses }, truth) =>
  Math.max(
    ...poses.map(
      (pose, at) =>
        distance(pose.translation, truth[at].translation) / Math.sqrt(positionVariance(fit.covarianceAt(at))),
    ),
  );

describe("the fixes' clock", () => {
  const retimed = (scene, timeOf, late) => {
    const timed = (items, by) => items.map((item) => ({ ...item, time: timeOf(item.time) + by }));
    return {
      ...scene,
      inputs: { ...scene.inputs, stations: timed(scene.inputs.stations, 0), fixes: timed(scene.inputs.fixes, late) },
    };
  };

  it.each([0, 0.37, -1, 18])('is found and used where the speed changes: %f s', (late) => {
    const scene = drive(16, { count: 300, bend: 0.002, noise: 0.05, wild: 0 });
    const { fit, metres } = errorsOf(retimed(scene, (time) => time / 10 + Math.sin(time ** 1.5 / 300), late));
    expect(fit.clock.offset).toBeCloseTo(-late, 1);
    expect(metres).toBeLessThan(0.2);
  });

  it('is found minutes away, in a log that outlasts the frames', () => {
    const [random, times] = [new Random(1), [0]];
    // The speed changes every 15 m.
    while (times.length < 900)
      for (const step of Array(15).fill(random.uniform(0.1, 0.9))) times.push(times.at(-1) + step);
    const scene = retimed(drive(19, { count: 900, bend: 0.002, noise: 0.3, wild: 0 }), (time) => times[time], 130);
    const part = (items) => items.slice(400, 520);
    const { fit, metres } = errorsOf({
      truth: part(scene.truth),
      inputs: { ...scene.inputs, stations: part(scene.inputs.stations) },
    });
    expect(fit.clock.offset).toBe(-130);
    expect(metres).toBeLessThan(0.3);
  });

  it('stays in the covariance on a steady, straight drive', () => {
    const scene = retimed(drive(20, { count: 200, noise: 0.3, wild: 0 }), (time) => time / 20, 1);
    const errors = errorsOf(scene);
    expect([errors.fit.clock.offset, errors.metres]).toEqual([0, expect.closeTo(20, -0.3)]);
    expect(worstOf(errors, scene.truth)).toBeLessThan(2.5);
  });
});

describe("a receiver's lasting errors", () => {
  it('are in the covariance, on simulated drives whose fixes wander and share an offset', () => {
    const squares = Array.from({ length: 12 }, (_, seed) => {
      const [scene, random] = [drive(30 + seed, { count: 60, bend: 0.03, noise: 0.05, wild: 0 }), new Random(seed)];
      const draw = (share) => [1.5, 1.5, 3].map((deviation) => share * deviation * Math.SQRT1_2 * random.normal());
      const [offset, kept] = [draw(1), Math.exp(-1 / 60)];
      let wander = draw(1);
      for (const fix of scene.inputs.fixes) {
        wander = addScaled(draw(Math.sqrt(1 - kept ** 2)), wander, kept);
        fix.position = add(fix.position, add(offset, wander));
      }
      const { fit, poses } = errorsOf(scene);
      expect(fit.clock.offset).toBe(0);
      return mean(
        poses.map((pose, at) => squaredMahalanobis(fit.covarianceAt(at), stepBetween(pose, scene.truth[at])) / 6),
      );
    });
    expect(mean(squares)).toBeGreaterThan(0.4);
    expect(mean(squares)).toBeLessThan(1.5);
  });

  it('are as small as the fixes state', () => {
    const { inputs } = drive(21, { count: 60, bend: 0.03, noise: 0.02, wild: 0 });
    const fixes = inputs.fixes.map((fix) => ({ ...fix, sigma: [0.02, 0.02, 0.02] }));
    const deviationWith = (more) =>
      Math.sqrt(positionVariance(georeference({ ...inputs, areOfFrames: true, ...more }).covarianceAt(30)));
    expect(deviationWith({})).toBeGreaterThan(3);
    expect(deviationWith({ fixes })).toBeLessThan(0.08);
  });
});
