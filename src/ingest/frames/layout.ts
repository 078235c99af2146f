// Finds each camera's images in a folder, whichever way it is laid out.
import { join } from 'node:path';
import { compareNatural, filesIn, foldersIn, IMAGE_EXTENSIONS, kindOf, someOf, type NamedFile } from './folder.js';
import { matchByName, matchByOrder, type Picks } from './match-cameras.js';

const USUAL_SIDES = ['left', 'right'];
const USUAL_CAMERAS = ['(?:camera|cam|image)[-_ ]?\\d{1,2}', ...USUAL_SIDES];
const GAP = '[-_. ]';
/** On average, where a bare number names the camera: half way from no frame shared to a pair that shares all. */
const MIN_IMAGES_A_FRAME = 1.5;

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');

function split(files: readonly NamedFile[], pattern: RegExp): Map<string, NamedFile[]> {
  const groups = new Map<string, NamedFile[]>();
  for (const { name, path } of files) {
    const { label, before = '', after = '' } = pattern.exec(name)?.groups ?? {};
    if (label === undefined) continue;
    const [key, file] = [label.toLowerCase(), { name: before + after, path }];
    if (!groups.get(key)?.push(file)) groups.set(key, [file]);
  }
  for (const group of groups.values()) group.sort((a, b) => compareNatural(a.name, b.name));
  return groups;
}

/**
 * Splits names such as left_0001, left01, 0001-cam0 and run_left_0001 into a camera's label and a frame's name.
 * The label must stand in the same place in all names: the place that covers the most files is taken.
 */
function splitByCamera(files: readonly NamedFile[], cameras: readonly string[]): Map<string, NamedFile[]> {
  const own = cameras.toSorted((a, b) => b.length - a.length).map((name) => escaped(name.normalize('NFC')));
  const splits = [own, [...own, ...USUAL_CAMERAS]].flatMap((names) => {
    const label = `(?<label>${names.join('|')})`;
    const first = `^${label}(?:${GAP}+|(?<!\\d)(?=\\d))(?<after>.+)$`;
    const last = `^(?<before>.+?)(?:${GAP}+|(?<=\\d)(?!\\d))${label}$`;
    const within = `^(?<before>.+?${GAP})${label}(?:${GAP}+|(?<!\\d)(?=\\d))(?<after>.+)$`;
    return [first, last, within].map((source) => split(files, new RegExp(source, 'iu')));
  });
  const covered = (groups: Map<string, NamedFile[]>): number => [...groups.values()].flat().length;
  return splits.reduce((best, groups) => (covered(groups) > covered(best) ? groups : best));
}

/**
 * Splits names such as 12345_0, 12345-R and 1_12345. So short a label may as well be a frame's number, so there must
 * be several, no more than there are cameras, and they must share most of their frames.
 */
function splitByShortLabel(files: readonly NamedFile[], cameraCount: number): Map<string, NamedFile[]> {
  const label = '(?<label>\\d{1,2}|[lr])';
  const splits = [`^(?<before>.*\\d.*)${GAP}${label}$`, `^${label}${GAP}(?<after>.*\\d.*)$`].map((source) =>
    split(files, new RegExp(source, 'iu')),
  );
  const isPlausible = (groups: Map<string, NamedFile[]>): boolean => {
    const names = [...groups.values()].flat().map(({ name }) => name);
    const isShared = new Set(names).size * MIN_IMAGES_A_FRAME <= names.length;
    return groups.size > 1 && groups.size <= cameraCount && names.length > files.length / 2 && isShared;
  };
  return splits.find(isPlausible) ?? new Map();
}

export interface CameraImages {
  /** What the folder or the files' names call the camera. */
  label: string;
  /** The camera's own folder, which may hold its times. */
  folder?: string;
  files: NamedFile[];
  /** Seconds for each file, where they are a video's frames. `folder` is then the video. */
  times?: number[];
}

export interface Layout {
  /** For each of the rig's cameras. */
  cameras: (CameraImages | undefined)[];
  isByOrder: boolean;
  warnings: string[];
}

/** EuRoC and KITTI raw keep the images in `data`. */
export function imagesUnder(folder: string): NamedFile[] {
  const data = join(folder, 'data');
  const nested = kindOf(data) === 'folder' ? filesIn(data, IMAGE_EXTENSIONS) : [];
  return nested.length > 0 ? nested : filesIn(folder, IMAGE_EXTENSIONS);
}

