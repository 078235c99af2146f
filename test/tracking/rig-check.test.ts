import { describe, expect, it } from 'vitest';
import { compose, invert } from '../../src/geometry/pose.js';
import { angleBetween } from '../../src/geometry/rotation.js';
import { distance } from '../../src/geometry/vector.js';
import { mirrorDescriptors } from '../../src/features/keypoints/mirror.js';
import { NO_SEGMENTS, type Keypoints } from '../../src/features/types.js';
import { mixSeeds } from '../../src/numeric/random.js';
import { observeImage } from '../../src/tracking/association/observed-image.js';
import { pairFrames } from '../../src/tracking/checks/rig/out-of-step.js';
import { refuseRig, repairRig } from '../../src/tracking/checks/rig/rig-mismatch.js';
import { sampledStretches } from '../../src/tracking/checks/sample.js';
import { withoutRepeats } from '../../src/tracking/checks/watch/rig-watch.js';
import { BACK_TO_BACK, COUNT, FAN, keypointsOf, PATHS, pose, STEREO } from './rig-scene.js';

/** Runs the checks on what `truth` saw. `shot` says which camera and time each folder's image really is. */
async function check(truth, { given = truth, path = PATHS.drive, shot = (at, time) => [at, time], edit } = {}) {
  const result = { rig: { cameras: given }, findings: [], withholds: false, pairing: undefined };
  const frameAt = (index) => {
    const images = result.rig.cameras.flatMap(({ name }, at) => {
      const position = result.pairing?.get(name)?.[index] ?? index;
      if (position < 0) return [];
      const [own, time] = shot(
        truth.findIndex((each) => each.name === name),
        position,
      );
      const keypoints = keypointsOf(truth[own], path(time), mixSeeds(own, time));
      return observeImage(
        { keypoints: edit?.(keypoints, name) ?? keypoints, segments: NO_SEGMENTS },
        result.rig.cameras,
        at,
      );
    });
    return { index, name: `f${index}`, time: index, images, files: [] };
  };
  const read = (wanted) => wanted.map(frameAt);
  const positions = sampledStretches(COUNT);
  const sampleOf = () => ({
    rig: result.rig,
    positions,
    stretches: positions.map(read),
    count: COUNT,
    read: withoutRepeats(result.rig, { count: COUNT, read }),
    knownScale: null,
  });
  let sample = sampleOf();
  for (const each of [repairRig, pairFrames, refuseRig]) {
    const { findings, ...changes } = await each({ estimator: { seed: 1 }, step: async () => {}, warn() {} }, sample);
    result.findings.push(...findings);
    Object.assign(result, changes);
    if (result.withholds) break;
    if (findings.length > 0) sample = sampleOf();
  }
  return result;
}

const changed = (cameras, change, only?) =>
  cameras.map((each) => (only && each.name !== only ? each : { ...each, rigFromCamera: change(each.rigFromCamera) }));
const turnedBy = (degrees) => (own) => compose(own, pose(degrees));
const flipped = (keypoints: Keypoints): Keypoints => ({
  ...keypoints,
  pixels: keypoints.pixels.map((value, at) => (at % 2 ? value : 640 - value)),
  descriptors: mirrorDescriptors(keypoints.descriptors),
});
/** A pair whose mirror image is not the pair exchanged. Its mirror image is the pair inverted, though. */
const UNLIKE = [STEREO[0], { ...STEREO[1], params: [440, 440, 320, 225] }];
const wLast = ({ quaternionWxyz: [w, x, y, z], translation }) => ({ quaternionWxyz: [x, y, z, w], translation });
const finding = (code, words, cameras = expect.anything()) => ({
  code,
  cameras,
  message: expect.stringMatching(words),
});

function expectRig({ rig, withholds }, cameras) {
  expect(withholds).toBe(false);
  expect(rig.cameras.map(({ params }) => params)).toEqual(cameras.map(({ params }) => params));
  rig.cameras.forEach(({ rigFromCamera: { quaternionWxyz, translation } }, at) => {
    expect(angleBetween(quaternionWxyz, cameras[at].rigFromCamera.quaternionWxyz)).toBeLessThan(1e-6);
    expect(distance(translation, cameras[at].rigFromCamera.translation)).toBeLessThan(1e-6);
  });
}

describe('a sound rig has no finding', () => {
  const rigs = { stereo: STEREO, fan: FAN, 'back to back': BACK_TO_BACK, 'one camera': STEREO.slice(0, 1) };
  for (const [name, cameras] of Object.entries(rigs))
    it.each(Object.keys(PATHS))(`${name}, %s`, async (path) => {
      expect((await check(cameras, { path: PATHS[path] })).findings).toEqual([]);
    });

  it.each([
    ['a pair that diverges by 4°', STEREO, changed(STEREO, turnedBy([0, 4, 0]), 'right')],
    ['a fan that is 4° off', FAN, changed(FAN, turnedBy([2, -3, 2]), 'c')],
    ['a focal length that is 3% off', STEREO, [STEREO[0], { ...STEREO[1], params: [412, 412, 320, 240] }]],
  ])('nor has %s', async (_, truth, given) => expect((await check(truth, { given })).findings).toEqual([]));
});

