// An observation's two residuals, in units of its noise, with their derivatives. The two rows lie in the two lanes of
// eleven pairs: the Jacobian by the landmark (4; a point's last is 0), by the frame's pose step (6), and the residual.
// The layouts of views and measurements are those of src/adjust/images/.
import { D } from './lanes';

export const BY_FRAME = 4;
export const RESIDUAL = 10;
export const ROW_PAIRS = 11;
/** Places in a view. */
export const RIG_ROTATION = 15;
export const RATES = 24;
export const READOUT = 36;
export const SCALE = 37;
export const ARM = 38;
export const DELAY = 41;
export const ROWS_BYTES: usize = 16 * ROW_PAIRS;

/** The two unit directions in which the ends of the line in hand may move. */
export const ACROSS: usize = memory.data(48, 16);

/** A line's unknowns are its start's two offsets along `ACROSS`, then its end's. */
// prettier-ignore
export function spanAcross(line: usize): void {
  let x = D.at(line, 3) - D.at(line, 0), y = D.at(line, 4) - D.at(line, 1), z = D.at(line, 5) - D.at(line, 2);
  const length = sqrt(x * x + y * y + z * z), inverse = length > 0 ? 1 / length : 1;
  x *= inverse; y *= inverse; z *= inverse;
  const sign: f64 = z < 0 ? -1 : 1, a = -1 / (sign + z), b = x * y * a;
  D.set(ACROSS, 0, 1 + sign * x * x * a); D.set(ACROSS, 1, sign * b); D.set(ACROSS, 2, -sign * x);
  D.set(ACROSS, 3, b); D.set(ACROSS, 4, sign + y * y * a); D.set(ACROSS, 5, -y);
}

/**
 * The observation in hand, in the world's axes and each lane at the time of its own image row: the measured vector (0),
 * the camera's centre (3), and the lever from the frame's origin to it (6).
 */
export const SIGHT: usize = memory.data(16 * 9, 16);

/** With t the seconds from the middle row, the centre has moved by t V + t² A, and the camera turned by t W + t² B. */
// prettier-ignore
export function placeSight(view: usize, measurement: usize): void {
  const x = D.floats(measurement, 0), y = D.floats(measurement, 1), z = D.floats(measurement, 2);
  const ex = D.dot3(x, y, z, D.both(view, 0), D.both(view, 1), D.both(view, 2));
  const ey = D.dot3(x, y, z, D.both(view, 3), D.both(view, 4), D.both(view, 5));
  const ez = D.dot3(x, y, z, D.both(view, 6), D.both(view, 7), D.both(view, 8));
  D.setPair(SIGHT, 0, ex); D.setPair(SIGHT, 1, ey); D.setPair(SIGHT, 2, ez);
  for (let k = 0; k < 6; k++) D.setPair(SIGHT, 3 + k, D.both(view, 9 + k));
  if (D.at(view, READOUT) == 0) return;

  const t = f64x2.mul(D.floats(measurement, 3), D.both(view, READOUT)), tt = f64x2.mul(t, t);
  for (let k = 0; k < 3; k++) {
    const moved = D.dot2(t, D.both(view, RATES + k), tt, D.both(view, RATES + 6 + k));
    D.addToPair(SIGHT, 3 + k, moved); D.addToPair(SIGHT, 6 + k, moved);
  }
  const wx = D.dot2(t, D.both(view, RATES + 3), tt, D.both(view, RATES + 9));
  const wy = D.dot2(t, D.both(view, RATES + 4), tt, D.both(view, RATES + 10));
  const wz = D.dot2(t, D.both(view, RATES + 5), tt, D.both(view, RATES + 11));
  const ax = D.minor(wy, ez, wz, ey), ay = D.minor(wz, ex, wx, ez), az = D.minor(wx, ey, wy, ex), half = f64x2.splat(0.5);
  D.addToPair(SIGHT, 0, D.plus(ax, half, D.minor(wy, az, wz, ay)));
  D.addToPair(SIGHT, 1, D.plus(ay, half, D.minor(wz, ax, wx, az)));
  D.addToPair(SIGHT, 2, D.plus(az, half, D.minor(wx, ay, wy, ax)));
}

/** The triple product of a vector, given in both lanes, with the first lane of `SIGHT` and the second. */
// prettier-ignore
function alongSightNormal(x: v128, y: v128, z: v128): f64 {
  const ex = D.pair(SIGHT, 0), ey = D.pair(SIGHT, 1), ez = D.pair(SIGHT, 2);
  const fx = D.swapped(ex), fy = D.swapped(ey), fz = D.swapped(ez);
  return f64x2.extract_lane(D.dot3(x, y, z, D.minor(ey, fz, ez, fy), D.minor(ez, fx, ex, fz), D.minor(ex, fy, ey, fx)), 0);
}

/**
 * The measured vectors are the gradients of u and v at the detected ray, so the direction to the point along them is its
 * error in pixels. False behind the camera. Without `withJacobian` only the residuals are written.
 */
