// The frames' times, and other tracks' samples, in an MP4 or MOV file's sample tables (ISO/IEC 14496-12), which spares reading the rest of it.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { withFile } from '../../io/binary-file.js';

export interface ListedStamps {
  /** Of the frames that are shown, in the track's ticks and in any order. */
  shown: number[];
  /** Of the keyframes among them. */
  keys: number[];
}

/** Where a sample is in the file, and when in its track, in seconds. */
export interface TrackSample {
  at: number;
  size: number;
  time: number;
  duration: number;
}

/** A day at 60 Hz is within both. */
const MOST = { indexBytes: 2 ** 27, samples: 6e6 };
const LONGEST_HEADER = 16;
/** A file with more boxes than this before its index is in fragments. */
const MOST_TOP_BOXES = 32;

/** Of a box that starts these bytes, and has `room` to its parent's end. */
function boxHeader(bytes: Buffer, room: number): { type: string; start: number; end: number } {
  const size = bytes.readUInt32BE(0);
  const [start, end] = size === 1 ? [16, Number(bytes.readBigUInt64BE(8))] : [8, size || room];
  if (end < start || end > room) throw new RangeError('A box does not fit');
  return { type: bytes.toString('latin1', 4, 8), start, end };
}

function readMovieBox(file: string): Buffer | undefined {
  const descriptor = openSync(file, 'r');
  const read = (position: number, count: number): Buffer => {
    const bytes = Buffer.alloc(count);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, count, position));
  };
  try {
    const { size } = fstatSync(descriptor);
    for (let at = 0, count = 0; at < size && count < MOST_TOP_BOXES; count++) {
      const { type, start, end } = boxHeader(read(at, LONGEST_HEADER), size - at);
      if (type === 'moov') return end <= MOST.indexBytes ? read(at + start, end - start) : undefined;
      at += end;
    }
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}

/** The contents of the boxes at this path of types. */
function boxesIn(parent: Buffer, ...[wanted, ...deeper]: string[]): Buffer[] {
  const found: Buffer[] = [];
  for (let rest = parent; rest.length >= 8;) {
    const { type, start, end } = boxHeader(rest, rest.length);
    if (type === wanted) found.push(rest.subarray(start, end));
    rest = rest.subarray(end);
  }
  return deeper.length === 0 ? found : found.flatMap((box) => boxesIn(box, ...deeper));
}

/** A value for each sample, from a table of counts and values. */
function runsOf(box: Buffer): number[] {
  const values: number[] = [];
  for (let row = 0; row < box.readUInt32BE(4); row++) {
    const [count, value] = [box.readUInt32BE(8 + 8 * row), box.readInt32BE(12 + 8 * row)];
    if (values.length + count > MOST.samples) throw new RangeError('Too many samples');
    for (let k = 0; k < count; k++) values.push(value);
  }
  return values;
}

/** Ticks in a second. A box of version 1 has 64-bit dates before it. */
const timescaleOf = (header: Buffer): number => header.readUInt32BE(header[0] === 1 ? 20 : 12);

/** The stretches of the track's time that the edit list shows. An empty edit only delays them. */
function shownStretches(list: Buffer, ticksPerMovieTick: number): { from: number; to: number }[] {
  const width = list[0] === 1 ? 8 : 4;
  const field = (at: number): number => (width === 8 ? Number(list.readBigInt64BE(at)) : list.readInt32BE(at));
  const stretches = [];
  for (let row = 0, at = 8; row < list.readUInt32BE(4); row++, at += 2 * width + 4) {
    const [duration, from] = [field(at), field(at + width)];
    if (from >= 0) stretches.push({ from, to: from + Math.round(duration * ticksPerMovieTick) });
  }
  return stretches;
}

