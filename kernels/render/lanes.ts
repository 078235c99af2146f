/**
 * Four-lane arithmetic; the lanes are usually the pixels of a 2 x 2 quad, row by row.
 * A class, because TypeScript’s tools accept `@inline` on methods alone.
 */
export class V {
  @inline static all(value: f32): v128 {
    return f32x4.splat(value);
  }

  /** The float at `address`, in every lane. */
  @inline static allAt(address: usize): v128 {
    return v128.load32_splat(address);
  }

  /** a · b + c */
  @inline static mulAdd(a: v128, b: v128, c: v128): v128 {
    return f32x4.add(f32x4.mul(a, b), c);
  }

  @inline static mix(a: v128, b: v128, share: v128): v128 {
    return V.mulAdd(f32x4.sub(b, a), share, a);
  }

  @inline static saturate(value: v128): v128 {
    return f32x4.pmin(f32x4.pmax(value, V.all(0)), V.all(1));
  }

  @inline static dot(ax: v128, ay: v128, az: v128, bx: v128, by: v128, bz: v128): v128 {
    return V.mulAdd(ax, bx, V.mulAdd(ay, by, f32x4.mul(az, bz)));
  }

  /** The three floats at `address`, dotted with each lane's vector. */
  @inline static dotAt(address: usize, x: v128, y: v128, z: v128): v128 {
    return V.dot(V.allAt(address), V.allAt(address + 4), V.allAt(address + 8), x, y, z);
  }

  /** Each lane takes the value of the one after it. */
  @inline static next(lanes: v128): v128 {
    return v128.shuffle<f32>(lanes, lanes, 1, 2, 3, 0);
  }

  /** The sum, in every lane. */
  @inline static total(lanes: v128): v128 {
    const pairs = f32x4.add(lanes, V.next(lanes));
    return f32x4.add(pairs, V.next(V.next(pairs)));
  }

  /** Of the first three lanes. */
  @inline static dot3(a: v128, b: v128): f32 {
    const product = f32x4.mul(a, b);
    return f32x4.extract_lane(product, 0) + f32x4.extract_lane(product, 1) + f32x4.extract_lane(product, 2);
  }

  @inline static first(value: v128): f32 {
    return f32x4.extract_lane(value, 0);
  }

  /** The change over one pixel to the right. */
  @inline static stepAcross(quad: v128): f32 {
    return f32x4.extract_lane(quad, 1) - V.first(quad);
  }

  /** The change over one pixel down. */
  @inline static stepDown(quad: v128): f32 {
    return f32x4.extract_lane(quad, 2) - V.first(quad);
  }

  /** Scrambles whole numbers into floats that are uniform in [-1, 1). */
  @inline static hash(key: v128): v128 {
    const mixed = i32x4.mul(v128.xor(key, i32x4.shr_u(key, 15)), i32x4.splat(0x735a2d97));
    return f32x4.mul(f32x4.convert_i32x4_s(mixed), V.all(1.0 / 2147483648.0));
  }
}
