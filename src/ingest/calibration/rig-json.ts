import { z } from 'zod';
import { CAMERA_MODEL_NAMES, CAMERA_MODELS, rangeFault } from '../../geometry/camera/camera-models.js';
import type { Rig, RigCamera } from '../../geometry/rig.js';
import { formatJson, showValue } from '../../io/json.js';
import { addProblem, parseWithSchema } from '../../io/schema.js';
import { MOST_CAMERAS, type Calibration } from './calibration.js';
import { poseSchema } from '../pose-schema.js';

const pixelCount = z.number().int().positive();

/** A camera's name is also its folder's. */
const isFolderName = (name: string): boolean =>
  name.trim() !== '' && name !== '.' && name !== '..' && !/[/\\\p{Cc}]/u.test(name);

function checkCamera({ name, model, params }: RigCamera, context: z.RefinementCtx): void {
  const { paramNames } = CAMERA_MODELS[model];
  const order = paramNames.join(', ');
  if (!isFolderName(name))
    addProblem(context, ['name'], `${showValue(name)} cannot name a folder`, 'Use a plain name with no slash.');
  if (params.length !== paramNames.length) {
    const problem = `${model} takes ${paramNames.length} parameters, not ${params.length}`;
    return addProblem(context, ['params'], problem, `Give ${order}.`);
  }
  const fault = rangeFault({ model, params });
  if (fault) addProblem(context, ['params', fault.at], fault.problem, `Give ${order}.`);
  params.slice(0, Math.max(0, paramNames.indexOf('cx'))).forEach((focal, index) => {
    if (focal <= 0)
      addProblem(context, ['params', index], `the focal length is ${focal}`, `Give it in pixels, as in ${order}.`);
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

const cameraSchema = z
  .object({
    name: z.string(),
    model: z.enum(CAMERA_MODEL_NAMES),
    width: pixelCount,
    height: pixelCount,
    params: z.array(z.number()),
    rigFromCamera: poseSchema,
  })
  .superRefine(checkCamera);

export const rigSchema = z.object({
  cameras: z.array(cameraSchema).min(1).max(MOST_CAMERAS).superRefine(checkUniqueNames),
});

/** `json` is the parsed contents of `file`. Keys that we do not know are ignored. */
export const rigFromJson = (json: unknown, file: string): Rig => parseWithSchema(rigSchema, json, file);

export function calibrationOfRig(rig: Rig, file: string): Calibration {
  const cameras = rig.cameras.map(({ name, model, params, width, height, rigFromCamera }) => {
    return { name, file, lens: { model, params }, size: { width, height }, rigFromCamera };
  });
  return { format: 'rig-json', file, cameras, unit: 'm' };
}

export function formatRigJson(rig: Rig): string {
  const cameras = rig.cameras.map(({ name, model, width, height, params, rigFromCamera }) => {
    const { quaternionWxyz, translation } = rigFromCamera;
    return { name, model, width, height, params, rigFromCamera: { quaternionWxyz, translation } };
  });
  return formatJson({ cameras });
}
