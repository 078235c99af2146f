import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError, refuse } from './input-error.js';
import {
  formatJournal,
  isPresent,
  JOURNAL_FILE,
  readJournal,
  renamePatiently,
  undoRenames,
  type Rename,
} from './renames.js';

export interface OutputFile {
  path: string;
  /** An iterable is written as it is made, so that a long file is never held whole. */
  contents: string | Uint8Array | Iterable<string> | Iterable<Uint8Array>;
}

const CHUNK_CHARACTERS = 1 << 16;
const WRITE_PROBLEMS: Record<string, string> = {
  EACCES: 'permission to write is denied',
  EPERM: 'permission to write is denied',
  EBUSY: 'another program has it open',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  ENOTDIR: 'a file stands where a folder is needed',
  EEXIST: 'a file stands where a folder is needed',
  ENAMETOOLONG: 'the name is too long',
};

function asWriteError(error: unknown, file: string): unknown {
  const { code, syscall } = error as NodeJS.ErrnoException;
  if (!code || !syscall) return error;
  const isHeld = process.platform === 'win32' && syscall === 'rename' && code === 'EPERM';
  const problem = WRITE_PROBLEMS[isHeld ? 'EBUSY' : code] ?? `it cannot be written (${code})`;
  return new InputError({ file, problem, cure: 'Put that right, or write to another place.' }, { cause: error });
}

function whileWriting(file: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    throw asWriteError(error, file);
  }
}

const temporaryBeside = (path: string): string => join(dirname(path), `.${basename(path)}.${randomUUID()}.tmp`);
/** The name of the file that a temporary stands for. */
const ownerOf = (temporary: string): string | undefined => /^\.(.+)\.[\da-f-]{36}\.tmp$/.exec(basename(temporary))?.[1];

/** Tidying up must not fail a write, nor hide why one failed. */
function tidy(remove: (path: string) => void, paths: readonly string[]): void {
  for (const path of paths) {
    try {
      remove(path);
    } catch {
      // It is gone already, or in use.
    }
  }
}

function temporariesIn(folder: string, owner?: string): string[] {
  const isFolder = fs.existsSync(folder) && fs.statSync(folder).isDirectory();
  return (isFolder ? fs.readdirSync(folder) : [])
    .filter((name) => ownerOf(name) !== undefined && (owner === undefined || ownerOf(name) === owner))
    .map((name) => join(folder, name));
}

/** If files were being replaced here when that failed or was killed, brings the earlier ones back. */
export function mendFolder(folder: string): void {
  const renames = readJournal(folder);
  if (!renames) return;
  whileWriting(folder, () => {
    undoRenames(renames);
    fs.rmSync(join(folder, JOURNAL_FILE));
  });
  tidy(fs.unlinkSync, renames.map(([from]) => from).filter(ownerOf));
}

/** Removes what a killed process left of its unfinished files. */
export function removeTemporaries(folder: string): void {
  mendFolder(folder);
  tidy(fs.unlinkSync, temporariesIn(folder));
}

/** A rename would put a file in the place of a device or a pipe. */
function refuseUnlessFile(path: string): void {
  if (!fs.existsSync(path) || fs.statSync(path).isFile()) return;
  if (fs.statSync(path).isDirectory()) refuse(path, 'a folder stands where this file goes', 'Move it away.');
  refuse(path, 'this is a device or a pipe', 'Name an ordinary file.');
}

/** Fails now if files of these `names` could not be written to `folder` later. Leaves nothing behind. */
export function checkWritable(folder: string, names: readonly string[] = []): void {
  let existing = resolve(folder);
  while (!fs.existsSync(existing) && dirname(existing) !== existing) existing = dirname(existing);
  try {
    fs.rmdirSync(fs.mkdtempSync(join(existing, '.rigpath-')));
  } catch (error) {
    throw asWriteError(error, folder);
  }
  for (const name of names) refuseUnlessFile(join(folder, name));
}

function writeThrough(path: string, contents: OutputFile['contents']): void {
  const descriptor = fs.openSync(path, 'wx');
  try {
    if (typeof contents === 'string' || contents instanceof Uint8Array) {
      fs.writeFileSync(descriptor, contents);
    } else {
      let chunk = '';
      for (const piece of contents) {
        if (typeof piece === 'string') chunk += piece;
        else fs.writeFileSync(descriptor, piece);
        if (chunk.length < CHUNK_CHARACTERS) continue;
        fs.writeFileSync(descriptor, chunk);
        chunk = '';
      }
      fs.writeFileSync(descriptor, chunk);
    }
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

export interface Replacement {
  /** Holds all the files, and the journal. By default it is the first file's. */
  folder?: string;
  /** Other files that are moved or removed in the same step. */
  moved?: readonly Rename[];
  removed?: readonly string[];
}

function writeTemporary({ path, contents }: OutputFile, temporary: string): void {
  whileWriting(path, () => {
    refuseUnlessFile(path);
    fs.mkdirSync(dirname(path), { recursive: true });
    writeThrough(temporary, contents);
  });
}

/**
 * Writes every file under a temporary name. Then all old files leave their places before any new one takes its own, so
 * the two never stand side by side; the first file leaves first and arrives last. An error brings the old files back.
 * A kill leaves the journal, by which `mendFolder` does so. Synchronous, so that no signal handler runs in between.
 */
export function writeFilesAtomically(files: readonly OutputFile[], replacement: Replacement = {}): void {
  if (files.length === 0) return;
  const { folder = dirname(files[0].path), moved = [], removed = [] } = replacement;
  const journal = join(folder, JOURNAL_FILE);
  const paths = files.map(({ path }) => path);
  mendFolder(folder);
  for (const path of paths) whileWriting(path, () => tidy(fs.unlinkSync, temporariesIn(dirname(path), basename(path))));
  const arriving = paths.map((path): Rename => [temporaryBeside(path), path]);
  const leaving = [...paths, ...removed]
    .filter((path) => isPresent(path) && !moved.some(([from]) => from === path))
    .map((path): Rename => [path, temporaryBeside(path)]);
  const renames = [...leaving, ...moved, ...arriving.toReversed()];
  try {
    files.forEach((file, at) => writeTemporary(file, arriving[at][0]));
    whileWriting(journal, () => writeThrough(journal, formatJournal(folder, renames)));
    for (const [from, to] of renames)
      whileWriting(ownerOf(from) ? to : from, () => {
        fs.mkdirSync(dirname(to), { recursive: true });
        renamePatiently(from, to);
      });
    whileWriting(journal, () => fs.rmSync(journal));
  } catch (error) {
    // If this fails too, the journal stays for the next run, with the temporaries that it lists.
    tidy(mendFolder, [folder]);
    if (!isPresent(journal))
      tidy(
        fs.unlinkSync,
        arriving.map(([temporary]) => temporary),
      );
    throw error;
  }
  tidy(
    fs.unlinkSync,
    leaving.map(([, temporary]) => temporary),
  );
  tidy(
    fs.rmdirSync,
    moved.map(([from]) => dirname(from)),
  );
}

/** One file needs only one rename, so its path is never empty. */
export function writeFileAtomically(path: string, contents: OutputFile['contents']): void {
  const temporary = temporaryBeside(path);
  try {
    writeTemporary({ path, contents }, temporary);
    whileWriting(path, () => renamePatiently(temporary, path));
  } catch (error) {
    tidy(fs.unlinkSync, [temporary]);
    throw error;
  }
}
