// Several renames that take effect together or not at all. A journal in the folder lets a later process undo them.
import * as fs from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { passOver } from './input-error.js';
import { isRecord, readJson } from './json.js';

export type Rename = readonly [from: string, to: string];

export const JOURNAL_FILE = 'rigpath-unfinished.json';
const JOURNAL_NOTE = 'rigpath was stopped while it replaced the files here, so some are missing. Run it again.';

/** Windows refuses to rename a file that is open, as it is for a moment while a virus scanner reads it. */
const BUSY = { codes: ['EBUSY', 'EPERM', 'EACCES'], tries: 10, pauseMs: 100 };

export function renamePatiently(from: string, to: string): void {
  for (let left = process.platform === 'win32' ? BUSY.tries : 1; ; left--) {
    try {
      return fs.renameSync(from, to);
    } catch (error) {
      if (left === 1 || !BUSY.codes.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, BUSY.pauseMs);
    }
  }
}

/** A broken link counts. */
export function isPresent(path: string): boolean {
  try {
    return Boolean(fs.lstatSync(path));
  } catch {
    return false;
  }
}

/** Whether a name that was read from a folder's own records stays inside that folder. */
export const isInnerName = (name: unknown): name is string =>
  typeof name === 'string' && name !== '' && !isAbsolute(name) && !name.split(/[\\/]/).includes('..');

export function formatJournal(folder: string, renames: readonly Rename[]): string {
  const names = renames.map((paths) => paths.map((path) => relative(folder, path)));
  return JSON.stringify({ note: JOURNAL_NOTE, renames: names }, null, 2);
}

/** Undoes those that took place, the last first. It overwrites nothing, and may itself be stopped and repeated. */
export function undoRenames(renames: readonly Rename[]): void {
  for (const [from, to] of renames.toReversed()) {
    if (!isPresent(to) || isPresent(from)) continue;
    fs.mkdirSync(dirname(from), { recursive: true });
    renamePatiently(to, from);
  }
}

/** The renames that a stopped process had begun in this folder; undefined if there were none. */
export function readJournal(folder: string): Rename[] | undefined {
  const file = join(folder, JOURNAL_FILE);
  if (!isPresent(file)) return undefined;
  let json: unknown;
  try {
    json = readJson(file);
  } catch (error) {
    // It is complete before the first rename.
    passOver(error);
  }
  const listed: unknown[] = isRecord(json) && Array.isArray(json.renames) ? json.renames : [];
  return listed.flatMap((names): Rename[] =>
    Array.isArray(names) && isInnerName(names[0]) && isInnerName(names[1])
      ? [[join(folder, names[0]), join(folder, names[1])]]
      : [],
  );
}
