import { z } from 'zod';
import { EXTRA_FORMATS } from '../../export/extra-exports.js';

const positive = z.number().positive();
const count = z.number().int().positive();

const estimatorSchema = z.strictObject({
  pointThreshold: positive.default(4).describe("A point inlier's largest reprojection error, in pixels"),
  lineThreshold: positive.default(4).describe("A line inlier's largest error over both ends, in pixels"),
  confidence: z.number().gt(0).lt(1).default(0.9999).describe('The chance of a clean sample at which RANSAC stops'),
  maxIterations: count.default(10_000).describe('The most samples drawn for one frame'),
  requiredInlierShare: z
    .number()
    .gt(0)
    .max(1)
    .nullable()
    .default(null)
    .describe("The paper's rule: plain RANSAC that stops at this share of inliers"),
});

const featuresSchema = z.strictObject({
  detector: z.enum(['rigpath', 'opencv']).default('rigpath').describe("The point detector: our own, or OpenCV's ORB"),
  reduce: z.boolean().default(true).describe('Detect in a reduced image, where it has more pixels than detail'),
  maxKeypoints: count
    .max(50_000)
    .nullable()
    .default(null)
    .describe('The most keypoints in a frame image; null goes by its size'),
  maxMapKeypoints: count.max(50_000).default(4000).describe('The most keypoints in a map image'),
  maxSegments: count
    .max(10_000)
    .nullable()
    .default(null)
    .describe('The most line segments in an image; null goes by its size'),
});

const odometrySchema = z.strictObject({
  bridgeGaps: z.boolean().default(true).describe('Go on by odometry where the map gives no pose'),
  closeLoops: z.boolean().default(true).describe('With no map, look for places that the rig comes back to'),
  refineCameras: z.boolean().default(true).describe('Calibrate the rig from the path; false takes it as exact'),
});

export const settingsSchema = z.strictObject({
  associate: z
    .enum(['auto', 'tracks', 'pixels'])
    .default('auto')
    .describe("Where matches come from: the map files' observations, or the images"),
  solver: z
    .enum(['hybrid', '2p1l', '1p2l', '3p', '3l'])
    .default('hybrid')
    .describe('Which minimal solvers make hypotheses'),
  use: z.enum(['both', 'points', 'lines']).default('both').describe('Which features take part at all'),
  mapScale: z
    .union([z.literal('auto'), positive])
    .default('auto')
    .describe('Metres for one map unit; auto is 1 with a matches file'),
  units: z.enum(['map', 'metres']).default('map').describe('The unit of the written trajectory'),
  export: z.array(z.enum(EXTRA_FORMATS)).default([]).describe('Further formats to write the trajectory in'),
  frames: z.string().default('::').describe('START:STOP:STEP, a slice of the sorted frames as in Python'),
  rigUnit: z
    .enum(['m', 'cm', 'mm', 'in'])
    .nullable()
    .default(null)
    .describe('The unit of a calibration that states none'),
  cameras: z
    .array(z.string())
    .min(1)
    .nullable()
    .default(null)
    .describe("The rig's cameras to use, by name; null is all"),
  rectified: z.boolean().default(false).describe('The images are the rectified ones that the calibration describes'),
  poseOf: z
    .string()
    .min(1)
    .nullable()
    .default(null)
    .describe("Whose poses are reported: a camera's, imu, or a tf frame's; null is the rig's own frame"),
  gpsTopic: z
    .string()
    .min(1)
    .nullable()
    .default(null)
    .describe('The NavSatFix topic of a recording of fixes; null is the most accurate one'),
  gpsAntenna: z
    .tuple([z.number(), z.number(), z.number()])
    .nullable()
    .default(null)
    .describe("The GPS antenna's place in the rig's frame, in metres; null is its tf frame, or else the rig's origin"),
  gpsClockOffset: z
    .number()
    .default(0)
    .describe("Seconds to add to the fixes' times, to put them on the frames' clock"),
  imuTopic: z
    .string()
    .min(1)
    .nullable()
    .default(null)
    .describe('The sensor_msgs/Imu topic of a recording; null is the busiest'),
  syncTolerance: z
    .number()
    .nonnegative()
    .nullable()
    .default(null)
    .describe(
      "Seconds within which cameras' own time stamps make one frame; with null, each image joins the nearest frame",
    ),
  seed: z.number().int().default(1).describe('Seeds every random choice'),
  workers: count
    .max(256)
    .nullable()
    .default(null)
    .describe('Threads that decode images and find features; null is one for each core'),
  estimator: estimatorSchema.prefault({}),
  features: featuresSchema.prefault({}),
  odometry: odometrySchema.prefault({}),
});

export type Settings = z.output<typeof settingsSchema>;
export type PartialSettings = z.input<typeof settingsSchema>;
