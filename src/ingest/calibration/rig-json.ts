import { z } from 'zod';
import { CAMERA_MODEL_NAMES, CAMERA_MODELS, rangeFault } from '../../geometry/camera/camera-models.js';
import type { Pose } from '../../geometry/pose.js';
import type { Rig, RigCamera } from '../../geometry/rig.js';
import { formatJson, isRecord, showValue } from '../../io/json.js';
import { addProblem, parseWithSchema } from '../../io/schema.js';
import { mapFrames, MOST_CAMERAS, streamOf, type Calibration, type Intrinsics } from './calibration.js';
import { poseSchema } from '../pose-schema.js';

const pixelCount = z.number().int().positive();

/** A camera's name is also its folder's. */
const isFolderName = (name: string): boolean =>
  name.trim() !== '' && name !== '.' && name !== '..' && !/[/\\\p{Cc}]/u.test(name);

function checkCamera({ name, model, params, readout = 0, changes = [] }: RigCamera, context: z.RefinementCtx): void {
  if (!isFolderName(name))
    addProblem(context, ['name'], `${showValue(name)} cannot name a folder`, 'Use a plain name with no slash.');
  if (Math.abs(readout) > 1)
    addProblem(context, ['readout'], `the readout is ${readout} s`, 'Give it in seconds, such as 0.03 for 30 ms.');
  checkLens({ model, params }, ['params'], context);
  changes.forEach(({ from, params }, at) => {
    checkLens({ model, params }, ['changes', at, 'params'], context);
    if (from <= changes[at - 1]?.from)
      addProblem(context, ['changes', at, 'from'], `${from} is not after the change before it`, 'Sort them by time.');
  });
}

function checkLens({ model, params }: Intrinsics, path: (string | number)[], context: z.RefinementCtx): void {
  const { paramNames } = CAMERA_MODELS[model];
  const order = paramNames.join(', ');
  if (params.length !== paramNames.length) {
    const problem = `${model} takes ${paramNames.length} parameters, not ${params.length}`;
    return addProblem(context, path, problem, `Give ${order}.`);
  }
  const fault = rangeFault({ model, params });
  if (fault) addProblem(context, [...path, fault.at], fault.problem, `Give ${order}.`);
  params.slice(0, Math.max(0, paramNames.indexOf('cx'))).forEach((focal, index) => {
    if (focal <= 0)
      addProblem(context, [...path, index], `the focal length is ${focal}`, `Give it in pixels, as in ${order}.`);
  });
}

function checkUniqueNames(cameras: readonly RigCamera[], context: z.RefinementCtx): void {
  if (cameras.length > MOST_CAMERAS) return;
  // Some file systems hold Left and left to be one folder.
  const names = cameras.map(({ name }) => name.normalize().toLowerCase());
  names.forEach((name, index) => {
    const first = names.indexOf(name);
    const problem = `${showValue(cameras[index].name)} also names cameras[${first}]`;
    if (first < index) addProblem(context, [index, 'name'], problem, 'Give each camera a name of its own.');
  });
}

const changeSchema = z.object({ from: z.number(), params: z.array(z.number()), rigFromCamera: poseSchema });

const cameraSchema = z
  .object({
    name: z.string(),
    model: z.enum(CAMERA_MODEL_NAMES),
    width: pixelCount,
    height: pixelCount,
    params: z.array(z.number()),
    rigFromCamera: poseSchema,
    topic: z.string().optional().catch(undefined),
    timeShift: z.preprocess((value) => value ?? undefined, z.number().optional()),
    readout: z.preprocess((value) => value ?? undefined, z.number().optional()),
    changes: z.preprocess((value) => value ?? undefined, z.array(changeSchema).optional()),
  })
  .superRefine(checkCamera);

/** Users' files may have a "frames" of their own, such as a count or a range: only what is meant as a pose is ours. */
function posesAmong(frames: unknown): Record<string, unknown> {
  const pairs = isRecord(frames) ? Object.entries(frames) : [];
  return Object.fromEntries(pairs.filter(([, value]) => isRecord(value) && 'quaternionWxyz' in value));
}

export const rigSchema = z.object({
  cameras: z.array(cameraSchema).min(1).max(MOST_CAMERAS).superRefine(checkUniqueNames),
  frames: z.preprocess(posesAmong, z.record(z.string(), poseSchema)).optional(),
});

/** `json` is the parsed contents of `file`. Keys that we do not know are ignored. */
export function rigFromJson(json: unknown, file: string): Rig {
  const { cameras, frames = {} } = parseWithSchema(rigSchema, json, file);
  return {
    cameras: cameras.map(({ topic, timeShift, readout, changes, ...camera }) => ({
      ...camera,
      ...streamOf({ topic, timeShift, readout }),
      ...(changes?.length ? { changes } : {}),
    })),
    ...(Object.keys(frames).length > 0 ? { frames } : {}),
  };
}

export function calibrationOfRig(rig: Rig, file: string): Calibration {
  const cameras = rig.cameras.map((camera) => {
    const { name, model, params, width, height, rigFromCamera, changes } = camera;
    const lens = { model, params };
    return {
      name,
      file,
      lens,
      size: { width, height },
      rigFromCamera,
      ...streamOf(camera),
      ...(changes && { changes }),
    };
  });
  return { format: 'rig-json', file, cameras, unit: 'm', frames: rig.frames };
}

const NO_UNIT = 'unknown';

/** `json` is the parsed contents of `file`. */
export function calibrationFromJson(json: unknown, file: string): Calibration {
  const calibration = calibrationOfRig(rigFromJson(json, file), file);
  const hasNoUnit = (json as { cameras: { unit?: unknown }[] }).cameras.some(({ unit }) => unit === NO_UNIT);
  return hasNoUnit ? { ...calibration, unit: undefined, hasNoUnit } : calibration;
}

/** With `hasNoUnit` each camera says so, and one that is copied to another file still does. */
export function formatRigJson(rig: Rig, hasNoUnit = false): string {
  const plain = ({ quaternionWxyz, translation }: Pose): Pose => ({ quaternionWxyz, translation });
  const cameras = rig.cameras.map((camera) => {
    const { name, model, width, height, params, rigFromCamera } = camera;
    const changes = camera.changes?.map(({ from, params, rigFromCamera }) => ({
      from,
      params,
      rigFromCamera: plain(rigFromCamera),
    }));
    const mount = { rigFromCamera: plain(rigFromCamera), unit: hasNoUnit ? NO_UNIT : undefined };
    return { name, model, width, height, params, ...mount, ...streamOf(camera), changes };
  });
  return formatJson({ cameras, frames: mapFrames(rig.frames, plain) });
}
