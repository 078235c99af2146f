import { BlockMatrix } from './block-matrix.js';
import { orderByMinimumDegree } from './minimum-degree.js';
import { sparseInverse } from './sparse-inverse.js';

/** A residual's derivatives by one block of six unknowns. A block that is held has no number. */
export type BlockJacobian = readonly [block: number | undefined, jacobian: readonly number[]];

/** Linear least squares over sparsely joined blocks of six unknowns. An unknown that no row touches stays 0. */
export class BlockSystem {
  private readonly places: Int32Array;
  private readonly matrix: BlockMatrix;
  private readonly descent: Float64Array;
  private inverse: Float64Array | undefined;

  /** Each row will touch only the blocks of one of the `cliques`. */
  constructor(count: number, cliques: Iterable<readonly (number | undefined)[]>) {
    const neighbours = Array.from({ length: count }, () => new Set<number>());
    for (const clique of cliques)
      for (const a of clique)
        for (const b of clique) if (a !== undefined && b !== undefined && a !== b) neighbours[a].add(b);
    const { places, columns } = orderByMinimumDegree(neighbours.map((set) => [...set]));
    [this.places, this.matrix, this.descent] = [places, new BlockMatrix(columns), new Float64Array(6 * count)];
  }

  /** Forgets all rows. */
  clear(): void {
    this.matrix.values.fill(0);
    this.descent.fill(0);
    this.inverse = undefined;
  }

  /** The row is already weighted. A block may come twice. */
  addRow(parts: readonly BlockJacobian[], residual: number): void {
    const { matrix, places, descent } = this;
    for (const [rowBlock, left] of parts) {
      if (rowBlock === undefined) continue;
      const row = places[rowBlock];
      left.forEach((x, i) => (descent[6 * row + i] -= x * residual));
      for (const [columnBlock, right] of parts) {
        if (columnBlock === undefined || places[columnBlock] > row) continue;
        const column = places[columnBlock];
        const at = 36 * matrix.find(row, column, matrix.starts[column]);
        left.forEach((x, i) => x !== 0 && right.forEach((y, j) => (matrix.values[at + 6 * i + j] += x * y)));
      }
    }
  }

  /** The step that minimizes the rows, block by block; null where they leave a direction free. Call `clear` before more rows. */
  solve(): Float64Array | null {
    const { matrix, places, descent } = this;
    for (let i = 0; i < descent.length; i++) matrix.values[matrix.diagonalAt(i)] ||= 1;
    if (!matrix.factor(descent, 0)) return null;
    matrix.solve(descent);
    return descent.map((_, at) => descent[6 * places[Math.floor(at / 6)] + (at % 6)]);
  }

  /** After `solve`: a block's 6 × 6 marginal covariance. */
  covarianceOf(block: number): number[] {
    const at = 36 * this.matrix.starts[this.places[block]];
    return [...(this.inverse ??= sparseInverse(this.matrix)).subarray(at, at + 36)];
  }
}
