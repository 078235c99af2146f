import { once } from 'node:events';
import { createServer } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { connectToRedis, parseRedisUrl } from '../../src/service/redis-connection.js';

// The name comes in the client's first message, so the mock needs no certificate. Each handshake then fails.
it.each([
  ['localhost', ['localhost']],
  ['127.0.0.1', []],
])('names the server to a TLS mock at %s, unless that is an address', async (host, expected) => {
  const names = [];
  const mock = createServer({ SNICallback: (name, answer) => (names.push(name), answer(null)) });
  await once(mock.listen(0, host), 'listening');
  onTestFinished(() => void mock.close());
  const redis = connectToRedis(parseRedisUrl(`rediss://${host}:${mock.address().port}`), console).on('error', () => {});
  onTestFinished(() => redis.disconnect());
  await once(mock, 'tlsClientError');
  expect(names).toEqual(expected);
});
