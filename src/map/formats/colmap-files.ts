import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { whileReading } from '../../io/binary-file.js';
import { InputError } from '../../io/input-error.js';
import { readHead } from '../../io/text.js';
import type { ColmapFiles } from './colmap-model.js';

const PARTS = ['cameras', 'images', 'points3d'];
const MODEL_FILE = /^(?:cameras|images|points3d|rigs|frames)(\.bin|\.txt|)$/i;
/** In COLMAP's order of preference. */
const EXTENSIONS = ['.bin', '.txt', ''];
const MODEL_FOLDERS = ['.', '0', 'sparse', join('sparse', '0')];

/** A missing path is an `InputError`. */
export const isFolder = (path: string): boolean => whileReading(path, () => statSync(path)).isDirectory();

function kindOf(path: string): 'file' | 'folder' | null {
  try {
    return statSync(path).isDirectory() ? 'folder' : 'file';
  } catch {
    return null;
  }
}

/** A binary file opens with a u64 count, whose high bytes are zero. */
const encodingOf = (cameras: string): ColmapFiles['encoding'] =>
  readHead(cameras, 8).includes('\0') ? 'binary' : 'text';

/** The three files with this extension, in the order of `PARTS`; undefined for one that is absent. */
function partsIn(folder: string, extension: string): (string | undefined)[] {
  const names = whileReading(folder, () => readdirSync(folder)).sort();
  return PARTS.map((part) =>
    names
      .filter((name) => name.toLowerCase() === part + extension)
      .map((name) => join(folder, name))
      .find((path) => kindOf(path) === 'file'),
  );
}

function modelAmong(folders: string[], extensions: string[]): ColmapFiles | null {
  const choices = folders.flatMap((folder) =>
    extensions.map((extension) => ({ folder, extension, parts: partsIn(folder, extension) })),
  );
  for (const { parts } of choices) {
    const [cameras, images, points3D] = parts;
    if (cameras && images && points3D) return { encoding: encodingOf(cameras), cameras, images, points3D };
  }
  for (const { parts } of choices) {
    const [cameras, images] = parts;
    if (cameras && images) return { encoding: encodingOf(cameras), cameras, images };
  }
  // Other tools write an images.txt or a cameras.txt too; only this shows that a model was meant.
  const partial = choices.find(({ parts: [, , points3D] }) => points3D);
  if (partial === undefined) return null;
  const absent = ['cameras', 'images'].filter((_, i) => !partial.parts[i]);
  throw new InputError({
    file: partial.folder,
    problem: `the COLMAP model lacks ${absent.map((part) => part + partial.extension).join(' and ')}`,
    cure: 'Put its cameras, images and points3D files in one folder.',
  });
}

/** The model that a path means: its folder, a folder above it, or one of its files. Null if there is none. */
export function findColmapFiles(path: string): ColmapFiles | null {
  if (isFolder(path)) {
    const folders = MODEL_FOLDERS.map((folder) => join(path, folder)).filter((folder) => kindOf(folder) === 'folder');
    return modelAmong(folders, EXTENSIONS);
  }
  const match = MODEL_FILE.exec(basename(path));
  return match && modelAmong([dirname(path)], [match[1].toLowerCase()]);
}
