/**
 * Overwrites the lower triangle of a symmetric row-major matrix with L, where L Lᵀ is the matrix. The upper triangle is
 * neither read nor written. False where a pivot is not above `smallestPivot`, or is not a number.
 */
export function factorCholesky(matrix: Float64Array, size: number, smallestPivot = 0): boolean {
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let rest = matrix[row * size + column];
      for (let k = 0; k < column; k++) rest -= matrix[row * size + k] * matrix[column * size + k];
      if (column < row) matrix[row * size + column] = rest / matrix[column * size + column];
      else if (rest > smallestPivot && rest < Infinity) matrix[row * size + row] = Math.sqrt(rest);
      else return false;
    }
  }
  return true;
}

/** Overwrites b with the x of L x = b. The squared norm of x is bᵀ (L Lᵀ)⁻¹ b. */
export function solveLower(factor: Float64Array, size: number, vector: Float64Array): void {
  for (let row = 0; row < size; row++) {
    let rest = vector[row];
    for (let k = 0; k < row; k++) rest -= factor[row * size + k] * vector[k];
    vector[row] = rest / factor[row * size + row];
  }
}

/** Overwrites b with the x of L Lᵀ x = b. */
export function solveCholesky(factor: Float64Array, size: number, vector: Float64Array): void {
  solveLower(factor, size, vector);
  for (let row = size - 1; row >= 0; row--) {
    let rest = vector[row];
    for (let k = row + 1; k < size; k++) rest -= factor[k * size + row] * vector[k];
    vector[row] = rest / factor[row * size + row];
  }
}

/** Writes the whole of (L Lᵀ)⁻¹ to another buffer. */
export function invertCholesky(factor: Float64Array, size: number, inverse: Float64Array): void {
  for (let column = size - 1; column >= 0; column--) {
    for (let row = column; row >= 0; row--) {
      // Lᵀ times the inverse is L⁻¹, whose upper triangle is only its diagonal.
      let rest = row === column ? 1 / factor[row * size + row] : 0;
      for (let k = row + 1; k < size; k++) rest -= factor[k * size + row] * inverse[k * size + column];
      inverse[row * size + column] = inverse[column * size + row] = rest / factor[row * size + row];
    }
  }
}

/** eᵀ C⁻¹ e. Infinite where C is not positive definite, so that no region holds the error. */
export function squaredMahalanobis(covariance: ArrayLike<number>, error: ArrayLike<number>): number {
  const [factor, whitened] = [Float64Array.from(covariance), Float64Array.from(error)];
  if (!factorCholesky(factor, error.length)) return Infinity;
  solveLower(factor, error.length, whitened);
  return whitened.reduce((total, value) => total + value * value, 0);
}

/** The squared Mahalanobis distance that bounds the 95% region in six dimensions, as of a pose. */
export const CHI_SQUARE_6_AT_95 = 12.592;
