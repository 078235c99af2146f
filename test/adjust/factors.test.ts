import { describe, expect, it } from 'vitest';
import { adjust } from '../../src/adjust/adjust.js';
import { poseBlock, vectorBlock } from '../../src/adjust/blocks.js';
import { fixFactor, markovStep } from '../../src/adjust/factors/fixes.js';
import { poseCovariance, posePrior, sizeGauge, vectorPrior } from '../../src/adjust/factors/priors.js';
import { relativePose, scaleRatio, similarityNode, turnPrior } from '../../src/adjust/factors/similarities.js';
import { LandmarkSystem, stepWeighting } from '../../src/adjust/images/landmark-system.js';
import { Layout } from '../../src/adjust/layout.js';
import { ReducedSystem } from '../../src/adjust/reduced-system.js';
import { compose, stepPose } from '../../src/geometry/pose.js';
import { Random } from '../../src/numeric/random.js';
import { differences, expectJacobians } from './jacobians.js';
import { simulateProblem } from './simulated-problem.js';

const anyPose = (random) => ({ quaternionWxyz: random.rotation(), translation: random.box(5) });
const anyNode = (random) => similarityNode(anyPose(random), random.uniform(0.5, 2));

/** Every factor, at random values. */
const FACTORS = {
  vectorPrior: (random) => vectorPrior(vectorBlock(random.box(1)), random.box(1), [0.1, 2, Infinity]),
  posePrior(random) {
    const mean = anyPose(random);
    const block = poseBlock(stepPose(mean, [...random.box(1), ...random.box(0.05)]));
    return posePrior(block, mean, poseCovariance(0.3, 0.1).with(1, 0.02).with(6, 0.02));
  },
  relativePose(random) {
    const [a, aFromB] = [anyNode(random), anyPose(random)];
    const near = stepPose(compose(a.pose.value, aFromB), [...random.box(1), ...random.box(0.05)]);
    return relativePose(a, similarityNode(near, 1.3), aFromB, { position: 0.7, rotation: 0.2 });
  },
  scaleRatio: (random) => scaleRatio(anyNode(random), anyNode(random), 1.2, 0.1),
  turnPrior(random) {
    const block = poseBlock(anyPose(random));
    const factor = turnPrior(block, random.direction(), 0.3, 0.1);
    block.value = stepPose(block.value, [0, 0, 0, ...random.box(0.05)]);
    return factor;
  },
  fixFactor(random) {
    const [position, lever, velocity] = [random.box(5), random.box(1), random.box(3)];
    const carriers = [0.3, 0.7].map((share) => ({ node: anyNode(random), share, local: random.box(5) }));
    const errors = [0, 1].map(() => ({ block: vectorBlock(random.box(1)), gains: random.box(2) }));
    return fixFactor({ position, carriers, lever, velocity, clock: vectorBlock([0.4]), errors }, [0.5, 0.6, 2]);
  },
  markovStep: (random) => markovStep(vectorBlock(random.box(1)), vectorBlock(random.box(1)), 0.9, [1, 2, 3]),
  sizeGauge: (random) => sizeGauge(poseBlock(anyPose(random)), [poseBlock(anyPose(random))])[0],
};

describe('derivatives', () => {
  it.each(Object.keys(FACTORS))('of %s are those of its residuals', (name) => {
    for (let seed = 1; seed <= 5; seed++) expectJacobians(FACTORS[name](new Random(seed)));
  });

  const size = { width: 800, height: 600 };
  it.each([
    ['a pinhole', { model: 'SIMPLE_PINHOLE', params: [500, 400, 300], ...size }],
    ['a barrel', { model: 'OPENCV', params: [500, 510, 390, 305, -0.25, 0.06, 0.002, -0.001], ...size }],
    ['a fisheye', { model: 'OPENCV_FISHEYE', params: [300, 301, 400, 300, 0.03, -0.01, 0.002, 0], ...size }],
  ])('of points and lines through %s, by every block, are those of their cost', (_, lens) => {
    for (const kinds of [{ lines: 0 }, { points: 0 }]) {
      const camera = (index) => ({ timeShift: 0.04 * index, readout: 0.03 });
      const { problem, perturb } = simulateProblem({ lens, camera, sway: 0.2, frames: 3, isMapHeld: true, ...kinds });
      perturb(0.005);
      const { mount, pinhole, distortion, timing } = problem.rig.at(1, 0);
      const blocks = [
        problem.frames[1].pose,
        problem.frames[1].twist,
        mount,
        pinhole,
        distortion,
        timing,
        problem.rig.scale,
      ];
      for (const block of blocks) block.free = block.free.map(() => true);
      const layout = new Layout(problem);
      const reduced = new ReducedSystem(layout);
      new LandmarkSystem(problem, layout, reduced).reduce(stepWeighting(3, 1));
      const cost = () => [adjust(problem, { iterations: 0, lossScale: 3 }).cost];
      for (const block of blocks)
        for (const unknown of block.free.keys()) {
          const at = 6 * layout.places.get(block) + unknown;
          // A step that moves the residuals by about one, since the measurements are in single precision.
          const unit = 1 / Math.sqrt(reduced.scales[at]);
          const [measured] = differences(block, unknown, cost, unit);
          expect(Math.abs(-2 * reduced.descent[at] - measured) * unit).toBeLessThan(0.05);
        }
    }
  });
});
