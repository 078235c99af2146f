import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { inject } from 'vitest';
import { isWindows, skipIf } from './platform.js';

const parent = inject('runFolder');

/** A new folder holding `files` (relative path to contents), removed after the run. */
export function scratchFolder(files = {}) {
  const folder = mkdtempSync(join(parent, 'case-'));
  for (const [name, contents] of Object.entries(files)) {
    skipIf(isWindows && /[<>:"|?*]/.test(name), `Windows allows no file called ${name}`);
    skipIf(existsSync(join(folder, name)), `this file system takes ${name} for another of the test's names`);
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

/** The path of a file or folder that `make` writes once a run, for every test that gives this `key`. Only read it. */
export async function madeOnce(key, name, make) {
  const folder = join(parent, createHash('sha256').update(JSON.stringify(key)).digest('hex').slice(0, 16));
  const [path, done] = [join(folder, name), join(folder, 'done')];
  while (!existsSync(done)) {
    // The worker that creates the folder does the work. If that fails, the next one tries, and meets the error too.
    if (mkdirSync(folder, { recursive: true }) === undefined) {
      await setTimeout(50);
      continue;
    }
    try {
      await make(path);
      writeFileSync(done, '');
    } catch (error) {
      rmSync(folder, { recursive: true });
      throw error;
    }
  }
  return path;
}
