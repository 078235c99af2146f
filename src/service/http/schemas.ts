import { z } from 'zod';
import { FINDING_CODES } from '../../results/trajectory.js';
import { JOB_STATES } from '../job.js';

const count = z.int().min(0);
const files = z.array(z.string()).describe('Names for /jobs/{id}/files/{name}.');

const runSummary = z
  .looseObject({
    frames: z.object({ total: count, localized: count, odometry: count, lost: count }),
    lostFrames: z.record(z.string(), z.array(z.string())).describe('Names of frames, under the reason.'),
    medianInliers: z.object({ points: count, lines: count }).nullable(),
    units: z.string(),
    findings: z
      .array(z.object({ code: z.enum(FINDING_CODES), cameras: z.array(z.string()), message: z.string() }))
      .optional()
      .describe('What the images show to be wrong with the inputs. Absent from the jobs of release 0.1.0.'),
    files,
    seconds: z.number(),
  })
  .meta({ title: 'Of a run' });

const mapSummary = z
  .looseObject({
    map: z.object({
      counts: z.record(z.string(), count).describe('As rigpath inspect gives them.'),
      notes: z.array(z.string()).describe('How the inputs were understood.'),
      bytes: count,
    }),
    files,
    seconds: z.number(),
  })
  .meta({ title: 'Of a map job' });

export const jobSchema = z.object({
  id: z.string(),
  state: z.enum(JOB_STATES),
  request: z.record(z.string(), z.unknown()).describe('The options, as submitted.'),
  createdAt: z.string().meta({ format: 'date-time' }),
  finishedAt: z.string().meta({ format: 'date-time' }).nullable(),
  attempts: count.describe('How many times it has been started.'),
  progress: z.object({ stage: z.string(), done: z.number(), total: z.number() }).nullable(),
  warnings: z.array(z.string()),
  summary: z.union([runSummary, mapSummary]).nullable().describe('Once done.'),
  error: z.string().nullable().describe('Once failed.'),
});

export const jobParams = z.object({ id: z.string() });

export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  field: z.string().nullable().describe('The option, header, limit or part of the request at fault.'),
});
