import { expect, it } from 'vitest';
import { lost, NO_MATCHES } from '../../src/tracking/frame.js';
import { bestEstimate } from '../../src/tracking/localization/estimates.js';
import { chooseScale } from '../../src/tracking/scale/scale.js';
import { Localizer } from '../../src/tracking/localization/localizer.js';
import { Tracker } from '../../src/tracking/tracker.js';

const estimateAt = (x, points = 100) => ({
  found: true,
  worldFromRig: { quaternionWxyz: [1, 0, 0, 0], translation: [x, 0, 0] },
  inlierCounts: { points, lines: 0 },
  covariance: Array(36).fill(0),
  matches: { ...NO_MATCHES, points: [{ point: [x, 0, 10] }] },
});

/** Frame i is at x = i. It can be followed from a close prediction, and relocalized only where `isDistinct`. */
function track(count, isDistinct) {
  const locator = {
    follow: ([{ x }], prediction) =>
      Math.abs(prediction.translation[0] - x) < 0.5 ? estimateAt(x) : lost('no-consensus', 'far'),
    complete: (_, estimate) => estimate,
    vouchesFor: () => false,
    choose: (_, estimates) => bestEstimate(estimates),
    relocalize: ([{ x }]) => [isDistinct(x) ? estimateAt(x) : lost('no-consensus', 'plain')],
  };
  return placesBy(locator, count);
}

function placesBy(locator, count) {
  const tracker = new Localizer(
    { cameras: [] },
    { rig: { cameras: [] }, converge: (_, estimate) => estimate, ...locator },
    {},
  );
  const frames = Array.from({ length: count }, (_, index) => ({
    index,
    name: `${index}`,
    time: index,
    images: [{ x: index }],
  }));
  return [...frames.flatMap((frame) => tracker.push(frame)), ...tracker.finish()].map(
    ({ estimate }) => estimate.worldFromRig?.translation[0],
  );
}

it('reaches early frames backwards from later ones, and keeps their order', () => {
  expect(track(8, (x) => x === 4 || x === 5)).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
});

it('releases every frame of a long loss, with no pose', () => {
  expect(track(80, () => false)).toEqual(new Array(80).fill(undefined));
});

it('replaces a pose with gaps in its view by the better one that the later frames lead to', () => {
  const twin = { ...estimateAt(40, 50), agreement: 0.65 };
  const locator = {
    follow: ([{ x }], prediction) =>
      Math.abs(prediction.translation[0] - x) < 0.5 ? estimateAt(x) : lost('no-consensus', 'far'),
    complete: (_, estimate) => estimate,
    unlessContradicted: (_, estimate) => estimate,
    vouchesFor: () => false,
    choose: (_, estimates) => bestEstimate(estimates),
    relocalize: ([{ x }]) => [x === 0 ? twin : estimateAt(x)],
  };
  expect(placesBy(locator, 4)).toEqual([0, 1, 2, 3]);
});

it('takes the better of two places only by a clear margin', () => {
  expect(bestEstimate([estimateAt(0, 50), estimateAt(3, 100)]).worldFromRig.translation[0]).toBe(3);
  expect(bestEstimate([estimateAt(0, 90), estimateAt(3, 100)]).reason).toMatch(/^ambiguous/);
  expect(bestEstimate([estimateAt(3.01, 90), estimateAt(3, 100)]).found).toBe(true);
});

it('keeps a scale of 1 only where the evidence allows, and distrusts stored poses that disagree', () => {
  const estimate = (metresPerMapUnit, relativeUncertainty) => ({ metresPerMapUnit, relativeUncertainty });
  expect(chooseScale(estimate(1.01, 0.005), null)).toMatchObject({ metresPerMapUnit: 1, source: 'metric' });
  expect(chooseScale(estimate(1.04, 0.005), null)).toMatchObject({ metresPerMapUnit: 1.04, source: 'estimated' });
  expect(chooseScale(estimate(2, 0.01), estimate(5, 0.001)).metresPerMapUnit).toBe(2);
  expect(chooseScale(estimate(2, 0.01), estimate(2.02, 0.001)).metresPerMapUnit).toBe(2.02);
  expect(chooseScale(estimate(1.8, 0.3), null)).toEqual({
    metresPerMapUnit: 1.8,
    source: 'estimated',
    relativeUncertainty: expect.closeTo(0.3, 3),
  });
  expect(chooseScale(estimate(1.1, 0.08), null)).toMatchObject({ metresPerMapUnit: 1.1, source: 'estimated' });
  // However sharp the estimate, the baselines are no better than their calibration.
  expect(chooseScale(estimate(1.001, 0.0001), null).relativeUncertainty).toBeCloseTo(0.01, 4);
  expect(chooseScale(null, null).source).toBe('unobservable');
});

it('trusts a prediction while tracking, and makes it compete with relocalization once lost', () => {
  const locator = {
    follow: ([{ x }]) =>
      x === undefined ? lost('no-consensus', 'blank') : { ...estimateAt(x, 50), matchedShare: 0.5 },
    complete: (_, estimate) => estimate,
    vouchesFor: () => false,
    choose: (_, estimates) => bestEstimate(estimates),
    relocalize: ([{ x }]) => [x === undefined ? lost('no-consensus', 'blank') : estimateAt(x + 9, 100)],
  };
  const tracker = new Tracker();
  const xOf = (x) => tracker.track(locator, { time: 1, images: [{ x }] }, {}).worldFromRig?.translation[0];
  expect([xOf(1), tracker.memory.state]).toEqual([10, 'initializing']);
  tracker.advance({ time: 0, worldFromRig: estimateAt(0).worldFromRig }, 0.5);
  expect([xOf(0.1), tracker.memory.state]).toEqual([0.1, 'tracking']);
  expect([xOf(undefined), tracker.memory.state]).toEqual([undefined, 'lost']);
  expect(xOf(1)).toBe(10);
});
