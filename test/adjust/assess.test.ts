import { inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { adjust } from '../../src/adjust/adjust.js';
import { assess } from '../../src/adjust/assess.js';
import { vectorBlock } from '../../src/adjust/blocks.js';
import { poseCovariance, posePrior, vectorPrior } from '../../src/adjust/factors/priors.js';
import { Problem } from '../../src/adjust/problem.js';
import { scaleRig } from '../../src/geometry/rig.js';
import { differences } from './jacobians.js';
import { pixelIn, simulateProblem } from './simulated-problem.js';

/** Jᵀ J of a problem of points, by central differences. These blocks' unknowns come first, and then the points. */
function informationOf(problem, blocks) {
  const unknowns = blocks.flatMap((block) => block.free.map((_, k) => [block, k]));
  const information = Matrix.zeros(...Array(2).fill(unknowns.length + 3 * problem.landmarkCount));
  for (let landmark = 0; landmark < problem.landmarkCount; landmark++) {
    const point = vectorBlock(problem.positionOf(landmark));
    const views = [...problem.views.subarray(problem.starts[landmark], problem.starts[landmark + 1])];
    const pixels = () => {
      const rig = scaleRig(problem.rig.rig(), problem.rig.scale.value[0]);
      return views.flatMap((view) =>
        pixelIn(rig, { worldFromRig: problem.frames[view >> 1].pose.value }, view & 1, point.value),
      );
    };
    const columns = [
      ...unknowns.map(([block, k], at) => [at, differences(block, k, pixels)]),
      ...[0, 1, 2].map((k) => [unknowns.length + 3 * landmark + k, differences(point, k, pixels)]),
    ];
    for (const [i, a] of columns)
      for (const [j, b] of columns)
        information.set(i, j, information.get(i, j) + a.reduce((total, x, row) => total + x * b[row], 0));
  }
  return information;
}

describe('uncertainty in simulated problems', () => {
  it('has the marginals of a dense inverse, round a loop with a prior, a free mount and a free scale', () => {
    // Without noise, the clusters add nothing.
    const { problem, poses, truth } = simulateProblem({ frames: 16, laps: 1, points: 60, lines: 0, seed: 3, noise: 0 });
    const [{ mount }, { scale }] = [problem.rig.at(1, 0), problem.rig];
    for (const block of [mount, scale]) block.free = block.free.map(() => true);
    problem.factors.push(
      posePrior(poses[5], truth[5], poseCovariance(1e-5, 1e-5)),
      posePrior(mount, mount.value, poseCovariance(1e-6, 1e-6)),
    );
    const assessment = assess(problem);
    adjust(problem, { iterations: 0, lossScale: 10 });
    const information = informationOf(problem, [...poses.slice(1), mount, scale]);
    const point = inverse(information.subMatrix(97, 99, 97, 99)).to1DArray();
    [0, 1, 2, 4, 5, 8].forEach((k, i) => expect(problem.covariances[i] / point[k]).toBeCloseTo(1, 3));

    information.div(assessment.noise ** 2);
    for (let k = 0; k < 6; k++) {
      information.set(24 + k, 24 + k, information.get(24 + k, 24 + k) + 1e10);
      information.set(90 + k, 90 + k, information.get(90 + k, 90 + k) + 1e12);
    }
    const dense = inverse(information);
    poses.slice(1).forEach((pose, frame) => {
      const indexOf = (k) => (k < 6 ? 6 * frame + k : 96);
      assessment.covarianceOf(pose, scale).forEach((value, k) => {
        const [i, j] = [indexOf(Math.floor(k / 7)), indexOf(k % 7)];
        expect(Math.abs(value - dense.get(i, j))).toBeLessThan(1e-2 * Math.sqrt(dense.get(i, i) * dense.get(j, j)));
      });
    });
    expect(assessment.covarianceOf(poses[0])).toEqual(new Array(36).fill(0));
    const g = Matrix.zeros(dense.rows, 1).set(12, 0, 1).set(13, 0, 2).set(60, 0, -1).set(62, 0, 3);
    const gradient = new Map([
      [poses[3], [1, 2, 0]],
      [poses[11], [-1, 0, 3]],
    ]);
    expect(assessment.varianceAlong(gradient) / g.transpose().mmul(dense).mmul(g).get(0, 0)).toBeCloseTo(1, 2);
  });

  it('measures the noise among outliers, and predicts the errors', () => {
    let squares = 0;
    for (let seed = 0; seed < 15; seed++) {
      const { problem, poses, truth } = simulateProblem({ seed, outliers: 0.05, points: 150, lines: 20 });
      adjust(problem, { iterations: 8 });
      const assessment = assess(problem);
      expect(Math.abs(assessment.noise - 0.4)).toBeLessThan(0.04);
      const deviations = assessment.deviationsOf(poses[7]);
      for (let k = 0; k < 3; k++)
        squares += ((poses[7].value.translation[k] - truth[7].translation[k]) / deviations[k]) ** 2 / 45;
    }
    // Independent errors count twice: once as such, and once in the scatter of the clusters.
    expect(squares).toBeGreaterThan(0.3);
    expect(squares).toBeLessThan(0.9);
  });

  it('widens with errors that a region of the image shares, though they are no larger', () => {
    const variances = [false, true].map((isShared) => {
      const { problem, poses } = simulateProblem({ points: 3000, lines: 0, noise: 0.2 });
      const { starts, views, pixels } = problem;
      for (let index = 0; index < problem.landmarkCount; index++) {
        const [u, v] = pixels.subarray(5 * starts[index]);
        const sign = (isShared ? (u - 1600) * (v - 800) > 0 : index % 2) ? 1 : -1;
        for (let at = starts[index]; at < starts[index + 1]; at++)
          if (views[at] >> 1 === 7) pixels[5 * at] += 0.6 * sign;
      }
      adjust(problem, { iterations: 5 });
      const covariance = assess(problem).covarianceOf(poses[7]);
      return covariance[21] + covariance[28] + covariance[35];
    });
    expect(variances[1]).toBeGreaterThan(4 * variances[0]);
  });

  it('gives the step of a block that was held', () => {
    const { problem } = simulateProblem({ isMapHeld: true, noise: 0.1 }, (rig) => scaleRig(rig, 0.998));
    adjust(problem, { iterations: 5 });
    problem.rig.scale.free = [true];
    expect(assess(problem).stepOf(problem.rig.scale)[0]).toBeCloseTo(0.002, 3);
  });

  it('assesses factors alone', () => {
    const [problem, block] = [new Problem(), vectorBlock([0, 0])];
    problem.factors.push(vectorPrior(block, [0, 0], [3, 1]), vectorPrior(block, [0, 0], [4, Infinity]));
    expect(assess(problem).deviationsOf(block)).toEqual([expect.closeTo(2.4), expect.closeTo(1)]);
  });

  it('is null where a direction is free', () => {
    const { problem, truth } = simulateProblem();
    expect(assess(problem)).not.toBeNull();
    problem.addFrame({ time: 9, worldFromRig: truth[0] });
    expect(assess(problem)).toBeNull();
  });
});
