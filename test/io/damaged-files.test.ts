import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readMatches } from '../../src/ingest/matches.js';
import { readPoses } from '../../src/ingest/trajectories/read-poses.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { InputError } from '../../src/io/input-error.js';
import { parseJson } from '../../src/io/json.js';
import { readSparseMap } from '../../src/map/formats/read-map.js';
import { loadSettings } from '../../src/pipeline/options/load-settings.js';
import { fileWith, refusal, rig, rigPath } from '../ingest/fixtures.js';
import { mutate, mutation } from '../support/mutation.js';
import { needPipes } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';

const matches = (path) => [...readMatches(path, rig)];
const rows = (row) => [1, 2, 3].map((i) => `${row(i)}\n`).join('');
const seen = { points: [[10.5, 20, 1, 2, 3]], lines: [[1, 2, 30, 40, 0, 0, 5, 1, 1, 5]] };
const trajectory = {
  formatVersion: 1,
  units: 'map',
  metresPerMapUnit: 1.5,
  frames: [
    {
      name: '0',
      time: 0,
      status: 'localized',
      inliers: { points: 9, lines: 4 },
      covariance: Array(36).fill(0),
      worldFromRig: { quaternionWxyz: [1, 0, 0, 0], translation: [1, 2.5, 3] },
    },
    {
      name: '1',
      time: 1,
      status: 'lost',
      reason: 'no-consensus',
      inliers: { points: 0, lines: 0 },
      worldFromRig: null,
    },
  ],
};

const FILES = [
  ['matches.jsonl', matches, rows((i) => JSON.stringify({ frame: `${i}`, time: i, cameras: { front: seen } }))],
  ['rig.json', readRig, readFileSync(rigPath)],
  [
    'config.json',
    loadSettings,
    JSON.stringify({ use: 'both', seed: 12, frames: '0:10', features: { maxKeypoints: 500 } }, null, 2),
  ],
  ['trajectory.json', readPoses, JSON.stringify(trajectory, null, 2)],
  ['trajectory.tum', readPoses, rows((i) => `${i}.5 ${i} 2 3 0 0.6 0 0.8`)],
  ['poses.kitti', readPoses, rows((i) => `1 0 0 ${i}.25 0 1 0 2.5 0 0 1 3.5`)],
  [
    'euroc.csv',
    readPoses,
    `#timestamp,x,y,z,qw,qx,qy,qz\n${rows((i) => `140363657${i}758555392,${i},2,3,0.8,0,0.6,0`)}`,
  ],
];

const isFinite = (value) =>
  typeof value === 'number'
    ? Number.isFinite(value)
    : typeof value !== 'object' || Object.values(value ?? {}).every(isFinite);

it.each(FILES)('gives finite numbers or an input error for a damaged %s', (name, read, contents) => {
  const path = fileWith(contents, name);
  read(path);
  let refused = 0;
  const property = fc.property(mutation, (change) => {
    writeFileSync(path, mutate(Buffer.from(contents), change));
    try {
      expect(isFinite(read(path))).toBe(true);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refused++;
    }
  });
  fc.assert(property, { seed: 7, numRuns: 150 });
  expect(refused).toBeGreaterThan(30);
});

describe('nested JSON', () => {
  it.each([matches, readRig, loadSettings, readPoses])('is refused past the limit (%#)', (read) => {
    expect(refusal(() => read(fileWith('{"a":'.repeat(200_000)))).problem).toMatch(/nested more than 64 deep/);
  });

  it('is read up to the limit, and brackets in text do not count', () => {
    const text = `${'['.repeat(64)}"\\"[[[{{{\\\\"${']'.repeat(64)}`;
    expect(parseJson(text, 'file').flat(64)).toEqual(['"[[[{{{\\']);
    expect(refusal(() => parseJson(`[${text}]`, 'file')).place).toBe('row 1, column 65');
  });
});

describe('a pipe with no writer', () => {
  const readers = [
    matches,
    readRig,
    loadSettings,
    readPoses,
    (points) => readSparseMap({ points }),
    (lines) => readSparseMap({ lines }),
  ];
  it.each(readers)('is refused without waiting (%#)', (read) => {
    needPipes();
    const path = join(scratchFolder(), 'pipe');
    execFileSync('mkfifo', [path]);
    expect(refusal(() => read(path)).problem).toBe('this is a pipe, and a regular file is needed');
  });
});
