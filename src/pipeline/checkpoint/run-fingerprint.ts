import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { listFolder, onDisk } from '../../io/file-names.js';
import { loadPackage } from '../../io/load-package.js';
import { DEEPEST_INPUT } from '../../io/overwriting.js';
import type { RunInputs } from '../options/run-options.js';
import type { Settings } from '../options/settings.js';

/** Raise it with any change to what a checkpoint records, so that an older one is passed over. */
const RECORD_FORMAT = 3;

/** Changes with anything that could change a run's result: the program, its settings, or any input's size or date. */
export function runFingerprint({ saveMap, ...inputs }: RunInputs, settings: Settings, out: string): string {
  const { version } = loadPackage<{ version: string }>('../../package.json');
  const hash = createHash('sha256').update(JSON.stringify([version, RECORD_FORMAT, { ...settings, workers: null }]));
  const outputs = [out, saveMap ?? out].map((path) => resolve(path));
  const visit = (path: string, name: string, depth: number): void => {
    try {
      const stats = statSync(onDisk(path));
      if (!stats.isDirectory()) return void hash.update(JSON.stringify([name, stats.size, stats.mtimeMs]));
      for (const entry of depth < DEEPEST_INPUT
        ? listFolder(path)
            .map((listed) => listed.name)
            .sort()
        : []) {
        if (!entry.startsWith('.') && !outputs.includes(resolve(path, entry)))
          visit(join(path, entry), `${name}/${entry}`, depth + 1);
      }
    } catch {
      // Whatever reads this input will say what is wrong with it.
    }
  };
  for (const [flag, path] of Object.entries(inputs)) if (path) visit(path, flag, 0);
  return hash.digest('hex');
}
