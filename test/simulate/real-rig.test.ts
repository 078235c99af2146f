import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { compose, invert } from '../../src/geometry/pose.js';
import {
  angleBetween,
  degrees,
  multiplyQuaternions,
  quaternionFromRotationVector,
  rotate,
} from '../../src/geometry/rotation.js';
import { add, addScaled, distance, norm, scale, subtract } from '../../src/geometry/vector.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { readTum } from '../../src/ingest/trajectories/tum.js';
import { InputError } from '../../src/io/input-error.js';
import { mean, rootMeanSquare } from '../../src/numeric/statistics.js';
import { sampleImu, velocityAt } from '../../src/simulate/imu.js';
import { motionOf } from '../../src/simulate/motion.js';
import { recipeOf } from '../../src/simulate/recipe.js';
import { lightingAt, NOON } from '../../src/simulate/render/lighting.js';
import { renderView } from '../../src/simulate/render/render-view.js';
import { sweepOf } from '../../src/simulate/render/rolling-shutter.js';
import { planLoop, planRoute } from '../../src/simulate/scene/route.js';
import { buildStreet } from '../../src/simulate/scene/street.js';
import { simulateSequence } from '../../src/simulate/simulate-sequence.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';

const text = (...path) => readFileSync(join(...path), 'utf8');
const handMotion = (seed, route = planRoute(seed)) => motionOf(route, { seed, firstFrame: 0, handHeld: true });
const EXACT = { rate: 200, noiseScale: 0 };
const EPOCH = 1_600_000_000;
const secondsOf = (stamp) => Number(BigInt(stamp) - BigInt(EPOCH) * 10n ** 9n) / 1e9;

async function simulate(options) {
  const out = scratchFolder();
  await simulateSequence({ out, stereo: true, width: 64, maps: false, handHeld: true, workers: 1, ...options });
  return { out, trueRig: readRig(join(out, 'true-rig.json')), truth: JSON.parse(text(out, 'truth.json')) };
}

describe('the hand-held motion', () => {
  it.each([1, 2, 3])('turns about every axis and changes speed, with seed %i', (seed) => {
    const samples = sampleImu(handMotion(seed), 0, 30, { ...EXACT, rate: 20 }, seed);
    for (const axis of [0, 1, 2]) {
      const rate = degrees(rootMeanSquare(samples.map(({ gyroscope }) => gyroscope[axis])));
      expect(rate).toBeGreaterThan(10);
      expect(rate).toBeLessThan(40);
    }
    const motion = handMotion(seed);
    const speeds = samples.map(({ time }) => norm(velocityAt(motion, time)));
    expect(Math.max(...speeds) - Math.min(...speeds)).toBeGreaterThan(0.8);
  });

  it('has no jolt at the street’s corners, nor where a loop closes', () => {
    const samples = sampleImu(handMotion(1, planLoop(1, 120)), 70, 110, EXACT, 1);
    const steps = samples.slice(1).map(({ accelerometer }, at) => distance(accelerometer, samples[at].accelerometer));
    expect(Math.max(...steps)).toBeLessThan(0.4);
  });
});

describe('the IMU', () => {
  it.each([true, false])(
    'gives back the reference when its exact samples are integrated; hand-held: %s',
    async (handHeld) => {
      const imu = { rate: 1000, noiseScale: 0, offset: 0.03 };
      const options = { handHeld, firstFrame: 38, frames: 4, rate: 1, timeShifts: [0.2, 0], imu, maps: !handHeld };
      const { out, trueRig, truth } = await simulate({ ...options, metresPerMapUnit: 1 });
      const rows = text(out, 'imu.csv')
        .trim()
        .split('\n')
        .slice(1)
        .map((row) => row.split(','));
      const [start, period] = [secondsOf(rows[0][0]), 1 / imu.rate];
      const reading = (time, column) => {
        const [at, share] = [Math.floor((time - start) / period), ((time - start) / period) % 1];
        return [0, 1, 2].map((axis) => (1 - share) * rows[at][column + axis] + share * rows[at + 1][column + axis]);
      };
      const path = readTum(join(out, 'reference.tum')).map(({ worldFromRig }) =>
        compose(worldFromRig, trueRig.frames.imu),
      );
      const { gravity, states } = truth.imu;
      let [{ quaternionWxyz: q, translation: p }, v] = [path[0], states[0].imuVelocity];
      const first = states[0].time - EPOCH + trueRig.cameras[0].timeShift;
      for (let step = 0; step < 3 * imu.rate; step++) {
        const time = first + (step + 0.5) * period;
        const halfTurn = quaternionFromRotationVector(scale(reading(time, 1), period / 2));
        q = multiplyQuaternions(q, halfTurn);
        const acceleration = add(rotate(q, reading(time, 4)), gravity);
        p = addScaled(addScaled(p, v, period), acceleration, period ** 2 / 2);
        v = addScaled(v, acceleration, period);
        q = multiplyQuaternions(q, halfTurn);
      }
      expect(distance(p, path[3].translation)).toBeLessThan(2e-4);
      expect(degrees(angleBetween(q, path[3].quaternionWxyz))).toBeLessThan(1e-3);
      expect(distance(v, states[3].imuVelocity)).toBeLessThan(2e-4);
    },
  );

  it('has the noise and the walks that imu.yaml states', async () => {
    const { out } = await simulate({ frames: 1, imu: { noiseScale: 3 } });
    const stated = (key) => Number(text(out, 'imu.yaml').match(`${key}: (.*)`)[1]);
    const [exact, noisy] = [0, 3].map((noiseScale) => sampleImu(handMotion(1), 0, 5, { rate: 200, noiseScale }, 1));
    for (const sensor of ['gyroscope', 'accelerometer']) {
      const biases = noisy.map((sample) => sample[`${sensor}Bias`]);
      const noise = noisy.flatMap((sample, at) => subtract(sample[sensor], add(exact[at][sensor], biases[at])));
      const walk = biases.slice(1).flatMap((bias, at) => subtract(bias, biases[at]));
      expect(rootMeanSquare(noise) / Math.sqrt(200) / stated(`${sensor}_noise_density`)).toBeCloseTo(1, 1);
      expect((rootMeanSquare(walk) * Math.sqrt(200)) / stated(`${sensor}_random_walk`)).toBeCloseTo(1, 1);
    }
  });
});

