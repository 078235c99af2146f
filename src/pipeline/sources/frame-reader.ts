import { relative } from 'node:path';
import { picturedPositions, THUMBNAIL_PIXELS } from '../../export/report/pictures.js';
import { joinMasks, unmasked, type Mask } from '../../features/mask.js';
import type { ImageFeatures } from '../../features/types.js';
import { scalePixels, type FrameMatches } from '../../geometry/matches.js';
import { delayOf } from '../../geometry/motion.js';
import { BrokenImageError } from '../../ingest/images/image-file.js';
import { encodeThumbnail, readThumbnail } from '../../ingest/images/thumbnail.js';
import { observeImage, type ObservedImage } from '../../tracking/association/observed-image.js';
import { CLOCK_SEARCH } from '../../tracking/checks/clocks/options.js';
import type { Frame } from '../../tracking/frame.js';
import type { RunContext } from '../context.js';
import { cameraOwner, keepIfBroken, type ImageResult, type ImageTask } from '../workers/image-features.js';
import { closerRequest } from './closer-request.js';
import { bandScaleFor, frameRequest } from './feature-request.js';
import type { PlannedFrame } from './frame-plan.js';

/** A camera's features, a broken image, or at most a thumbnail where its pixels are not needed or not there. */
type LoadedImage = (ImageFeatures & Pictured) | BrokenImageError | Pictured;
type Pictured = { thumbnail?: Uint8Array };

async function received(
  context: RunContext,
  { small, warning, ...features }: ImageResult,
  mask?: Mask,
): Promise<LoadedImage> {
  if (warning) context.warn(warning);
  return { ...features, thumbnail: small && (await encodeThumbnail(small, mask)) };
}

/** The images of a frame that are to be matched from their pixels. */
export function pixelPaths({ settings }: RunContext, { images, views }: PlannedFrame): (string | undefined)[] {
  return images.map((path, camera) =>
    settings.associate === 'tracks' || views[camera] !== undefined ? undefined : path,
  );
}

/** Each camera's mask: what the user gave, and what was found to move with it. */
function loadMasks(context: RunContext, { images }: Pick<PlannedFrame, 'images'>): Promise<(Mask | undefined)[]> {
  const { rig, inputs, reductions, maskFolder, foundMasks } = context;
  return Promise.all(
    rig.cameras.map(async (camera, at) => {
      const reduction = reductions.of(camera);
      const image = maskFolder && { camera: camera.name, path: images[at] && relative(inputs.images!, images[at]) };
      const given = image && (await maskFolder.maskOf(image, reduction, reduction.factor));
      return joinMasks(given, foundMasks?.get(camera.name));
    }),
  );
}

function imageTask(
  { rig, settings, inputs, reductions, mapFocal }: RunContext,
  index: number,
  path: string,
  mask?: Mask,
): ImageTask {
  const camera = rig.cameras[index];
  const owner = cameraOwner(camera.name, inputs.rig);
  const bandScale = bandScaleFor(camera, mapFocal);
  return { ...frameRequest(settings, camera), bandScale, camera, reduction: reductions.of(camera), mask, owner, path };
}

function loadImages(
  context: RunContext,
  frame: PlannedFrame,
  masks: readonly (Mask | undefined)[],
  isPictured: boolean,
  isKept: boolean,
): Promise<LoadedImage[]> {
  const { rig } = context;
  const thumbnailPixels = isPictured ? THUMBNAIL_PIXELS : 0;
  return Promise.all(
    pixelPaths(context, frame).map(async (path, index) => {
      const [camera, file] = [rig.cameras[index], frame.images[index]];
      const [reduction, mask] = [context.reductions.of(camera), masks[index]];
      if (path !== undefined)
        return context.pool
          .features({ ...imageTask(context, index, path, mask), thumbnailPixels }, isKept)
          .then((result) => received(context, result, mask), keepIfBroken);
      if (!isPictured || !file) return {};
      return {
        thumbnail: await readThumbnail(file, reduction, THUMBNAIL_PIXELS, mask, context.recording?.pixels(file)),
      };
    }),
  );
}

