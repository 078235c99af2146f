import { statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { asText, listFolder, type FolderEntry, onDisk } from '../../io/file-names.js';
import { InputError } from '../../io/input-error.js';

/** One camera's image, or its video. */
export interface NamedFile {
  /** Without the extension, in Unicode's composed form. */
  name: string;
  path: string;
}

export const IMAGE_EXTENSIONS = '.jpg .jpeg .png .tif .tiff .webp .avif .gif .pgm .ppm .pnm .bmp'.split(' ');
const MOST_NAMES_SHOWN = 5;

export function someOf(names: readonly string[]): string {
  const shown = names
    .slice(0, MOST_NAMES_SHOWN)
    .join(', ')
    .replace(/\p{Cc}/gu, '\uFFFD');
  return shown + (names.length > MOST_NAMES_SHOWN ? ', …' : '');
}

/** Links are followed. What cannot be reached, as through a broken link or a loop, is `other`, like a pipe. */
export function kindOf(path: string): 'file' | 'folder' | 'other' {
  try {
    const stats = statSync(onDisk(path), { throwIfNoEntry: false });
    return stats?.isFile() ? 'file' : stats?.isDirectory() ? 'folder' : 'other';
  } catch {
    return 'other';
  }
}

export function visibleEntries(folder: string): FolderEntry[] {
  try {
    return listFolder(folder).filter(({ name }) => !name.startsWith('.'));
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const problems: Record<string, string> = { ENOENT: 'no such folder', ENOTDIR: 'this is a file, not a folder' };
    const problem = problems[code ?? ''] ?? `the folder cannot be read (${code})`;
    throw new InputError({ file: folder, problem, cure: 'Give a readable folder of images.' }, { cause });
  }
}

export function foldersIn(folder: string): string[] {
  return visibleEntries(folder)
    .filter((entry) => entry.isDirectory() || (entry.isSymbolicLink() && kindOf(join(folder, entry.name)) === 'folder'))
    .map(({ name }) => name)
    .sort(compareNatural);
}

/** In natural order. A broken link is kept: dropping it would shift the rows of a file of times. */
export function filesIn(folder: string, extensions: readonly string[]): NamedFile[] {
  return visibleEntries(folder)
    .filter((entry) => !entry.isDirectory() && extensions.includes(extname(entry.name).toLowerCase()))
    .map(({ name }) => ({
      name: asText(name.slice(0, -extname(name).length)).normalize('NFC'),
      path: join(folder, name),
    }))
    .sort((a, b) => compareNatural(a.name, b.name) || compareNatural(a.path, b.path));
}

export function checkDistinct(files: readonly NamedFile[], kind: string): void {
  const seen = new Map<string, string>();
  for (const { name, path } of files) {
    if (seen.has(name)) {
      const problem = `${seen.get(name)} is also ${kind} ${name}`;
      throw new InputError({ file: path, problem, cure: 'Keep one of the two.' });
    }
    seen.set(name, path);
  }
}

const compareText = (a: string, b: string): number => Number(a > b) - Number(a < b);

/** Runs of digits compare by value at any length, so `2` comes before `10`. The same in every locale. */
export function compareNatural(a: string, b: string): number {
  // The split leaves text at even positions and digits, less their leading zeros, at odd ones.
  const [partsA, partsB] = [a, b].map((name) => name.split(/0*(\d+)/));
  for (let i = 0; i < Math.min(partsA.length, partsB.length); i++) {
    const order = (i % 2 === 1 && partsA[i].length - partsB[i].length) || compareText(partsA[i], partsB[i]);
    if (order !== 0) return order;
  }
  return partsA.length - partsB.length || compareText(a, b);
}
