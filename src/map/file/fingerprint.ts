import { readFileSync, statSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { onDisk } from '../../io/file-names.js';
import type { Fingerprint } from '../sparse-map.js';

/** An image that cannot be read is reported by whoever decodes it. Here it just has no fingerprint. */
function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === undefined) throw error;
    return undefined;
  }
}

export function fingerprintOf(path: string | undefined): Fingerprint | undefined {
  const contents = path === undefined ? undefined : ifReadable(() => readFileSync(onDisk(path)));
  return contents && { bytes: contents.length, crc32: crc32(contents) };
}

/** False without a fingerprint. The size spares reading most other images. */
export function matchesFingerprint(path: string, fingerprint: Fingerprint | undefined): boolean {
  if (!fingerprint || ifReadable(() => statSync(onDisk(path)).size) !== fingerprint.bytes) return false;
  return fingerprintOf(path)?.crc32 === fingerprint.crc32;
}
