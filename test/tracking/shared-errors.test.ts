import { expect, it } from 'vitest';
import { stepBetween } from '../../src/geometry/pose.js';
import { CHI_SQUARE_6_AT_95, squaredMahalanobis } from '../../src/numeric/cholesky.js';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { refinePose } from '../../src/pose/absolute/estimate-pose.js';
import { patch, places, poseAt, RIG, surveyOf, walk } from './wall-scene.js';

function covers({ worldFromRig, covariance }, x) {
  return Number(squaredMahalanobis(covariance, stepBetween(worldFromRig, poseAt(x))) < CHI_SQUARE_6_AT_95);
}

it("covers the errors of the map's views, which independent errors do not", () => {
  const random = new Random(1);
  const [wall, path] = [patch(random, 4000, [-5, 55]), places(8, 48, 0.5)];
  const estimates = walk(random, surveyOf(random, wall, places(0, 50, 0.5), 0.001), wall, path);
  const independent = estimates.map(({ matches, worldFromRig }) => refinePose(RIG, matches, worldFromRig));
  const coverage = (poses) => mean(poses.map((pose, at) => covers(pose, path[at])));
  expect(coverage(independent)).toBeLessThan(0.6);
  expect(coverage(estimates)).toBeGreaterThan(0.85);
});
