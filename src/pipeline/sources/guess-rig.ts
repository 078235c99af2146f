/** A run with no `--rig`: its cameras are found first, so that their images can be read, and are then guessed from those. */
import { resolve } from 'node:path';
import { lensOf } from '../../geometry/camera/camera.js';
import { IDENTITY_POSE } from '../../geometry/pose.js';
import type { Rig, RigCamera } from '../../geometry/rig.js';
import { findCameras } from '../../ingest/frames/find-cameras.js';
import type { StorageOptions } from '../../ingest/frames/storage.js';
import { exifFocal } from '../../ingest/images/exif-focal.js';
import { isSameSize } from '../../ingest/images/pixels.js';
import { refuse } from '../../io/input-error.js';
import { nameCure } from '../../io/nearest-name.js';
import { quoted } from '../../io/numbers.js';
import { storedViewSize, viewCamera } from '../../map/observations.js';
import type { SparseMap } from '../../map/sparse-map.js';
import { evenSample } from '../../numeric/sampling.js';
import { median, quantile } from '../../numeric/statistics.js';
import { firstGuess, type UnknownCamera } from '../../tracking/calibration/first-guess/first-guess.js';
import type { RunContext } from '../context.js';
import type { RunInputs } from '../options/run-options.js';
import { planFrames, type PlannedFrame } from './frame-plan.js';
import { frameReader } from './frame-reader.js';
import type { Reduction } from './reduction.js';

/** The photographs of a camera whose EXIF is read. */
const EXIF_IMAGES = 9;
const MAP_VIEWS = 100;
/** As many as the guess takes keyframes. */
const AMPLE_FRAMES = 36;
/** Focal lengths that differ by more than this factor are not one lens's rounding. */
const MOST_ZOOM = 1.05;

/** Names and sizes. Its lenses and mounts only stand in until `guessRig`. */
export async function unknownRig(
  { images, masks, mapImages }: RunInputs,
  { cameras: chosen, ...options }: StorageOptions & { cameras?: readonly string[]; warn(message: string): void },
): Promise<Rig> {
  const skipped = (folder: string): boolean =>
    [masks, mapImages].some((other) => other !== undefined && resolve(other) === resolve(folder));
  const found = await findCameras(images!, { ...options, skipped });
  const names = found.map(({ name }) => name);
  const unknown = chosen?.find((name) => !names.includes(name));
  if (unknown !== undefined)
    refuse('--cameras', `${images} has no camera ${quoted(unknown)}`, nameCure(unknown, names));
  const cameras: RigCamera[] = [];
  for (const { size, ...camera } of found.filter(({ name }) => chosen?.includes(name) ?? true)) {
    const { width, height } = await size();
    const params = [width, width, width / 2, height / 2];
    cameras.push({ ...camera, model: 'PINHOLE', width, height, params, rigFromCamera: IDENTITY_POSE });
  }
  return { cameras, isGuessed: true };
}

async function statedFocal(
  context: RunContext,
  frames: readonly PlannedFrame[],
  at: number,
): Promise<number | undefined> {
  const { rig, recording } = context;
  const camera = rig.cameras[at];
  const files = frames.flatMap(({ images }) => images[at] ?? []);
  const focals: number[] = [];
  for (const path of evenSample(files, EXIF_IMAGES)) {
    const focal = recording?.addressOf(path) ? undefined : await exifFocal(path, camera);
    if (focal) focals.push(focal);
  }
  if (Math.max(...focals) > MOST_ZOOM * Math.min(...focals))
    context.warn(
      `the photographs of camera ${quoted(camera.name)} state several focal lengths, and are taken to have one; ` +
        'choose those of one lens with --frames',
    );
  return focals.length > 0 ? median(focals) : undefined;
}

/** That of the map's images of the camera's size, which it may well have taken. An NVM file states no sizes. */
function mapFocal(map: SparseMap, { factor, ...size }: Reduction): number | undefined {
  const alike = [...map.views.keys()].filter((view) => isSameSize(storedViewSize(map, view) ?? size, size));
  const focals = evenSample(alike, MAP_VIEWS).map((view) => lensOf(viewCamera(map, view, size)).focal / factor);
  // Photographs by many cameras say nothing of this one.
  return quantile(focals, 0.75) < MOST_ZOOM * quantile(focals, 0.25) ? median(focals) : undefined;
}

/** The same run, with the rig that its selected frames suggest. */
export async function guessRig(context: RunContext, map?: SparseMap): Promise<RunContext> {
  const { rig } = context;
  const planned = planFrames(context, undefined);
  // Cameras of unlike rates can be compared only where all have an image.
  const whole = planned.filter(({ images }) => images.every(Boolean));
  const frames = whole.length >= Math.min(AMPLE_FRAMES, planned.length / 2) ? whole : planned;
  const cameras: UnknownCamera[] = [];
  for (const [at, camera] of rig.cameras.entries())
    cameras.push({
      camera,
      statedFocal: (await statedFocal(context, frames, at)) ?? (map && mapFocal(map, context.reductions.of(camera))),
    });
  const read = frameReader(context.forGuessing(), frames, false);
  const guess = await firstGuess(context, cameras, { count: frames.length, read });
  for (const finding of guess.findings) context.report(finding);
  return context.corrected({ rig: guess.rig });
}
