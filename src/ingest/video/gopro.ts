/**
 * A GoPro's IMU and fixes, on its video's clock. They lie in an MP4 track of GPMF payloads, about one a second, which
 * gopro-telemetry parses. A payload counts its samples and, from the HERO8 on, stamps the first of them.
 */
import { refuse } from '../../io/input-error.js';
import { loadPackage } from '../../io/load-package.js';
import { sum } from '../../numeric/statistics.js';
import type { Fix } from '../gps/fix-table.js';
import { joinStreams, type Stream } from '../imu/join-streams.js';
import type { ImuReadings } from '../imu/sample-list.js';
import { passOverDamage, withFileBytes } from '../recordings/container.js';
import { readMp4Samples, type TrackSample } from './mp4-index.js';

type Sensor = 'GYRO' | 'ACCL' | 'GPS5' | 'GPS9' | 'SHUT';

/** A payload's part for one sensor, by GPMF's keys. */
interface RawStream extends Partial<Record<Sensor, unknown[]>> {
  SCAL?: number | number[];
  /** Microseconds. */
  STMP?: number;
  /** The samples so far, these included. */
  TSMP?: number;
  /** The channels' axes; one in lower case is negated. */
  ORIN?: string;
  /** 0 with no fix, 2 with no height, else 3. */
  GPSF?: number;
}

interface Payload extends TrackSample {
  streams: RawStream[];
}

interface Batch extends TrackSample {
  stream: RawStream;
  rows: number[][];
}

type Parser = (input: { rawData: Buffer }, options: { raw: true }) => Promise<{ DEVC: { STRM?: RawStream[] }[] }>;

const TRACK = 'gpmd';
/** Of the cameras that state none. */
const USUAL_AXES = 'ZXY';
/** Where a row of GPS9 has what GPSF says of a whole payload. */
const GPS9_FIX = 8;

export const hasTelemetry = (file: string): boolean => readMp4Samples(file, TRACK).length > 0;

async function readPayloads(file: string, warn?: (message: string) => void): Promise<Payload[]> {
  const samples = readMp4Samples(file, TRACK);
  if (samples.length === 0)
    refuse(
      file,
      "this video has no GoPro's telemetry, or is cut short",
      'Give the file as the camera wrote it: editors drop that track.',
    );
  const parse = loadPackage<Parser>('gopro-telemetry');
  const payloads: Payload[] = [];
  await withFileBytes(file, async (bytes) => {
    for (const sample of samples)
      try {
        const parsed = await parse({ rawData: bytes.read(sample.at, sample.size) }, { raw: true }).catch(() => null);
        if (parsed) payloads.push({ ...sample, streams: parsed.DEVC.flatMap((device) => device?.STRM ?? []) });
      } catch (error) {
        passOverDamage(error);
      }
  });
  if (payloads.length < samples.length)
    warn?.(`${file}: ${samples.length - payloads.length} of its telemetry's ${samples.length} payloads are damaged`);
  return payloads;
}

function batchesOf(payloads: readonly Payload[], sensor: Sensor): Batch[] {
  return payloads.flatMap(({ streams, ...sample }) => {
    const stream = streams.find((each) => each?.[sensor]?.length);
    if (!stream) return [];
    const { SCAL = 1, [sensor]: stored } = stream;
    // The parser gives a lone sample without a list around it.
    const rows = (Array.isArray(stored![0]) ? stored! : [stored]) as number[][];
    const scaled = rows.map((row) => row.map((value, at) => value / (Array.isArray(SCAL) ? SCAL[at] : SCAL)));
    return [{ ...sample, stream, rows: scaled }];
  });
}

/** A batch's first time and its step, in seconds. */
type Pace = (batch: Batch, at: number) => [start: number, step: number];

const evenPace: Pace = ({ time, duration, rows }) => [time, duration / rows.length];

