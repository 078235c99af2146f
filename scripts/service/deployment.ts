import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Job } from '../../dist/service/job.js';
import { COMMAND, freePort, Program } from './processes.js';

/** A server, and at need a Redis and workers, on loopback and in a temporary folder. */
export class Deployment {
  readonly folder = mkdtempSync(join(realpathSync.native(tmpdir()), 'rigpath-service-'));
  readonly data = join(this.folder, 'data');
  readonly state = join(this.folder, 'state');
  /** Set by `startRedis`, for the server and workers that start after it. */
  redisUrl?: string;
  private readonly redisFolder = join(this.folder, 'redis');
  private readonly programs: Program[] = [];
  private serverUrl = '';

  constructor() {
    for (const folder of [this.data, this.state, this.redisFolder]) mkdirSync(folder);
  }

  /** With the settings of docs/service.md. */
  async startRedis(password?: string): Promise<Program> {
    const port = await freePort();
    const settings = {
      bind: '127.0.0.1',
      port,
      dir: this.redisFolder,
      appendonly: 'yes',
      appendfsync: 'everysec',
      'maxmemory-policy': 'noeviction',
      ...(password && { requirepass: password }),
    };
    const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
    const redis = this.own(new Program('redis-server', args, /Ready to accept connections/));
    await redis.start();
    this.redisUrl = `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`;
    return redis;
  }

  /** While Redis is stopped. */
  loseRedisData(): void {
    rmSync(this.redisFolder, { recursive: true });
    mkdirSync(this.redisFolder);
  }

  async startServer(...flags: string[]): Promise<Program> {
    const server = this.rigpath(['serve', '--port', '0', ...flags], /Listening on (http:\S+)\s/);
    await this.restartServer(server);
    return server;
  }

  async restartServer(server: Program): Promise<void> {
    [, this.serverUrl] = await server.start();
  }

  async startWorker(...flags: string[]): Promise<Program> {
    const worker = this.rigpath(['worker', ...flags], /waiting for jobs/);
    await worker.start();
    return worker;
  }

  /** Throws unless the answer is a success. */
  async request(path: string, init?: RequestInit): Promise<Response> {
    const response = await fetch(this.serverUrl + path, init);
    if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
    return response;
  }

  async submit(request: object, key?: string): Promise<string> {
    const headers = { 'content-type': 'application/json', ...(key && { 'idempotency-key': key }) };
    const response = await this.request('/jobs', { method: 'POST', headers, body: JSON.stringify(request) });
    return ((await response.json()) as Job).id;
  }

  async job(id: string): Promise<Job> {
    return (await this.request(`/jobs/${id}`)).json();
  }

  async trajectory(id: string): Promise<Buffer> {
    return Buffer.from(await (await this.request(`/jobs/${id}/files/trajectory.json`)).arrayBuffer());
  }

  async close(): Promise<void> {
    for (const program of this.programs.toReversed()) await program.stop('SIGKILL');
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  private rigpath(args: string[], readyLine: RegExp): Program {
    const shared = ['--data', this.data, '--state', this.state, ...(this.redisUrl ? ['--redis', this.redisUrl] : [])];
    return this.own(new Program(process.execPath, [COMMAND, ...args, ...shared], readyLine));
  }

  private own(program: Program): Program {
    this.programs.push(program);
    return program;
  }
}

/** Leaves no process or file behind. */
export async function withDeployment<Result>(work: (deployment: Deployment) => Promise<Result>): Promise<Result> {
  const deployment = new Deployment();
  try {
    return await work(deployment);
  } finally {
    await deployment.close();
  }
}
