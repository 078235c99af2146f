/** Right matches keep their neighbours under any geometry (Ma et al., "Locality Preserving Matching", IJCV 2019). */
import type { Vec2 } from '../../geometry/vector.js';

/** A match stays if so many of its nearest matches in one image are also among the nearest in the other. */
const NEIGHBOURS = { nearest: 6, shared: 3 } as const;

function nearestOf(pixels: readonly Vec2[], own: number): number[] {
  const [[u, v], nearest, squares] = [pixels[own], [] as number[], [] as number[]];
  for (let at = 0, farthest = Infinity; at < pixels.length; at++) {
    const square = (pixels[at][0] - u) ** 2 + (pixels[at][1] - v) ** 2;
    if (square >= farthest || at === own) continue;
    let place = Math.min(nearest.length, NEIGHBOURS.nearest - 1);
    for (; place > 0 && squares[place - 1] > square; place--) {
      nearest[place] = nearest[place - 1];
      squares[place] = squares[place - 1];
    }
    nearest[place] = at;
    squares[place] = square;
    farthest = squares[NEIGHBOURS.nearest - 1] ?? Infinity;
  }
  return nearest;
}

export function keepingNeighbours<Pair extends { a: Vec2; b: Vec2 }>(pairs: readonly Pair[]): Pair[] {
  const [inA, inB] = [pairs.map(({ a }) => a), pairs.map(({ b }) => b)];
  return pairs.filter((_, own) => {
    const near = nearestOf(inB, own);
    return nearestOf(inA, own).filter((at) => near.includes(at)).length >= NEIGHBOURS.shared;
  });
}
