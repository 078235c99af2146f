// What the path of an image says about its camera and frame.
import { asText } from '../io/file-names.js';
import type { MapView } from './sparse-map.js';

export interface NamedViews {
  views: readonly Pick<MapView, 'name'>[];
}

export interface ImageName {
  /** With forward slashes, otherwise as written. */
  path: string;
  /** The file's name without its extension, as written. */
  stem: string;
  /** The stem in lower case. */
  key: string;
  /** In lower case. */
  folders: string[];
}

export const IMAGE_EXTENSION = /\.(jpe?g|png|tiff?|bmp|p[bgpn]m|webp|gif|avif|hei[cf]|jp2|exr)$/i;
const PLAIN_FOLDER = /^(data|images?|imgs?|rgb|frames)$/;
const CAMERA_WORD = /left|right|front|rear|(^|[^a-z])(back|side|[lr])($|[^a-z])|(cam|camera|image)[-_ ]?[a-z]?\d/;

export const fold = (text: string): string => text.normalize('NFC').toLowerCase();
export const partsOf = (path: string): string[] => path.split(/[\\/]/).filter((part) => part !== '' && part !== '.');
export const only = <T>(items: readonly T[]): T | undefined => (items.length === 1 ? items[0] : undefined);

export function parseName(name: string): ImageName {
  const parts = partsOf(asText(name).normalize('NFC'));
  const stem = (parts.at(-1) ?? '').replace(IMAGE_EXTENSION, '');
  return { path: parts.join('/'), stem, key: fold(stem), folders: parts.slice(0, -1).map(fold) };
}

export function groupIndices(keys: readonly string[]): Map<string, number[]> {
  const groups = new Map<string, number[]>();
  keys.forEach((key, index) => {
    if (!groups.get(key)?.push(index)) groups.set(key, [index]);
  });
  return groups;
}

/** How many items two lists have in common, counted from their ends. */
function sharedEnd(a: readonly string[], b: readonly string[]): number {
  let count = 0;
  while (count < a.length && count < b.length && a.at(-1 - count) === b.at(-1 - count)) count++;
  return count;
}

export const endsWith = (list: readonly string[], end: readonly string[]): boolean =>
  sharedEnd(list, end) === end.length;

/** Drops generic folder names, so that `cam0/data` is `cam0`. */
export const telling = (folders: readonly string[]): string[] => folders.filter((folder) => !PLAIN_FOLDER.test(folder));

/** Whether two different names look like those of two cameras, as `left` and `grey-left` do. */
export function areRivals(a: string | undefined, b: string | undefined): boolean {
  if (a === undefined || b === undefined || a === b) return false;
  const hasWord = (text: string, word: string): boolean => text.split(/[-_. ]/).includes(word);
  const butForDigits = (text: string): string => text.replace(/\d+/g, '0');
  return (
    (CAMERA_WORD.test(a) && CAMERA_WORD.test(b)) ||
    hasWord(a, b) ||
    hasWord(b, a) ||
    butForDigits(a) === butForDigits(b)
  );
}

/** Where one stem occurs in two folders, a stem alone names no image. */
export function foldersMatter(names: readonly ImageName[]): boolean {
  const places = new Set(names.map(({ folders, key }) => [...folders, key].join('/')));
  return places.size > new Set(names.map(({ key }) => key)).size;
}
