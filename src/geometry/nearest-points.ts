import { distance, type Vec3 } from './vector.js';

const POINTS_IN_LEAF = 8;

/** A k-d tree. The returned function gives the indices of the `count` points nearest to a place, the nearest first. */
export function nearestPoints(points: readonly Vec3[]): (place: Vec3, count: number) => number[] {
  // Each range of `order` is split at its middle, along the axis that `axes` holds there.
  const order = Uint32Array.from(points.keys());
  const axes = new Uint8Array(points.length);
  const split = (from: number, to: number): void => {
    if (to - from <= POINTS_IN_LEAF) return;
    const part = order.subarray(from, to);
    const extents = [0, 1, 2].map(
      (axis) =>
        part.reduce((most, at) => Math.max(most, points[at][axis]), -Infinity) -
        part.reduce((least, at) => Math.min(least, points[at][axis]), Infinity),
    );
    const middle = (from + to) >>> 1;
    const axis = (axes[middle] = Math.max(0, extents.indexOf(Math.max(...extents))));
    part.sort((a, b) => points[a][axis] - points[b][axis] || a - b);
    split(from, middle);
    split(middle + 1, to);
  };
  split(0, points.length);

  return (place, count) => {
    const found: { index: number; range: number }[] = [];
    const reach = (): number => (found.length < count ? Infinity : found[count - 1].range);
    const consider = (index: number): void => {
      const range = distance(place, points[index]);
      if (!(range < reach())) return;
      found.splice(found.findLastIndex((other) => other.range <= range) + 1, 0, { index, range });
      if (found.length > count) found.pop();
    };
    const search = (from: number, to: number): void => {
      if (to - from <= POINTS_IN_LEAF) return order.subarray(from, to).forEach(consider);
      const middle = (from + to) >>> 1;
      const beyond = place[axes[middle]] - points[order[middle]][axes[middle]];
      consider(order[middle]);
      if (beyond < 0) search(from, middle);
      else search(middle + 1, to);
      if (!(Math.abs(beyond) < reach())) return;
      if (beyond < 0) search(middle + 1, to);
      else search(from, middle);
    };
    search(0, points.length);
    return found.map(({ index }) => index);
  };
}
