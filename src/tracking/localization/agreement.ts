/**
 * Whether a pose is the right one, or has taken a window or a sign for its twin. Inliers cannot say, since both have
 * many. Two measures use evidence that the fit did not:
 *
 * - `agreement`: are the landmarks that should be visible there? A look-alike leaves gaps, and so does a changed scene.
 * - `explainedShare`: of the patches that look like the map, how many are where the pose puts them? What is new in a
 *   changed scene looks like nothing in the map. What a look-alike leaves over looks like the map, and needs a rival pose.
 *
 * Source of the test for a patch: Bian et al., "GMS: Grid-based Motion Statistics for Fast, Ultra-robust Feature
 * Correspondence", CVPR 2017.
 */
import { DESCRIPTOR_WORDS } from '../../features/types.js';
import type { FrameMatches } from '../../geometry/matches.js';
import { invert, transformPoint, type Pose } from '../../geometry/pose.js';
import { vec2At, vec3At, type Vec2 } from '../../geometry/vector.js';
import { observationsIn, type LandmarkLayer } from '../../map/landmark-map.js';
import type { ObservedImage } from '../association/observed-image.js';
import { matchObservations } from '../association/retrieval.js';
import type { PatchCounts } from '../frame.js';
import { LOCALIZATION } from './options.js';

const { columns: COLUMNS, rows: ROWS } = LOCALIZATION.grid;
const PATCHES = LOCALIZATION.patches;

/** One camera at a pose. */
export interface PlacedImage {
  image: ObservedImage;
  worldFromCamera: Pose;
  /** The map's views that see the same, the most alike first. */
  views: readonly number[];
}

/** Where a pose expects landmarks in one image: u, v pairs. */
export interface Expectation {
  image: ObservedImage;
  pixels: readonly number[];
}

/** Adds u, v pairs to `counts`. Each of a segment's two ends may count as half. */
function countByCell(
  { lens }: ObservedImage,
  pixels: ArrayLike<number>,
  counts: Float32Array = new Float32Array(COLUMNS * ROWS),
  weight = 1,
): Float32Array {
  for (let at = 0; at < pixels.length; at += 2) {
    const column = Math.min(COLUMNS - 1, Math.max(0, Math.floor((pixels[at] * COLUMNS) / lens.width)));
    const row = Math.min(ROWS - 1, Math.max(0, Math.floor((pixels[at + 1] * ROWS) / lens.height)));
    counts[row * COLUMNS + column] += weight;
  }
  return counts;
}

/** The share of the view where the images look like the map. */
export function agreement(expectations: readonly Expectation[], inliers: FrameMatches): number {
  let voters = 0;
  let agreeing = 0;
  for (const { image, pixels } of expectations) {
    const matchedPixels: number[] = [];
    for (const { camera, pixel } of inliers.points) if (camera === image.camera) matchedPixels.push(pixel[0], pixel[1]);
    for (const { camera, startPixel: a, endPixel: b } of inliers.lines)
      if (camera === image.camera) matchedPixels.push((a[0] + b[0]) / 2, (a[1] + b[1]) / 2);
    const [expected, matched] = [countByCell(image, pixels), countByCell(image, matchedPixels)];
    const detected = countByCell(image, image.segments.ends, countByCell(image, image.keypoints.pixels), 0.5);
    expected.forEach((count, cell) => {
      const possible = Math.min(count, detected[cell]);
      if (possible < LOCALIZATION.quorum) return;
      voters++;
      if (matched[cell] >= Math.max(2, LOCALIZATION.agreeingShare * possible)) agreeing++;
    });
  }
  return voters === 0 ? 1 : agreeing / voters;
}

/** A keypoint, and the way from it to where the pose puts the landmark that it looks most like. In focal lengths. */
interface Likeness {
  at: Vec2;
  offset: Vec2;
}

const apart = (a: Vec2, b: Vec2): number => Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);

function likenessesIn(points: LandmarkLayer, { image, worldFromCamera, views }: PlacedImage): Likeness[] {
  const { keypoints, lens } = image;
  const cameraFromWorld = invert(worldFromCamera);
  const observations = views.map((view) => observationsIn(points, view));
  return matchObservations(observations, keypoints.descriptors, PATCHES.rule).flatMap(({ query, target }) => {
    const expected = lens.pixelOf(transformPoint(cameraFromWorld, vec3At(points.coordinates, query)));
    if (!expected) return [];
    const [u, v] = vec2At(keypoints.pixels, target);
    const { focal } = lens;
    return { at: [u / focal, v / focal], offset: [(expected[0] - u) / focal, (expected[1] - v) / focal] };
  });
}

