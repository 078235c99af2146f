/**
 * Doubles in memory, and two-lane arithmetic. A class, because TypeScript’s tools accept `@inline` on methods alone.
 */
export class D {
  /** Double `index` of the array at `address`. */
  @inline static at(address: usize, index: i32): f64 {
    return load<f64>(address + (usize(index) << 3));
  }

  @inline static set(address: usize, index: i32, value: f64): void {
    store<f64>(address + (usize(index) << 3), value);
  }

  @inline static int(address: usize, index: i32): i32 {
    return load<i32>(address + (usize(index) << 2));
  }

  @inline static setInt(address: usize, index: i32, value: i32): void {
    store<i32>(address + (usize(index) << 2), value);
  }

  /** Pair `index` of the array at `address`. */
  @inline static pair(address: usize, index: i32): v128 {
    return v128.load(address + (usize(index) << 4));
  }

  @inline static setPair(address: usize, index: i32, value: v128): void {
    v128.store(address + (usize(index) << 4), value);
  }

  @inline static addToPair(address: usize, index: i32, value: v128): void {
    D.setPair(address, index, f64x2.add(D.pair(address, index), value));
  }

  /** Double `index` of the array at `address`, in both lanes. */
  @inline static both(address: usize, index: i32): v128 {
    return v128.load64_splat(address + (usize(index) << 3));
  }

  /** Pair `index` of the array of singles at `address`. */
  @inline static floats(address: usize, index: i32): v128 {
    return f64x2.promote_low_f32x4(v128.load64_zero(address + (usize(index) << 3)));
  }

  @inline static swapped(a: v128): v128 {
    return v128.shuffle<f64>(a, a, 1, 0);
  }

  @inline static of(first: f64, second: f64): v128 {
    return f64x2.replace_lane(f64x2.splat(first), 1, second);
  }

  @inline static total(a: v128): f64 {
    return f64x2.extract_lane(a, 0) + f64x2.extract_lane(a, 1);
  }

  /** a · b + c · d */
  @inline static dot2(a: v128, b: v128, c: v128, d: v128): v128 {
    return f64x2.add(f64x2.mul(a, b), f64x2.mul(c, d));
  }

  @inline static dot3(ax: v128, ay: v128, az: v128, bx: v128, by: v128, bz: v128): v128 {
    return f64x2.add(D.dot2(ax, bx, ay, by), f64x2.mul(az, bz));
  }

  /** a · b − c · d, as in a cross product. */
  @inline static minor(a: v128, b: v128, c: v128, d: v128): v128 {
    return f64x2.sub(f64x2.mul(a, b), f64x2.mul(c, d));
  }

  /** a + b · c */
  @inline static plus(a: v128, b: v128, c: v128): v128 {
    return f64x2.add(a, f64x2.mul(b, c));
  }
}
