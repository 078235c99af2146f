// Joins the cameras' images into frames: by their names, or by their times.
import type { Shot } from './camera-times.js';
import { compareNatural, type NamedFile } from './folder.js';

/** Stamps are taken to jitter by less than this share of the frame period. */
const JITTER = 0.1;

/** Kalibr's time shifts for cameras on one trigger differ by less than this many seconds, which is noise. */
const LEAST_SHIFT = 1e-3;

/** Stamps since 1970 are rounded to a quarter of a microsecond. */
const ROUNDING = 5e-7;

export interface FrameFiles {
  name: string;
  /** Seconds. */
  time: number;
  /** A path for each of the rig's cameras; undefined where that camera has no image of this frame. */
  images: (string | undefined)[];
  /**
   * For each camera, its image's own stamp less the frame's time; absent where all are 0. The image was taken
   * `offsets[c] + timeShift[c] − timeShift[0]` after the frame's time.
   */
  offsets?: readonly number[];
}

/** The frame with these offsets, or with none if all are 0. */
export function withOffsets<Item extends FrameFiles>(frame: Item, offsets: readonly number[] | undefined): Item {
  const changed = { ...frame, offsets };
  if (!offsets?.some(Boolean)) delete changed.offsets;
  return changed;
}

/** What to add to each camera's stamps to bring them to the first camera's clock, which the frames keep. */
export function relativeShifts(timeShifts: readonly (number | undefined)[]): number[] {
  const shifts = timeShifts.map((shift = 0) => shift - (timeShifts[0] ?? 0));
  return shifts.map((shift) => (Math.abs(shift) < LEAST_SHIFT ? 0 : shift));
}

/** A frame's time is its position. */
export function pairByName(cameras: readonly (readonly NamedFile[])[]): FrameFiles[] {
  const paths = cameras.map((files) => new Map(files.map(({ name, path }) => [name, path])));
  const names = [...new Set(paths.flatMap((byName) => [...byName.keys()]))].sort(compareNatural);
  return names.map((name, time) => ({ name, time, images: paths.map((byName) => byName.get(name)) }));
}

type Timed = readonly { time: number }[];

const middle = (values: number[]): number | undefined => values.sort((a, b) => a - b)[(values.length - 1) >> 1];

/** The median interval of the first camera that has one, or else infinity. Each camera's shots are in order of time. */
export function framePeriod(cameras: readonly Timed[]): number {
  const shots = cameras.find(({ length }) => length > 1) ?? [];
  return middle(shots.slice(1).map(({ time }, i) => time - shots[i].time)) ?? Infinity;
}

/** The position of the item nearest in time; -1 in an empty list. */
export function nearest(items: Timed, time: number): number {
  let [low, high] = [0, items.length - 1];
  while (low < high) {
    const half = (low + high) >> 1;
    if (time - items[half].time <= items[half + 1].time - time && time <= items[half + 1].time) high = half;
    else low = half + 1;
  }
  return high;
}

/** How far the second camera's images typically are from the first camera's nearest. */
export function typicalGap(first: Timed, second: Timed): number {
  return middle(second.map(({ time }) => Math.abs(first[nearest(first, time)].time - time)))!;
}

/**
 * For each frame, the position of the image that joins it, or −1. An image goes to the frame nearest in time, and of
 * several the nearest stays. Images midway between frames all go to one side, or jitter would send two to one frame.
 */
function nearestImages(frames: Timed, times: readonly number[], period: number): Int32Array {
  const chosen = new Int32Array(frames.length).fill(-1);
  if (frames.length === 0) return chosen;
  const gaps = times.map((time) => time - frames[nearest(frames, time)].time);
  const midway = gaps.filter((gap) => Math.abs(Math.abs(gap) / period - 0.5) < JITTER);
  const isLate = 2 * midway.filter((gap) => gap > 0).length >= midway.length;
  const lean = midway.length === 0 ? 0 : (isLate ? JITTER : -JITTER) * period;
  times.forEach((time, image) => {
    const at = nearest(frames, time - lean);
    const gap = Math.abs(time - frames[at].time);
    const toBeat = chosen[at] < 0 ? (1 - JITTER) * period : Math.abs(times[chosen[at]] - frames[at].time);
    if (gap < toBeat) chosen[at] = image;
  });
  return chosen;
}

