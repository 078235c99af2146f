import { expect, it } from 'vitest';
import { nearestPoints } from '../../src/geometry/nearest-points.js';
import { distance } from '../../src/geometry/vector.js';
import { Random } from '../../src/numeric/random.js';

it.each([0, 1, 9, 300])('finds what sorting finds among %i points, some of them equal or in a row', (count) => {
  const random = new Random(count);
  const points = Array.from({ length: count }, (_, at) => (at % 3 ? random.box(10) : [random.below(5), 0, 0]));
  const nearest = nearestPoints(points);
  for (let trial = 0; trial < 40; trial++) {
    const [place, wanted] = [random.box(12), 1 + random.below(20)];
    const ranges = points.map((point) => distance(point, place));
    const found = nearest(place, wanted);
    expect(new Set(found).size).toBe(found.length);
    expect(found.map((at) => ranges[at])).toEqual(ranges.toSorted((a, b) => a - b).slice(0, wanted));
  }
});
