import { describe, expect, it } from 'vitest';
import { NO_KEYPOINTS, NO_SEGMENTS, type Keypoints } from '../../src/features/types.js';
import { compose, type Pose } from '../../src/geometry/pose.js';
import type { RigCamera } from '../../src/geometry/rig.js';
import { degrees } from '../../src/geometry/rotation.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import { mixSeeds, Random } from '../../src/numeric/random.js';
import type { Finding } from '../../src/results/trajectory.js';
import { observeImage } from '../../src/tracking/association/observed-image.js';
import { asPublished, FaultLog } from '../../src/tracking/checks/watch/faults.js';
import { RigWatch } from '../../src/tracking/checks/watch/rig-watch.js';
import { type FoundEstimate, type Frame } from '../../src/tracking/frame.js';
import { range } from '../support/replay.js';
import { BACK_TO_BACK, COUNT, FAN, keypointsOf, PATHS, pose, STEREO } from './rig-scene.js';

interface Recording {
  cameras?: RigCamera[];
  path?: (time: number) => Pose;
  /** When a camera's image in a frame was really taken, how it was turned by then, and what became of its keypoints. */
  timeOf?: (name: string, index: number) => number;
  turnOf?: (name: string, index: number) => Vec3 | false;
  edit?: (keypoints: Keypoints, name: string, index: number) => Keypoints;
  isMissing?: (name: string, index: number) => boolean;
  /** In frames, as the rig does not say. */
  readout?: number;
  offsets?: number[];
}

interface Outcome {
  frames: Frame[];
  /** By camera, the frames that go without it. */
  leftOut: Record<string, number[]>;
  findings: Finding[];
  warnings: string[];
}

/** With `earlier`, as a run that is resumed after those frames. Every image has fresh noise, so none is an exact copy. */
async function watched(recording: Recording, earlier: Frame[] = []): Promise<Outcome> {
  const { cameras = STEREO, path = PATHS.drive, timeOf, turnOf, edit, isMissing, readout, offsets } = recording;
  const frameAt = (index: number): Frame => {
    const images = cameras.flatMap(({ name, ...camera }, at) => {
      if (isMissing?.(name, index)) return [];
      const rigFromCamera = compose(camera.rigFromCamera, pose(turnOf?.(name, index) || [0, 0, 0]));
      const time = timeOf?.(name, index) ?? index;
      const worldFromRig = readout ? (row: number) => path(time + readout * row) : path(time);
      const seen = keypointsOf({ ...camera, name, rigFromCamera }, worldFromRig, mixSeeds(at, index), 0.1);
      return observeImage({ keypoints: edit?.(seen, name, index) ?? seen, segments: NO_SEGMENTS }, cameras, at);
    });
    return { index, name: `f${index}`, time: index, offsets, images, files: cameras.map(({ name }) => name) };
  };
  const source = { count: COUNT, read: (wanted: readonly number[]) => wanted.map(frameAt) };
  const [watch, log] = [new RigWatch({ estimator: { seed: 1 } }, { cameras }, source), new FaultLog({ cameras })];
  const frames = [...earlier];
  frames.forEach((frame, position) => watch.recall(position, frame));
  for await (const frame of watch.frames(earlier.length)) frames.push(frame);
  const leftOut: Outcome['leftOut'] = {};
  for (const frame of frames) {
    log.add(frame);
    cameras.forEach(({ name }, at) => {
      if (!frame.images.some(({ camera }) => camera === at)) (leftOut[name] ??= []).push(frame.index);
    });
  }
  return { frames, leftOut, findings: log.findings(), warnings: log.warnings() };
}

function expectOnly(outcome: Outcome, code: Finding['code'], camera: string, frames: number[], words: RegExp): void {
  expect(outcome.leftOut).toEqual({ [camera]: frames });
  expect(outcome.findings).toEqual([{ code, cameras: [camera], message: expect.stringMatching(words) }]);
}

function expectSound({ leftOut, findings, warnings }: Outcome): void {
  expect({ leftOut, findings, warnings }).toEqual({ leftOut: {}, findings: [], warnings: [] });
}

