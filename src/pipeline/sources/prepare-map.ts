import { relative } from 'node:path';
import { unmasked, type Mask } from '../../features/mask.js';
import type { ImageSize } from '../../geometry/camera/camera.js';
import { scalePixels } from '../../geometry/matches.js';
import { invert } from '../../geometry/pose.js';
import { BrokenImageError } from '../../ingest/images/image-file.js';
import { imageSize } from '../../ingest/images/image.js';
import type { MaskFolder } from '../../ingest/images/mask-folder.js';
import { InputError, refuse } from '../../io/input-error.js';
import { fingerprintOf } from '../../map/file/fingerprint.js';
import { buildLandmarkMap } from '../../map/build/build-landmark-map.js';
import { lacksObservations } from '../../map/build/line-observations.js';
import { asSingleViews, type ViewAppearance } from '../../map/build/view-appearance.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import { imagesBeside } from '../../map/formats/read-map.js';
import { sampleObservations } from '../../map/image-fit.js';
import { storedViewSize, viewCamera, viewObservations } from '../../map/observations.js';
import { hasPoints, type SparseMap } from '../../map/sparse-map.js';
import type { WorkContext } from '../context.js';
import { checkedPoses, warnOfLonelyViews } from '../maps/given-poses.js';
import { withColours } from '../maps/point-colours.js';
import { emptyMap, withBuiltLandmarks } from '../maps/stored-form.js';
import type { RunInputs } from '../options/run-options.js';
import { keepIfBroken } from '../workers/image-features.js';
import { mapRequest } from './feature-request.js';
import { mapMismatch, viewImages, wrongImages, type NamedImage } from './map-images.js';
import { reducedCamera, reductionFactor } from './reduction.js';

type NamedAppearance = ViewAppearance & NamedImage & { factor: number };

/** Where a map's files came from, and what to do with them. */
export interface Preparation {
  /** `--points`. */
  file: string;
  /** Of its images, and the flag that gave it. */
  folder: string;
  flag: string;
  masks?: MaskFolder;
  /** At most this many consecutive views are prepared. */
  mostViews?: number;
  refinesPoses?: boolean;
  /** Poses that do not fit are an error, and not a run's finding. */
  refusesMisfit?: boolean;
}

/** Where the images of the map's files are: as given, or where those files say, or else among the frames. */
export function mapImagesOf({ points, mapImages, images }: Partial<RunInputs>): { folder?: string; flag: string } {
  if (mapImages) return { folder: mapImages, flag: '--map-images' };
  const beside = points && imagesBeside(points);
  return beside ? { folder: beside, flag: '--points' } : { folder: images, flag: '--images' };
}

/** Gives the factor by which an image is reduced, and its mask. */
type Preparer = (path: string, size: ImageSize) => Promise<{ factor: number; mask?: Mask }>;

function preparer(
  { settings, recording }: WorkContext,
  folder: string,
  paths: readonly string[],
  masks?: MaskFolder,
): Preparer {
  const factors = new Map<number, Promise<number>>();
  return async (path, size) => {
    const pixels = size.width * size.height;
    if (settings.features.reduce && !factors.has(pixels)) factors.set(pixels, reductionFactor(size, paths, recording));
    const factor = (await factors.get(pixels)) ?? 1;
    return { factor, mask: await masks?.maskOf({ path: relative(folder, path) }, size, factor) };
  };
}

async function viewAppearance(
  context: WorkContext,
  map: SparseMap,
  view: number,
  path: string,
  prepare: Preparer,
): Promise<NamedAppearance> {
  const { settings, pool } = context;
  const { name, cameraFromWorld } = map.views[view];
  const size = storedViewSize(map, view) ?? context.recording?.sizeOf(path) ?? (await imageSize(path));
  const { factor, mask } = await prepare(path, size);
  const camera = reducedCamera(viewCamera(map, view, size), factor);
  const stored = viewObservations(map, view, size);
  const observations = unmasked(factor === 1 ? stored : scalePixels(stored, () => 1 / factor), () => mask);
  const lines = settings.use === 'points' ? [] : observations.lines;
  const needsObservations = settings.use !== 'points' && lacksObservations(map);
  const known = lines.flatMap(({ startPixel, endPixel }) => [...startPixel, ...endPixel]);
  const hasLines = map.lines.count > 0;
  const features = await pool.features({
    path,
    camera,
    reduction: { ...size, factor },
    mask,
    owner: `the map's camera for ${JSON.stringify(name)}`,
    ...mapRequest(settings, camera, {
      hasPoints: hasPoints(map),
      hasLines,
      mayShowLines: needsObservations || lines.length > 0,
    }),
    knownSegments: needsObservations || !hasLines ? undefined : Float32Array.from(known),
    stored: sampleObservations(stored),
  });
  if (features.warning) context.warn(features.warning);
  return {
    ...features,
    view,
    path,
    size,
    factor,
    fit: features.fit!,
    name,
    camera,
    observations,
    worldFromCamera: invert(cameraFromWorld),
  };
}

