import { basename, extname } from 'node:path';
import { requireRegularFile } from '../../io/binary-file.js';
import { InputError, refuse } from '../../io/input-error.js';
import { checkDistinct, filesIn, kindOf, someOf, type NamedFile } from './folder.js';
import { findLayout, layoutOf, type Layout } from './layout.js';
import { matchByName, matchByOrder } from './match-cameras.js';

const VIDEO_EXTENSIONS = '.mp4 .m4v .mov .mkv .webm .avi .mpg .mpeg .ts .mts .m2ts .flv .wmv .ogv .mxf .nut .y4m'.split(
  ' ',
);

export function videosAt(path: string): NamedFile[] {
  const kind = kindOf(path);
  if (kind === 'folder') return filesIn(path, VIDEO_EXTENSIONS);
  const extension = extname(path);
  if (!VIDEO_EXTENSIONS.includes(extension.toLowerCase())) {
    const cure = `Give a folder of frames, a ROS bag or an MCAP file, or a video (${VIDEO_EXTENSIONS.join(' ')}).`;
    return kind === 'file' ? refuse(path, 'this is a file, not a folder, and not named as a video', cure) : [];
  }
  requireRegularFile(path);
  return [{ name: basename(path, extension).normalize('NFC'), path }];
}

export interface FoundVideos {
  /** Each camera's one file is its video. Undefined for a lone video that is named after none of several cameras. */
  layout?: Layout;
  /** The path of the only video, which may hold every camera. */
  lone?: string;
}

/** The videos, where `path` is one or its frames are videos. If the cameras have images, videos are ignored. */
export function findVideos(path: string, cameras: readonly string[]): FoundVideos | undefined {
  const videos = videosAt(path);
  if (videos.length === 0) return undefined;
  const isFile = videos[0].path === path;
  const images = isFile ? undefined : findLayout(path, cameras);
  // One loose image is a video's poster, not a sequence.
  if (images && !images.isByOrder && images.cameras.some((found) => found && (found.folder !== path || found.files[1])))
    return undefined;

  const labels = videos.map(({ name }) => name);
  checkDistinct(videos, 'a video named');
  const named = matchByName(path, cameras, labels);
  const hasNames = named.some((pick) => pick !== undefined);
  if (!hasNames && images?.isByOrder) return undefined;
  const picks = hasNames ? named : matchByOrder(cameras, labels);
  const lone = videos.length === 1 ? videos[0].path : undefined;
  if (!picks && !lone) {
    const problem = `no video is named after a camera (the folder holds ${someOf(labels)})`;
    const cure = `Name each video after its camera: ${someOf(cameras)}. If one holds them all, give that file.`;
    throw new InputError({ file: path, problem, cure });
  }
  const odd = videos.find((video, at) => (lone || picks?.includes(at)) && kindOf(video.path) !== 'file');
  if (odd)
    throw new InputError({
      file: odd.path,
      problem: 'this is a broken link, a pipe or a device',
      cure: 'Put the video there.',
    });
  const groups = videos.map((video) => ({ label: video.name, files: [video] }));
  return { layout: layoutOf(path, cameras, groups, picks, !hasNames && !(isFile && cameras.length === 1)), lone };
}
