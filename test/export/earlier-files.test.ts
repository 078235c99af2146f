import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join, sep } from 'node:path';
import { afterAll, afterEach, expect, it } from 'vitest';
import { replaceFiles, replaceRun } from '../../src/export/earlier-files.js';
import { checkOutputFolder } from '../../src/export/write-outputs.js';
import { JOURNAL_FILE } from '../../src/io/renames.js';
import { scratchFolder } from '../support/scratch.js';

const renaming = { before: () => {} };
const { renameSync } = fs;
fs.renameSync = (from, to) => (renaming.before(), renameSync(from, to));
syncBuiltinESMExports();
afterAll(() => {
  fs.renameSync = renameSync;
  syncBuiltinESMExports();
});
afterEach(() => (renaming.before = () => {}));

const OPENING = '{"formatVersion": 1, "metresPerMapUnit"';
const filled = (names, contents) => Object.fromEntries(names.map((name) => [name, contents]));
const write = (folder, names, contents) =>
  replaceRun(
    folder,
    names.map((name) => ({ name, contents: (name === 'trajectory.json' ? OPENING : '') + contents })),
  );

function contentsOf(folder, withHidden = false) {
  const names = fs.readdirSync(folder, { recursive: true }).map((name) => name.replaceAll(sep, '/'));
  const files = names.filter(
    (name) => fs.statSync(join(folder, name)).isFile() && (withHidden || !/(^|\/)\./.test(name)),
  );
  return Object.fromEntries(
    files.map((name) => [name, fs.readFileSync(join(folder, name), 'utf8').replace(OPENING, '')]),
  );
}

const USUAL = ['trajectory.json', 'trajectory.tum', 'report.html'];
const OLD = [...USUAL, 'trajectory.csv', 'colmap/images.bin'];
const NEW = [...USUAL, 'trajectory.obj'];
/** Four files leave, with the record; two are moved away; five arrive. */
const RENAMES = 11;

function withOldRun() {
  const folder = scratchFolder();
  write(folder, OLD, 'old');
  return folder;
}

it.skipIf(process.platform === 'win32').each(Array.from({ length: RENAMES }, (_, at) => at))(
  'brings the old files back if rename %d fails',
  (failing) => {
    const folder = withOldRun();
    const before = contentsOf(folder, true);
    let count = 0;
    renaming.before = () => {
      if (count++ === failing) throw Object.assign(new Error('busy'), { code: 'EBUSY', syscall: 'rename' });
    };
    expect(() => write(folder, NEW, 'new')).toThrow(/another program has it open/);
    expect(contentsOf(folder, true)).toEqual(before);
  },
);

it('is marked and unmixed wherever it is killed, and the next run mends that', () => {
  const folder = withOldRun();
  const before = contentsOf(folder, true);
  const states = [];
  renaming.before = () => states.push(contentsOf(folder, true));
  write(folder, NEW, 'new');
  renaming.before = () => {};
  expect(states).toHaveLength(RENAMES);
  for (const [at, state] of states.entries()) {
    const killed = scratchFolder(state);
    expect(state[JOURNAL_FILE]).toMatch(/stopped/);
    expect(new Set([...OLD, ...NEW].map((name) => state[name]).filter(Boolean)).size).toBeLessThan(2);
    expect('trajectory.json' in state).toBe(at === 0);
    checkOutputFolder(killed);
    expect(contentsOf(killed, true)).toEqual(before);
  }
});

it("moves an earlier run's exports away, and leaves the user's files", () => {
  const folder = withOldRun();
  const own = { 'trajectory.csv': 'edited', 'trajectory.kitti': 'mine', 'notes.txt': 'mine' };
  for (const [name, text] of Object.entries(own)) fs.writeFileSync(join(folder, name), text);
  write(folder, USUAL, 'new');
  expect(contentsOf(folder, true)).toEqual({ ...filled(USUAL, 'new'), ...own, 'earlier-1/colmap/images.bin': 'old' });
  expect(fs.existsSync(join(folder, 'colmap'))).toBe(false);
});

it("moves the user's own file of a usual name aside", () => {
  const folder = scratchFolder({ 'trajectory.tum': 'truth', 'report.html': 'mine' });
  write(folder, USUAL, 'old');
  fs.writeFileSync(join(folder, 'trajectory.tum'), 'edited');
  fs.utimesSync(join(folder, 'trajectory.tum'), 4e9, 4e9);
  write(folder, USUAL, 'new');
  expect(contentsOf(folder)).toEqual({
    ...filled(USUAL, 'new'),
    'earlier-1/trajectory.tum': 'truth',
    'earlier-1/report.html': 'mine',
    'earlier-2/trajectory.tum': 'edited',
  });
});

it("moves another program's trajectory.json aside, and the files of its time", () => {
  const folder = scratchFolder(filled(USUAL, '{"frames": []}'));
  write(folder, USUAL, 'new');
  const moved = USUAL.map((name) => `earlier-1/${name}`);
  expect(contentsOf(folder)).toEqual({ ...filled(USUAL, 'new'), ...filled(moved, '{"frames": []}') });
});

it("replaces a map's earlier export, and moves another tool's files aside", () => {
  const folder = scratchFolder({ 'lines.txt': 'mine' });
  for (const contents of ['old', 'new']) replaceFiles(folder, [{ name: 'lines.txt', contents }]);
  expect(contentsOf(folder)).toEqual({ 'lines.txt': 'new', 'earlier-1/lines.txt': 'mine' });
});

it('moves the rigs and frames of a model that it replaces, and overwrites nothing there', () => {
  const others = ['points/rigs.bin', 'points/frames.bin', 'points/rigs.txt', 'points/frames.txt'];
  const kept = filled(['points/project.ini', 'earlier-1/points/rigs.bin'], 'mine');
  const folder = scratchFolder({ ...filled(others, 'old'), ...kept });
  replaceFiles(folder, [{ name: 'points/images.bin', contents: 'new' }]);
  const moved = filled(
    others.map((name) => `earlier-2/${name}`),
    'old',
  );
  expect(contentsOf(folder)).toEqual({ 'points/images.bin': 'new', ...moved, ...kept });
});

it('follows no name in a journal out of its folder', () => {
  const journal = JSON.stringify({ renames: [['taken', '../mine']] });
  const parent = scratchFolder({ mine: 'mine', [`out/${JOURNAL_FILE}`]: journal });
  checkOutputFolder(join(parent, 'out'));
  expect(contentsOf(parent)).toEqual({ mine: 'mine' });
});