/** The map's images with their features. Wrong ones are left out. */
async function readAppearances(
  context: WorkContext,
  map: SparseMap,
  { folder, flag, masks, mostViews = Infinity }: Preparation,
): Promise<NamedAppearance[]> {
  const paths = viewImages(context, map, folder);
  const present = paths.flatMap((path, view) => (path === undefined ? [] : [{ path, view }]));
  const missing = map.views.filter((_, view) => paths[view] === undefined).map(({ name }) => JSON.stringify(name));
  if (present.length === 0) {
    throw new InputError({
      file: folder,
      problem: `none of the map's ${map.views.length} images is here, such as ${missing[0]}`,
      cure: 'Give the folder of the images that the map was built from with --map-images.',
    });
  }
  if (missing.length > 0)
    context.warn(`${folder} lacks ${missing.length} of the map's images, such as ${missing[0]}; the rest are used`);

  const prepare = preparer(
    context,
    folder,
    present.map(({ path }) => path),
    masks,
  );
  const appearances: NamedAppearance[] = [];
  const load = ({ path, view }: (typeof present)[number]): Promise<NamedAppearance | BrokenImageError> =>
    viewAppearance(context, map, view, path, prepare).catch(keepIfBroken);
  const wanted = present.slice(0, mostViews);
  let done = 0;
  for await (const loaded of context.loadAhead(wanted, load)) {
    if (loaded instanceof BrokenImageError)
      context.warn(`${loaded.file}: ${loaded.problem}; the map is used without it`);
    else appearances.push(loaded);
    await context.step("reading the map's images", ++done, wanted.length);
  }
  const wrong = new Set(await wrongImages(context, map, appearances));
  if (wrong.size > 0) context.report(mapMismatch(map, [...wrong], appearances.length, flag));
  return appearances.filter((appearance) => !wrong.has(appearance));
}

/** The views of a map with no points, or whose points are to be made again, with poses that fit their images. */
async function posedAppearances(
  context: WorkContext,
  given: SparseMap,
  preparation: Preparation,
): Promise<{ map: SparseMap; appearances: NamedAppearance[] }> {
  const { file, refinesPoses = false, refusesMisfit } = preparation;
  // Stored landmarks would not follow the poses.
  const map = refinesPoses ? emptyMap(given.notes, given.views) : given;
  const read = asSingleViews(await readAppearances(context, map, preparation));
  const { views: appearances, notes, misfit } = await checkedPoses(context, file, read, refinesPoses);
  if (misfit && refusesMisfit) refuse(file, misfit.problem, misfit.cure);
  if (misfit) {
    const message = `${file}: ${misfit.problem}. ${misfit.cure}`;
    context.report({ code: 'map-mismatch', cameras: [], message });
    return { map, appearances: [] };
  }
  const views = [...map.views];
  for (const { view, worldFromCamera } of refinesPoses ? appearances : [])
    views[view] = { ...views[view], cameraFromWorld: invert(worldFromCamera) };
  return { map: { ...map, views, notes: [...map.notes, ...notes] }, appearances };
}

/** Map files hold no descriptors: computes them from the map's images, and reconstructs the points or lines that it lacks. */
export async function prepareMap(
  context: WorkContext,
  given: SparseMap,
  preparation: Preparation,
): Promise<PreparedMap> {
  const { use, features, mapScale } = context.settings;
  const isTriangulated = hasPoints(given) && !preparation.refinesPoses;
  const { map, appearances } = isTriangulated
    ? { map: given, appearances: await readAppearances(context, given, preparation) }
    : await posedAppearances(context, given, preparation);
  const landmarks = await buildLandmarkMap(appearances, context.step.bind(context), { map, use });
  if (!isTriangulated) warnOfLonelyViews(context, preparation.file, landmarks);

  const first = { points: isTriangulated ? Infinity : 0, lines: map.lines.count > 0 ? Infinity : 0 };
  const sparse = withBuiltLandmarks(map, landmarks, appearances, first);
  const metresPerMapUnit = mapScale === 'auto' ? null : mapScale;
  return { sparse, landmarks, detector: features.detector, metresPerMapUnit };
}

/** The map as it is saved, with colours. A fingerprint entitles a file to its view's stored tracks, so a wrong image gets none. */
export async function withFingerprints(context: WorkContext, map: PreparedMap, folder: string): Promise<PreparedMap> {
  const used = new Set(map.landmarks.views.map(({ name }) => name));
  const hasWrong = context.findings.some(({ code }) => code === 'map-mismatch');
  const paths = viewImages(context, map.sparse, folder);
  const views = map.sparse.views.map((view, at) =>
    hasWrong && !used.has(view.name) ? view : { ...view, fingerprint: fingerprintOf(paths[at]) },
  );
  const pathOf = (view: number): string | undefined => (used.has(views[view].name) ? paths[view] : undefined);
  return { ...map, sparse: await withColours(context, { ...map.sparse, views }, pathOf) };
}
