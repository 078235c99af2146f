import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { z } from 'zod';
import { rigpath } from '../support/command.js';
import { link, needSignals } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';
import { dataFolder, expectProblem, send, SMALL_JOB, startServer } from './http-support.js';

const EXPORTS = ['colmap', 'mcap'];

describe('rigpath serve', () => {
  const data = dataFolder();
  const outside = scratchFolder({ 'other.jsonl': '' });
  link(outside, join(data, 'away'));
  let server, job;
  const ask = (...args) => send(server.url, ...args);
  const submit = (body, headers) => ask('POST', '/jobs', { body, headers });
  beforeAll(async () => {
    server = await startServer(data, ['--jobs', '1']);
    job = await submit({ ...SMALL_JOB, export: EXPORTS }, { 'idempotency-key': 'first' });
  }, 60_000);
  afterAll(() => server?.stop());

  it('streams a job to its end, and serves the trajectory of `rigpath run`', async () => {
    expect([job.status, job.headers.location]).toEqual([202, `/jobs/${job.json.id}`]);
    const out = scratchFolder();
    const inputs = ['--rig', join(data, 'rig.json'), '--matches', join(data, 'matches.jsonl'), '--frames', '0:3'];
    const [events] = await Promise.all([
      ask('GET', `${job.headers.location}/events`),
      rigpath('run', ...inputs, '--out', out),
    ]);
    expect(events.headers['content-type']).toBe('text/event-stream');
    const jobs = [...events.text.matchAll(/^data: (.*)$/gm)].map((match) => JSON.parse(match[1]));
    expect(jobs.length).toBeGreaterThan(1);
    expect(jobs.at(-1)).toMatchObject({ state: 'done', summary: { frames: { total: 3 } } });
    const file = (name) => ask('GET', `${job.headers.location}/files/${name}`);
    expect((await file('trajectory.json')).text).toBe(readFileSync(join(out, 'trajectory.json'), 'utf8'));
    expect((await file('colmap/images.bin')).status).toBe(200);
    expect((await file('trajectory.mcap')).headers['content-type']).toBe('application/octet-stream');
    expect((await file('report.html')).headers['content-security-policy']).toMatch(/^sandbox allow-scripts;/);
    for (const name of ['nothing', '..%2Fjob.json', 'colmap', '%00']) expectProblem(await file(name), 404, 'name');
  }, 60_000);

  it('honours Idempotency-Key', async () => {
    const key = { 'idempotency-key': 'first' };
    expect((await submit({ ...SMALL_JOB, export: EXPORTS }, key)).json.id).toBe(job.json.id);
    expectProblem(await submit(SMALL_JOB, key), 409, 'Idempotency-Key');
  });

  it('describes every route, and answers as it describes', async () => {
    const { paths } = (await ask('GET', '/openapi.json')).json;
    const ofJob = ['', '/cancel', '/events', '/files/{name}'].map((end) => `/jobs/{id}${end}`);
    expect(Object.keys(paths).sort()).toEqual([
      '/',
      '/data',
      '/health',
      '/jobs',
      ...ofJob,
      '/metrics',
      '/openapi.json',
      '/session',
    ]);
    expect(paths['/jobs'].post.requestBody.content['application/json'].schema.properties).toHaveProperty('mapImages');
    expect(paths['/jobs/{id}/files/{name}'].get.parameters.map(({ name }) => name)).toEqual(['id', 'name']);
    for (const path of ['/jobs', '/health', '/data']) {
      const { schema } = paths[path].get.responses[200].content['application/json'];
      const { json } = await ask('GET', path);
      expect(z.fromJSONSchema(schema).parse(json)).toEqual(json);
    }
    expect((await ask('GET', '/metrics')).text).toContain('rigpath_jobs{state="done"} 1');
  });

  it.each([
    [{ ...SMALL_JOB, matches: '../other.jsonl' }, 400, 'matches'],
    [{ ...SMALL_JOB, matches: join(outside, 'other.jsonl') }, 400, 'matches'],
    [{ ...SMALL_JOB, matches: 'away/other.jsonl' }, 400, 'matches'],
    [{ ...SMALL_JOB, out: 'here' }, 400, 'out'],
    [{ ...SMALL_JOB, solver: 'best' }, 400, 'solver'],
    [{ matches: 'matches.jsonl' }, 400, 'rig'],
    ['{"rig":', 400, 'body'],
    ['', 400, 'body'],
    ['[]', 400, 'body'],
    [{ rig: 'x'.repeat(70_000) }, 413, 'body'],
  ])('refuses bad body %#, and names the field', async (body, status, field) => {
    expectProblem(await submit(body), status, field);
  });

  it.each([
    ['GET', '/nothing', {}, 404, 'url'],
    ['GET', '/jobs/%zz', {}, 400, 'url'],
    ['GET', '/jobs/..%2F..', {}, 404, 'id'],
    ['GET', '/jobs/none/events', {}, 404, 'id'],
    ['POST', '/jobs/none/cancel', {}, 404, 'id'],
    ['DELETE', '/jobs/none', { 'content-type': 'application/json' }, 404, 'id'],
    ['GET', '/jobs?limit=0', {}, 400, 'limit'],
    ['GET', '/jobs?status=done', {}, 400, 'status'],
    ['GET', '/data?path=..', {}, 400, 'path'],
    ['GET', '/data?path=away', {}, 404, 'path'],
    ['GET', '/data?path=%00', {}, 404, 'path'],
    ['POST', '/jobs', { 'content-type': 'text/plain' }, 415, 'Content-Type'],
    ['GET', '/health', { host: 'other.example' }, 403, 'Host'],
    ['GET', '/health', { host: '127.0.0.1.example' }, 403, 'Host'],
    ['GET', '/jobs', { origin: 'http://other.example' }, 403, 'Origin'],
    ['GET', '/jobs', { origin: 'http://127.0.0.1:1' }, 403, 'Origin'],
    ['GET', '/jobs', { origin: 'null' }, 403, 'Origin'],
    ['GET', '/jobs', { padding: 'x'.repeat(20_000) }, 431, 'headers'],
  ])('answers %s %s (case %#) with a problem', async (method, path, headers, status, field) => {
    expectProblem(await ask(method, path, { headers }), status, field);
  });

  it('lists the data folder without links that leave it', async () => {
    link('rig.json', join(data, 'same.json'));
    const { entries } = (await ask('GET', '/data')).json;
    expect(entries).toEqual(['matches.jsonl', 'rig.json', 'same.json'].map((name) => ({ name, kind: 'file' })));
  });

  it('cancels, pages and deletes', async () => {
    const { id } = (await submit(SMALL_JOB)).json;
    expect((await ask('POST', `/jobs/${id}/cancel`)).json.state).toBe('cancelled');
    expectProblem(await ask('POST', `${job.headers.location}/cancel`), 409, 'state');
    const first = (await ask('GET', '/jobs?limit=1')).json;
    const second = (await ask('GET', `/jobs?limit=1&after=${first.next}`)).json;
    expect([first.jobs[0].id, second.jobs[0].id, second.next]).toEqual([id, job.json.id, null]);
    expect((await ask('DELETE', `/jobs/${id}`)).status).toBe(204);
    expectProblem(await ask('GET', `/jobs/${id}`), 404, 'id');
  });

  it('stops on SIGTERM with status 0, and ends its event streams', async () => {
    needSignals();
    const events = await fetch(`${server.url}${(await submit(SMALL_JOB)).headers.location}/events`);
    expect(await server.stop()).toBe(0);
    expect(await events.text()).toMatch(/^data: /);
    expect(server.output.stdout).toBe(`Listening on ${server.url}\n`);
  }, 30_000);
});