describe('a rig that does not fit', () => {
  it.each([
    [/inverted/, STEREO, changed(STEREO, invert)],
    [/inverted/, FAN, changed(FAN, invert)],
    [/x y z w/, STEREO, changed(STEREO, wLast)],
    [/x y z w/, FAN, changed(FAN, wLast)],
    [/OpenGL/, FAN, changed(FAN, turnedBy([180, 0, 0]))],
    [/"c" is turned by -90° about its optical/, FAN, changed(FAN, turnedBy([0, 0, 90]), 'c')],
  ])('is repaired for %s', async (words, truth, given) => {
    const result = await check(truth, { given });
    expect(result.findings).toEqual([finding('rig-mismatch', words)]);
    expectRig(result, truth);
  });

  it.each([
    [UNLIKE, [1, 0], ['left', 'right']],
    [FAN, [2, 1, 0], ['a', 'c']],
  ])('gives exchanged images their own lenses and places', async (truth, order, names) => {
    const result = await check(truth, { shot: (at, time) => [order[at], time] });
    expect(result.findings).toEqual([finding('rig-mismatch', /images of .* are exchanged/, names)]);
    expectRig(
      result,
      order.map((at) => truth[at]),
    );
  });

  it('withholds where two mistakes fit alike and give other poses', async () => {
    const unnamed = STEREO.map((each, at) => ({ ...each, name: `cam${at}` }));
    const result = await check(unnamed, { given: changed(unnamed, invert) });
    expect(result).toMatchObject({ withholds: true, findings: [finding('rig-mismatch', /exchanged.*inverted/)] });
  });

  it('is noticed from motion alone', async () => {
    const result = await check(BACK_TO_BACK, { given: changed(BACK_TO_BACK, turnedBy([0, 55, 0]), 'rear') });
    expect(result).toMatchObject({ withholds: true, findings: [finding('rig-mismatch', /move in ways/)] });
  });

  const mirrored = (keypoints, name) => (name === 'a' ? flipped(keypoints) : keypoints);
  it.each([
    [/None of the usual/, { given: changed(FAN, turnedBy([25, 0, 0]), 'a') }],
    [/same images/, { shot: (at, time) => [at || 1, time] }],
    [/mirrored/, { edit: mirrored }],
  ])('goes without the one bad camera: %s', async (words, options) => {
    const result = await check(FAN, options);
    expect(result.findings).toEqual([finding('rig-mismatch', words, ['a'])]);
    expectRig(result, FAN.slice(1));
  });
});

describe('mirrored images in every camera', () => {
  it.each([
    ['a fan', FAN, /^The images of every camera are mirrored/],
    ['a pair with unlike lenses', UNLIKE, /inverted.*as well if every camera's images are mirrored/],
  ])('are named, and get no pose: %s', async (_, truth, words) => {
    const result = await check(truth, { edit: flipped });
    expect(result).toMatchObject({
      withholds: true,
      findings: [finding('rig-mismatch', words)],
    });
  });

  it.each([
    ['mirrored', { edit: flipped }],
    ['exchanged', { shot: (at: number, time: number) => [1 - at, time] }],
  ])('look like an exchange in a rectified pair, so one that is %s gets no pose', async (_, options) => {
    const result = await check(STEREO, options);
    expect(result).toMatchObject({ withholds: true, findings: [finding('rig-mismatch', /exchanged.*mirrored/)] });
    // The rig for `check --fix`.
    expectRig({ ...result, withholds: false }, STEREO.toReversed());
  });
});

describe('a camera out of step', () => {
  it.each([
    [STEREO, 1, 1, 0, /1 frame later from the start/],
    [STEREO, 1, 1, 8, /1 frame later from frame "f8" on/],
    [STEREO, 0, 1, 6, /1 frame later from frame "f6" on/],
    [STEREO, 1, 1, COUNT - 2, /1 frame later from frame "f18" on/],
    [STEREO, 1, -3, 0, /3 frames earlier from the start/],
    [FAN, 0, 2, 7, /2 frames later from frame "f7" on/],
  ])('is paired again', async (truth, late, frames, since, words) => {
    const timeOf = (position) => position + (position >= since ? frames : 0);
    const { findings, pairing, withholds } = await check(truth, {
      shot: (at, time) => [at, at === late ? timeOf(time) : time],
    });
    expect(findings).toEqual([finding('out-of-step', words, [truth[late].name])]);
    expect(withholds).toBe(false);
    const positions = [...Array(COUNT).keys()];
    expect([...pairing.get(truth[late].name)]).toEqual(
      positions.map((time) => positions.findIndex((at) => timeOf(at) === time)),
    );
  });

  it.each([0, 1])('is not the clock if it fell behind by repeating a picture: camera %i', async (hung) => {
    const { findings, pairing } = await check(STEREO, {
      shot: (at, time) => [at, at === hung && time >= 6 ? time - 1 : time],
    });
    expect(findings).toEqual([finding('out-of-step', /1 frame earlier/, [STEREO[hung].name])]);
    expect([...pairing.get(STEREO[hung].name)].slice(6, 9)).toEqual([7, 8, 9]);
  });

  it.each([0.3, 0.5, -0.5])('is left to the adjustment if it is late by %f of a frame', async (delay) => {
    const climb = (time) => pose([0, 0, 0], [0, 0.6 * time - 6, 0]);
    const narrow = changed(STEREO, () => pose([0, 0, 0], [0.1, 0, 0]), 'right');
    const shot = (at, time) => [at, time + at * delay];
    expect((await check(narrow, { path: climb, shot })).findings).toEqual([]);
    expect((await check(STEREO, { path: PATHS.hand, shot })).findings).toEqual([]);
    expect((await check(FAN, { shot: (at, time) => [at, time + (at % 2) * delay] })).findings).toEqual([]);
  });
});
