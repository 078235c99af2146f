import { z } from 'zod';
import { CAMERA_MODEL_NAMES, CAMERA_MODELS } from '../../geometry/camera/camera-models.js';
import { damaged } from './container.js';

const real = z.number();
const count = z.int().nonnegative();
const pose = z.object({
  quaternionWxyz: z.tuple([real, real, real, real]).refine((parts) => Math.abs(Math.hypot(...parts) - 1) < 1e-3),
  translation: z.tuple([real, real, real]),
});

const poseCovariance = z
  .array(real)
  .length(36)
  .refine((values) => values.every((value, at) => at % 7 > 0 || value >= 0));

const camera = z
  .object({ model: z.enum(CAMERA_MODEL_NAMES), params: z.array(real), width: count.min(1), height: count.min(1) })
  .refine(({ model, params }) => params.length === CAMERA_MODELS[model].paramNames.length);

/** A COLMAP camera's `file` is left out: it is a path on the builder's machine. */
const intrinsics = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('colmap'), model: z.string(), params: z.array(real), width: count, height: count }),
  z.object({
    kind: z.literal('nvm'),
    fx: real,
    fy: real,
    r: real,
    distortion: z.enum(['removes', 'negated', 'applies']),
    origin: z.enum(['principal-point', 'corner']),
    principalPoint: z.tuple([real, real]).nullable(),
    isPrincipalPointFitted: z.boolean(),
  }),
]);

const fingerprint = z.object({ bytes: count, crc32: z.uint32() });

/** Parsing also drops other keys and fixes the order of these, so that equal maps give equal bytes. */
export const headerSchema = z.object({
  detector: z.enum(['rigpath', 'opencv']),
  descriptorVersion: count,
  metresPerMapUnit: real.positive().nullable(),
  scaleUncertainty: real.nonnegative().optional(),
  origin: z.object({ latitude: real, longitude: real, altitude: real }).optional(),
  coordinateSystem: z.string().optional(),
  gravity: z
    .tuple([real, real, real])
    .refine((parts) => Math.abs(Math.hypot(...parts) - 1) < 1e-3)
    .optional(),
  notes: z.array(z.string()),
  views: z.array(
    z.object({
      name: z.string(),
      id: real,
      cameraFromWorld: pose,
      intrinsics,
      fingerprint: fingerprint.optional(),
      turn: z.int().min(5).max(8).optional(),
    }),
  ),
  landmarkViews: z.array(
    z.object({
      name: z.string(),
      camera,
      worldFromCamera: pose,
      depth: real.nonnegative(),
      visit: count.optional(),
      covariance: poseCovariance.optional(),
    }),
  ),
  rig: z
    .object({
      cameras: z
        .array(
          z
            .object({
              name: z.string(),
              rigFromCamera: pose,
              topic: z.string().optional(),
              timeShift: real.optional(),
              readout: real.optional(),
              changes: z.array(z.object({ from: real, params: z.array(real), rigFromCamera: pose })).optional(),
            })
            .and(camera),
        )
        .min(1),
      frames: z.record(z.string(), pose).optional(),
    })
    .optional(),
  /** In the file's order, with lengths in elements. */
  sections: z.array(z.object({ name: z.string(), length: count })),
});

export type Header = z.output<typeof headerSchema>;

export function parseHeader(json: unknown, file: string): Header {
  const result = headerSchema.safeParse(json);
  if (result.success) return result.data;
  throw damaged(file, 'this value is missing or impossible', ['header', ...result.error.issues[0].path].join('.'));
}
