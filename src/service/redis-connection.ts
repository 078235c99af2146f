import { randomUUID } from 'node:crypto';
import { existsSync, linkSync, readFileSync, rmSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { Redis, type RedisOptions } from 'ioredis';
import type { BaseLogger } from 'pino';
import { writeFileAtomically } from '../io/atomic-write.js';
import { InputError } from '../io/input-error.js';
import { SERVICE_OPTIONS } from './options.js';

export type RedisLog = Pick<BaseLogger, 'info' | 'warn' | 'error'>;

/** The URL may hold a password, so no message repeats it. */
function refuse(problem: string): never {
  const cure = 'Give redis://[USER:PASSWORD@]HOST:PORT[/DATABASE], or rediss:// for TLS; percent-encode the password.';
  throw new InputError({ file: '--redis', problem, cure });
}

function decoded(part: string): string | undefined {
  try {
    return decodeURIComponent(part) || undefined;
  } catch {
    return refuse('the user or password holds a stray %');
  }
}

/** Host and port must be stated: ioredis would take a slip for a socket's path, or for some Redis on this machine. */
export function parseRedisUrl(text: string): RedisOptions {
  if (!URL.canParse(text)) refuse('this is not a URL');
  const { protocol, hostname, port, pathname, username, password, search, hash } = new URL(text);
  if (protocol !== 'redis:' && protocol !== 'rediss:') refuse('the URL starts with neither redis:// nor rediss://');
  if (!hostname) refuse('the URL names no host');
  if (!Number(port)) refuse('the URL names no port');
  if (!/^(\/\d{0,9})?$/.test(pathname) || search || hash) refuse("only a database's number may follow the port");
  const host = hostname.replace(/^\[|\]$/g, '');
  // Node sends no name (SNI) unless told to, and hosted Redis routes by it. RFC 6066 allows no address or final dot.
  const tls = isIP(host) ? {} : { servername: host.replace(/\.$/, '') };
  return {
    host,
    port: Number(port),
    db: Number(pathname.slice(1)),
    username: decoded(username),
    password: decoded(password),
    ...(protocol === 'rediss:' && { tls }),
  };
}

/** Logs a lasting fault once a minute, and by its message alone: ioredis attaches the command, which may be AUTH. */
export function faultLogger(log: RedisLog): (error: unknown) => void {
  let last = { reason: '', at: 0 };
  return (error) => {
    const { message, code } = error as NodeJS.ErrnoException;
    const reason = message || String(code);
    if (reason === last.reason && Date.now() - last.at < SERVICE_OPTIONS.redisFaultLogMs) return;
    last = { reason, at: Date.now() };
    log.warn({ reason }, 'Redis failed; trying again');
  };
}

/** A client that reconnects for ever, and holds its commands meanwhile. Its owner must listen for `error`. */
export function connectToRedis(address: RedisOptions, log: RedisLog): Redis {
  const redis = new Redis({
    ...address,
    maxRetriesPerRequest: null,
    retryStrategy: () => SERVICE_OPTIONS.redisReconnectMs,
    socketTimeout: SERVICE_OPTIONS.redisSilenceMs,
  });
  return redis.on('ready', () => log.info({ host: address.host, port: address.port }, 'connected to Redis'));
}

/** Each state folder has a queue of its own, wherever it is mounted. The first process to ask names it. */
export function queueNameOf(stateFolder: string): string {
  const file = join(stateFolder, 'queue-id');
  if (!existsSync(file)) {
    const proposed = randomUUID();
    const draft = `${file}.${proposed}`;
    writeFileAtomically(draft, `${proposed}\n`);
    try {
      linkSync(draft, file);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    } finally {
      rmSync(draft);
    }
  }
  const id = readFileSync(file, 'utf8').trim();
  if (/^[\w-]{1,64}$/.test(id)) return `rigpath-${id}`;
  throw new InputError({ file, problem: 'it is damaged', cure: 'Delete it, and restart the server and every worker.' });
}