/** One camera shows these other times, by frame. */
const showing = (camera: string, times: Record<number, number>): Recording => ({
  timeOf: (name, index) => (name === camera ? (times[index] ?? index) : index),
});

const knocked = (camera: string, turn: Vec3): Recording => ({
  turnOf: (name, index) => name === camera && index >= 10 && turn,
});

/** The keypoints left of `edge` are those of `cover`, or none. */
function covered(keypoints: Keypoints, edge: number, cover: Keypoints = NO_KEYPOINTS): Keypoints {
  const kept = [keypoints, cover].flatMap((own, isCover) =>
    [...own.scales.keys()].filter((at) => Number(own.pixels[2 * at] < edge) === isCover).map((at) => ({ own, at })),
  );
  return {
    count: kept.length,
    pixels: Float32Array.from(kept.flatMap(({ own, at }) => [...own.pixels.subarray(2 * at, 2 * at + 2)])),
    scales: new Float32Array(kept.length).fill(1),
    descriptors: Int32Array.from(kept.flatMap(({ own, at }) => [...own.descriptors.subarray(8 * at, 8 * at + 8)])),
  };
}

describe('the watch raises no alarm', () => {
  const stopAndGo = (time: number): Pose => PATHS.drive(Math.min(time, 6) + Math.max(0, time - 13));
  for (const [rig, cameras] of Object.entries({ stereo: STEREO, fan: FAN }))
    it.each(Object.entries({ ...PATHS, stopAndGo }))(`for a sound ${rig} rig: %s`, async (_, path) =>
      expectSound(await watched({ cameras, path })),
    );

  const late = (delay: number): Recording => ({ timeOf: (name, index) => index + (/right|b/.test(name) ? delay : 0) });
  const askew: Recording = { turnOf: (name) => /right|b/.test(name) && [1.5, 0.5, -1] };
  const upsideDown = [STEREO[0], { ...STEREO[1], rigFromCamera: pose([0, 0, 180], [0.4, 0, 0]) }];
  for (const path of ['drive', 'hand'] as const)
    it.each<[string, Recording]>([
      ['stamps that differ', { ...late(0.4), offsets: [0, 0.4] }],
      ['an unknown delay', late(0.5)],
      ['an unknown lead, in a fan', { ...late(-0.3), cameras: FAN }],
      ['shutters that roll in opposite directions', { cameras: upsideDown, readout: 0.6 }],
      ['a constant error of a mount', askew],
      ['all at once', { ...late(0.4), ...askew, readout: 0.6 }],
    ])(`for what the adjustment models, on the path '${path}': %s`, async (_, recording) =>
      expectSound(await watched({ path: PATHS[path], ...recording })),
    );

  it('for a change that the rig has taken in', async () => {
    const { params, rigFromCamera } = STEREO[1];
    const changes = [{ from: 10, params, rigFromCamera: compose(rigFromCamera, pose([1.5, 0, 0])) }];
    expectSound(await watched({ cameras: [STEREO[0], { ...STEREO[1], changes }], ...knocked('right', [1.5, 0, 0]) }));
  });

  it.each(['left', 'right'])('for missing images: %s', async (camera) => {
    const { leftOut, findings } = await watched({
      isMissing: (name, index) => name === camera && [8, COUNT - 1].includes(index),
    });
    expect([leftOut, findings]).toEqual([{ [camera]: [8, COUNT - 1] }, []]);
  });

  it('for an image that only its partner shares, after a wide step', async () => {
    const cameras = [...STEREO, BACK_TO_BACK[1]];
    const edit: Recording['edit'] = (keypoints, name, index) =>
      name !== 'rear' && index === 9 ? { ...keypoints, descriptors: keypoints.descriptors.map((x) => ~x) } : keypoints;
    expectSound(await watched({ cameras, edit }));
  });

  it('at rest, while a lorry passes one camera', async () => {
    const edit: Recording['edit'] = (keypoints, name, index) =>
      name === 'rear' ? keypointsOf(BACK_TO_BACK[1], pose([0, 0, 0], [0.3 * index, 0, 0]), index) : keypoints;
    expectSound(await watched({ cameras: BACK_TO_BACK, path: PATHS.rest, edit }));
  });

  it.each(['drive', 'rest'] as const)('for a wiper: %s', async (path) => {
    // The blade has features of its own, at other pixels in each camera.
    const edit: Recording['edit'] = (keypoints, name, index) => {
      const edge = 220 + 200 * Math.sin(index) - (name === 'right' ? 60 : 0);
      const blade = keypointsOf(STEREO[0], pose([0, 180, 25 * Math.sin(index) + (name === 'right' ? 9 : 0)]), index);
      return covered(keypoints, edge, covered(blade, edge - 100));
    };
    expectSound(await watched({ path: PATHS[path], edit }));
  });
});

