import { determinant, Matrix, SingularValueDecomposition } from 'ml-matrix';
import { quaternionFromMatrix, rotate } from './rotation.js';
import type { Similarity } from './similarity.js';
import { add, addScaled, scale, subtract, type Vec3 } from './vector.js';

/** A second singular value below this share of the first is rounding error. */
const RANK_TOLERANCE = 1e-12;

function centred(points: readonly Vec3[]): { centre: Vec3; offsets: Matrix } {
  // Summing from the first point keeps the digits of far-off coordinates, and leaves exact zeros for a rig at rest.
  const shifted = points.map((point) => subtract(point, points[0]));
  const middle = scale(shifted.reduce(add), 1 / points.length);
  return { centre: add(points[0], middle), offsets: new Matrix(shifted.map((point) => [...subtract(point, middle)])) };
}

/**
 * The transform that takes `from` nearest to `to` in least squares (Umeyama, 1991).
 * Null where no single rotation is best, as for points on one line.
 */
export function fitSimilarity(from: readonly Vec3[], to: readonly Vec3[], withScale: boolean): Similarity | null {
  const [source, target] = [centred(from), centred(to)];
  const covariance = target.offsets.transpose().mmul(source.offsets);
  if (!covariance.to1DArray().every(Number.isFinite)) return null;
  const { leftSingularVectors: u, diagonal: d, rightSingularVectors: v } = new SingularValueDecomposition(covariance);
  if (!(d[1] > RANK_TOLERANCE * d[0])) return null;
  // Where U·Vᵀ is a reflection, negate the direction of the smallest singular value.
  const sign = Math.sign(determinant(u) * determinant(v));
  const rotation = u.mmul(Matrix.diag([1, 1, sign])).mmul(v.transpose());
  const quaternionWxyz = quaternionFromMatrix(rotation.to1DArray());
  const factor = withScale ? (d[0] + d[1] + sign * d[2]) / source.offsets.norm('frobenius') ** 2 : 1;
  const translation = addScaled(target.centre, rotate(quaternionWxyz, source.centre), -factor);
  return { scale: factor, motion: { quaternionWxyz, translation } };
}
