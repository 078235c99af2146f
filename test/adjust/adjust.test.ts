import { describe, expect, it } from 'vitest';
import { adjust } from '../../src/adjust/adjust.js';
import { poseBlock, vectorBlock } from '../../src/adjust/blocks.js';
import { poseCovariance, posePrior, sizeGauge, vectorPrior } from '../../src/adjust/factors/priors.js';
import { Layout } from '../../src/adjust/layout.js';
import { Problem } from '../../src/adjust/problem.js';
import { stepPose } from '../../src/geometry/pose.js';
import { angleBetween } from '../../src/geometry/rotation.js';
import { add, addScaled, distance, subtract } from '../../src/geometry/vector.js';
import { mean, median } from '../../src/numeric/statistics.js';
import { pixelIn, simulateProblem } from './simulated-problem.js';

const BARREL = { model: 'OPENCV', params: [500, 510, 390, 305, -0.25, 0.06, 0, 0], width: 800, height: 600 };
const free = (block, ...unknowns) => (block.free = block.free.map((_, k) => !unknowns.length || unknowns.includes(k)));
const withCameras = (change) => (rig) => ({ cameras: rig.cameras.map((each, i) => ({ ...each, ...change(each, i) })) });

describe('the adjustment of simulated poses and landmarks', () => {
  it.each([
    ['points and lines', {}],
    ['lines alone', { points: 0, lines: 150 }],
    ['Earth-centred', { origin: [4.1e6, 6e5, 4.8e6] }],
    ['in millimetres', { unit: 1000 }],
    ['in kilometres', { unit: 0.001 }],
    ['a loop', { frames: 40, laps: 1, points: 600 }],
    ['three laps', { frames: 60, laps: 3, points: 900 }],
    ['a map that is held', { isMapHeld: true, held: 0, frames: 20 }],
  ])('finds exact poses: %s', (_, choices) => {
    const { problem, rig, perturb, worstMetres } = simulateProblem({ ...choices, noise: 0 });
    perturb(0.05);
    const { iterations } = adjust(problem, { iterations: 30 });
    expect(worstMetres()).toBeLessThan(1e-4);
    expect(iterations).toBeLessThan(25);
    expect(problem.rig.rig()).toEqual(rig);
  });

  it('sees through outliers, and replaces only what is free', () => {
    const { problem, poses, truth, outliers, perturb, worstMetres } = simulateProblem({ outliers: 0.1 });
    perturb(0.05);
    Object.freeze(poses[1].value.translation);
    const { cost } = adjust(problem, { iterations: 15 });
    expect(worstMetres()).toBeLessThan(0.03);
    expect(poses[0].value).toBe(truth[0]);
    expect(median(outliers.map((at) => problem.errors[at]))).toBeGreaterThan(20);
    expect(median(problem.errors)).toBeLessThan(0.5);
    expect(adjust(problem, { iterations: 0 }).cost).toBeCloseTo(cost, 6);
  });

  it('measures errors in pixels, at the rim of a lens too', () => {
    const { problem, rig, truth } = simulateProblem({ lens: BARREL, points: 0, lines: 0, isMapHeld: true });
    const [start, end] = [
      [6, 3, 9],
      [6, -3, 9],
    ];
    const [a, b] = [start, addScaled(start, subtract(end, start), 0.02)].map((point) =>
      pixelIn(rig, { time: 0, worldFromRig: truth[0] }, 0, point),
    );
    const across = [b[1] - a[1], a[0] - b[0]].map((x) => (2 * x) / Math.hypot(a[0] - b[0], a[1] - b[1]));
    problem.addMatches(0, {
      points: [{ camera: 0, pixel: [a[0] + 1.2, a[1] - 1.6], point: start, sigma: 0.5 }],
      lines: [{ camera: 0, startPixel: a.map((x, k) => x + across[k]), endPixel: b, start, end }],
    });
    adjust(problem, { iterations: 0 });
    expect(problem.errors[0]).toBeCloseTo(4, 1);
    expect(problem.errors[1]).toBeCloseTo(2, 1);
  });

  it('finds a weakly seen scale along a chain in a few steps', () => {
    const { problem, stretch, worstMetres } = simulateProblem({ frames: 150, points: 2000, baseline: 0.02, noise: 0 });
    stretch(1.1);
    adjust(problem, { iterations: 4 });
    expect(worstMetres()).toBeLessThan(0.01);
  });

  it("keeps one camera's size by the gauge", () => {
    const { problem, poses, perturb } = simulateProblem({ cameras: 1 });
    perturb(0.03);
    const size = () => distance(poses[0].value.translation, poses[7].value.translation);
    const before = size();
    problem.factors.push(...sizeGauge(poses[0], poses));
    adjust(problem, { iterations: 20 });
    expect(median(problem.errors)).toBeLessThan(0.4);
    expect(size()).toBeCloseTo(before, 3);
  });

  it('follows priors, each by its weight', () => {
    const { problem, poses, truth } = simulateProblem({ held: 0, noise: 0 });
    problem.factors.push(
      posePrior(poses[0], stepPose(truth[0], [0, 0, 5, 0, 0, 0]), poseCovariance(1, 1e-5)),
      posePrior(poses[7], truth[7], poseCovariance(2, 1e-5)),
    );
    adjust(problem, { iterations: 5 });
    expect(distance(poses[3].value.translation, add(truth[3].translation, [0, 0, 4]))).toBeLessThan(0.01);
    expect(() => posePrior(poses[0], truth[0], poseCovariance(0, 0))).toThrow(/positive definite/);
  });

  it('keeps badly seen landmarks harmless', () => {
    const { problem, rig, poses, truth, perturb, worstMetres } = simulateProblem({ cameras: 1, held: 2, span: 4 });
    perturb(0.02);
    const see = (frame, ...points) =>
      problem.observe(frame, 0, 1, ...points.flatMap((p) => pixelIn(rig, { worldFromRig: truth[frame] }, 0, p)));
    const behind = problem.observationCount;
    problem.addPoint([2, -15, -3]);
    for (const frame of [2, 3]) see(frame, [2, 5, 1]);
    const once = problem.addPoint([2, 5, 1]);
    see(2, [2, 5, 1]);
    const never = problem.addPoint([1, 1, 1]);
    const ends = [2, 3].map((frame) => add(truth[frame].translation, [0, 5, 1]));
    const alongMotion = problem.addLine(ends);
    for (const frame of [2, 3]) see(frame, ...ends);
    problem.addLine([ends[0], ends[0]]);
    for (const frame of [2, 3]) see(frame, ...ends);
    const unseen = problem.addFrame({ time: 9, worldFromRig: truth[0] });
    for (let round = 0; round < 5; round++) adjust(problem, { iterations: 10 });
    expect(worstMetres()).toBeLessThan(0.08);
    expect(problem.frames[unseen].pose.value).toEqual(poses[0].value);
    expect(problem.errors[behind]).toBe(Infinity);
    expect(Math.max(...problem.coordinates.map(Math.abs))).toBeLessThan(200);
    expect(problem.covariances.every(Number.isFinite)).toBe(true);
    for (const at of [once, never, alongMotion])
      expect([0, 3, 5].reduce((total, k) => total + problem.covariances[6 * at + k], 0)).toBeGreaterThan(4);
  });

  it('accepts an empty problem', () => {
    expect(adjust(new Problem(), { iterations: 3 })).toEqual({ cost: 0, iterations: 0 });
  });

  it('solves factors alone, holds single unknowns, and resists a wild factor', () => {
    const [problem, block, held] = [new Problem(), vectorBlock([0, 7]), poseBlock(simulateProblem().truth[1], false)];
    free(block, 0);
    for (const value of [1, 1.2, 50]) problem.factors.push({ ...vectorPrior(block, [value, 0], [1, 1]), lossScale: 8 });
    problem.factors.push(posePrior(held, simulateProblem().truth[2], poseCovariance(1, 1)));
    adjust(problem, { iterations: 30 });
    expect(block.value[0]).toBeLessThan(2.5);
    expect(block.value).toEqual([expect.closeTo(2, 0), 7]);
  });

  it.each([0, 1, 10])('keeps the factor sparse over %i laps', (laps) => {
    const { problem } = simulateProblem({ frames: 600, laps, cameras: 1, points: 6000, lines: 0 });
    expect(new Layout(problem).columns.flat().length / 600).toBeLessThan(laps > 1 ? 90 : 10);
  });
});

