import { dirname, relative, resolve } from 'node:path';
import type { ImageSize } from '../../geometry/camera/camera.js';
import type { Rig } from '../../geometry/rig.js';
import type { Calibration, PartialCamera } from '../../ingest/calibration/calibration.js';
import { completeRig, withCameras } from '../../ingest/calibration/complete.js';
import { readJoinedCalibration, type RigHints } from '../../ingest/calibration/read-rig.js';
import { isKindOpen, isSameSize } from '../../ingest/calibration/rectified.js';
import { resizedCalibration } from '../../ingest/calibration/resize.js';
import { calibrationOfRig } from '../../ingest/calibration/rig-json.js';
import { listFrames } from '../../ingest/frames/frames.js';
import type { SizedCamera } from '../../ingest/frames/split.js';
import { findStorage, type StoredCamera } from '../../ingest/frames/storage.js';
import { firstReadableSize } from '../../ingest/images/image.js';
import { isMessageRecording } from '../../ingest/recordings/kind.js';
import { refuse } from '../../io/input-error.js';
import { isPreparedMap, readPreparedMap } from '../../map/file/prepared-map.js';
import { leadOfRectified } from './image-kind.js';
import { withKittiPair } from './kitti-pair.js';

export interface LoadRigOptions extends RigHints {
  /** The folder of frames, or a video. */
  images?: string;
  /** The images were resized after calibration: to this size, or by this factor. */
  resize?: ImageSize | number;
  /** A rig in no known unit will do, as a first guess. */
  takesGuess?: boolean;
  signal?: AbortSignal;
  onIndex?: (done: number, total: number) => void;
  warn(message: string): void;
  /** Hears how the images were matched to the cameras. A run hears that when it opens them. */
  onLayoutWarning?(message: string): void;
  /** Hears of choices that are likely right. */
  note?(message: string): void;
}

/** As `readJoinedCalibration`, or else the rig that a saved map keeps. */
export function readRigFiles(paths: readonly string[], hints: RigHints, keepsAll = false): Calibration {
  const [file] = paths;
  if (paths.length > 1 || !isPreparedMap(file)) return readJoinedCalibration(paths, hints, keepsAll);
  const { rig } = readPreparedMap(file);
  if (!rig) refuse(file, 'this map holds no rig', "Give the rig's calibration, or a map from --save-map or --poses.");
  const calibration = calibrationOfRig(rig, file);
  return hints.cameras && !keepsAll ? withCameras(calibration, hints.cameras) : calibration;
}

const sized = (cameras: readonly PartialCamera[]): StoredCamera[] =>
  cameras.map(({ name, size, topic }) => ({ name, topic, ...size }));

/** A frame that holds several cameras still holds those that `hints.cameras` leaves out. */
export function wholeRigs(
  path: string | readonly string[],
  hints: RigHints & Pick<LoadRigOptions, 'resize'>,
): SizedCamera[][] {
  if (!hints.cameras || [path].flat().some(isMessageRecording)) return [];
  const { resize } = hints;
  const whole = readRigFiles([path].flat(), hints, true);
  const { cameras, rectified = [] } =
    resize === undefined ? whole : resizedCalibration(whole, { ...hints, resize, warn() {}, note() {} });
  return [sized(cameras), sized(rectified)];
}

/** What a camera's images are called, and their size where the calibration needs it. */
interface SeenImages {
  name: string;
  size?: ImageSize;
}

/** By camera, for those that have images. */
async function lookAtImages(
  calibration: Calibration,
  path: string,
  { size: givenSize, signal, onIndex, rectified: isRectified, resize, onLayoutWarning }: LoadRigOptions,
  whole: readonly SizedCamera[][],
): Promise<Map<string, SeenImages>> {
  const { cameras, rectified } = calibration;
  const named = sized(cameras).map((camera) => ({ ...givenSize, ...camera }));
  const otherRigs = [...whole, sized(rectified ?? [])];
  const storage = await findStorage(path, named, { otherRigs, signal, onIndex, rectified: isRectified });
  const listed = storage ? undefined : listFrames(path, calibration, { otherRigs });
  const warnings =
    storage?.kind === 'videos' ? storage.layout.warnings : storage?.kind === 'topics' ? storage.warnings : [];
  for (const warning of listed?.warnings ?? warnings) onLayoutWarning?.(warning);

  const seen = new Map<string, SeenImages>();
  const within = (file: string): string => relative(dirname(resolve(path)), resolve(file));
  for (const [index, { name, size }] of cameras.entries()) {
    const needsSize = !size || resize !== undefined || !isSameSize(size, (rectified ?? cameras)[index].size);
    const topic = storage?.kind === 'topics' ? storage.topics[index] : undefined;
    const video = storage?.kind === 'videos' ? storage.videos[index] : undefined;
    const packed = topic?.size ?? video ?? (storage && 'split' in storage ? storage.split.parts.get(name) : undefined);
    const paths = listed?.frames.flatMap((frame) => frame.images[index] ?? []) ?? [];
    if (!packed && paths.length === 0) continue;
    const measured = needsSize ? (packed ?? (await firstReadableSize(paths))) : undefined;
    seen.set(name, {
      name: topic?.topic.topic ?? within(video?.file ?? paths[0] ?? path),
      size: measured && { width: measured.width, height: measured.height },
    });
  }
  return seen;
}

/** The rig in one or more calibration files or folders, completed from the images where it needs them. */
export async function loadRig(path: string | readonly string[], given: LoadRigOptions): Promise<Rig> {
  const { images, resize } = given;
  const paths = [path].flat();
  const read = paths.some(isMessageRecording)
    ? await (await import('../../ingest/recordings/recorded-rig.js')).readWithRecordings(paths, given)
    : readRigFiles(paths, given);
  const chosen = images === undefined || given.cameras ? read : await withKittiPair(read, images, given.warn);
  // Resizing settles the size and the kind of the images.
  const calibration = resize === undefined ? chosen : resizedCalibration(chosen, { ...given, resize });
  const options = resize === undefined ? given : { ...given, size: undefined };
  const { unit, size, warn, note, takesGuess } = options;
  const supplied = { unit, rectified: options.rectified && resize === undefined, warn, note, takesGuess };
  // A recording's own images show which of its lenses they have.
  const isOwnWitness =
    calibration.format === 'recording' && isKindOpen(calibration, { ...supplied, sizeOf: () => size });
  const source = images ?? (isOwnWitness ? calibration.file : undefined);
  if (source === undefined || (calibration.format === 'rig-json' && resize === undefined))
    return completeRig(calibration, { ...supplied, sizeOf: () => size });

  const otherRigs = wholeRigs(path, given);
  const seen = await lookAtImages(calibration, source, options, otherRigs);
  const unseen = calibration.cameras.map(({ name }) => name).filter((name) => !seen.has(name));
  if (unseen.length > 0) warn(`${calibration.file}: ${unseen.join(', ')} left out, having no images in ${source}.`);
  const kept = withCameras(calibration, [...seen.keys()]);
  const sizeOf = (name: string): ImageSize | undefined => seen.get(name)?.size ?? size;
  const raw = kept.cameras.map((camera) => ({
    ...camera,
    width: 0,
    height: 0,
    ...(camera.size ?? sizeOf(camera.name)),
  }));
  const isOpen = isKindOpen(kept, { ...supplied, sizeOf });
  const lead = isOpen ? await leadOfRectified(source, raw, { otherRigs, signal: given.signal }) : 0;
  return completeRig(kept, { ...supplied, imageNames: [...seen.values()].map(({ name }) => name), sizeOf, lead });
}
