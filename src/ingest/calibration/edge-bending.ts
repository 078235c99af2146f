/**
 * Which of a calibration's two lenses its images fit: the raw one bends a straight edge, and the rectified one does not.
 *
 * 1. Find long segments through each lens in turn, since either alone finds the edges that happen to fit it.
 * 2. Follow each one's edge to a fraction of a pixel, and fit its bow. A weak lens bends an edge by tenths of a pixel, too
 *    little to break it into several segments.
 * 3. Compare that bow with none, and with the one that the raw lens predicts. Curved things fit neither, and count little.
 *
 * Source: Devernay and Faugeras, "Straight Lines Have to Be Straight", Machine Vision and Applications 2001.
 */
import { detectSegments } from '../../features/segments/segments.js';
import { lensOf, scaleCamera, type Camera, type Lens } from '../../geometry/camera/camera.js';
import { segmentEnds } from '../../geometry/interpretation-plane.js';
import { add, type Vec2 } from '../../geometry/vector.js';
import { mean, median, sum } from '../../numeric/statistics.js';
import type { DecodedImage } from '../images/image-file.js';
import { reduceImage } from '../images/resolution.js';

const BENDING_OPTIONS = {
  /** The longest of an image. A bow grows as the square of the length, so short ones show nothing. */
  segments: 300,
  /** A larger image is reduced to this side, at which edges are sharp. */
  longestSide: 1600,
  /** An edge is sought this many pixels to either side of its segment. */
  reach: 3,
  /** Pixels between samples along an edge. */
  spacing: 2,
  fewestSamples: 12,
  /** The bow, in pixels, that a straight edge may show however many samples it has: from aliasing, and the calibration's own error. */
  leastNoise: 0.05,
  /** Neighbouring samples share their errors, so a bow's is this many times what its fit states. */
  correlation: 2,
  /** Edges in one square of this many pixels may be the same edge, seen again, and count as one. */
  cell: 32,
} as const;

function greyAt({ width, height, data }: DecodedImage, u: number, v: number): number {
  const [x, y] = [Math.floor(u - 0.5), Math.floor(v - 0.5)];
  if (x < 0 || y < 0 || x + 1 >= width || y + 1 >= height) return NaN;
  const [right, down, at] = [u - 0.5 - x, v - 0.5 - y, y * width + x];
  const row = (start: number): number => data[start] + right * (data[start + 1] - data[start]);
  return row(at) + down * (row(at + width) - row(at));
}

/** How far along `normal` the brightness falls most steeply: the centroid of the fall, and its energy. */
function edgeAt(image: DecodedImage, [u, v]: Vec2, normal: Vec2): { offset: number; strength: number } {
  const { reach } = BENDING_OPTIONS;
  let [total, moment] = [0, 0];
  for (let at = -reach, before = greyAt(image, u + at * normal[0], v + at * normal[1]); at < reach; at++) {
    const after = greyAt(image, u + (at + 1) * normal[0], v + (at + 1) * normal[1]);
    const weight = Math.max(0, before - after) ** 2;
    [total, moment, before] = [total + weight, moment + weight * (at + 0.5), after];
  }
  return { offset: moment / total, strength: total };
}

interface Bow {
  /** How far an edge's middle lies to the right of its chord, in pixels. */
  bow: number;
  error: number;
}

/** Fits offset = a + b t + bow (1 − t²), for t from −1 to 1. */
function fitBow(ts: number[], offsets: number[]): Bow {
  const centred = (values: number[], middle = mean(values)): number[] => values.map((value) => value - middle);
  const inner = (a: number[], b: number[]): number => sum(a.map((value, at) => value * b[at]));
  const without = (values: number[], part: number[], share = inner(values, part) / inner(part, part)): number[] =>
    values.map((value, at) => value - share * part[at]);
  const [arc, seen] = [ts.map((t) => 1 - t * t), offsets].map((values) => without(centred(values), centred(ts)));
  const rest = without(seen, arc);
  return {
    bow: inner(seen, arc) / inner(arc, arc),
    error: Math.sqrt(inner(rest, rest) / (ts.length - 3) / inner(arc, arc)),
  };
}

function normalOf(start: Vec2, end: Vec2): Vec2 {
  const [du, dv] = [end[0] - start[0], end[1] - start[1]];
  return [-dv / Math.hypot(du, dv), du / Math.hypot(du, dv)];
}