function frameOf(context: RunContext, frame: PlannedFrame, loaded: readonly LoadedImage[]): Frame {
  const { rig } = context;
  const { index, name, time } = frame;
  // A camera with no image has no delay either, whatever its clock.
  const delays = rig.cameras.map((_, at) => (frame.images[at] === undefined ? delayOf(rig, frame, at) : 0));
  const offsets = delays.some(Boolean) ? delays.map((delay, at) => (frame.offsets?.[at] ?? 0) - delay) : frame.offsets;
  const images = loaded.flatMap((image, camera) => {
    const without = `frame ${JSON.stringify(name)} goes without camera ${JSON.stringify(rig.cameras[camera].name)}`;
    if (image instanceof BrokenImageError) context.warn(`${image.file}: ${image.problem}; ${without}`);
    else if ('keypoints' in image) return [observeImage(image, rig.cameras, camera)];
    return [];
  });
  const thumbnails = loaded.map((image) => ('thumbnail' in image ? image.thumbnail : undefined));
  return {
    index,
    name,
    time,
    ...(offsets && { offsets }),
    images,
    files: frame.images,
    thumbnails: thumbnails.some(Boolean) ? thumbnails : undefined,
  };
}

/** Stored tracks, reduced and masked as their images would be. */
function preparedTracks(
  { rig, reductions }: RunContext,
  tracks: FrameMatches,
  masks: readonly (Mask | undefined)[],
): FrameMatches {
  const factors = rig.cameras.map((camera) => reductions.of(camera).factor);
  const reduced = factors.some((factor) => factor > 1)
    ? scalePixels(tracks, ({ camera }) => 1 / factors[camera])
    : tracks;
  return unmasked(reduced, ({ camera }) => masks[camera]);
}

/** These images of a frame again, with many more keypoints. One that can no longer be read stays as it is. */
export async function readCloser(
  context: RunContext,
  frame: PlannedFrame,
  images: readonly ObservedImage[],
): Promise<ObservedImage[]> {
  const masks = await loadMasks(context, frame);
  return Promise.all(
    images.map(async (image) => {
      const { camera, segments } = image;
      const task = imageTask(context, camera, frame.images[camera]!, masks[camera]);
      const read = await context.pool.features({ ...task, ...closerRequest(task, task.camera) }).catch(keepIfBroken);
      if (read instanceof BrokenImageError) return image;
      return { ...observeImage({ keypoints: read.keypoints, segments }, context.rig.cameras, camera), usual: image };
    }),
  );
}

/** Reads one camera's images, whatever their frames, for a few keypoints and no segments. A broken one is undefined. */
export function keypointReader(
  context: RunContext,
  camera: number,
): (paths: readonly string[]) => AsyncGenerator<ObservedImage | undefined> {
  const { cameras } = context.rig;
  const load = async (path: string): Promise<ImageResult | BrokenImageError> => {
    const masks = await loadMasks(context, { images: cameras.map((_, at) => (at === camera ? path : undefined)) });
    const task = imageTask(context, camera, path, masks[camera]);
    return context.pool.features({ ...task, maxKeypoints: CLOCK_SEARCH.keypoints, maxSegments: 0 }).catch(keepIfBroken);
  };
  return async function* read(paths) {
    let done = 0;
    for await (const features of context.loadAhead(paths, load)) {
      await context.step("comparing the cameras' clocks", ++done, paths.length);
      yield features instanceof BrokenImageError ? undefined : observeImage(features, cameras, camera);
    }
  };
}

/** Reads frames by their positions, a few ahead. `tracksOf` gives the matches that a map stores, in the files' pixels. */
export function frameReader(
  context: RunContext,
  frames: readonly PlannedFrame[],
  thumbnails: boolean,
  tracksOf?: (frame: PlannedFrame) => FrameMatches,
): (positions: readonly number[], isKept?: boolean) => AsyncGenerator<Frame> {
  const pictured = thumbnails ? picturedPositions(frames.length, context.rig.cameras.length) : new Set();
  return async function* read(positions, isKept = false) {
    const load = async (position: number): Promise<[PlannedFrame, (Mask | undefined)[], LoadedImage[]]> => {
      const frame = frames[position];
      const masks = await loadMasks(context, frame);
      return [frame, masks, await loadImages(context, frame, masks, pictured.has(position), isKept)];
    };
    for await (const [frame, masks, loaded] of context.loadAhead(positions, load)) {
      // Pixels reach the workers through this thread, which the frame will now keep busy.
      await context.recording?.delivered();
      const hasTracks = context.settings.associate === 'tracks' || frame.views.some((view) => view !== undefined);
      const tracks = hasTracks ? tracksOf?.(frame) : undefined;
      yield { ...frameOf(context, frame, loaded), given: tracks && preparedTracks(context, tracks, masks) };
    }
  };
}
