import { readFileSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { writeFileAtomically } from '../io/atomic-write.js';

/**
 * A transforms.json names its images by the way from its own folder, which would show the server's paths and be of no
 * use to a client. This names them from the data folder, as a request does.
 */
export function nameImagesFromData(transforms: string, data: string): void {
  const folder = realpathSync(dirname(transforms));
  const text = readFileSync(transforms, 'utf8').replace(/(?<="file_path":)"(?:[^"\\]|\\.)*"/g, (quoted) => {
    const path = JSON.parse(quoted) as string;
    if (!path.startsWith('../') && !isAbsolute(path)) return quoted;
    return JSON.stringify(relative(data, resolve(folder, path)).replaceAll(sep, '/'));
  });
  writeFileAtomically(transforms, text);
}
