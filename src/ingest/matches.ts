/**
 * The user's own 2D-3D matches: matches.jsonl, a frame a row, in pixels of the images as taken. Like the other readers
 * of this chapter (calibration/read-rig.ts, frames/frames.ts, images/image.ts, trajectories/read-poses.ts), it gives
 * checked values in rigpath's conventions or throws an `InputError`.
 *
 *     const frames = [...readMatches('matches.jsonl', rig)];
 */
import type { FrameMatches, LineMatch, PointMatch } from '../geometry/matches.js';
import type { Rig } from '../geometry/rig.js';
import { InputError } from '../io/input-error.js';
import { isRecord, parseJson, showValue } from '../io/json.js';
import { isSlipFor, nameCure, nearestName } from '../io/nearest-name.js';
import { readRows } from '../io/text.js';

export interface MatchedFrame {
  name: string;
  /** Seconds. */
  time: number;
  matches: FrameMatches;
}

type Fail = (field: string, problem: string, cure: string) => never;

interface Cameras {
  cameraNames: readonly string[];
  isLeftOut(name: string): boolean;
}

const COLUMNS = {
  points: ['u', 'v', 'X', 'Y', 'Z'],
  lines: ['u1', 'v1', 'u2', 'v2', 'X1', 'Y1', 'Z1', 'X2', 'Y2', 'Z2'],
};
const ROW_CURE = 'Write one frame a row: {"frame":"0","cameras":{"NAME":{"points":[…],"lines":[…]}}}.';

const isBlank = (text: string): boolean => !/\S/.test(text);
const found = (value: unknown): string => (value === undefined ? 'missing' : `found ${showValue(value)}`);

/** `joints`, `line` or `tile` resemble our keys, so what a key holds must tell too. */
function isMeantAs(ours: string, key: string, value: unknown): boolean {
  if (!nearestName(key, [ours])) return false;
  if (ours === 'time') return typeof value === 'number' && isSlipFor(key, ours);
  // The row is refused without its frame or cameras anyway.
  if (ours !== 'points' && ours !== 'lines') return true;
  if (!Array.isArray(value)) return false;
  const [first] = value;
  if (Array.isArray(first) && first.length === COLUMNS[ours].length) return true;
  return isSlipFor(key, ours) && (first === undefined || Array.isArray(first));
}

/** Other keys are the user's own, but a misspelt one of ours would lose data without a word. */
function refuseMisspelt(record: Record<string, unknown>, known: string[], prefix: string, fail: Fail): void {
  const absent = known.filter((key) => !(key in record));
  if (absent.length === 0) return;
  for (const key of Object.keys(record)) {
    const meant = known.includes(key) ? undefined : absent.find((ours) => isMeantAs(ours, key, record[key]));
    if (meant) fail(prefix + key, 'unknown name', nameCure(key, [meant]));
  }
}

/** Checked by hand: a schema would copy each of a large file's millions of numbers. */
function checkedTable(table: unknown, columns: readonly string[], field: string, fail: Fail): number[][] {
  if (table === undefined || table === null) return [];
  const cure = `Give each match as the numbers [${columns.join(', ')}].`;
  if (!Array.isArray(table)) fail(field, found(table), cure);
  for (let i = 0; i < table.length; i++) {
    const match: unknown = table[i];
    if (!Array.isArray(match) || match.length !== columns.length) fail(`${field}[${i}]`, found(match), cure);
    for (let j = 0; j < match.length; j++) {
      if (!Number.isFinite(match[j])) fail(`${field}[${i}][${j}]`, found(match[j]), cure);
    }
  }
  return table;
}

function matchesOf(cameras: unknown, { cameraNames, isLeftOut }: Cameras, fail: Fail): FrameMatches {
  if (!isRecord(cameras)) fail('cameras', found(cameras), ROW_CURE);
  for (const name of Object.keys(cameras)) {
    if (!cameraNames.includes(name) && !isLeftOut(name))
      fail(`cameras.${name}`, 'the rig has no such camera', nameCure(name, cameraNames));
  }
  const points: PointMatch[] = [];
  const lines: LineMatch[] = [];
  // In the rig's order, so that the order of the file's keys cannot change a result.
  cameraNames.forEach((name, camera) => {
    const seen = Object.hasOwn(cameras, name) ? cameras[name] : null;
    if (seen === null) return;
    const field = `cameras.${name}`;
    if (!isRecord(seen)) fail(field, found(seen), ROW_CURE);
    refuseMisspelt(seen, ['points', 'lines'], `${field}.`, fail);
    for (const m of checkedTable(seen.points, COLUMNS.points, `${field}.points`, fail)) {
      points.push({ camera, pixel: [m[0], m[1]], point: [m[2], m[3], m[4]] });
    }
    for (const m of checkedTable(seen.lines, COLUMNS.lines, `${field}.lines`, fail)) {
      lines.push({
        camera,
        startPixel: [m[0], m[1]],
        endPixel: [m[2], m[3]],
        start: [m[4], m[5], m[6]],
        end: [m[7], m[8], m[9]],
      });
    }
  });
  return { points, lines };
}

function frameOf(json: unknown, position: number, cameras: Cameras, fail: Fail): MatchedFrame {
  if (!isRecord(json)) fail('', found(json), ROW_CURE);
  refuseMisspelt(json, ['frame', 'time', 'cameras'], '', fail);
  const name = json.frame;
  const time = 'time' in json ? json.time : position;
  if (typeof name !== 'string' && !Number.isSafeInteger(name))
    fail('frame', found(name), "Give the frame's name, in double quotes.");
  if (typeof time !== 'number' || !Number.isFinite(time))
    fail('time', found(time), 'Give seconds as a number, or leave it out.');
  return { name: String(name), time, matches: matchesOf(json.cameras, cameras, fail) };
}

/** The frames of a matches.jsonl in file order, read one at a time. */
export function readMatches(path: string, rig: Rig): Iterable<MatchedFrame> {
  return readMatchesWithout(path, rig, () => false);
}

/** As `readMatches`, for a rig that has left out some cameras. Their matches are passed over. */
export function* readMatchesWithout(path: string, rig: Rig, isLeftOut: Cameras['isLeftOut']): Iterable<MatchedFrame> {
  const cameras = { cameraNames: rig.cameras.map(({ name }) => name), isLeftOut };
  let position = 0;
  for (const { text, row } of readRows(path)) {
    if (isBlank(text)) continue;
    const fail: Fail = (field, problem, cure) => {
      throw new InputError({ file: path, place: field ? `row ${row}, ${field}` : `row ${row}`, problem, cure });
    };
    if (/^\s*[[{]\s*$/.test(text)) fail('', 'the JSON is spread over several rows', ROW_CURE);
    yield frameOf(parseJson(text, path, row), position++, cameras, fail);
  }
  if (position === 0) throw new InputError({ file: path, problem: 'the file holds no frames', cure: ROW_CURE });
}

/** How many frames `readMatches` will yield, without parsing them. */
export function countMatchFrames(path: string): number {
  let count = 0;
  for (const { text } of readRows(path)) if (!isBlank(text)) count++;
  return count;
}
