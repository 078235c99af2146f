import { z } from 'zod';
import { IDENTITY_POSE, invert, type Pose } from '../../geometry/pose.js';
import { vec3At } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { parseWithSchema } from '../../io/schema.js';
import { asUnitQuaternion, numberList } from '../pose-schema.js';
import type { Calibration } from './calibration.js';
import { namedLens } from './lenses.js';

const unlessEmpty = (value: unknown): unknown =>
  value === null || (Array.isArray(value) && value.length === 0) ? undefined : value;

const cameraSchema = z.object({
  image_prefix: z.string(),
  ref_sensor: z.boolean().nullish(),
  cam_from_rig_rotation: z.preprocess(unlessEmpty, numberList(4).optional()),
  cam_from_rig_translation: z.preprocess(unlessEmpty, numberList(3).optional()),
  camera_model_name: z.string().nullish(),
  camera_params: z.preprocess(unlessEmpty, z.array(z.number()).optional()),
});
const configSchema = z.array(z.object({ cameras: z.array(cameraSchema).min(1) })).min(1);

/** Inverts COLMAP's sensorFromRig: qw qx qy qz tx ty tz. */
export function rigFromSensor([w, x, y, z, ...translation]: number[], refuse: (problem: string) => Error): Pose {
  const quaternionWxyz = asUnitQuaternion([w, x, y, z]);
  if (quaternionWxyz === null) throw refuse('the rotation is not a unit quaternion');
  return invert({ quaternionWxyz, translation: vec3At(translation, 0) });
}

/** The last folder of each prefix, or all of its folders where that leaves two alike. */
export function namesFromPrefixes(prefixes: string[]): string[] {
  const parts = prefixes.map((prefix) => prefix.split(/[/\\]/).filter(Boolean));
  const short = parts.map((folders, i) => folders.at(-1) ?? `cam${i}`);
  return new Set(short).size === short.length ? short : parts.map((folders) => folders.join('_'));
}

export function readRigConfig(json: unknown, file: string): Calibration {
  const rigs = parseWithSchema(configSchema, json, file);
  if (rigs.length > 1)
    throw new InputError({ file, problem: `it holds ${rigs.length} rigs`, cure: 'Keep the one you want in a copy.' });
  const listed = rigs[0].cameras;
  if (listed.filter((camera) => camera.ref_sensor).length !== 1)
    throw new InputError({ file, problem: 'not exactly one camera has ref_sensor', cure: 'Set it on one camera.' });
  const names = namesFromPrefixes(listed.map((camera) => camera.image_prefix));
  const cameras = listed.map((camera, index) => {
    const refuse = (problem: string): Error =>
      new InputError({ file, place: `[0].cameras[${index}]`, problem, cure: 'Correct this camera.' });
    const { cam_from_rig_rotation: rotation, cam_from_rig_translation: translation } = camera;
    const pose = rotation && translation && rigFromSensor([...rotation, ...translation], refuse);
    if (camera.ref_sensor && pose && Math.hypot(...pose.translation, ...pose.quaternionWxyz.slice(1)) > 0)
      throw refuse('it is the ref_sensor, yet has a pose');
    const { camera_model_name: model, camera_params: params } = camera;
    const lens = model && params ? namedLens(model, params, refuse) : undefined;
    return { name: names[index], file, lens, rigFromCamera: camera.ref_sensor ? IDENTITY_POSE : pose };
  });
  return { format: 'colmap-rig-config', file, cameras, usualUnit: 'm' };
}
