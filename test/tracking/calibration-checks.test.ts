import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { NO_KEYPOINTS, NO_SEGMENTS } from '../../src/features/types.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { compareLenses } from '../../src/geometry/camera/compare-lenses.js';
import { compose, IDENTITY_POSE, invert, transformPoint } from '../../src/geometry/pose.js';
import { angleBetween, degrees, quaternionFromRotationVector, radians } from '../../src/geometry/rotation.js';
import { addScaled, distance } from '../../src/geometry/vector.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { formatRigJson } from '../../src/ingest/calibration/rig-json.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { mixSeeds, Random } from '../../src/numeric/random.js';
import { observeImage } from '../../src/tracking/association/observed-image.js';
import { checkLenses } from '../../src/tracking/checks/lenses.js';
import { altered } from '../support/altered-rig.js';
import { matchesFile, matchesRow, truePose } from '../cli/inputs.js';
import { fileWith, rig as fan } from '../ingest/fixtures.js';
import { runInScratch } from '../support/simulated.js';

const pose = (angles, translation = [0, 0, 0]) => ({
  quaternionWxyz: quaternionFromRotationVector(angles.map(radians)),
  translation,
});
const RAW = { model: 'OPENCV', width: 640, height: 480, params: [500, 500, 320, 240, -0.28, 0.07, 0, 0] };
const PINHOLE = { ...RAW, model: 'PINHOLE', params: RAW.params.slice(0, 4) };
const ZOOMED = { ...RAW, params: [600, 600, ...RAW.params.slice(2)] };
const single = (lens) => ({ cameras: [{ name: 'only', ...lens, rigFromCamera: IDENTITY_POSE }] });
const STEREO = {
  cameras: [
    { name: 'left', ...PINHOLE, rigFromCamera: IDENTITY_POSE },
    { name: 'right', ...PINHOLE, rigFromCamera: pose([0, 0, 0], [0.5, 0, 0]) },
  ],
};
const COUNT = 6;
const pathAt = (time) =>
  pose([6 * Math.cos(2 * time), 9 * time, 3 * time], [0.5 * Math.sin(time), 0.1 * time, 0.8 * time - 2]);

const random = new Random(1);
const LANDMARKS = Array.from({ length: 2000 }, () => ({
  point: random.direction().map((value) => value * random.uniform(7, 16)),
  along: random.direction(),
  descriptor: Array.from({ length: 8 }, () => random.below(2 ** 32)),
}));

/** Keypoints with their world points, and straight edges that are each seen as two segments. */
function seenBy(camera, time, index) {
  const [lens, noise] = [lensOf(camera), new Random(mixSeeds(time, index))];
  const cameraFromWorld = invert(compose(pathAt(time), camera.rigFromCamera));
  const pixelOf = (point) => {
    const pixel = lens.pixelOf(transformPoint(cameraFromWorld, point));
    return pixel && lens.contains(...pixel) ? pixel.map((x) => x + 0.15 * noise.normal()) : null;
  };
  const seen = LANDMARKS.map((each) => ({ ...each, pixel: pixelOf(each.point) })).filter(({ pixel }) => pixel);
  const edges = seen
    .map(({ point, along }) => [-3, -0.1, 0.1, 3].map((metres) => pixelOf(addScaled(point, along, metres))))
    .filter((ends) => ends.every(Boolean));
  return {
    points: seen.map(({ pixel, point }) => ({ camera: index, pixel, point })),
    keypoints: {
      count: seen.length,
      pixels: Float32Array.from(seen.flatMap(({ pixel }) => pixel)),
      scales: new Float32Array(seen.length).fill(1),
      descriptors: Int32Array.from(seen.flatMap(({ descriptor }) => descriptor)),
    },
    segments: { ...NO_SEGMENTS, count: 2 * edges.length, ends: Float32Array.from(edges.flat(2)) },
  };
}

