import { z } from 'zod';
import { isRecord, readJson } from '../../io/json.js';
import { parseWithSchema } from '../../io/schema.js';
import { numberList, poseSchema } from '../pose-schema.js';

const count = z.number().int().nonnegative();
const featureCounts = z.object({ points: count, lines: count });
const frameBase = z.object({
  name: z.string(),
  time: z.number(),
  inliers: featureCounts,
  matches: featureCounts.optional(),
});

export const frameByStatus = z.discriminatedUnion('status', [
  frameBase.extend({
    status: z.enum(['localized', 'odometry']),
    worldFromRig: poseSchema,
    velocity: numberList(3).optional(),
    reprojectionError: z.number().optional(),
    covariance: numberList(36),
  }),
  frameBase.extend({
    status: z.literal('lost'),
    worldFromRig: z.null(),
    reason: z.string(),
    piece: z.object({ index: count, pieceFromRig: poseSchema }).optional(),
    covariance: z.null().default(null),
  }),
]);

/** The status is checked first, for a message that lists its values. */
const frameSchema = z
  .looseObject({ status: z.enum(['localized', 'odometry', 'lost']) })
  .transform((frame): unknown => frame)
  .pipe(frameByStatus);

const errorSchema = z.tuple([z.number(), z.number(), z.number()]).nullable();
const controlSchema = z.object({
  name: z.string(),
  status: z.enum(['used', 'set-aside', 'unseen']),
  marks: count,
  residual: errorSchema,
  errorLeftOut: errorSchema,
});

export const trajectorySchema = z.object({
  formatVersion: z.literal(1),
  metresPerMapUnit: z.number().positive(),
  mapScale: z
    .object({
      source: z.enum(['given', 'estimated', 'metric', 'unobservable']),
      relativeUncertainty: z.number().nullable(),
    })
    .optional(),
  units: z.enum(['map', 'metres']).default('map'),
  findings: z.array(z.object({ code: z.string(), cameras: z.array(z.string()), message: z.string() })).optional(),
  origin: z.object({ latitude: z.number(), longitude: z.number(), altitude: z.number() }).optional(),
  coordinateSystem: z.string().optional(),
  control: z.array(controlSchema).optional(),
  frames: z.array(frameSchema),
});

/** A trajectory.json. Its diagnostics are optional, so that other programs can write one. */
export type StoredTrajectory = z.output<typeof trajectorySchema>;

const OPTIONAL_KEYS = [
  'mapScale',
  'units',
  'findings',
  'origin',
  'coordinateSystem',
  'control',
  'matches',
  'reprojectionError',
  'piece',
  'velocity',
];

/** Other languages write null for a field that they leave out. */
function withoutNulls(value: unknown): unknown {
  if (!isRecord(value) || !OPTIONAL_KEYS.some((key) => value[key] === null)) return value;
  return Object.fromEntries(
    Object.entries(value).filter(([key, held]) => held !== null || !OPTIONAL_KEYS.includes(key)),
  );
}

/** `json` is the parsed contents of `file`. */
export function trajectoryFromJson(json: unknown, file: string): StoredTrajectory {
  const given =
    isRecord(json) && Array.isArray(json.frames) ? { ...json, frames: json.frames.map(withoutNulls) } : json;
  return parseWithSchema(trajectorySchema, withoutNulls(given), file);
}

export const readTrajectoryJson = (path: string): StoredTrajectory => trajectoryFromJson(readJson(path), path);
