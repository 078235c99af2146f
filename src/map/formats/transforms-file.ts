// Finds and parses a transforms.json, and says where its images lie.
import { existsSync } from 'node:fs';
import { dirname, join, posix, win32 } from 'node:path';
import { z } from 'zod';
import { readJson } from '../../io/json.js';
import { parseWithSchema } from '../../io/schema.js';
import { readHead } from '../../io/text.js';
import { isFolder } from './colmap-files.js';

/** The second is what NeRF's own data sets have. */
const FILE_NAMES = ['transforms.json', 'transforms_train.json'];
const OWN_KEY =
  /"(transform_matrix|fl_x|camera_angle_x|train_filenames)"\s*:|"frames"\s*:\s*\[\s*\{[^{}]*"file_path"\s*:/;
/** A trajectory of ours may carry any key of the user's. */
const TRAJECTORY_KEY = /"metresPerMapUnit"\s*:/;
const HEAD_BYTES = 2 ** 16;

/** Nerfstudio takes a number in quotes too. */
const unquoted = (value: unknown): unknown =>
  typeof value === 'string' && value.trim() !== '' && Number.isFinite(Number(value)) ? Number(value) : value;
const real = z.preprocess(unquoted, z.number());
const positive = z.preprocess(unquoted, z.number().positive()).nullish();
const angleBelow = (limit: number): typeof positive =>
  z.preprocess(unquoted, z.number().positive().lt(limit)).nullish();
const side = z.preprocess(unquoted, z.number().min(1)).nullish();
const term = real.nullish();
const flag = z.union([z.boolean(), z.number()]).nullish();
const matrix = z.array(z.array(real).length(4)).min(3).max(4);

const lensSchema = z.object({
  camera_model: z.string().nullish(),
  w: side,
  h: side,
  fl_x: positive,
  fl_y: positive,
  // A panorama's angle is a full turn, so these are checked where they are used.
  camera_angle_x: term,
  camera_angle_y: term,
  x_fov: angleBelow(180),
  y_fov: angleBelow(180),
  cx: term,
  cy: term,
  k1: term,
  k2: term,
  k3: term,
  k4: term,
  k5: term,
  k6: term,
  p1: term,
  p2: term,
  distortion_params: z
    .array(real)
    .transform((terms) => (terms.length > 0 ? terms : null))
    .nullish(),
  is_fisheye: flag,
  latlong: flag,
  equirectangular: flag,
  orthographic: flag,
  ftheta_p0: term,
});

const frameSchema = lensSchema.extend({
  file_path: z.string().transform((path) => posix.normalize(path.replaceAll('\\', '/'))),
  transform_matrix: matrix.nullish(),
  /** instant-ngp's, for a camera that moved during the exposure. */
  transform_matrix_start: matrix.nullish(),
});

const transformsSchema = lensSchema.extend({
  frames: z.array(frameSchema).min(1),
  applied_transform: z.unknown().optional(),
  applied_scale: z.unknown().optional(),
});

/** The keys that may stand at the top of the file, or in a frame. */
export type LensKeys = z.output<typeof lensSchema>;
export type TransformsFrame = z.output<typeof frameSchema>;
export type Transforms = z.output<typeof transformsSchema>;

function isTransforms(path: string): boolean {
  if (!existsSync(path) || isFolder(path)) return false;
  const head = readHead(path, HEAD_BYTES);
  // Behind a comment or a code fence it is still meant as one, and the parser can name the fault.
  return (
    /^\s*[{/`]/.test(head) && OWN_KEY.test(head) && !(TRAJECTORY_KEY.test(head) && head.includes('"worldFromRig"'))
  );
}

/** The file that a path means: itself, or the one in that folder. */
export const findTransforms = (path: string): string | undefined =>
  (isFolder(path) ? FILE_NAMES.map((name) => join(path, name)) : [path]).find(isTransforms);

export const parseTransforms = (file: string): Transforms => parseWithSchema(transformsSchema, readJson(file), file);

/** The file's folder, or where names climb out of it, the nearest that holds them all. An absolute name leads nowhere. */
export function imageFolderOf(file: string, { frames }: Transforms): string {
  const paths = frames.map(({ file_path }) => file_path).filter((path) => !win32.isAbsolute(path));
  if (!paths.some((path) => path.startsWith('../'))) return dirname(file);
  const folders = paths.map((path) => path.split('/').slice(0, -1));
  const climb = (parts: string[]): number => parts.lastIndexOf('..') + 1;
  const highest = folders.reduce((a, b) => (climb(b) > climb(a) ? b : a));
  const differsAt = highest.findIndex((part, at) => part !== '..' && folders.some((parts) => parts[at] !== part));
  const isLevel = folders.every((parts) => climb(parts) === climb(highest));
  return join(dirname(file), ...highest.slice(0, !isLevel ? climb(highest) : differsAt < 0 ? undefined : differsAt));
}
