// What a video's first frames show of it.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { checkPixelCount } from '../images/image-file.js';
import { Ffmpeg, videoRefusal } from './ffmpeg.js';
import { loggedFrame, loggedTick, loggingFilter, type LoggedFrame } from './frame-log.js';

export interface Video extends ImageSize {
  file: string;
  /** ffmpeg's names. */
  container: string;
  pixelFormat: string;
  /** Seconds in a tick of its stamps. */
  tick: number;
  firstStamps: number[];
  /** ffmpeg's options for it: before the input, and those that pass each frame on once. */
  reading: string[];
  pacing: string[];
  /** The degrees by which its tag would have a player turn it, if it has such a tag. A mirror may have 0. */
  rotation?: number;
  /** EXIF's number for the turn that its frames are given; 1 where they come as stored. */
  turn: number;
  /** Its tag turns or mirrors it to the same size, so nothing tells which of the two was calibrated. */
  isInDoubt?: boolean;
  /** Its frames are wanted as 8-bit red, green and blue. */
  inColour?: boolean;
}

/** More than a usual run of B-frames. */
const FRAMES_PROBED = 6;
/** EXIF's orientation for each `dir` of the transpose filter, by which ffmpeg turns a video a quarter. */
const TRANSPOSITIONS = [5, 6, 8, 7];

async function probe(file: string, reading: string[], signal?: AbortSignal, option = '-fps_mode'): Promise<Video> {
  const frames: LoggedFrame[] = [];
  let [container, tick] = ['', NaN];
  let rotation: number | undefined;
  let turn = 1;
  const pacing = [option, 'passthrough'];
  const ffmpeg = new Ffmpeg({
    file,
    // Only the verbose log tells a mirrored turn from a plain one.
    reading: reading.length > 0 ? reading : ['-loglevel', 'repeat+level+verbose'],
    writing: ['-vf', loggingFilter(false), ...pacing, '-frames:v', String(FRAMES_PROBED), '-f', 'null', '-'],
    signal,
    onLog(row) {
      container ||= /^\[info\] Input #0, (\w+)/.exec(row)?.[1] ?? '';
      const degrees = /^\[info\] +display ?matrix: rotation of (\S+)/i.exec(row)?.[1];
      if (degrees) rotation ??= Number(degrees);
      turn = TRANSPOSITIONS[Number(/^\[\w*transpose\w* @ \w+\] .* dir:(\d)/.exec(row)?.[1])] ?? turn;
      tick = loggedTick(row) ?? tick;
      const frame = loggedFrame(row);
      if (frame) frames.push(frame);
    },
  });
  try {
    await ffmpeg.finish();
  } catch (error) {
    // Its name before ffmpeg 5.1.
    if (option !== '-vsync' && ffmpeg.complaint.includes("option 'fps_mode'"))
      return probe(file, reading, signal, '-vsync');
    throw error;
  }
  if (frames.length === 0) throw videoRefusal(file, ffmpeg.complaint);
  const [{ width, height, pixelFormat }] = frames;
  checkPixelCount(file, { width, height });
  const firstStamps = frames.map(({ stamp }) => stamp);
  return { file, width, height, container, pixelFormat, tick, firstStamps, reading, pacing, rotation, turn };
}

/** As for a photograph, the stored pixels are taken, unless the tag turns them a quarter and their size `fits` no camera. */
export async function probeVideo(
  file: string,
  fits: (size: ImageSize) => boolean,
  signal?: AbortSignal,
): Promise<Video> {
  const stored = await probe(file, ['-noautorotate'], signal);
  if (stored.rotation === undefined) return stored;
  const keepsSize = Math.abs(stored.rotation) % 180 !== 90 || stored.width === stored.height;
  if (keepsSize) return { ...stored, isInDoubt: true };
  return fits(stored) ? stored : probe(file, [], signal);
}
