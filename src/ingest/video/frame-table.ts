/**
 * A video's frames, in the order in which they are shown. Where each packet is one frame with a stamp of its own, they
 * are listed with no decoding: from an MP4's index, or from the packets. Any other video is decoded once, to count them.
 */
import { createInterface } from 'node:readline';
import { passOver } from '../../io/input-error.js';
import { isSameSize } from '../images/pixels.js';
import { Ffmpeg, seekingTo, videoRefusal } from './ffmpeg.js';
import { loggedFrame, loggingFilter, sizeChange } from './frame-log.js';
import { readMp4Stamps, type ListedStamps } from './mp4-index.js';
import type { Video } from './probe.js';

export interface FrameTable {
  /** In the video's ticks. They increase, unless there are checksums. */
  stamps: Float64Array;
  /** The positions of the frames at which decoding can start, in order. */
  keyframes: number[];
  /** Where stamps do not identify the frames, their pixels do. */
  checksums?: Uint32Array;
  /** What ffmpeg said of any damage that it passed over. */
  complaint: string;
  /** The ticks by which the codec's reordering has made every stamp late. */
  delay?: number;
}

/** MPEG program streams and Ogg stamp only some packets, and the rest is guessed. */
const SPARSELY_STAMPED = ['mpeg', 'ogg'];
/** VP8 has packets that are never shown. */
const HIDDEN_FRAMES = /^#codec_id 0: vp8/;
/** A row of the framecrc format: stream, decoding time, presentation time, duration, size, checksum and flags. */
const PACKET_ROW = /^0, *(-?\d+), *(-?\d+),(?:.*? F=0x([\dA-F]+))?/i;
const FLAGS = { key: 1, cutByEditList: 4 };
/** Where ffmpeg starts the clock of an MPEG stream, in seconds. Other containers start at 0. */
const CLOCK_STARTS: Record<string, number> = { mpegts: 1.4, mpeg: 0.5 };
const TICKS_PER_SECOND = 1e6;

/** The first position whose value is at least this one, among values in order. */
export function firstAtLeast(values: ArrayLike<number>, value: number): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const half = (low + high) >> 1;
    if (values[half] < value) low = half + 1;
    else high = half;
  }
  return low;
}

/** Seconds in a tick of the packets' stamps, if this row of the framecrc format gives it. */
function tickIn(row: string): number | undefined {
  const base = /^#tb 0: (\d+)\/(\d+)/.exec(row);
  return base ? Number(base[1]) / Number(base[2]) : undefined;
}

/** From the start, or from a seek to these seconds. Undefined where the stamps cannot be trusted. */
async function readPackets(
  video: Video,
  signal?: AbortSignal,
  seek?: number,
): Promise<(ListedStamps & { complaint: string }) | undefined> {
  const [shown, keys]: number[][] = [[], []];
  let [isReliable, decodedAt] = [true, -Infinity];
  const ffmpeg = new Ffmpeg({
    file: video.file,
    reading: seekingTo(seek),
    writing: ['-c', 'copy', '-copyinkf', '-copytb', '1', '-f', 'framecrc', 'pipe:1'],
    signal,
    // ffmpeg rewrites the stamps of a clock that goes back.
    onLog: (row) => (isReliable &&= !/\[warning\] (Non-monoton|Invalid DTS)/.test(row)),
  });
  let tick = video.tick;
  createInterface({ input: ffmpeg.output }).on('line', (row) => {
    tick = tickIn(row) ?? tick;
    if (HIDDEN_FRAMES.test(row)) isReliable = false;
    const [, decoding, presentation, flags = '1'] = PACKET_ROW.exec(row) ?? [];
    if (decoding === undefined) return;
    const stamp = Math.round(Number(presentation) * (tick / video.tick));
    isReliable &&= Number.isSafeInteger(stamp) && Number(decoding) >= decodedAt;
    decodedAt = Number(decoding);
    if (parseInt(flags, 16) & FLAGS.cutByEditList) return;
    // A video that was cut between keyframes starts with packets that cannot be decoded.
    if (stamp < video.firstStamps[0]) return;
    shown.push(stamp);
    if (parseInt(flags, 16) & FLAGS.key) keys.push(stamp);
  });
  try {
    await ffmpeg.finish();
  } catch {
    // Decoding either gets further, or says what is wrong.
    return undefined;
  }
  return isReliable ? { shown, keys, complaint: ffmpeg.complaint } : undefined;
}

/** Undefined unless the stamps tell the frames apart, and start as those of the decoded frames do. */
function tableOf(video: Video, { shown, keys }: ListedStamps, complaint = ''): FrameTable | undefined {
  const stamps = Float64Array.from(shown).sort();
  if (stamps.some((stamp, at) => stamp === stamps[at + 1])) return undefined;
  // They differ where a packet is one field of an interlaced frame, or holds two frames.
  if (video.firstStamps.some((stamp, at) => stamp !== stamps[at])) return undefined;
  return { stamps, keyframes: keys.map((stamp) => firstAtLeast(stamps, stamp)).sort((a, b) => a - b), complaint };
}

