/**
 * Frames: from a folder of images to an ordered list, each frame with a name, a time and a file for each camera.
 *
 * 1. Find each camera's files: in a folder of its own, or by a label in their names (layout.ts).
 * 2. Pair the cameras' images by time, with the calibration's shifts, where every camera has times, and otherwise by
 *    name (pairing.ts).
 * 3. Let a times.txt in the folder replace the frames' times (frame-times.ts).
 * 4. Where there were no stamps, as in videos and numbered images, apply the shifts to those times.
 *
 *     const { frames, warnings } = listFrames('images', rig);
 *
 * A run opens them as a `Recording` (recording.ts), which also reads videos and frames that hold several cameras.
 */
import { join } from 'node:path';
import { InputError } from '../../io/input-error.js';
import { recordedShots, type Shot } from './camera-times.js';
import { checkDistinct, compareNatural, IMAGE_EXTENSIONS, someOf, visibleEntries } from './folder.js';
import { givenFrameTimes } from './frame-times.js';
import { findLayout, type Layout } from './layout.js';
import {
  pairByName,
  pairByTime,
  relativeShifts,
  shiftFrames,
  shotsOf,
  typicalGap,
  type FrameFiles,
} from './pairing.js';
import type { StorageOptions } from './storage.js';

export { compareNatural, type FrameFiles };

export interface FrameOptions {
  /** How far apart in time the images of one frame may be. By default each image joins the nearest frame. */
  toleranceSeconds?: number | null;
  /** Each camera's `timeShift`, in the rig's order. */
  timeShifts?: readonly (number | undefined)[];
}

export interface ListedFrames {
  frames: FrameFiles[];
  warnings: string[];
  /** Each camera's images with their own times, unshifted. Absent where one image holds all the cameras'. */
  shots?: Shot[][];
  /** The same images, paired by other shifts. */
  shifted?(timeShifts: readonly (number | undefined)[]): ListedFrames;
}

const inMilliseconds = (seconds: number): string => `${Number((seconds * 1000).toPrecision(3))} ms`;

function noImagesError(folder: string, names: readonly string[]): InputError {
  const entries = visibleEntries(folder).map(({ name }) => name);
  return new InputError({
    file: folder,
    problem: `no images of the rig's cameras (the folder holds ${someOf(entries.sort(compareNatural)) || 'nothing'})`,
    cure: `Give each camera a video or a folder of images (${IMAGE_EXTENSIONS.join(' ')}) of its name: ${names.join(', ')}.`,
  });
}

function pairShots(
  folder: string,
  shots: Shot[][],
  shifts: readonly number[],
  tolerance: FrameOptions['toleranceSeconds'],
  warnings: string[],
): FrameFiles[] {
  const frames = pairByTime(shots, shifts, tolerance);
  const active = shots.filter(({ length }) => length > 0);
  const alone = active.length > 1 ? frames.filter(({ images }) => images.filter(Boolean).length === 1) : [];
  if (alone.length > 0) {
    const isStrict = typeof tolerance === 'number';
    const advice =
      isStrict && alone.length > frames.length / 2
        ? `; the cameras are typically ${inMilliseconds(typicalGap(active[0], active[1]))} apart: see --sync-tolerance`
        : '';
    const unpaired = `${alone.length} images (${someOf(alone.map(({ name }) => name))})`;
    const within = isStrict ? ` within ${inMilliseconds(tolerance)}` : '';
    warnings.push(`${folder}: ${unpaired} are left unpaired${within}, each a frame of its own${advice}`);
  }
  return frames;
}

/** Each camera's images in order of time, if every camera has times of its own. */
function timedShots(folder: string, cameras: Layout['cameras'], warnings: string[]): Shot[][] | undefined {
  const shots = cameras.map((camera) => (camera ? recordedShots(camera, folder, warnings) : []));
  if (shots.every((ofCamera) => ofCamera !== undefined))
    return shots.map((ofCamera) => ofCamera.sort((a, b) => a.time - b.time));
  if (shots.some((ofCamera) => ofCamera?.length)) {
    const timeless = cameras.flatMap((camera, i) => (shots[i] ? [] : [camera!.label]));
    warnings.push(`${folder}: there are no times for ${someOf(timeless)}, so no camera's own times are used`);
  }
  return undefined;
}

function pairImages(
  folder: string,
  cameras: Layout['cameras'],
  { timeShifts, toleranceSeconds }: FrameOptions,
  warnings: string[],
): { frames: FrameFiles[]; shots: Shot[][] } {
  const files = cameras.map((camera) => camera?.files ?? []);
  for (const ofCamera of files) checkDistinct(ofCamera, 'an image of frame');
  const shifts = relativeShifts(cameras.map((_, at) => timeShifts?.[at]));
  const timed = timedShots(folder, cameras, warnings);
  // Videos each count from their own start.
  const isStamped = timed && !cameras.every((camera) => !camera || camera.times?.[0] === 0);
  const paired = timed
    ? pairShots(folder, timed, isStamped ? shifts : shifts.map(() => 0), toleranceSeconds, warnings)
    : pairByName(files);
  const times = givenFrameTimes(folder, paired.length, warnings);
  const frames = times ? paired.map((frame, i) => ({ ...frame, time: times[i] })) : paired;
  if (isStamped) return { frames, shots: timed };
  const shots = timed && !times ? timed : shotsOf(frames, cameras.length);
  return { frames: shiftFrames(frames, shots, shifts), shots };
}

/** The frames in a folder of any known layout, in order. Files that are not images are ignored. */
export function listFrames(
  folder: string,
  rig: { cameras: readonly { name: string; timeShift?: number }[] },
  options: FrameOptions & Pick<StorageOptions, 'otherRigs'> = {},
): ListedFrames {
  const names = rig.cameras.map(({ name }) => name);
  const layout = findLayout(
    folder,
    names,
    Math.max(names.length, ...(options.otherRigs ?? []).map(({ length }) => length)),
  );
  if (!layout) throw noImagesError(folder, names);
  const timeShifts = rig.cameras.map(({ timeShift }) => timeShift);
  return framesOfLayout(folder, names, layout, { ...options, timeShifts });
}

export function framesOfLayout(
  folder: string,
  names: readonly string[],
  layout: Layout,
  options: FrameOptions,
): ListedFrames {
  const [{ cameras }, warnings] = [layout, [...layout.warnings]];
  const { frames, shots } = pairImages(folder, cameras, options, warnings);
  names.forEach((name, camera) => {
    const lacking = frames.filter(({ images }) => images[camera] === undefined).map((frame) => frame.name);
    const place = cameras[camera]?.folder ?? join(folder, name);
    if (lacking.length > 0)
      warnings.push(`${place}: no image for ${lacking.length} of ${frames.length} frames (${someOf(lacking)})`);
    const unused = shots[camera].length - (frames.length - lacking.length);
    if (unused > 0)
      warnings.push(`${place}: ${unused} images have no frame of the first camera to join, and go unused`);
  });
  const shifted: ListedFrames['shifted'] = (timeShifts) =>
    framesOfLayout(folder, names, layout, { ...options, timeShifts });
  return { frames, warnings, shots, shifted };
}
