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
import { cameraOwner, keepIfBroken } from '../workers/image-features.js';
import type { PlannedFrame } from './frame-plan.js';

export const MAP_IMAGES = {
  /** An image that does not fit on its own is compared with this many of its neighbours in the map. */
  partners: 3,
  /** Images with this many observations mostly fit if they are right, though one alone may not. */
  tellingObservations: 30,
  /** From this many of those, a majority that do not fit is a mismatch. */
  fewestForMajority: 6,
  /** At a steady speed, about half of renumbered images look like a neighbour. So pairs alone count only if few fail. */
  mostFailingPairs: 0.25,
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

const fitsAlone = ({ fit }: NamedImage): boolean => fit === 'proven' || fit === 'fits';

/** The nearest of an image's neighbours among `candidates` that looks like it where the map says that it should. */
type AlikeNeighbour = (image: NamedImage, candidates: ReadonlySet<NamedImage>) => Promise<NamedImage | undefined>;

function neighbourSearch(context: WorkContext, map: SparseMap, images: readonly NamedImage[]): AlikeNeighbour {
  const observationsOf = ({ view, size }: NamedImage): ImagedView['observations'] => viewObservations(map, view, size);
  const neighbours = rankNeighbours(
    images.map(({ view }) => invert(map.views[view].cameraFromWorld).translation),
    images.map((image) => anchorsOf(map, observationsOf(image))),
  );
  const partners = new Map<NamedImage, NamedImage[]>(images.map((image) => [image, []]));
  for (const [a, b] of viewPairs(neighbours)) {
    partners.get(images[a])!.push(images[b]);
    partners.get(images[b])!.push(images[a]);
  }
  const load = async (named: NamedImage): Promise<ImagedView> => ({
    image: await (context.recording?.pixels(named.path) ??
      decodeForCamera(named.path, named.size).then(({ image }) => image)),
    observations: observationsOf(named),
  });
  const verdicts = new Map<string, boolean>();
  return async (image, candidates) => {
    const nearness = ({ view }: NamedImage): number => Math.abs(view - image.view);
    const others = partners.get(image)!.filter((other) => candidates.has(other));
    let own: ImagedView | undefined;
    for (const other of others.sort((a, b) => nearness(a) - nearness(b)).slice(0, MAP_IMAGES.partners)) {
      const pair = `${image.view} ${other.view}`;
      if (!verdicts.has(pair)) {
        await context.step("comparing the map's images", images.indexOf(image), images.length);
        verdicts.set(pair, viewsAlike((own ??= await load(image)), await load(other)));
      }
      if (verdicts.get(pair)) return other;
    }
    return undefined;
  };
}

/** Those of `images` that look like one of `candidates`, and those that they look like. */
async function alikePairs(
  alikeNeighbour: AlikeNeighbour,
  images: readonly NamedImage[],
  candidates: readonly NamedImage[],
): Promise<Set<NamedImage>> {
  const [paired, among] = [new Set<NamedImage>(), new Set(candidates)];
  for (const image of images) {
    const other = paired.has(image) ? undefined : await alikeNeighbour(image, among);
    if (other) paired.add(image).add(other);
  }
  return paired;
}

/**
 * The images that are right beyond doubt. Trust starts from those that are proven, and from pairs that pass both tests.
 * It spreads to whatever looks like a trusted neighbour, which a wrong image does not, however the rig moved.
 */
async function trustedImages(alikeNeighbour: AlikeNeighbour, images: readonly NamedImage[]): Promise<Set<NamedImage>> {
  const likely = images.filter(({ fit }) => fit === 'fits');
  const trusted = new Set([
    ...images.filter(({ fit }) => fit === 'proven'),
    ...(await alikePairs(alikeNeighbour, likely, likely)),
  ]);
  for (let known = 0; trusted.size > known;) {
    known = trusted.size;
    for (const image of images) if (!trusted.has(image) && (await alikeNeighbour(image, trusted))) trusted.add(image);
  }
  return trusted;
}

/**
 * The images that are not the map's. Until some fail both tests, passing either is enough. After that, one that passes
 * may be a wrong one that was lucky, so all are wrong that are not right beyond doubt.
 */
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
  const doubted = images.filter((image) => !fitsAlone(image));
  if (!isMismatch(doubted)) return [];
  const alikeNeighbour = neighbourSearch(context, map, images);
  const paired = await alikePairs(alikeNeighbour, doubted, images);
  const failing = doubted.filter((image) => !paired.has(image));
  if (!isMismatch(failing)) return [];
  // Most images pass only in pairs: this map's points are no blobs or corners, and nothing can prove an image.
  if (
    doubted.length - failing.length > images.length / 2 &&
    failing.length <= MAP_IMAGES.mostFailingPairs * images.length
  )
    return failing;
  const trusted = await trustedImages(alikeNeighbour, images);
  return images.filter((image) => !trusted.has(image));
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
      owner: cameraOwner(camera.name, inputs.rig),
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
