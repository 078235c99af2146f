import { cauchyWeight } from '../numeric/loss.js';
import { BlockMatrix } from '../numeric/sparse/block-matrix.js';
import type { Factor, Row } from './blocks.js';
import type { Layout } from './layout.js';

/** On the diagonal, it holds an unknown whatever else is there. */
const HOLDING = 1e100;

const squareOf = (rows: readonly Row[]): number => rows.reduce((total, { residual }) => total + residual ** 2, 0);

export function costOfFactors(factors: readonly Factor[]): number {
  let cost = 0;
  for (const factor of factors) {
    const [square, width] = [squareOf(factor.rows()), (factor.lossScale ?? Infinity) ** 2];
    cost += width === Infinity ? square : width * Math.log1p(square / width);
  }
  return cost;
}

/** The normal equations of the free blocks, with the landmarks eliminated (the Schur complement). Each block has six places. */
export class ReducedSystem {
  readonly matrix: BlockMatrix;
  /** The right-hand side: minus half the cost's gradient. */
  readonly descent: Float64Array;
  /** The diagonal before elimination, which is the scale for damping and for rounding errors. */
  readonly scales: Float64Array;

  constructor(private readonly layout: Layout) {
    this.matrix = new BlockMatrix(layout.columns);
    this.descent = new Float64Array(6 * this.matrix.size);
    this.scales = new Float64Array(6 * this.matrix.size);
  }

  clear(): void {
    for (const sums of [this.matrix.values, this.descent, this.scales]) sums.fill(0);
  }

  /** Adds the factors, and takes out the unknowns that are held. */
  complete(factors: readonly Factor[]): void {
    for (const factor of factors) this.add(factor);
    this.layout.blocks.forEach(({ free }, place) => {
      for (let k = 0; k < 6; k++) if (!free[k]) this.matrix.values[this.matrix.diagonalAt(6 * place + k)] = HOLDING;
    });
  }

  /** Levenberg-Marquardt's damping. An unknown that nothing sees stays where it is. */
  damp(share: number): void {
    this.scales.forEach((scale, i) => (this.matrix.values[this.matrix.diagonalAt(i)] += share * scale || 1));
  }

  /** After the matrix is factored: overwrites a descent with its step. */
  solve(descent: Float64Array): void {
    this.matrix.solve(descent);
    this.layout.blocks.forEach(({ free }, place) => {
      for (let k = 0; k < 6; k++) if (!free[k]) descent[6 * place + k] = 0;
    });
  }

  private add(factor: Factor): void {
    const { matrix, descent, scales } = this;
    const [rows, places] = [factor.rows(), factor.blocks.map((block) => this.layout.places.get(block))];
    const weight = factor.lossScale === undefined ? 1 : cauchyWeight(squareOf(rows), factor.lossScale ** 2);
    places.forEach((row, a) => {
      if (row === undefined) return;
      for (const { residual, jacobians } of rows)
        jacobians[a].forEach((x, i) => {
          descent[6 * row + i] -= weight * x * residual;
          scales[6 * row + i] += weight * x * x;
        });
      places.forEach((column, b) => {
        if (column === undefined || column > row) return;
        const at = 36 * matrix.find(row, column, matrix.starts[column]);
        for (const { jacobians } of rows) {
          const [left, right] = [jacobians[a], jacobians[b]];
          for (let i = 0; i < left.length; i++)
            for (let j = 0; left[i] !== 0 && j < right.length; j++)
              matrix.values[at + 6 * i + j] += weight * left[i] * right[j];
        }
      });
    });
  }
}
