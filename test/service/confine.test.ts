import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { listFrames } from '../../src/ingest/frames/frames.js';
import { recordingFiles } from '../../src/ingest/recordings/recording-files.js';
import { findViewImages } from '../../src/map/view-files.js';
import { settingsSchema } from '../../src/pipeline/options/settings.js';
import { relativeTo } from '../../src/service/confine.js';
import { jobRequestSchema } from '../../src/service/request-schema.js';
import { checkRequest, RequestError, resolveRequest } from '../../src/service/request.js';
import { link, skipIf } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';

const INSIDE = ['rig.json', 'matches.jsonl', 'images/left/1.png', 'model/cameras.txt', 'model/images.txt'];
const base = { rig: 'rig.json', images: 'images' };

/** The folder beside `data` has a name that begins like it. */
function dataWith(links = {}, files = {}) {
  const inside = { ...Object.fromEntries(INSIDE.map((name) => [name, ''])), ...files };
  const top = scratchFolder({
    ...Object.fromEntries(Object.entries(inside).map(([name, text]) => [`data/${name}`, text])),
    'data-other/2.png': '',
  });
  for (const [name, target] of Object.entries(links)) {
    mkdirSync(dirname(join(top, 'data', name)), { recursive: true });
    link(join(top, target), join(top, 'data', name));
  }
  return join(top, 'data');
}

async function refusal(body, data = dataWith()) {
  const error = await checkRequest(body, data).catch((caught) => caught);
  expect(error).toBeInstanceOf(RequestError);
  return { field: error.field, message: error.message };
}

describe('paths', () => {
  it.each([
    '../data-other/2.png',
    'images/../rig.json',
    '..\\x',
    'C:\\x',
    'rig.json\0',
    '',
    'absent',
    'a'.repeat(5000),
  ])('refuses odd path %#', async (rig) => expect((await refusal({ ...base, rig })).field).toBe('rig'));

  it.each([
    'rig',
    'images',
    'masks',
    'points',
    'lines',
    'mapImages',
    'map',
    'matches',
    'gps',
    'imu',
    'imuNoise',
    'config',
    'overlay',
  ])('confines %s', async (field) => {
    const data = dataWith({ link: 'data-other/2.png' });
    for (const path of ['link', join(data, 'rig.json')]) {
      const answer = await refusal({ ...base, [field]: field === 'overlay' ? [path] : path }, data);
      expect(answer).toEqual({
        field: expect.stringContaining(field),
        message: expect.stringContaining('data folder'),
      });
    }
  });

  it.each([
    ['a file', { link: 'data-other/2.png' }, { rig: 'link' }],
    ['a folder on the way', { link: 'data-other' }, { rig: 'link/2.png' }],
    ['a way out and back', { link: '.' }, { rig: 'link/data/rig.json' }],
    ['an image deep in a folder', { 'images/left/data/2.png': 'data-other/2.png' }, {}],
    ['a folder behind a good link', { 'images/right': 'data/model', 'model/2.png': 'data-other/2.png' }, {}],
    ["a COLMAP file's sibling", { 'model/Points3D.txt': 'data-other/2.png' }, { points: 'model/images.txt' }],
    ['a part of a bag', { 'model/bag_1.mcap': 'data-other/2.png' }, { gps: 'model' }],
    ["a SQLite file's log", { 'rig.json-wal': 'data-other/2.png' }, {}],
    ["a COLMAP rig's sibling", { 'model/rigs.txt': 'data-other/2.png' }, { rig: 'model/cameras.txt' }],
  ])('refuses a link out as %s, whether or not its target exists', async (_, links, fields) => {
    const dangling = Object.entries(links).map(([name, to]) => [name, to.startsWith('data/') ? to : 'nowhere']);
    const answer = await refusal({ ...base, ...fields }, dataWith(links));
    expect(answer.message).toContain('leads out of the data folder');
    expect(await refusal({ ...base, ...fields }, dataWith(Object.fromEntries(dangling)))).toEqual(answer);
  });

  it('accepts links that stay inside, loops, and a data folder that is itself a link', async () => {
    const data = dataWith({ 'images/right': 'data/images/left', 'images/loop': 'data/images', stray: 'data-other' });
    link(data, `${data}-alias`);
    expect(await checkRequest({ ...base, images: './images/' }, `${data}-alias`)).toEqual({
      ...base,
      images: './images/',
    });
  });

  it('looks into a folder whose name is not UTF-8', async () => {
    skipIf(process.platform !== 'linux', 'this system allows no such name');
    const data = dataWith({}, { 'é/1.png': '', '\ufffd': '' });
    const folder = Buffer.concat([Buffer.from(join(data, 'images/caf')), Buffer.of(0xe9)]);
    mkdirSync(folder);
    link(join(data, 'é/1.png'), Buffer.concat([folder, Buffer.from('/1.png')]));
    await checkRequest({ ...base, masks: 'é' }, data);
    link(join(data, '../data-other/2.png'), Buffer.concat([folder, Buffer.from('/2.png')]));
    expect((await refusal(base, data)).message).toMatch(/^"images\/caf.\/2.png" .* leads out/);
    expect((await refusal({ ...base, rig: '\udce9' }, data)).field).toBe('rig');
  });

  it('takes gps as a path or the word exif, and the rig from a map', async () => {
    const data = dataWith({}, { exif: '', 'site.rigmap': '' });
    const settings = { rectified: true, poseOf: 'imu', gpsTopic: '/rtk', gpsAntenna: [0, 1, 2], gpsClockOffset: -18 };
    expect(await resolveRequest({ ...base, ...settings, gps: 'exif' }, data)).toMatchObject({
      inputs: { gps: 'exif' },
      settings,
    });
    const { inputs } = await resolveRequest({ images: 'images', map: 'site.rigmap', gps: './exif' }, data);
    expect(inputs).toMatchObject({ gps: join(data, 'exif'), rig: join(data, 'site.rigmap') });
    expect((await refusal({ ...base, gpsAntenna: [0, 1] })).field).toMatch(/^gpsAntenna/);
  });

  it('shows paths from the data folder', () => {
    const text = '/srv/d (1)/a/b.png: not in /srv/d (1). See x/srv/d (1)/c';
    expect(relativeTo('/srv/d (1)', text)).toBe('a/b.png: not in .. See x/srv/d (1)/c');
  });
});