/** The share of all the likenesses whose landmarks lie within a patch's radius of this one's. */
function shareAround({ at, offset }: Likeness, all: readonly Likeness[]): number {
  const [u, v] = [at[0] + offset[0], at[1] + offset[1]];
  let count = 0;
  for (const other of all)
    if ((other.at[0] + other.offset[0] - u) ** 2 + (other.at[1] + other.offset[1] - v) ** 2 < PATCHES.radius ** 2)
      count++;
  return count / all.length;
}

/**
 * Whether more corners around one have the same offset than chance gives. `all` is sorted across.
 *
 * A wrong match lands anywhere among the landmarks, so the number that agree is Poisson. Its mean is the neighbours'
 * tolerated areas times the landmarks' density. That is large through a long lens, or where the whole map is far off.
 */
function isInPatch(index: number, all: readonly Likeness[]): boolean {
  const { at, offset } = all[index];
  const corners = [at];
  let toleratedArea = 0;
  let next = index;
  while (next > 0 && at[0] - all[next - 1].at[0] <= PATCHES.radius) next--;
  for (; next < all.length && all[next].at[0] - at[0] <= PATCHES.radius; next++) {
    const other = all[next];
    if (Math.abs(other.at[1] - at[1]) > PATCHES.radius) continue;
    const step = apart(at, other.at);
    if (step > PATCHES.radius) continue;
    const tolerance = PATCHES.sameCorner / 2 + PATCHES.strain * step;
    toleratedArea += (tolerance / PATCHES.radius) ** 2;
    if (apart(offset, other.offset) > tolerance) continue;
    if (corners.every((corner) => apart(corner, other.at) > PATCHES.sameCorner)) corners.push(other.at);
  }
  if (corners.length < PATCHES.fewestCorners) return false;
  const byChance = toleratedArea * shareAround(all[index], all);
  return corners.length - 1 > byChance + PATCHES.deviations * Math.sqrt(byChance);
}

/**
 * Counts the keypoints in patches that look like the map. A corner that is an inlier, and
 * yet looks more like another landmark, is one of several alike: it speaks neither for the pose nor against it.
 */
export function countPatches(
  points: LandmarkLayer,
  placed: readonly PlacedImage[],
  inliers: FrameMatches,
): PatchCounts {
  let [explained, unexplained] = [0, 0];
  for (const each of placed) {
    const { camera, lens } = each.image;
    const held = inliers.points
      .filter((match) => match.camera === camera)
      .map(({ pixel }): Vec2 => [pixel[0] / lens.focal, pixel[1] / lens.focal]);
    const all = likenessesIn(points, each).sort((a, b) => a.at[0] - b.at[0]);
    for (const { at, offset } of all.filter((_, index) => isInPatch(index, all))) {
      if (Math.hypot(...offset) < LOCALIZATION.samePlace) explained++;
      else if (!held.some((corner) => apart(corner, at) < PATCHES.sameCorner / 2)) unexplained++;
    }
  }
  return { explained, unexplained };
}

export const explainedShare = ({ explained, unexplained }: PatchCounts): number =>
  explained / (explained + unexplained + PATCHES.assumedUnexplained);

/** Where there are few patches, as in a bare passage, they say nothing. */
export const isContradicted = ({ explained, unexplained }: PatchCounts): boolean =>
  unexplained > explained + PATCHES.assumedUnexplained;

/** A closer look's first keypoints, which are those of the image as taken. Stretched ones would count a corner many times. */
export function forPatches(image: ObservedImage): ObservedImage {
  const { pixels, scales, descriptors, count: all } = image.keypoints;
  const count = image.keypoints.unstretchedCount ?? all;
  const keypoints = {
    count,
    pixels: pixels.subarray(0, 2 * count),
    scales: scales.subarray(0, count),
    descriptors: descriptors.subarray(0, DESCRIPTOR_WORDS * count),
  };
  return { ...image, keypoints };
}
