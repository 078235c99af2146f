import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readPreparedMap, writePreparedMap } from '../../src/map/file/prepared-map.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { exportMap } from '../../src/pipeline/commands/export-map.js';
import { projectRoot } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

it.each([0, 6_378_137])('exports lines as OBJ that reads back exactly, %d from the origin', (offset) => {
  const map = readPreparedMap(join(projectRoot, 'test/fixtures/map-v1.rigmap'));
  const segments = map.sparse.lines.segments.map((x) => x + offset);
  const file = join(scratchFolder(), 'moved.rigmap');
  writePreparedMap(file, { ...map, sparse: { ...map.sparse, lines: { ...map.sparse.lines, segments } } });
  const { obj } = exportMap(file, scratchFolder());
  expect(obj).toMatch(/lines\.obj$/);
  expect(segments.length).toBeGreaterThan(500);
  expect([...readSparseMap({ lines: obj }).lines.segments]).toEqual([...segments]);
});
