import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { rigMessages, writeDb3, writeMcap } from '../../bench/write-recording.js';
import { angleBetween, degrees } from '../../src/geometry/rotation.js';
import { distance } from '../../src/geometry/vector.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { Recording } from '../../src/ingest/frames/recording.js';
import { inspectPath } from '../../src/pipeline/commands/inspect.js';
import { describeNeeding } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { runInScratch } from '../support/simulated.js';
import { dataset, frameFlags, surveyFlags } from './datasets.js';
import { sharedPath } from './shared.js';

const sample = (name) => sharedPath('formats/samples/bags', name);

describe('the public bags', () => {
  it.each([
    ['t265.bag', { topics: 5, cameras: 2, images: 6 }, /no camera_info/],
    ['aruco.bag', { topics: 2, messages: 16, cameras: 1, images: 1 }, /15 sensor_msgs\/CameraInfo.*focal length 1014/],
    ['spot-raw.bag', { topics: 4, messages: 4, cameras: 3 }, /depth\/frontleft.*no camera/],
    ['spot-compressed.bag', { topics: 4, messages: 4, cameras: 3 }, /depth\/frontleft.*no camera/],
  ])('%s holds what its source says', async (name, counts, note) => {
    const description = await inspectPath(sample(name));
    expect(description.counts).toMatchObject(counts);
    expect(description.notes.join(' ')).toMatch(note);
  });

  // The mean differences are those that ROS's reader and OpenCV give.
  it.each([
    ['frontleft', 1.505],
    ['hand_color', 5.059],
    ['hand_mono', 4.221],
  ])("Spot's %s differs raw and compressed by JPEG's loss alone", async (name, loss) => {
    const [raw, compressed] = await Promise.all(
      ['spot-raw.bag', 'spot-compressed.bag'].map(async (bag) => {
        const recording = await Recording.open(sample(bag), [{ name }], { warn() {} });
        return (await recording.pixels(recording.frames[0].images[0])).data;
      }),
    );
    const error = raw.reduce((total, value, at) => total + Math.abs(value - compressed[at]), 0);
    expect(error / raw.length).toBeCloseTo(loss, 1);
  });
});

const FRAMES = 3;
const localize = async (...flags) =>
  runInScratch(...flags, ...(await surveyFlags('street-turn')), '--associate', 'pixels', '--workers', '2');
let fromFolder;

/** The largest differences from the folder's poses, in metres and degrees. */
async function differences(recording) {
  const expected = (await (fromFolder ??= localize(...frameFlags('street-turn'), '--frames', `:${FRAMES}`))).trajectory;
  const { trajectory, stderr } = await localize('--rig', recording, '--images', recording);
  expect(
    trajectory?.frames.map(({ time }) => time),
    stderr,
  ).toEqual(expected.frames.map(({ time }) => time + 1.7e9));
  const pairs = trajectory.frames.map(({ worldFromRig }, at) => [worldFromRig, expected.frames[at].worldFromRig]);
  const unit = expected.units === 'metres' ? 1 : expected.metresPerMapUnit;
  return {
    metres: Math.max(...pairs.map(([a, b]) => unit * distance(a.translation, b.translation))),
    degrees: Math.max(...pairs.map(([a, b]) => degrees(angleBetween(a.quaternionWxyz, b.quaternionWxyz)))),
  };
}

const PYTHON = process.env.PYTHON ?? '/usr/bin/python3';
const hasRosbag = spawnSync(PYTHON, ['-c', 'import cv2, rosbag, roslz4, sensor_msgs.msg, tf2_msgs.msg']).status === 0;

describeNeeding("ROS's Python libraries", hasRosbag, 'street-turn as a ROS 1 bag', () => {
  const makeBag = (encoding, compression) => {
    const bag = join(scratchFolder(), 'drive.bag');
    execFileSync(PYTHON, [
      sharedPath('tools/make-bag.py'),
      dataset('street-turn'),
      bag,
      encoding,
      compression,
      `${FRAMES}`,
    ]);
    return bag;
  };

  it.each([
    ['mono8', 'bz2'],
    ['bgr8', 'lz4'],
    ['mono16', 'none'],
    ['bayer_rggb8', 'lz4'],
    ['jpeg', 'none'],
  ])('localizes in %s and %s as the folder does', async (encoding, compression) => {
    const found = await differences(makeBag(encoding, compression));
    expect(found.metres).toBeLessThan(0.005);
    expect(found.degrees).toBeLessThan(0.05);
  });

  it.each(['none', 'bz2', 'lz4'])('is read as far as it goes when cut, with %s', async (compression) => {
    const bag = makeBag('mono8', compression);
    const whole = readFileSync(bag);
    expect((await inspectPath(bag)).notes.join(' ')).not.toMatch(/cut short/);
    writeFileSync(`${bag}.active`, whole.subarray(0, 0.95 * whole.length));
    const { counts, notes } = await inspectPath(`${bag}.active`);
    expect([counts.images, notes.at(-1)]).toEqual([3 * FRAMES - 1, expect.stringMatching(/cut short/)]);
  });
});

it.each([
  ['drive.mcap', (path, messages) => writeMcap(path, messages, { compression: 'zstd' })],
  ['drive.db3', writeDb3],
])("street-turn's own JPEGs in %s localize as the folder does", async (name, write) => {
  const { cameras } = readRig(dataset('street-turn', 'rig.json'));
  const imageOf = (frame, camera) => ({
    format: 'jpeg',
    data: readFileSync(dataset('street-turn', 'images', cameras[camera].name, `00000${frame}.jpg`)),
  });
  const folder = scratchFolder({ 'metadata.yaml': '' });
  await write(join(folder, name), rigMessages(cameras, FRAMES, imageOf));
  const found = await differences(folder);
  expect(found.metres).toBeLessThan(0.005);
  expect(found.degrees).toBeLessThan(0.05);
});
