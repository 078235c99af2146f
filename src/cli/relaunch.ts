// Under `ulimit -v` the command needs flags that Node takes only as it starts, so it runs itself again with them.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { nodeFlags, outOfMemory } from '../io/address-space.js';

const MARK = 'RIGPATH_RELAUNCHED';
/** How V8 and native libraries end when an allocation fails. */
const ALLOCATION_DEATHS = ['SIGABRT', 'SIGTRAP', 'SIGSEGV', 'SIGILL'];

/** Returns the exit status. */
export async function relaunch(): Promise<number> {
  const child = fork(process.argv[1], process.argv.slice(2), {
    execArgv: [...nodeFlags(), ...process.execArgv],
    // glibc reserves 64 MB for each arena, and would make eight for each core.
    env: { MALLOC_ARENA_MAX: '4', ...process.env, [MARK]: '1' },
  });
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal));
  const [status, signal] = (await once(child, 'exit')) as [number, NodeJS.Signals | null];
  if (signal && ALLOCATION_DEATHS.includes(signal)) throw outOfMemory(`Node ended with ${signal}`, true);
  return signal ? 128 + constants.signals[signal] : status;
}

/** A kill of the first process must end the work too. */
export function followLauncher(): void {
  if (!process.env[MARK]) return;
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  process.channel?.unref();
}
