import { join } from 'node:path';
import sharp from 'sharp';
import { expect, it } from 'vitest';
import { header } from '../../../bench/write-recording.js';
import { lensOf } from '../../../src/geometry/camera/camera.js';
import { Random } from '../../../src/numeric/random.js';
import { loadRig } from '../../../src/pipeline/sources/load-rig.js';
import { scratchFolder } from '../../support/scratch.js';
import { CONTAINERS, image, message, others, recorded, stampOf } from '../recordings/messages.js';

const SIZE = { width: 400, height: 300 };
const LENSES = {
  raw: { model: 'OPENCV', params: [300, 300, 200, 150, -0.1, 0, 0, 0] },
  rectified: { model: 'PINHOLE', params: [285, 285, 200, 150] },
};
const INFO = {
  ...SIZE,
  distortion_model: 'plumb_bob',
  D: [-0.1, 0, 0, 0, 0],
  K: [300, 0, 199.5, 0, 300, 149.5, 0, 0, 1],
  R: [1, 0, 0, 0, 1, 0, 0, 0, 1],
  P: [285, 0, 199.5, 0, 0, 285, 149.5, 0, 0, 0, 1, 0],
};

/** A noisy wall of stripes, at another slant in each frame. */
function views(kind) {
  const [lens, random] = [lensOf({ ...SIZE, ...LENSES[kind] }), new Random(1)];
  const rays = Array.from({ length: 120_000 }, (_, at) => lens.rayOf([(at % 400) + 0.5, Math.floor(at / 400) + 0.5]));
  return [0.1, 0.7, 1.4, 2.3].map((angle) =>
    Uint8Array.from(rays, ([x, y, z]) => {
      const across = (x * Math.cos(angle) + y * Math.sin(angle)) / z;
      return 128 + 60 * Math.tanh(8 * Math.sin(40 * across)) + random.uniform(-3, 3);
    }),
  );
}
const VIEWS = { raw: views('raw'), rectified: views('rectified'), blank: [new Uint8Array(120_000)] };

const bagOf = (kind, leaf, form) =>
  recorded(
    [
      message('/front/camera_info', 'sensor_msgs/CameraInfo', { header: header(0n, 'front'), ...INFO }),
      ...VIEWS[kind].map((data, k) => image(`/front/${leaf}`, { stamp: stampOf(k), ...SIZE, step: 400, data })),
    ],
    form,
  );

async function chosen(rig, images) {
  const warnings = [];
  const { cameras } = await loadRig(rig, { images, warn: (text) => warnings.push(text) });
  return [{ model: cameras[0].model, params: cameras[0].params }, others(warnings).join()];
}

it.each(CONTAINERS)("takes the one of camera_info's lenses that the images fit, in %s", async (form) => {
  const [raw, rectified] = [await bagOf('raw', 'image', form), await bagOf('rectified', 'image', form)];
  expect(await chosen(raw, raw)).toEqual([LENSES.raw, '']);
  for (const images of [rectified, undefined])
    expect(await chosen(rectified, images)).toEqual([LENSES.rectified, expect.stringMatching(/straight edges/)]);
});

it("overrules a topic's name, and names the flag where the images show nothing", async () => {
  expect((await chosen(await bagOf('rectified', 'image_raw')))[0]).toEqual(LENSES.rectified);
  expect(await chosen(await bagOf('blank', 'image'))).toEqual([LENSES.raw, expect.stringMatching(/give --rectified/)]);
  expect(await chosen(await bagOf('blank', 'image_raw'))).toEqual([LENSES.raw, '']);
});

it.each([
  ['rectified', 'images'],
  ['raw', 'image_rect'],
])('takes a folder of %s images called %s for what they are', async (kind, name) => {
  const files = {
    'front.yaml': Object.entries(INFO)
      .map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`)
      .join(''),
  };
  for (const [k, data] of VIEWS[kind].entries())
    files[`${name}/${k}.jpg`] = await sharp(data, { raw: { ...SIZE, channels: 1 } })
      .jpeg()
      .toBuffer();
  const folder = scratchFolder(files);
  expect(await chosen(join(folder, 'front.yaml'), join(folder, name))).toEqual([
    LENSES[kind],
    expect.stringMatching(/edges/),
  ]);
});
