import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { poseBlock, vectorBlock } from '../../src/adjust/blocks.js';
import { markFactor } from '../../src/adjust/factors/marks.js';
import { poseCovariance } from '../../src/adjust/factors/priors.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { IDENTITY_POSE, invert, transformPoint } from '../../src/geometry/pose.js';
import { quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { movePoint, movePose } from '../../src/geometry/similarity.js';
import { add, distance, norm, normalize, subtract } from '../../src/geometry/vector.js';
import { readControlPoints } from '../../src/ingest/control-points.js';
import { Spill } from '../../src/io/spill.js';
import { Random } from '../../src/numeric/random.js';
import { placeOnControl } from '../../src/pipeline/control/place-on-control.js';
import { controlOfRun } from '../../src/pipeline/control/run-control.js';
import { Reductions } from '../../src/pipeline/sources/reduction.js';
import { coordinateSystemOf } from '../../src/results/coordinate-system.js';
import { localFrame } from '../../src/results/earth.js';
import { expectJacobians } from '../adjust/jacobians.js';
import { scratchFolder } from '../support/scratch.js';

const fileOf = (text) => join(scratchFolder({ 'gcp.txt': text }), 'gcp.txt');

describe('a file of control points', () => {
  it.each([
    ['WGS84 UTM 32N\n500000.5 5400000 300 10 20 DJI 1.jpg north gate\n', 'DJI 1.jpg', 'north gate'],
    ['\uFEFF# site\r\nepsg:32632\r\n\r\n500000.5\t5400000\t300\t10\t20\ta.jpg\r\n', 'a.jpg', 'row 4'],
    [
      '+proj=utm +zone=32 +datum=WGS84 +units=m +no_defs\nX,Y,Z,u,v,image\n500000.5,5400000,300,10,20,a.jpg,7,x\n',
      'a.jpg',
      '7',
    ],
    ['EPSG:32632;;;;;\n500000,5;5400000;300;10;20;a.jpg;P1\n', 'a.jpg', 'P1'],
  ])('reads %j', (text, image, name) => {
    expect(readControlPoints(fileOf(text))).toMatchObject({
      system: { name: 'EPSG:32632' },
      points: [{ name, position: [500000.5, 5400000, 300], marks: [{ image, pixel: [10, 20] }] }],
    });
  });

  it('takes degrees to their UTM zone, and knows feet', () => {
    const { system, points } = readControlPoints(fileOf('EPSG:4326\n153 -0.000001 12 1 1 a.jpg\n'));
    expect([system.name, ...points[0].position.map(Math.round)]).toEqual(['EPSG:32756', 500_000, 10_000_000, 12]);
    expect(coordinateSystemOf('EPSG:2263').metresPerUnit).toBeCloseTo(1200 / 3937, 12);
  });

  it.each([
    ['1 2 3 4 5 a.jpg\n', /row 1.*not a coordinate system/],
    ['EPSG:99999\n1 2 3 4 5 a.jpg\n', /not a coordinate system/],
    ['LOCAL\n', /no control point/],
    ['LOCAL\n1 2 3 4 a.jpg P1\n', /row 2.*a\.jpg/],
    ['LOCAL\n1 2 3 4 5\n', /row 2.*no image/],
    ['EPSG:4326\n500000 5400000 3 4 5 a.jpg\n', /in degrees/],
    ['EPSG:3857\n1000000 6000000 3 4 5 a.jpg\n', /does not keep lengths/],
  ])('refuses %j', (text, message) => expect(() => readControlPoints(fileOf(text))).toThrow(message));
});

it("a mark's derivatives are those of its residuals", () => {
  const pose = poseBlock({ quaternionWxyz: quaternionFromRotationVector([0.3, -1, 0.2]), translation: [1, 2, 3] });
  const ray = { origin: [0.3, -0.1, 0.2], direction: normalize([0.2, 0.1, 1]), noise: 1e-3 };
  expectJacobians(markFactor(pose, vectorBlock([-4, 1, 9]), ray));
});

describe('a simulated flight', () => {
  const camera = { name: 'down', model: 'PINHOLE', width: 1600, height: 1200, params: [1200, 1200, 800, 600] };
  const rig = { cameras: [{ ...camera, rigFromCamera: IDENTITY_POSE }] };
  const CORNER = [500_000, 5_400_000, 300];
  const truth = Array.from({ length: 12 }, (_, at) => ({
    quaternionWxyz: [0, 1, 0, 0],
    translation: add(CORNER, [8 * at, 3 * (at % 2), 40]),
  }));
  const TARGETS = [
    [2, -12, 0],
    [5, 14, 1],
    [45, -13, 0],
    [42, 12, 2],
    [85, -11, 1],
    [83, 15, 0],
  ].map((place) => add(CORNER, place));
  const pixelOf = (pose, point) => {
    const pixel = lensOf(camera).pixelOf(transformPoint(invert(pose), point));
    return lensOf(camera).contains(...pixel) ? pixel : undefined;
  };
  const local = {
    scale: 0.1,
    motion: { quaternionWxyz: quaternionFromRotationVector([1, 2, 0.5]), translation: [0, 0, 0] },
  };
  /** Odometry's world, which sags by 0.3 m from the middle to each end. */
  const drifted = (point) => {
    const [x, y, z] = subtract(point, CORNER);
    const slope = (0.6 * (x - 44)) / 44 ** 2;
    return [x - slope * z, y, z + (slope * (x - 44)) / 2];
  };

  async function placed({
    targets = TARGETS,
    spoil = (rows) => rows,
    system = 'EPSG:32632',
    hasFixes = false,
    inputs = {},
  } = {}) {
    const random = new Random(1);
    const noisy = (pixel) => pixel.map((x) => x + random.uniform(-0.5, 0.5));
    const rows = targets.flatMap((target, point) =>
      truth.flatMap((pose, at) =>
        pixelOf(pose, target) ? [[...target, ...noisy(pixelOf(pose, target)), `${at}.jpg`, `P${point}`]] : [],
      ),
    );
    const file = fileOf([system, ...spoil(rows).map((row) => row.join(' '))].join('\n'));
    const { toGeodetic } = coordinateSystemOf('EPSG:32632').earth;
    const origin = toGeodetic(CORNER);
    // Fixes have left the path true in shape, 2 m aside and 30 m too high.
    const own = (point) =>
      hasFixes
        ? add(localFrame(origin).toLocal(toGeodetic(point)), [2, -1, 30])
        : movePoint(local, inputs.map ? subtract(point, CORNER) : drifted(point));
    const ground = Array.from({ length: 400 }, () =>
      add(CORNER, [random.uniform(-20, 110), random.uniform(-18, 20), random.uniform(0, 6)]),
    );
    const frames = truth.map((pose, at) => {
      const points = ground.flatMap((point) =>
        pixelOf(pose, point) ? { camera: 0, pixel: noisy(pixelOf(pose, point)), point: own(point) } : [],
      );
      const worldFromRig = { ...(hasFixes ? pose : movePose(local, pose)), translation: own(pose.translation) };
      const inliers = { points: new Uint8Array(points.length).fill(1), lines: new Uint8Array() };
      return {
        frame: { name: `${at}`, time: at, images: [], files: [join('flight', `${at}.jpg`)] },
        estimate: {
          found: true,
          isOdometry: !inputs.map,
          worldFromRig,
          matches: { points, lines: [] },
          inliers,
          covariance: poseCovariance(1e-3, 1e-4),
        },
        shared: hasFixes ? poseCovariance(1, 0.003) : undefined,
      };
    });
    const said = [];
    const context = {
      ...{ rig, inputs, spill: new Spill(), reductions: new Reductions(rig), step: async () => {} },
      recording: { path: 'flight', frames: frames.map(({ frame }) => ({ images: frame.files })) },
      warn: (message) => said.push(message),
      report: ({ message }) => said.push(message),
    };
    const mapScale = {
      metresPerMapUnit: 1,
      source: hasFixes ? 'estimated' : 'unobservable',
      relativeUncertainty: hasFixes ? 0.003 : null,
    };
    const path = await placeOnControl(
      context,
      { frames, mapScale, origin: hasFixes ? origin : undefined },
      rig,
      controlOfRun(context, file, hasFixes),
    );
    let worst = 0;
    for await (const { frame, estimate } of path.frames)
      worst = Math.max(worst, distance(estimate.worldFromRig.translation, truth[frame.time].translation));
    return { ...path, said, worst };
  }
  const moved = (name, by) => (rows) => rows.map((row) => (row[6] === name ? [...add(row, by), ...row.slice(3)] : row));

  it('bends onto its points, whose errors when left out are those of a run without them', async () => {
    const { worst, said, control, coordinateSystem } = await placed();
    expect([said, coordinateSystem]).toEqual([[], 'EPSG:32632']);
    expect(worst).toBeLessThan(0.1);
    // A similarity would leave a third of the sag.
    expect(Math.max(...control.map(({ residual }) => norm(residual)))).toBeLessThan(0.02);
    const without = await placed({ spoil: moved('P0', [1000, 0, 0]) });
    expect(distance(add(without.control[0].errorLeftOut, [1000, 0, 0]), control[0].errorLeftOut)).toBeLessThan(0.003);
    expect(norm(control[0].errorLeftOut)).toBeGreaterThan(2 * norm(control[0].residual));
  });

  it.each([
    [[0, 0.3, 0], 6],
    [[0, 0, -9], 6],
    [[90_000, 0, 0], 5],
    [[0, 5, 0], 4],
  ])('names a point that is mistyped by %j among %d', async (by, count) => {
    const targets = [...TARGETS.slice(0, 2), ...TARGETS.slice(2).reverse()].slice(0, count);
    const { worst, said, control } = await placed({ targets, spoil: moved('P2', by) });
    expect(said).toEqual([expect.stringContaining('"P2" is set aside')]);
    expect(norm(add(control[2].residual, by))).toBeLessThan(0.15);
    expect(worst).toBeLessThan(0.15);
  });

  it('sets aside a wrong mark, and keeps points that are all rough', async () => {
    const wrong = await placed({ spoil: (rows) => rows.with(0, rows[0].with(4, rows[0][4] - 80)) });
    expect(wrong.said).toEqual([expect.stringContaining('"P0" in row 2 is set aside')]);
    const random = new Random(2);
    const rough = await placed({
      spoil: (rows) => TARGETS.reduce((all, _, at) => moved(`P${at}`, random.box(0.5))(all), rows),
    });
    expect(rough.control.map(({ status }) => status)).toEqual(TARGETS.map(() => 'used'));
    expect(rough.said).toEqual([expect.stringContaining('agree with the images only to')]);
  });

  it('gives no error when left out for three points, since two place nothing', async () => {
    const { control } = await placed({ targets: TARGETS.slice(1, 4) });
    expect(control.map(({ status, errorLeftOut }) => [status, errorLeftOut])).toEqual(Array(3).fill(['used', null]));
  });

  it('moves a map as a whole', async () =>
    expect((await placed({ inputs: { map: 'site.rigmap' } })).worst).toBeLessThan(0.04));

  it('needs only one point beside fixes, and three without', async () => {
    const targets = TARGETS.slice(2, 3);
    expect((await placed({ targets, hasFixes: true })).worst).toBeLessThan(0.08);
    expect((await placed({ hasFixes: true, system: 'LOCAL' })).worst).toBeLessThan(0.06);
    await expect(placed({ targets })).rejects.toThrow(/only 1 of its points/);
  });

  it('is not placed by points whose X and Y are exchanged, though the ground is flat', async () => {
    const spoil = (rows) => rows.map(([x, y, ...rest]) => [y - 4_900_000, x + 4_900_000, ...rest]);
    const { said, coordinateSystem } = await placed({ targets: TARGETS.map(([x, y]) => [x, y, 300]), spoil });
    expect([said, coordinateSystem]).toEqual([[expect.stringContaining('X and Y seem to be exchanged')], undefined]);
  });
});
