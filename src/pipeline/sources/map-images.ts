// Recordings often reuse file names, so a name does not prove that an image is the one that a map was built from.
import { relative, resolve } from 'node:path';
import type { ImageSize } from '../../geometry/camera/camera.js';
import { invert } from '../../geometry/pose.js';
import { someOf } from '../../ingest/frames/folder.js';
import { BrokenImageError } from '../../ingest/images/image-file.js';
import { decodeForCamera } from '../../ingest/images/image.js';
import { anchorsOf } from '../../map/build/build-landmark-map.js';
import { rankNeighbours, viewPairs } from '../../map/build/view-neighbours.js';
import { sampleObservations, viewsAlike, type ImagedView, type ImageFit } from '../../map/image-fit.js';
import { viewObservations } from '../../map/observations.js';
import { observationIndices, type SparseMap } from '../../map/sparse-map.js';
import { findViewImages } from '../../map/view-files.js';
import type { Finding } from '../../results/trajectory.js';
import type { RunContext, WorkContext } from '../context.js';
import { keepIfBroken } from '../workers/image-features.js';
import type { PlannedFrame } from './frame-plan.js';

export const MAP_IMAGES = {
  /** An image that does not fit on its own is compared with this many of its neighbours in the map. */
  partners: 3,
  /** Images with this many observations mostly fit if they are right, though one alone may not. */
  tellingObservations: 30,
  /** From this many of those, a majority that do not fit is a mismatch. */
  fewestForMajority: 6,
} as const;

/** A file that goes by the name of one of the map's views. */
export interface NamedImage {
  view: number;
  path: string;
  size: ImageSize;
  fit: ImageFit;
}

/** The path of each view's image in `folder`, which may be the run's own videos. */
export function viewImages({ recording }: WorkContext, map: SparseMap, folder: string): (string | undefined)[] {
  if (!recording?.isPacked || resolve(recording.path) !== resolve(folder)) return findViewImages(map, folder);
  const paths = recording.frames.flatMap(({ images }) =>
    images.flatMap((path) => (path ? relative(folder, path) : [])),
  );
  return findViewImages(map, recording.path, paths);
}

/** Those of `doubted` that look like a neighbour where the map says that they should. */
async function clearedByNeighbours(
  context: WorkContext,
  map: SparseMap,
  images: readonly NamedImage[],
  doubted: readonly NamedImage[],
): Promise<Set<NamedImage>> {
  const observationsOf = ({ view, size }: NamedImage): ImagedView['observations'] => viewObservations(map, view, size);
  const neighbours = rankNeighbours(
    images.map(({ view }) => invert(map.views[view].cameraFromWorld).translation),
    images.map((image) => anchorsOf(map, observationsOf(image))),
  );
  const partners = new Map<NamedImage, NamedImage[]>(doubted.map((image) => [image, []]));
  for (const [a, b] of viewPairs(neighbours)) {
    partners.get(images[a])?.push(images[b]);
    partners.get(images[b])?.push(images[a]);
  }
  const load = async (named: NamedImage): Promise<ImagedView> => ({
    image: await (context.recording?.pixels(named.path) ??
      decodeForCamera(named.path, named.size).then(({ image }) => image)),
    observations: observationsOf(named),
  });
  const cleared = new Set<NamedImage>();
  for (const [done, image] of doubted.entries()) {
    await context.step("comparing the map's images", done, doubted.length);
    if (cleared.has(image)) continue;
    const own = await load(image);
    const nearness = ({ view }: NamedImage): number => Math.abs(view - image.view);
    const others = partners.get(image)!.sort((a, b) => nearness(a) - nearness(b));
    for (const other of others.slice(0, MAP_IMAGES.partners)) {
      if (!viewsAlike(own, await load(other))) continue;
      cleared.add(image).add(other);
      break;
    }
  }
  return cleared;
}

/** The images that are not the map's. Once some are known to be wrong, that is all those not proven right. */
export async function wrongImages(
  context: WorkContext,
  map: SparseMap,
  images: readonly NamedImage[],
): Promise<NamedImage[]> {
  const telling = images.filter(
    ({ view }) =>
      observationIndices(map.pointObservations, view, MAP_IMAGES.tellingObservations).length ===
      MAP_IMAGES.tellingObservations,
  );
  const isMismatch = (doubted: readonly NamedImage[]): boolean => {
    const unfit = new Set(doubted);
    const isMajority = telling.filter((image) => unfit.has(image)).length > telling.length / 2;
    return (
      doubted.some(({ fit }) => fit === 'refuted') || (telling.length >= MAP_IMAGES.fewestForMajority && isMajority)
    );
  };
  const doubted = images.filter(({ fit }) => fit !== 'fits');
  if (!isMismatch(doubted)) return [];
  const cleared = await clearedByNeighbours(context, map, images, doubted);
  const wrong = doubted.filter((image) => !cleared.has(image));
  return isMismatch(wrong) ? wrong : [];
}

/** Of the `total` images that the map names, these are wrong. `flag` is the one that gave their folder. */
export function mapMismatch(map: SparseMap, wrong: readonly NamedImage[], total: number, flag: string): Finding {
  const names = someOf(wrong.map(({ view }) => map.views[view].name));
  const evidence = `${wrong.length} of the ${total} images in ${flag} that have the map's file names (${names}) do not show their features where the map stores them`;
  return {
    code: 'map-mismatch',
    cameras: [],
    message: `${evidence}. They are probably of another recording, renumbered or edited, so they get no stored tracks and give the map no descriptors. Give the images that the map was built from with --map-images.`,
  };
}

/** Each of the frames' images that would be given the map's stored tracks, and whether it fits them. */
async function imagesWithTracks(
  context: RunContext,
  map: SparseMap,
  frames: readonly PlannedFrame[],
): Promise<NamedImage[]> {
  const { pool, settings, inputs } = context;
  const rig = context.reductions.restoreRig(context.rig);
  const named = frames.flatMap(({ views, images }) =>
    rig.cameras.flatMap((camera, at) => {
      const [view, path] = [views[at], images[at]];
      return view === undefined || path === undefined ? [] : [{ view, path, size: camera }];
    }),
  );
  const load = async ({ view, path, size: camera }: (typeof named)[number]): Promise<NamedImage[]> => {
    const task = {
      path,
      camera,
      owner: `camera ${JSON.stringify(camera.name)} in ${inputs.rig}`,
      detector: settings.features.detector,
      maxKeypoints: 0,
      maxSegments: 0,
      stored: sampleObservations(viewObservations(map, view, camera)),
    };
    const result = await pool.features(task).catch(keepIfBroken);
    return result instanceof BrokenImageError ? [] : [{ view, path, size: camera, fit: result.fit! }];
  };
  const images: NamedImage[] = [];
  for await (const loaded of context.loadAhead(named, load))
    await context.step('comparing the images with the map', images.push(...loaded), named.length);
  return images;
}

export interface WrongFrames {
  views: ReadonlySet<number>;
  finding?: Finding;
}

/** The views whose stored tracks do not belong to the frames' images. `--associate tracks` takes names on trust. */
export async function wrongFrames(
  context: RunContext,
  map: SparseMap,
  frames: readonly PlannedFrame[],
): Promise<WrongFrames> {
  const images = context.settings.associate === 'auto' ? await imagesWithTracks(context, map, frames) : [];
  const wrong = await wrongImages(context, map, images);
  const finding = wrong.length > 0 ? mapMismatch(map, wrong, images.length, '--images') : undefined;
  return { views: new Set(wrong.map(({ view }) => view)), finding };
}
