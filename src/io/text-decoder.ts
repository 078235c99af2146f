import { TextDecoder } from 'node:util';
import type * as Chardet from 'chardet';
import { loadPackage } from './load-package.js';

/**
 * UTF-8 or UTF-16 where chardet finds it in `sample`, else Windows-1252. Its guesses among code pages are not used: a
 * table has too few letters, and a minus sign in Windows-1252 can pass for Japanese. Decode with `stream`, without
 * which some releases of Node take Windows-1252 for Latin-1.
 * @internal
 */
export function decoderFor(sample: Uint8Array): TextDecoder {
  const matches = loadPackage<typeof Chardet>('chardet').analyse(sample);
  const unicode = matches.find(({ name, confidence }) => /^UTF-(8|16)/.test(name) && confidence > 10);
  return new TextDecoder(unicode?.name ?? 'windows-1252');
}

export const decodeText = (bytes: Uint8Array): string => decoderFor(bytes).decode(bytes, { stream: true });
