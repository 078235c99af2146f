import { realpath, stat } from 'node:fs/promises';
import { relative } from 'node:path';
import { z } from 'zod';
import { InputError, passOver, refuse } from '../io/input-error.js';
import { isRecord } from '../io/json.js';
import { parseWithSchema } from '../io/schema.js';
import { imagesBeside } from '../pipeline/commands/inspect.js';
import { checkInputs } from '../pipeline/options/check-inputs.js';
import { loadSettings } from '../pipeline/options/load-settings.js';
import type { RunInputs } from '../pipeline/options/run-options.js';
import type { Settings } from '../pipeline/options/settings.js';
import { confine, relativeTo, RequestError } from './confine.js';
import type { JobRequest } from './job.js';
import { SERVICE_OPTIONS } from './options.js';
import {
  foreignFields,
  kindSchema,
  REQUEST_SCHEMAS,
  type MapRequest,
  type MergeRequest,
  type RunRequest,
} from './request-schema.js';
import { MAP_FILE } from './store-format.js';

export { RequestError };

const INPUT_FIELDS = [
  'rig',
  'images',
  'masks',
  'points',
  'lines',
  'mapImages',
  'map',
  'matches',
  'poses',
  'gps',
  'control',
  'imu',
  'imuNoise',
] as const;

/** Full paths. */
type Inputs = Partial<Record<(typeof INPUT_FIELDS)[number], string>>;

export interface ResolvedRun {
  kind: 'run';
  inputs: RunInputs;
  overlay: string[];
  settings: Settings;
  savesMap: boolean;
}

export interface ResolvedMap {
  kind: 'map';
  inputs: Inputs & { refinePoses?: boolean };
  settings: Settings;
}

export interface ResolvedMerge {
  kind: 'merge';
  maps: string[];
}

/** Gives the file of a job's map, or throws a `RequestError` for the field that named it. */
export type MapFinder = (id: string, field: string) => string;

const camelCase = (flag: string): string => flag.slice(2).replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());

/** The pipeline's errors speak of flags, which a request knows as fields. */
export const inFieldNames = (text: string): string => text.replace(/(?<![^\s(])--[a-z]+(-[a-z]+)*/g, camelCase);

function parse(body: unknown): RunRequest | MapRequest | MergeRequest {
  try {
    const { kind = 'run', ...fields } = parseWithSchema(z.looseObject({ kind: kindSchema }), body, 'body');
    const foreign = foreignFields(kind).find((name) => fields[name] !== undefined);
    if (foreign)
      throw new RequestError(foreign, `a job of kind "${kind}" does not take it. Leave it out, or set kind.`);
    return parseWithSchema(REQUEST_SCHEMAS[kind], body, 'body');
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new RequestError(error.place ?? 'body', `${error.problem}. ${error.cure}`);
  }
}

function settingsOf(request: JobRequest, config: string | undefined): Settings {
  const base: JobRequest = loadSettings(config);
  const fields = Object.entries(request).map(([name, value]): [string, unknown] => {
    const group = base[name];
    return [name, isRecord(value) && isRecord(group) ? { ...group, ...value } : value];
  });
  return loadSettings(config, Object.fromEntries(fields));
}

/** A transforms.json leads readers on to the folder of its images. */
async function confineImagesBeside(points: string, data: string): Promise<void> {
  let folder: string | undefined;
  try {
    folder = imagesBeside(points);
  } catch (error) {
    passOver(error);
  }
  if (folder === undefined) return;
  const path = relative(await realpath(data), folder) || '.';
  if (/^\.\.($|[\\/])/.test(path))
    throw new RequestError('points', 'it names images outside the data folder. Move them into it.');
  await confine(data, path, 'points');
}

async function inputsOf(request: Inputs, data: string): Promise<Inputs> {
  const inputs: Inputs = {};
  for (const field of INPUT_FIELDS) {
    const path = request[field];
    if (path !== undefined)
      inputs[field] = field === 'gps' && path === 'exif' ? path : await confine(data, path, field);
  }
  if (inputs.points) await confineImagesBeside(inputs.points, data);
  return inputs;
}

/** Only what is plainly missing: the job itself finds any other fault. */
function resolveMap({ refinePoses }: MapRequest, inputs: Inputs, settings: Settings): ResolvedMap {
  const { points, poses, rig, images } = inputs;
  if (!points && !poses)
    refuse('--points', 'there is nothing to build a map from', 'Give it, or --poses with --rig and --images.');
  if (points && poses) refuse('--poses', 'it takes the place of --points', 'Give one of them.');
  if (poses && !(rig && images))
    refuse(rig ? '--images' : '--rig', 'a map from --poses needs it', 'Give both --rig and --images.');
  return { kind: 'map', inputs: { ...inputs, ...(refinePoses && { refinePoses }) }, settings };
}

function runInputs({ mapJob, saveMap }: RunRequest, given: Inputs, settings: Settings, mapOf: MapFinder): RunInputs {
  const inputs = { ...given };
  if (mapJob !== undefined) {
    const rival = (['map', 'points', 'lines', 'mapImages', 'matches'] as const).find((field) => given[field]);
    if (rival) throw new RequestError('mapJob', `it cannot go with ${rival}. Give one of them.`);
    inputs.map = mapOf(mapJob, 'mapJob');
  }
  // A prepared map is a calibration too.
  if (inputs.map) inputs.rig ??= inputs.map;
  // Where a map can be saved, `checkInputs` would try to write there, which is for the run to do.
  const cannotSave = inputs.matches ?? !inputs.images;
  checkInputs({ ...inputs, saveMap: saveMap && cannotSave ? MAP_FILE : undefined }, settings);
  return inputs;
}

/** Checks a request against the data folder as it is now, and gives what the pipeline takes. */
export async function resolveRequest(
  body: unknown,
  data: string,
  mapOf: MapFinder,
): Promise<ResolvedRun | ResolvedMap | ResolvedMerge> {
  const request = parse(body);
  if (request.kind === 'merge') {
    const maps: string[] = [];
    for (const [at, map] of request.maps.entries())
      maps.push(typeof map === 'string' ? await confine(data, map, `maps[${at}]`) : mapOf(map.job, `maps[${at}]`));
    return { kind: 'merge', maps };
  }
  const inputs = await inputsOf(request, data);
  const overlay: string[] = [];
  for (const [at, file] of ((request.kind !== 'map' && request.overlay) || []).entries())
    overlay.push(await confine(data, file, `overlay[${at}]`));
  const config = request.config === undefined ? undefined : await confine(data, request.config, 'config');
  if (config && (await stat(config)).size > SERVICE_OPTIONS.maxConfigBytes)
    throw new RequestError('config', 'it is too large to be settings. Name a JSON file of settings.');
  try {
    const settings = settingsOf(request, config);
    if (request.kind === 'map') return resolveMap(request, inputs, settings);
    const savesMap = request.saveMap ?? false;
    return { kind: 'run', inputs: runInputs(request, inputs, settings, mapOf), overlay, settings, savesMap };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (error.file.startsWith('--'))
      throw new RequestError(camelCase(error.file), inFieldNames(`${error.problem}. ${error.cure}`));
    throw new RequestError('config', relativeTo(await realpath(data), error.message));
  }
}

/** The request to store. Throws a `RequestError` for its first fault. */
export async function checkRequest(body: unknown, data: string, mapOf: MapFinder): Promise<JobRequest> {
  await resolveRequest(body, data, mapOf);
  return parse(body);
}
