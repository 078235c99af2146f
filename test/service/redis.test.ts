import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { Deployment } from '../../scripts/service/deployment.js';
import { waitFor } from '../../scripts/service/processes.js';
import { parseRedisUrl, queueNameOf } from '../../src/service/redis-connection.js';
import { RedisQueue } from '../../src/service/redis-queue.js';
import { workUntil } from '../../src/service/redis-worker.js';
import { JobStore } from '../../src/service/store.js';
import { rigpath } from '../support/command.js';
import { describeNeeding, findCommand } from '../support/needs.js';
import { needSignals } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';

const PASSWORD = 'sesame/@ 1';

it('reads a URL with a user, an encoded password, IPv6, a database and TLS', () => {
  expect(parseRedisUrl('rediss://me:a%40b@[::1]:7001/3')).toEqual({
    host: '::1',
    port: 7001,
    db: 3,
    username: 'me',
    password: 'a@b',
    tls: {},
  });
});

it.each([
  ['', /not a URL/],
  ['redis://:sesame/@h:1', /not a URL/],
  ['http://:sesame@h:1', /neither redis/],
  ['redis:///sesame', /no host/],
  ['redis://:sesame@h', /no port/],
  ['redis://:sesame@h:0', /no port/],
  ['redis://h:1/sesame', /database/],
  ['redis://h:1?password=sesame', /database/],
  ['redis://:sesame%@h:1', /stray %/],
])('refuses the URL "%s" without repeating it', (url, problem) => {
  expect(() => parseRedisUrl(url)).toThrow(problem);
  expect(() => parseRedisUrl(url)).not.toThrow(/sesame/);
});

it('names a queue once for each state folder', () => {
  const [one, other] = [scratchFolder(), scratchFolder()];
  expect(queueNameOf(one)).toBe(queueNameOf(one));
  expect(queueNameOf(one)).not.toBe(queueNameOf(other));
  writeFileSync(join(one, 'queue-id'), '');
  expect(() => queueNameOf(one)).toThrow(/queue-id: it is damaged/);
});

describeNeeding('redis-server', findCommand('redis-server'), 'the queue in Redis', () => {
  let deployment, redis, logged, closers;
  const record = (...entry) => logged.push(entry);
  const log = { info: record, warn: record, error: record };

  beforeEach(async () => {
    [deployment, logged, closers] = [new Deployment(), [], []];
    redis = await deployment.startRedis(PASSWORD);
  });
  afterEach(async () => {
    await Promise.all(closers.map((close) => close()));
    await deployment.close();
    expect(JSON.stringify(logged)).not.toContain('sesame');
  });

  function site(...ids) {
    const [folder, unfinished] = [scratchFolder(), new Set(ids)];
    const store = Object.assign(new JobStore(folder), { unfinished: () => [...unfinished] });
    const queue = new RedisQueue(deployment.redisUrl, store, log);
    closers.push(() => queue.close());
    return { folder, unfinished, queue };
  }

  /** One that `hangs` keeps its job until it is closed. */
  function worker({ folder, unfinished }, { hangs = false } = {}) {
    const [started, stop] = [[], new AbortController()];
    let interrupt;
    const run = async (id) => {
      started.push(id);
      if (hangs) await new Promise((_, reject) => (interrupt = reject));
      unfinished.delete(id);
    };
    const runner = { run, close: async () => interrupt?.(new Error('closed')) };
    const ended = workUntil(stop.signal, { url: deployment.redisUrl, state: folder, runner, jobs: 1, log });
    const close = () => (stop.abort(), ended);
    closers.push(close);
    return { started, close };
  }

  it('queues what was stored before it started, in order, for its own workers alone', async () => {
    const sites = [site('a', 'b', 'c'), site('x')];
    const first = worker(sites[0]);
    await waitFor('the first site', () => sites[0].unfinished.size === 0, 8);
    const second = worker(sites[1]);
    await waitFor('the second site', () => sites[1].unfinished.size === 0, 8);
    expect([first.started, second.started]).toEqual([['a', 'b', 'c'], ['x']]);
  });

  it('takes a job while Redis is down, and runs it when Redis returns empty', async () => {
    const own = site('a');
    const { started } = worker(own);
    await waitFor('the first job', () => own.unfinished.size === 0);
    expect(own.queue.isHealthy()).toBe(true);
    await redis.stop('SIGKILL');
    await waitFor('ill health', () => !own.queue.isHealthy());
    own.unfinished.add('b');
    await own.queue.add('b');
    deployment.loseRedisData();
    await redis.start();
    await waitFor('the second job', () => own.unfinished.size === 0);
    expect(started).toEqual(['a', 'b']);
    expect(own.queue.isHealthy()).toBe(true);
  });

  it('hands a job back when a worker stops, without waiting for its lock', async () => {
    const own = site('a');
    const leaving = worker(own, { hangs: true });
    await waitFor('the job to start', () => leaving.started.length > 0);
    // Or reconciling could bring the job back.
    await own.queue.close();
    await leaving.close();
    const { started } = worker(own);
    await waitFor('the job to move', () => own.unfinished.size === 0, 5);
    expect(started).toEqual(['a']);
  });

  it('exits with 2 for a wrong password, and with 0 for SIGTERM while Redis is down', async () => {
    needSignals();
    const wrong = deployment.redisUrl.replace('sesame', 'sesame2');
    const [refused, running] = await Promise.all([
      rigpath('worker', '--redis', wrong, '--data', deployment.data, '--state', deployment.state),
      deployment.startWorker(),
    ]);
    expect(refused.status).toBe(2);
    expect(refused.stderr).toMatch(/--redis: Redis refused the connection \(WRONGPASS/);
    await redis.stop('SIGKILL');
    expect(await running.stop('SIGTERM')).toBe(0);
    expect(refused.stdout + refused.stderr + running.output).not.toContain('sesame');
  });
});
