// Where COLMAP cannot join all images, it writes several models, as 0, 1 and so on. The first need not be the largest.
import { basename, dirname, join, resolve } from 'node:path';
import { withFile } from '../../io/binary-file.js';
import { BinaryReader } from '../../io/binary.js';
import { listFolder } from '../../io/file-names.js';
import { passOver } from '../../io/input-error.js';
import { findColmapFiles, isFolder } from './colmap-files.js';
import { countTextImages } from './colmap-text.js';

/** 0 where the folder holds no model that can be read. */
function imageCount(folder: string): number {
  try {
    const files = findColmapFiles(folder);
    if (!files) return 0;
    if (files.encoding === 'text') return countTextImages(files.images);
    return withFile(files.images, (file) => new BinaryReader(file).count('images', 1));
  } catch (error) {
    return passOver(error) ?? 0;
  }
}

/** What to say where `path` left the choice among several models to us. */
export function otherModels(path: string): { note: string; hasLarger: boolean } | undefined {
  const files = isFolder(path) ? findColmapFiles(path) : null;
  const used = files && dirname(files.images);
  if (!used || basename(used) !== '0' || resolve(used) === resolve(path)) return undefined;
  const others = listFolder(dirname(used))
    .filter(({ name }) => /^[1-9]\d*$/.test(name))
    .map(({ name }) => ({ name, images: imageCount(join(dirname(used), name)) }))
    .filter(({ images }) => images > 0)
    .sort((a, b) => b.images - a.images);
  if (others.length === 0) return undefined;
  const [[{ name, images }], own] = [others, imageCount(used)];
  const hasLarger = images > own;
  const other = hasLarger
    ? `Model ${name} is larger, with ${images}: to use it, give ${join(dirname(used), name)}`
    : `The next largest is model ${name}, with ${images}`;
  return { note: `Of ${others.length + 1} models, only model 0 is used, with ${own} images. ${other}`, hasLarger };
}

/** Warns if a larger model lies beside the one that `points` leads to. */
export function warnOfLargerModel(points: string | undefined, context: { warn(message: string): void }): void {
  const others = points === undefined ? undefined : otherModels(points);
  if (others?.hasLarger) context.warn(`${points}: ${others.note}`);
}
