import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const COMMAND = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const KEPT_CHARACTERS = 1 << 16;

/** Asks until the answer is truthy, and returns it. */
export async function waitFor<Value>(
  what: string,
  ask: () => Value | Promise<Value>,
  seconds = 60,
): Promise<NonNullable<Value>> {
  for (const end = Date.now() + 1000 * seconds; Date.now() < end; await setTimeout(100)) {
    const answer = await ask();
    if (answer) return answer;
  }
  throw new Error(`Waited ${seconds} s for ${what}`);
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A program that can be stopped and started again. */
export class Program {
  /** The end of what it has printed since it started, on either stream. */
  output = '';
  private child?: ChildProcess;
  private ended?: Promise<number | string>;

  constructor(
    private readonly program: string,
    private readonly args: readonly string[],
    private readonly readyLine: RegExp,
  ) {}

  get isRunning(): boolean {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  /** Resolves with the match of the line that says it is ready. */
  start(): Promise<RegExpExecArray> {
    const child = (this.child = spawn(this.program, this.args, { stdio: ['ignore', 'pipe', 'pipe'] }));
    const kill = (): void => void child.kill('SIGKILL');
    process.once('exit', kill);
    this.output = '';
    const ended = (this.ended = new Promise((resolve) => {
      child.once('error', ({ message }) => resolve(message)).once('exit', (code, signal) => resolve(code ?? signal!));
    }));
    return new Promise((resolve, reject) => {
      let ready: RegExpExecArray | null = null;
      for (const stream of [child.stdout, child.stderr])
        stream.setEncoding('utf8').on('data', (text: string) => {
          this.output = (this.output + text).slice(-KEPT_CHARACTERS);
          if ((ready ??= this.readyLine.exec(this.output))) resolve(ready);
        });
      void ended.then((status) => {
        process.off('exit', kill);
        reject(new Error(`${this.program} ${this.args.join(' ')} ended with ${status}\n${this.output}`));
      });
    });
  }

  /** Resolves with the exit status, or the signal that ended it. */
  async stop(signal: NodeJS.Signals): Promise<number | string | undefined> {
    this.child?.kill(signal);
    return this.ended;
  }
}

/** Throws unless SIGTERM gives status 0. On Windows it is a kill, which no program can catch. */
export async function stopCleanly(program: Program): Promise<void> {
  const status = await program.stop('SIGTERM');
  if (status !== 0 && process.platform !== 'win32') throw new Error(`SIGTERM gave ${status}\n${program.output}`);
}
