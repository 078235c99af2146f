import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Las } from 'copc';
import DxfParser from 'dxf-parser';
import proj4 from 'proj4';
import { PLYLoader } from 'three/examples/jsm/loaders/PLYLoader.js';
import { expect, it } from 'vitest';
import { add, vec3At } from '../../src/geometry/vector.js';
import { colourOfRaw } from '../../src/ingest/recordings/raw-colour.js';
import { determinedPoints, isDeterminedPoint } from '../../src/map/determined-points.js';
import { readPreparedMap, writePreparedMap } from '../../src/map/file/prepared-map.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { movedMap } from '../../src/map/moved-map.js';
import { exportMap } from '../../src/pipeline/commands/export-map.js';
import { localFrame } from '../../src/results/earth.js';
import { projectRoot } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

function exported(translation, world) {
  const stored = readPreparedMap(join(projectRoot, 'test/fixtures/map-v1.rigmap'));
  const map = movedMap(stored, () => ({ scale: 1, motion: { quaternionWxyz: [1, 0, 0, 0], translation } }));
  map.sparse.colours = map.sparse.colours.map((_, at) => (at * 37) % 256);
  const file = join(scratchFolder(), 'site.rigmap');
  writePreparedMap(file, { ...map, metresPerMapUnit: 1, ...world });
  return { map, cloud: determinedPoints(map.sparse), ...exportMap(file, scratchFolder()) };
}

async function readLas(file) {
  const bytes = readFileSync(file);
  const header = Las.Header.parse(bytes);
  const get = async (from, to) => bytes.subarray(from, to);
  const record = Las.Vlr.find(await Las.Vlr.walk(get, header), 'LASF_Projection', 2112);
  const wkt = Buffer.from(await Las.Vlr.fetch(get, record)).toString();
  const view = Las.View.create(bytes.subarray(header.pointDataOffset), header);
  const rows = (...names) =>
    Array.from({ length: view.pointCount }, (_, at) => names.map((name) => view.getter(name)(at))).flat();
  return { header, wkt: wkt.slice(0, -1), points: rows('X', 'Y', 'Z'), colours: rows('Red', 'Green', 'Blue') };
}

it("other libraries read a far map's LAS, PLY and DXF back with their colours and digits", async () => {
  const { map, cloud, las, ply, dxf, points } = exported([500_000.123, 5_400_000.456, 312.789]);
  expect(cloud.points.length).toBeGreaterThan(30);
  const read = await readLas(las);
  expect(read.header).toMatchObject({ minorVersion: 4, pointDataRecordFormat: 7, pointCount: cloud.points.length / 3 });
  expect(Math.max(...read.points.map((value, at) => Math.abs(value - cloud.points[at])))).toBeLessThan(1e-6);
  expect(read.header.max[1]).toBe(Math.max(...read.points.filter((_, at) => at % 3 === 1)));
  expect(read.colours.map((value) => value >> 8)).toEqual([...cloud.colours]);

  const loader = new PLYLoader();
  loader.setCustomPropertyNameMapping({ rgb: ['red', 'green', 'blue'] });
  const { position, rgb } = loader.parse(new Uint8Array(readFileSync(ply)).buffer).attributes;
  expect([...position.array].map(Math.fround)).toEqual([...cloud.points].map(Math.fround));
  expect([...rgb.array]).toEqual([...cloud.colours]);
  expect(readFileSync(ply).subarray(-27).readDoubleLE(8)).toBe(cloud.points.at(-2));

  const { header, entities } = new DxfParser().parseSync(readFileSync(dxf, 'latin1'));
  expect(header.$INSUNITS).toBe(6);
  expect(entities.flatMap(({ vertices }) => vertices.flatMap(({ x, y, z }) => [x, y, z]))).toEqual([
    ...map.sparse.lines.segments,
  ]);
  expect(determinedPoints(readSparseMap({ points }))).toEqual(cloud);
});

it('states a map on the Earth as a projection that puts its points in their places', async () => {
  const origin = { latitude: -33.9, longitude: 151.2, altitude: 1200 };
  const { las, dxf } = exported([1500, -2000, 0], { origin });
  const { wkt, points } = await readLas(las);
  expect(readFileSync(dxf.replace(/dxf$/, 'prj'), 'utf8')).toBe(wkt);
  const [longitude, latitude] = proj4(wkt, 'EPSG:4326', points.slice(0, 2));
  const truth = localFrame(origin).toGeodetic(vec3At(points, 0));
  expect(111_000 * Math.hypot(longitude - truth.longitude, latitude - truth.latitude)).toBeLessThan(0.01);
});

it('takes a point as determined by three images with parallax', () => {
  const centres = [0, 0.5, 1].map((x) => add([x, 0, 0], [5e6, 0, 0]));
  expect([10, 100].map((depth) => isDeterminedPoint([5e6, 0, depth], centres))).toEqual([true, false]);
  expect(isDeterminedPoint([5e6, 0, 10], [centres[0], centres[2]])).toBe(false);
});

it.each([
  ['rgb8', [200, 100, 50, 200, 100, 50], 2],
  ['bgra8', [50, 100, 200, 0, 50, 100, 200, 0], 2],
  ['yuv422', [86, 124, 182, 124], 2],
  ['yuyv', [124, 86, 124, 182], 2],
  ['bayer_gbrg8', [100, 50, 200, 100], 1],
])('reads the colour of a %s message', (encoding, bytes, copies) => {
  const data = Uint8Array.from(copies === 2 ? [...bytes, ...bytes] : bytes);
  const image = colourOfRaw({ encoding, width: 2, height: 2, step: data.length / 2, isBigEndian: false, data });
  expect(image.data).toHaveLength(12);
  image.data.forEach((value, at) => expect(Math.abs(value - [200, 100, 50][at % 3])).toBeLessThan(2));
});
