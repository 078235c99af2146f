/**
 * Frames: from a folder of images to an ordered list, each frame with a name, a time and a file for each camera.
 *
 * 1. Find each camera's files: in a folder of its own, or by a label in their names (layout.ts).
 * 2. Pair the cameras' images by time, with the calibration's shifts, where every camera has times, and otherwise by
 *    name (pairing.ts, which has the thresholds).
 * 3. Let a times.txt in the folder replace the frames' times (frame-times.ts).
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
import { defaultTolerance, pairByName, pairByTime, relativeShifts, typicalGap, type FrameFiles } from './pairing.js';
import type { StorageOptions } from './storage.js';

export { compareNatural, type FrameFiles };

export interface FrameOptions {
  /** How far apart in time the images of one frame may be. By default it follows from the frame interval. */
  toleranceSeconds?: number | null;
  /** Each camera's `timeShift`, in the rig's order. */
  timeShifts?: readonly (number | undefined)[];
}

export interface ListedFrames {
  frames: FrameFiles[];
  warnings: string[];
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

function pairShots(folder: string, shots: Shot[][], options: FrameOptions, warnings: string[]): FrameFiles[] {
  for (const ofCamera of shots) ofCamera.sort((a, b) => a.time - b.time);
  const usual = defaultTolerance(shots);
  const tolerance = options.toleranceSeconds ?? usual;
  const { frames, spread } = pairByTime(shots, tolerance);
  const active = shots.filter(({ length }) => length > 0);
  const alone = active.length > 1 ? frames.filter(({ images }) => images.filter(Boolean).length === 1) : [];
  if (alone.length > 0) {
    const advice =
      alone.length > frames.length / 2
        ? `; the cameras are typically ${inMilliseconds(typicalGap(active[0], active[1]))} apart: see --sync-tolerance`
        : '';
    const unpaired = `${alone.length} images (${someOf(alone.map(({ name }) => name))})`;
    warnings.push(
      `${folder}: ${unpaired} are left unpaired within ${inMilliseconds(tolerance)}, each a frame of its own${advice}`,
    );
  }
  if (spread > usual / 2)
    warnings.push(`${folder}: a frame's images are up to ${inMilliseconds(spread)} apart, but count as simultaneous`);
  return frames;
}

const shifted = (cameras: Shot[][], shifts: readonly number[]): Shot[][] =>
  cameras.map((shots, at) => (shifts[at] ? shots.map((shot) => ({ ...shot, time: shot.time + shifts[at] })) : shots));

function pairImages(folder: string, { cameras, warnings }: Layout, options: FrameOptions): FrameFiles[] {
  const files = cameras.map((camera) => camera?.files ?? []);
  for (const ofCamera of files) checkDistinct(ofCamera, 'an image of frame');
  const named = pairByName(files);
  const shifts = relativeShifts(cameras.map((_, at) => options.timeShifts?.[at]));
  const isShifted = shifts.some(Boolean);
  const shots = cameras.map((camera) => (camera ? recordedShots(camera, folder, warnings) : []));
  const isTimed = shots.every((ofCamera) => ofCamera !== undefined);
  // Videos each count from their own start, not on the clock that was calibrated.
  const isStamped = isTimed && !cameras.every((camera) => !camera || camera.times?.[0] === 0);
  if (isShifted && !isStamped)
    warnings.push(`${folder}: the calibration's time shifts are not applied, as these images have no stamps`);
  if (isTimed) return pairShots(folder, isStamped ? shifted(shots, shifts) : shots, options, warnings);
  if (shots.some((ofCamera) => ofCamera?.length)) {
    const timeless = cameras.flatMap((camera, i) => (shots[i] ? [] : [camera!.label]));
    warnings.push(`${folder}: there are no times for ${someOf(timeless)}, so no camera's own times are used`);
  }
  return named;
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
  const { cameras, warnings } = layout;
  const frames = pairImages(folder, layout, options);
  names.forEach((name, camera) => {
    const lacking = frames.filter(({ images }) => images[camera] === undefined).map((frame) => frame.name);
    if (lacking.length === 0) return;
    const place = cameras[camera]?.folder ?? join(folder, name);
    warnings.push(`${place}: no image for ${lacking.length} of ${frames.length} frames (${someOf(lacking)})`);
  });
  const times = givenFrameTimes(folder, frames.length, warnings);
  return { frames: times ? frames.map((frame, i) => ({ ...frame, time: times[i] })) : frames, warnings };
}
