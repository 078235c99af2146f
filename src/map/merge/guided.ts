// Once two maps lie on each other, a landmark is sought among its few neighbours in space. That finds it from much further round.
import { hamming } from '../../features/matching/hamming.js';
import { lensOf } from '../../geometry/camera/camera.js';
import { nearestPoints } from '../../geometry/nearest-points.js';
import { movePoint, type Similarity } from '../../geometry/similarity.js';
import {
  add,
  addScaled,
  cross,
  distance,
  dot,
  norm,
  normalize,
  scale,
  subtract,
  type Vec3,
} from '../../geometry/vector.js';
import { MAP_MERGE } from './options.js';
import type { Kind, Pair, TrackedMap } from './tracks.js';

const middleOf = (ends: readonly Vec3[]): Vec3 => scale(ends.reduce(add), 1 / ends.length);

/** Whether `own`, seen from `centre`, lies on `other`: nearly in depth, and within `angle` across. */
function liesOn(own: readonly Vec3[], other: readonly Vec3[], centre: Vec3, angle: number): boolean {
  const along = other.length > 1 ? normalize(subtract(other[1], other[0])) : undefined;
  if (along && distance(middleOf(own), middleOf(other)) > (distance(own[0], own[1]) + distance(other[0], other[1])) / 2)
    return false;
  return own.every((end) => {
    const foot = along ? addScaled(other[0], along, dot(subtract(end, other[0]), along)) : other[0];
    const [towards, expected] = [end, foot].map((place) => normalize(subtract(place, centre)));
    const across = along ? Math.abs(dot(towards, normalize(cross(expected, along)))) : norm(cross(towards, expected));
    return across < angle && distance(end, foot) < MAP_MERGE.nearness * distance(end, centre);
  });
}

/** `similarities` move each view of `added`, with its landmarks. The most alike come last. */
export function matchNearby(
  kind: Kind,
  base: TrackedMap,
  added: TrackedMap,
  similarities: readonly Similarity[],
): Pair[] {
  const { neighbours, pixels, maxDistance } = MAP_MERGE.guided;
  const [inBase, inAdded] = [base.tracks[kind], added.tracks[kind]];
  const nearest = nearestPoints(inBase.map(({ ends }) => middleOf(ends)));
  const found = inAdded.flatMap(({ ends, rows, views: [view] }, landmark) => {
    if (rows.length === 0 || inBase.length === 0) return [];
    const { worldFromCamera, camera } = added.views[view];
    const [centre, ...own] = [worldFromCamera.translation, ...ends].map((place) =>
      movePoint(similarities[view], place),
    );
    const candidates = nearest(middleOf(own), neighbours).flatMap((other) => {
      if (!liesOn(own, inBase[other].ends, centre, pixels / lensOf(camera).focal)) return [];
      let unlike = Infinity;
      for (const a of rows)
        for (const b of inBase[other].rows)
          unlike = Math.min(unlike, hamming(added[kind].descriptors, a, base[kind].descriptors, b));
      return unlike <= maxDistance ? { base: other, added: landmark, unlike } : [];
    });
    return candidates.sort((a, b) => a.unlike - b.unlike).slice(0, 1);
  });
  return found.sort((a, b) => b.unlike - a.unlike);
}
