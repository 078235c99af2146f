// Matches the image names in a map with files. An ambiguous name matches nothing.
import { realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { whileReading } from '../io/binary-file.js';
import { listFolder, onDisk, respeller } from '../io/file-names.js';
import {
  areRivals,
  fold,
  foldersMatter,
  IMAGE_EXTENSION,
  only,
  parseName,
  partsOf,
  telling,
  type ImageName,
  type NamedViews,
} from './view-paths.js';

interface Place {
  fileName: string;
  stem: string;
  lastFolder: string | undefined;
  /** What it may share with another, from the strongest evidence to the weakest: all folders, then ever fewer. */
  keys: string[];
}

/** The image files under a folder, from that folder. Links are followed, but not round a loop. */
function listImages(folder: string, ancestors: readonly string[] = []): string[] {
  const real = whileReading(folder, () => realpathSync.native(onDisk(folder), 'latin1'));
  if (ancestors.includes(real)) return [];
  const entries = whileReading(folder, () => listFolder(folder));
  return entries.flatMap((entry) => {
    if (entry.name.startsWith('.')) return [];
    const path = join(folder, entry.name);
    try {
      const target = entry.isSymbolicLink() ? statSync(onDisk(path)) : entry;
      if (target.isDirectory()) return listImages(path, [...ancestors, real]).map((file) => join(entry.name, file));
      return target.isFile() && IMAGE_EXTENSION.test(entry.name) ? [entry.name] : [];
    } catch {
      // A broken link or a closed folder holds no image for us; the caller reports the views left without a file.
      return [];
    }
  });
}

function placeOf({ path, key, folders }: ImageName, above: readonly string[]): Place {
  const told = telling([...above, ...folders]);
  const keys = [['=', ...folders, key], ...told.map((_, from) => ['…', ...told.slice(from), key])];
  return {
    fileName: path.slice(path.lastIndexOf('/') + 1),
    stem: key,
    lastFolder: told.at(-1),
    keys: keys.map((parts) => parts.join('/')),
  };
}

/** Returns a function that gives the one place most like a given one. The exact file name breaks a tie. */
function likestAmong(places: readonly Place[], stemsSuffice: boolean): (place: Place) => number | undefined {
  const groups = new Map<string, number[]>();
  places.forEach(({ keys, stem, fileName }, index) => {
    for (const key of [stem, ...keys, ...keys.map((folders) => `${folders}//${fileName}`)])
      if (!groups.get(key)?.push(index)) groups.set(key, [index]);
  });
  return ({ keys, stem, fileName, lastFolder }) => {
    const key = keys.find((candidate) => groups.has(candidate));
    if (key !== undefined) return only(groups.get(key)!) ?? only(groups.get(`${key}//${fileName}`) ?? []);
    if (!stemsSuffice) return undefined;
    const others = (groups.get(stem) ?? []).filter((index) => !areRivals(lastFolder, places[index].lastFolder));
    return only(others) ?? only(others.filter((index) => places[index].fileName === fileName));
  };
}

/** Each view's file. Names are only compared with a listing of the folder, so none can lead outside it. */
export function findViewImages(
  map: NamedViews,
  folder: string,
  paths: readonly string[] = listImages(folder),
): (string | undefined)[] {
  const names = respeller(map.views.map(({ name }) => name))(paths).map(parseName);
  const above = partsOf(fold(resolve(folder)));
  const fileNames = paths.map(parseName);
  const files = fileNames.map((name) => placeOf(name, above));
  const views = names.map((name) => placeOf(name, []));
  const stemsSuffice = !foldersMatter(names);
  const [fileFor, viewFor] = [likestAmong(files, stemsSuffice), likestAmong(views, stemsSuffice)];
  const found = views.map((place, view) => {
    const file = fileFor(place);
    return file !== undefined && viewFor(files[file]) === view ? file : undefined;
  });
  // Where a folder is just as the map names it, a namesake outside it is a mask, a depth map or a smaller copy.
  const folderOf = ({ folders }: ImageName): string => folders.join('/');
  const isInPlace = found.map(
    (file, view) => file !== undefined && folderOf(fileNames[file]) === folderOf(names[view]),
  );
  const present = new Set(names.filter(({ folders }, view) => isInPlace[view] && folders.length > 0).map(folderOf));
  return found.map((file, view) =>
    file === undefined || (!isInPlace[view] && present.has(folderOf(names[view])))
      ? undefined
      : join(folder, paths[file]),
  );
}