interface OpenFrame extends FrameFiles {
  offsets: number[];
  /** When its earliest and its latest image were taken. */
  first: number;
  last: number;
}

/**
 * Frames on the first camera's clock; `shifts` bring the others' stamps to it. Each camera's shots are in order of time.
 *
 * An image joins the frame nearest in time. It starts a frame, which takes its name and time, only where there is none
 * within a period; so a faster camera has images to spare. With a `tolerance`, an image joins a frame if each is the
 * other's nearest and the frame then spans no more than that, and any other image starts a frame.
 */
export function pairByTime(
  cameras: readonly (readonly Shot[])[],
  shifts: readonly number[],
  tolerance?: number | null,
): FrameFiles[] {
  let frames: OpenFrame[] = [];
  const names = new Set<string>();
  const period = framePeriod(cameras);
  cameras.forEach((shots, camera) => {
    const taken = shots.map(({ time }) => ({ time: time + shifts[camera] }));
    const times = taken.map(({ time }) => time);
    const chosen = nearestImages(frames, times, period);
    const frameOf = new Map(Array.from(chosen, (image, at) => [image, frames[at]]));
    const started: OpenFrame[] = [];
    shots.forEach(({ name, path, time: stamp }, image) => {
      const time = times[image];
      const near: OpenFrame | undefined = frames[nearest(frames, time)];
      const span = near ? Math.max(near.last, time) - Math.min(near.first, time) : Infinity;
      const fits = span <= (tolerance ?? 0) + ROUNDING && nearest(taken, near.time) === image;
      let frame = typeof tolerance === 'number' ? (fits ? near : undefined) : frameOf.get(image);
      if (!frame) {
        if (typeof tolerance !== 'number' && near && Math.abs(time - near.time) < (1 - JITTER) * period) return;
        while (names.has(name)) name += `+${camera}`;
        names.add(name);
        const [images, offsets] = [cameras.map(() => undefined), cameras.map(() => 0)];
        started.push((frame = { name, time, images, offsets, first: time, last: time }));
      }
      [frame.images[camera], frame.offsets[camera]] = [path, stamp - frame.time];
      [frame.first, frame.last] = [Math.min(frame.first, time), Math.max(frame.last, time)];
    });
    frames = frames.concat(started).sort((a, b) => a.time - b.time);
  });
  return frames.map(({ name, time, images, offsets }) => withOffsets<FrameFiles>({ name, time, images }, offsets));
}

/** Each camera's images in these frames, with their own stamps. */
export function shotsOf(frames: readonly FrameFiles[], cameraCount: number): Shot[][] {
  return Array.from({ length: cameraCount }, (_, camera) =>
    frames.flatMap(({ name, time, images, offsets }) => {
      const path = images[camera];
      return path === undefined ? [] : [{ name, path, time: time + (offsets?.[camera] ?? 0) }];
    }),
  );
}

/**
 * Frames of images that have no stamps, where some cameras were started earlier or later than the first. A camera that
 * is shifted by more than half a period has its images dealt out again. The frames end with the first camera's images.
 */
export function shiftFrames(
  frames: FrameFiles[],
  cameras: readonly (readonly Shot[])[],
  shifts: readonly number[],
): FrameFiles[] {
  const period = framePeriod([frames]);
  const isMoved = shifts.map((shift) => Math.abs(shift) > period / 2);
  const hasFirst = ({ images }: FrameFiles): boolean => images[0] !== undefined;
  if (!isMoved.includes(true) || !frames.some(hasFirst)) return frames;
  const kept = frames.slice(frames.findIndex(hasFirst), frames.findLastIndex(hasFirst) + 1);
  const chosen = cameras.map((shots, camera) => {
    const times = shots.map(({ time }) => time + shifts[camera]);
    return isMoved[camera] ? nearestImages(kept, times, period) : undefined;
  });
  return kept.map((frame, at) => {
    const [images, offsets] = [[...frame.images], cameras.map((_, camera) => frame.offsets?.[camera] ?? 0)];
    chosen.forEach((ofCamera, camera) => {
      if (!ofCamera) return;
      const shot: Shot | undefined = cameras[camera][ofCamera[at]];
      [images[camera], offsets[camera]] = [shot?.path, shot ? shot.time - frame.time : 0];
    });
    return withOffsets({ ...frame, images }, offsets);
  });
}
