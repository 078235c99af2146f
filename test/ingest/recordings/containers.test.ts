import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { header, rigMessages } from '../../../bench/write-recording.js';
import { IDENTITY_POSE } from '../../../src/geometry/pose.js';
import { readNavSatFixes } from '../../../src/ingest/recordings/fixes.js';
import { isMessageRecording } from '../../../src/ingest/recordings/kind.js';
import { MessageCursor } from '../../../src/ingest/recordings/messages.js';
import { passOver } from '../../../src/io/input-error.js';
import { Random } from '../../../src/numeric/random.js';
import { inspectPath } from '../../../src/pipeline/commands/inspect.js';
import { loadRig } from '../../../src/pipeline/sources/load-rig.js';
import { mutate, mutation } from '../../support/mutation.js';
import { scratchFolder } from '../../support/scratch.js';
import { FORMS, image, message, open, recorded, stampOf } from './messages.js';

const [SIZE, FRAMES] = [{ width: 40, height: 30 }, 12];
const cameras = ['left', 'right'].map((name, at) => ({
  name,
  ...SIZE,
  model: 'PINHOLE',
  params: [50, 50, 20, 15],
  rigFromCamera: { ...IDENTITY_POSE, translation: [0.1 * at, 0, 0] },
}));
function pixelsOf(frame, camera) {
  const random = new Random(2 * frame + camera);
  return Uint8Array.from({ length: SIZE.width * SIZE.height }, () => random.below(256));
}
const messages = [
  ...rigMessages(cameras, FRAMES, (...at) => ({ ...SIZE, step: SIZE.width, encoding: 'mono8', data: pixelsOf(...at) })),
];
const names = ['left', 'right'];

async function expectFrames(recording) {
  // Backwards, so that no chunk is still at hand.
  for (const [frame, { time, images }] of [...recording.frames.entries()].reverse()) {
    expect(time).toBe(1.7e9 + frame);
    for (const [camera, path] of images.entries())
      if (path) expect(Buffer.from((await recording.pixels(path)).data).equals(pixelsOf(frame, camera))).toBe(true);
  }
}

describe.each(Object.keys(FORMS))('%s', (form) => {
  it("gives every image at its header's stamp, and the rig", async () => {
    const path = await recorded(messages, form);
    const recording = await open(path, names);
    expect(recording.frames.flatMap(({ images }) => images.filter(Boolean))).toHaveLength(2 * FRAMES);
    expect(recording.warnings).toEqual(form.endsWith('.bag') ? [expect.stringMatching(/never closed/)] : []);
    await expectFrames(recording);
    expect((await loadRig(path, { images: path, warn() {} })).cameras).toMatchObject(cameras);
    const { topics } = await inspectPath(path);
    expect(topics[1]).toEqual({
      name: '/left/image_raw',
      type: 'sensor_msgs/Image',
      count: FRAMES,
      rate: 1,
      camera: 'left',
    });
  });

  it('is read as far as it goes when cut', async () => {
    const path = await recorded(messages, form);
    const bytes = readFileSync(path);
    writeFileSync(path, bytes.subarray(0, 0.6 * bytes.length));
    const recording = await open(path, names);
    expect(recording.warnings[0]).toMatch(/cut short/);
    expect(recording.frames.length).toBeGreaterThan(0.3 * FRAMES);
    expect(recording.frames.length).toBeLessThan(0.8 * FRAMES);
    for (const { images } of recording.frames.splice(-1)) await recording.pixels(images[0]).catch(passOver);
    await expectFrames(recording);
  });

  it('gives a result or an input error however it is mutated, and spoils no later reading', async () => {
    const path = await recorded(messages.slice(0, 9), form);
    const bytes = readFileSync(path);
    const huge = fc.record({
      at: fc.nat(),
      kind: fc.constant('overwrite'),
      insertion: fc.constant(Buffer.alloc(4, 0x7f)),
    });
    const read = async (file) => {
      await inspectPath(file).catch(passOver);
      await loadRig(file, { images: file, warn() {} }).catch(passOver);
      const recording = await open(file, names).catch(passOver);
      for (const path of recording?.frames.flatMap(({ images }) => images.filter(Boolean)) ?? [])
        await recording.pixels(path).catch(passOver);
    };
    let run = 0;
    const property = fc.asyncProperty(fc.array(fc.oneof(mutation, huge), { minLength: 1, maxLength: 4 }), (changes) => {
      const file = `${path}.${run++}.${form}`;
      writeFileSync(
        file,
        changes.reduce((changed, change) => (changed.length ? mutate(changed, change) : changed), bytes),
      );
      return read(file);
    });
    await fc.assert(property, { seed: 15, numRuns: 60 });
    expect(process.memoryUsage().arrayBuffers).toBeLessThan(2 ** 30);
    await expectFrames(await open(await recorded(messages, form), names));
  });
});

