// The times that a camera's own folder gives: EuRoC's data.csv, KITTI's timestamps.txt, a times.txt, or names.
import { basename, dirname, join } from 'node:path';
import { respeller } from '../../io/file-names.js';
import { InputError } from '../../io/input-error.js';
import { quoted, rowError } from '../../io/numbers.js';
import { needing, readTable, type TableSpec } from '../tables/table.js';
import { secondsOfName } from '../tables/time.js';
import { TIME_COLUMNS, timesOf, type TimeKey } from '../tables/times.js';
import { kindOf, someOf, type NamedFile } from './folder.js';
import { checkTimeCount, readTimes } from './frame-times.js';
import type { CameraImages } from './layout.js';

export interface Shot extends NamedFile {
  /** Seconds. */
  time: number;
}

const IMAGE_LIST: TableSpec<TimeKey | 'name'> = {
  columns: {
    ...TIME_COLUMNS,
    name: { names: [/^((image|img|frame)?(file|filename|name|path|filepath)|image|img|f)$/] },
  },
  missing: needing('time', 'name'),
  unnamed: () => ['time', 'name'],
  cure: 'Give whole nanoseconds and a file name in each row, under the header "#timestamp [ns],filename".',
};

/** Frame name to seconds. */
function readImageList(file: string, files: readonly NamedFile[]): Map<string, number> {
  const table = readTable(file, IMAGE_LIST);
  const listed = table.rows.map((row) => {
    const [stamp = '', name] = [table.text(row, 'time'), table.text(row, 'name')];
    if (name === undefined) throw table.error(row, 'the row names no image');
    if ([stamp, name].some((cell) => /^(\d[.,])?\d{1,12}E\+?1\d$/i.test(cell)))
      throw table.error(row, 'the stamp has lost digits', 'Export it again; a spreadsheet rounds such numbers.');
    // An empty name stands for the stamp, after which EuRoC's images are named.
    return { name: name || stamp, row: row.row };
  });
  const seconds = timesOf(table, { usual: 'ns' });
  const present = new Set(files.map(({ name }) => name));
  const names = respeller(listed.map(({ name }) => name))([...present]);
  const times = new Map<string, number>();
  listed.forEach(({ row }, at) => {
    const stem = names[at].replace(/\.[a-z]\w*$/i, '').normalize('NFC');
    // A backslash too may be half of a letter.
    const key = present.has(stem) ? stem : basename(stem.replaceAll('\\', '/'));
    if (times.has(key)) throw rowError({ file, row }, `${quoted(names[at])} is listed twice`, 'Keep one row.');
    times.set(key, seconds[at]);
  });
  return times;
}

function listedShots(list: string, files: readonly NamedFile[], warnings: string[]): Shot[] {
  const times = readImageList(list, files);
  const shots = files.flatMap((file) => (times.has(file.name) ? [{ ...file, time: times.get(file.name)! }] : []));
  if (shots.length === 0) {
    const problem = `it lists none of the images beside it, such as ${quoted(basename(files[0].path))}`;
    throw new InputError({ file: list, problem, cure: 'Use the list that belongs to these images, or remove it.' });
  }
  const present = new Set(files.map(({ name }) => name));
  const absent = [...times.keys()].filter((name) => !present.has(name));
  const unlisted = [...present].filter((name) => !times.has(name));
  if (absent.length > 0) warnings.push(`${list}: ${absent.length} listed images are missing (${someOf(absent)})`);
  if (unlisted.length > 0)
    warnings.push(`${list}: ${unlisted.length} images are not listed, and are not used (${someOf(unlisted)})`);
  return shots;
}

function rowShots(path: string, files: readonly NamedFile[], warnings: string[]): Shot[] {
  const rows = readTimes(path, warnings);
  // KITTI names an image by its row, in ten digits, so a part of a drive keeps its times.
  const areNumbered = files.every(({ name }) => /^\d{10}$/.test(name));
  // It leaves the row of a dropped frame empty.
  const byRow = new Map(rows.map(({ row, time }) => [row - 1, time]));
  if (areNumbered && byRow.has(0) && files.every(({ name }) => byRow.has(Number(name))))
    return files.map((file) => ({ ...file, time: byRow.get(Number(file.name))! }));
  const namesRows = areNumbered && files.every(({ name }) => Number(name) < rows.length);
  if (!namesRows) checkTimeCount(path, rows, files.length);
  return files.map((file, i) => ({ ...file, time: rows[namesRows ? Number(file.name) : i].time }));
}

function namedShots(files: readonly NamedFile[]): Shot[] | undefined {
  const times = files.map(({ name }) => secondsOfName(name));
  return times.includes(undefined) ? undefined : files.map((file, i) => ({ ...file, time: times[i]! }));
}

/** Undefined where the camera's folder has no file of times, and its images' names are not stamps. */
export function recordedShots(
  { folder, files, times }: CameraImages,
  root: string,
  warnings: string[],
): Shot[] | undefined {
  if (times) return files.map((file, i) => ({ ...file, time: times[i] }));
  if (folder === undefined) return namedShots(files);
  const list = join(folder, 'data.csv');
  if (dirname(files[0].path) === join(folder, 'data') && kindOf(list) === 'file')
    return listedShots(list, files, warnings);
  const names = folder === root ? ['timestamps.txt'] : ['timestamps.txt', 'times.txt'];
  const path = names.map((name) => join(folder, name)).find((file) => kindOf(file) === 'file');
  return path === undefined ? namedShots(files) : rowShots(path, files, warnings);
}