function stampsOf(movie: Buffer): ListedStamps | undefined {
  const track = boxesIn(movie, 'trak').find(
    (each) => boxesIn(each, 'mdia', 'hdlr')[0]?.toString('latin1', 8, 12) === 'vide',
  );
  if (!track || boxesIn(movie, 'mvex').length > 0) return undefined;
  const tableOf = (type: string): Buffer | undefined => boxesIn(track, 'mdia', 'minf', 'stbl', type)[0];
  const [durations, delays, syncs] = ['stts', 'ctts', 'stss'].map(tableOf);
  const [[movieHeader], [trackHeader]] = [boxesIn(movie, 'mvhd'), boxesIn(track, 'mdia', 'mdhd')];
  if (!durations || !movieHeader || !trackHeader) return undefined;
  const [edits] = boxesIn(track, 'edts', 'elst');
  const stretches = edits ? shownStretches(edits, timescaleOf(trackHeader) / timescaleOf(movieHeader)) : [];
  if (stretches.length > 1) return undefined;
  const [{ from, to } = { from: -Infinity, to: Infinity }] = stretches;

  const keySamples = new Set<number>();
  for (let row = 0; syncs && row < syncs.readUInt32BE(4); row++) keySamples.add(syncs.readUInt32BE(8 + 4 * row) - 1);
  const offsets = delays ? runsOf(delays) : [];
  const listed: ListedStamps = { shown: [], keys: [] };
  let decodedAt = 0;
  for (const [sample, duration] of runsOf(durations).entries()) {
    const stamp = decodedAt + (offsets[sample] ?? 0);
    decodedAt += duration;
    if (stamp < from || stamp >= to) continue;
    listed.shown.push(stamp);
    if (!syncs || keySamples.has(sample)) listed.keys.push(stamp);
  }
  return listed;
}

function samplesOf(movie: Buffer, format: string): TrackSample[] {
  const tableIn = (track: Buffer, type: string): Buffer | undefined => boxesIn(track, 'mdia', 'minf', 'stbl', type)[0];
  const track = boxesIn(movie, 'trak').find((each) => tableIn(each, 'stsd')?.toString('latin1', 12, 16) === format);
  if (!track) return [];
  const [times, sizes, chunks, narrow, wide] = ['stts', 'stsz', 'stsc', 'stco', 'co64'].map((type) =>
    tableIn(track, type),
  );
  const [header] = boxesIn(track, 'mdia', 'mdhd');
  if (!times || !sizes || !chunks || !header || !(narrow ?? wide)) return [];
  const [durations, timescale] = [runsOf(times), timescaleOf(header)];
  const samples: TrackSample[] = [];
  for (let chunk = 0, run = 0, ticks = 0; samples.length < durations.length; chunk++) {
    // Each row of stsc is the first chunk, from 1, of a run whose chunks hold the same number of samples.
    if (run + 1 < chunks.readUInt32BE(4) && chunks.readUInt32BE(20 + 12 * run) === chunk + 1) run++;
    let at = narrow ? narrow.readUInt32BE(8 + 4 * chunk) : Number(wide!.readBigUInt64BE(8 + 8 * chunk));
    for (let left = chunks.readUInt32BE(12 + 12 * run); left > 0 && samples.length < durations.length; left--) {
      const size = sizes.readUInt32BE(4) || sizes.readUInt32BE(12 + 4 * samples.length);
      const duration = durations[samples.length];
      samples.push({ at, size, time: ticks / timescale, duration: duration / timescale });
      [at, ticks] = [at + size, ticks + duration];
    }
  }
  return samples;
}

function fromMovie<T>(file: string, read: (movie: Buffer) => T): T | undefined {
  try {
    const movie = readMovieBox(file);
    return movie && read(movie);
  } catch (error) {
    if (error instanceof RangeError || (error as NodeJS.ErrnoException).syscall) return undefined;
    throw error;
  }
}

/** Of the first video track, from any origin. Undefined for fragments, several edits, or an index that is damaged. */
export const readMp4Stamps = (file: string): ListedStamps | undefined => fromMovie(file, stampsOf);

/** Of the first track with this four-letter format. None if the index is damaged. */
export const readMp4Samples = (file: string, format: string): TrackSample[] =>
  fromMovie(file, (movie) => samplesOf(movie, format)) ?? [];

export const isMp4 = (file: string): boolean =>
  withFile(file, (opened) => opened.read(8)).toString('latin1', 4) === 'ftyp';
