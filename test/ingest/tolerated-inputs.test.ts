// Inputs that look like faults and are none.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { listFrames } from '../../src/ingest/frames/frames.js';
import { Recording } from '../../src/ingest/frames/recording.js';
import { narrowTo8Bits } from '../../src/ingest/images/pixels.js';
import { readMatches } from '../../src/ingest/matches.js';
import { readPoses } from '../../src/ingest/trajectories/read-poses.js';
import { describeMapFile, readSparseMap } from '../../src/map/formats/read-map.js';
import { describeNeeding, findCommand } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { ffmpeg } from '../support/video.js';

const cameras = [{ name: 'cam', width: 64, height: 48 }];
const fileOf = (name, contents) => join(scratchFolder({ [name]: contents }), name);
const matchesOf = (top, own) => [
  ...readMatches(fileOf('m.jsonl', JSON.stringify({ frame: 'a', cameras: { cam: own }, ...top })), { cameras }),
];
const timesOf = (names, others = {}) => {
  const folder = scratchFolder({ ...Object.fromEntries(names.map((name) => [`cam/data/${name}.png`, ''])), ...others });
  return listFrames(folder, { cameras }).frames.map(({ time }) => time);
};

it("passes over the user's keys that resemble those of matches.jsonl", () => {
  for (const top of [{ tile: 3 }, { Time: 'noon' }, { timer: 0.2 }, { times: { detect: 1 } }])
    expect(matchesOf(top, {})[0].time).toBe(0);
  for (const own of [{ line: 12 }, { links: ['a'] }, { lanes: [[1, 2]] }, { joints: [[1, 2, 3]] }, { nPoints: 0 }])
    expect(matchesOf({}, own)[0].matches).toEqual({ points: [], lines: [] });
});

it('still refuses misspelt keys that hold our data', () => {
  for (const top of [{ tiem: 3 }, { times: 3 }, { tme: 3 }]) expect(() => matchesOf(top, {})).toThrow(/mean "time"/);
  for (const own of [{ poimts: [[1, 2, 3, 4, 5]] }, { pionts: [[1, 2]] }])
    expect(() => matchesOf({}, own)).toThrow(/mean "points"/);
});

it.each([
  [
    ['1500000000.5', '1500000000.45'],
    [1500000000.45, 1500000000.5],
  ],
  [
    ['11873.252219', '11873.289082'],
    [11873.252219, 11873.289082],
  ],
  [
    ['1418381798086020', '1418381798148511'],
    [1418381798.08602, 1418381798.148511],
  ],
  [
    ['1.1', '1.2'],
    [0, 1],
  ],
])('takes the times of the names %j', (names, times) => expect(timesOf(names)).toEqual(times));

it('reads files of times with empty fields and rows', () => {
  const numbered = ['0000000000', '0000000002', '0000000003'];
  expect(timesOf(numbered, { 'cam/timestamps.txt': '10\n\n12\n13\n14\n' })).toEqual([10, 12, 13]);
  expect(timesOf(['a', 'b'], { 'times.txt': '1.5,,\n"2.5";\n,,\n' })).toEqual([1.5, 2.5]);
  expect(timesOf(['1000000000', 'b'], { 'cam/data.csv': '1000000000,\n2000000000,b.png,\n' })).toEqual([1, 2]);
});

it("reads trajectories with empty fields and keys of the user's", () => {
  const csv = fileOf('a.csv', '#timestamp,x,y,z,w,x,y,z\n1000000000,,,,,,,\n2000000000,1,2,3,1,0,0,0,,\n');
  expect(readPoses(csv).frames.map((frame) => frame && frame.time)).toEqual([null, 2]);
  const lost = { status: 'lost', worldFromRig: null, reason: '', inliers: { points: 0, lines: 0 } };
  const frames = [{ name: 'a', time: 0, file_path: 'a.png', ...lost, matches: null, piece: null }];
  const json = fileOf('a.json', JSON.stringify({ formatVersion: 1, metresPerMapUnit: 1, origin: null, frames }));
  expect([readPoses(json).frames, describeMapFile(json)]).toEqual([[null], null]);
  expect(describeMapFile(fileOf('rig.json', '{"cameras":[{"file_path":"a.png"}]}'))).toBeNull();
});