export function cameraFolders(root: string, cameras: readonly string[]): CameraImages[] {
  return foldersIn(root).flatMap((label) => {
    const folder = join(root, label);
    try {
      const files = imagesUnder(folder);
      return files.length > 0 ? [{ label, folder, files }] : [];
    } catch (error) {
      // A closed folder such as lost+found matters only if it is a camera's.
      if (cameras.includes(label)) throw error;
      return [];
    }
  });
}

/** The cameras of images such as left_0001 and right_0001, with no rig to name them. Undefined for those of one camera. */
export function labelledCameras(files: readonly NamedFile[]): CameraImages[] | undefined {
  const cameras = [...splitByCamera(files, USUAL_SIDES)].map(([label, files]) => ({ label, files }));
  const frames = cameras.flatMap(({ files }) => files.map(({ name }) => name));
  return new Set(frames).size * MIN_IMAGES_A_FRAME <= frames.length && cameras.length > 1 ? cameras : undefined;
}

const labelsOf = (groups: readonly CameraImages[]): string[] => groups.map(({ label }) => label);

export function layoutOf(
  folder: string,
  names: readonly string[],
  groups: readonly CameraImages[],
  picks: Picks | undefined,
  isByOrder: boolean,
): Layout | undefined {
  if (!picks?.some((pick) => pick !== undefined)) return undefined;
  const cameras = picks.map((pick) => (pick === undefined ? undefined : groups[pick]));
  const warnings: string[] = [];
  if (isByOrder) {
    const pairs = names.map((name, i) => someOf([`${cameras[i]!.label} as ${name}`])).join(', ');
    warnings.push(
      `${folder}: no name is a camera's, so they are taken in order: ${pairs}. Rename them if that is wrong`,
    );
  }
  const unused = labelsOf(groups.filter((group) => !cameras.includes(group)));
  if (unused.length > 0 && cameras.includes(undefined))
    warnings.push(`${folder}: the images of ${someOf(unused)} are not used, as no camera of the rig has such a name`);
  return { cameras, isByOrder, warnings };
}

/** Undefined where no camera has an image. `cameraCount` includes the rig's cameras that are left out of `names`. */
export function findLayout(folder: string, names: readonly string[], cameraCount = names.length): Layout | undefined {
  const byName = (groups: CameraImages[]): Layout | undefined =>
    layoutOf(folder, names, groups, matchByName(folder, names, labelsOf(groups)), false);
  const byOrder = (groups: CameraImages[]): Layout | undefined =>
    layoutOf(folder, names, groups, matchByOrder(names, labelsOf(groups)), true);

  const folders = cameraFolders(folder, names);
  const named = byName(folders);
  if (named) return named;
  if (foldersIn(folder).includes('mav0')) return findLayout(join(folder, 'mav0'), names, cameraCount);

  const loose = imagesUnder(folder);
  const labelled = splitByCamera(loose, names);
  const flat = [...(labelled.size > 0 ? labelled : splitByShortLabel(loose, cameraCount))].map(([label, files]) => ({
    label,
    files,
  }));
  const frameNames = flat.flatMap(({ files }) => files.map(({ name }) => name));
  const holdsSeveralCameras = new Set(frameNames).size < frameNames.length && flat.length > 1;
  if (names.length === 1 && loose.length > 0 && !holdsSeveralCameras)
    return { cameras: [{ label: names[0], folder, files: loose }], isByOrder: false, warnings: [] };

  const layout = byName(flat) ?? byOrder(flat);
  if (!layout) return byOrder(folders);
  if (labelled.size === 0 && !layout.isByOrder) {
    const pairs = layout.cameras.flatMap((images, i) => (images ? `${images.label} as ${names[i]}` : []));
    layout.warnings.push(
      `${folder}: a part of each name is taken for its camera: ${someOf(pairs)}. Rename them if that is wrong`,
    );
  }
  if (frameNames.length < loose.length) {
    const count = `${loose.length - frameNames.length} of ${loose.length}`;
    layout.warnings.push(`${folder}: ${count} images have no camera in their names, and are not used`);
  }
  return layout;
}
