import { describe, expect, it } from 'vitest';
import { header, transform } from '../../../bench/write-recording.js';
import { compose, IDENTITY_POSE, invert } from '../../../src/geometry/pose.js';
import { matrixFromQuaternion, quaternionFromRotationVector } from '../../../src/geometry/rotation.js';
import { readRecordedCalibration } from '../../../src/ingest/recordings/recorded-rig.js';
import { loadRig } from '../../../src/pipeline/sources/load-rig.js';
import { CONTAINERS, image, message, others, recorded } from './messages.js';

const pose = (translation, turn = [0, 0, 0]) => ({ quaternionWxyz: quaternionFromRotationVector(turn), translation });
const near = ({ quaternionWxyz, translation }) => ({
  quaternionWxyz: quaternionWxyz.map((value) => expect.closeTo(value, 9)),
  translation: translation.map((value) => expect.closeTo(value, 9)),
});
const tf = (topic, ...links) =>
  message(topic, 'tf2_msgs/TFMessage', { transforms: links.map((link) => transform(...link)) });
const K = [100, 0, 39.5, 0, 100, 29.5, 0, 0, 1];
const projection = (baseline) => [90, 0, 41.5, -90 * baseline, 0, 90, 31.5, 0, 0, 0, 1, 0];

function camera(name, { frame = name, leaf = 'image_raw', size = [80, 60], ...info } = {}) {
  const [width, height] = size;
  return [
    image(`/rig/${name}/${leaf}`, { frame, width, height, step: width, data: new Uint8Array(width * height) }),
    message(`/rig/${name}/camera_info`, 'sensor_msgs/CameraInfo', {
      header: header(0n, frame),
      width: 80,
      height: 60,
      K,
      ...info,
    }),
  ];
}

async function rigOf(messages, hints = {}, form = undefined) {
  const [path, warnings] = [await recorded(messages.flat(), form), []];
  const rig = await loadRig(path, { ...hints, images: path, warn: (warning) => warnings.push(warning) });
  return { ...rig, path, warnings: others(warnings).join('\n') };
}

describe('one camera with no tf', () => {
  const D = [0.1, 0.01, 0.001, 0.002];
  it.each([
    [{}, 'PINHOLE', [100, 100, 40, 30]],
    [{ P: [...K, 0, 0, 0] }, 'PINHOLE', [100, 100, 40, 30]],
    [{ distortion_model: 'plumb_bob', D: [...D, 0] }, 'OPENCV', [100, 100, 40, 30, ...D]],
    [{ distortion_model: 'rational_polynomial', D: [...D, ...D] }, 'FULL_OPENCV', [100, 100, 40, 30, ...D, ...D]],
    [{ distortion_model: 'equidistant', D }, 'OPENCV_FISHEYE', [100, 100, 40, 30, ...D]],
    [{ distortion_model: 'equidistant' }, 'OPENCV_FISHEYE', [100, 100, 40, 30, 0, 0, 0, 0]],
    [{ D, P: projection(0), leaf: 'image_rect_color' }, 'PINHOLE', [90, 90, 42, 32]],
    [{ binning_x: 2, binning_y: 2, size: [40, 30] }, 'PINHOLE', [50, 50, 20, 15]],
    [{ binning_x: 2, binning_y: 2 }, 'PINHOLE', [100, 100, 40, 30]],
    [
      { binning_x: 2, roi: { x_offset: 10, y_offset: 4, width: 60, height: 40 }, size: [30, 40] },
      'PINHOLE',
      [50, 100, 15, 26],
    ],
  ])('%j', async (info, model, params) => {
    const [width, height] = info.size ?? [80, 60];
    expect(await rigOf([camera('front', info)])).toMatchObject({
      cameras: [{ name: 'front', model, params, width, height, rigFromCamera: near(IDENTITY_POSE) }],
      warnings: '',
    });
  });

  it.each([
    [{ K: Array(9).fill(0) }, /never calibrated/],
    [{ distortion_model: 'omni', D }, /camera_info.*"omni" is not supported/],
  ])('is refused for %j', (info, problem) => expect(rigOf([camera('front', info)])).rejects.toThrow(problem));
});

