/**
 * Files that an earlier run left in an output folder, and that would pass for this run's. They are moved into a new
 * folder `earlier-N`, and never deleted: one may be this run's input. Files that are the user's own stay, or go there too if an output needs their name.
 */
import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { mendFolder, writeFilesAtomically, type OutputFile } from '../io/atomic-write.js';
import { withFile } from '../io/binary-file.js';
import { passOver } from '../io/input-error.js';
import { formatJson, isRecord, readJson } from '../io/json.js';
import { isInnerName, isPresent, type Rename } from '../io/renames.js';
import { CHUNK_BYTES, readHead } from '../io/text.js';

/** A file of the output folder, named relative to it. */
export interface NamedFile {
  name: string;
  contents: OutputFile['contents'];
}

/** Lists the files that were written on request, each with its SHA-256. */
const RECORD_FILE = '.rigpath-exports.json';
/** The same for a map's export, which may share a run's folder. */
const MAP_RECORD_FILE = '.rigpath-map-export.json';
/** A run of the command writes the first of these first and the last last. */
export const USUAL_FILES = [
  'trajectory.json',
  'trajectory.tum',
  'trajectory.ply',
  'rig-used.json',
  'timings.json',
  'report.html',
];
/** How every release starts its trajectory.json. Other programs use that name too. */
const OWN_TRAJECTORY = /^\{\s*"formatVersion": \d+,\s*"metresPerMapUnit"/;
const MODEL_PARTS = ['cameras', 'images', 'points3D'];
/** From 3.12, COLMAP takes the poses from frames.bin if there is one, whatever images.bin says. */
const OTHER_MODEL_FILES = [
  'rigs.bin',
  'frames.bin',
  ...[...MODEL_PARTS, 'rigs', 'frames'].map((part) => `${part}.txt`),
];

function digestOf(path: string): string {
  const hash = createHash('sha256');
  withFile(path, (file) => {
    for (let bytes = file.read(CHUNK_BYTES); bytes.length > 0; bytes = file.read(CHUNK_BYTES)) hash.update(bytes);
  });
  return hash.digest('hex');
}

/** Undefined where a file cannot be read. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    return passOver(error);
  }
}

/** The files that a record lists, and that have not changed since. */
function recordedIn(folder: string, recordFile: string): string[] {
  const record = attempt(() => readJson(join(folder, recordFile)));
  return Object.entries(isRecord(record) ? record : {})
    .filter(([name, digest]) => isInnerName(name) && attempt(() => digestOf(join(folder, name))) === digest)
    .map(([name]) => name);
}

/** The last run's files that this one does not write, and the user's files that this one would replace. */
function inTheWay(folder: string, written: readonly string[]): string[] {
  const timeOf = (name: string): number =>
    existsSync(join(folder, name)) ? statSync(join(folder, name)).mtimeMs : NaN;
  const [first, last] = [timeOf(USUAL_FILES[0]), timeOf(USUAL_FILES.at(-1)!)];
  // The library writes no report, and then only the start of the run's writing is known.
  const hasRun = OWN_TRAJECTORY.test(attempt(() => readHead(join(folder, USUAL_FILES[0]), 256)) ?? '');
  const ofThatTime = USUAL_FILES.filter((name) => hasRun && timeOf(name) >= first && !(timeOf(name) > last));
  const ours = [...recordedIn(folder, RECORD_FILE), ...ofThatTime];
  return [
    ...ours.filter((name) => !written.includes(name)),
    ...written.filter((name) => name !== RECORD_FILE && !ours.includes(name)),
  ];
}

/** The files, and after them the record of those that are not usual. */
function withRecord(files: readonly NamedFile[], recordFile: string): NamedFile[] {
  const digests: Record<string, string> = {};
  function* hashed({ name, contents }: NamedFile): Generator<string | Uint8Array> {
    const hash = createHash('sha256');
    for (const piece of typeof contents === 'string' || contents instanceof Uint8Array ? [contents] : contents) {
      hash.update(piece);
      yield piece;
    }
    digests[name] = hash.digest('hex');
  }
  function* record(): Generator<string> {
    yield formatJson(digests);
  }
  const isUsual = ({ name }: NamedFile): boolean => USUAL_FILES.includes(name);
  if (files.every(isUsual)) return [...files];
  return [
    ...files.map((file) => (isUsual(file) ? file : { ...file, contents: hashed(file) as OutputFile['contents'] })),
    { name: recordFile, contents: record() },
  ];
}

function replace(folder: string, files: readonly NamedFile[], stale: string[], removed: string[] = []): string[] {
  const models = files
    .filter(({ name }) => posix.basename(name) === 'images.bin')
    .map(({ name }) => posix.dirname(name));
  const besideModels = models.flatMap((model) => OTHER_MODEL_FILES.map((name) => posix.join(model, name)));
  const names = [...new Set([...stale, ...besideModels])].filter((name) => isPresent(join(folder, name)));
  let count = 1;
  while (isPresent(join(folder, `earlier-${count}`))) count++;
  const moved = names.map((name): Rename => [join(folder, name), join(folder, `earlier-${count}`, name)]);
  writeFilesAtomically(
    files.map(({ name, contents }) => ({ path: join(folder, name), contents })),
    { folder, moved, removed: removed.map((name) => join(folder, name)) },
  );
  return moved.map(([, to]) => to);
}

/** Writes all the files or none. Returns where the user's files of those names, and the rest of any COLMAP model, have gone. */
export function replaceFiles(folder: string, files: readonly NamedFile[]): string[] {
  mendFolder(folder);
  const ours = recordedIn(folder, MAP_RECORD_FILE);
  const others = files.map(({ name }) => name).filter((name) => !ours.includes(name));
  return replace(folder, withRecord(files, MAP_RECORD_FILE), others);
}

/** As `replaceFiles`, and also moves away what is left of the last run. */
export function replaceRun(folder: string, files: readonly NamedFile[]): string[] {
  mendFolder(folder);
  const all = withRecord(files, RECORD_FILE);
  const written = all.map(({ name }) => name);
  return replace(folder, all, inTheWay(folder, written), written.includes(RECORD_FILE) ? [] : [RECORD_FILE]);
}
