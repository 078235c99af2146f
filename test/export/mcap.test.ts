import { McapIndexedReader, McapStreamReader, TempBuffer } from '@mcap/core';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { formatMcap } from '../../src/export/mcap/mcap.js';
import { add, distance } from '../../src/geometry/vector.js';
import { Spill } from '../../src/io/spill.js';
import { FAR, framesAt, outlineAt, rigOf } from './sample-run.js';

async function piecesOf(trajectory, { rig = rigOf({}, {}), outline = { points: [], segments: [] } } = {}) {
  const contents = formatMcap({ units: 'map', metresPerMapUnit: 1, ...trajectory }, rig, outline);
  return [...(await new Spill(Infinity).gather(contents))];
}
const bytesOf = async (trajectory, options) => Buffer.concat(await piecesOf(trajectory, options));
const open = (bytes) => McapIndexedReader.Initialize({ readable: new TempBuffer(new Uint8Array(bytes)) });
const vec = ({ x, y, z }) => [x, y, z];

/** Each topic's messages, checked against the schema that the file gives for them. */
async function topicsOf(bytes) {
  const [reader, topics] = [await open(bytes), {}];
  for await (const { channelId, data, logTime } of reader.readMessages()) {
    const { topic, schemaId } = reader.channelsById.get(channelId);
    const body = JSON.parse(Buffer.from(data));
    z.fromJSONSchema(JSON.parse(Buffer.from(reader.schemasById.get(schemaId).data))).parse(body);
    (topics[topic] ??= []).push({ ...body, logTime });
  }
  return topics;
}

const WALK = [[0, 0, 0], [100, 0, 0], null, [0, 1, 2], [0, 2, 2]];

it('holds the poses, tf, calibrations and fixes, at their times', async () => {
  const frames = framesAt(WALK, { timeOf: (k) => 1_700_000_000 + k / 10 });
  const trajectory = { frames, origin: { latitude: 0, longitude: 10, altitude: 0 } };
  const rig = rigOf({ model: 'OPENCV', params: [500, 510, 322, 236, 0.1, 0.2, 0.003, 0.004] }, { model: 'FISHEYE' });
  const bytes = await bytesOf(trajectory, { rig });
  expect(bytes.equals(await bytesOf(trajectory, { rig }))).toBe(true);
  const topics = await topicsOf(bytes);
  const [w, x, y, z] = frames[1].worldFromRig.quaternionWxyz;
  const [position, orientation, timestamp] = [
    { x: 100, y: 0, z: 0 },
    { x, y, z, w },
    { sec: 1_700_000_000, nsec: 100_000_000 },
  ];
  expect(topics['/pose']).toHaveLength(4);
  expect(topics['/pose'][1]).toEqual({
    timestamp,
    frame_id: 'world',
    pose: { position, orientation },
    logTime: 1_700_000_000_100_000_000n,
  });
  expect(topics['/tf'][1].transforms).toEqual([
    { timestamp, parent_frame_id: 'world', child_frame_id: 'rig', translation: position, rotation: orientation },
  ]);
  expect(topics['/tf_static'][0].transforms[1]).toMatchObject({
    parent_frame_id: 'rig',
    child_frame_id: 'rig/rig',
    translation: { x: 1 },
  });
  expect(topics['/cameras/left eye/calibration'][0]).toMatchObject({
    frame_id: 'rig/left eye',
    distortion_model: 'plumb_bob',
    D: [0.1, 0.2, 0.003, 0.004, 0],
    K: [500, 0, 321.5, 0, 510, 235.5, 0, 0, 1],
  });
  expect(topics['/cameras/rig/calibration'][0].distortion_model).toBe('kannala_brandt');
  expect(topics['/fix'][1]).toMatchObject({
    longitude: expect.closeTo(10 + 100 / 111_319.491, 9),
    position_covariance: [1, 0, 0, 0, 2, 0, 0, 0, 3],
  });
  expect(topics['/frames'][2]).toMatchObject({ name: '002', message: 'lost: no-image: none' });
  expect(topics['/path'][0].entities[0].lines.map(({ points }) => points.map(vec))).toEqual([
    WALK.slice(0, 2),
    WALK.slice(3),
  ]);
});

it("keeps an Earth-centred map precise in floats, in the trajectory's units", async () => {
  const twice = (position) => position.map((value) => 2 * value);
  const trajectory = { frames: framesAt([twice(FAR)]), units: 'metres', metresPerMapUnit: 2 };
  const topics = await topicsOf(await bytesOf(trajectory, { outline: outlineAt(FAR) }));
  const [{ data, pose, point_stride, fields }] = topics['/map/points'];
  const [cloud, at] = [
    Buffer.from(data, 'base64'),
    (name) => point_stride + fields.find((field) => field.name === name).offset,
  ];
  const point = add(
    vec(pose.position),
    [...'xyz'].map((axis) => cloud.readFloatLE(at(axis))),
  );
  expect(distance(point, twice(add(FAR, [-1.001, 1, 7])))).toBeLessThan(1e-5);
  expect(cloud[at('blue')]).toBe(3);
  const [line] = topics['/map/lines'][0].entities[0].lines;
  const end = add(vec(line.pose.position), vec(line.points[1]).map(Math.fround));
  expect(distance(end, twice(add(FAR, [0.002, 3, 5])))).toBeLessThan(1e-5);
  expect(topics['/fix']).toBeUndefined();
});

it('says what it cannot hold: times before 0, and a panorama', async () => {
  const rig = rigOf({ model: 'EQUIRECTANGULAR', params: [640, 480] });
  const topics = await topicsOf(await bytesOf({ frames: framesAt(WALK, { timeOf: (k) => k - 2 }) }, { rig }));
  expect(topics['/pose'].map(({ timestamp }) => timestamp.sec)).toEqual([0, 1, 3, 4]);
  expect(topics['/notes'].map(({ name }) => name)).toEqual(['times', 'left eye']);
});

it.each([[[]], [[null]]])('is valid with the poses %j', async (positions) => {
  expect((await topicsOf(await bytesOf({ frames: framesAt(positions) })))['/pose']).toBeUndefined();
});

it('writes a long run in bounded pieces, which can be read in order or by seeking', async () => {
  const frames = framesAt(Array.from({ length: 20_002 }, (_, k) => [k, 0, 0]));
  const pieces = await piecesOf({ frames, units: 'metres' }, { rig: rigOf({}), outline: outlineAt([0, 0, 0]) });
  expect(pieces.length).toBeGreaterThan(8);
  expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(1.3e6);
  const stream = new McapStreamReader({ validateCrcs: true });
  let count = 0n;
  for (const piece of pieces) {
    stream.append(piece);
    for (let record; (record = stream.nextRecord());) if (record.type === 'Message') count++;
  }
  const reader = await open(Buffer.concat(pieces));
  expect(stream.done()).toBe(true);
  expect(reader.statistics).toMatchObject({ messageCount: count, messageEndTime: 2_000_100_000_000n });
  const first = async (options) => JSON.parse(Buffer.from((await reader.readMessages(options).next()).value.data));
  expect((await first({ topics: ['/pose'], startTime: 1_500_000_000_000n })).pose.position.x).toBe(15_000);
  const { points } = (await first({ topics: ['/path'] })).entities[0].lines[0];
  expect([points.length, points[0].x, points.at(-1).x]).toEqual([10_002, 0, 20_001]);
});