describe('a rig that is not as rig.json says', () => {
  it.each([false, true])('takes the images that its truth describes; stamps: %s', async (stamps) => {
    const changes = [{ camera: 'right', frame: 1, zoom: 0.05, degrees: 2 }];
    const options = { frames: 2, width: 128, timeShifts: [0.04, -1.5], readout: [0.1], errors: { focal: 0.1 } };
    const { out, trueRig, truth } = await simulate({ ...options, stamps, changes });
    expect(text(out, 'rig.json')).not.toMatch(/timeShift|readout/);
    expect(readdirSync(out).filter((name) => name.startsWith('map'))).toEqual([]);
    const [street, motion] = [buildStreet(1), handMotion(1)];
    const reference = readTum(join(out, 'reference.tum'));
    expect(reference[1].time).toBeCloseTo(stamps ? EPOCH + 0.09 : 0.05, 6);
    expect(distance(reference[1].worldFromRig.translation, motion(0.09).translation)).toBeLessThan(1e-9);
    for (const [index, frame] of [
      [0, 1],
      [1, 0],
      [1, 1],
    ]) {
      const camera = { ...trueRig.cameras[index], ...(index && frame ? truth.changes[0] : {}) };
      const name = readdirSync(join(out, 'images', camera.name))[frame];
      const time = (stamps ? secondsOf(name.slice(0, 19)) : frame / 20) + (camera.timeShift ?? 0);
      expect(time).toBeCloseTo(frame / 20 + options.timeShifts[index], 8);
      const poseAfter = (seconds) => compose(motion(time + seconds), camera.rigFromCamera);
      const lighting = lightingAt(NOON, 1, frame / 20, index);
      const image = await sharp(join(out, 'images', camera.name, name))
        .raw()
        .toBuffer();
      const [rolling, global] = [sweepOf(poseAfter, camera.readout), undefined].map((sweep) => {
        const { rgb } = renderView(street, camera, poseAfter(0), lighting, sweep);
        return mean(Array.from(rgb, (value, at) => Math.abs(value - image[at])));
      });
      // JPEG's own error is about 3 grey levels.
      expect(rolling).toBeLessThan(Math.min(4, 0.9 * global));
    }
  });

  it('is off by the sizes that the flags ask for', async () => {
    const out = scratchFolder();
    const flags = `--frames 2 --width 64 --no-maps --quiet --workers 1 --focal-error 0.02 --centre-error 3 --distortion-error 0.01
      --rotation-error 1.5 --position-error 0.02 --zoom left,1,0.1 --knock left,1,2,0.01 --time-shifts 0,-0.01,2 --imu-offset 0.5`;
    expect(await rigpath('simulate', '--out', out, ...flags.split(/\s+/))).toMatchObject({ status: 0 });
    const [stated, real] = ['rig.json', 'true-rig.json'].map((name) => readRig(join(out, name)));
    const gap = (a, b) => [
      degrees(angleBetween(a.quaternionWxyz, b.quaternionWxyz)),
      norm(compose(invert(a), b).translation),
    ];
    const near = (...values) => values.map((value) => expect.closeTo(value, 8));
    real.cameras.forEach(({ params, rigFromCamera }, at) => {
      const [f, cx, cy, k1] = stated.cameras[at].params.map((value, term) => Math.abs(value - params[term]));
      expect([f / params[0], Math.hypot(cx, cy), k1]).toEqual(near(0.02, 3, 0.01));
      expect(gap(rigFromCamera, stated.cameras[at].rigFromCamera)).toEqual(at ? near(1.5, 0.02) : near(0, 0));
    });
    expect(gap(real.frames.imu, stated.frames.imu)).toEqual(near(1.5, 0.02));
    expect(real.cameras.map(({ timeShift }) => timeShift)).toEqual(near(0.5, 0.49, 2.5));
    const changed = JSON.parse(text(out, 'truth.json')).changes.at(-1);
    expect(changed.params[0] / real.cameras[0].params[0]).toBeCloseTo(1.1, 8);
    expect(gap(changed.rigFromCamera, real.cameras[0].rigFromCamera)).toEqual(near(2, 0.01));
  });

  const pinhole = { cameras: [{ ...recipeOf({}).rig.cameras[0], model: 'SIMPLE_PINHOLE', params: [50, 32, 24] }] };
  it.each([
    { timeShifts: [0, 0.01] },
    { timeShifts: [0, 10, 40] },
    { timeShifts: [0, '10ms', 0] },
    { readout: [30] },
    { readout: [0.01, 0.02] },
    { errors: { focal: 2 } },
    { errors: { distortion: 0.01 }, rig: pinhole },
    { stereo: true, rig: pinhole },
    { changes: [{ camera: 'rear', frame: 1, zoom: 0.1 }] },
    { changes: [{ camera: 'left', frame: 202, degrees: 1 }] },
    { imu: { rate: 0 } },
    { imu: { offset: 'soon' } },
  ])('is refused for %j', (options) => {
    expect(() => recipeOf(options)).toThrow(InputError);
  });
});
