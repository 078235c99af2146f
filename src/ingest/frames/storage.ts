// Tells how a recording stores its cameras' images, where that is not a file for each. It decodes a few frames at most.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { passOver } from '../../io/input-error.js';
import { firstReadableSize } from '../images/image.js';
import { isSameSize } from '../images/pixels.js';
import { isMessageRecording } from '../recordings/kind.js';
import type { IndexOptions, Topic } from '../recordings/recording-index.js';
import { probeVideo, type Video } from '../video/probe.js';
import { kindOf } from './folder.js';
import { findLayout, imagesUnder, type Layout } from './layout.js';
import { splitFor, splitRefusal, splitsOf, type SizedCamera, type Split } from './split.js';
import { findVideos } from './videos.js';

export type Storage =
  | { kind: 'topics'; topics: ({ topic: Topic; size: ImageSize } | undefined)[]; warnings: string[] }
  | { kind: 'videos'; layout: Layout; videos: (Video | undefined)[] }
  | { kind: 'split video'; split: Split; video: Video }
  | { kind: 'split images'; split: Split; layout: Layout };

/** `topic` is where a recording of messages has its images, if the calibration says. */
export type StoredCamera = SizedCamera & { topic?: string };

export interface StorageOptions extends IndexOptions {
  /** Other ways to read the calibration by which a frame may be split: with the cameras left out, or rectified. */
  otherRigs?: readonly (readonly SizedCamera[])[];
  /** Of a camera's raw and rectified topics, the latter are wanted. */
  rectified?: boolean;
}

async function findTopics(path: string, cameras: readonly StoredCamera[], options: StorageOptions): Promise<Storage> {
  const { indexRecording } = await import('../recordings/recording-index.js');
  const { matchTopics } = await import('../recordings/camera-topics.js');
  const { imageSizeOf } = await import('../recordings/image-reader.js');
  const index = await indexRecording(path, options);
  const warnings = [...index.warnings];
  const topics = [];
  for (const topic of matchTopics(index, cameras, options.rectified, warnings))
    topics.push(topic && { topic, size: await imageSizeOf(path, topic) });
  return { kind: 'topics', topics, warnings };
}

async function splitImages(
  folder: string,
  cameras: readonly SizedCamera[],
  splits: readonly Split[],
): Promise<Storage | undefined> {
  if (kindOf(folder) !== 'folder' || (cameras.length === 1 && splits.length === 0)) return undefined;
  const files = imagesUnder(folder);
  if (files.length === 0) return undefined;
  const usual = findLayout(
    folder,
    cameras.map(({ name }) => name),
  );
  if (usual && usual.cameras[0]?.folder !== folder) return undefined;
  const size = await firstReadableSize(files.map(({ path }) => path)).catch(passOver);
  const split = size && splitFor(size, splits);
  if (size && !split && !usual) throw splitRefusal(files[0].path, size, cameras, 'a folder');
  const layout = { cameras: [{ label: '', folder, files }], isByOrder: false, warnings: [] };
  return split ? { kind: 'split images', split, layout } : undefined;
}

/** Undefined for a file for each image. */
export async function findStorage(
  path: string,
  cameras: readonly StoredCamera[],
  options: StorageOptions = {},
): Promise<Storage | undefined> {
  if (isMessageRecording(path)) return findTopics(path, cameras, options);
  const { otherRigs = [], signal } = options;
  const names = cameras.map(({ name }) => name);
  const splits = [...otherRigs, cameras]
    .flatMap(splitsOf)
    .filter(({ parts }) => names.every((name) => parts.has(name)));
  const found = findVideos(path, names);
  if (!found) return splitImages(path, cameras, splits);

  const { layout, lone } = found;
  const isOf = (camera: number, size: ImageSize): boolean =>
    layout?.cameras[camera] !== undefined && isSameSize({ width: 0, height: 0, ...cameras[camera] }, size);
  if (lone) {
    // Beside the images that it was made from, a video is only a preview. One image is only its poster.
    const hasImages = !layout && lone !== path && imagesUnder(path).length > 1;
    const images = hasImages && (await splitImages(path, cameras, splits).catch(passOver));
    if (images) return images;
    const fits = (size: ImageSize): boolean => Boolean(splitFor(size, splits)) || names.some((_, at) => isOf(at, size));
    const video = await probeVideo(lone, fits, signal);
    const split = splitFor(video, splits);
    if (split) return { kind: 'split video', split, video };
    if (layout) return { kind: 'videos', layout, videos: layout.cameras.map((camera) => camera && video) };
    throw splitRefusal(lone, video, cameras, 'a video');
  }
  const videos: (Video | undefined)[] = [];
  for (const [at, camera] of layout!.cameras.entries())
    videos.push(camera && (await probeVideo(camera.files[0].path, (size) => isOf(at, size), signal)));
  return { kind: 'videos', layout: layout!, videos };
}