/** The bow that the lens gives the straight edge between two pixels. */
function predictedBow(lens: Lens, start: Vec2, end: Vec2): number {
  const normal = normalOf(start, end);
  const [first, last] = [lens.rayOf(start), lens.rayOf(end)];
  const middle = first && last && lens.pixelOf(add(first, last));
  return middle ? (middle[0] - start[0]) * normal[0] + (middle[1] - start[1]) * normal[1] : NaN;
}

/** The bow of the edge that runs from `start` to `end` with about the bow `expected`, and its brighter side on the left. */
function measureBow(image: DecodedImage, [u, v]: Vec2, end: Vec2, expected: number): Bow | undefined {
  const { spacing, fewestSamples } = BENDING_OPTIONS;
  const [length, normal] = [Math.hypot(end[0] - u, end[1] - v), normalOf([u, v], end)];
  const samples: { t: number; offset: number; strength: number }[] = [];
  // Its ends are corners, which pull the edge aside.
  for (let along = 2 * spacing; along <= length - 2 * spacing; along += spacing) {
    const t = (2 * along) / length - 1;
    const aside = expected * (1 - t * t);
    const at: Vec2 = [u + along * normal[1] + aside * normal[0], v - along * normal[0] + aside * normal[1]];
    const { offset, strength } = edgeAt(image, at, normal);
    if (strength > 0) samples.push({ t, offset: aside + offset, strength });
  }
  // Where something crosses the edge, its contrast is another.
  const usual = median(samples.map(({ strength }) => strength));
  const clean = samples.filter(({ strength }) => strength > usual / 2 && strength < 2 * usual);
  if (clean.length < fewestSamples) return undefined;
  return fitBow(
    clean.map(({ t }) => t),
    clean.map(({ offset }) => offset),
  );
}

/** For each long edge, its cell, and the log of how much likelier its bow is in a rectified image than in a raw one, with Cauchy's errors. */
function edgeVotes(whole: DecodedImage, rawCamera: Camera): { cell: string; vote: number }[] {
  const { segments, longestSide, leastNoise, correlation, cell } = BENDING_OPTIONS;
  const factor = Math.max(1, Math.max(whole.width, whole.height) / longestSide);
  const image = factor > 1 ? reduceImage(whole, factor) : whole;
  const { width, height } = image;
  const raw = scaleCamera(rawCamera, 1 / factor, image);
  const { fx, fy, cx, cy } = lensOf(raw);
  const pinhole: Camera = { model: 'PINHOLE', width, height, params: [fx, fy, cx, cy] };
  return [raw, pinhole].flatMap((camera) => {
    const { count, ends } = detectSegments(image, camera, segments);
    return Array.from({ length: count }, (_, at) => segmentEnds(ends, at)).flatMap(([start, end]) => {
      const predicted = predictedBow(lensOf(raw), start, end);
      // An edge that the lens hardly bends says nothing.
      const seen = Math.abs(predicted) > leastNoise && measureBow(image, start, end, camera === raw ? predicted : 0);
      if (!seen) return [];
      const cost = (miss: number): number =>
        Math.log1p(miss ** 2 / ((correlation * seen.error) ** 2 + leastNoise ** 2));
      const middle = [0, 1].map((axis) => Math.floor((start[axis] + end[axis]) / 2 / cell));
      return { cell: middle.join(), vote: cost(seen.bow - predicted) - cost(seen.bow) };
    });
  });
}

/** The evidence of a rig's images. All its cameras are taken to be raw, or all rectified. */
export class EdgeBending {
  private readonly cells = new Map<string, number>();

  /** `raw` has the image's size. */
  add(image: DecodedImage, raw: Camera & { name: string }): void {
    for (const { cell, vote } of edgeVotes(image, raw)) {
      const key = `${raw.name}/${cell}`;
      this.cells.set(key, (this.cells.get(key) ?? 0) + vote);
    }
  }

  /** By how many deviations of chance the edges lean to the rectified lenses; negative for the raw ones. */
  get lead(): number {
    const votes = [...this.cells.values()];
    return sum(votes) / (Math.sqrt(sum(votes.map((vote) => vote ** 2))) || 1);
  }
}
