import { join } from 'node:path';
import { header, writeDb3, writeMcap, writeUnindexedBag } from '../../../bench/write-recording.js';
import { Recording } from '../../../src/ingest/frames/recording.js';
import { scratchFolder } from '../../support/scratch.js';

export const START = 1_700_000_000n * 10n ** 9n;
export const stampOf = (frame) => START + BigInt(frame) * 100_000_000n;

export const FORMS = {
  'plain.bag': writeUnindexedBag,
  'lz4.bag': (path, messages) => writeUnindexedBag(path, messages, { compression: 'lz4' }),
  'plain.mcap': (path, messages) => writeMcap(path, messages, { chunkSize: 2000 }),
  'unchunked.mcap': (path, messages) => writeMcap(path, messages, { useChunks: false }),
  'zstd.mcap': (path, messages) => writeMcap(path, messages, { compression: 'zstd', chunkSize: 2000 }),
  'ros1-lz4.mcap': (path, messages) =>
    writeMcap(path, messages, { encoding: 'ros1', compression: 'lz4', chunkSize: 2000 }),
  'plain.db3': (path, messages) => writeDb3(path, messages, { pageSize: 512 }),
  'zstd.db3': (path, messages) => writeDb3(path, messages, { compression: 'zstd', pageSize: 1024 }),
};

/** One form of each kind of file. */
export const CONTAINERS = ['plain.bag', 'plain.mcap', 'plain.db3'];

/** Without the warning that every ROS 1 bag here earns, having no index. */
export const others = (warnings) => warnings.filter((warning) => !/\.bag: it is cut short/.test(warning));

export async function recorded(messages, form = 'plain.mcap') {
  const path = join(scratchFolder(), form);
  await FORMS[form](path, messages);
  return path;
}

export const message = (topic, type, value, recorded = START) => ({ topic, type, value, recorded });

/** By default 4 × 2 grey pixels, all of one value. */
export function image(topic, { stamp = START, frame = '', grey = 0, ...fields } = {}) {
  const raw = { width: 4, height: 2, step: 4, encoding: 'mono8', data: new Uint8Array(8).fill(grey) };
  const [type, value] = fields.format ? ['CompressedImage', fields] : ['Image', { ...raw, ...fields }];
  return message(
    topic,
    `sensor_msgs/${type}`,
    { header: header(stamp, frame), ...value },
    fields.recorded ?? stamp + 70_000_000n,
  );
}

export const open = (path, cameras, options = {}) =>
  Recording.open(
    path,
    cameras.map((camera) => (typeof camera === 'string' ? { name: camera } : camera)),
    { warn() {}, ...options },
  );