// prettier-ignore
export function pointRows(point: usize, rows: usize, withJacobian: bool): bool {
  const dx = f64x2.sub(D.both(point, 0), D.pair(SIGHT, 3)), dy = f64x2.sub(D.both(point, 1), D.pair(SIGHT, 4));
  const dz = f64x2.sub(D.both(point, 2), D.pair(SIGHT, 5));
  if (!(alongSightNormal(dx, dy, dz) > 0)) return false;
  const inverse = f64x2.div(f64x2.splat(1), f64x2.sqrt(D.dot3(dx, dy, dz, dx, dy, dz)));
  const tx = f64x2.mul(inverse, D.pair(SIGHT, 0)), ty = f64x2.mul(inverse, D.pair(SIGHT, 1)), tz = f64x2.mul(inverse, D.pair(SIGHT, 2));
  const residual = D.dot3(tx, ty, tz, dx, dy, dz);
  D.setPair(rows, RESIDUAL, residual);
  if (!withJacobian) return true;

  const radial = f64x2.neg(f64x2.mul(residual, f64x2.mul(inverse, inverse)));
  const gx = D.plus(tx, radial, dx), gy = D.plus(ty, radial, dy), gz = D.plus(tz, radial, dz);
  const px = f64x2.add(dx, D.pair(SIGHT, 6)), py = f64x2.add(dy, D.pair(SIGHT, 7)), pz = f64x2.add(dz, D.pair(SIGHT, 8));
  D.setPair(rows, 0, gx); D.setPair(rows, 1, gy); D.setPair(rows, 2, gz); D.setPair(rows, 3, f64x2.splat(0));
  D.setPair(rows, 4, f64x2.neg(gx)); D.setPair(rows, 5, f64x2.neg(gy)); D.setPair(rows, 6, f64x2.neg(gz));
  D.setPair(rows, 7, D.minor(gy, pz, gz, py)); D.setPair(rows, 8, D.minor(gz, px, gx, pz)); D.setPair(rows, 9, D.minor(gx, py, gy, px));
  return true;
}

/** Like `pointRows`: each detected end's height, in pixels, over the plane through the camera's centre and the line. */
// prettier-ignore
export function lineRows(line: usize, rows: usize, withJacobian: bool): bool {
  const ax = f64x2.sub(D.both(line, 0), D.pair(SIGHT, 3)), dx = f64x2.splat(D.at(line, 3) - D.at(line, 0));
  const ay = f64x2.sub(D.both(line, 1), D.pair(SIGHT, 4)), dy = f64x2.splat(D.at(line, 4) - D.at(line, 1));
  const az = f64x2.sub(D.both(line, 2), D.pair(SIGHT, 5)), dz = f64x2.splat(D.at(line, 5) - D.at(line, 2));
  let nx = D.minor(ay, dz, az, dy), ny = D.minor(az, dx, ax, dz), nz = D.minor(ax, dy, ay, dx);
  const ex = D.pair(SIGHT, 0), ey = D.pair(SIGHT, 1), ez = D.pair(SIGHT, 2);
  // d × n points from the centre to the nearest point of the line.
  const ahead = D.dot3(ex, ey, ez, D.minor(dy, nz, dz, ny), D.minor(dz, nx, dx, nz), D.minor(dx, ny, dy, nx));
  if (!(D.total(ahead) > 0)) return false;
  // Heights count along the detection's own normal, as the derivatives by the lens do.
  const sign = f64x2.splat(copysign<f64>(1, alongSightNormal(nx, ny, nz)));
  const inverse = f64x2.div(sign, f64x2.sqrt(D.dot3(nx, ny, nz, nx, ny, nz)));
  nx = f64x2.mul(nx, inverse); ny = f64x2.mul(ny, inverse); nz = f64x2.mul(nz, inverse);
  const residual = D.dot3(nx, ny, nz, ex, ey, ez);
  D.setPair(rows, RESIDUAL, residual);
  if (!withJacobian) return true;

  // The derivative by the plane's unscaled normal is h; by the end, h × a; by the centre, h × d; the three sum to 0.
  const along = f64x2.mul(residual, inverse);
  const hx = D.minor(ex, inverse, along, nx), hy = D.minor(ey, inverse, along, ny), hz = D.minor(ez, inverse, along, nz);
  const bx = D.minor(hy, az, hz, ay), by = D.minor(hz, ax, hx, az), bz = D.minor(hx, ay, hy, ax);
  const cx = D.minor(hy, dz, hz, dy), cy = D.minor(hz, dx, hx, dz), cz = D.minor(hx, dy, hy, dx);
  for (let k = 0; k < 2; k++) {
    const ux = D.both(ACROSS, 3 * k), uy = D.both(ACROSS, 3 * k + 1), uz = D.both(ACROSS, 3 * k + 2);
    const byEnd = D.dot3(bx, by, bz, ux, uy, uz);
    D.setPair(rows, k, f64x2.neg(f64x2.add(byEnd, D.dot3(cx, cy, cz, ux, uy, uz))));
    D.setPair(rows, 2 + k, byEnd);
  }
  const lx = D.pair(SIGHT, 6), ly = D.pair(SIGHT, 7), lz = D.pair(SIGHT, 8);
  D.setPair(rows, 4, cx); D.setPair(rows, 5, cy); D.setPair(rows, 6, cz);
  D.setPair(rows, 7, f64x2.add(D.minor(ey, nz, ez, ny), D.minor(ly, cz, lz, cy)));
  D.setPair(rows, 8, f64x2.add(D.minor(ez, nx, ex, nz), D.minor(lz, cx, lx, cz)));
  D.setPair(rows, 9, f64x2.add(D.minor(ex, ny, ey, nx), D.minor(lx, cy, ly, cx)));
  return true;
}
