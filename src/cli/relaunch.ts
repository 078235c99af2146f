// Under `ulimit -v` the command needs flags that Node takes only as it starts, so it runs itself again with them.
import { once } from 'node:events';
import { constants } from 'node:os';
import { checkEnd, forkWithFlags } from '../io/address-space.js';

const MARK = 'RIGPATH_RELAUNCHED';

/** Returns the exit status. */
export async function relaunch(): Promise<number> {
  const child = forkWithFlags(process.argv[1], process.argv.slice(2), {
    execArgv: process.execArgv,
    env: { [MARK]: '1' },
  });
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal));
  const [status, signal] = (await once(child, 'exit')) as [number, NodeJS.Signals | null];
  checkEnd(signal);
  return signal ? 128 + constants.signals[signal] : status;
}

/** A kill of the first process must end the work too. */
export function followLauncher(): void {
  if (!process.env[MARK]) return;
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  process.channel?.unref();
}