it("tells EuRoC's rows from TUM's by their header, where tabs divide them", () => {
  const read = (header) =>
    readPoses(fileOf('a.txt', `${header}\n2000000000 1 2 3 1 0 0 0\n`.replaceAll(' ', '\t'))).poses;
  const [euroc, tum] = [read('#timestamp x y z q_RS_w[] x y z'), read('#timestamp x y z qx qy qz qw')];
  expect([euroc[0].time, euroc[0].worldFromRig.quaternionWxyz]).toEqual([2, [1, 0, 0, 0]]);
  expect(tum[0].worldFromRig.quaternionWxyz).toEqual([0, 1, 0, 0]);
});

it('reads a transforms.json with empty fields', () => {
  const transform_matrix = [
    [1, 0, 0, 0],
    [0, 1, 0, 0],
    [0, 0, 1, 0],
  ];
  const frames = [{ file_path: 'a.png', transform_matrix, transform_matrix_start: null }];
  const points = fileOf('t.json', JSON.stringify({ w: 64, h: 48, fl_x: 50, distortion_params: [], frames }));
  expect(readSparseMap({ points }).views[0].intrinsics.model).toBe('PINHOLE');
});

it('tells of the other COLMAP models, unless one was chosen', () => {
  const model = (name, images) => ({
    [`${name}/cameras.txt`]: '1 PINHOLE 640 480 500 500 320 240\n',
    [`${name}/images.txt`]: images.map((id) => `${id} 1 0 0 0 0 0 0 1 ${id}.jpg\n\n`).join(''),
  });
  const folder = scratchFolder({
    ...model('sparse/0', [1, 2]),
    ...model('sparse/1', [3]),
    ...model('sparse/2', [4, 5, 6]),
  });
  expect(describeMapFile(folder).notes).toEqual([
    expect.stringMatching(/3 models.*2 images. Model 2 is larger, with 3/),
  ]);
  expect(describeMapFile(join(folder, 'sparse/0')).notes).toEqual([]);
});

describeNeeding('ffmpeg', Boolean(findCommand('ffmpeg')), 'videos', () => {
  async function read(name, options, ...rest) {
    const file = join(scratchFolder(), name);
    ffmpeg(options, ...rest, file);
    const recording = await Recording.open(file, cameras, { warn: expect.unreachable });
    const { data } = await recording.pixels(recording.frames[0].images[0]);
    await recording.close();
    return { times: recording.frames.map(({ time }) => time), data, warnings: recording.warnings };
  }

  it.each([
    ['a.avi', 'libx264', 0],
    ['a.avi', 'mpeg4 -bf 2', 0],
    ['a.flv', 'libx264', 0],
    ['a.nut', 'libx264', 0],
    ['a.wmv', 'libx264', 0],
    ['a.mp4', 'libx264 -movflags frag_keyframe+empty_moov', 0],
    ['a.ts', 'libx264', 1.4],
    ['a.ts', 'libx264 -bf 0', 1.4],
    ['a.mpg', 'libx264', 0.5],
    ['a.mkv', 'libx264 -output_ts_offset 0.2', 0.2],
    ['a.mp4', 'libx264 -output_ts_offset 5', 5],
  ])('%s in %s starts at %d', async (name, codec, start) => {
    const { times, warnings } = await read(
      name,
      `-f lavfi -i testsrc=s=64x48:r=10:d=0.8 -pix_fmt yuv420p -c:v ${codec}`,
    );
    expect(times).toEqual(Array.from({ length: 8 }, (_, at) => expect.closeTo(start + at / 10, 4)));
    expect(warnings).toEqual([]);
  });

  it.each(['gray16le', 'yuv444p16le', 'gbrp16le'])('keeps 12 bits at the low end of %s', async (format) => {
    const grey = Uint16Array.from({ length: 64 * 48 }, (_, at) => (at * 37) % 4096);
    const other = format.startsWith('yuv') ? grey.map(() => 2 ** 15) : grey;
    const planes = (format.startsWith('gray') ? [grey] : [grey, other, other]).map(({ buffer }) => Buffer.from(buffer));
    const raw = fileOf('raw', Buffer.concat(planes));
    const { data } = await read('a.mkv', `-f rawvideo -s 64x48 -pix_fmt ${format} -i`, raw, '-c:v', 'ffv1');
    expect(Math.max(...narrowTo8Bits(grey).map((value, at) => Math.abs(value - data[at])))).toBeLessThanOrEqual(1);
  });
});
