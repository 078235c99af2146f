// Keeps a command's outputs off its inputs, and off one another, however their paths are spelt or linked.
import { existsSync, realpathSync, statSync, type BigIntStats } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { listFolder, onDisk } from './file-names.js';
import { refuse } from './input-error.js';

type Paths = readonly (string | undefined)[];

/** As deep as the files of any known layout lie. */
export const DEEPEST_INPUT = 4;

/** Undefined where there is none to be had. Whatever reads or writes the path will say why. */
function statsOf(path: string): BigIntStats | undefined {
  try {
    return statSync(onDisk(path), { bigint: true });
  } catch {
    return undefined;
  }
}

const isSame = (a: BigIntStats, b?: BigIntStats): boolean => a.dev === b?.dev && a.ino === b.ino;

/** With links followed as far as the path exists. */
function realPath(path: string): string {
  if (existsSync(path)) return realpathSync.native(path);
  return dirname(path) === path ? resolve(path) : join(realPath(dirname(path)), basename(path));
}

/** Whether `path` is `place` or lies in it. Neither need exist. */
export const liesIn = (path: string, place: string): boolean =>
  join(realPath(path), sep).startsWith(join(realPath(place), sep));

function holds(folder: string, file: BigIntStats, depth = 1): boolean {
  try {
    return listFolder(folder).some(({ name }) => {
      const stats = statsOf(join(folder, name));
      if (!stats?.isDirectory()) return isSame(file, stats);
      return depth < DEEPEST_INPUT && holds(join(folder, name), file, depth + 1);
    });
  } catch {
    return false;
  }
}

/** Refuses to write `out` if it is one of the inputs under any name. */
export function refuseOverwriting(out: string, inputs: Paths, flag = '--out'): void {
  // An output's path is tidied before it is used, so `missing/../rig.json` may come to be rig.json.
  const target = statsOf(out) ?? statsOf(realPath(out));
  if (target && inputs.some((input) => input && isSame(target, statsOf(input))))
    refuse(
      out,
      'this is one of the inputs, and would be overwritten',
      `Give ${flag} another name, or use a copy as the input.`,
    );
}

/** Refuses to write `out` if it is a file of one of the input folders. */
export function refuseOverwritingWithin(out: string, inputs: Paths, flag = '--out'): void {
  const target = statsOf(out) ?? statsOf(realPath(out));
  const folder = target?.size ? inputs.find((input) => input && holds(input, target)) : undefined;
  if (folder)
    refuse(out, `this is one of the inputs in ${folder}, and would be overwritten`, `Give ${flag} another name.`);
}
