import type { ParseErrorCode } from 'jsonc-parser';
import { InputError } from './input-error.js';
import { LIMITS } from './limits.js';
import { loadPackage } from './load-package.js';
import { readText } from './text.js';

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A value as a message shows it: short, and on one row. */
export function showValue(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (isRecord(value)) return 'an object';
  const text = typeof value === 'string' ? JSON.stringify(value) : String(value);
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}

/** V8 gives no position for some faults. */
function firstFault(text: string): { offset: number; problem: string; cure: string } {
  const { visit, printParseErrorCode } = loadPackage<typeof import('jsonc-parser')>('jsonc-parser');
  let first: [code: string, offset: number, end: number] | undefined;
  const onError = (code: ParseErrorCode, offset: number, length: number): void => {
    first ??= [printParseErrorCode(code), offset, offset + length];
  };
  visit(text, { onError }, { disallowComments: true });
  const [code, offset, end] = first ?? ['', 0, 0];
  if (offset === text.length || (code.startsWith('UnexpectedEnd') && end === text.length)) {
    const cure = 'Close its brackets and quotes, or copy the file again.';
    return { offset: text.length, problem: 'the JSON ends too early', cure };
  }
  const excerpt = showValue(text.slice(offset, offset + 20).split(/[\r\n]/)[0] || text[offset]);
  if (code === 'EndOfFileExpected') {
    const cure =
      'Remove what follows, or check that this is the file you meant; a matches file goes with run --matches.';
    return { offset, problem: `${excerpt} follows the end of the JSON`, cure };
  }
  const cure = 'Use straight double quotes, commas only between items, plain numbers and no comments.';
  return { offset, problem: `not valid JSON at ${excerpt}`, cure };
}

/** The offset of the first bracket that is nested too deeply, or -1. */
function tooDeepAt(text: string): number {
  let depth = 0;
  let isQuoted = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isQuoted = !isQuoted;
    else if (isQuoted) at += Number(character === '\\');
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > LIMITS.jsonDepth) return at;
  }
  return -1;
}

function placeOf(text: string, offset: number, firstRow: number): string {
  const rows = text.slice(0, offset).split(/\r\n?|\n/);
  return `row ${firstRow + rows.length - 1}, column ${rows[rows.length - 1].length + 1}`;
}

/** `firstRow` is the row of `file` on which `text` starts. */
export function parseJson(text: string, file: string, firstRow = 1): unknown {
  const deepAt = tooDeepAt(text);
  if (deepAt >= 0) {
    const problem = `the JSON is nested more than ${LIMITS.jsonDepth} deep`;
    throw new InputError({
      file,
      place: placeOf(text, deepAt, firstRow),
      problem,
      cure: 'Check that it is the file you meant.',
    });
  }
  try {
    return JSON.parse(text);
  } catch (cause) {
    if (text.trim() === '') throw new InputError({ file, problem: 'the file is empty', cure: 'Give a JSON file.' });
    const { offset, ...fault } = firstFault(text);
    throw new InputError({ file, place: placeOf(text, offset, firstRow), ...fault }, { cause });
  }
}

/** A string, a comment, a number that ends in its point, or OpenCV's words for what is no number. */
const OPENCV_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|\/\/.*|\/\*[^]*?(?:\*\/|$)|\d\.(?!\d)|-?\.(?:Nan|Inf)\b/gi;

/** OpenCV writes comments, and numbers such as `1.` and `.Nan`. Rows keep their numbers. */
export function parseOpenCvJson(text: string, file: string): unknown {
  const standard = text.replace(OPENCV_TOKEN, (token) => {
    if (token.startsWith('"')) return token;
    if (token.startsWith('/')) return token.replace(/[^\r\n]/g, ' ');
    return token.endsWith('.') ? `${token}0` : JSON.stringify(token);
  });
  return parseJson(standard, file);
}

export const readJson = (path: string): unknown => parseJson(readText(path), path);

/** Indented JSON with each list of numbers on one row. */
export function formatJson(value: unknown): string {
  const indented = JSON.stringify(value, null, 2);
  return `${indented.replace(/\[\n([-+\d.e,\s]+)\]/g, (_, items: string) => `[${items.trim().replace(/\s+/g, ' ')}]`)}\n`;
}
