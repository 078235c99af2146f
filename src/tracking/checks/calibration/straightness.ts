/**
 * The plumb-line test of a lens, which needs neither a map nor motion. Segments that continue one another are mostly
 * parts of one straight edge, so under the right lens their rays share a plane. It shows distortion, but no focal length.
 *
 * Source: Devernay and Faugeras, "Straight Lines Have to Be Straight", Machine Vision and Applications 2001.
 */

import { lensOf, type Camera, type Lens } from '../../../geometry/camera/camera.js';
import { segmentEnds } from '../../../geometry/interpretation-plane.js';
import { cross, distance, dot, normalize, type Vec2, type Vec3 } from '../../../geometry/vector.js';
import { cauchyWeight } from '../../../numeric/loss.js';
import type { ObservedImage } from '../../association/observed-image.js';
import { STRAIGHTNESS } from '../options.js';

const { mostSegments, shortestSpan, longestGap, mostKink, noise, cornerShifts, cellsASide, clear } = STRAIGHTNESS;

/** The ends of two segments, in order along their edge. */
type Edge = readonly [Vec2, Vec2, Vec2, Vec2];

/** Each of an image's longest segments with the nearest one that continues it. The choice rests on no lens. */
export function brokenEdges({ segments: { count, ends }, lens }: ObservedImage): Edge[] {
  const total = Math.min(count, mostSegments);
  const lengthOf = (at: number): number => Math.hypot(ends[at + 2] - ends[at], ends[at + 3] - ends[at + 1]);
  const lengths = Float64Array.from({ length: total }, (_, index) => lengthOf(4 * index));
  const diagonal = Math.hypot(lens.width, lens.height);
  const edges: Edge[] = [];
  for (let first = 0, i = 0; first < total; first++, i += 4) {
    const [x, y] = [(ends[i + 2] - ends[i]) / lengths[first], (ends[i + 3] - ends[i + 1]) / lengths[first]];
    let [best, bestGap] = [-1, Infinity];
    for (let second = 0, j = 0; second < total; second++, j += 4) {
      const gap = x * (ends[j] - ends[i + 2]) + y * (ends[j + 1] - ends[i + 3]);
      const both = lengths[first] + lengths[second];
      if (gap < -1 || gap > Math.min(bestGap, longestGap * both) || both + gap < shortestSpan * diagonal) continue;
      // The kink that distortion puts between two parts grows with the span.
      const most = (mostKink * (both + gap)) / diagonal;
      const aside = x * (ends[j + 1] - ends[i + 3]) - y * (ends[j] - ends[i + 2]);
      const along = x * (ends[j + 2] - ends[j]) + y * (ends[j + 3] - ends[j + 1]);
      const across = x * (ends[j + 3] - ends[j + 1]) - y * (ends[j + 2] - ends[j]);
      if (Math.abs(across) < most * along && Math.abs(aside) < 1 + most * gap) [best, bestGap] = [second, gap];
    }
    if (best >= 0) edges.push([...segmentEnds(ends, first), ...segmentEnds(ends, best)]);
  }
  return edges;
}

/** An edge's four rays, and that of the pixel beside its second end. Null where the lens has none. */
function raysOf(lens: Lens, edge: Edge): Vec3[] | null {
  const [du, dv] = [edge[3][0] - edge[0][0], edge[3][1] - edge[0][1]];
  const beside: Vec2 = [edge[1][0] - dv / Math.hypot(du, dv), edge[1][1] + du / Math.hypot(du, dv)];
  const rays = [...edge, beside].map((pixel) => lens.rayOf(pixel));
  return rays.every((ray) => ray !== null) ? rays : null;
}

/** From 0 to 1, by how many pixels the inner ends lie off the line through the outer ones. */
function straightness(rays: readonly Vec3[] | null): number {
  if (!rays) return 0;
  const normal = normalize(cross(rays[0], rays[3]));
  const sag = Math.hypot(dot(normal, rays[1]), dot(normal, rays[2])) / Math.SQRT2 / distance(rays[1], rays[4]);
  return cauchyWeight(sag * sag, noise * noise) || 0;
}

/** The edges that another lens straightens, and those that it bends. */
export interface Vote {
  straightened: number;
  bent: number;
  /** Whether that is many, and all over the image: one curved thing may be in every frame. */
  isClear: boolean;
}

/** One camera's edges, as witnesses between its lens and others. */
export class PlumbLines {
  private readonly rays: (Vec3[] | null)[];
  private readonly given: number[];

  private constructor(
    private readonly camera: Camera,
    private readonly edges: readonly Edge[],
  ) {
    this.rays = this.edges.map((edge) => raysOf(lensOf(camera), edge));
    this.given = this.rays.map(straightness);
  }

  static in(images: readonly ObservedImage[], camera: Camera): PlumbLines {
    return new PlumbLines(camera, images.flatMap(brokenEdges));
  }

  /** The same edges, with another lens as the given one. */
  through(camera: Camera): PlumbLines {
    return new PlumbLines(camera, this.edges);
  }

  voteFor(other: Camera): Vote {
    const lens = lensOf(other);
    return this.vote(this.edges.map((edge) => raysOf(lens, edge)));
  }

  /** For the best of a range of further distortions, each as in Fitzgibbon's division model. */
  voteForAnyDistortion(): Vote & { warp(ray: Vec3): Vec3 } {
    const { width, height, cx, cy, focal } = lensOf(this.camera);
    const reach = Math.min(1, Math.hypot(Math.max(cx, width - cx), Math.max(cy, height - cy)) / focal);
    const votes = cornerShifts.map((shift) => {
      const k = (shift * (1 + reach ** 2)) / reach ** 2;
      const warp = ([x, y, z]: Vec3): Vec3 => normalize([x, y, z + k * (x * x + y * y)]);
      return { ...this.vote(this.rays.map((rays) => rays && rays.map(warp))), warp };
    });
    return votes.reduce((best, vote) => (lead(vote) > lead(best) ? vote : best));
  }

  private vote(rays: readonly (Vec3[] | null)[]): Vote {
    const { width, height } = this.camera;
    const cells = new Int32Array(cellsASide ** 2);
    let [straightened, bent] = [0, 0];
    rays.forEach((own, at) => {
      const change = Math.round(straightness(own) - this.given[at]);
      if (change === 0) return;
      if (change > 0) straightened++;
      else bent++;
      const [u, v] = this.edges[at][1];
      cells[cellsASide * Math.floor((cellsASide * v) / height) + Math.floor((cellsASide * u) / width)] += change;
    });
    const [agreeing, opposed] = [1, -1].map((sign) => cells.filter((cell) => sign * cell > 0).length);
    const isClear =
      straightened >= Math.max(clear.fewestEdges, clear.share * rays.length, clear.ratio * bent) &&
      agreeing >= Math.max(clear.fewestCells, clear.ratio * opposed);
    return { straightened, bent, isClear };
  }
}

export const lead = ({ straightened, bent }: Vote): number => straightened - bent;
