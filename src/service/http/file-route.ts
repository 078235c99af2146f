import { open } from 'node:fs/promises';
import { extname } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { Service } from './context.js';
import { found } from './job-routes.js';
import { answer, describeRoute, refusal } from './openapi.js';
import { Problem } from './problem.js';
import { jobParams } from './schemas.js';

const TEXT = 'text/plain; charset=utf-8';
const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.json': 'application/json; charset=utf-8',
  '.csv': 'text/csv; charset=utf-8',
  '.geojson': 'application/geo+json',
  '.gpx': 'application/gpx+xml',
  '.txt': TEXT,
  '.tum': TEXT,
  '.kitti': TEXT,
};
/** The report brings its own policy. This one lets its script run, but in an opaque origin. */
const SANDBOX = "sandbox allow-scripts; frame-ancestors 'none'";

export function addFileRoute(app: FastifyInstance, { store }: Service): void {
  const responses = {
    200: answer('The file.', z.string().meta({ format: 'binary' }), '*/*'),
    404: refusal('There is no such job or file, or not yet.'),
  };
  const summary = "A result, by a name from the job's summary.files";
  const schema = describeRoute('getFile', summary, responses, { params: jobParams.loose() });
  app.get<{ Params: { id: string; '*': string } }>('/jobs/:id/files/*', { schema }, async ({ params }, reply) => {
    const { id, state, summary } = found(store.get(params.id));
    const name = params['*'];
    if (!summary) throw new Problem(404, 'name', `The job is ${state}; only a job that is done has files.`);
    const missing = new Problem(404, 'name', `There is no such file. The job made ${summary.files.join(', ')}.`);
    const path = store.filePath(id, name);
    if (!path) throw missing;
    const file = await open(path).catch((error: NodeJS.ErrnoException) => {
      throw error.code === 'ENOENT' ? missing : error;
    });
    const { size } = await file.stat();
    return reply
      .type(TYPES[extname(name)] ?? 'application/octet-stream')
      .headers({ 'content-length': size, 'content-security-policy': SANDBOX })
      .send(file.createReadStream());
  });
}
