// Under `ulimit -v` the kernels need flags that Node takes only as it starts. A program that lacks them has its work done in a child process.
import { on, once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { checkEnd, forkWithFlags } from '../../io/address-space.js';
import { InputError, type InputProblem } from '../../io/input-error.js';
import type { Progress, RunObservers } from '../options/run-options.js';

/** The first message names the work. Each later one asks for its next result, so that it goes no further than its caller. */
export interface Work {
  name: 'trackRig' | 'buildMapFile';
  options: object;
  out?: string;
}

export type Report =
  | { progress: Progress }
  | { warning: string }
  | { step: IteratorResult<unknown> }
  | { problem: InputProblem }
  | { error: unknown };

export async function* inChild<Item, Result>(
  name: Work['name'],
  { signal, onProgress, onWarning, ...options }: RunObservers,
  out?: string,
): AsyncGenerator<Item, Result> {
  signal?.throwIfAborted();
  const child = forkWithFlags(fileURLToPath(new URL('./child-main.js', import.meta.url)), [], {
    serialization: 'advanced',
  });
  const ended = once(child, 'exit') as Promise<[number | null, NodeJS.Signals | null]>;
  // A child that has gone is named below.
  const send = (message: Work | 'next'): boolean => child.send(message, () => {});
  try {
    send({ name, options, out });
    for await (const [message] of on(child, 'message', { signal, close: ['disconnect'] })) {
      const report = message as Report;
      if ('progress' in report) onProgress?.(report.progress);
      else if ('warning' in report) onWarning?.(report.warning);
      else if ('problem' in report) throw new InputError(report.problem);
      else if ('error' in report) throw report.error;
      else if (report.step.done) return report.step.value as Result;
      else {
        // A caller that never asks again must be able to exit.
        for (const handle of [child, child.channel]) handle?.unref();
        try {
          yield report.step.value as Item;
        } finally {
          for (const handle of [child, child.channel]) handle?.ref();
        }
        signal?.throwIfAborted();
        send('next');
      }
    }
    const [status, cause] = await ended;
    checkEnd(cause);
    throw new Error(`The process of the run ended with ${cause ?? status}`);
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    if (child.connected) child.disconnect();
    await ended;
  }
}