/** The shutter's stamps are the frames', and so tie the camera's clock to the video's. */
function stampedPace(payloads: readonly Payload[], batches: readonly Batch[]): Pace | undefined {
  const [shutter] = batchesOf(payloads, 'SHUT');
  if (!shutter || batches.length < 2 || [shutter, ...batches].some(({ stream }) => !stream.STMP || !stream.TSMP))
    return undefined;
  return ({ stream }, at) => {
    const [a, b] = batches.slice(Math.min(at, batches.length - 2));
    const count = b.stream.TSMP! - b.rows.length - (a.stream.TSMP! - a.rows.length);
    return [
      shutter.time + (stream.STMP! - shutter.stream.STMP!) / 1e6,
      (b.stream.STMP! - a.stream.STMP!) / 1e6 / count,
    ];
  };
}

/** A steady sensor's payloads end a few samples early or late, so a line is fitted to their ends. The last is cut. */
function fittedPace(batches: readonly Batch[]): Pace {
  const whole = batches.slice(0, -1);
  if (whole.length < 2 || batches.some(({ stream }) => !stream.TSMP)) return evenPace;
  const [counts, ends] = [whole.map(({ stream }) => stream.TSMP!), whole.map(({ time, duration }) => time + duration)];
  const [count, end] = [sum(counts) / whole.length, sum(ends) / whole.length];
  const step =
    sum(counts.map((each, at) => (each - count) * (ends[at] - end))) / sum(counts.map((each) => (each - count) ** 2));
  return ({ stream, rows }) => [end + (stream.TSMP! - rows.length - count) * step, step];
}

/** Those whose time is not later than the one before are left out. */
function* timedRows(batches: readonly Batch[], pace: Pace): Generator<[time: number, row: number[], RawStream]> {
  let last = -Infinity;
  for (const [at, batch] of batches.entries()) {
    const [start, step] = pace(batch, at);
    for (const [index, row] of batch.rows.entries())
      if (start + index * step > last) yield [(last = start + index * step), row, batch.stream];
  }
}

function streamOf(payloads: readonly Payload[], sensor: Sensor): Stream {
  const batches = batchesOf(payloads, sensor);
  const [times, values]: number[][] = [[], []];
  for (const [time, row, { ORIN }] of timedRows(batches, stampedPace(payloads, batches) ?? fittedPace(batches))) {
    const axes = ORIN ?? USUAL_AXES;
    const reading = [...'XYZ'].map((axis) => row[axes.indexOf(axis)] ?? -row[axes.indexOf(axis.toLowerCase())]);
    if (!reading.every(Number.isFinite)) continue;
    times.push(time);
    values.push(...reading);
  }
  return { times: new Float64Array(times), values: new Float64Array(values) };
}

/** In the axes that GoPro calls X, Y and Z, whichever order the model stores them in. */
export async function readGoProImu(file: string, warn?: (message: string) => void): Promise<ImuReadings> {
  const payloads = await readPayloads(file, warn);
  return joinStreams(streamOf(payloads, 'GYRO'), streamOf(payloads, 'ACCL'));
}

export async function readGoProFixes(file: string, warn?: (message: string) => void): Promise<Fix[]> {
  const payloads = await readPayloads(file, warn);
  const newer = batchesOf(payloads, 'GPS9');
  const batches = newer.length > 0 ? newer : batchesOf(payloads, 'GPS5');
  const fixes = [...timedRows(batches, stampedPace(payloads, batches) ?? evenPace)].flatMap(([time, row, { GPSF }]) => {
    const [[latitude, longitude, altitude], dimensions] = [row, row[GPS9_FIX] ?? GPSF ?? 0];
    if (dimensions < 2 || !(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) return [];
    return [{ time, latitude, longitude, ...(dimensions > 2 && { altitude }) }];
  });
  if (fixes.length === 0)
    refuse(file, "the camera's GPS was off, or had no fix", 'Give fixes from a receiver that saw the sky.');
  return fixes;
}
