import { constants } from 'node:os';
import type { RunObservers } from '../pipeline/options/run-options.js';
import { createReporter } from './reporter.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** A launcher passes on a signal that the terminal or the scheduler has sent to both processes. */
const ECHO_MILLISECONDS = 200;

/** Runs long work with progress, warnings and Ctrl-C. Undefined if it was interrupted. `logged` ends the log. */
export async function supervise<Result>(
  quiet: boolean,
  work: (observers: Required<RunObservers>) => Promise<Result>,
  logged: (result: Result) => object = () => ({}),
): Promise<Result | undefined> {
  const reporter = createReporter(quiet);
  const controller = new AbortController();
  // The work unwinds and tidies up. A second Ctrl-C ends the process at once.
  const stop = (signal: NodeJS.Signals): void => {
    process.exitCode = 128 + constants.signals[signal];
    controller.abort();
    setTimeout(() => process.off(signal, stop), ECHO_MILLISECONDS).unref();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  let result: Result;
  try {
    result = await work({ signal: controller.signal, onProgress: reporter.progress, onWarning: reporter.warn });
  } catch (error) {
    if (!controller.signal.aborted) throw error;
    reporter.warn('interrupted; no result was written');
    return undefined;
  } finally {
    reporter.close();
    if (!controller.signal.aborted) for (const signal of STOP_SIGNALS) process.off(signal, stop);
  }
  reporter.finish(logged(result));
  return result;
}
