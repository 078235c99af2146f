import { expect, it } from 'vitest';
import { picturedPositions, Report } from '../../src/export/report/report.js';
import { quaternionFromRotationVector, rotate } from '../../src/geometry/rotation.js';
import { dot } from '../../src/geometry/vector.js';
import { binValues } from '../../viewer/bins.js';
import { lostStretches, unpackFrames } from '../../viewer/frames.js';
import { parsePath } from '../../viewer/path-file.js';
import { pathSteps } from '../../viewer/shapes.js';
import { TimeAxis } from '../../viewer/time-axis.js';
import { uprightAxes } from '../../viewer/upright.js';
import { dataOf, detailOf, extras, FAR, htmlOf, reportOf, rig, trajectoryOf } from './sample.js';

const floats = (text) => [...new Float32Array(Uint8Array.from(Buffer.from(text, 'base64')).buffer)];

it('pictures every frame of a short run, and both ends of a long one', () => {
  expect(picturedPositions(202, 3).size).toBe(202);
  const long = [...picturedPositions(100_000, 3)];
  expect([long.length, long[0], long.at(-1)]).toEqual([210, 0, 99_999]);
  expect([...picturedPositions(1, 3), ...picturedPositions(0, 3)]).toEqual([0]);
});

it('puts an Earth-centred map into the units of the trajectory, to the millimetre', () => {
  const report = new Report(rig);
  report.setMap({ points: Float64Array.of(FAR[0] + 0.001, FAR[1], FAR[2] + 3), segments: new Float64Array() });
  const { map, frames } = dataOf(htmlOf(report, trajectoryOf(2, undefined, 'metres')));
  expect(floats(map.points)).toEqual([expect.closeTo(0.002, 6), 0, 6]);
  const { pose, positionSigma } = unpackFrames(frames)[1];
  expect([pose.position[0], positionSigma]).toEqual([2, Math.fround(0.03)]);
});

it('lets inliers stand for a missing map, and breaks the path at a lost frame', () => {
  const trajectory = trajectoryOf(4, (k) => (k === 1 ? 'lost' : 'localized'));
  const { map, frames, pictures } = dataOf(htmlOf(reportOf(trajectory), trajectory));
  expect(floats(map.points)).toHaveLength(3 * 22);
  expect(pathSteps(unpackFrames(frames), 'localized').map(([x]) => x)).toEqual([0, 0, 2, 2, 2, 3]);
  expect(pictures.map((picture) => picture.images[0].inliers.points)).toEqual([7, 0, 7, 7]);
});

it("draws no inlier line in space that odometry's map left out", () => {
  const [report, detail] = [new Report(rig), detailOf(4)];
  const { start, end } = detail.matches.lines[2];
  report.setMap({ points: new Float64Array(), segments: Float64Array.of(...end, ...start) }, true);
  report.addFrame(0, detail);
  const { pictures } = dataOf(htmlOf(report, trajectoryOf(1)));
  expect(floats(pictures[0].landmarks.segments)).toEqual([2, 0, -5, 2, -4, -5]);
});

it('holds every frame, and lists the lost ones in stretches', () => {
  const trajectory = trajectoryOf(1201, (k) => (k === 7 || (k >= 490 && k < 510) ? 'lost' : 'odometry'));
  trajectory.frames[509].reason = 'no-image: none';
  const frames = unpackFrames(dataOf(htmlOf(new Report(rig), trajectory)).frames);
  const facts = ({ name, time, status, reason, inliers }) => ({ name, time, status, reason, inliers });
  expect(frames.map(facts)).toEqual(trajectory.frames.map(facts));
  expect(lostStretches(frames).map(({ code, first, count }) => `${code} ${first.index} ${count}`)).toEqual([
    'no-pose 7 1',
    'no-pose 490 19',
    'no-image 509 1',
  ]);
});

