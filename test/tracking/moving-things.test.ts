import { describe, expect, it } from 'vitest';
import { NO_SEGMENTS } from '../../src/features/types.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { compose, invert, transformPoint } from '../../src/geometry/pose.js';
import { mixSeeds, Random } from '../../src/numeric/random.js';
import { observeImage } from '../../src/tracking/association/observed-image.js';
import { RigWatch } from '../../src/tracking/checks/watch/rig-watch.js';
import { MovingThings, showsNoWorld } from '../../src/tracking/moving/moving-things.js';
import { FAN, keypointsOf, PATHS, pose, STEREO } from './rig-scene.js';

const COUNT = 10;
const ONE = STEREO.slice(0, 1);
/** The first word of each descriptor on the panel. */
const MARK = 12345;
const drive = (time) => pose([0, 0.5 * time, 0], [0, 0, 0.6 * time - 6]);

/** A simulated upright panel that hides what is behind it, and has more keypoints than the rest of the view. */
function panel(width, height, placeAt) {
  const random = new Random(7);
  const marks = Array.from({ length: 300 }, () => ({
    point: [random.uniform(-width / 2, width / 2), random.uniform(-height / 2, height / 2), 0],
    descriptor: [MARK, ...Array.from({ length: 7 }, () => random.below(2 ** 32))],
  }));
  return (camera, worldFromRig, time) => {
    const cameraFromPanel = compose(invert(compose(worldFromRig, camera.rigFromCamera)), placeAt(time));
    const [lens, panelFromCamera] = [lensOf(camera), invert(cameraFromPanel)];
    const noise = new Random(mixSeeds(time, camera.name.length));
    const hides = (pixel) => {
      const [from, to] = [panelFromCamera.translation, transformPoint(panelFromCamera, lens.rayOf(pixel))];
      const [x, y] = [0, 1].map((k) => from[k] + ((to[k] - from[k]) * from[2]) / (from[2] - to[2]));
      return Math.abs(x) < width / 2 && Math.abs(y) < height / 2;
    };
    const seen = marks
      .map(({ point, descriptor }) => ({ pixel: lens.pixelOf(transformPoint(cameraFromPanel, point)), descriptor }))
      .filter(({ pixel }) => pixel && lens.contains(...pixel))
      .map(({ pixel, descriptor }) => ({ pixel: pixel.map((x) => x + 0.2 * noise.normal()), descriptor }));
    return { hides, seen };
  };
}

function imageOf(cameras, at, path, time, thing) {
  const world = keypointsOf(cameras[at], path(time), mixSeeds(at, time));
  const { hides, seen } = thing?.(cameras[at], path(time), time) ?? { hides: () => false, seen: [] };
  const all = [...world.scales.keys()]
    .map((k) => ({
      pixel: [...world.pixels.subarray(2 * k, 2 * k + 2)],
      descriptor: [...world.descriptors.subarray(8 * k, 8 * k + 8)],
    }))
    .filter(({ pixel, descriptor }) => descriptor[1] % 2 === 0 && !hides(pixel))
    .concat(seen);
  const keypoints = {
    count: all.length,
    pixels: Float32Array.from(all.flatMap(({ pixel }) => pixel)),
    scales: new Float32Array(all.length).fill(1),
    descriptors: Int32Array.from(all.flatMap(({ descriptor }) => descriptor)),
  };
  return observeImage({ keypoints, segments: NO_SEGMENTS }, cameras, at);
}

async function watched(cameras, path, thing, earlier = []) {
  const given = Array.from({ length: COUNT }, (_, index) => ({
    index,
    name: `f${index}`,
    time: index / 10,
    images: cameras.map((_, at) => imageOf(cameras, at, path, index, thing)),
  }));
  const source = { count: COUNT, read: (wanted) => wanted.map((at) => given[at]) };
  const watch = new RigWatch({ estimator: { seed: 1 } }, { cameras }, source, new MovingThings({ cameras }, 1));
  const frames = [...earlier];
  frames.forEach((frame, position) => watch.recall(position, frame));
  for await (const frame of watch.frames(earlier.length)) frames.push(frame);
  return { given, frames, watch };
}

const countOf = ({ images }, isOnPanel) =>
  images.flatMap(({ keypoints: { scales, descriptors } }) =>
    [...scales.keys()].filter((at) => (descriptors[8 * at] === MARK) === isOnPanel),
  ).length;

const lorry = panel(2.5, 3.5, (time) => compose(drive(time), pose([0, 0, 0], [0.2, 0, 4 + 0.1 * time])));

describe('things that move', () => {
  it.each([
    ['a lorry ahead of a pair', STEREO, drive, lorry],
    ['a lorry ahead of one camera', ONE, drive, lorry],
    [
      'a van that leaves a pair at rest',
      STEREO,
      PATHS.rest,
      panel(3, 2, (t) => pose([0, 0, 0], [0.02 * t * t - 1, 0, 5])),
    ],
  ])('are set aside from the first frame on, though they have most keypoints: %s', async (_, cameras, path, thing) => {
    const { given, frames } = await watched(cameras, path, thing);
    frames.forEach((frame, at) => {
      expect(countOf(given[at], true)).toBeGreaterThan(countOf(given[at], false));
      expect(countOf(frame, true)).toBeLessThan(0.1 * countOf(given[at], true));
      expect(countOf(frame, false)).toBeGreaterThan(0.6 * countOf(given[at], false));
    });
  });

  it('are set aside alike in a resumed run, and when frames are read again', async () => {
    const { frames } = await watched(ONE, drive, lorry);
    const resumed = await watched(ONE, drive, lorry, frames.slice(0, 7));
    expect(resumed.frames.map(({ moving }) => moving)).toEqual(frames.map(({ moving }) => moving));
    for await (const frame of resumed.watch.again()([2]))
      expect(frame.images[0].keypoints).toEqual(frames[2].images[0].keypoints);
  });

  it('leave no world once they cover the view', async () => {
    const bus = panel(14, 3.2, (time) => pose([0, 0, 0], [0.7 * time - 9, 0, 2.5]));
    const { given, frames } = await watched(STEREO, PATHS.rest, bus);
    const covered = given.flatMap((frame, at) => (countOf(frame, false) === 0 ? at : []));
    expect(covered.length).toBeGreaterThan(1);
    for (const at of covered) expect(showsNoWorld(frames[at])).toBe(true);
    expect(frames.slice(0, 4).some(showsNoWorld)).toBe(false);
  });

  it.each([
    ['a parked van', STEREO, drive, panel(3, 2, () => pose([0, 0, 0], [1, 0, 4]))],
    ['a fan in the hand', FAN, PATHS.hand, undefined],
    ['one camera that turns on the spot', ONE, PATHS.spin, undefined],
  ])('are not seen where there are none: %s', async (_, cameras, path, thing) => {
    const { frames } = await watched(cameras, path, thing);
    expect(frames.filter(({ moving }) => moving)).toEqual([]);
  });
});