describe('the adjustment of a simulated rig', () => {
  const moving = { lens: BARREL, sway: 0.25, points: 600, lines: 100, noise: 0 };

  it.each([8, 30])('finds mounts, lenses, shifts and readouts with the landmarks, over %i frames', (frames) => {
    const { problem, rig, worstMetres } = simulateProblem(
      { ...moving, frames, camera: (i) => ({ timeShift: 0.02 * i, readout: 0.03 }) },
      withCameras(({ params, rigFromCamera }, i) => ({
        params: [1.03 * params[0], 1.02 * params[1], 395, 300, -0.2, 0.03, 0, 0],
        rigFromCamera: stepPose(rigFromCamera, [0.01 * i, 0, 0, 0.01 * i, -0.01 * i, 0.02 * i]),
        timeShift: 0,
        readout: 0,
      })),
    );
    problem.rig.cameras.forEach(([{ mount, pinhole, distortion, timing }], camera) => {
      for (const block of camera ? [mount, pinhole, timing] : [pinhole]) free(block);
      free(distortion, 0, 1);
      if (camera === 0) free(timing, 1);
    });
    problem.frames[1].pose.free = problem.frames[0].pose.free;
    for (const lossScale of [16, 1]) adjust(problem, { iterations: 20, lossScale });
    problem.rig.rig().cameras.forEach(({ params, rigFromCamera, timeShift = 0, readout }, i) => {
      const truth = rig.cameras[i];
      params.forEach((x, k) => expect(x).toBeCloseTo(truth.params[k], k < 4 ? 1 : 3));
      expect(angleBetween(rigFromCamera.quaternionWxyz, truth.rigFromCamera.quaternionWxyz)).toBeLessThan(1e-4);
      expect(distance(rigFromCamera.translation, truth.rigFromCamera.translation)).toBeLessThan(1e-3);
      expect([timeShift, readout]).toEqual([expect.closeTo(truth.timeShift, 4), expect.closeTo(0.03, 4)]);
    });
    expect(worstMetres()).toBeLessThan(2e-3);
  });

  it("finds a map's scale from nothing", () => {
    const { problem } = simulateProblem({ unit: 0.2, isMapHeld: true, held: 0, noise: 0 });
    Object.assign(problem.rig.scale, { value: [0], free: [true] });
    for (const lossScale of [64, 1]) adjust(problem, { iterations: 10, lossScale });
    expect(problem.rig.scale.value[0]).toBeCloseTo(1, 4);
  });

  it('gives a lens new values from a time on', () => {
    const zoomed =
      (factor) =>
      ({ rigFromCamera, params }) => ({
        changes: [{ from: 4, rigFromCamera, params: params.map((x, k) => (k < 2 ? factor * x : x)) }],
      });
    const [{ rigFromCamera }] = simulateProblem({ ...moving, cameras: 1 }).rig.cameras;
    const camera = () => zoomed(1.02)({ rigFromCamera, params: BARREL.params });
    const { problem } = simulateProblem({ ...moving, cameras: 1, held: 2, camera }, withCameras(zoomed(1)));
    for (const { pinhole } of problem.rig.cameras[0]) free(pinhole, 0);
    for (const lossScale of [8, 1]) adjust(problem, { iterations: 10, lossScale });
    const [{ params, changes }] = problem.rig.rig().cameras;
    expect([params[0], changes[0].params[0]]).toEqual([expect.closeTo(500, 1), expect.closeTo(510, 1)]);
  });

  it.each([
    ['points', { points: 3000, lines: 0 }],
    ['lines', { points: 500, lines: 2000, span: 8 }],
  ])('does not bias a focal length that the motion shows only weakly, by %s', (_, kinds) => {
    const focals = [1, 2, 3, 4, 5, 6].map((seed) => {
      const lens = { ...BARREL, model: 'SIMPLE_PINHOLE', params: [500, 400, 300] };
      const { problem, poses } = simulateProblem({ seed, lens, cameras: 1, sway: 0.02, ...kinds });
      free(problem.rig.at(0, 0).pinhole, 0);
      problem.factors.push(...sizeGauge(poses[0], poses));
      adjust(problem, { iterations: 10, lossScale: 3 });
      return problem.rig.rig().cameras[0].params[0];
    });
    expect(Math.abs(mean(focals) - 500)).toBeLessThan(3);
  });
});
