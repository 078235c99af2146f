// Each reason for a lost frame, from the input that a user would meet it with.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { FAN_RIG } from '../../src/simulate/default-rig.js';
import { matchesFile, matchesRow } from '../cli/inputs.js';
import { rigPath } from '../ingest/fixtures.js';
import { imagePath, outcomeOf, range, replayed, trackedFrames } from '../support/replay.js';
import { LONG_WALK, SHORT_WALK, simulated, surveyMap } from '../support/simulated.js';

const features = { maxKeypoints: 600, maxSegments: 150 };

function expectLost(frame, code) {
  expect(frame).toMatchObject({ status: 'lost', worldFromRig: null, reason: expect.stringMatching(`^${code}: \\w`) });
}

describe('a frame of given matches is lost', () => {
  const { points } = matchesRow(1).cameras.front;
  const wrong = points.map(([u, v], at) => [u, v, ...points[(at + 1) % points.length].slice(2)]);
  const twoPlaces = points.map(([u, v, x, y, z], at) => [u, v, x + 2 * (at % 2), y, z]);
  // Upright posts, seen from the origin: nothing tells the rig's height.
  const [focal, , cx, cy] = FAN_RIG.cameras[1].params;
  const posts = range(0, 11).map((at) => {
    const [x, z] = [0.5 * at - 2.7, 6 + ((7 * at) % 5)];
    const [u, reach] = [cx + (focal * x) / z, focal / z];
    return [u, cy - reach, u, cy + reach, x, -1, z, x, 1, z];
  });

  it.each([
    ['too-few-matches', 'three points', { points: points.slice(0, 3) }],
    ['no-consensus', 'wrong matches alone', { points: wrong }],
    ['unconstrained', 'parallel lines alone', { lines: posts }],
    ['ambiguous', 'half of the matches on a twin 2 m away', { points: twoPlaces }],
  ])('as %s, with %s', async (code, _, front) => {
    const matches = matchesFile([matchesRow(0), { frame: 'f1', cameras: { front } }, matchesRow(2)]);
    const [before, frame, after] = await trackedFrames({ rig: rigPath, matches });
    expectLost(frame, code);
    expect([before.status, after.status]).toEqual(['localized', 'localized']);
  });
});

describe('against a map', () => {
  let walk, elsewhere, options;
  beforeAll(async () => {
    [walk, elsewhere] = [await simulated(SHORT_WALK), await simulated(LONG_WALK)];
    options = { map: await surveyMap(walk), mapScale: walk.metresPerMapUnit };
  });

  it('a frame whose files are all broken is lost as no-image', async () => {
    const inputs = await replayed(walk, [0, 1, 2]);
    for (const { name } of walk.rig.cameras) writeFileSync(join(inputs.images, name, '1.jpg'), 'no image');
    const frames = await trackedFrames({ ...inputs, ...options });
    expect(frames.map(outcomeOf)).toEqual(['localized', 'no-image', 'localized']);
    expectLost(frames[1], 'no-image');
  });

  /** One frame of `scene`, where each camera of `posters` also shows a patch of that frame of the mapped street. */
  async function withPosters([scene, frame], posters) {
    const patch = { left: 0, top: 96, width: 214, height: 240 };
    const layers = {};
    for (const [camera, shown] of Object.entries(posters)) {
      const input = await sharp(imagePath(walk, camera, shown))
        .extract(patch)
        .toBuffer();
      layers[camera] = [{ input, left: patch.left, top: patch.top }];
    }
    const alter = (_, camera) => sharp(imagePath(scene, camera, frame)).composite(layers[camera] ?? []);
    return (await trackedFrames({ ...(await replayed(walk, [0], { alter })), ...options }))[0];
  }

  const metresFrom = (time, frame) => walk.errorOf({ ...frame, time }).metres;

  it('look-alikes of three mapped places, which no one pose explains, are lost', async () => {
    expectLost(await withPosters([elsewhere, 20], { left: 0, front: 3, right: 6 }), '(unlike-map|ambiguous)');
  });

  it("a look-alike within the mapped street never gives its twin's pose", async () => {
    const frame = await withPosters([walk, 1], { left: 6, front: 6, right: 6 });
    if (frame.status === 'lost') expect(['unlike-map', 'ambiguous']).toContain(outcomeOf(frame));
    else expect(metresFrom(1, frame)).toBeLessThan(0.05);
  });

  it('a scene of which only a patch is as mapped gets the pose of that patch, or none', async () => {
    const frame = await withPosters([elsewhere, 20], { front: 2 });
    if (frame.status === 'lost') expect(['unlike-map', 'ambiguous']).toContain(outcomeOf(frame));
    else expect(metresFrom(2, frame)).toBeLessThan(0.1);
  });
});

describe('with no map', () => {
  let walk;
  beforeAll(async () => {
    walk = await simulated(LONG_WALK);
  });
  const track = async (...replay) => trackedFrames({ ...(await replayed(walk, ...replay)), features });

  it('a black frame is lost as no-features, and one with broken files as no-image', async () => {
    const inputs = await replayed(walk, [0, 1, 2, 2, 3], {
      alter: (at, _, image) => (at === 2 ? image.linear(0, 0) : undefined),
    });
    for (const { name } of walk.rig.cameras) writeFileSync(join(inputs.images, name, '3.jpg'), 'no image');
    const frames = await trackedFrames({ ...inputs, features });
    expect(frames.map(outcomeOf)).toEqual(['odometry', 'odometry', 'no-features', 'no-image', 'odometry']);
    expectLost(frames[2], 'no-features');
  });

  it('one camera that never moves is lost as no-parallax', async () => {
    const alter = (at, _, image) => image.jpeg({ quality: 70 + 5 * at });
    const frames = await track([3, 3, 3, 3], { alter, cameras: [walk.rig.cameras[1]] });
    expect(frames).toHaveLength(4);
    for (const frame of frames) expectLost(frame, 'no-parallax');
  });

  it('the frames after a cut to another place are lost as unjoined, not passed off as motion', async () => {
    const warnings = [];
    const inputs = await replayed(walk, [...range(0, 6), ...range(31, 23)], {
      alter: (at, _, image) => (at > 6 ? image.flop() : undefined),
      cameras: [walk.rig.cameras[1]],
    });
    const frames = await trackedFrames({ ...inputs, features, onWarning: (text) => warnings.push(text) });
    expect(frames.map(outcomeOf)).toEqual([...Array(7).fill('odometry'), ...Array(9).fill('unjoined')]);
    for (const frame of frames.slice(7)) expect(frame).toMatchObject({ worldFromRig: null, piece: { index: 1 } });
    expect(warnings.join()).toMatch(/could not be joined/);
  });
});
