import fc from 'fast-check';
import { inverse, Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { factorCholesky, invertCholesky, solveCholesky, squaredMahalanobis } from '../../src/numeric/cholesky.js';
import { Random } from '../../src/numeric/random.js';

test('solves and inverts as ml-matrix does', () => {
  const property = fc.property(fc.integer(), fc.integer({ min: 1, max: 8 }), (seed, size) => {
    const random = new Random(seed);
    const tall = Matrix.rand(size + 4, size, { random: () => random.normal() });
    const matrix = tall.transpose().mmul(tall);
    const factor = Float64Array.from(matrix.to1DArray());
    expect(factorCholesky(factor, size)).toBe(true);
    const vector = Float64Array.from(tall.getRow(0));
    solveCholesky(factor, size, vector);
    matrix
      .mmul(Matrix.columnVector([...vector]))
      .to1DArray()
      .forEach((x, k) => expect(x).toBeCloseTo(tall.get(0, k), 9));
    const inverted = new Float64Array(size * size).fill(NaN);
    invertCholesky(factor, size, inverted);
    inverse(matrix)
      .to1DArray()
      .forEach((x, k) => expect(inverted[k]).toBeCloseTo(x, 9));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([[[1, 1, 1, 1]], [[1, 2, 2, 1]], [[NaN, 0, 0, 1]], [[Infinity, 0, 0, 1]]])('refuses %j', (entries) => {
  expect(factorCholesky(Float64Array.from(entries), 2)).toBe(false);
});

test('the squared Mahalanobis distance weighs by the inverse, and is infinite without one', () => {
  expect(squaredMahalanobis([2, 1, 1, 2], [1, -1])).toBeCloseTo(2, 12);
  expect(squaredMahalanobis([2, 1, 1, 2], [1, 1])).toBeCloseTo(2 / 3, 12);
  expect(squaredMahalanobis([1, 2, 2, 1], [0, 0])).toBe(Infinity);
});
