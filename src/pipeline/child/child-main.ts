// The other end of in-child.ts.
import { on } from 'node:events';
import { namingMemory } from '../../io/address-space.js';
import { InputError } from '../../io/input-error.js';
import { buildMapFile } from '../commands/build-map-file.js';
import type { RunObservers } from '../options/run-options.js';
import { trackRig } from '../run.js';
import type { Report, Work } from './in-child.js';

const left = new AbortController();
process.on('disconnect', () => left.abort());
// A terminal signals the whole group, and what that means is for the program to decide.
process.on('SIGINT', () => {});

function report(message: Report): void {
  process.send!(message, undefined, undefined, () => {});
}

const observers: RunObservers = {
  signal: left.signal,
  onProgress: (progress) => report({ progress }),
  onWarning: (warning) => report({ warning }),
};

async function* stepsOf({ name, options, out }: Work): AsyncGenerator<unknown, unknown> {
  const observed = { ...options, ...observers };
  return name === 'trackRig' ? yield* trackRig(observed) : await buildMapFile(observed, out!);
}

let steps: AsyncGenerator<unknown, unknown> | undefined;
try {
  for await (const [work] of on(process, 'message', { signal: left.signal }))
    report({ step: await (steps ??= stepsOf(work as Work)).next() });
} catch (thrown) {
  const error = namingMemory(thrown);
  if (error instanceof InputError) {
    const { file, place, problem, cure } = error;
    report({ problem: { file, place, problem, cure } });
  } else report({ error });
} finally {
  await steps?.return(undefined);
}
