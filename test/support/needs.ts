import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

/** A suite that needs a system package. Where that is missing, it skips with the reason. */
export function describeNeeding(need, isPresent, name, suite) {
  if (isPresent) return describe(name, suite);
  return describe(name, () => it(`needs ${need}`, (context) => context.skip(`${need} is missing`)));
}

/** The full path of a command on the PATH, if there is one. */
export const findCommand = (name) =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, process.platform === 'win32' ? `${name}.exe` : name))
    .find((path) => existsSync(path));
