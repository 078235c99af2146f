import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { formatTrajectoryJson } from '../../src/export/trajectory/json.js';
import { drawTrajectory } from '../../src/export/trajectory/ply.js';
import { writeOutputs } from '../../src/export/write-outputs.js';
import { Random } from '../../src/numeric/random.js';
import { distance } from '../../src/geometry/vector.js';
import { readTrajectoryJson } from '../../src/ingest/trajectories/json.js';
import { readTum } from '../../src/ingest/trajectories/tum.js';
import { fileWith, refusal, rig } from '../ingest/fixtures.js';
import { scratchFolder } from '../support/scratch.js';

/** A frame at each position; null makes a lost one. */
function trajectoryAt(positions, metresPerMapUnit = 1) {
  const random = new Random(1);
  const frames = positions.map((translation, i) => {
    const counts = { inliers: { points: i, lines: 2 }, matches: { points: 9, lines: 8 } };
    const base = { name: `"é\n${i}`, time: 1403636579.7635555 + i / 3, ...counts };
    if (!translation) return { ...base, status: 'lost', worldFromRig: null, covariance: null, reason: 'a: b' };
    const covariance = Array.from({ length: 36 }, () => random.normal() * 1e-9);
    const worldFromRig = { quaternionWxyz: random.rotation(), translation };
    return { ...base, status: 'localized', worldFromRig, covariance, reprojectionError: random.next() };
  });
  const mapScale = { source: 'given', relativeUncertainty: null };
  return { formatVersion: 1, metresPerMapUnit, mapScale, units: 'map', findings: [], frames };
}
const along = (xs, unit = 1) => xs.map((x) => (x === null ? null : [x * unit, 0, 0]));

it('writes doubles that read back the same', () => {
  const trajectory = trajectoryAt([[4917000.123456789, 1 / 3, -1e-9], null, [4917001.1, 0.1 + 0.2, 2]]);
  const [json, tum, ply] = writeOutputs(scratchFolder(), trajectory, rig);
  expect(readTrajectoryJson(json)).toEqual(trajectory);
  expect(readTum(tum)).toEqual(
    [trajectory.frames[0], trajectory.frames[2]].map(({ time, worldFromRig }) => ({ time, worldFromRig })),
  );
  const [header, body] = readFileSync(ply, 'utf8').split('end_header\n');
  const [vertexCount, edgeCount] = [...header.matchAll(/element \w+ (\d+)/g)].map((match) => Number(match[1]));
  const rows = body.trimEnd().split('\n');
  expect(rows).toHaveLength(vertexCount + edgeCount);
  expect(rows[0]).toMatch(/^4917000.123456789 0.3333333333333333 -1e-9 /);
  expect(Math.max(...rows.slice(vertexCount).join(' ').split(' ').map(Number))).toBe(vertexCount - 1);
});

it('writes the same bytes whatever the order of keys', () => {
  const trajectory = trajectoryAt(along([0, null]));
  const reversed = (object) => Object.fromEntries(Object.entries(object).reverse());
  const other = reversed({ ...trajectory, frames: trajectory.frames.map(reversed) });
  expect([...formatTrajectoryJson(other)]).toEqual([...formatTrajectoryJson(trajectory)]);
});

it('reads TUM with w last, and refuses other tables', () => {
  const [{ worldFromRig }] = readTum(fileWith('# t\n1e0\t1 2 3 0 0.6 0 0.8 \n'));
  expect(worldFromRig).toEqual({ quaternionWxyz: [0.8, 0, 0.6, 0], translation: [1, 2, 3] });
  expect(refusal(() => readTum(fileWith('\n1 0 0 0 0 1 0 0 0 0 1 0'))).message).toMatch(/its rows have no times/);
  expect(refusal(() => readTum(fileWith('0 0 0 0 1 5 6 7'))).problem).toMatch(/quaternion/);
});

it('names the statuses when a frame has another', () => {
  const text = JSON.stringify(trajectoryAt([null])).replace('"lost"', '"Lost"');
  expect(refusal(() => readTrajectoryJson(fileWith(text))).message).toMatch(/frames\[0\].status: found "Lost".*"lost"/);
});

describe('the drawing', () => {
  const rowsOf = (values, width) =>
    Array.from({ length: values.length / width }, (_, k) => values.slice(width * k, width * (k + 1)));
  function drawn(trajectory, cameras) {
    const { positions, edges } = drawTrajectory(trajectory, cameras);
    return { vertices: rowsOf(positions, 3).map((position) => ({ position })), edges: rowsOf(edges, 2) };
  }

  it('is dense along the path, and empty across lost frames', () => {
    const { vertices, edges } = drawn(trajectoryAt(along([0, 5, 10, null, 20, 25])), rig);
    const ends = edges.map((edge) => edge.map((index) => vertices[index].position));
    expect(ends.filter(([a, b]) => a[0] < 15 !== b[0] < 15)).toEqual([]);
    const onPath = ends.filter((pair) => pair.every(([, y, z]) => y === 0 && z === 0)).map(([a, b]) => distance(a, b));
    expect(onPath.reduce((a, b) => a + b)).toBeCloseTo(15, 9);
    expect(Math.max(...onPath)).toBeLessThan(25 / 1000);
  });

  it.each([2 ** -20, 2 ** 20])('looks the same with %f map units to the metre', (unit) => {
    const positions = (u) =>
      drawn(trajectoryAt(along([0, 1, 3], u), 1 / u), rig).vertices.map((v) => v.position.map((x) => x / u));
    expect(positions(unit)).toEqual(positions(1));
  });

  it('shows a frustum for one still fisheye camera', () => {
    const fisheye = { ...rig.cameras[1], model: 'SIMPLE_RADIAL_FISHEYE', params: [200, 640, 480, 0] };
    const { vertices } = drawn(trajectoryAt(along([0])), { cameras: [fisheye] });
    expect(Math.max(...vertices.map(({ position }) => Math.hypot(...position)))).toBeCloseTo(0.25, 9);
  });
});
