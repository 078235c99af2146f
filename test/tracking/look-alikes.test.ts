import { describe, expect, it } from 'vitest';
import { NO_SEGMENTS } from '../../src/features/types.js';
import { Random } from '../../src/numeric/random.js';
import { observeImage } from '../../src/tracking/association/observed-image.js';
import { countPatches } from '../../src/tracking/localization/agreement.js';
import { copiesAt, outcomes, patch, places, poseAt, RIG, seenAt, surveyOf } from './wall-scene.js';

const all = (outcome, { length }) => Array(length).fill(outcome);

describe('a view that agrees with the map only in part', () => {
  const random = new Random(1);
  const [kept, gone] = [patch(random, 200, [-4, 4], [-3, -1.6]), patch(random, 600, [-4, 4], [-1.6, 3])];
  const map = surveyOf(random, [...kept, ...gone], places(-1, 1, 1));

  it('keeps its pose where the rest is new', () => {
    const rebuilt = [...kept, ...patch(random, 600, [-4, 4], [-1.6, 3])];
    expect(outcomes(random, map, rebuilt, [0.3])).toEqual(['right']);
  });

  // The mapped things, each in another place.
  const shuffled = places(0, 7, 1).flatMap((column) =>
    copiesAt(
      gone.filter(({ point: [x] }) => Math.floor(x + 4) === column),
      [7 - 2 * column],
    ),
  );
  const sparse = shuffled.filter((_, at) => at % 4 !== 0);

  it('gets none where the rest looks like the map, but does not fit the pose', () => {
    expect(outcomes(random, map, [...kept, ...shuffled], [0.3])).toEqual(['unlike-map']);
  });

  it('keeps a doubtful pose only where the frames before or after it lead', () => {
    const path = places(-0.9, 0.9, 0.3);
    const doubtful = [...kept, ...sparse];
    expect(outcomes(random, map, doubtful, path)).toEqual(all('unlike-map', path));
    const scene = (at) => (at === 3 || at === 4 ? [...kept, ...gone] : doubtful);
    expect(outcomes(random, map, scene, path)).toEqual(all('right', path));
  });
});

describe('a corridor of identical doors', () => {
  const random = new Random(2);
  const doors = copiesAt(patch(random, 90, [0, 3]), places(-6, 36, 3));

  it('gives no pose', () => {
    const [map, path] = [surveyOf(random, doors, places(0, 20, 1.25)), places(6, 13, 1)];
    expect(outcomes(random, map, doors, path)).toEqual(all('ambiguous', path));
  });

  it('is followed in both directions from a stretch with posters', () => {
    const wall = [...doors, ...patch(random, 250, [9, 11])];
    const [map, path] = [surveyOf(random, wall, places(0, 20, 1.25)), places(2, 18, 1)];
    expect(outcomes(random, map, wall, path)).toEqual(all('right', path));
  });

  it("gives no door's pose beyond the end of the map", () => {
    const wall = [...doors, ...patch(random, 900, [-6, 36])];
    const found = outcomes(random, surveyOf(random, wall, places(0, 15, 1.25)), wall, places(12, 30, 1.5));
    expect(found.slice(0, 4)).toEqual(Array(4).fill('right'));
    expect(found).not.toContain('wrong');
  });
});

it('does not take chance likenesses for patches where the whole map is far off', () => {
  const random = new Random(3);
  const far = (features) => features.map(({ point: [x, y, z], look }) => ({ point: [x / 5, y / 5, z], look }));
  const mapped = far(patch(random, 1200, [-4, 4]));
  // Each of these looks like some landmark, and no two neighbours do so together.
  const clutter = far(patch(random, 900, [-12, -4])).map(({ point }) => ({
    point,
    look: mapped[random.below(1200)].look,
  }));
  const placed = { worldFromCamera: poseAt(0), views: [0] };
  const { keypoints } = seenAt(random, [...mapped.slice(0, 600), ...clutter], poseAt(0));
  const image = observeImage({ keypoints, segments: NO_SEGMENTS }, RIG.cameras, 0);
  const counts = countPatches(surveyOf(random, mapped, [0]).points, [{ ...placed, image }], { points: [], lines: [] });
  expect(counts.explained).toBeGreaterThan(300);
  expect(counts.unexplained).toBeLessThan(30);
});
