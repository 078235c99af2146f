import { expect, test } from 'vitest';
import { longestBaseline, scaleRig } from '../../src/geometry/rig.js';
import { angleBetween, degrees } from '../../src/geometry/rotation.js';
import { rootMeanSquare } from '../../src/numeric/statistics.js';
import { calibrateOnMap } from '../../src/tracking/calibration/map/map-calibration.js';
import { sampledStretches } from '../../src/tracking/checks/sample.js';
import { FAN_RIG } from '../../src/simulate/default-rig.js';
import { simulateMatches } from '../../experiments/scenes/match-scenes.js';
import { altered } from '../support/altered-rig.js';

const STEREO = {
  cameras: [0, 0.5].map((x) => ({
    ...FAN_RIG.cameras[1],
    rigFromCamera: { quaternionWxyz: [1, 0, 0, 0], translation: [x, 0, 0] },
  })),
};
const framesOf = (count, options, first = 0) =>
  Array.from({ length: count }, (_, k) => simulateMatches(first + k, { points: 40, lines: 40, ...options }).matches);

function calibrated(rig, matches, estimator = {}) {
  const frames = matches.map((given, time) => ({ index: time, name: `${time}`, time, images: [], given }));
  const [read, positions] = [(wanted) => wanted.map((at) => frames[at]), sampledStretches(frames.length)];
  const sample = { rig, stretches: positions.map(read), positions, count: frames.length, read };
  return calibrateOnMap({ estimator, step: async () => {} }, sample, { known: null, stored: null });
}
const estimateMapScale = async (...inputs) => (await calibrated(...inputs)).measuredScale;

test('a sound rig stays exactly as it is', async () => {
  const { rig, estimates } = await calibrated(FAN_RIG, framesOf(12, {}));
  expect(rig).toEqual(FAN_RIG);
  expect(estimates.filter(({ isRefined }) => isRefined)).toEqual([]);
});

test.each([
  ['right', 1],
  ['left', 0],
])('a turned %s camera is corrected, and the other keeps its pose', async (name, index) => {
  const truth = { cameras: STEREO.cameras.map((camera, at) => ({ ...camera, name: ['left', 'right'][at] })) };
  const given = altered(truth, { [name]: { rotation: { x: 0.9, z: 1.2 } } });
  const { rig } = await calibrated(given, framesOf(12, { rig: truth, range: [2, 8], noise: 0.3 }));
  expect(degrees(angleBetween(rig.cameras[index].rigFromCamera.quaternionWxyz, [1, 0, 0, 0]))).toBeLessThan(0.03);
  expect(rig.cameras[1 - index].rigFromCamera).toEqual(given.cameras[1 - index].rigFromCamera);
});

test('a guessed rig gets its lenses, and its mounts in the unit of the map', async () => {
  const rough = altered(scaleRig(FAN_RIG, 9), { left: { rotation: { y: 20 } }, front: { focal: { fx: 20, fy: 20 } } });
  const { rig, mapScale } = await calibrated({ ...rough, isGuessed: true }, framesOf(12, { range: [2, 10] }));
  expect(mapScale.source).toBe('unobservable');
  expect(longestBaseline(rig)).toBeCloseTo(longestBaseline(FAN_RIG), 1);
  expect(rig.cameras[1].params[0] / FAN_RIG.cameras[1].params[0]).toBeCloseTo(1, 2);
});

test.each([
  ['a tiny unit', FAN_RIG, { metresPerMapUnit: 1e-6 }],
  ['a huge unit', FAN_RIG, { metresPerMapUnit: 1e6 }],
  ['points alone', FAN_RIG, { metresPerMapUnit: 7, lines: 0 }],
  ['lines alone', FAN_RIG, { metresPerMapUnit: 0.03, points: 0 }],
  ['a scene 20 m away', FAN_RIG, { metresPerMapUnit: 3, range: [15, 25], noise: 0.5 }],
  ['stereo points', STEREO, { metresPerMapUnit: 40, lines: 0, range: [3, 15] }],
  ['stereo lines', STEREO, { metresPerMapUnit: 0.2, points: 0 }],
])('finds the scale with %s', async (_, rig, options) => {
  const { metresPerMapUnit, relativeUncertainty } = await estimateMapScale(rig, framesOf(16, { rig, ...options }));
  expect(relativeUncertainty).toBeLessThan(0.02);
  expect(Math.abs(metresPerMapUnit / options.metresPerMapUnit - 1)).toBeLessThan(3.5 * relativeUncertainty);
});

test('ignores a frame at another scale and one of wrong matches', async () => {
  const frames = [
    ...framesOf(1, { metresPerMapUnit: 2.6 }, 50),
    ...framesOf(1, { wrongShare: 1 }),
    ...framesOf(6, { metresPerMapUnit: 2 }),
  ];
  expect((await estimateMapScale(FAN_RIG, frames, { maxIterations: 500 })).metresPerMapUnit).toBeCloseTo(2, 1);
});

test('its uncertainty matches its errors', async () => {
  const misses = Array.from({ length: 25 }, async (_, run) => {
    const { metresPerMapUnit, relativeUncertainty } = await estimateMapScale(FAN_RIG, framesOf(4, {}, 10 * run));
    return (metresPerMapUnit - 1) / relativeUncertainty;
  });
  const size = rootMeanSquare(await Promise.all(misses));
  expect(size).toBeGreaterThan(0.5);
  expect(size).toBeLessThan(1.4);
});

test('its uncertainty grows when frames disagree', async () => {
  const uncertainty = async (spread) => {
    const frames = [-3, -2, -1, 0, 1, 2, 3].flatMap((k) =>
      framesOf(1, { metresPerMapUnit: 1 + k * spread, noise: 0.3 }, k),
    );
    return (await estimateMapScale(FAN_RIG, frames)).relativeUncertainty;
  };
  expect(await uncertainty(0.02)).toBeGreaterThan(4 * (await uncertainty(0)));
});

test('is null where the scale cannot be seen', async () => {
  for (const rig of [{ cameras: [FAN_RIG.cameras[0]] }, scaleRig(FAN_RIG, 0)]) {
    expect(await estimateMapScale(rig, framesOf(2, { rig }))).toBeNull();
  }
  expect(await estimateMapScale(FAN_RIG, [])).toBeNull();
  expect(await estimateMapScale(FAN_RIG, framesOf(2, { wrongShare: 1 }), { maxIterations: 200 })).toBeNull();
  expect(await estimateMapScale(FAN_RIG, framesOf(3, { lines: 0, range: [5000, 9000] }))).toBeNull();
});
