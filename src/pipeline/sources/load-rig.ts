import type { ImageSize } from '../../geometry/camera/camera.js';
import type { Rig } from '../../geometry/rig.js';
import type { Calibration, PartialCamera } from '../../ingest/calibration/calibration.js';
import { completeRig, withCameras } from '../../ingest/calibration/complete.js';
import { readJoinedCalibration, type RigHints } from '../../ingest/calibration/read-rig.js';
import { calibrationOfRig } from '../../ingest/calibration/rig-json.js';
import { listFrames } from '../../ingest/frames/frames.js';
import type { SizedCamera } from '../../ingest/frames/split.js';
import { findStorage, type StoredCamera } from '../../ingest/frames/storage.js';
import { firstReadableSize } from '../../ingest/images/image.js';
import { isMessageRecording } from '../../ingest/recordings/kind.js';
import { refuse } from '../../io/input-error.js';
import { isPreparedMap, readPreparedMap } from '../../map/file/prepared-map.js';

export interface LoadRigOptions extends RigHints {
  /** The folder of frames, or a video. */
  images?: string;
  signal?: AbortSignal;
  onIndex?: (done: number, total: number) => void;
  warn(message: string): void;
}

/** As `readJoinedCalibration`, or else the rig that a saved map keeps. */
export function readRigFiles(paths: readonly string[], hints: RigHints): Calibration {
  const [file] = paths;
  if (paths.length > 1 || !isPreparedMap(file)) return readJoinedCalibration(paths, hints);
  const { rig } = readPreparedMap(file);
  if (!rig) refuse(file, 'this map holds no rig', "Give the rig's calibration, or a map from --save-map or --poses.");
  const calibration = calibrationOfRig(rig, file);
  return hints.cameras ? withCameras(calibration, hints.cameras) : calibration;
}

const sized = (cameras: readonly PartialCamera[]): StoredCamera[] =>
  cameras.map(({ name, size, topic }) => ({ name, topic, ...size }));

/** A frame that holds several cameras still holds those that `hints.cameras` leaves out. */
export function wholeRigs(path: string | readonly string[], hints: RigHints): SizedCamera[][] {
  if (!hints.cameras || [path].flat().some(isMessageRecording)) return [];
  const { cameras, rectified = [] } = readRigFiles([path].flat(), { ...hints, cameras: undefined });
  return [sized(cameras), sized(rectified)];
}

/** The size of each camera's images, where the calibration needs it; undefined for the other cameras that have images. */
async function measureImages(
  calibration: Calibration,
  path: string,
  { size: givenSize, signal, onIndex, rectified: isRectified }: LoadRigOptions,
  whole: readonly SizedCamera[][],
): Promise<Map<string, ImageSize | undefined>> {
  const { cameras, rectified } = calibration;
  const named = sized(cameras).map((camera) => ({ ...givenSize, ...camera }));
  const storage = await findStorage(path, named, {
    otherRigs: [...whole, sized(rectified ?? [])],
    signal,
    onIndex,
    rectified: isRectified,
  });
  const frames = storage ? [] : listFrames(path, calibration).frames;
  const sizes = new Map<string, ImageSize | undefined>();
  for (const [index, { name, size }] of cameras.entries()) {
    const needsSize = !size || rectified !== undefined;
    const packed =
      storage?.kind === 'topics'
        ? storage.topics[index]?.size
        : storage?.kind === 'videos'
          ? storage.videos[index]
          : storage?.split.parts.get(name);
    const paths = frames.flatMap((frame) => frame.images[index] ?? []);
    if (packed) sizes.set(name, needsSize ? { width: packed.width, height: packed.height } : undefined);
    else if (paths.length > 0) sizes.set(name, needsSize ? await firstReadableSize(paths) : undefined);
  }
  return sizes;
}

/** The rig in one or more calibration files or folders, completed from the images where it needs them. */
export async function loadRig(path: string | readonly string[], options: LoadRigOptions): Promise<Rig> {
  const { images, unit, size, warn } = options;
  const paths = [path].flat();
  const calibration = paths.some(isMessageRecording)
    ? await (await import('../../ingest/recordings/recorded-rig.js')).readWithRecordings(paths, options)
    : readRigFiles(paths, options);
  if (images === undefined || calibration.format === 'rig-json')
    return completeRig(calibration, { unit, sizeOf: () => size, warn });
  const sizes = await measureImages(calibration, images, options, wholeRigs(path, options));
  const unseen = calibration.cameras.map(({ name }) => name).filter((name) => !sizes.has(name));
  if (unseen.length > 0) warn(`${calibration.file}: ${unseen.join(', ')} left out, having no images in ${images}.`);
  return completeRig(withCameras(calibration, [...sizes.keys()]), {
    unit,
    sizeOf: (name) => sizes.get(name) ?? size,
    warn,
  });
}