describe('names inside files', () => {
  const imagesOf = (folder, names) =>
    listFrames(folder, { cameras: names.map((name) => ({ name })) }).frames.flatMap(({ images }) => images);

  it("opens no file outside by a ROS 2 bag's metadata.yaml, nor tells whether it exists", () => {
    const magic = Buffer.from('\x89MCAP0\r\n', 'latin1');
    const top = scratchFolder({ 'data/bag/own.mcap': magic, 'other.mcap': magic });
    const [bag, warnings] = [join(top, 'data/bag'), []];
    const relative_file_paths = ['own.mcap', '../../other.mcap', join(top, 'other.mcap'), '../../absent.mcap'];
    writeFileSync(join(bag, 'metadata.yaml'), JSON.stringify({ rosbag2_bagfile_information: { relative_file_paths } }));
    expect(recordingFiles(bag, warnings).map(({ path }) => path)).toEqual([join(bag, 'own.mcap')]);
    expect(warnings).toEqual([expect.stringMatching(/other.mcap.*absent.mcap.*the folder lacks/)]);
  });

  it("finds no image outside by a map's names or a camera's", () => {
    const images = join(dataWith(), 'images');
    const names = ['../../data-other/2.png', join(images, '../../data-other/2.png'), 'left/1.png'];
    const own = join(images, 'left/1.png');
    expect(findViewImages({ views: names.map((name) => ({ name })) }, images)).toEqual([undefined, undefined, own]);
    expect(imagesOf(images, ['left', '../../data-other'])).toEqual([own, undefined]);
  });

  it('finds none by the rows of data.csv', () => {
    const list = '1000,1.png\n2000,../../../../data-other/2.png\n';
    const data = dataWith({}, { 'euroc/cam0/data/1.png': '', 'euroc/cam0/data.csv': list });
    expect(imagesOf(join(data, 'euroc'), ['cam0'])).toEqual([join(data, 'euroc/cam0/data/1.png')]);
  });

  it.each(['rig', 'images', 'saveMap', 'out', 'overlay'])('takes no %s from a config file', async (name) => {
    const data = dataWith({}, { 'config.json': JSON.stringify({ [name]: '../data-other' }) });
    const { field, message } = await refusal({ ...base, config: 'config.json' }, data);
    expect([field, message.split(':')[0]]).toEqual(['config', `config.json, ${name}`]);
  });
});

describe('fields', () => {
  it.each([
    [null, 'body'],
    [{ matches: 'matches.jsonl' }, 'rig'],
    [{ ...base, out: 'x' }, 'out'],
    [{ ...base, resume: true }, 'resume'],
    [{ ...base, saveMap: 'x' }, 'saveMap'],
    [{ rig: 'rig.json', saveMap: true, points: 'model' }, 'saveMap'],
    [{ ...base, frames: 'all' }, 'frames'],
    [{ ...base, estimator: { confidence: 2 } }, 'estimator.confidence'],
    [{ ...base, matches: 'matches.jsonl' }, 'matches'],
    [{ ...base, mapImages: 'images' }, 'mapImages'],
  ])('refuses %j at %s', async (body, field) => {
    expect(await refusal(body)).toEqual({ field, message: expect.not.stringContaining('--') });
  });

  it('takes every setting, fills in none, and lets a field win over the config file', async () => {
    expect(Object.keys(jobRequestSchema.shape)).toEqual(expect.arrayContaining(Object.keys(settingsSchema.shape)));
    const config = { seed: 4, units: 'metres', estimator: { pointThreshold: 2, lineThreshold: 2 } };
    const data = dataWith({}, { 'config.json': JSON.stringify(config) });
    const body = { ...base, config: 'config.json', seed: 9, estimator: { lineThreshold: 7 }, saveMap: true };
    expect(await checkRequest(body, data)).toEqual(body);
    const expected = { seed: 9, units: 'metres', estimator: { pointThreshold: 2, lineThreshold: 7 } };
    expect((await resolveRequest(body, data)).settings).toMatchObject(expected);
  });
});
