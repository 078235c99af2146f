import { CommanderError } from 'commander';
import { namingMemory } from '../io/address-space.js';
import { InputError } from '../io/input-error.js';
import { printRows } from './terminal.js';

export const EXIT_STATUS = { done: 0, internalFault: 1, badInput: 2, noPose: 3, finding: 4 } as const;

/** Tells the user what went wrong, and returns the exit status. */
export function reportFailure(failure: unknown): number {
  const error = namingMemory(failure);
  // Commander has printed its own message, or the help.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT_STATUS.done : EXIT_STATUS.badInput;
  if (error instanceof InputError) {
    printRows([`rigpath: ${error.message}`], process.stderr);
    return EXIT_STATUS.badInput;
  }
  const details = (error instanceof Error && error.stack) || String(error);
  printRows(['rigpath: internal fault. Please report it with these details:', ...details.split('\n')], process.stderr);
  return EXIT_STATUS.internalFault;
}