describe('a stereo pair', () => {
  const turns = [
    [0.01, 0.02, 0],
    [-0.02, 0, 0.03],
  ].map((turn) => pose([0, 0, 0], turn));
  const pair = (fields) =>
    ['left', 'right'].map((name, at) =>
      camera(name, { R: matrixFromQuaternion(turns[at].quaternionWxyz), P: projection(0.2 * at), ...fields }),
    );
  const between = ({ cameras: [left, right] }) => compose(invert(left.rigFromCamera), right.rigFromCamera);
  const raw = compose(invert(turns[0]), { ...turns[1], translation: [0.2, 0, 0] });
  const mount = pose([1, 2, 3], [0.5, 0, 1]);

  it('is placed by R and P with no tf', async () => {
    expect(between(await rigOf(pair()))).toEqual(near(raw));
    expect(between(await rigOf(pair({ frame: '' })))).toEqual(near(raw));
  });

  it('is placed by P where both carry one frame, even if only the second is wanted', async () => {
    const messages = [tf('/tf_static', ['base_link', 'left', mount]), ...pair({ frame: 'left' })];
    expect((await rigOf(messages)).cameras.map(({ rigFromCamera }) => rigFromCamera)).toEqual(
      [mount, compose(mount, raw)].map(near),
    );
    expect((await rigOf(messages, { cameras: ['right'] })).cameras).toMatchObject([
      { rigFromCamera: near(compose(mount, raw)) },
    ]);
  });

  it('is parallel when rectified, by name or by the hint', async () => {
    for (const rig of [await rigOf(pair({ leaf: 'image_rect' })), await rigOf(pair(), { rectified: true })])
      expect(between(rig)).toEqual(near(pose([0.2, 0, 0])));
  });

  it("takes the second's own frame from its images, where the first is not recorded", async () => {
    const links = tf('/tf_static', ['left', 'right', pose([0.2, 0, 0])], ['left', 'colour', pose([0.05, 0, 0])]);
    const second = camera('right', { P: projection(0.2), header: header(0n, 'left') });
    expect(between(await rigOf([links, camera('colour'), second]))).toEqual(near(pose([0.15, 0, 0])));
  });

  it('is placed by tf where each has a frame there', async () => {
    const links = tf('/tf_static', ['base_link', 'left', mount], ['left', 'right', pose([0.21, 0, 0])]);
    expect(between(await rigOf([links, ...pair()]))).toEqual(near(pose([0.21, 0, 0])));
  });
});

describe('tf', () => {
  const [a, b, c] = [pose([1, 0, 0], [0, 0, 1]), pose([0, 0.2, 0], [1, 0, 0]), pose([0, 0, 0.3])];
  const cameras = [camera('front', { frame: '/front' }), camera('rear')];

  it('joins static and constant links under their root, and keeps every frame', async () => {
    const steady = tf('/tf', ['mast', 'rear', c], ['odom', 'base_link', a]);
    const wheel = (angle) => tf('/tf', ['base_link', 'wheel', pose([0, 0, 0], [angle, 0, 0])]);
    const fixed = tf('/tf_static', ['/base_link', '/mast', a], ['mast', 'front', b], ['base_link', 'imu', c]);
    const { path, cameras: found } = await rigOf([fixed, steady, wheel(0), steady, wheel(1), ...cameras]);
    const [front, rear] = [compose(a, b), compose(a, c)].map(near);
    expect(found).toMatchObject([{ rigFromCamera: front }, { rigFromCamera: rear }]);
    const { frames } = await readRecordedCalibration(path);
    expect(frames).toEqual({ base_link: IDENTITY_POSE, mast: near(a), imu: near(c), front, rear });
  });

  it.each([
    ['no tf', []],
    ['a joint that moves', [tf('/tf', ['front', 'rear', a]), tf('/tf', ['front', 'rear', b])]],
    ['a loop', [tf('/tf_static', ['front', 'rear', a], ['rear', 'front', b])]],
  ])('guesses no place with %s', async (_, links) => {
    await expect(rigOf([...links, ...cameras])).rejects.toThrow(/nothing says where rear is/);
    expect((await rigOf([...links, ...cameras], { cameras: ['rear'] })).cameras).toHaveLength(1);
  });

  it('guesses no place for two cameras that merely share a frame_id', async () => {
    await expect(rigOf(['front', 'rear'].map((name) => camera(name, { frame: 'camera' })))).rejects.toThrow(
      /nothing says where/,
    );
  });

  it("leaves out a camera's copy, and one with no camera_info", async () => {
    const links = tf('/tf_static', ['base_link', 'left', a]);
    const rig = await rigOf([links, camera('left'), camera('rgb', { frame: 'left' }), image('/rig/debug/image')]);
    expect(rig.cameras.map(({ name }) => name)).toEqual(['left']);
    expect(rig.warnings).toMatch(/debug is left out.*\n.*rgb is left out/);
  });
});