async function fromPackets(video: Video, signal?: AbortSignal): Promise<FrameTable | undefined> {
  const packets = await readPackets(video, signal);
  return packets && tableOf(video, packets, packets.complaint);
}

/** Only if ffmpeg finds the same frames at both ends, as it does not in a file that is cut short. */
async function fromMp4Index(video: Video, signal?: AbortSignal): Promise<FrameTable | undefined> {
  const listed = readMp4Stamps(video.file);
  if (!listed) return undefined;
  const origin = listed.shown.reduce((a, b) => Math.min(a, b), Infinity) - video.firstStamps[0];
  const [shown, keys] = [listed.shown, listed.keys].map((stamps) => stamps.map((stamp) => stamp - origin));
  const table = tableOf(video, { shown, keys });
  const last = table && (await readPackets(video, signal, table.stamps.at(-1)! * video.tick));
  if (!last || last.complaint || last.shown.length === 0) return undefined;
  const ending = table.stamps.subarray(-last.shown.length);
  return last.shown.sort((a, b) => a - b).every((stamp, at) => stamp === ending[at]) ? table : undefined;
}

async function fromDecoding(video: Video, signal?: AbortSignal): Promise<FrameTable> {
  const { file, reading, pacing } = video;
  const [stamps, checksums, keyframes]: number[][] = [[], [], []];
  let change: Error | undefined;
  const ffmpeg = new Ffmpeg({
    file,
    reading: [...reading, '-threads', '1'],
    writing: ['-vf', `${loggingFilter(true)},setpts=N/TB`, ...pacing, '-f', 'null', '-'],
    signal,
    onLog(row) {
      const frame = loggedFrame(row);
      if (!frame || change) return;
      if (!isSameSize(frame, video)) {
        change = sizeChange(file, stamps.length, frame, video);
        void ffmpeg.stop();
      }
      if (frame.isKey) keyframes.push(stamps.length);
      stamps.push(frame.stamp);
      checksums.push(frame.checksum);
    },
  });
  await ffmpeg.finish().catch((error) => Promise.reject(change ?? error));
  if (change || stamps.length === 0) throw change ?? videoRefusal(file, ffmpeg.complaint);
  const { complaint } = ffmpeg;
  return { stamps: Float64Array.from(stamps), keyframes, checksums: Uint32Array.from(checksums), complaint };
}

/**
 * A codec with B-frames shows each frame some frames after it is decoded. MP4's edit lists and Matroska hide that.
 * AVI stores only decoding times, and other writers start the clock at the first of them, which then marks the start.
 */
async function codecDelay(video: Video, signal?: AbortSignal): Promise<number> {
  const { file, container, tick, firstStamps } = video;
  const start = Math.round((CLOCK_STARTS[container] ?? 0) / tick);
  if (container === 'matroska' || !(firstStamps[0] > start)) return 0;
  const writing = ['-c', 'copy', '-copytb', '1', '-frames:v', '1', '-f', 'framecrc', 'pipe:1'];
  const ffmpeg = new Ffmpeg({ file, writing, signal });
  let [packetTick, decodedAt] = [tick, NaN];
  createInterface({ input: ffmpeg.output }).on('line', (row) => {
    packetTick = tickIn(row) ?? packetTick;
    const decoding = PACKET_ROW.exec(row)?.[1];
    if (decoding !== undefined) decodedAt = Math.round(Number(decoding) * (packetTick / tick));
  });
  await ffmpeg.finish().catch(passOver);
  const isStart = decodedAt === start || (container === 'avi' && decodedAt >= 0);
  return isStart ? Math.max(firstStamps[0] - decodedAt, 0) : 0;
}

export async function listVideoFrames(video: Video, signal?: AbortSignal): Promise<FrameTable> {
  return { ...(await listStamps(video, signal)), delay: await codecDelay(video, signal) };
}

async function listStamps(video: Video, signal?: AbortSignal): Promise<FrameTable> {
  if (SPARSELY_STAMPED.includes(video.container)) return fromDecoding(video, signal);
  const indexed = video.container === 'mov' ? await fromMp4Index(video, signal) : undefined;
  return indexed ?? (await fromPackets(video, signal)) ?? fromDecoding(video, signal);
}

/** Seconds, to the microsecond. Where the clock stops or goes back, as in joined files, the frames keep their pace. */
export function frameTimes({ file, tick }: Video, { stamps, delay = 0 }: FrameTable, warnings: string[]): number[] {
  const ticks = [stamps[0] || 0];
  let [offset, firstFault] = [0, 0];
  for (let at = 1; at < stamps.length; at++) {
    if (stamps[at] + offset > ticks[at - 1]) ticks.push(stamps[at] + offset);
    else {
      ticks.push(ticks[at - 1] + (ticks[at - 1] - ticks[at - 2] || 1));
      if (!Number.isNaN(stamps[at])) offset = ticks[at] - stamps[at];
      firstFault ||= at;
    }
  }
  if (firstFault)
    warnings.push(`${file}, frame ${firstFault}: the video's clock stops or goes back, so later times are counted on`);
  return ticks.map((count) => Math.round((count - delay) * tick * TICKS_PER_SECOND) / TICKS_PER_SECOND);
}
