// Joins the cameras' images into frames: by their names, or by their times.
import type { Shot } from './camera-times.js';
import { compareNatural, type NamedFile } from './folder.js';

/** The default of `FrameOptions.toleranceSeconds` is the lesser of these two. */
const PAIRING_OPTIONS = {
  /** A share of the fastest camera's median frame interval. */
  intervalShare: 0.25,
  /** A bound for low frame rates, at which the rig may move far within that share. */
  maxSeconds: 0.05,
} as const;

/** Kalibr's time shifts for cameras on one trigger differ by less than this many seconds, which is noise. */
const LEAST_SHIFT = 1e-3;

export interface FrameFiles {
  name: string;
  /** Seconds. */
  time: number;
  /** A path for each of the rig's cameras; undefined where that camera has no image of this frame. */
  images: (string | undefined)[];
}

/** Stamps since 1970 are rounded to a quarter of a microsecond. */
const ROUNDING = 5e-7;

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

const middle = (values: number[]): number | undefined => values.sort((a, b) => a - b)[(values.length - 1) >> 1];

/** From the median interval of the fastest camera. Each camera's shots are in order of time. */
export function defaultTolerance(cameras: readonly (readonly Shot[])[]): number {
  const intervals = cameras.map((shots) => middle(shots.slice(1).map(({ time }, i) => time - shots[i].time)));
  return Math.min(
    PAIRING_OPTIONS.maxSeconds,
    ...intervals.map((interval = Infinity) => interval * PAIRING_OPTIONS.intervalShare),
  );
}

/** The position of the item nearest in time; -1 in an empty list. */
function nearest(items: readonly { time: number }[], time: number): number {
  let [low, high] = [0, items.length - 1];
  while (low < high) {
    const half = (low + high) >> 1;
    if (time - items[half].time <= items[half + 1].time - time && time <= items[half + 1].time) high = half;
    else low = half + 1;
  }
  return high;
}

/** How far the second camera's images typically are from the first camera's nearest. */
export function typicalGap(first: readonly Shot[], second: readonly Shot[]): number {
  return middle(second.map(({ time }) => Math.abs(first[nearest(first, time)].time - time)))!;
}

/**
 * An image joins a frame if each is the other's nearest and all the frame's images stay within the tolerance.
 * Any other starts a frame, which takes its name and time. `spread` is the longest time that a frame spans.
 */
export function pairByTime(
  cameras: readonly (readonly Shot[])[],
  tolerance: number,
): { frames: FrameFiles[]; spread: number } {
  let frames: (FrameFiles & { first: number; last: number })[] = [];
  const names = new Set<string>();
  let spread = 0;
  cameras.forEach((shots, camera) => {
    const started: typeof frames = [];
    shots.forEach(({ name, path, time }, index) => {
      const frame = frames[nearest(frames, time)];
      const span = frame && Math.max(frame.last, time) - Math.min(frame.first, time);
      if (frame && span <= tolerance + ROUNDING && nearest(shots, frame.time) === index) {
        frame.images[camera] = path;
        [frame.first, frame.last] = [Math.min(frame.first, time), Math.max(frame.last, time)];
        spread = Math.max(spread, span);
        return;
      }
      while (names.has(name)) name += `+${camera}`;
      names.add(name);
      const images = cameras.map((_, other) => (other === camera ? path : undefined));
      started.push({ name, time, images, first: time, last: time });
    });
    frames = frames.concat(started).sort((a, b) => a.time - b.time);
  });
  return { frames: frames.map(({ name, time, images }) => ({ name, time, images })), spread };
}
