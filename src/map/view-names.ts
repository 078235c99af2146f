// Matches the image names in a map with a rig's frames. An ambiguous name matches nothing.
import { respeller } from '../io/file-names.js';
import {
  areRivals,
  endsWith,
  fold,
  foldersMatter,
  groupIndices,
  only,
  parseName,
  partsOf,
  telling,
  type ImageName,
  type NamedViews,
} from './view-paths.js';

export interface RigImage {
  cameraName: string;
  frameName: string;
  /** The image's file, from the folder of frames. */
  relativePath?: string;
  /** Whether the rig has no other camera. */
  onlyCamera: boolean;
}

export interface MapFrame {
  name: string;
  /** For each camera. */
  views: (number | undefined)[];
}

function isInFolderOf({ folders }: ImageName, cameraName: string): boolean {
  const camera = partsOf(fold(cameraName));
  return camera.length > 0 && (endsWith(folders, camera) || endsWith(telling(folders), camera));
}

/** The frame in `left/007`, `left_007`, `007_left` or `007/left`, if the name is that camera's. */
function frameOf(name: ImageName, cameraName: string): string | undefined {
  if (isInFolderOf(name, cameraName)) return name.stem;
  const camera = fold(cameraName);
  if (name.key === camera) return name.path.split('/').at(-2);
  if (areRivals(telling(name.folders).at(-1), camera)) return undefined;
  if (name.key.startsWith(camera)) return /^[-_. ]([a-z]*\d.*)$/i.exec(name.stem.slice(camera.length))?.[1];
  if (name.key.endsWith(camera)) return /^(.*\d)[-_. ]$/.exec(name.stem.slice(0, -camera.length))?.[1];
  return undefined;
}

type ViewFinder = (image: RigImage) => number | undefined;

function finderAmong(names: readonly ImageName[]): ViewFinder {
  const byStem = groupIndices(names.map(({ key }) => key));
  const stemsSuffice = !foldersMatter(names);
  const cameras = new Map<string, { byFrame: Map<string, number[]>; hasFolder: boolean }>();
  const viewsOf = (cameraName: string): { byFrame: Map<string, number[]>; hasFolder: boolean } => {
    if (!cameras.has(cameraName)) {
      const byFrame = groupIndices(names.map((name) => fold(frameOf(name, cameraName) ?? '')));
      byFrame.delete('');
      cameras.set(cameraName, { byFrame, hasFolder: names.some((name) => isInFolderOf(name, cameraName)) });
    }
    return cameras.get(cameraName)!;
  };

  return ({ cameraName, frameName, relativePath, onlyCamera }) => {
    const file = relativePath === undefined ? undefined : parseName(relativePath);
    const { byFrame, hasFolder } = viewsOf(cameraName);
    const frame = fold(frameName);
    const stem = file?.key ?? frame;
    const sameStem = byStem.get(stem) ?? [];
    const pathNamesCamera = file !== undefined && (file.folders.length > 0 || stem !== frame);
    const isRival = (view: number): boolean => areRivals(telling(names[view].folders).at(-1), fold(cameraName));

    // From the strongest evidence to the weakest; the first kind that finds any view decides.
    const candidates = [
      sameStem.filter((view) => names[view].path === file?.path),
      pathNamesCamera ? sameStem.filter((view) => endsWith(names[view].folders, file.folders)) : [],
      byFrame.get(stem) ?? [],
      // A file with a time stamp of its own is not the image that bears its frame's stamp.
      stem.includes(frame) || stem === fold(cameraName) ? (byFrame.get(frame) ?? []) : [],
      onlyCamera && stemsSuffice && !hasFolder ? sameStem.filter((view) => !isRival(view)) : [],
    ].find((views) => views.length > 0);
    if (candidates === undefined) return undefined;
    return only(candidates) ?? only(candidates.filter((view) => names[view].stem === (file?.stem ?? frameName)));
  };
}

/** Returns a function that gives the map view which is a rig's image, or undefined if none or several could be. */
export function viewFinder(map: NamedViews): ViewFinder {
  const spellLike = respeller(map.views.map(({ name }) => name));
  const finders = new Map<readonly string[], ViewFinder>();
  return (image) => {
    const names = spellLike([image.cameraName, image.frameName, image.relativePath ?? '']);
    if (!finders.has(names)) finders.set(names, finderAmong(names.map(parseName)));
    return finders.get(names)!(image);
  };
}

/** The frames that the map's views make up, from their names alone and in no set order. */
export function framesInMap(map: NamedViews, cameraNames: readonly string[]): MapFrame[] {
  const names = respeller(map.views.map(({ name }) => name))(cameraNames).map(parseName);
  const onlyCamera = cameraNames.length === 1;
  const longestFirst = cameraNames.toSorted((a, b) => b.length - a.length);
  let frameNames = names.flatMap((name) => longestFirst.flatMap((camera) => frameOf(name, camera) ?? []).slice(0, 1));
  if (onlyCamera && frameNames.length === 0) frameNames = names.map(({ stem }) => stem);

  const find = finderAmong(names);
  const frames = new Map<string, MapFrame>();
  for (const frameName of new Set(frameNames)) {
    const views = cameraNames.map((cameraName) => find({ cameraName, frameName, onlyCamera }));
    const key = views.join();
    if (views.some((view) => view !== undefined) && !frames.has(key)) frames.set(key, { name: frameName, views });
  }
  return [...frames.values()];
}