describe('a frame_id that names a link', () => {
  const optical = { quaternionWxyz: [0.5, -0.5, 0.5, -0.5], translation: [0, 0, 0] };
  const [left, right] = [pose([1, 0, 1.6], [0, 0, 0.3]), pose([1, -0.5, 1.6])];
  const mounts = [
    ['base_link', 'left_link', left],
    ['base_link', 'right_link', right],
  ];
  const pair = ['left', 'right'].map((name) => camera(name, { frame: `${name}_link` }));
  const placesOf = ({ cameras }) => cameras.map(({ rigFromCamera }) => rigFromCamera);
  const expected = [left, right].map((link) => near(compose(link, optical)));

  it.each([
    ['an optical child', (name) => [[`${name}_link`, `${name}_optical`, optical]]],
    ['a child that is one by its axes alone', (name) => [[`${name}_link`, `${name}_eye`, optical]]],
    ['an optical sibling', (name, link) => [['base_link', `${name}_optical_frame`, compose(link, optical)]]],
    ['no optical frame', () => []],
  ])('gives the optical frame, with %s', async (_, more) => {
    const rig = await rigOf([tf('/tf_static', ...mounts, ...more('left', left), ...more('right', right)), ...pair]);
    expect(placesOf(rig)).toEqual(expected);
    expect(rig.warnings).toMatch(/^[^ ]*plain.mcap: (the frame_id|tf has no).*left_link/);
  });

  it.each(CONTAINERS)("places a pair by P from the first one's link, in %s", async (form) => {
    const links = tf('/tf_static', ...mounts, ['left_link', 'left_optical', optical]);
    const cameras = ['left', 'right'].map((name, at) => camera(name, { frame: 'left_link', P: projection(0.2 * at) }));
    const first = compose(left, optical);
    expect(placesOf(await rigOf([links, ...cameras], {}, form))).toEqual(
      [first, compose(first, pose([0.2, 0, 0]))].map(near),
    );
  });

  it("gives each of one link's cameras the optical frame of its name", async () => {
    const links = [left, right].flatMap((link, at) => {
      const name = ['left', 'right'][at];
      return [
        ['head_link', `${name}_frame`, link],
        [`${name}_frame`, `${name}_optical_frame`, optical],
      ];
    });
    const cameras = ['left', 'right'].map((name) => camera(name, { frame: 'head_link' }));
    expect(placesOf(await rigOf([tf('/tf_static', ...links), ...cameras]))).toEqual(expected);
  });

  it('is suspected of a frame of any name by which a camera would look upwards', async () => {
    const { warnings } = await rigOf([
      tf('/tf_static', ['base_link', 'usb_cam', left]),
      camera('cam', { frame: 'usb_cam' }),
    ]);
    expect(warnings).toMatch(/cam looks upwards. If usb_cam is its link/);
  });

  it('is not suspected of an optical frame that carries another camera, or looks ahead', async () => {
    const links = tf('/tf_static', ['base_link', 'cam0', optical], ['cam0', 'cam1_optical', pose([0.2, 0, 0])]);
    expect(placesOf(await rigOf([links, camera('cam0')]))).toEqual([near(optical)]);
    const named = tf('/tf_static', ['base_link', 'cam_link', optical]);
    expect(placesOf(await rigOf([named, camera('cam', { frame: 'cam_link' })]))).toEqual([near(optical)]);
  });
});

describe("the RealSense SDK's layout", () => {
  const stream = (folder, encoding, streamFromReference, info) => [
    image(`${folder}/image/data`, {
      frame: '1',
      encoding,
      width: 80,
      height: 60,
      step: 240,
      data: new Uint8Array(14400),
    }),
    message(`${folder}/info/camera_info`, 'sensor_msgs/CameraInfo', { width: 80, height: 60, K, ...info }),
    message(`${folder}/tf/0`, 'geometry_msgs/Transform', transform('', '', streamFromReference).transform),
  ];
  const colour = pose([0.015, 0.001, 0], [0.01, 0.02, -0.01]);

  it.each(CONTAINERS)('gives every camera but depth, in %s', async (form) => {
    const D = [0.1, 0.01, 0.001, 0.002, 0];
    const streams = [
      stream('/device_0/sensor_0/Depth_0', 'mono16', IDENTITY_POSE, { distortion_model: 'Brown Conrady' }),
      stream('/device_0/sensor_0/Infrared_1', '16UC1', IDENTITY_POSE, { distortion_model: 'None' }),
      stream('/device_0/sensor_0/Infrared_2', '8UC1', pose([-0.05, 0, 0]), { distortion_model: 'Brown Conrady' }),
      stream('/device_0/sensor_1/Color_0', 'rgb8', colour, { distortion_model: 'Inverse Brown Conrady', D }),
    ];
    expect(await rigOf(streams, {}, form)).toMatchObject({
      cameras: [
        { name: 'Infrared_1', model: 'PINHOLE', rigFromCamera: near(IDENTITY_POSE) },
        { name: 'Infrared_2', model: 'PINHOLE', rigFromCamera: near(pose([0.05, 0, 0])) },
        { name: 'Color_0', params: [100, 100, 40, 30, ...D.slice(0, 4)], rigFromCamera: near(invert(colour)) },
      ],
      warnings: '',
    });
  });

  it.each([
    ['Kannala Brandt4', [0.1, 0.2, 0.3, 0.4, 0], 'OPENCV_FISHEYE', [0.1, 0.2, 0.3, 0.4]],
    ['Ftheta', [0.9, 0, 0, 0, 0], 'FOV', [0.9]],
  ])('has the lens %s', async (distortion_model, D, model, terms) => {
    const { cameras } = await rigOf([stream('/device_0/sensor_0/Fisheye_1', '8UC1', colour, { distortion_model, D })]);
    expect(cameras).toMatchObject([{ model, params: [100, 100, 40, 30, ...terms] }]);
  });
});
