import { describe, expect, it } from 'vitest';
import { NO_SEGMENTS } from '../../src/features/types.js';
import { IDENTITY_POSE } from '../../src/geometry/pose.js';
import { pairByTime } from '../../src/ingest/frames/pairing.js';
import { mixSeeds } from '../../src/numeric/random.js';
import { observeImage } from '../../src/tracking/association/observed-image.js';
import { CameraImages } from '../../src/tracking/checks/clocks/camera-images.js';
import { alignClocks, findTimeShift } from '../../src/tracking/checks/clocks/time-shifts.js';
import { sampledStretches } from '../../src/tracking/checks/sample.js';
import { BACK_TO_BACK, FAN, keypointsOf, PATHS, pose, STEREO } from './rig-scene.js';

const [COUNT, PERIOD] = [48, 0.1];
const straight = (time) => pose([0, 0, 0], [0, 0.02 * time ** 1.5 - 3, 0]);

/** Camera c was started `late[c]` frames after the first, and its clock began at `epochs[c]`. */
function recording(cameras, { path = PATHS.hand, late = [], epochs = [] }) {
  const imageOf = (camera, at) => {
    const keypoints = keypointsOf(cameras[camera], path(at + (late[camera] ?? 0)), mixSeeds(camera, at));
    return observeImage({ keypoints, segments: NO_SEGMENTS }, cameras, camera);
  };
  const counter = { read: 0 };
  const series = cameras.map((_, camera) => ({
    times: Array.from({ length: COUNT }, (_, at) => (epochs[camera] ?? 0) + at * PERIOD),
    read: (positions) => ((counter.read += positions.length), positions.map((at) => imageOf(camera, at))),
  }));
  return { series, imageOf, counter };
}

async function aligned(cameras, options) {
  const { series, imageOf, counter } = recording(cameras, options);
  const shots = series.map(({ times }) => times.map((time, at) => ({ name: `${at}`, path: `${at}`, time })));
  const frames = pairByTime(shots, [0, 0, 0]);
  const read = (positions) =>
    positions.map((index) => ({
      ...frames[index],
      index,
      images: frames[index].images.flatMap((path, camera) => (path ? imageOf(camera, Number(path)) : [])),
    }));
  const positions = sampledStretches(frames.length);
  const clocks = { series, span: [series[0].times[0], series[0].times.at(-1)] };
  const sample = { rig: { cameras }, positions, stretches: positions.map(read), count: frames.length, read, clocks };
  const verdict = await alignClocks({ estimator: { seed: 1 }, step: async () => {}, warn() {} }, sample);
  return { ...verdict, shifts: verdict.rig?.cameras.map(({ timeShift = 0 }) => timeShift), imagesRead: counter.read };
}

const near = (shifts) => shifts.map((shift) => expect.closeTo(shift, 6));

describe('cameras in step read no image beyond the sample', () => {
  it.each([
    ['a pair', STEREO, {}],
    ['a fan', FAN, {}],
    ['back to back', BACK_TO_BACK, {}],
    ['at rest', STEREO, { path: PATHS.rest }],
    ['half a frame apart', STEREO, { late: [0, 0.45] }],
  ])('%s', async (_, cameras, options) =>
    expect(await aligned(cameras, options)).toEqual({ findings: [], imagesRead: 0 }),
  );
});

describe('a shift of whole frames', () => {
  it.each([
    ['one frame', STEREO, { late: [0, 1] }, [0, 0.1], /0\.1 s later.*matches/],
    ['started by hand', STEREO, { late: [0, -15.3] }, [0, -1.5], /1\.5 s earlier.*matches/],
    ['on a straight path', STEREO, { late: [0, 9], path: straight }, [0, 0.9], /matches/],
    ['with no shared view', BACK_TO_BACK, { late: [0, 11] }, [0, 1.1], /turn alike/],
    ['on another clock', STEREO, { epochs: [1.7e9, 5000] }, [0, 1.7e9 - 5000], /later/],
    ['on another clock, and late', BACK_TO_BACK, { late: [0, 7], epochs: [0, 900] }, [0, -899.3], /earlier/],
    ['stamped late', STEREO, { epochs: [0, 0.07] }, [0, -0.07], /0\.07 s earlier/],
  ])('becomes the timeShift: %s', async (_, cameras, options, expected, words) => {
    const { shifts, findings } = await aligned(cameras, options);
    expect(shifts).toEqual(near(expected));
    expect(findings).toEqual([
      { code: 'out-of-step', cameras: [cameras[1].name], message: expect.stringMatching(words) },
    ]);
  });

  it("keeps the first camera's clock, even if the others agree", async () => {
    expect((await aligned(FAN, { late: [6, 0, 0] })).shifts).toEqual(near([0, -0.6, -0.6]));
  });

  it('is found with no mounts and a rough lens', async () => {
    const { series } = recording(BACK_TO_BACK, { late: [0, 13] });
    const rough = { ...BACK_TO_BACK[0], params: [500, 500, 320, 240], rigFromCamera: IDENTITY_POSE };
    const [a, b] = series.map((own) => new CameraImages(rough, own));
    expect(await findTimeShift(a, b)).toEqual({ shift: expect.closeTo(1.3, 6), by: 'turning' });
  });

  it('is not guessed where the images do not show it', async () => {
    const { rig, findings } = await aligned(BACK_TO_BACK, { path: straight, epochs: [0, 900] });
    expect(rig.cameras).toEqual(BACK_TO_BACK.slice(0, 1));
    expect(findings).toMatchObject([{ code: 'out-of-step', message: expect.stringMatching(/goes without/) }]);
  });
});
