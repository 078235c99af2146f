import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { mapOfJob } from '../job-map.js';
import { JOB_STATES, type Job } from '../job.js';
import { SERVICE_OPTIONS } from '../options.js';
import { jobRequestSchema } from '../request-schema.js';
import { checkRequest } from '../request.js';
import type { JobStore } from '../store.js';
import type { Service } from './context.js';
import { answer, describeRoute, noContent, refusal } from './openapi.js';
import { Problem, tooMany } from './problem.js';
import { jobParams, jobSchema } from './schemas.js';

/** Runs what stores a job, if the queue has room. */
function admission(store: JobStore, limit: number): <Made>(create: () => Promise<Made>) => Promise<Made> {
  const storing = new Set<Promise<unknown>>();
  return async (create) => {
    // Jobs still being stored may take the last places.
    while (store.counts().queued + storing.size >= limit) {
      if (storing.size === 0)
        throw tooMany(
          'queue',
          `The queue is at its limit of ${limit}. Try again later.`,
          SERVICE_OPTIONS.retryAfterSeconds,
        );
      await Promise.allSettled(storing);
    }
    const made = create().finally(() => storing.delete(made)) as ReturnType<typeof create>;
    storing.add(made);
    return made;
  };
}

export interface ById {
  Params: { id: string };
}

export const NO_JOB = refusal('There is no such job.');
const noJob = (): Problem => new Problem(404, 'id', 'There is no job with this id.');

export function found(job: Job | undefined): Job {
  if (!job) throw noJob();
  return job;
}

const submitHeaders = z.object({
  'idempotency-key': z.string().min(1).max(255).optional().describe('The same key and body give the same job.'),
});
const listQuery = z.strictObject({
  limit: z.coerce.number().int().min(1).max(1000).default(50),
  after: z.string().min(1).optional().describe("The previous page's `next`."),
  state: z.enum(JOB_STATES).optional(),
});

function addSubmitRoute(app: FastifyInstance, { store, queue, data, log, limits }: Service): void {
  const admit = admission(store, limits.maxQueue);
  const responses = {
    202: answer('The job is stored.', jobSchema),
    400: refusal('An option or a path is refused, or a job that it names has no map.'),
    409: refusal('The Idempotency-Key belongs to another request.'),
    413: refusal('The body is too large.'),
    429: refusal('The queue is full, or the rate too high. See Retry-After.'),
  };
  const schema = describeRoute('submitJob', 'Submit a job: a run, or a map to build', responses, {
    body: jobRequestSchema,
    headers: submitHeaders,
  });
  app.post<{ Headers: z.infer<typeof submitHeaders> }>('/jobs', { schema }, async (request, reply) => {
    const options = await checkRequest(request.body, data, (id, field) => mapOfJob(store, id, field));
    const key = request.headers['idempotency-key'];
    const { job, isNew } = await admit(() => store.create(options, key));
    if (isNew) log.info({ job: job.id }, 'job accepted');
    // A stored job is accepted even if queueing fails: the queue also picks up jobs from the store.
    if (job.state === 'queued')
      queue.add(job.id).catch((err: unknown) => log.warn({ job: job.id, err }, 'job stored but not yet queued'));
    return reply.code(202).header('location', `/jobs/${job.id}`).send(job);
  });
}

export function addJobRoutes(app: FastifyInstance, service: Service): void {
  const { store } = service;
  const byId = { params: jobParams };
  addSubmitRoute(app, service);

  const page = answer('A page of jobs.', z.object({ jobs: z.array(jobSchema), next: z.string().nullable() }));
  const list = describeRoute('listJobs', 'List jobs, newest first', { 200: page }, { querystring: listQuery });
  app.get<{ Querystring: z.infer<typeof listQuery> }>('/jobs', { schema: list }, async ({ query }) =>
    store.list(query),
  );

  const get = describeRoute('getJob', 'One job', { 200: answer('The job.', jobSchema), 404: NO_JOB }, byId);
  app.get<ById>('/jobs/:id', { schema: get }, async ({ params }) => found(store.get(params.id)));

  const outcomes = { 200: answer('It is cancelled.', jobSchema), 404: NO_JOB, 409: refusal('It had already ended.') };
  const cancel = describeRoute('cancelJob', 'Stop a job', outcomes, byId);
  app.post<ById>('/jobs/:id/cancel', { schema: cancel }, async ({ params }) => {
    const job = found(store.cancel(params.id));
    if (job.state === 'done' || job.state === 'failed')
      throw new Problem(409, 'state', `The job has already ended as ${job.state}.`);
    return job;
  });

  const remove = describeRoute(
    'deleteJob',
    'Remove a job with its results',
    { 204: noContent('It is gone.'), 404: NO_JOB },
    byId,
  );
  app.delete<ById>('/jobs/:id', { schema: remove }, async ({ params }, reply) => {
    if (!(await store.remove(params.id))) throw noJob();
    return reply.code(204).send();
  });
}