it('bins every frame once, keeping the extremes, and zooms within the run', () => {
  const axis = new TimeAxis(Array.from({ length: 50_000 }, (_, k) => ({ time: 1e9 + k / 20 })));
  const values = Object.assign(new Float32Array(50_000).fill(1), { 0: 0, 777: NaN, 49_999: 9 });
  const bins = binValues(values, axis, 300);
  const total = (key) => bins.reduce((sum, bin) => sum + bin[key], 0);
  expect([bins[0].least, bins[299].most, total('frames'), total('count')]).toEqual([0, 9, 50_000, 49_999]);
  expect(axis.ticks().map(({ text }) => text)).toEqual(['0 min', '10 min', '20 min', '30 min', '40 min']);
  expect([axis.zoom(2, 0.5), axis.zoom(1e-9, 1), axis.visible()]).toEqual([false, true, [49_988, 49_999]]);
  expect([axis.reveal(777), axis.frameAt(0.5)]).toEqual([true, 777]);
  expect(new TimeAxis([{ time: 5 }, { time: 5 }, { time: 1 }]).places).toEqual([0, 1, 2]);
});

it('stays under 30 MB, written in pieces, for a million points and 100,000 frames', () => {
  const trajectory = trajectoryOf(100_000, (k) => (k % 10 === 5 ? 'lost' : 'localized'));
  trajectory.frames.forEach((frame, k) => (frame.name = String(k)));
  const report = new Report(rig);
  report.setMap({ points: new Float64Array(3e6), colours: new Uint8Array(3e6), segments: new Float64Array(12e5) });
  const [full, plain, lost] = [detailOf(1000, false, new Uint8Array(8000)), detailOf(1000), detailOf(1000, true)];
  const pictured = picturedPositions(100_000, 3);
  for (let k = 0; k < 100_000; k++) report.addFrame(k, pictured.has(k) ? full : k % 10 === 5 ? lost : plain);
  const pieces = [...report.format(trajectory, extras)];
  const html = pieces.join('');
  expect(html.length).toBeLessThan(30e6);
  // The map is the one large piece, and is bounded.
  expect(pieces.filter((piece) => piece.length > 1e6)).toHaveLength(1);
  const { summary, pictures } = dataOf(html);
  expect(summary.counts).toEqual({ total: 100_000, localized: 90_000, odometry: 0, lost: 10_000 });
  expect(pictures.filter((picture) => picture.images[0].jpeg)).toHaveLength(210);
}, 60_000);

it('finds up in a turned map, under cameras that are tilted', () => {
  const turn = quaternionFromRotationVector([1, -2, 0.5]);
  const position = (k) => rotate(turn, [10 * Math.cos(k / 9), 0, 10 * Math.sin(k / 9)]);
  const frames = Array.from({ length: 40 }, (_, k) => ({ pose: { quaternionWxyz: turn, position: position(k) } }));
  const [, up] = uprightAxes(frames, [{ down: [0, Math.cos(0.3), Math.sin(0.3)] }]);
  expect(dot(up, rotate(turn, [0, -1, 0]))).toBeGreaterThan(0.9999);
  expect(uprightAxes([], []).flat().every(Number.isFinite)).toBe(true);
});

it('reads an added path however it was saved, in the units of the report', () => {
  const read = (bytes) => parsePath('p', bytes, { origin: [1, 0, 0], units: 'map', metresPerMapUnit: 2 }).positions;
  const tum = '\ufeff# poses\r\n0\t1 2 3 0 0 0 1\r\n\r\n';
  for (const encoding of ['utf8', 'utf16le']) expect(read(Buffer.from(tum, encoding))).toEqual([[0, 2, 3]]);
  const json = { units: 'metres', metresPerMapUnit: 2, frames: [{ worldFromRig: { translation: [2, 4, 6] } }, {}] };
  expect(read(Buffer.from(JSON.stringify(json)))).toEqual([[0, 2, 3]]);
  expect(() => read(Buffer.from('0 1 2'))).toThrow('line 1');
  expect(() => read(Buffer.from(''))).toThrow('no poses');
});

it('refuses to draw a path whose origin is elsewhere on the Earth', () => {
  const earthOrigin = { latitude: 49, longitude: 8, altitude: 100 };
  const report = { origin: FAR, earthOrigin, units: 'map', metresPerMapUnit: 2 };
  const added = (origin) => parsePath('a', Buffer.from(JSON.stringify({ ...trajectoryOf(1), origin })), report);
  expect(added(earthOrigin).positions).toEqual([[0, 0, 0]]);
  expect(() => added({ ...earthOrigin, altitude: 101 })).toThrow('elsewhere on the Earth');
});