it.each(['zstd.mcap', 'plain.db3', 'plain.bag'])('joins the parts of a split %s', async (form) => {
  const metadata = `rosbag2_bagfile_information:\n  relative_file_paths: [drive/2_${form}, 10_${form}, 11_${form}]`;
  const folder = scratchFolder({ 'metadata.yaml': metadata });
  await FORMS[form](join(folder, `2_${form}`), messages.slice(0, 19));
  await FORMS[form](join(folder, `10_${form}`), messages.slice(19));
  const recording = await open(folder, names);
  expect(recording.frames).toHaveLength(FRAMES);
  expect(recording.warnings[0]).toMatch(new RegExp(`lists "?11_${form}"?, which the folder lacks`));
  await expectFrames(recording);
});

it.each(['ros1-lz4.mcap', 'plain.mcap'])(
  'loses only the images of a damaged chunk of %s, even the first',
  async (form) => {
    const path = await recorded(messages, form);
    const bytes = readFileSync(path);
    bytes[bytes.indexOf(pixelsOf(0, 0))] ^= 1;
    writeFileSync(path, bytes);
    const { frames, warnings } = await open(path, names);
    expect(warnings[0]).toMatch(/1 damaged chunks/);
    expect(frames.filter(({ images }) => images[0])).toHaveLength(FRAMES - 1);
  },
);

it('refuses a chunk past the limit', async () => {
  const path = await recorded(messages, 'lz4.bag');
  const bytes = readFileSync(path);
  bytes.writeUInt32LE(2 ** 31, bytes.indexOf('size=') + 5);
  writeFileSync(path, bytes);
  await expect(open(path, names)).rejects.toThrow(/past the limit of 256 MiB/);
});

it.each([
  [{ 'metadata.yaml': '', 'drive_0.db3.zstd': 'packed' }, /zstd -d/],
  [{ 'drive.db3': 'SQLite format 3\0', 'drive.db3-wal': 'log' }, /wal_checkpoint/],
  [{ 'drive.bag': '#ROSBAG V1.2\n' }, /rosbag fix/],
  [{ 'drive.bag': '#ROSBAG V2.0\n' }, /before its first message/],
  [{ 'drive.mcap': '' }, /it is empty/],
])('refuses %o with the cure', (files, cure) => expect(open(scratchFolder(files), names)).rejects.toThrow(cure));

it('takes no folder of images or calibrations, and no other database, for a recording', () => {
  const folder = scratchFolder({
    'left/0.png': '',
    'drive.bag': '',
    'database.db': 'SQLite format 3\0',
    renamed: '#ROSBAG V2.0\n',
  });
  const answers = ['.', 'database.db', 'absent.bag', 'drive.bag', 'renamed'].map((name) =>
    isMessageRecording(join(folder, name)),
  );
  expect(answers).toEqual([false, false, false, true, true]);
});

it('reads big-endian CDR', () => {
  const bytes = Buffer.from('00000000' + '00000002' + '00000003' + '00000003' + '2f6100', 'hex');
  expect(new MessageCursor(bytes, 'cdr').header()).toEqual({ stamp: 2_000_000_003n, frame: 'a' });
});

it.each(['plain.bag', 'plain.db3'])('reads the fixes of the fullest topic in %s', async (form) => {
  const fix = (topic, frame, fields) =>
    message(topic, 'sensor_msgs/NavSatFix', {
      header: header(stampOf(frame), '/gps'),
      status: { status: 0, service: 1 },
      ...{ latitude: 49, longitude: 8, altitude: 110, position_covariance: [1, 0, 0, 0, 4, 0, 0, 0, 9], ...fields },
    });
  const lost = [{ status: { status: -1, service: 1 } }, { latitude: NaN }].map((fields) => fix('/a', 3, fields));
  const fixes = [...lost, fix('/a', 0), fix('/b', 2), fix('/b', 1, { position_covariance_type: 2 })];
  const place = { latitude: 49, longitude: 8, altitude: 110, frame: 'gps' };
  expect(await readNavSatFixes(await recorded(fixes, form))).toEqual([
    { time: 1700000000.1, ...place, sigma: [1, 2, 3] },
    { time: 1700000000.2, ...place },
  ]);
  await expect(readNavSatFixes(await recorded([image('/left')], form))).rejects.toThrow(/no sensor_msgs\/NavSatFix/);
});