/** Runs a check of `rig` on what `truth`, a rig or one for each time, saw: its matches to a map, its keypoints, or its segments. */
function verdict(check, truth, rig, kind, overlay = NO_SEGMENTS) {
  const positions = [...Array(COUNT).keys()];
  const frames = positions.map((time) => {
    const seen = (truth.cameras ?? truth(time).cameras).map((camera, index) => seenBy(camera, time, index));
    const frame = { index: time, name: `${time}`, time, images: [] };
    if (kind === 'map') return { ...frame, given: { points: seen.flatMap(({ points }) => points), lines: [] } };
    const features = (own) => ({ keypoints: NO_KEYPOINTS, segments: overlay, [kind]: own[kind] });
    return { ...frame, images: seen.map((own, index) => observeImage(features(own), rig.cameras, index)) };
  });
  const read = (wanted) => wanted.map((position) => frames[position]);
  const context = { estimator: { seed: 1 }, step: async () => {}, warn: () => {} };
  // As in a long recording, the sample misses the start of a rig that changes.
  const sampled = positions.slice(truth.cameras ? 0 : 2);
  return check(context, {
    rig,
    stretches: [read(sampled)],
    positions: [sampled],
    count: COUNT,
    read,
    knownScale: null,
  });
}

const finding = (code, cameras, words) => [{ code, cameras, message: expect.stringMatching(words) }];
const turnBetween = (a, b, camera) =>
  degrees(angleBetween(...[a, b].map(({ cameras }) => cameras[camera].rigFromCamera.quaternionWxyz)));

describe('the check of lenses', () => {
  it.each(['map', 'keypoints', 'segments'])('passes sound lenses on a wrong rig, by %s', async (kind) => {
    const truth = { cameras: STEREO.cameras.map((camera) => ({ ...camera, ...RAW })) };
    const wrong = altered(truth, { right: { rotation: { y: 30 }, position: { x: -1 } } });
    expect(await verdict(checkLenses, truth, wrong, kind)).toEqual({ findings: [] });
  });

  it.each(['map', 'segments'])('goes on without distortion for undistorted images, by %s', async (kind) => {
    expect(await verdict(checkLenses, single(PINHOLE), single(RAW), kind)).toEqual({
      findings: finding('lens-mismatch', ['only'], /have been undistorted/),
      rig: single(PINHOLE),
    });
  });

  it.each([
    [/another distortion.*are raw/, RAW, PINHOLE],
    [/1\.200 times the focal length.*cropped, resized/, ZOOMED, RAW],
    [/moved by 50 pixels.*padded/, { ...RAW, params: [400, 400, 280, 210, ...RAW.params.slice(4)] }, RAW],
  ])('repairs a lens against a map: %s', async (words, truth, given) => {
    const { findings, rig } = await verdict(checkLenses, single(truth), single(given), 'map');
    expect(findings).toEqual(finding('lens-mismatch', ['only'], words));
    expect(degrees(compareLenses(truth, rig.cameras[0]).bend)).toBeLessThan(0.02);
  });

  it('gives odometry about the right distortion to start from', async () => {
    const { findings, rig } = await verdict(checkLenses, single(RAW), single(PINHOLE), 'segments');
    expect(findings).toEqual(finding('lens-mismatch', ['only'], /another distortion.*edges made straight/));
    expect(compareLenses(RAW, rig.cameras[0]).bend).toBeLessThan(compareLenses(RAW, PINHOLE).bend / 3);
  });
});

it('runs on with a corrected rig, which every output holds', async () => {
  const drawn = altered(fan, { left: { rotation: { x: 2 } }, front: { centre: { cy: 25 } } });
  const matches = matchesFile([0, 1, 2, 3, 4].map((frame) => matchesRow(frame)));
  const flags = ['--rig', fileWith(formatRigJson(drawn), 'rig.json'), '--matches', matches, '--export', 'colmap'];
  const { out, trajectory } = await runInScratch(...flags);
  expect(trajectory.findings).toEqual(finding('rig-mismatch', ['left', 'front'], /is off by 2\.00°/));
  expect(distance(trajectory.frames[3].worldFromRig.translation, truePose(3).translation)).toBeLessThan(1e-3);
  const used = readRig(join(out, 'rig-used.json'));
  expect(turnBetween(used, fan, 0)).toBeLessThan(0.01);
  const { views } = readSparseMap({ points: join(out, 'colmap') });
  expect(views[1].intrinsics.params).toEqual(used.cameras[1].params);
  const [left, front] = views.map(({ cameraFromWorld }) => cameraFromWorld);
  const leftInRig = compose(front, invert(left)).quaternionWxyz;
  expect(degrees(angleBetween(leftInRig, fan.cameras[0].rigFromCamera.quaternionWxyz))).toBeLessThan(0.01);
  expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('rig-mismatch');
});
