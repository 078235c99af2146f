// Whether memory stays flat as a recording grows.
import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { DecodedImage } from '../dist/ingest/images/image.js';
import { decodeImage } from '../dist/ingest/images/image.js';
import { posedCell, type Dataset } from './dataset.js';
import { formatRatio, printTable } from './measure.js';
import { rigMessages, writeDb3, writeMcap, writeUnindexedBag, type Message } from './write-recording.js';

const FACTOR = 10;

const FORMS: Record<string, (path: string, messages: Iterable<Message>) => void | Promise<void>> = {
  'plain.bag': writeUnindexedBag,
  'zstd.mcap': (path, messages) => writeMcap(path, messages, { compression: 'zstd' }),
  'plain.db3': writeDb3,
};

/** Each recording walks back and forth over the first frames, as raw grey images. */
export async function benchRecording(dataset: Dataset, { recordedFrames }: { recordedFrames: number }): Promise<void> {
  const frames: DecodedImage[][] = [];
  for (const { images } of dataset.frames.slice(0, recordedFrames))
    frames.push(await Promise.all(images.map((path) => decodeImage(path!))));
  const lap = [...frames, ...frames.toReversed()];
  const imageOf = (frame: number, camera: number): Message['value'] => {
    const image = lap[frame % lap.length][camera];
    return { ...image, encoding: 'mono8', step: image.width };
  };
  const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;
  const rows = [['', 'size', 'peak memory', 'posed', `${FACTOR} times`, 'peak memory', 'posed', 'ratio']];
  for (const [name, write] of Object.entries(FORMS)) {
    const [cells, peaks]: [string[], number[]] = [[], []];
    for (const count of [frames.length, FACTOR * frames.length]) {
      const images = join(dataset.newFolder(), name);
      await write(images, rigMessages(dataset.rig.cameras, count, imageOf));
      const run = dataset.run({ images });
      cells.push(megabytes(statSync(images).size), megabytes(run.peakBytes), posedCell(run));
      peaks.push(run.peakBytes);
      rmSync(images);
    }
    rows.push([name, ...cells, formatRatio(peaks[1], peaks[0])]);
  }
  printTable(`The whole command on recordings of ${dataset.name}`, rows);
}
