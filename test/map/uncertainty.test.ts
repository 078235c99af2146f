import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describePreparedMap, readPreparedMap } from '../../src/map/file/prepared-map.js';
import { movedMap } from '../../src/map/moved-map.js';
import { uncertaintyOf, withStatedPlacement } from '../../src/map/uncertainty.js';
import { projectRoot } from '../support/needs.js';

const fixture = (name) => readPreparedMap(join(projectRoot, `test/fixtures/${name}.rigmap`));
const diagonal = (values) => values.flatMap((value, row) => values.map((_, at) => (at === row ? value : 0)));

/** Views a unit apart along x. The first 20 are exact, and the rest drift. */
const views = Array.from({ length: 40 }, (_, x) => ({
  worldFromCamera: { quaternionWxyz: [1, 0, 0, 0], translation: [x, 0, 0] },
  covariance: x < 20 ? undefined : diagonal([x, x, x, 0, 0, 0.01]),
}));

it('lends a pose the uncertainty of the part that it is in', () => {
  const at = uncertaintyOf({ landmarks: { views } });
  expect(at([5, 0, 0])).toBeUndefined();
  expect(at([30.2, 0, 0])[14]).toBe(33);
});

it("carries the heading's and the scale's uncertainty beyond the map's edge", () => {
  const covariance = uncertaintyOf({ landmarks: { views }, scaleUncertainty: 0.02 })([139, 0, 0]);
  expect([0, 7, 14].map((at) => covariance[at])).toEqual([39 + 4, 39 + 100, 39].map((x) => expect.closeTo(x)));
});

it('moves the covariances with the map, and describes them', () => {
  const map = fixture('map-v1-uncertain');
  const motion = { quaternionWxyz: [0, 0, 0, 1], translation: [1, 2, 3] };
  const moved = movedMap(map, () => ({ scale: 10, motion }));
  expect(moved.landmarks.views[8].covariance[0]).toBeCloseTo(64);
  expect(describePreparedMap(map).notes).toContainEqual(expect.stringMatching(/uncertain .* by 1.4 m at most/));
});

it('takes a map on the Earth that states no uncertainty to be as sure as a plain receiver', () => {
  const placeIn = (map) => map.landmarks.views[0].worldFromCamera.translation;
  const [placed, unplaced] = ['map-v1-grown', 'map-v1'].map(fixture).map(withStatedPlacement);
  expect(uncertaintyOf(placed)(placeIn(placed))[14]).toBeGreaterThanOrEqual(9);
  expect(uncertaintyOf(unplaced)(placeIn(unplaced))).toBeUndefined();
});
