// What a job's body may hold.
import { z } from 'zod';
import { isRecord } from '../io/json.js';
import { settingsSchema } from '../pipeline/options/settings.js';
import type { JobRequest } from './job.js';
import { SERVICE_OPTIONS } from './options.js';
import { MAP_FILE } from './store-format.js';

/** A default that was filled in would win over the config file. */
function withoutDefaults(shape: z.ZodRawShape): Record<string, z.ZodOptional> {
  const fields = Object.entries(shape).map(([name, field]): [string, z.ZodOptional] => {
    const bare = field instanceof z.ZodDefault || field instanceof z.ZodPrefault ? field.unwrap() : field;
    const optional = z.optional(bare instanceof z.ZodObject ? z.strictObject(withoutDefaults(bare.shape)) : bare);
    const { description } = field as z.ZodType;
    return [name, description ? optional.describe(description) : optional];
  });
  return Object.fromEntries(fields);
}

const path = (description: string): z.ZodString => z.string().describe(description);

const rig = path(
  "The rig's calibration, or a recording with camera_info. A run with map or mapJob takes the map's rig by default. " +
    'With no rig at all, each folder, video or topic of images is a camera, and the run calibrates them. ' +
    'Every path is relative to the data folder',
);
const sharedFields = {
  rig: rig.optional(),
  images: path(
    'The folder of frames, a video, or a recording: a .bag, .mcap or .db3 file, or a ROS 2 bag folder',
  ).optional(),
  masks: path("A folder of masks, whose black pixels are ignored: <camera>.png or <image's path>.png").optional(),
  points: path('A point map: an NVM file, a COLMAP folder or a transforms.json').optional(),
  lines: path('A line map from Line3D++').optional(),
  mapImages: path('The images that the map was built from').optional(),
  config: path('Settings as JSON; a field wins over the file').optional(),
};
const settings = withoutDefaults(settingsSchema.shape);

export const runRequestSchema = z.strictObject({
  kind: z.literal('run').optional(),
  ...sharedFields,
  map: path('A prepared map, in place of points, lines and mapImages').optional(),
  mapJob: z.string().describe(`In place of map: the id of a job that is done and has a ${MAP_FILE}`).optional(),
  matches: path('2D-3D matches, in place of images and map').optional(),
  gps: path("Fixes: a CSV or GPX file, a recording with NavSatFix, a GoPro's video, or the word exif").optional(),
  control: path("Ground control points, as in OpenDroneMap's gcp_list.txt").optional(),
  imu: path("An IMU's samples: a table, a recording with sensor_msgs/Imu, or a GoPro's video").optional(),
  imuNoise: path("Kalibr's imu.yaml or EuRoC's sensor.yaml; the default suits a consumer IMU").optional(),
  overlay: z
    .array(z.string())
    .max(SERVICE_OPTIONS.maxOverlays)
    .describe('Trajectories to draw in the report')
    .optional(),
  saveMap: z
    .boolean()
    .describe(`Keep as ${MAP_FILE} the map that odometry builds, or the given one grown by this run`)
    .optional(),
  ...settings,
});

export const mapRequestSchema = z.strictObject({
  kind: z.literal('map'),
  ...sharedFields,
  poses: path('A trajectory of the rig, with rig and images, in place of points').optional(),
  refinePoses: z.boolean().describe('Adjust rough poses first, holding their frame and scale').optional(),
  ...settings,
});

export const mergeRequestSchema = z.strictObject({
  kind: z.literal('merge'),
  maps: z
    .array(z.union([z.string(), z.strictObject({ job: z.string() })]))
    .min(2)
    .max(SERVICE_OPTIONS.maxMergedMaps)
    .describe(`The maps to merge, in the first one's frame: each a path, or the id of a job that has a ${MAP_FILE}`),
});

export const REQUEST_SCHEMAS = { run: runRequestSchema, map: mapRequestSchema, merge: mergeRequestSchema };
export const kindSchema = z.enum(['run', 'map', 'merge']).optional();

const ALL_FIELDS = {
  ...runRequestSchema.shape,
  ...mapRequestSchema.shape,
  maps: mergeRequestSchema.shape.maps.optional(),
};

/** The fields that a job of another kind takes, and this kind does not. */
export const foreignFields = (kind: keyof typeof REQUEST_SCHEMAS): string[] =>
  Object.keys(ALL_FIELDS).filter((name) => !(name in REQUEST_SCHEMAS[kind].shape));

/** For OpenAPI: all kinds as one object, which generators of clients handle better than a union. */
export const jobRequestSchema = z.strictObject({
  ...ALL_FIELDS,
  kind: kindSchema.describe(
    `run (the default) finds a path; it needs images, or else rig or a prepared map, and takes no ${foreignFields('run').join(', ')}. ` +
      `map builds ${MAP_FILE}; it needs points or poses, and takes no ${foreignFields('map').join(', ')}. ` +
      'merge joins maps, and takes nothing else',
  ),
});

export type RunRequest = z.output<typeof runRequestSchema>;
export type MapRequest = z.output<typeof mapRequestSchema>;
export type MergeRequest = z.output<typeof mergeRequestSchema>;

/** The jobs whose maps a request uses, each with the field that names it. */
export function mapJobsOf({ mapJob, maps }: JobRequest): { id: string; field: string }[] {
  const merged = (Array.isArray(maps) ? (maps as unknown[]) : []).map((map, at) => ({
    id: isRecord(map) && map.job,
    field: `maps[${at}]`,
  }));
  return [{ id: mapJob, field: 'mapJob' }, ...merged].flatMap(({ id, field }) =>
    typeof id === 'string' ? { id, field } : [],
  );
}
