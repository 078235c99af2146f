import { InvalidArgumentError } from 'commander';
import { numberOrNull } from '../io/numbers.js';

/** What is not a number stays text, for the settings' schema to accept or refuse. */
export const numberOrText = (value: string): number | string => numberOrNull(value.trim()) ?? value;

export const numberList = (value: string): (number | string)[] => value.split(',').map(numberOrText);

/** An unset shell variable, or a forgotten value, must not quietly become a path. */
export function pathValue(value: string): string {
  if (value === '' || value.startsWith('--')) throw new InvalidArgumentError('Give a path after the flag.');
  return value;
}

/** For a flag that may be repeated. */
export const morePaths = (value: string, earlier: string[] = []): string[] => [...earlier, pathValue(value)];

/** Names with commas between them, added to those of the same flag's earlier uses. */
export const listValue = (value: string, earlier: string[] = []): string[] => [
  ...new Set([...earlier, ...value.split(',').map((name) => name.trim())]),
];

export const wholeNumber =
  (least: number, most = 2 ** 31 - 1) =>
  (value: string): number => {
    if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
