// The cameras of a recording that comes with no calibration: each folder, video or topic is one.
import { join } from 'node:path';
import type { ImageSize } from '../../geometry/camera/camera.js';
import { passOver, refuse } from '../../io/input-error.js';
import { evenSample } from '../../numeric/sampling.js';
import { MOST_CAMERAS } from '../calibration/calibration.js';
import { firstReadableSize, imageSize } from '../images/image.js';
import { isSameSize } from '../images/pixels.js';
import { isMessageRecording } from '../recordings/kind.js';
import { probeVideo } from '../video/probe.js';
import { compareNatural, foldersIn, IMAGE_EXTENSIONS, kindOf, someOf, visibleEntries } from './folder.js';
import { cameraFolders, imagesUnder, labelledCameras, type CameraImages } from './layout.js';
import type { StorageOptions } from './storage.js';
import { videosAt } from './videos.js';

export interface FoundCamera {
  name: string;
  /** Where a recording of messages has its images. */
  topic?: string;
  /** Of its images as they are stored, or of its video upright. Only a camera that is used need be readable. */
  size(): Promise<ImageSize>;
}

/** Of the one camera whose images lie directly in the folder. */
const LONE_CAMERA = 'camera';
/** A stray image of another size should not decide, so this many are measured. */
const IMAGES_MEASURED = 5;

async function usualSize({ files }: CameraImages): Promise<ImageSize> {
  const paths = evenSample(files, IMAGES_MEASURED).map(({ path }) => path);
  const sizes = (await Promise.all(paths.map((path) => imageSize(path).catch(passOver)))).flatMap((size) => size ?? []);
  const votes = (size: ImageSize): number => sizes.filter((other) => isSameSize(size, other)).length;
  return sizes.toSorted((a, b) => votes(b) - votes(a))[0] ?? firstReadableSize(paths);
}

async function topicCameras(
  path: string,
  options: StorageOptions & { warn(message: string): void },
): Promise<FoundCamera[]> {
  const { indexRecording } = await import('../recordings/recording-index.js');
  const { bestTopic, describeImageTopics, recordedCameras } = await import('../recordings/camera-topics.js');
  const { imageSizeOf } = await import('../recordings/image-reader.js');
  const index = await indexRecording(path, options);
  const cameras = recordedCameras(index).sort((a, b) => compareNatural(a.name, b.name));
  if (cameras.length === 0)
    refuse(path, `it holds no camera; ${describeImageTopics(index)}`, 'Give a recording of raw, JPEG or PNG images.');
  if (index.topics.some(({ info }) => info))
    options.warn(`${path}: its camera_info is not used; to use it, give the recording as --rig too`);
  return cameras.map(({ name, topics }) => {
    const topic = bestTopic(topics, options.rectified);
    return { name, topic: topic.topic, size: () => imageSizeOf(path, topic) };
  });
}

/** One loose image is a poster, and fewer loose images than a camera's folder holds are previews. */
function imageCameras(folder: string, skipped: (folder: string) => boolean): CameraImages[] {
  const [loose, all] = [imagesUnder(folder), cameraFolders(folder, [])];
  const folders = all.filter((camera) => !skipped(camera.folder!) && camera.files[0].path !== loose[0]?.path);
  if (folders.some(({ files }) => files.length > loose.length)) return folders;
  if (loose.length === 0)
    return foldersIn(folder).includes('mav0') ? imageCameras(join(folder, 'mav0'), skipped) : folders;
  return labelledCameras(loose) ?? [{ label: LONE_CAMERA, files: loose }];
}

/** In natural order of their names. `skipped` tells the folders that hold other things, such as masks. */
export async function findCameras(
  path: string,
  options: StorageOptions & { warn(message: string): void; skipped(folder: string): boolean },
): Promise<FoundCamera[]> {
  if (isMessageRecording(path)) return topicCameras(path, options);
  const videos = videosAt(path);
  const images = kindOf(path) === 'file' ? [] : imageCameras(path, options.skipped);
  const hasImages = images.some(({ files }) => files.length > (videos.length > 0 ? 1 : 0));
  const cameras = hasImages
    ? images.map((camera) => ({ name: camera.label, size: () => usualSize(camera) }))
    : videos.map(({ name, path }) => ({ name, size: () => probeVideo(path, () => true, options.signal) }));
  if (cameras.length === 0) {
    const entries = visibleEntries(path).map(({ name }) => name);
    refuse(
      path,
      `no images or videos (the folder holds ${someOf(entries.sort(compareNatural)) || 'nothing'})`,
      `Give a folder of images (${IMAGE_EXTENSIONS.join(' ')}), or one with a folder or a video for each camera.`,
    );
  }
  if (cameras.length > MOST_CAMERAS)
    refuse(
      path,
      `it holds ${cameras.length} cameras, and a rig has at most ${MOST_CAMERAS}`,
      'Give the folder of one recording.',
    );
  return cameras.sort((a, b) => compareNatural(a.name, b.name));
}