describe('a camera that hangs', () => {
  it.each([
    ['left', STEREO],
    ['rear', BACK_TO_BACK],
  ])('is left out until its picture changes: %s', async (name, cameras) => {
    const outcome = await watched({ cameras, ...showing(name, { 6: 5, 7: 5, 8: 5, 9: 5 }) });
    expectOnly(outcome, 'out-of-step', name, range(6, 9), /repeats its last image in 4 frames \("f6" to "f9"\)/);
  });

  it('is to blame for the delay that follows', async () => {
    const outcome = await watched(showing('left', { 6: 5, 7: 6, 8: 7 }));
    expectOnly(outcome, 'out-of-step', 'left', range(6, 8), /repeats.*"f6".*"f7" to "f8".*not taken with/);
  });
});

describe('a camera that slips', () => {
  for (const name of ['left', 'right'])
    it.each([0, 1, 2])(`loses the image that came early, and keeps its repeat: ${name}, frame %i`, async (index) => {
      const outcome = await watched(showing(name, { [index]: index + 1 }));
      expectOnly(outcome, 'out-of-step', name, [index], /not taken with/);
    });

  it('is told from its neighbour by the repeat that ends its lead', async () => {
    const outcome = await watched(showing('left', { 6: 7, 7: 8, 8: 9 }));
    expectOnly(outcome, 'out-of-step', 'left', range(6, 8), /not taken with/);
  });

  it.each([
    ['left', 7, 9],
    ['right', 7, 9],
    ['left', 0, -1],
  ])('withholds the frame where either of two may have: %s, frame %i', async (name, index, time) => {
    const { frames, leftOut, findings } = await watched(showing(name, { [index]: time }));
    // Tracking goes on with the first camera.
    expect(leftOut).toEqual({ right: [index] });
    expect(findings).toMatchObject([{ message: expect.stringMatching(/go without both/) }]);
    const estimate = { found: true, covariance: [] } as unknown as FoundEstimate;
    expect(asPublished({ frame: frames[index], estimate })).toMatchObject({
      frame: { files: [undefined, undefined] },
      estimate: { code: 'withheld' },
    });
  });
});

