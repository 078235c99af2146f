import { describe, expect, test } from 'vitest';
import { compose, stepBetween, transformPoint } from '../../src/geometry/pose.js';
import { CHI_SQUARE_6_AT_95, squaredMahalanobis } from '../../src/numeric/cholesky.js';
import { Random } from '../../src/numeric/random.js';
import { scaleRig } from '../../src/geometry/rig.js';
import { quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { mean, rootMeanSquare, sum } from '../../src/numeric/statistics.js';
import { add, distance } from '../../src/geometry/vector.js';
import { estimatePose, refinePose } from '../../src/pose/absolute/estimate-pose.js';
import { minimize } from '../../src/pose/absolute/least-squares.js';
import { ESTIMATOR_DEFAULTS } from '../../src/pose/absolute/options.js';
import { PreparedMatches } from '../../src/pose/absolute/prepared-matches.js';
import { settingsSchema } from '../../src/pipeline/options/settings.js';
import { FAN_RIG } from '../../src/simulate/default-rig.js';
import { simulateMatches } from '../../experiments/scenes/match-scenes.js';

const scenes = (count, options) => Array.from({ length: count }, (_, seed) => simulateMatches(seed, options));
const codeOf = (estimate) => (estimate.found ? 'found' : estimate.reason.split(':')[0]);
const codeFor = (matches, options) => codeOf(estimatePose(FAN_RIG, matches, { maxIterations: 2000, ...options }));
const missOf = (estimate, scene) =>
  estimate.found ? distance(estimate.worldFromRig.translation, scene.worldFromRig.translation) : Infinity;
const miss = (scene, options, rig = FAN_RIG) => missOf(estimatePose(rig, scene.matches, options), scene);

/** Plain least squares on the true inliers. */
function idealMiss(scene) {
  const { matches, truth, worldFromRig } = scene;
  const right = {
    points: matches.points.filter((_, k) => truth.points[k]),
    lines: matches.lines.filter((_, k) => truth.lines[k]),
  };
  const prepared = new PreparedMatches(FAN_RIG, right, ESTIMATOR_DEFAULTS);
  const pose = prepared.localPose(worldFromRig);
  minimize(prepared, [...prepared.sources.keys()], pose, { pointNoise: 1, lineNoise: 1, width: 1e6 }, 10);
  return distance(prepared.worldFromRig(pose).translation, worldFromRig.translation);
}

test("the defaults are the pipeline's", () => expect(settingsSchema.parse({}).estimator).toEqual(ESTIMATOR_DEFAULTS));

describe('accuracy', () => {
  test.each([
    ['points and lines', { points: 20, lines: 40 }, 1.08],
    ['80% wrong', { wrongShare: 0.8 }, 1.08],
    ['points alone', { lines: 0, wrongShare: 0.5 }, 1.08],
    ['lines alone', { points: 0, lines: 40, wrongShare: 0.4 }, 1.08],
    ['a georeferenced map', { points: 20, lines: 20, offset: [5e6, -8e5, 4e6] }, 1.08],
    ['heavy tails', { points: 40, lines: 20, noise: 0.3, heavyTailShare: 0.2 }, 0.7],
  ])('rivals least squares on the true inliers with %s', (_, options, ratio) => {
    const frames = scenes(30, options);
    expect(rootMeanSquare(frames.map((scene) => miss(scene)))).toBeLessThan(
      ratio * rootMeanSquare(frames.map(idealMiss)),
    );
  });

  test('solves scarce frames, and never grossly', () => {
    const misses = scenes(100, { points: 2, lines: 8, wrongShare: 0.4 }).map((scene) => miss(scene));
    expect(misses.filter((x) => x < 0.1).length).toBeGreaterThanOrEqual(96);
    expect(misses.filter((x) => x > 0.5 && x < Infinity)).toEqual([]);
  });

  test.each(['2p1l', '1p2l', '3p', '3l'])('%s alone still uses every feature', (solver) => {
    const { matches, truth } = simulateMatches(1);
    const { inliers, inlierCounts, reprojectionError } = estimatePose(FAN_RIG, matches, { solver });
    for (const kind of ['points', 'lines']) {
      expect(inliers[kind].filter((flag, k) => flag !== truth[kind][k]).length).toBeLessThan(4);
      expect(inlierCounts[kind]).toBe(sum(inliers[kind]));
    }
    expect(reprojectionError).toBeCloseTo(1.1, 0);
  });

  test.each([
    ['OPENCV', [900, 880, 640, 480, -0.2, 0.05, 0.001, -0.002]],
    ['OPENCV_FISHEYE', [330, 330, 640, 480, 0.01, 0, 0, 0]],
  ])('is exact through a %s lens', (model, params) => {
    const rig = { cameras: FAN_RIG.cameras.map((camera) => ({ ...camera, model, params })) };
    const scene = simulateMatches(2, { rig, noise: 0, wrongShare: 0 });
    const estimate = estimatePose(rig, scene.matches);
    expect(missOf(estimate, scene)).toBeLessThan(1e-6);
    expect(estimate.inlierCounts).toEqual({ points: 150, lines: 390 });
  });

  test.each([1e-6, 1e6])('is the same in units of %f m', (metresPerMapUnit) => {
    const scaled = miss(simulateMatches(3, { metresPerMapUnit }), {}, scaleRig(FAN_RIG, 1 / metresPerMapUnit));
    expect(scaled * metresPerMapUnit).toBeCloseTo(miss(simulateMatches(3)), 6);
  });
});

test.each([
  ['many matches', { points: 15, lines: 25 }],
  ['few matches', { points: 2, lines: 3, wrongShare: 0 }],
  ['noise near the threshold', { points: 30, lines: 0, noise: 2 }],
  ['heavy tails', { points: 30, lines: 0, noise: 0.3, heavyTailShare: 0.2 }],
])('the covariance is honest with %s', (_, options) => {
  const inside = scenes(200, options).map(({ matches, worldFromRig: truth }) => {
    const { worldFromRig, covariance } = estimatePose(FAN_RIG, matches);
    return Number(squaredMahalanobis(covariance, stepBetween(worldFromRig, truth)) < CHI_SQUARE_6_AT_95);
  });
  expect(mean(inside)).toBeGreaterThanOrEqual(0.9);
  expect(mean(inside)).toBeLessThanOrEqual(0.99);
});

describe('a frame is lost', () => {
  const parallel = { points: 0, lines: 20, wrongShare: 0, alignedShare: 1, lineDirections: [[0.6, 0, 0.8]] };

  test('with too few matches', () => {
    expect(codeFor({ points: [], lines: [] })).toBe('too-few-matches');
    expect(codeFor(simulateMatches(1, { points: 1, lines: 0 }).matches)).toBe('too-few-matches');
    expect(codeFor(simulateMatches(1, { lines: 0 }).matches, { solver: '3l' })).toBe('too-few-matches');
  });

  test.each([{}, { points: 2, lines: 8 }, { points: 0, lines: 4 }, { lines: 0 }])(
    'when all are wrong: %j',
    (options) => {
      for (const { matches } of scenes(10, { ...options, wrongShare: 1 }))
        expect(codeFor(matches)).toBe('no-consensus');
    },
  );

  test('when a few matches are only repeated', () => {
    const { points } = simulateMatches(1, { points: 1, lines: 0, wrongShare: 0 }).matches;
    expect(codeFor({ points: Array(20).fill(points).flat(), lines: [] })).toBe('no-consensus');
  });

  test('when matches name only three landmarks', () => {
    const { points } = simulateMatches(1, { lines: 0, wrongShare: 0 }).matches;
    expect(codeFor({ points: points.map((match, k) => ({ ...match, landmark: k % 3 })), lines: [] })).toBe(
      'no-consensus',
    );
  });

  test('when every detection is at one spot', () => {
    const random = new Random(1);
    const spot = () => [600 + random.normal(), 400 + random.normal()];
    const points = simulateMatches(1).matches.points.map((match) => ({ ...match, camera: 1, pixel: spot() }));
    expect(codeFor({ points, lines: [] })).toBe('no-consensus');
  });

  test('when all lines are parallel', () => {
    for (const { matches, worldFromRig } of scenes(5, parallel)) {
      expect(codeFor(matches)).toBe('unconstrained');
      expect(codeOf(refinePose(FAN_RIG, matches, worldFromRig))).toBe('unconstrained');
    }
  });

  test('when one point alone holds parallel lines, but not when three do', () => {
    for (const { matches } of scenes(5, { ...parallel, points: 1, range: [4, 15] })) {
      expect(codeFor({ ...matches, points: matches.points.slice(0, 1) })).toBe('unconstrained');
      expect(codeFor(matches)).toBe('found');
    }
  });

  test('when a shifted copy of the scene explains as much, but not when it explains half', () => {
    for (const { matches } of scenes(5, { points: 20, lines: 0, wrongShare: 0 })) {
      const shifted = (every) =>
        matches.points.map((match, k) => (k % every ? match : { ...match, point: add(match.point, [2, 0, 0]) }));
      expect(codeFor({ points: shifted(2), lines: [] })).toBe('ambiguous');
      expect(codeFor({ points: shifted(3), lines: [] })).toBe('found');
    }
  });

  test('when matches only lie near the prediction that found them', () => {
    const random = new Random(1);
    const { matches, worldFromRig: prior } = simulateMatches(1, { lines: 0, wrongShare: 0, noise: 0 });
    const points = matches.points.map((match) => {
      const [radius, angle] = [10 * Math.sqrt(random.next()), random.uniform(0, 2 * Math.PI)];
      return {
        ...match,
        pixel: [match.pixel[0] + radius * Math.cos(angle), match.pixel[1] + radius * Math.sin(angle)],
      };
    });
    expect(codeFor({ points, lines: [] }, { prior, searchRadius: 10 })).toBe('no-consensus');
    expect(codeFor(simulateMatches(1).matches, { prior, searchRadius: 10 })).toBe('found');
  });
});

describe('options and input', () => {
  const scene = simulateMatches(4, { points: 20, lines: 20 });
  const { points, lines } = scene.matches;

  test('one seed gives one answer', () => {
    expect(estimatePose(FAN_RIG, scene.matches, { seed: 9 })).toEqual(
      estimatePose(FAN_RIG, scene.matches, { seed: 9 }),
    );
  });

  test('a rough pose serves as a start and as a prior', () => {
    const rough = compose(scene.worldFromRig, {
      quaternionWxyz: quaternionFromRotationVector([0.01, 0.01, 0]),
      translation: [0.1, 0, 0.1],
    });
    const refined = refinePose(FAN_RIG, scene.matches, rough);
    expect(missOf(refined, scene)).toBeLessThan(0.01);
    expect(refined.iterations).toBe(0);
    expect(miss(scene, { prior: rough, maxIterations: 1 })).toBeLessThan(0.01);
  });

  test('a wrong prior does no harm', () => {
    for (const translation of [transformPoint(scene.worldFromRig, [5, 0, 0]), [NaN, 0, 0]]) {
      expect(miss(scene, { prior: { ...scene.worldFromRig, translation } })).toBeLessThan(0.01);
    }
  });

  test('sigma widens the threshold', () => {
    const noisy = simulateMatches(4, { points: 20, lines: 20, noise: 4, wrongShare: 0 }).matches;
    const loosen = (matches) => matches.map((match) => ({ ...match, sigma: 8 }));
    expect(estimatePose(FAN_RIG, { points: loosen(noisy.points), lines: loosen(noisy.lines) }).inlierCounts).toEqual({
      points: 60,
      lines: 60,
    });
  });

  test("the paper's rule stops at its share, or gives no pose", () => {
    expect(miss(scene, { requiredInlierShare: 0.3 })).toBeLessThan(0.01);
    const unmet = estimatePose(FAN_RIG, scene.matches, { requiredInlierShare: 0.95, maxIterations: 300 });
    expect([codeOf(unmet), unmet.iterations]).toEqual(['no-consensus', 300]);
  });

  test('unusable matches are skipped, and keep their place in the masks', () => {
    const bad = {
      points: [{ pixel: [NaN, 1] }, { point: [Infinity, 0, 0] }, { camera: 7 }, { sigma: 0 }].map((change) => ({
        ...points[0],
        ...change,
      })),
      lines: [{ endPixel: lines[0].startPixel }, { end: lines[0].start }].map((change) => ({ ...lines[0], ...change })),
    };
    const clean = estimatePose(FAN_RIG, scene.matches);
    const mixed = estimatePose(FAN_RIG, { points: [...bad.points, ...points], lines: [...bad.lines, ...lines] });
    expect(mixed.worldFromRig).toEqual(clean.worldFromRig);
    expect([...mixed.inliers.points]).toEqual([0, 0, 0, 0, ...clean.inliers.points]);
    expect([...mixed.inliers.lines]).toEqual([0, 0, ...clean.inliers.lines]);
  });

  test.each([{ pointThreshold: 0 }, { confidence: 1 }, { maxIterations: NaN }, { solver: '4p' }])(
    'refuses %j',
    (options) => {
      expect(() => estimatePose(FAN_RIG, scene.matches, options)).toThrow(Object.keys(options)[0]);
    },
  );
});