describe('a camera that is knocked', () => {
  it.each([0, 0.4])('is left out from then on, if its matches leave their epipolar lines: delay %f', async (delay) => {
    const timeOf: Recording['timeOf'] = (name, index) => index + (name === 'right' ? delay : 0);
    const outcome = await watched({ timeOf, ...knocked('right', [1.5, 0, 0]) });
    expectOnly(outcome, 'rig-mismatch', 'right', range(10, COUNT - 1), /turned against "left" by about 1\.[3-6]°/);
  });

  it('widens the rotation of the poses, if the camera that is kept may be the one', async () => {
    const { frames } = await watched(knocked('left', [2, 0, 0]));
    const exact = { found: true, covariance: new Array<number>(36).fill(0) } as FoundEstimate;
    const { frame, estimate } = asPublished({ frame: frames[12], estimate: exact });
    expect(frame.files).toEqual(['left', undefined]);
    expect(degrees(Math.sqrt((estimate as FoundEstimate).covariance[21]))).toBeGreaterThan(1);
  });

  it('is named by a third camera, even if it is the first', async () => {
    const cameras = [...STEREO, { ...STEREO[0], name: 'top', rigFromCamera: pose([0, 0, 0], [0.2, -0.3, 0]) }];
    const outcome = await watched({ cameras, ...knocked('left', [1, 1, 0]) });
    expectOnly(outcome, 'rig-mismatch', 'left', range(10, COUNT - 1), /Those frames go without "left"/);
  });

  it('stays left out while it is loose, though one frame happens to fit, and the largest angle is told', async () => {
    const turnOf: Recording['turnOf'] = (name, index) =>
      name === 'right' && index >= 10 && index !== 13 && [index === 15 ? 3 : (-1) ** index, 0, 0];
    const outcome = await watched({ turnOf });
    expectOnly(outcome, 'rig-mismatch', 'right', range(10, COUNT - 1), /by about (2\.[6-9]|3\.0)°/);
  });

  it('is reported alike by a resumed run', async () => {
    const recording = knocked('right', [1.5, 0, 0]);
    const { frames, leftOut, findings } = await watched(recording);
    expect(await watched(recording, frames.slice(0, 13))).toMatchObject({ leftOut, findings });
  });
});

it('warns of a camera that is black, and blames no other', async () => {
  const edit: Recording['edit'] = (keypoints, name, index) =>
    name === 'left' && index >= 5 && index < 9 ? NO_KEYPOINTS : keypoints;
  const { leftOut, findings, warnings } = await watched({ edit });
  expect([leftOut, findings]).toEqual([{}, []]);
  expect(warnings).toEqual([expect.stringMatching(/"left" gives next to no features in 4 frames \("f5" to "f8"\)/)]);
});

it('leaves out a camera that shows only noise, and warns of it', async () => {
  const edit: Recording['edit'] = (keypoints, name, index) => {
    const random = new Random(index);
    const descriptors = keypoints.descriptors.map(() => random.uniform(0, 2 ** 32));
    return name === 'left' && index >= 5 && index < 9 ? { ...keypoints, descriptors } : keypoints;
  };
  const { leftOut, findings, warnings } = await watched({ edit });
  expect([leftOut, findings]).toEqual([{ left: range(5, 8) }, []]);
  expect(warnings).toEqual([expect.stringMatching(/"left" shows only noise in 4 frames \("f5" to "f8"\)/)]);
});

describe('a recorder that hangs', () => {
  const path = (time: number): Pose => pose([0, time, 0], [0, 0, 0.6 * time - 6]);
  const hanging = (frames: number[]): Recording => ({
    path,
    timeOf: (_, index) => (frames.includes(index) ? frames[0] - 1 : index),
  });

  it.each<[string, RigCamera[], number[]]>([
    ['one frame of a pair', STEREO, [9]],
    ['five frames of a fan', FAN, [7, 8, 9, 10, 11]],
    ['two frames of one camera', STEREO.slice(0, 1), [9, 10]],
    ['the second frame', STEREO, [1]],
  ])('costs the repeated frames their poses: %s', async (_, cameras, repeated) => {
    const { frames, leftOut, findings } = await watched({ cameras, ...hanging(repeated) });
    expect(leftOut).toEqual(Object.fromEntries(cameras.map(({ name }) => [name, repeated])));
    expect(findings).toMatchObject([{ code: 'out-of-step', cameras: cameras.map(({ name }) => name) }]);
    const { estimate } = asPublished({ frame: frames[repeated[0]], estimate: { found: true } as FoundEstimate });
    expect(estimate).toMatchObject({ found: false, reason: expect.stringMatching(/^withheld: every camera repeats/) });
  });

  it('is still known to a run that is resumed meanwhile', async () => {
    const whole = await watched(hanging([7, 8, 9, 10]));
    expect((await watched(hanging([7, 8, 9, 10]), whole.frames.slice(0, 9))).leftOut).toEqual(whole.leftOut);
  });

  it('is not a rig that stops for one frame, and goes on from there', async () =>
    expectSound(await watched({ path, timeOf: (_, index) => index - Number(index >= 9) })));
});
